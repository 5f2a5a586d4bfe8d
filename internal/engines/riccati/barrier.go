package riccati

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

const (
	// A barrier problem is solved when its error is within enough times mu.
	enough = 10
	// Then mu falls by the factor or to the power, whichever is less.
	muFactor = 0.2
	muPower  = 1.4

	// A step shorter than jam is cut by a bound. After jamPatience in a row, mu
	// rises tenfold, up to mostMu.
	jam         = 0.1
	jamPatience = 3
	mostMu      = 10
	// A warm start whose mu is too small for the way that it has to go meets one bound after the
	// other. Whenever a step is shorter than crawl, such a mu rises tenfold, up to warmMu.
	crawl  = 0.3
	warmMu = 1e-3
)

// progress is how the bounds and the filter have let the last steps go.
type progress struct {
	// jammed and free count the steps in a row that a bound cut very short, and hardly at all.
	jammed, free int
	crawled      bool
	// creeping counts those in a row that the filter cut very short, and leaps the steps that have passed it by.
	creeping, leaps int
}

// record takes the lengths of a step. One that the line search has shortened says nothing of the bounds.
func (p *progress) record(alpha, alphaDual float64, backtracked, shifted bool) {
	const nearlyAll = 0.9
	if p.jammed++; backtracked || min(alpha, alphaDual) > jam {
		p.jammed = 0
	}
	if p.free++; shifted || alpha < nearlyAll {
		p.free = 0
	}
	p.crawled = !backtracked && !shifted && alpha <= crawl
}

// updateBarrier lowers mu for as long as the barrier problem is solved well
// enough, and raises it when the iterates scrape along the bounds.
func (s *Solver) updateBarrier(e errors) {
	before, least := s.mu, s.settings.Tolerance/10
	switch {
	case s.progress.jammed >= jamPatience:
		s.mu, s.progress.jammed = min(10*s.mu, mostMu), 0
	case s.progress.crawled && s.mu < warmMu && s.predictor.firstMu == 0:
		s.mu, s.progress.crawled = min(10*s.mu, warmMu), false
	case s.inertia.shift > 0:
		// The point is not yet near a minimum, and haste would trap it at its bounds.
		if e.at(s.mu) <= enough*s.mu {
			s.mu = max(least, muFactor*s.mu)
		}
	default:
		for s.mu > least && e.at(s.mu) <= enough*s.mu {
			s.mu = max(least, min(muFactor*s.mu, math.Pow(s.mu, muPower)))
		}
	}
	if s.mu != before {
		s.filter.clear()
	}
}

// errors measures a point against the optimality conditions.
type errors struct {
	primal, dual float64
	// The extremes of slack times multiplier over the bounds.
	leastProduct, mostProduct float64
	largestVariable           float64
}

// at is the error in the barrier problem for mu.
func (e errors) at(mu float64) float64 {
	return max(e.primal, e.dual, e.mostProduct-mu, mu-e.leastProduct)
}

func (e errors) nearly(tolerance float64) bool {
	return e.primal <= tolerance && e.at(0) <= looser*tolerance
}

// optimality differentiates at the current point and measures its errors.
func (s *Solver) optimality() errors {
	f, n := &s.form, &s.newton
	s.differentiate()
	residual := n.Gradient
	sign, dual := f.sign[:len(f.bounded)], s.dual[:len(f.bounded)]
	copy(residual, n.gradient)
	for b, i := range f.bounded {
		residual[i] -= sign[b] * dual[b]
	}
	var e errors
	e.leastProduct, e.mostProduct = kernel.ProductRange(dual, s.now.slack)
	for _, i := range f.fixed {
		residual[i] = 0
	}
	// Large multipliers come with rounding errors as large.
	size := (kernel.SumAbs(s.y) + kernel.SumAbs(s.dual)) / float64(len(s.y)+len(s.dual)+1)
	if s.inertia.shift > 0 && kernel.MaxAbs(n.step.v) > 1 { // but no rounding drives a long step along a flat direction
		size = min(size, 1e7)
	}
	e.dual = kernel.MaxAbs(residual) / max(1, size/100)
	if e.primal = kernel.MaxAbs(s.now.residual); s.p.Tight && e.primal <= s.settings.Tolerance {
		e.primal = s.tightened(e.primal)
	}
	e.largestVariable = kernel.MaxAbs(s.now.v)
	return e
}

// tightened is the violation of a tight problem whose rows are each within the tolerance. Where a row is only tangent to
// what the others allow, no multiplier will settle their conflict, so after a while the usual measure is enough.
func (s *Solver) tightened(violation float64) float64 {
	const room, rounding, patience = 8, 1e-15, 30
	total := room * (s.now.theta - rounding*float64(len(s.y))*max(1, kernel.MaxAbs(s.now.v)))
	if total <= s.settings.Tolerance || s.tightenings == patience {
		return violation
	}
	s.tightenings++
	return total
}
