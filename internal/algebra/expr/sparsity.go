package expr

import (
	"math"
	"slices"
)

// Sparsity tells which derivatives of a [Func] do not vanish. It comes from probes, so it may
// miss some, and an answer that rests on it must pass [Verify].
type Sparsity struct {
	slots  []bool
	probed []int // the inputs that the probes moved; all derivatives in the others are kept
}

// has reports whether a derivative of an output may differ from zero. For a first one, j is none.
func (s *Sparsity) has(f *Func, output, i, j int) bool {
	return s == nil || s.slots[f.slot(output, i, j)]
}

// shared reports whether some output reads two inputs.
func (s *Sparsity) shared(f *Func, i, j int) bool {
	for o := range f.Out {
		if s.has(f, o, i, none) && s.has(f, o, j, none) {
			return true
		}
	}
	return false
}

// Slots numbers the derivatives that are kept, for [Func.SparsityOf].
func (s *Sparsity) Slots() []int { return Marked(s.slots) }

// SparsityOf rebuilds a sparsity from its slots, or returns nil if they are not those of f.
func (f *Func) SparsityOf(slots []int) *Sparsity {
	s := &Sparsity{slots: make([]bool, f.Out*f.slots())}
	for _, slot := range slots {
		if slot < 0 || slot >= len(s.slots) {
			return nil
		}
		s.slots[slot] = true
	}
	return s
}

// secondNoise is the share of an output's terms that rounding may leave in a second difference.
const secondNoise = 0x1p-45

// spread returns the nth of a series of numbers in [0, 1) that have no simple ratios.
func spread(n int) float64 {
	_, fraction := math.Modf(math.Sqrt(float64(n)*math.Pi + math.E))
	return fraction
}

// Probe finds the sparsity near some points. It moves input i by a few hundredths of sizes[i],
// within its bounds. It returns nil if the function has no value near any of the points.
func (f *Func) Probe(points [][]float64, sizes []float64) *Sparsity {
	s, found := &Sparsity{slots: make([]bool, f.Out*f.slots())}, false
	for i, size := range sizes {
		if size > 0 {
			s.probed = append(s.probed, i)
		}
	}
	for n, point := range points {
		// A guess is full of zeros and of equal numbers, which would hide products and differences.
		x, steps, reach := slices.Clone(point), make([]float64, f.In), [...]float64{0.04, 0.01, 0.002}[n%3]
		for _, i := range s.probed {
			x[i] = min(max(x[i], f.Lower[i]), f.Upper[i])
			near, far := offsets(x[i], reach*sizes[i]*(1+spread(n*f.In+i))/2, f.Lower[i], f.Upper[i])
			x[i] += [...]float64{near, far}[(n/3+i)%2]
			steps[i], _ = offsets(x[i], reach*sizes[i]/2, f.Lower[i], f.Upper[i])
			steps[i] /= 2
		}
		found = s.learn(f, x, steps, sizes) || found
	}
	if !found {
		return nil
	}
	for o := range f.Out {
		for i := range f.In {
			s.slots[f.slot(o, i, none)] = s.has(f, o, i, none) || sizes[i] == 0
			for j := range i + 1 {
				if sizes[i] == 0 || sizes[j] == 0 {
					s.slots[f.slot(o, i, j)] = s.has(f, o, i, none) && s.has(f, o, j, none)
				}
			}
		}
	}
	return s
}

// learn adds the derivatives that steps from x show, and reports whether it could take them all.
// The solve might never come here, so a panic is not recorded.
func (s *Sparsity) learn(f *Func, x, steps, sizes []float64) (complete bool) {
	defer func() { _ = recover() }()
	moved, near, centre, far := make([]float64, f.In), table(f.In, f.Out), make([]float64, f.Out), make([]float64, f.Out)
	finite := func(v []float64) bool { return !slices.ContainsFunc(v, func(v float64) bool { return v-v != 0 }) }
	at := func(dst []float64, inputs ...int) bool {
		copy(moved, x)
		for _, i := range inputs {
			moved[i] += steps[i]
		}
		if clear(dst); !finite(moved) {
			return false
		}
		f.Eval(dst, moved)
		return finite(dst)
	}
	if !at(centre) {
		return false
	}
	terms := make([]float64, f.Out)
	for _, i := range s.probed {
		if !at(near[i], i) {
			return false
		}
		for o, v := range near[i] {
			if v != centre[o] {
				s.slots[f.slot(o, i, none)] = true
				terms[o] += math.Abs((v - centre[o]) / steps[i] * sizes[i])
			}
		}
	}
	for n, i := range s.probed {
		for _, j := range s.probed[:n+1] {
			if !s.shared(f, i, j) {
				continue
			} else if !at(far, i, j) {
				return false
			}
			for o, v := range centre {
				bends := math.Abs((far[o]-near[i][o])-(near[j][o]-v)) > secondNoise*(math.Abs(v)+terms[o])
				if bends && s.has(f, o, i, none) && s.has(f, o, j, none) {
					s.slots[f.slot(o, i, j)] = true
				}
			}
		}
	}
	return true
}

