// Package tape evaluates expressions over all stages of a grid at once, so that
// each operation is a tight loop that can use vector instructions.
package tape

import (
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Array is a table with one record for each stage.
type Array = kernel.Array

// Port connects a node to an element of each record of an array. The offset
// may reach into later records.
type Port struct {
	Node          expr.ID
	Array, Offset int
}

// Tape is a compiled list of instructions with its workspace. It is not safe
// for concurrent use.
type Tape struct {
	// Workers, if above 1, lets that many goroutines share a large run.
	Workers int

	spare [][]kernel.Register // the registers of the other goroutines
	code  []kernel.Instruction
	// running is the code, or that with requests to the memory for a grid too long for the caches.
	running   []kernel.Instruction
	registers []kernel.Register
	calls     []call
	lookups   []expr.Lookup
	knobs     []knob
	// chain follows the code for each stage, and writes to the arrays in chained.
	chain   kernel.Chain
	chained []int
	reach   []int // for each array, the largest offset used, or -1
}

// knob is a constant that may have changed since the last run.
type knob struct {
	value    *float64
	register int32
}

// call is a call of Go code, with the registers of its arguments and results.
type call struct {
	site          *expr.Site
	args, results []int32
	views         [][]float64
}

// Len is the number of instructions.
func (t *Tape) Len() int { return len(t.code) }

// Run reads the inputs and writes the outputs of the first n stages. It
// allocates nothing, unless it starts goroutines.
func (t *Tape) Run(n int, arrays []Array) {
	if n == 0 {
		return
	}
	for i, offset := range t.reach {
		if offset >= 0 {
			_ = arrays[i].Data[(n-1)*arrays[i].Stride+offset] // the kernels check no bounds
		}
	}
	// Below about a millisecond of work, waking another thread does not pay.
	const leastShared = 5e6
	t.lookAhead(n, arrays)
	blocks := (n + kernel.Lanes - 1) / kernel.Lanes
	if workers := min(t.Workers, blocks, n*(len(t.code)+8*len(t.chain.Terms))/leastShared+1); workers > 1 && len(t.calls) == 0 {
		t.share(workers, blocks, n, arrays)
	} else {
		t.run(t.registers, 0, n, arrays)
	}
}

func (t *Tape) share(workers, blocks, n int, arrays []Array) {
	for len(t.spare) < workers-1 {
		t.spare = append(t.spare, slices.Clone(t.registers))
	}
	edge := func(w int) int { return min(n, blocks*w/workers*kernel.Lanes) }
	var others sync.WaitGroup
	for w, registers := range t.spare[:workers-1] {
		others.Go(func() { t.run(registers, edge(w), edge(w+1), arrays) })
	}
	t.run(t.registers, edge(workers-1), n, arrays)
	others.Wait()
}

func (t *Tape) run(registers []kernel.Register, from, to int, arrays []Array) {
	for _, k := range t.knobs {
		for r, i := &registers[k.register], 0; i < kernel.Lanes && r[kernel.Lanes-1] != *k.value; i++ {
			r[i] = *k.value
		}
	}
	for first := from; first < to; first += kernel.Lanes {
		count := min(kernel.Lanes, to-first)
		for code := t.running; len(code) > 0; code = code[1:] {
			code = code[kernel.Run(code, registers, arrays, first, count):]
			if len(code) == 0 {
				break
			}
			t.foreign(code[0], registers, count)
		}
		for lane := 0; lane < count && t.chained != nil; lane += kernel.Abreast {
			var records kernel.Records
			for i, array := range t.chained {
				for k := range kernel.Abreast {
					records[1+i][k] = arrays[array].Data[(first+min(lane+k, count-1))*arrays[array].Stride:]
				}
			}
			t.chain.Run(registers, lane, &records)
		}
	}
}

// foreign runs an operation that has no kernel, lane by lane.
func (t *Tape) foreign(in kernel.Instruction, r []kernel.Register, count int) {
	op := expr.Op(in.Op - kernel.Foreign)
	if op != expr.Call {
		dst, a, b := &r[in.Dst], &r[in.A], &r[in.B]
		if op.LooksUp() {
			t.lookups[in.C].Each(dst[:count], a[:], b[:])
		} else {
			for i, c := range r[in.C][:count] {
				dst[i] = op.Apply(a[i], b[i], c)
			}
		}
		for i := count; i < kernel.Lanes; i++ {
			dst[i] = dst[0]
		}
		return
	}
	c := &t.calls[in.A]
	if c.views == nil { // a tape with calls has one set of registers
		for _, register := range slices.Concat(c.args, c.results) {
			c.views = append(c.views, r[register][:])
		}
	}
	c.site.RunLanes(c.views[len(c.args):], c.views[:len(c.args)], count)
}
