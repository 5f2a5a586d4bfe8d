// Package tape evaluates expressions over all stages of a grid at once, so that
// each operation is a tight loop that can use vector instructions.
package tape

import (
	"slices"
	"sync/atomic"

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
	// Workers, if above 1, lets that many goroutines share a large run. The results are the same to the bit.
	Workers int

	code []kernel.Instruction
	// running is the code, or that with requests to the memory for a grid too long for the caches.
	running []kernel.Instruction
	// registers holds those of each goroutine, once it has run. Each has size of them.
	registers [][]kernel.Register
	size      int
	constants []constant
	calls     []call
	lookups   []expr.Lookup
	knobs     []knob
	reach     []int // for each array, the largest offset used, or -1
	// sums is nil unless the code is followed by sums of rows.
	sums *sums
	crew crew

	// These are the arguments of the present run.
	stages int
	arrays []Array
}

type constant struct {
	value    float64
	register int32
}

// knob is a constant that may have changed since the last run.
type knob struct {
	value            *float64
	number, register int32
}

// call is a call of Go code, with the registers of its arguments and results.
type call struct {
	site          *expr.Site
	args, results []int32
	views         [][]float64
}

// Rebind makes the tape read the knobs of a graph that is [expr.Graph.Alike] to its own, and other tables in place of its own.
func (t *Tape) Rebind(g *expr.Graph, tables map[*expr.Table]*expr.Table) {
	for i, k := range t.knobs {
		t.knobs[i].value = &g.Knobs()[k.number]
	}
	for i, l := range t.lookups {
		t.lookups[i].Table = tables[l.Table]
	}
}

// Len is the number of instructions.
func (t *Tape) Len() int { return len(t.code) }

// Run reads the inputs and writes the outputs of the first n stages. It
// allocates nothing, unless it starts goroutines.
func (t *Tape) Run(n int, arrays []Array) {
	t.Begin(n, arrays)
	t.Finish(0)
}

// Begin is Run, but leaves the sums of rows for [Tape.Finish]. They need not be asked for.
func (t *Tape) Begin(n int, arrays []Array) {
	if t.stages, t.arrays = n, arrays; t.sums != nil {
		t.sums.begin(n)
	}
	if n == 0 {
		return
	}
	for i, offset := range t.reach {
		if offset >= 0 {
			_ = arrays[i].Data[(n-1)*arrays[i].Stride+offset] // the kernels check no bounds
		}
	}
	t.lookAhead(n, arrays)
	blocks := (n + kernel.Lanes - 1) / kernel.Lanes
	if blocks == 1 || len(t.calls) > 0 || !t.shared() {
		for block := range blocks {
			t.run(0, block)
		}
		return
	}
	for task := t.crew.post(blocks, t.run); blocks > 0; blocks-- {
		task.await(blocks - 1)
	}
}

// shared reports whether the run is worth more than one goroutine, and readies their memory if so.
func (t *Tape) shared() bool {
	const enough = 500_000 // instructions for one stage, which take about a tenth of a millisecond
	work := len(t.code)
	if t.sums != nil {
		work += 8 * len(t.sums.Terms)
	}
	if t.Workers < 2 || t.stages*work < enough {
		return false
	} else if t.crew.present == nil {
		workers := min(t.Workers, 1+t.stages*work/enough)
		t.crew.present, t.registers = make([]atomic.Bool, workers), append(t.registers, make([][]kernel.Register, workers-1)...)
		if t.sums != nil {
			t.sums.memory = append(t.sums.memory, make([][]float64, workers-1)...)
		}
	}
	return true
}

// run runs the code for one block of stages. The last two blocks share what is left, so that neither is tiny.
func (t *Tape) run(worker, block int) {
	if t.registers[worker] == nil {
		t.registers[worker] = t.newRegisters()
	}
	registers := t.registers[worker]
	for _, k := range t.knobs {
		for r, i := &registers[k.register], 0; i < kernel.Lanes && r[kernel.Lanes-1] != *k.value; i++ {
			r[i] = *k.value
		}
	}
	edge := func(block int) int {
		if left := t.stages - block*kernel.Lanes; block > 0 && left > 0 && left <= kernel.Lanes/2 {
			return block*kernel.Lanes - kernel.Lanes/4
		}
		return min(t.stages, block*kernel.Lanes)
	}
	first, count := edge(block), edge(block+1)-edge(block)
	for code := t.running; len(code) > 0; code = code[1:] {
		code = code[kernel.Run(code, registers, t.arrays, first, count):]
		if len(code) == 0 {
			break
		}
		t.foreign(code[0], registers, count)
	}
	if t.sums != nil {
		t.sums.gather(registers, first, count)
	}
}

func (t *Tape) newRegisters() []kernel.Register {
	registers := make([]kernel.Register, t.size)
	for _, c := range t.constants {
		for i := range kernel.Lanes {
			registers[c.register][i] = c.value
		}
	}
	return registers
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
