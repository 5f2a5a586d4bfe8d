package bound

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

// Samples holds evaluated points against the constants that the user gave. A
// point without a value disproves them too, since they speak of the whole box.
// The search then goes on, but certifies nothing.
type Samples struct {
	Gate         *outer.Gate
	Lower, Upper []float64
	// Constant is the Lipschitz constant of the objective, or 0 if the method has
	// none. Constraints has one for each constraint, or is empty.
	Constant    float64
	Constraints []float64

	reviewed  int // how much of the history
	disproved bool
}

// Begin checks what the methods share, and evaluates nothing.
func Begin(g *outer.Gate, method string, tolerance float64) (*Samples, error) {
	switch {
	case !(tolerance >= 0 && tolerance <= math.MaxFloat64):
		return nil, fmt.Errorf("the Tolerance is %g, but must be finite and not negative", tolerance)
	case g.Stepped():
		return nil, fmt.Errorf("%s cannot honour a variable's step; direct search can", method)
	}
	lower, upper, err := g.Box()
	return &Samples{Gate: g, Lower: lower, Upper: upper}, err
}

// Assume checks and takes the Lipschitz constants.
func (s *Samples) Assume(constant float64, constraints []float64) error {
	if err := Positive("Lipschitz Constant", constant); err != nil {
		return err
	}
	switch count := s.Gate.Constraints(); {
	case count > 0 && len(constraints) == 0:
		return fmt.Errorf("without a Lipschitz constant for each, the method %w", outer.ErrConstrained)
	case len(constraints) != count:
		return fmt.Errorf("there are %d ConstraintConstants for %d constraints", len(constraints), count)
	}
	for _, c := range constraints {
		if err := Positive("Lipschitz constant of a constraint", c); err != nil {
			return err
		}
	}
	s.Constant, s.Constraints = constant, constraints
	return nil
}

// Positive checks a constant that has no default.
func Positive(name string, v float64) error {
	if !(v > 0 && v <= math.MaxFloat64) {
		return fmt.Errorf("the %s is %g, but must be positive and finite; the method direct needs none", name, v)
	}
	return nil
}

// Value is that of a point or, if it has none, the best so far: one failure must
// not rule out its neighbourhood.
func (s *Samples) Value(p outer.Point) float64 {
	for _, q := range [...]outer.Point{p, s.Gate.Best()} {
		if hasValue(q) {
			return q.Value
		}
	}
	return 0
}

func hasValue(p outer.Point) bool {
	return !math.IsInf(p.Value, 1)
}

// Excludes reports whether a constraint is violated everywhere within a distance of p.
func (s *Samples) Excludes(p outer.Point, distance float64) bool {
	for j := 0; j < len(s.Constraints) && p.Err == nil; j++ {
		if p.Constraints[j] > s.Constraints[j]*distance {
			return true
		}
	}
	return false
}

// Compare holds two points against the Lipschitz constants.
func (s *Samples) Compare(p, q outer.Point) {
	if s.Constant == 0 || s.disproved || p.Err != nil || q.Err != nil {
		return
	}
	distance := floats.Distance(p.X, q.X, 2)
	check := func(what string, a, b, constant float64) {
		if rise := math.Abs(a - b); Exceeds(rise, constant*distance, max(math.Abs(a), math.Abs(b))) {
			s.Disprove(fmt.Sprintf("the Lipschitz constant %g of %s is too small: the slope from %.6g to %.6g is %.4g",
				constant, what, p.X, q.X, rise/distance))
		}
	}
	check("the objective", p.Value, q.Value, s.Constant)
	for j, constant := range s.Constraints {
		check("a constraint", p.Constraints[j], q.Constraints[j], constant)
	}
}

// Exceeds reports whether a is above a limit by more than the rounding in values of the given size.
func Exceeds(a, limit, size float64) bool { return a > limit*(1+1e-9)+1e-13*size }

// Disprove withdraws the bound for good, and gives the first reason.
func (s *Samples) Disprove(reason string) {
	if !s.disproved {
		s.Gate.Warn(reason + "; no lower bound is certified")
	}
	s.disproved = true
}

// review looks at the points that are new in the history.
func (s *Samples) review() {
	for history := s.Gate.History(); s.reviewed < len(history); s.reviewed++ {
		p := history[s.reviewed]
		if !hasValue(p) {
			s.Disprove(fmt.Sprintf("the function has no value at %.6g, so no constant holds on the whole box", p.X))
			continue
		}
		s.Compare(p, s.Gate.Best())
		s.Compare(p, history[max(0, s.reviewed-1)])
	}
}
