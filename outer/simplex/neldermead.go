// Package simplex has the Nelder-Mead method.
//
// Choose it for a continuous function of up to about ten variables, smooth or
// with mild kinks, when a good point matters more than a guarantee. It honours
// bounds, but neither constraints nor stepped variables. Package uobyqa needs
// fewer evaluations on a smooth function, and [outer.DirectSearch] is safer on
// one that jumps.
package simplex

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

var _ outer.Method = NelderMead{}

// NelderMead is the simplex method of Nelder and Mead, with the classical
// coefficients 1, 2, 1/2 and 1/2.
//
// A simplex can go flat, above all against a bound, and then closes on a point
// that is no minimum. So the method ends with a probe along each axis, and
// starts again if that finds a better point.
//
// Steps are in units of [outer.Variable.Scale]. The zero value works: its first
// simplex is the start and a step from it along each axis.
type NelderMead struct {
	// Vertices, if given, are the first simplex: one more point than there are
	// variables that are not fixed. Each holds every variable, in its own units.
	// The start is still evaluated first, but need not be among them.
	Vertices [][]float64
	// LatinHypercube makes the first simplex from the start and a Latin
	// hypercube sample of the box that reaches FirstStep to each side of it.
	LatinHypercube bool

	// FirstStep is the size of the first simplex. The default is 1.
	FirstStep float64
	// LeastStep ends the descent when every vertex is this near to the best in
	// each variable. The default is 1e-8 times FirstStep.
	LeastStep float64
}

const (
	// Trial points lie on the line from the worst vertex through the centroid of
	// the others, these multiples of that distance beyond the centroid.
	reflection, expansion, outsideContraction, insideContraction = 1, 2, 0.5, -0.5

	// greatestGrowth limits the simplex, so that a function with no lower bound
	// spends the budget rather than "converge" at the edge of the floats.
	greatestGrowth = 1 << 40
	// probeLength, in least steps, is enough to leave the basin of a true minimum's
	// rounding errors, so that the probe seldom starts a descent in vain.
	probeLength = 1 << 10
	// patience limits the iterations in a row that meet only known points. They
	// cost no budget, and a simplex as small as the spacing of the floats can cycle.
	patience = 50
)

// Run implements [outer.Method].
func (m NelderMead) Run(_ context.Context, g *outer.Gate) error {
	first, least, err := prepare.Steps(m.FirstStep, m.LeastStep)
	if err := cmp.Or(err, prepare.Refuse(g, "Nelder-Mead"), m.checkVertices(g)); err != nil {
		return err
	}
	if g.Dim() == 0 {
		return nil
	}
	if _, err := g.EvaluateAll(m.Vertices); err != nil {
		return err
	}
	if found, err := prepare.Foothold(g, first, outer.Point.Feasible); !found {
		return err
	}

	s := simplex{gate: g, leastSize: least, greatestSize: greatestGrowth * first}
	probe := min(probeLength*least, first)
	for xs := m.firstSimplex(g, first); ; xs = alongAxes(g, g.Best().X, probe) {
		if err := s.descend(xs); err != nil {
			return err
		}
		x := g.Best().X
		if _, err := g.EvaluateAll(append(alongAxes(g, x, probe), alongAxes(g, x, -probe)...)); err != nil {
			return err
		}
		if g.Best().Value >= s.vertices[0].Value {
			return nil
		}
	}
}

// simplex is the state of one run. Its vertices are the points that the gate
// really evaluated, after any projection. A failed one has the value +Inf.
type simplex struct {
	gate                    *outer.Gate
	vertices                []outer.Point // best first
	leastSize, greatestSize float64
}

// descend iterates from the given vertices until the simplex has closed.
func (s *simplex) descend(xs [][]float64) (err error) {
	if s.vertices, err = s.gate.EvaluateAll(xs); err != nil {
		return err
	}
	for idle := 0; ; idle++ {
		// A stable sort ranks a new vertex behind older ones of equal value.
		slices.SortStableFunc(s.vertices, func(p, q outer.Point) int { return cmp.Compare(p.Value, q.Value) })
		centroid, worst, size := s.measure()
		if size <= s.leastSize || idle > patience {
			return nil
		}
		evaluations := len(s.gate.History())
		if err := s.iterate(centroid, worst, size); err != nil {
			return err
		}
		if len(s.gate.History()) > evaluations {
			idle = 0
		}
	}
}

// iterate replaces the worst vertex or, failing that, shrinks the simplex.
func (s *simplex) iterate(centroid, worst []float64, size float64) error {
	v, n := s.vertices, len(s.vertices)-1
	try := func(coefficient float64) (outer.Point, error) {
		d := floats.SubTo(make([]float64, n), centroid, worst)
		floats.AddScaledTo(d, centroid, coefficient, d)
		return s.gate.Evaluate(prepare.Moved(s.gate, v[0].X, d))
	}

	next, err := try(reflection)
	if err != nil {
		return err
	}
	switch reflected := next; {
	case reflected.Value < v[0].Value && size < s.greatestSize:
		if next, err = try(expansion); next.Value >= reflected.Value {
			next = reflected
		}
	case reflected.Value < v[n-1].Value:
	case reflected.Value < v[n].Value:
		if next, err = try(outsideContraction); err == nil && next.Value > reflected.Value {
			return s.shrink()
		}
	default:
		if next, err = try(insideContraction); err == nil && next.Value >= v[n].Value {
			return s.shrink()
		}
	}
	v[n] = next
	return err
}

// shrink moves every vertex halfway to the best.
func (s *simplex) shrink() (err error) {
	best, d := s.vertices[0].X, make([]float64, s.gate.Dim())
	xs := make([][]float64, len(s.vertices))
	for i, v := range s.vertices {
		s.gate.Offset(d, best, v.X)
		floats.Scale(0.5, d)
		xs[i] = prepare.Moved(s.gate, best, d)
	}
	s.vertices, err = s.gate.EvaluateAll(xs)
	return err
}

// measure returns, as offsets from the best vertex, the centroid of all but the
// worst and the worst itself, and the greatest component of any vertex's offset.
func (s *simplex) measure() (centroid, worst []float64, size float64) {
	n := s.gate.Dim()
	centroid, d := make([]float64, n), make([]float64, n)
	for _, v := range s.vertices[1:] {
		floats.AddScaled(centroid, 1/float64(n), d) // one vertex behind, which leaves out the worst
		s.gate.Offset(d, s.vertices[0].X, v.X)
		size = max(size, floats.Max(d), -floats.Min(d))
	}
	return centroid, d, size
}
