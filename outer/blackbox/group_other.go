//go:build !unix

package blackbox

import (
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// startGroup starts a command whose whole tree of processes ends with its context.
// What it leaves behind when it exits cannot be found.
func startGroup(command *exec.Cmd, _ string) (end func(), err error) {
	command.Cancel = func() error {
		if exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(command.Process.Pid)).Run() == nil {
			return nil
		}
		return command.Process.Kill()
	}
	return func() {}, command.Start()
}

// placeholder also matches text in braces, where a $1 is awk's own.
var placeholder = regexp.MustCompile(`\{.*\}|"\$1"|\$1`)

func inShell(line, file string) []string {
	placed := placeholder.ReplaceAllStringFunc(line, func(match string) string {
		if strings.HasPrefix(match, "{") {
			return strings.ReplaceAll(match, `"$1"`, file)
		}
		return file
	})
	if placed != line {
		return []string{"cmd", "/C", placed}
	}
	return []string{"cmd", "/C", line, file}
}
