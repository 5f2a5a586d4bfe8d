// Package alienor turns a problem in several variables into one in a single
// variable, along a curve that passes close to every point of the box, and
// solves that by Piyavskii's saw-tooth (Guettal, doctoral thesis, Sétif, 2014).
//
// It is here for study and comparison: package lipschitz proves the same bound
// with far fewer evaluations. A place on the curve is a 128-bit integer, since a
// float64 cannot tell its turns apart beyond a few variables.
package alienor

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"lukechampine.com/uint128"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/bound"
)

// Method is Alienor-Piyavskii. [outer.Result.LowerBound] holds however the run
// ends, unless the samples disprove a constant.
type Method struct {
	// Curve is the curve to follow. The default is [Cosine].
	Curve Curve
	// Constant limits the Euclidean norm of the gradient. It is required.
	Constant float64
	// ConstraintConstants does so for each constraint. It is required if there are
	// any, unless the curve is [Nested] and keeps them.
	ConstraintConstants []float64
	// Tolerance is the gap between the best value and the bound at which the run
	// ends. Half of it is spent on the distance to the curve. The default is 0.01.
	Tolerance float64
}

// Run implements [outer.Method].
func (m Method) Run(_ context.Context, g *outer.Gate) error {
	w, err := m.newWalk(g)
	if err != nil {
		return err
	}
	ends, err := g.EvaluateAll([][]float64{w.at(uint128.Zero), w.at(end)})
	if err != nil {
		return err
	}
	s := bound.Search[arc]{
		Samples: w.Samples, Splitter: w, Tolerance: m.Tolerance,
		Floor: w.Value(ends[0]) - m.Constant*floats.Distance(w.Lower, w.Upper, 2),
	}
	return s.Run(w.admit(nil, stop{uint128.Zero, ends[0]}, stop{end, ends[1]}))
}

// walk splits the curve into arcs.
type walk struct {
	*bound.Samples
	path
	density float64 // how near the curve comes to every point
}

type stop struct {
	place uint128.Uint128
	outer.Point
}

type arc struct {
	from, cut, to uint128.Uint128
	a, b          *outer.Point
}

func (m Method) newWalk(g *outer.Gate) (*walk, error) {
	samples, err := bound.Begin(g, "the Alienor method", m.Tolerance)
	if err != nil {
		return nil, err
	}
	if _, nested := m.Curve.(Nested); nested && len(m.ConstraintConstants) == 0 {
		samples.Constant, err = m.Constant, bound.Positive("Lipschitz Constant", m.Constant)
	} else {
		err = samples.Assume(m.Constant, m.ConstraintConstants)
	}
	if err != nil {
		return nil, err
	}
	w := &walk{Samples: samples, density: cmp.Or(m.Tolerance, bound.DefaultTolerance) / (2 * m.Constant)}
	if m.Curve == nil {
		m.Curve = Cosine{}
	}
	if w.path, err = m.Curve.lay(g, w.Lower, w.Upper, w.density); err != nil {
		return nil, err
	}
	if bits := math.Ceil(math.Log2(4*w.length/w.density)) + 1; !(bits <= 128) {
		return nil, fmt.Errorf("a place on the curve would need %g bits, and there are 128; raise the tolerance, or choose another method such as piyavskii", bits)
	}
	return w, nil
}

// admit bounds the function at all points near the arc between two stops.
func (w *walk) admit(cells []bound.Cell[arc], a, b stop) []bound.Cell[arc] {
	span := b.place.Sub(a.place)
	length, fa, fb := w.length*share(span), w.Value(a.Point), w.Value(b.Point)
	if w.Excludes(a.Point, length+w.density) || w.Excludes(b.Point, length+w.density) {
		return cells
	}
	part := arc{from: a.place, cut: a.place, to: b.place, a: &a.Point, b: &b.Point}
	if length > w.density/4 { // a shorter arc has nothing more to tell
		// The shift is added to the exact middle, or it would be lost in a long arc.
		part.cut = a.place.Add(span.Rsh(1))
		shift := place(min(math.Abs(fa/2-fb/2)/(w.Constant*w.length), 0.49*share(span)))
		if fa > fb {
			part.cut = part.cut.Add(shift)
		} else {
			part.cut = part.cut.Sub(shift)
		}
	}
	return append(cells, bound.Cell[arc]{Part: part, Bound: fa/2 + fb/2 - w.Constant*(length/2+w.density)})
}

func (w *walk) Trials(part arc) [][]float64 {
	if part.cut == part.from {
		return nil
	}
	return [][]float64{w.at(part.cut)}
}

func (w *walk) Split(cell bound.Cell[arc], trials []outer.Point) []bound.Cell[arc] {
	part := cell.Part
	a, x, b := stop{part.from, *part.a}, stop{part.cut, trials[0]}, stop{part.to, *part.b}
	w.Compare(a.Point, x.Point)
	w.Compare(x.Point, b.Point)
	return w.admit(w.admit(nil, a, x), x, b)
}
