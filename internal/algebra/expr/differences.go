package expr

import (
	"fmt"
	"math"
	"slices"
)

// relativeStep is near the cube root of the rounding error, which balances
// rounding against truncation in a three-point first derivative.
const relativeStep = 1.0 / (1 << 17)

// An entry is a result of a call: an output, differentiated in inputs i >= j. Either may be none.
type entry struct{ result, output, i, j int }

const none = -1

// A colour is a set of inputs that move together, since no output reads two of them
// (Curtis, Powell and Reid, 1974).
type colour struct {
	inputs  []int
	entries []entry // first derivatives, and second ones in a single input
	// bent is set unless all outputs are linear in these inputs, so that one step is enough.
	bent bool
	near []float64 // the outputs one step away
}

// A crossing holds the mixed derivatives that one step along two colours gives.
type crossing struct {
	a, b    int
	entries []entry
}

// A stencil is the pair of steps along one input at one point.
type stencil struct {
	near, far float64
	inverse   float64 // 1 / near, or 0 if the input cannot move
	ratio     float64 // far / near
	weight    float64 // 1 / (ratio (1 - ratio))
}

// differences computes some entries of a [Func] at several points, the lanes, at once.
// Points and outputs are stored lane by lane.
type differences struct {
	f *Func
	// The entries that are values, that are known to vanish, and that the function's Jacobian gives.
	values, zeros, given []entry
	colours              []colour
	crossings            []crossing
	moving               []int
	// loan is nil unless mixed derivatives are shared with other calls, and borrows is set for all but the first.
	loan    *loan
	borrows bool

	lanes       int
	points      []float64
	x           []float64 // what the function sees, so that it cannot spoil the points
	centre, far []float64
	stencils    [][]stencil // by input and lane
	// spoilt marks the lanes whose point is not finite, or at which the function has panicked.
	spoilt []bool
	faulty bool // whether any is
	// careful is set once a call of many lanes has panicked, which does not tell the lane.
	careful     bool
	jac, jacFar [][]float64
}

// newDifferences plans the calls for some entries. The sparsity may be nil.
func newDifferences(f *Func, sparsity *Sparsity, entries []entry) *differences {
	d := &differences{f: f, stencils: make([][]stencil, f.In)}
	colourOf := slices.Repeat([]int{none}, f.In)
	paint := func(i int) int {
		if colourOf[i] == none {
			colourOf[i] = d.paint(sparsity, i)
		}
		return colourOf[i]
	}
	crossings := map[[2]int]int{}
	for _, e := range entries {
		switch {
		case e.i == none:
			d.values = append(d.values, e)
		case !sparsity.has(f, e.output, e.i, e.j):
			d.zeros = append(d.zeros, e)
		case f.Jacobian != nil && e.i >= f.Skip:
			d.given = append(d.given, e)
		case e.j == none || e.j == e.i:
			n := paint(e.i)
			c := &d.colours[n]
			c.entries, c.bent = append(c.entries, e), c.bent || sparsity.has(f, e.output, e.i, e.i)
		default:
			a, b := paint(e.i), paint(e.j)
			key := [2]int{max(a, b), min(a, b)}
			n, found := crossings[key]
			if !found {
				n, crossings[key] = len(d.crossings), len(d.crossings)
				d.crossings = append(d.crossings, crossing{a: a, b: b})
			}
			d.crossings[n].entries = append(d.crossings[n].entries, e)
		}
	}
	if d.given != nil {
		slices.SortStableFunc(d.given, func(a, b entry) int { return a.j - b.j })
		d.jac, d.jacFar = table(f.Out, f.In-f.Skip), table(f.Out, f.In-f.Skip)
	}
	return d
}

// paint gives an input the first colour that suits it.
func (d *differences) paint(sparsity *Sparsity, i int) int {
	d.moving = append(d.moving, i)
	for n, c := range d.colours {
		if !slices.ContainsFunc(c.inputs, func(j int) bool { return sparsity.shared(d.f, i, j) }) {
			d.colours[n].inputs = append(d.colours[n].inputs, i)
			return n
		}
	}
	d.colours = append(d.colours, colour{inputs: []int{i}})
	return len(d.colours) - 1
}

func table(rows, cols int) [][]float64 {
	t := make([][]float64, rows)
	for i := range t {
		t[i] = make([]float64, cols)
	}
	return t
}

