package expr

import (
	"fmt"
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
	// Jacobian, if set, writes the derivatives of output i to row i of dst,
	// leaving out the first Skip inputs.
	Jacobian func(dst [][]float64, x []float64)
	Skip     int
	// Lower, Upper and Scale hold the bounds and the typical size of each input.
	Lower, Upper, Scale []float64
	// Exact, if set, takes the place of Eval and of the differences. Each [Site] calls it once.
	Exact func() Evaluator

	panicked atomic.Pointer[string]
}

// Panic describes the first panic of the function, or is empty.
func (f *Func) Panic() string {
	if cause := f.panicked.Load(); cause != nil {
		return *cause
	}
	return ""
}

// A slot numbers the results of a call: for each output its value, its first
// derivatives, and the lower triangle of its second derivatives.
func (f *Func) slots() int { return 1 + f.In + f.In*(f.In+1)/2 }

func (f *Func) secondSlot(i, j int) int {
	i, j = max(i, j), min(i, j)
	return 1 + f.In + i*(i+1)/2 + j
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
	return g.intern(n)
}

// Site is one call of a [Func], with the results that an expression needs of it.
type Site struct {
	Args    []ID
	Results []ID
	// X receives the arguments before Run.
	X []float64

	f      *Func
	slots  []int
	order  int
	moving []int // the inputs whose derivatives are needed
	all    []float64
	work   differences
	exact  Evaluator
}

// Sites groups the Call nodes among the given ones by call. Every result of a
// site is a key of the map.
func (g *Graph) Sites(order []ID) map[ID]*Site {
	if len(g.funcs) == 0 {
		return nil
	}
	byCall, byResult := map[[2]ID]*Site{}, map[ID]*Site{}
	for _, id := range order {
		n := g.nodes[id]
		if n.Op != Call {
			continue
		}
		s := byCall[[2]ID{n.A, n.B}]
		if s == nil {
			f := g.funcs[n.B]
			s = &Site{Args: g.Args(n.A), X: make([]float64, f.In), f: f}
			byCall[[2]ID{n.A, n.B}] = s
		}
		s.Results, s.slots = append(s.Results, id), append(s.slots, int(n.C))
		byResult[id] = s
	}
	for _, s := range byCall {
		s.prepare()
	}
	return byResult
}

// prepare finds the order of the derivatives, and the inputs, that the results need.
func (s *Site) prepare() {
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
	if s.all = make([]float64, f.Out*stride); !f.isExact() {
		s.work = newDifferences(f, stride)
	}
}

// Run calls the function at X. A panic, or an argument that is not finite,
// makes every result NaN.
func (s *Site) Run() {
	defer func() {
		if cause := recover(); cause != nil {
			text := fmt.Sprintf("%s panicked: %v", s.f.Name, cause)
			s.f.panicked.CompareAndSwap(nil, &text)
			s.spoil()
		}
	}()
	for _, v := range s.X {
		if v-v != 0 {
			s.spoil()
			return
		}
	}
	if s.f.isExact() {
		s.runExact()
		return
	}
	s.work.run(s.all, s.X, s.moving, s.order)
}

func (s *Site) spoil() {
	for _, slot := range s.slots {
		s.all[slot] = math.NaN()
	}
}

// Result is the value of Results[i] after Run.
func (s *Site) Result(i int) float64 { return s.all[s.slots[i]] }
