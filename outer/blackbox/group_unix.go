//go:build unix

package blackbox

import (
	"context"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
)

// runGroup runs a command in a process group of its own, all of which ends with ctx.
// The group is asked first, so that a launcher such as srun can cancel its job.
func runGroup(ctx context.Context, command *exec.Cmd) error {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	endWithParent(command.SysProcAttr)
	runtime.LockOSThread() // the parent in that sense is the thread
	defer runtime.UnlockOSThread()
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGTERM) }
	err := command.Run()
	if ctx.Err() != nil && command.Process != nil {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // an error says that none is left
	}
	return err
}

func inShell(line, file string) []string {
	if !strings.Contains(line, "$1") && !strings.Contains(line, "${1") {
		line = strings.TrimSpace(line) + ` "$1"`
	}
	return []string{"/bin/sh", "-c", line, "sh", file}
}
