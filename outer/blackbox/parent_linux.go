package blackbox

import "syscall"

// endWithParent keeps a program from running on for hours after Plateau was killed.
func endWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGTERM }
