package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// system is the most that Windows will commit, in memory and in its paging files.
func system() room {
	var status struct { // MEMORYSTATUSEX
		length, _ uint32
		_         [2]uint64
		commit    uint64
		_         [4]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	ask := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if ok, _, _ := ask.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return boundless
	}
	return room{float64(status.commit), "on this machine, with its paging files"}
}
