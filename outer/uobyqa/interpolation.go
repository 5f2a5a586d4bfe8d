package uobyqa

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

// interpolationSet is (n+1)(n+2)/2 points with usable values, and the quadratic
// model through them. The best point is the origin of offsets and polynomials.
type interpolationSet struct {
	gate     *outer.Gate
	points   []outer.Point
	best     int
	offsets  [][]float64
	lagrange lagrangeBasis
	model    quadratic
}

// trial is an evaluated point as the set sees it.
type trial struct {
	outer.Point
	offset, lagrange []float64
	// change is the rise in value from the best point, and predicted the model's.
	change, predicted float64
}

// firstSet evaluates Powell's pattern around the best point so far: two points
// on each axis, and one in each plane of two axes, on the downhill side.
func firstSet(g *outer.Gate, rho float64) (*interpolationSet, error) {
	n, centre := g.Dim(), g.Best()
	s := &interpolationSet{gate: g, points: []outer.Point{centre}, offsets: [][]float64{make([]float64, n)}, model: newQuadratic(n)}

	axes := make([][]float64, n)
	for j := range axes {
		axes[j] = make([]float64, n)
		axes[j][j] = rho
	}
	if err := s.extend(axes); err != nil {
		return nil, err
	}

	downhill := make([]float64, n)
	for j := range axes {
		step := s.offsets[1+j][j]
		if s.points[1+j].Value < centre.Value {
			downhill[j], axes[j][j] = step, 2*step
		} else {
			downhill[j], axes[j][j] = -step, -step
		}
	}
	if err := s.extend(axes); err != nil {
		return nil, err
	}

	var planes [][]float64
	for q := range n {
		for p := range q {
			d := make([]float64, n)
			d[p], d[q] = downhill[p], downhill[q]
			planes = append(planes, d)
		}
	}
	if err := s.extend(planes); err != nil {
		return nil, err
	}

	var poised bool
	if s.lagrange, poised = newLagrangeBasis(s.offsets, rho); !poised {
		return nil, errNoModel
	}
	for i, p := range s.points {
		if p.Value < s.points[s.best].Value {
			s.best = i
		}
	}
	s.recentre()
	return s, nil
}

// extend adds the points at the given offsets from the first, which the workers
// can share, or a substitute for each that has no usable value.
func (s *interpolationSet) extend(offsets [][]float64) error {
	g, centre := s.gate, s.points[0].X
	xs := make([][]float64, len(offsets))
	for i, d := range offsets {
		xs[i] = prepare.Moved(g, centre, d)
	}
	points, err := g.EvaluateAll(xs)
	if err != nil {
		return err
	}
	for i, p := range points {
		d := offsets[i]
		for attempt := 0; !reached(g, centre, d, p) || s.holds(p); attempt++ {
			if attempt == 48 {
				return errNoModel
			}
			d = substitute(offsets[i], attempt)
			if p, err = g.Evaluate(prepare.Moved(g, centre, d)); err != nil {
				return err
			}
		}
		made := make([]float64, len(d))
		g.Offset(made, centre, p.X)
		s.points, s.offsets = append(s.points, p), append(s.offsets, made)
	}
	return nil
}

// substitute goes through the four choices of sign for the one or two components
// of d that are not zero, at ever shorter lengths. Any of them keeps the pattern poised.
func substitute(d []float64, attempt int) []float64 {
	other := floats.ScaleTo(make([]float64, len(d)), math.Ldexp(1, -attempt/4), d)
	signs := 3 - attempt%4
	for j, v := range other {
		if v != 0 {
			other[j] *= float64(1 - 2*(signs&1))
			signs >>= 1
		}
	}
	return other
}

// holds reports whether p is in the set, but for rounding.
func (s *interpolationSet) holds(p outer.Point) bool {
	d := make([]float64, s.gate.Dim())
	s.gate.Offset(d, s.points[s.best].X, p.X)
	near := floats.Norm(d, 2) / 8
	for _, other := range s.offsets {
		if floats.Distance(d, other, 2) <= near {
			return true
		}
	}
	return false
}

func (s *interpolationSet) newTrial(p outer.Point) trial {
	best, d := s.points[s.best], make([]float64, s.gate.Dim())
	s.gate.Offset(d, best.X, p.X)
	return trial{Point: p, offset: d, lagrange: s.lagrange.at(d, s.best), change: p.Value - best.Value, predicted: s.model.at(d)}
}

// replace puts a trial in the place of point i, which may be the best point only
// if the trial is better.
func (s *interpolationSet) replace(i int, t trial) {
	s.lagrange.exchange(i, t.lagrange)
	s.points[i], s.offsets[i] = t.Point, t.offset
	if t.change < 0 {
		s.best = i
		s.recentre()
	} else {
		s.fit()
	}
}

// recentre moves the origin to the best point.
func (s *interpolationSet) recentre() {
	for _, l := range s.lagrange {
		l.shift(s.offsets[s.best])
	}
	for i, p := range s.points {
		s.gate.Offset(s.offsets[i], s.points[s.best].X, p.X)
	}
	s.fit()
}

// fit sums the model afresh. Powell's update of it is no cheaper than that of the
// basis, and would keep the rounding errors of a vast value after its point left.
func (s *interpolationSet) fit() {
	clear(s.model.coefficients)
	for i, l := range s.lagrange {
		floats.AddScaled(s.model.coefficients, s.points[i].Value-s.points[s.best].Value, l.coefficients)
	}
}
