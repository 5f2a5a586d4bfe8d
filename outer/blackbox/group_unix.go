//go:build unix

package blackbox

import (
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// watch is the script of a process that reads the number of a group from Plateau.
// Its input ends only if Plateau dies, and it then clears up in Plateau's place.
const watch = `read group || exit; read nothing; kill -TERM -$group; sleep 1; kill -KILL -$group; rm -rf "$1"`

// startGroup starts a command in a process group of its own, and returns the function
// that ends the group. It is asked first, so that a launcher such as srun can cancel its job.
func startGroup(command *exec.Cmd, scratch string) (end func(), err error) {
	watcher := exec.Command("/bin/sh", "-c", watch, "plateau-watcher", scratch)
	watcher.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := watcher.StdinPipe()
	if err != nil {
		return nil, err
	}
	dismiss := func() {}
	if err := watcher.Start(); err == nil {
		dismiss = func() { _, _ = watcher.Process.Kill(), watcher.Wait() }
	} else if !errors.Is(err, fs.ErrNotExist) { // a system may have no shell
		return nil, err
	}

	signal := func(s syscall.Signal) error { return syscall.Kill(-command.Process.Pid, s) }
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	endWithParent(command.SysProcAttr)
	command.Cancel = func() error { return signal(syscall.SIGTERM) }
	if err := command.Start(); err != nil {
		dismiss()
		return nil, err
	}
	fmt.Fprintln(lifeline, command.Process.Pid)
	return func() {
		defer dismiss()
		const looks = 10
		left := signal(syscall.SIGTERM) == nil
		for i := 0; left && i < looks; i++ {
			time.Sleep(10 * time.Millisecond)
			left = signal(0) == nil
		}
		if left {
			_ = signal(syscall.SIGKILL) // an error says that none is left
		}
	}, nil
}

func inShell(line, file string) []string {
	if !placesFile(line) {
		line = strings.TrimSpace(line) + ` "$1"`
	}
	return []string{"/bin/sh", "-c", line, "sh", file}
}
