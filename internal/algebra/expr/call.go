package expr

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"
)

// Func is Go code that takes part in expressions. Its derivatives, up to the
// second, are finite differences that stay inside the bounds.
type Func struct {
	// Name stands for the function in messages.
	Name    string
	In, Out int
	Eval    func(dst, x []float64)
	// Each, if set, is a faster way to Eval at several points, which follow one another in x and dst.
	Each func(dst, x []float64)
	// Jacobian, if set, writes the derivatives of output i to row i of dst,
	// leaving out the first Skip inputs.
	Jacobian func(dst [][]float64, x []float64)
	Skip     int
	// Lower, Upper and Scale hold the bounds and the typical size of each input.
	Lower, Upper, Scale []float64
	// Exact, if set, takes the place of Eval and of the differences. Each [Site] calls it once.
	Exact func() Evaluator
	// Sparsity, if set, leaves derivatives out of the expressions that are built from then on.
	Sparsity *Sparsity

	panicked           atomic.Pointer[string]
	verifying, refuted atomic.Bool
}

// Panic describes the first panic of the function, or is empty.
func (f *Func) Panic() string {
	if cause := f.panicked.Load(); cause != nil {
		return *cause
	}
	return ""
}

// Slopes calls the function's own Jacobian, which may overwrite x. A panic, or an
// argument that is not finite, makes every slope NaN.
func (f *Func) Slopes(dst [][]float64, x []float64) {
	sound := false
	defer func() {
		if cause := recover(); cause != nil {
			f.notePanic(cause)
		}
		for r := 0; r < len(dst) && !sound; r++ {
			for i := range dst[r] {
				dst[r][i] = math.NaN()
			}
		}
	}()
	if slices.ContainsFunc(x, func(v float64) bool { return v-v != 0 }) {
		return
	}
	for _, row := range dst {
		clear(row)
	}
	f.Jacobian(dst, x)
	sound = true
}

// A slot numbers the results of a call: for each output its value, its first
// derivatives, and the lower triangle of its second derivatives.
func (f *Func) slots() int { return 1 + f.In + f.In*(f.In+1)/2 }

func (f *Func) secondSlot(i, j int) int {
	i, j = max(i, j), min(i, j)
	return 1 + f.In + i*(i+1)/2 + j
}

// slot numbers a derivative of an output in inputs i and j, or in i alone if j is none.
func (f *Func) slot(output, i, j int) int {
	if j == none {
		return output*f.slots() + 1 + i
	}
	return output*f.slots() + f.secondSlot(i, j)
}

// entry is the inverse of slot.
func (f *Func) entry(result, slot int) entry {
	output, slot := slot/f.slots(), slot%f.slots()
	if slot <= f.In {
		return entry{result, output, slot - 1, none}
	}
	slot -= 1 + f.In
	i := int(math.Sqrt(float64(8*slot+1))-1) / 2
	return entry{result, output, i, slot - i*(i+1)/2}
}

// Call returns the outputs of f at the arguments.
func (g *Graph) Call(f *Func, args []ID) []ID {
	g.funcs = append(g.funcs, f)
	list := Zero
	for _, arg := range slices.Backward(args) {
		list = g.intern(Node{Op: Arg, A: arg, B: list})
	}
	out := make([]ID, f.Out)
	for i := range out {
		out[i] = g.intern(Node{Call, list, ID(len(g.funcs) - 1), ID(i * f.slots())})
	}
	return out
}

// Args returns the values of an argument list.
func (g *Graph) Args(list ID) []ID {
	var args []ID
	for ; list != Zero; list = g.nodes[list].B {
		args = append(args, g.nodes[list].A)
	}
	return args
}

func (g *Graph) callPartial(n Node, arg int) ID {
	f := g.funcs[n.B]
	switch slot := int(n.C) % f.slots(); {
	case slot == 0:
		n.C += ID(1 + arg)
	case slot <= f.In:
		n.C += ID(f.secondSlot(slot-1, arg) - slot)
	default:
		return g.Const(math.NaN()) // no third derivatives
	}
	if f.Sparsity != nil && !f.Sparsity.slots[n.C] {
		return Zero
	}
	return g.intern(n)
}

// Site is one call of a [Func], with the results that an expression needs of it.
type Site struct {
	Args    []ID
	Results []ID
	// X receives the arguments before each Run.
	X []float64

	f     *Func
	slots []int // the place of each result in all
	all   []float64
	// args and results view X and all as one lane.
	args, results [][]float64
	work          *differences
	verifier      *verifier

	// These serve an exact function.
	order  int
	moving []int // the inputs whose derivatives are needed
	exact  Evaluator
}

