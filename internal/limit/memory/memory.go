// Package memory tells whether this process can have a number of bytes, so that
// a need that is too large becomes a message and not a crash.
package memory

import (
	"fmt"
	"math"
	"runtime/debug"
	"sync/atomic"
)

// slight is a need that is granted without asking the system.
const slight = 32 << 20

// room is what one limit leaves for data, with those that the process holds already.
type room struct {
	bytes float64
	// limit completes "there are 2 GB ...".
	limit string
}

var boundless = room{bytes: math.Inf(1)}

func (r room) least(other room) room {
	if other.bytes < r.bytes {
		return other
	}
	return r
}

// confined is set if the runtime's limit comes from [Confine], and not from the user.
var confined atomic.Bool

// Confine makes the collector work harder as the heap nears what the system allows, where it
// would else let garbage double it. It is for a main function, and gives way to GOMEMLIMIT.
func Confine() {
	const share = 0.8
	if r := system(); r.bytes > slight && r.bytes < 1<<62 && debug.SetMemoryLimit(-1) == math.MaxInt64 {
		confined.Store(true)
		debug.SetMemoryLimit(int64(share * r.bytes))
	}
}

func available() room {
	if confined.Load() {
		return system()
	}
	return system().least(room{float64(debug.SetMemoryLimit(-1)), "under GOMEMLIMIT"})
}

// Check returns an error if the bytes do not fit. Its text follows "needs".
func Check(bytes float64) error {
	if bytes <= slight {
		return nil
	}
	if r := available(); bytes > r.bytes {
		return fmt.Errorf("about %s of memory, and there are %s %s", spell(bytes), spell(max(r.bytes, 0)), r.limit)
	}
	return nil
}

// Copies returns how many of some wanted copies fit side by side, but at least 1.
func Copies(bytes float64, wanted int) int {
	if bytes*float64(wanted) <= slight {
		return wanted
	}
	return int(max(1, min(float64(wanted), available().bytes/bytes)))
}

func spell(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", bytes/1e6)
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}
