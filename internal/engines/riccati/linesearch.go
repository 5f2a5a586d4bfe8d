package riccati

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// The constants of the filter line search, with the paper's values.
const (
	gammaTheta = 1e-5
	gammaPhi   = 1e-8
	powerTheta = 1.1
	powerPhi   = 2.3
	armijo     = 1e-8
	// dualSpread limits how far a bound's multiplier may stray from mu / slack.
	dualSpread = 1e10

	maxCorrections = 4
	// A step creeps if it is cut to this share of its length, or less.
	creep = 1.0 / 32
)

// filter holds the pairs of violation and barrier cost that a step must beat.
type filter struct {
	entries [64][2]float64
	count   int
	// No step may end above mostTheta, and below smallTheta the cost must fall.
	mostTheta, smallTheta float64
}

func (f *filter) clear() { f.count = 0 }

func (f *filter) allows(theta, phi float64) bool {
	for _, e := range f.entries[:f.count] {
		if theta >= e[0] && phi >= e[1] {
			return false
		}
	}
	return theta <= f.mostTheta
}

func (f *filter) add(theta, phi float64) {
	kept := f.entries[:0]
	for i, e := range f.entries[:f.count] {
		if oldest := i == 0 && f.count == len(f.entries); !oldest && (e[0] < theta || e[1] < phi) {
			kept = append(kept, e)
		}
	}
	f.count = len(append(kept, [2]float64{theta, phi}))
}

// lineSearch backtracks along the Newton step until the filter accepts a
// point, and moves there. It fails when the step gets too short.
func (s *Solver) lineSearch() bool {
	step := &s.newton.step
	slope := s.slope(step)
	longest, shortest := s.longestStep(s.now.slack, step.slack), s.shortestStep(slope)
	if s.leap(step, longest) {
		return true
	}
	for first, alpha := true, longest; first || alpha >= shortest; first, alpha = false, alpha/2 {
		if !s.try(step, alpha) {
			continue
		}
		if s.acceptable(alpha, slope) || first && s.negligible(step) {
			if s.progress.creeping++; alpha > creep*longest {
				s.progress.creeping = 0
			}
			s.move(step, alpha, !first)
			return true
		}
		if first && s.next.theta >= s.now.theta && s.correct(alpha, slope) {
			s.progress.creeping = 0
			return true
		}
	}
	return false
}

// leap takes a step that the filter would refuse, after it has cut many in a row very short. Along a curved row, even a good step
// raises both the violation and the cost at first (the Maratos effect). That excuses only a true Newton step that stays within the
// scales. It is done only a few times, so the filter has the last word.
func (s *Solver) leap(d *direction, alpha float64) bool {
	const patience, mostLeaps = 10, 5
	p := &s.progress
	if p.creeping < patience || p.leaps == mostLeaps || s.inertia.shift > 0 || alpha*kernel.MaxAbs(d.v) > 1 {
		return false
	}
	for shortest := creep * alpha; alpha > shortest; alpha /= 2 {
		if s.try(d, alpha) && !s.wrecks(s.next.theta) && s.next.theta <= s.filter.mostTheta {
			p.creeping, p.leaps = 0, p.leaps+1
			s.filter.clear()
			s.move(d, alpha, true)
			return true
		}
	}
	return false
}

// slope is the derivative of the barrier cost along a direction.
func (s *Solver) slope(d *direction) float64 {
	f, n := &s.form, &s.newton
	cost := kernel.Dot(n.d.CostGradient, d.v)
	for j, a := range f.aux {
		cost += a.price * d.v[f.variables+j]
	}
	return cost - s.mu*(kernel.Dot(n.inverse, d.slack)-f.dampedSum(d.v))
}

// longestStep is the step, up to 1, that leaves x a small share of its size.
func (s *Solver) longestStep(x, dx []float64) float64 {
	share := max(0.99, 1-s.mu)
	return share / max(share, kernel.SteepestFall(x, dx))
}