// Sites groups the Call nodes among the given ones by call. Every result of a
// site is a key of the map.
func (g *Graph) Sites(order []ID) map[ID]*Site {
	if len(g.funcs) == 0 {
		return nil
	}
	byCall, byResult := map[[2]ID]*Site{}, map[ID]*Site{}
	var sites []*Site // in the order in which they run
	for _, id := range order {
		n := g.nodes[id]
		if n.Op != Call {
			continue
		}
		s := byCall[[2]ID{n.A, n.B}]
		if s == nil {
			f := g.funcs[n.B]
			s = &Site{Args: g.Args(n.A), X: make([]float64, f.In), f: f}
			byCall[[2]ID{n.A, n.B}], sites = s, append(sites, s)
		}
		s.Results, s.slots = append(s.Results, id), append(s.slots, int(n.C))
		byResult[id] = s
	}
	last := map[*Func]*Site{}
	for _, s := range sites {
		if s.prepare(); s.f.Sparsity != nil && len(s.work.crossings) > 0 {
			if before := last[s.f]; before != nil {
				s.work.borrowFrom(before.work)
			}
			last[s.f] = s
		}
	}
	return byResult
}

func (s *Site) prepare() {
	if s.f.isExact() {
		s.prepareExact()
		return
	}
	entries := make([]entry, len(s.slots))
	for i, slot := range s.slots {
		entries[i], s.slots[i] = s.f.entry(i, slot), i
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(a.i-b.i, a.j-b.j, a.output-b.output) })
	s.work, s.all = newDifferences(s.f, s.f.Sparsity, entries), make([]float64, len(entries))
}

// prepareExact finds the order of the derivatives, and the inputs, that the results need.
func (s *Site) prepareExact() {
	f := s.f
	wanted := make([]bool, f.slots())
	for _, slot := range s.slots {
		wanted[slot%f.slots()] = true
	}
	for i := range f.In {
		moves := wanted[1+i]
		for j := range f.In {
			if wanted[f.secondSlot(i, j)] {
				moves, s.order = true, 2
			}
		}
		if moves {
			s.moving, s.order = append(s.moving, i), max(s.order, 1)
		}
	}
	stride := [...]int{1, 1 + f.In, f.slots()}[s.order]
	for i, slot := range s.slots {
		s.slots[i] = slot/f.slots()*stride + slot%f.slots()
	}
	s.all = make([]float64, f.Out*stride)
}

// Run calls the function at X. A panic, or an argument that is not finite,
// makes every result NaN.
func (s *Site) Run() {
	if s.work != nil && (len(s.work.values) < len(s.all) || s.f.verifying.Load()) {
		if s.results == nil {
			s.args, s.results = slices.Collect(slices.Chunk(s.X, 1)), slices.Collect(slices.Chunk(s.all, 1))
		}
		s.RunLanes(s.results, s.args, 1)
		return
	}
	defer func() {
		if cause := recover(); cause != nil {
			s.f.notePanic(cause)
			s.spoil()
		}
	}()
	for _, v := range s.X {
		if v-v != 0 {
			s.spoil()
			return
		}
	}
	if s.work == nil {
		s.runExact()
		return
	}
	if s.work.centre == nil {
		s.work.grow(1)
	}
	outputs := s.work.centre[:s.f.Out]
	clear(outputs)
	s.f.Eval(outputs, s.X)
	for _, e := range s.work.values {
		s.all[e.result] = outputs[e.output]
	}
}

// RunLanes is Run at several points: args[j][l] is argument j of lane l, and so for the results.
func (s *Site) RunLanes(results, args [][]float64, lanes int) {
	if s.work == nil {
		for l := range lanes {
			for j, arg := range args {
				s.X[j] = arg[l]
			}
			s.Run()
			for j, dst := range results {
				dst[l] = s.Result(j)
			}
		}
		return
	}
	s.work.run(results, args, lanes)
	if f := s.f; f.verifying.Load() {
		if s.verifier == nil {
			s.verifier = newVerifier(f, f.Sparsity)
		}
		if !s.verifier.holds(args, lanes) {
			f.refuted.Store(true)
		}
	}
}

func (s *Site) spoil() {
	for _, slot := range s.slots {
		s.all[slot] = math.NaN()
	}
}

// Result is the value of Results[i] after Run.
func (s *Site) Result(i int) float64 { return s.all[s.slots[i]] }
