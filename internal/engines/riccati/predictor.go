package riccati

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Near a minimum, mu need not fall by stages. Mehrotra's predictor finds how far it can
// fall at once, and his corrector allows for the curvature of slack times multiplier.
// Where that fails, the solve goes back to the stages, which have the guarantees.

// predictor says whether the solve takes such steps.
type predictor struct {
	on       bool
	failures int
	// leastError is the error at the last real progress, in iteration leastAt.
	leastError float64
	leastAt    int
	// firstMu is that at which these steps began.
	firstMu float64
}

// predicts reports whether the next step should be of this kind. They begin where a barrier
// problem is solved, or no bound is in the way any more.
func (s *Solver) predicts(e errors) bool {
	const mostFailures = 3
	p := &s.predictor
	ready := e.at(s.mu) <= enough*s.mu || p.failures == 0 && s.progress.free >= 2
	if ready && !p.on && len(s.dual) > 0 && s.inertia.shift == 0 && s.goal == nil && p.failures < mostFailures {
		p.on, p.leastError, p.firstMu = true, math.Inf(1), s.mu
	}
	if size := e.primal + e.mostProduct; p.on && size < 0.9*p.leastError {
		p.leastError, p.leastAt = size, s.iterations
	}
	return p.on
}

// predictAndCorrect takes one step. If it cannot, it leaves the stages a mu in keeping with the errors.
// The dual error has no say in that: next to a bound, it is large whenever the multipliers take a shorter step than the variables.
func (s *Solver) predictAndCorrect(e errors) bool {
	const patience, shortest = 4, 0.2
	p, d := &s.predictor, &s.newton.step
	s.filter.clear()
	if s.iterations < p.leastAt+patience && s.predict() {
		s.chooseAims(d, e)
		s.reaim(d, s.newton.moves, s.mu)
		s.centre()
		if alpha := s.longestStep(s.now.slack, d.slack); alpha >= shortest && s.try(d, alpha) && s.acceptable(alpha, s.slope(d)) {
			s.move(d, alpha, false)
			return true
		}
	}
	p.on, p.failures, s.mu = false, p.failures+1, min(p.firstMu, max(s.mu, max(e.primal, e.mostProduct)/3))
	return false
}

// chooseAims lowers mu by the cube of what the predictor achieves, but not far below the violation.
func (s *Solver) chooseAims(d *direction, e errors) {
	alpha, alphaDual := 1/max(1, kernel.SteepestFall(s.now.slack, d.slack)), 1/max(1, kernel.SteepestFall(s.dual, d.dual))
	gap, aim := kernel.Dot(s.dual, s.now.slack), s.newton.moves
	fall := 1 + (alpha*kernel.Dot(s.dual, d.slack)+alphaDual*kernel.Dot(s.now.slack, d.dual)+alpha*alphaDual*kernel.Dot(d.slack, d.dual))/gap
	s.mu = min(s.mu, max(gap/float64(len(aim))*max(fall*fall*fall, 0.003), e.primal/1000, s.settings.Tolerance/10))
	// A short predictor says less of the curvature.
	share, slack, dual := min(alpha, alphaDual), d.slack[:len(aim)], d.dual[:len(aim)]
	for b := range aim {
		aim[b] = s.mu - share*slack[b]*dual[b]
	}
	// Where a slack and its multiplier both fall, that term alone would leave a seventh of their product, step after step. After
	// a long predictor it is raised to what takes the faster of the two to zero, were both to keep their proportion.
	const long = 0.8
	for b := 0; b < len(aim) && share >= long; b++ {
		if term := slack[b] * dual[b]; term > 0 {
			faster := 0.5 + math.Abs(0.5+slack[b]*s.newton.inverse[b])
			aim[b] = s.mu - share*term/(faster*faster)
		}
	}
}

// predict finds the step for a mu of zero, unless the problem is not convex there. It is never taken, so it needs no costates.
func (s *Solver) predict() bool {
	s.aimAt(0)
	s.convexifyAngles()
	s.inertia.shift = 0
	if !s.factorize() {
		return false
	}
	s.expand(&s.newton.step, false)
	return true
}