// run fills the first lanes of the results, from those of the arguments.
func (d *differences) run(results, args [][]float64, lanes int) {
	defer func() {
		if cause := recover(); cause != nil {
			if d.careful { // the function's own panics are caught below
				panic(cause)
			}
			d.f.notePanic(cause)
			d.careful = true
			d.run(results, args, lanes)
		}
	}()
	d.load(args, lanes)
	copy(d.x, d.points)
	d.call(d.centre)
	for _, e := range d.values {
		dst, centre, out := results[e.result][:lanes], d.centre[e.output:], d.f.Out
		for l := range dst {
			dst[l] = centre[l*out]
		}
	}
	for _, e := range d.zeros {
		clear(results[e.result][:lanes])
	}
	for _, i := range d.moving {
		d.placeSteps(i, args[i][:lanes])
	}
	for n := range d.colours {
		d.along(results, &d.colours[n])
	}
	if !d.borrow(results, args) {
		for _, c := range d.crossings {
			d.across(results, c)
		}
		d.lend(results, args)
	}
	for l := 0; l < lanes && (d.faulty || d.given != nil); l++ {
		if d.given != nil && !d.spoilt[l] {
			d.fromJacobian(results, l)
		}
		if d.spoilt[l] {
			for _, dst := range results {
				dst[l] = math.NaN()
			}
		}
	}
}

func (d *differences) load(args [][]float64, lanes int) {
	in := d.f.In
	if lanes > len(d.spoilt) {
		d.grow(lanes)
	}
	d.lanes, d.points = lanes, d.points[:lanes*in]
	points := d.points
	clear(d.spoilt)
	d.faulty = false
	// Three inputs at a time cost little more than one.
	i := 0
	for ; i+3 <= in; i += 3 {
		b, c := args[i+1][:lanes], args[i+2][:lanes]
		for l, v := range args[i][:lanes] {
			*(*[3]float64)(points[l*in+i:]) = [3]float64{v, b[l], c[l]}
			if (v-v)+(b[l]-b[l])+(c[l]-c[l]) != 0 {
				d.spoil(l)
			}
		}
	}
	for ; i < in; i++ {
		for l, v := range args[i][:lanes] {
			if points[l*in+i] = v; v-v != 0 {
				d.spoil(l)
			}
		}
	}
}

func (d *differences) spoil(lane int) { d.spoilt[lane], d.faulty = true, true }

func (d *differences) grow(lanes int) {
	in, out := lanes*d.f.In, lanes*d.f.Out
	d.points, d.x, d.spoilt = make([]float64, in), make([]float64, in), make([]bool, lanes)
	d.centre, d.far = make([]float64, out), make([]float64, out)
	for n := range d.colours {
		d.colours[n].near = make([]float64, out)
	}
	for _, i := range d.moving {
		d.stencils[i] = make([]stencil, lanes)
	}
}

// call writes the outputs at x for each lane that is not spoilt.
func (d *differences) call(dst []float64) {
	clear(dst)
	if d.f.Each != nil && !d.faulty && !d.careful {
		d.f.Each(dst, d.x[:len(d.points)])
		return
	}
	for l := 0; l < d.lanes; l++ {
		l = d.callFrom(dst, l)
	}
}

// callFrom returns the lane that panics, or else the number of lanes.
func (d *differences) callFrom(dst []float64, first int) (l int) {
	defer func() {
		if cause := recover(); cause != nil {
			d.f.notePanic(cause)
			d.spoil(l)
		}
	}()
	eval, in, out, x, spoilt := d.f.Eval, d.f.In, d.f.Out, d.x, d.spoilt[:d.lanes]
	for l = first; l < len(spoilt); l++ {
		if !spoilt[l] {
			eval(dst[l*out:][:out:out], x[l*in:][:in:in])
		}
	}
	return l
}

func (f *Func) notePanic(cause any) {
	text := fmt.Sprintf("%s panicked: %v", f.Name, cause)
	f.panicked.CompareAndSwap(nil, &text)
}

// offsets returns two steps from x, of at most h, that stay inside the bounds: one to
// each side where there is room, else two to the same side.
func offsets(x, h, lower, upper float64) (near, far float64) {
	switch below, above := x-lower, upper-x; {
	case below > h && above > h:
		near, far = h, -h
	case above >= below:
		near = min(h, above/4)
		far = 2 * near
	default:
		near = -min(h, below/4)
		far = 2 * near
	}
	return (x + near) - x, (x + far) - x
}

// size is what the steps along input i are relative to, at x.
func (f *Func) size(i int, x float64) float64 {
	if x = math.Abs(x); x > f.Scale[i] {
		return x
	}
	return f.Scale[i]
}

// Step is that of a forward difference along input i, from x. It is 0 if the input cannot move.
func (f *Func) Step(i int, x float64) float64 {
	h, _ := offsets(x, relativeStep*f.size(i, x), f.Lower[i], f.Upper[i])
	return h
}

