package recursion

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
)

// A sweep takes the numbers of a model at their word. But three steps of 0.3333333333 are meant to reach 1, and the audit agrees.
// This file finds the schedules that exist only if such numbers are read as rounded.

// looseness is how many times its usual rounding a loose sweep allows for: 5e-9 of a size.
const looseness = 5e-9 / piecewise.Rounding

// rounded reports whether some number of the model may be off by more than a sweep allows for, and by less than a loose one does.
func (s *store) rounded() bool {
	if s.late() {
		return true
	}
	lists := s.Written.Graph.Numbers()
	for _, x := range s.States {
		lists = append(lists, []float64{x.Initial, x.Final, x.Lower, x.Upper})
	}
	for _, u := range s.Controls {
		lists = append(lists, []float64{u.Lower, u.Upper, u.Before}, u.Values, u.Slew)
	}
	for _, c := range slices.Concat(s.Path, s.Point, s.Integral) {
		lists = append(lists, []float64{c.Lower, c.Upper})
	}
	for _, q := range s.Written.Parameters {
		lists = append(lists, []float64{q.Lower}, q.Values)
	}
	isCut := func(x float64) bool { return !hasDigits(x, 7) && hasDigits(x, 14) }
	return slices.ContainsFunc(append(lists, []float64{s.Written.Last().End}), func(list []float64) bool { return slices.ContainsFunc(list, isCut) })
}

// late reports whether the intervals have lost their last digits to a late start.
func (s *store) late() bool {
	length := s.Grid[len(s.Grid)-1] / float64(len(s.Grid)-1)
	return math.Abs(s.Origin) > 10*length && slices.ContainsFunc(s.Grid, func(t float64) bool { return !hasDigits(t, 7) })
}

// hasDigits reports whether a number needs no more than so many significant decimal digits.
func hasDigits(x float64, digits int) bool {
	_, exponent := math.Frexp(x)
	power := digits - int(math.Floor(float64(exponent)*math.Log10E*math.Ln2))
	scaled := math.Abs(x) * math.Pow10(power)
	if scaled > math.Pow10(digits) {
		scaled /= 10
	}
	return !(math.Abs(scaled-math.Round(scaled)) > 4e-16*scaled)
}

// solveLoosely sweeps with the tolerance of rounded numbers. Its bound counts only with a better answer that has passed the audit.
func (s *solver) solveLoosely(ctx context.Context) error {
	loose := &solver{Problem: s.Problem, Options: s.Options, Outcome: s.Outcome, loose: true}
	if loose.Memory = s.Memory.loosely(); s.Feasible() && s.sizes != nil {
		loose.sizes = s.best.plan.tighten(s.sizes)
	}
	err := loose.solveStores(ctx)
	if a := loose.best; a.Feasible() && !a.judge.late() && a.judge.state >= 0 {
		// An edge that the user has written is exact, so the controls must really earn their score.
		loose.Answer = a.judge.simulated(a.plan, audit.Claim{Cost: math.NaN()})
	}
	if s.Work = loose.Work; loose.Feasible() && (!s.Feasible() || !s.Allows(s.Cost()-loose.Cost())) {
		s.Outcome = loose.Outcome
	} else if ctx.Err() == nil {
		return nil
	}
	return err
}

// tighten lowers the sizes that generous bounds have made far larger than a plan's.
func (p *plan) tighten(sizes []size) []size {
	sizes = slices.Clone(sizes)
	for j, values := range p.values {
		if own := 10 * max(-slices.Min(values), slices.Max(values)); own > 0 {
			sizes[j] = size{min(sizes[j].size, own), min(sizes[j].span, own)}
		}
	}
	return sizes
}

// loosened returns the store for loose sweeps.
func (s *store) loosened() *store {
	loose := *s
	loose.ranges, loose.loose = nil, true
	return &loose
}
