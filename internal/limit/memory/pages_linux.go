package memory

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func preferLargePages(x []float64) {
	bytes, page := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x)), uintptr(os.Getpagesize())
	if skip := -uintptr(unsafe.Pointer(&x[0])) % page; int(skip) < len(bytes) {
		_ = unix.Madvise(bytes[skip:], unix.MADV_HUGEPAGE) // without them it is only slower
	}
}