func (d *differences) placeSteps(i int, x []float64) {
	f, stencils := d.f, d.stencils[i][:len(x)]
	lower, upper := f.Lower[i], f.Upper[i]
	for l, v := range x {
		s, h := &stencils[l], relativeStep*f.size(i, v)
		if v-lower > 2*h && upper-v > 2*h { // the usual case, in which both steps can be equally long
			h = (math.Abs(v) + h) - math.Abs(v)
			s.near, s.far, s.inverse, s.ratio, s.weight = h, -h, 1/h, -1, -0.5
		} else if a, b := offsets(v, h, lower, upper); a == 0 || b == 0 || a == b {
			*s = stencil{}
		} else {
			*s = stencil{a, b, 1 / a, b / a, a / b * (a / (a - b))}
		}
	}
}

// move adds to x the near steps of some inputs, or their far ones.
func (d *differences) move(inputs []int, far bool) {
	in := d.f.In
	for _, i := range inputs {
		x, stencils := d.x[i:], d.stencils[i][:d.lanes]
		if far {
			for l := range stencils {
				x[l*in] += stencils[l].far
			}
			continue
		}
		for l := range stencils {
			x[l*in] += stencils[l].near
		}
	}
}

// along fits a parabola through three points along a colour, or a line through two.
func (d *differences) along(results [][]float64, c *colour) {
	copy(d.x, d.points)
	d.move(c.inputs, false)
	d.call(c.near)
	if c.bent {
		copy(d.x, d.points)
		d.move(c.inputs, true)
		d.call(d.far)
	}
	out := d.f.Out
	for _, e := range c.entries {
		dst, centre := results[e.result][:d.lanes], d.centre[e.output:]
		near, far, stencils := c.near[e.output:][:len(centre)], d.far[e.output:][:len(centre)], d.stencils[e.i][:len(dst)]
		switch {
		case !c.bent:
			for l := range dst {
				dst[l] = (near[l*out] - centre[l*out]) * stencils[l].inverse
			}
		case e.j == none:
			for l := range dst {
				s, v := &stencils[l], centre[l*out]
				dst[l] = ((far[l*out] - near[l*out]) + (1-s.ratio*s.ratio)*(near[l*out]-v)) * s.weight * s.inverse
			}
		default:
			for l := range dst {
				s, v := &stencils[l], centre[l*out]
				dst[l] = aboveNoise(2*s.weight*(s.ratio*(near[l*out]-v)-(far[l*out]-v)), v) * s.inverse * s.inverse
			}
		}
	}
}

// across estimates the mixed derivatives of two colours from one more point.
func (d *differences) across(results [][]float64, c crossing) {
	a, b, out := &d.colours[c.a], &d.colours[c.b], d.f.Out
	copy(d.x, d.points)
	d.move(a.inputs, false)
	d.move(b.inputs, false)
	d.call(d.far)
	for _, e := range c.entries {
		dst, centre := results[e.result][:d.lanes], d.centre[e.output:]
		nearA, nearB, far := a.near[e.output:][:len(centre)], b.near[e.output:][:len(centre)], d.far[e.output:][:len(centre)]
		first, second := d.stencils[e.i][:len(dst)], d.stencils[e.j][:len(dst)]
		for l := range dst {
			k := l * out
			dst[l] = aboveNoise((far[k]-nearA[k])-(nearB[k]-centre[k]), far[k]) * first[l].inverse * second[l].inverse
		}
	}
}

// aboveNoise drops a second difference that the rounding of a value could explain, so
// that a linear function shows no curvature.
func aboveNoise(difference, value float64) float64 {
	if math.Abs(difference) < 0x1p-50*math.Abs(value) {
		return 0
	}
	return difference
}

// fromJacobian takes the first derivatives of a lane from the function's own Jacobian, and
// second ones from its forward differences.
func (d *differences) fromJacobian(results [][]float64, l int) {
	f := d.f
	defer func() {
		if cause := recover(); cause != nil {
			f.notePanic(cause)
			d.spoil(l)
		}
	}()
	x, moved, h := d.points[l*f.In:][:f.In], none, 0.0
	d.jacobianAt(d.jac, x, 0, 0)
	for _, e := range d.given {
		if e.j != moved {
			moved = e.j
			h = f.Step(moved, x[moved])
			d.jacobianAt(d.jacFar, x, moved, h)
		}
		switch slope := d.jac[e.output][e.i-f.Skip]; {
		case e.j == none:
			results[e.result][l] = slope
		case h == 0:
			results[e.result][l] = 0
		default:
			results[e.result][l] = (d.jacFar[e.output][e.i-f.Skip] - slope) / h
		}
	}
}

func (d *differences) jacobianAt(dst [][]float64, x []float64, i int, h float64) {
	copy(d.x, x)
	d.x[i] += h
	for _, row := range dst {
		clear(row)
	}
	d.f.Jacobian(dst, d.x[:len(x):len(x)])
}
