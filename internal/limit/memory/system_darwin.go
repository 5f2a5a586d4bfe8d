package memory

import "golang.org/x/sys/unix"

// system is twice the installed memory, since macOS compresses and swaps as it needs to.
func system() room {
	installed, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return boundless
	}
	return room{2 * float64(installed), "on this machine, with swap"}
}
