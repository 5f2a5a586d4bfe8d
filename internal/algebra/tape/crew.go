package tape

import (
	"runtime"
	"sync/atomic"
	"time"
)

// crew is the goroutines that help with a tape. An iteration of a solve is over before a sleeping
// thread would have woken, so a helper keeps looking for the next task for a short while, and then ends.
type crew struct {
	task    atomic.Pointer[task]
	present []atomic.Bool // by worker; the caller is worker 0
}

// task is some units of work, which are taken from the last to the first.
type task struct {
	do   func(worker, unit int)
	left atomic.Int64
	done []atomic.Bool
}

// post offers a task to the helpers. The last one must be done.
func (c *crew) post(units int, do func(worker, unit int)) *task {
	t := &task{do: do, done: make([]atomic.Bool, units)}
	t.left.Store(int64(units))
	c.task.Store(t)
	for worker := 1; worker < min(len(c.present), units); worker++ {
		if !c.present[worker].Swap(true) {
			go c.help(worker)
		}
	}
	return t
}

func (c *crew) help(worker int) {
	const patience = time.Millisecond
	defer c.present[worker].Store(false)
	for busy := time.Now(); time.Since(busy) < patience; runtime.Gosched() {
		for range looks {
			if c.task.Load().take(worker) {
				busy = time.Now()
			}
		}
	}
}

// looks is how often a goroutine looks for a change before it lets others run. That takes a few microseconds.
const looks = 4000

// take does the next unit, and reports whether there was one.
func (t *task) take(worker int) bool {
	if t.left.Load() <= 0 {
		return false
	}
	unit := t.left.Add(-1)
	if unit >= 0 {
		t.do(worker, int(unit))
		t.done[unit].Store(true)
	}
	return unit >= 0
}

// await returns when a unit is done. It works in the meantime, so it never depends on a helper's coming.
func (t *task) await(unit int) {
	for i := 1; !t.done[unit].Load(); i++ {
		if !t.take(0) && i%looks == 0 {
			runtime.Gosched()
		}
	}
}
