// Package lipschitz finds a global minimum within a box, and a lower bound on
// it, from a known limit on the function's slope or curvature.
//
// Choose it for a black box of very few variables: the work grows as the
// constant over the tolerance, to the power of the variables. The bound is in
// [outer.Result.LowerBound] however the run ends. It is only as good as the
// constant; if the samples disprove that, a warning takes its place.
package lipschitz

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/bound"
)

// Piyavskii is the method of Piyavskii and Shubert, which bounds a function of
// one variable by a saw-tooth. [Centres] is its form for several variables.
type Piyavskii struct {
	// Constant limits the size of the slope. It is required.
	Constant float64
	// Tolerance is the gap between the best value and the bound at which the run
	// ends. The default is 0.01.
	Tolerance float64
}

// Run implements [outer.Method].
func (m Piyavskii) Run(_ context.Context, g *outer.Gate) error {
	l, err := newLine(g, "the saw-tooth of Piyavskii", m.Tolerance)
	if err != nil {
		return err
	}
	if err := l.Assume(m.Constant, nil); err != nil {
		return err
	}
	l.lowest = func(width, fa, fb float64) (share, value float64) {
		return 0.5 + (fa-fb)/(2*m.Constant*width), fa/2 + fb/2 - m.Constant*width/2
	}
	l.check = func(a, x, b outer.Point) { l.Compare(a, x); l.Compare(x, b) }
	return l.run(m.Tolerance)
}

// Brent bounds a function of one variable by parabolas. Where it applies, it
// needs far fewer evaluations than [Piyavskii].
type Brent struct {
	// Curvature limits the size of the second derivative. It is required.
	Curvature float64
	// Tolerance is as for [Piyavskii].
	Tolerance float64
}

// Run implements [outer.Method].
func (m Brent) Run(_ context.Context, g *outer.Gate) error {
	l, err := newLine(g, "the method of Brent", m.Tolerance)
	if err != nil {
		return err
	}
	if err := bound.Positive("Curvature", m.Curvature); err != nil {
		return err
	}
	l.lowest = func(width, fa, fb float64) (share, value float64) {
		sag := m.Curvature * width * width
		share = min(max(0.5+(fa-fb)/sag, 0), 1)
		return share, fa + (fb-fa)*share - sag/2*share*(1-share)
	}
	l.check = func(a, x, b outer.Point) {
		left, right := x.X[l.axis]-a.X[l.axis], b.X[l.axis]-x.X[l.axis]
		gap := math.Abs(x.Value - (a.Value*right+b.Value*left)/(left+right))
		if bound.Exceeds(gap, m.Curvature*left*right/2, max(math.Abs(a.Value), math.Abs(b.Value))) {
			l.Disprove(fmt.Sprintf("the curvature %g is too small: near %.6g it is at least %.4g", m.Curvature, x.X, 2*gap/(left*right)))
		}
	}
	return l.run(m.Tolerance)
}

// line splits the range of the one free variable into segments.
type line struct {
	*bound.Samples
	axis int
	// lowest says at what share of a segment its bound is least, and gives that bound.
	lowest func(width, fa, fb float64) (share, value float64)
	// check holds three neighbouring points against the constant.
	check func(a, x, b outer.Point)
}

type segment struct {
	a, b  outer.Point
	share float64
}

func newLine(g *outer.Gate, method string, tolerance float64) (*line, error) {
	samples, err := bound.Begin(g, method, tolerance)
	switch {
	case err != nil:
		return nil, err
	case g.Dim() > 1:
		return nil, fmt.Errorf("%s takes one variable, not %d; the multidimensional Piyavskii method takes more", method, g.Dim())
	case g.Constraints() > 0:
		return nil, fmt.Errorf("%s %w", method, outer.ErrConstrained)
	}
	return &line{Samples: samples, axis: longest(samples.Lower, samples.Upper)}, nil
}

func (l *line) run(tolerance float64) error {
	ends, err := l.Gate.EvaluateAll([][]float64{l.Lower, l.Upper})
	if err != nil {
		return err
	}
	s := bound.Search[segment]{Samples: l.Samples, Splitter: l, Tolerance: tolerance, Floor: math.Inf(-1)}
	return s.Run([]bound.Cell[segment]{l.between(ends[0], ends[1])})
}

func (l *line) between(a, b outer.Point) bound.Cell[segment] {
	width := b.X[l.axis] - a.X[l.axis]
	if width == 0 {
		return bound.Cell[segment]{Part: segment{a, b, 0}, Bound: l.Value(a)}
	}
	share, value := l.lowest(width, l.Value(a), l.Value(b))
	if !(share > 0 && share < 1) {
		share = 0.5
	}
	return bound.Cell[segment]{Part: segment{a, b, share}, Bound: value}
}

func (l *line) Trials(s segment) [][]float64 {
	a, b, x := s.a.X[l.axis], s.b.X[l.axis], slices.Clone(s.a.X)
	if x[l.axis] = a + s.share*(b-a); !(a < x[l.axis] && x[l.axis] < b) {
		return nil
	}
	return [][]float64{x}
}

func (l *line) Split(cell bound.Cell[segment], trials []outer.Point) []bound.Cell[segment] {
	a, x, b := cell.Part.a, trials[0], cell.Part.b
	halves := []bound.Cell[segment]{l.between(a, x), l.between(x, b)}
	l.check(a, x, b)
	return halves
}
