//go:build !unix

package blackbox

import (
	"context"
	"os/exec"
	"strconv"
	"strings"
)

// runGroup runs a command whose whole tree of processes ends with ctx.
func runGroup(_ context.Context, command *exec.Cmd) error {
	command.Cancel = func() error {
		if exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(command.Process.Pid)).Run() == nil {
			return nil
		}
		return command.Process.Kill()
	}
	return command.Run()
}

func inShell(line, file string) []string {
	if strings.Contains(line, "$1") {
		return []string{"cmd", "/C", strings.ReplaceAll(strings.ReplaceAll(line, `"$1"`, "$1"), "$1", file)}
	}
	return []string{"cmd", "/C", line, file}
}
