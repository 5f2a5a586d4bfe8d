package interval

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

var errInclusion = errors.New("the inclusion does not match the problem")

// branch evaluates the middle of a cell, and queues its halves.
func (s *search) branch(c *cell) error {
	x, _ := corners(middle(c.box))
	p, err := s.gate.Evaluate(x)
	if err != nil {
		return err
	}
	if err := c.centre.verify(p); err != nil {
		return err
	}
	if c.axis < 0 {
		s.residue = min(s.residue, c.bound)
		// The minimum may be at an end, on the good side of a jump.
		lower, upper := corners(c.box)
		_, err := s.gate.EvaluateAll([][]float64{lower, upper})
		return err
	}
	left, right := slices.Clone(c.box), slices.Clone(c.box)
	left[c.axis].Hi, right[c.axis].Lo = x[c.axis], x[c.axis]
	if err := s.admit(left, c.bound); err != nil {
		return err
	}
	return s.admit(right, c.bound)
}

// admit queues what is worth searching of a box, on which bound is known to hold.
func (s *search) admit(box []Interval, bound float64) error {
	e, err := s.enclose(box)
	if err != nil {
		return err
	}
	if bound = max(bound, e.Value.Lo); e.infeasible() || bound >= s.incumbent() {
		return nil
	}
	if face := e.downhill(box); !slices.Equal(face, box) {
		return s.admitFace(face, box, bound)
	}
	point := middle(box)
	centre, err := s.enclose(point)
	if err != nil {
		return err
	}
	if !centre.infeasible() && centre.Value.Hi < bound-slack(bound) {
		x, _ := corners(point)
		return fmt.Errorf("%w: at %v the value is at most %g, below the bound %g of a box around it", errInclusion, x, centre.Value.Hi, bound)
	}
	if e.Gradient != nil && centre.Value.Lo <= centre.Value.Hi {
		form := centre.Value
		for i, slope := range e.Gradient {
			form = form.Add(slope.Mul(box[i].Sub(point[i])))
		}
		bound = max(bound, form.Lo)
	}
	if bound < s.incumbent() {
		centre.Gradient = nil
		s.queue.Push(&cell{box, bound, centre, s.axis(box, e)})
	}
	return nil
}

// admitFace queues the face that holds the minimum of a box, unless the
// objective goes on falling beyond it. The gradient on the box cannot tell, as
// the face may lie on a bound, a constraint, a jump or a kink.
func (s *search) admitFace(face, box []Interval, bound float64) error {
	beyond := slices.Clone(face)
	for i, side := range face {
		if side != box[i] {
			beyond[i] = Interval{math.Nextafter(side.Lo, s.domain[i].Lo), math.Nextafter(side.Hi, s.domain[i].Hi)}
		}
	}
	e, err := s.enclose(beyond)
	if err != nil {
		return err
	}
	for i, slope := range e.Gradient {
		if e.feasible() && (slope.Lo > 0 && beyond[i].Lo < face[i].Lo || slope.Hi < 0 && beyond[i].Hi > face[i].Hi) {
			return nil
		}
	}
	// Neighbours share faces, and each needs searching only once.
	key := fmt.Sprintf("%b", face)
	if s.faces[key] {
		return nil
	}
	s.faces[key] = true
	return s.admit(face, bound)
}

// axis chooses the side along which the objective may change most or, where
// that is unknown or a constraint is in doubt, the one split least.
func (s *search) axis(box []Interval, e Enclosure) int {
	bySlope := e.Gradient != nil && e.feasible() &&
		!slices.ContainsFunc(e.Gradient, func(a Interval) bool { return math.IsInf(a.Hi-a.Lo, 0) })
	axis, most := -1, -1.0
	for i, side := range box {
		if m := side.middle(); m == side.Lo || m == side.Hi {
			continue
		}
		merit := (side.Hi - side.Lo) / (s.domain[i].Hi - s.domain[i].Lo)
		if bySlope {
			merit = (side.Hi - side.Lo) * e.Gradient[i].Abs().Hi
		}
		if merit > most {
			axis, most = i, merit
		}
	}
	return axis
}

