package main

/*
#cgo LDFLAGS: -lnlopt
#include <stdint.h>
#include <nlopt.h>

int runDirect(int biased, int n, double *lower, double *upper, double *x, double goal, int budget, uintptr_t handle);
void crossOver(int calls, int n, double *x, uintptr_t handle);
*/
import "C"

import (
	"fmt"
	"runtime/cgo"
	"slices"
	"time"
	"unsafe"
)

func nloptVersion() string {
	var major, minor, patch C.int
	C.nlopt_version(&major, &minor, &patch)
	return fmt.Sprintf("%d.%d.%d", major, minor, patch)
}

//export directValue
func directValue(handle C.uintptr_t, x *C.double, n C.uint) C.double {
	f := cgo.Handle(handle).Value().(func([]float64) float64)
	return C.double(f(unsafe.Slice((*float64)(x), n)))
}

// nloptDirect returns the evaluations that NLopt needs to reach the goal.
func nloptDirect(f func([]float64) float64, lower, upper []float64, biased bool, goal float64, budget int) int {
	handle := cgo.NewHandle(f)
	defer handle.Delete()
	var variant C.int
	if biased {
		variant = 1
	}
	x := slices.Clone(lower)
	return int(C.runDirect(variant, C.int(len(x)), (*C.double)(&lower[0]), (*C.double)(&upper[0]), (*C.double)(&x[0]),
		C.double(goal), C.int(budget), C.uintptr_t(handle)))
}

// crossing is the time of one call from C into Go, which a user of NLopt in C would not pay.
func crossing() time.Duration {
	const calls = 200_000
	handle, x := cgo.NewHandle(func([]float64) float64 { return 0 }), C.double(0)
	defer handle.Delete()
	began := time.Now()
	C.crossOver(calls, 1, &x, C.uintptr_t(handle))
	return time.Since(began) / calls
}
