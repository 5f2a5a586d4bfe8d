package outer

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// isLocalMinimum polls around a point, and reports whether the function and the
// constraints are quadratic there, with no gain above least to be had. Of an
// infeasible point it asks the same about the violation.
// The models are made afresh by differences: those of a search say little of the
// directions that it did not take. The gate keeps any error.
func isLocalMinimum(g *Gate, at Point, least float64) bool {
	const mostVariables = 40 // the poll has n (n + 3) / 2 points
	stepped := func(i int) bool { return g.space.axes[i].discrete() }
	if g.Dim() > mostVariables || slices.ContainsFunc(g.space.free, stepped) {
		return false
	}
	// The wider polls are for a program that prints few digits, and the narrower
	// for a function that bends within a small part of its variables' scales.
	for _, width := range []float64{1e-4, 1e-2, 1e-1, 1e-6} {
		if s := newStencil(g, at, width); s != nil && s.smoothOnLine() {
			return s.fit() && s.offersNothing(least+2*resolution(s.checks...))
		}
	}
	return false
}

// stencil is a poll that determines quadratic models. Its offsets are in units of
// its width, from a centre that is moved off the bounds to leave room on all sides.
type stencil struct {
	g          *Gate
	at, centre Point
	width      float64
	infeasible bool
	// checks are points that the models are not fitted to, but must predict.
	checks []Point
	// models holds that of the function, then those of the constraints.
	models []quadratic.Model
}

// newStencil returns nil if there is no room between the bounds or the floats, or
// no value at the centre.
func newStencil(g *Gate, at Point, width float64) *stencil {
	n := g.Dim()
	lower, upper, shift := make([]float64, n), make([]float64, n), make([]float64, n)
	g.Bounds(lower, upper, at.X)
	for j := range shift {
		i := g.space.free[j]
		if upper[j]-lower[j] < 2*width || width*g.space.axes[i].scale < 1e-12*math.Abs(at.X[i]) {
			return nil
		}
		shift[j] = min(max(0, lower[j]/width+1), upper[j]/width-1)
	}
	s := &stencil{g: g, centre: at, width: width, infeasible: !at.Feasible()}
	s.at = s.view(at)
	points := s.poll(shift)
	if points == nil {
		return nil
	}
	s.centre = points[0]
	return s
}

// poll returns nil unless all the points have values.
func (s *stencil) poll(offsets ...[]float64) []Point {
	scaled := make([][]float64, len(offsets))
	for i, d := range offsets {
		scaled[i] = scaledBy(s.width, d)
	}
	points, err := searchOffsets(s.g, s.centre.X, scaled...)
	for i, p := range points {
		points[i] = s.view(p)
	}
	if err != nil || slices.ContainsFunc(points, func(p Point) bool { return !modelled(p) }) {
		return nil
	}
	return points
}

// view returns a point with the outputs that are modelled.
func (s *stencil) view(p Point) Point {
	if s.infeasible {
		p.Value, p.Constraints = p.Violation, nil
	}
	return p
}

func scaledBy(factor float64, d []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(d)), factor, d)
}

func (s *stencil) rise(p Point, output int) float64 {
	return p.output(output) - s.centre.output(output)
}

func (s *stencil) offset(p Point) []float64 {
	d := make([]float64, s.g.Dim())
	s.g.Offset(d, s.centre.X, p.X)
	return scaledBy(1/s.width, d)
}

// explained reports whether a model of an output, with terms of the given sizes,
// may miss by so much. A kink or noise misses by a fifth of the bend or more. A
// constraint that is far from binding needs no good model.
func (s *stencil) explained(output int, miss, slope, bend float64) bool {
	value := s.centre.output(output)
	return math.Abs(miss) <= 1e-3*slope+0.02*bend+1e-15*math.Abs(value) ||
		output > 0 && value+10*(slope+bend+math.Abs(miss)) < 0
}

// smoothOnLine spends three points to find out whether the whole poll is worth
// its cost. A function that is level is on a plateau, of which models say nothing.
func (s *stencil) smoothOnLine() bool {
	const part = 0.4
	d := make([]float64, s.g.Dim())
	sampling.Sphere(d, s.g.rng)
	line := s.poll(d, scaledBy(-1, d), scaledBy(part, d))
	if line == nil || slices.ContainsFunc(line, func(p Point) bool { return s.rise(p, 0) == 0 }) {
		return false
	}
	s.checks = append([]Point{s.at}, line...)
	for i := range 1 + len(s.at.Constraints) {
		forth, back := s.rise(line[0], i), s.rise(line[1], i)
		slope, bend := (forth-back)/2, (forth+back)/2
		if !s.explained(i, s.rise(line[2], i)-part*(slope+part*bend), math.Abs(slope), math.Abs(bend)) {
			return false
		}
	}
	return true
}