// enclose calls the inclusion, and returns a checked copy of its answer.
func (s *search) enclose(box []Interval) (Enclosure, error) {
	e, err := s.inclusion(box)
	switch {
	case err != nil:
		return e, fmt.Errorf("the inclusion failed: %w", err)
	case len(e.Gradient) != 0 && len(e.Gradient) != len(box):
		return e, fmt.Errorf("%w: its gradient has %d intervals for %d variables", errInclusion, len(e.Gradient), len(box))
	case (s.gate.Constraints() > 0) != (len(e.Constraints) > 0):
		return e, fmt.Errorf("%w: only one of them has constraints", errInclusion)
	}
	out := Enclosure{Value: e.Value.orAll()}
	for _, c := range e.Constraints {
		out.Constraints = append(out.Constraints, c.orAll())
	}
	if !slices.ContainsFunc(e.Gradient, func(a Interval) bool { return !(a.Lo <= a.Hi) }) {
		out.Gradient = append(out.Gradient, e.Gradient...)
	}
	return out, nil
}

// orAll keeps a NaN from passing for an empty interval.
func (a Interval) orAll() Interval {
	if math.IsNaN(a.Lo) || math.IsNaN(a.Hi) {
		return Interval{math.Inf(-1), math.Inf(1)}
	}
	return a
}

// feasible reports whether the constraints hold on the whole box.
func (e Enclosure) feasible() bool {
	return !slices.ContainsFunc(e.Constraints, func(c Interval) bool { return c.Hi > 0 })
}

// infeasible reports whether no point of the box is feasible.
func (e Enclosure) infeasible() bool {
	return e.Value.Lo > e.Value.Hi ||
		slices.ContainsFunc(e.Constraints, func(c Interval) bool { return c.Lo > min(0, c.Hi) })
}

// downhill is the monotonicity test: it returns the face of the box that holds
// its minimum.
func (e Enclosure) downhill(box []Interval) []Interval {
	if !e.feasible() {
		return box
	}
	face := slices.Clone(box)
	for i, slope := range e.Gradient {
		switch {
		case slope.Lo >= 0:
			face[i].Hi = face[i].Lo
		case slope.Hi <= 0:
			face[i].Lo = face[i].Hi
		}
	}
	return face
}

// verify checks an enclosure against an evaluated point of its box.
func (e Enclosure) verify(p outer.Point) error {
	if p.Err != nil {
		return nil //nolint:nilerr // a failed point has no values to check
	}
	if len(p.Constraints) != len(e.Constraints) {
		return fmt.Errorf("%w: it has %d constraints for %d", errInclusion, len(e.Constraints), len(p.Constraints))
	}
	if e.Value.misses(p.Value) {
		return fmt.Errorf("%w: at %v the value %g is outside its enclosure %v", errInclusion, p.X, p.Value, e.Value)
	}
	for i, c := range e.Constraints {
		if c.misses(p.Constraints[i]) {
			return fmt.Errorf("%w: at %v constraint %d is %g, outside its enclosure %v", errInclusion, p.X, i, p.Constraints[i], c)
		}
	}
	return nil
}

// misses excuses an infinity, which only marks a point as no good.
func (a Interval) misses(v float64) bool {
	return !math.IsInf(v, 0) && (v+slack(v) < a.Lo || v-slack(v) > a.Hi)
}

// slack allows for a function that rounds in another order than its inclusion.
func slack(v float64) float64 { return 1e-10 * (1 + math.Abs(v)) }

// middle returns the box that holds only the middle of a box.
func middle(box []Interval) []Interval {
	point := make([]Interval, len(box))
	for i, side := range box {
		point[i] = Point(side.middle())
	}
	return point
}

func corners(box []Interval) (lower, upper []float64) {
	lower, upper = make([]float64, len(box)), make([]float64, len(box))
	for i, side := range box {
		lower[i], upper[i] = side.Lo, side.Hi
	}
	return lower, upper
}