// Verify reports whether the sparsity of each function holds at every point where evaluate calls it.
func Verify(funcs []*Func, evaluate func()) bool {
	for _, f := range funcs {
		f.refuted.Store(false)
		f.verifying.Store(f.Sparsity != nil)
	}
	evaluate()
	holds := true
	for _, f := range funcs {
		f.verifying.Store(false)
		holds = holds && !f.refuted.Load()
	}
	return holds
}

// A verifier looks for the derivatives that a sparsity leaves out.
type verifier struct {
	*differences
	// unread lists for each output the inputs that should not change it.
	unread [][]int
	// slopes are the first derivatives that are kept, and flat the second ones between them that are not.
	slopes, flat []entry
	results      [][]float64
	terms        []float64
}

func newVerifier(f *Func, s *Sparsity) *verifier {
	v, loose := &verifier{unread: make([][]int, f.Out)}, &Sparsity{slots: slices.Clone(s.slots)}
	for o := range f.Out {
		for n, i := range s.probed {
			if !s.has(f, o, i, none) {
				v.unread[o] = append(v.unread[o], i)
				continue
			}
			v.slopes = append(v.slopes, entry{len(v.slopes) + len(v.flat), o, i, none})
			for _, j := range s.probed[:n+1] {
				if s.has(f, o, j, none) && !s.has(f, o, i, j) {
					v.flat, loose.slots[f.slot(o, i, j)] = append(v.flat, entry{len(v.slopes) + len(v.flat), o, i, j}), true
				}
			}
		}
	}
	v.differences = newDifferences(f, loose, slices.Concat(v.slopes, v.flat))
	v.careful = true
	for _, i := range s.probed {
		if !slices.Contains(v.moving, i) {
			v.moving = append(v.moving, i)
		}
	}
	return v
}

// holds reports whether it finds none in the first lanes of the arguments.
func (v *verifier) holds(args [][]float64, lanes int) bool {
	if lanes*v.f.Out > len(v.terms) {
		v.results, v.terms = table(len(v.slopes)+len(v.flat), lanes), make([]float64, lanes*v.f.Out)
	}
	v.run(v.results, args, lanes)
	return v.isFlat(args) && v.ignores(false) && v.ignores(true) && !v.faulty
}

func (v *verifier) isFlat(args [][]float64) bool {
	f := v.f
	for k := range v.terms {
		v.terms[k] = math.Abs(v.centre[k])
	}
	for _, e := range v.slopes {
		for l, slope := range v.results[e.result][:v.lanes] {
			v.terms[l*f.Out+e.output] += math.Abs(slope) * f.size(e.i, args[e.i][l])
		}
	}
	for _, e := range v.flat {
		for l, second := range v.results[e.result][:v.lanes] {
			if !(math.Abs(second*v.stencils[e.i][l].near*v.stencils[e.j][l].near) <= secondNoise*v.terms[l*f.Out+e.output]) {
				return false
			}
		}
	}
	return true
}

// ignores reports whether each output keeps its bits when all its unread inputs move to one side.
// Their steps differ, so that their effects cannot cancel.
func (v *verifier) ignores(far bool) bool {
	f := v.f
	for o, unread := range v.unread {
		if unread == nil {
			continue
		}
		copy(v.x, v.points)
		for _, i := range unread {
			share := (1 + spread(i)) / 2
			for l := range v.lanes {
				step := v.stencils[i][l].near
				if far {
					step = v.stencils[i][l].far
				}
				v.x[l*f.In+i] += share * step
			}
		}
		v.call(v.far)
		for k := o; k < v.lanes*f.Out; k += f.Out {
			if v.far[k] != v.centre[k] {
				return false
			}
		}
	}
	return true
}