// fit polls both ways along each axis and between each pair of axes, and
// reports whether the models through those points predict the others.
func (s *stencil) fit() bool {
	n := s.g.Dim()
	axes := s.g.alongAxes(1)
	offsets := slices.Concat(axes, s.g.alongAxes(-1))
	for j := range n {
		for k := range j {
			offsets = append(offsets, floats.AddTo(make([]float64, n), axes[j], axes[k]))
		}
	}
	points := s.poll(offsets...)
	if points == nil {
		return false
	}
	for i := range 1 + len(s.at.Constraints) {
		m, pairs := quadratic.NewModel(n), points[2*n:]
		m.Value = s.centre.output(i)
		for j := range n {
			forth, back := s.rise(points[j], i), s.rise(points[n+j], i)
			m.Gradient[j], m.Hessian[j*n+j] = (forth-back)/2, forth+back
			for k := range j {
				mixed := s.rise(pairs[k], i) - forth - s.rise(points[k], i)
				m.Hessian[j*n+k], m.Hessian[k*n+j] = mixed, mixed
			}
			pairs = pairs[j:]
		}
		bend := floats.Norm(m.Hessian, math.Inf(1)) / 2
		for _, p := range s.checks {
			if !s.explained(i, p.output(i)-m.At(s.offset(p)), floats.Norm(m.Gradient, 2), bend) {
				return false
			}
		}
		s.models = append(s.models, m)
	}
	return true
}

// resolution is the unit of the last decimal digit of some values. A
// program that prints six digits cannot show a gain in the seventh.
func resolution(points ...Point) float64 {
	unit := math.Inf(1)
	for _, p := range points {
		digits, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(p.Value), 'e', -1, 64), "e")
		place, _ := strconv.Atoi(exponent) // the value is finite
		unit = min(unit, math.Pow10(place-max(0, len(digits)-2)))
	}
	return unit
}

// offersNothing reports whether the best step of the models is next to none, or
// gains no more than least. A short step is found again in a smaller ball, where
// it is more accurate. The step is tried, to polish the point or to go on from.
func (s *stencil) offersNothing(least float64) bool {
	const shortest = 1e-8
	// A slope that leaves the ball may go on for a good part of the way so far.
	way := max(1, s.g.distance(s.g.history[0].X, s.at.X))
	for radius := min(0.1, 1000*s.width); ; radius /= 30 {
		step, gain := s.step(radius)
		if step == nil {
			return false
		}
		length := floats.Norm(step, 2)
		if length > radius/2 {
			gain *= way / radius / 10
		}
		slight := math.Abs(gain) <= least
		if !slight && length < radius/100 && radius > shortest {
			continue
		}
		if _, err := searchOffsets(s.g, s.at.X, step); err != nil || s.g.best.Feasible() != s.at.Feasible() {
			return false
		}
		return length <= shortest || slight && s.at.Value-s.view(s.g.best).Value <= least
	}
}

// step minimizes the models within a radius of the point, in scaled units.
func (s *stencil) step(radius float64) (step []float64, gain float64) {
	n, from, unit := s.g.Dim(), s.offset(s.at), radius/s.width
	models := make([]quadratic.Model, len(s.models))
	for i, m := range s.models {
		slope := quadratic.Apply(make([]float64, n), m.Hessian, from)
		floats.Add(slope, m.Gradient)
		models[i] = quadratic.Model{Value: s.at.output(i), Gradient: scaledBy(unit, slope), Hessian: scaledBy(unit*unit, m.Hessian)}
	}
	objective, limits := &models[0], models[1:]
	objective.Value = 0
	lower, upper, flat := make([]float64, n), make([]float64, n), make([]float64, n*n)
	s.g.Bounds(lower, upper, s.at.X)
	for j, axis := range s.g.alongAxes(radius) {
		if upper[j] < radius {
			limits = append(limits, quadratic.Model{Value: -upper[j], Gradient: axis, Hessian: flat})
		}
		if -lower[j] < radius {
			limits = append(limits, quadratic.Model{Value: lower[j], Gradient: scaledBy(-1, axis), Hessian: flat})
		}
	}
	step = quadratic.Step(objective)
	if step != nil && slices.ContainsFunc(limits, func(m quadratic.Model) bool { return m.At(step) > 0 }) {
		step, _ = quadratic.ConstrainedStep(objective, limits)
	}
	if step == nil {
		return nil, 0
	}
	return scaledBy(radius, step), -objective.At(step)
}
