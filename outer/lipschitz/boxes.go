package lipschitz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/bound"
)

// Centres is the multidimensional Piyavskii method. It bounds each box from its
// centre, and cuts the longest side in three.
type Centres struct {
	// Constant limits the Euclidean norm of the gradient. It is required.
	Constant float64
	// ConstraintConstants does so for each constraint, and is required if there are any.
	ConstraintConstants []float64
	// Tolerance is as for [Piyavskii].
	Tolerance float64
}

// Run implements [outer.Method].
func (m Centres) Run(_ context.Context, g *outer.Gate) error {
	samples, err := begin(g, m)
	if err != nil {
		return err
	}
	c := centres{samples}
	centre, err := g.Evaluate(along(c.Lower, c.Upper, 0.5))
	if err != nil {
		return err
	}
	s := bound.Search[centred]{Samples: samples, Splitter: c, Tolerance: m.Tolerance, Floor: math.Inf(-1)}
	return s.Run(c.admit(nil, centred{c.Lower, c.Upper, centre}))
}

func begin(g *outer.Gate, m Centres) (*bound.Samples, error) {
	samples, err := bound.Begin(g, "a Lipschitz method", m.Tolerance)
	if err != nil {
		return nil, err
	}
	return samples, samples.Assume(m.Constant, m.ConstraintConstants)
}

type centres struct{ *bound.Samples }

type centred struct {
	lower, upper []float64
	centre       outer.Point
}

func (c centres) admit(cells []bound.Cell[centred], b centred) []bound.Cell[centred] {
	radius := reach(b.centre.X, b.lower, b.upper)
	if c.Excludes(b.centre, radius) {
		return cells
	}
	return append(cells, bound.Cell[centred]{Part: b, Bound: c.Value(b.centre) - c.Constant*radius})
}

func (centres) Trials(b centred) [][]float64 {
	i := longest(b.lower, b.upper)
	middle, third := b.centre.X[i], (b.upper[i]-b.lower[i])/3
	if !(middle-third/4 < middle && middle < middle+third/4) {
		return nil
	}
	return [][]float64{with(b.centre.X, i, middle-third), with(b.centre.X, i, middle+third)}
}

func (c centres) Split(cell bound.Cell[centred], trials []outer.Point) []bound.Cell[centred] {
	b := cell.Part
	i := longest(b.lower, b.upper)
	third := (b.upper[i] - b.lower[i]) / 3
	left, right := b.lower[i]+third, b.upper[i]-third
	c.Compare(b.centre, trials[0])
	c.Compare(b.centre, trials[1])
	cells := c.admit(nil, centred{b.lower, with(b.upper, i, left), trials[0]})
	cells = c.admit(cells, centred{with(b.lower, i, left), with(b.upper, i, right), b.centre})
	return c.admit(cells, centred{with(b.lower, i, right), b.upper, trials[1]})
}

// Diagonal is Guettal's branch-and-bound. It samples the two ends of each box's
// diagonal, and cuts where the saw-tooth along that is lowest. It reaches the
// corners of the box, which [Centres] never does. The fields are those of Centres.
type Diagonal struct {
	Constant            float64
	ConstraintConstants []float64
	Tolerance           float64
}

// Run implements [outer.Method].
func (m Diagonal) Run(_ context.Context, g *outer.Gate) error {
	samples, err := begin(g, Centres(m))
	if err != nil {
		return err
	}
	d := diagonals{samples}
	ends, err := g.EvaluateAll([][]float64{d.Lower, d.Upper})
	if err != nil {
		return err
	}
	s := bound.Search[diagonal]{Samples: samples, Splitter: d, Tolerance: m.Tolerance, Floor: math.Inf(-1)}
	return s.Run(d.admit(nil, math.Inf(-1), ends[0], ends[1], ends[0]))
}

type diagonals struct{ *bound.Samples }

// diagonal is the box with the corners a and b, and where along them to cut it.
type diagonal struct {
	a, b  outer.Point
	share float64
}

// admit bounds the box from a to b by those two points and by z, which lies in it.
func (d diagonals) admit(cells []bound.Cell[diagonal], floor float64, a, b, z outer.Point) []bound.Cell[diagonal] {
	for _, p := range [...]outer.Point{a, b, z} {
		radius := reach(p.X, a.X, b.X)
		if d.Excludes(p, radius) {
			return cells
		}
		floor = max(floor, d.Value(p)-d.Constant*radius)
	}
	d.Compare(a, b)
	// The limits keep both children from being empty.
	share := min(max(0.5+(d.Value(a)-d.Value(b))/(2*d.Constant*floats.Distance(a.X, b.X, 2)), 0.1), 0.9)
	return append(cells, bound.Cell[diagonal]{Part: diagonal{a, b, share}, Bound: floor})
}

func (diagonals) Trials(box diagonal) [][]float64 {
	a, b := box.a.X, box.b.X
	i, z := longest(a, b), along(a, b, box.share)
	if !(a[i] < z[i] && z[i] < b[i]) {
		return nil
	}
	return [][]float64{z, with(b, i, z[i]), with(a, i, z[i])}
}

func (d diagonals) Split(cell bound.Cell[diagonal], trials []outer.Point) []bound.Cell[diagonal] {
	cells := d.admit(nil, cell.Bound, cell.Part.a, trials[1], trials[0])
	return d.admit(cells, cell.Bound, trials[2], cell.Part.b, trials[0])
}

// reach is the distance from x to the farthest corner of a box.
func reach(x, lower, upper []float64) (distance float64) {
	for i, v := range x {
		distance = math.Hypot(distance, max(v-lower[i], upper[i]-v))
	}
	return distance
}

func longest(lower, upper []float64) (axis int) {
	for i := range lower {
		if upper[i]-lower[i] > (upper[axis]-lower[axis])*(1+1e-9) { // rounding must not break a tie
			axis = i
		}
	}
	return axis
}

func along(a, b []float64, share float64) []float64 {
	x := make([]float64, len(a))
	for i := range x {
		x[i] = a[i] + share*(b[i]-a[i])
	}
	return x
}

func with(x []float64, i int, v float64) []float64 {
	x = slices.Clone(x)
	x[i] = v
	return x
}