func (s *Solver) shortestStep(slope float64) float64 {
	theta, alpha := s.now.theta, gammaTheta
	if slope < 0 {
		alpha = min(alpha, gammaPhi*theta/-slope)
		if theta <= s.filter.smallTheta {
			alpha = min(alpha, math.Pow(theta, powerTheta)/math.Pow(-slope, powerPhi))
		}
	}
	return max(0.05*alpha, 1e-12)
}

// negligible reports whether a step is lost in the rounding of the cost, so
// that the filter cannot judge it.
func (s *Solver) negligible(d *direction) bool {
	return kernel.MaxAbs(d.v) < 1e-9 && s.next.theta < s.filter.smallTheta
}

// try evaluates the point at a step along a direction, and reports whether it is finite.
func (s *Solver) try(d *direction, alpha float64) bool {
	kernel.AddScaledTo(s.next.v, s.now.v, alpha, d.v)
	kernel.AddScaledTo(s.next.slack, s.now.slack, alpha, d.slack)
	s.clip(d, alpha)
	return s.evaluate(&s.next)
}

// acceptable judges the trial point, and adds to the filter if it accepts the
// point for another reason than its cost.
func (s *Solver) acceptable(alpha, slope float64) bool {
	theta, phi := s.now.theta, s.now.barrier(s.mu)
	newTheta, newPhi := s.next.theta, s.next.barrier(s.mu)-1e-14*math.Abs(phi)
	if !s.filter.allows(newTheta, newPhi) || s.wrecks(newTheta) {
		return false
	}
	descends := slope < 0 && alpha*math.Pow(-slope, powerPhi) > math.Pow(theta, powerTheta)
	falls := descends && newPhi <= phi+armijo*alpha*slope
	if descends && theta <= s.filter.smallTheta {
		return falls
	}
	if newTheta > (1-gammaTheta)*theta && newPhi > phi-gammaPhi*theta {
		return false
	}
	if !falls {
		s.filter.add((1-gammaTheta)*theta, phi-gammaPhi*theta)
	}
	return true
}

// wrecks reports whether a trial point has defects that add up to a state's own
// size, and more of them than before. The filter would take that for any gain
// in the cost, but the point is no longer near any trajectory.
func (s *Solver) wrecks(theta float64) bool {
	return theta > max(1, 1.2*s.now.theta) && theta > kernel.MaxAbs(s.now.v[:s.form.variables])/4
}

// correct tries second-order corrections of a first trial that raised the violation.
func (s *Solver) correct(alpha, slope float64) bool {
	n := &s.newton
	d, shift := &n.correction, n.Constant // the sweep has no more use for those
	residual, length := s.now.residual, alpha
	for range maxCorrections {
		theta := s.next.theta
		kernel.AddScaledTo(shift, s.next.residual, length-1, residual)
		kernel.AddScaledTo(n.corrected, residual, 1, shift)
		residual = n.corrected
		s.reshift(d, shift)
		length = s.longestStep(s.now.slack, d.slack)
		if !s.try(d, length) {
			return false
		}
		if s.acceptable(alpha, slope) {
			s.move(d, length, true)
			return true
		}
		if s.next.theta > 0.99*theta {
			break
		}
	}
	return false
}

// move makes the trial point the current one, and steps the multipliers.
func (s *Solver) move(d *direction, alpha float64, backtracked bool) {
	s.now, s.next = s.next, s.now
	kernel.AddScaledTo(s.y, s.y, alpha, d.y)
	alphaDual := s.longestStep(s.dual, d.dual)
	s.progress.record(alpha, alphaDual, backtracked, s.inertia.shift > 0)
	kernel.AddScaledTo(s.dual, s.dual, alphaDual, d.dual)
	least, most := s.mu/dualSpread, s.mu*dualSpread
	if low, high := kernel.ProductRange(s.dual, s.now.slack); low < least || high > most {
		for b, slack := range s.now.slack {
			s.dual[b] = min(max(s.dual[b], least/slack), most/slack)
		}
	}
}
