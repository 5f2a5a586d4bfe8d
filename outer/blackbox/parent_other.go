//go:build unix && !linux

package blackbox

import "syscall"

func endWithParent(*syscall.SysProcAttr) {}
