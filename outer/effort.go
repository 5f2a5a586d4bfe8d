package outer

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Effort says how long the [Default] method goes on after its last real gain.
type Effort string

const (
	// Quick ends once quadratic models and a poll agree on a local minimum. Where
	// no such model fits, as at a kink or on a grid, it ends when a stretch of
	// evaluations, and then ever finer polls, gain nothing.
	Quick Effort = "quick"
	// Thorough looks on at other scales and in other basins. It ends as
	// Quick does, but only after a long stretch of evaluations without gain.
	Thorough Effort = "thorough"
)

// patience is the least number of evaluations without a real gain after which
// a run in n variables winds up.
func (e Effort) patience(n int) int {
	if e == Quick {
		return 50 * (n + 1)
	}
	return max(1500, 200*(n+1))
}

const (
	// negligible is the share of a value that is no real gain.
	negligible = 1e-7
	// hopeless is that of a violation, which is of use only once it is all gone.
	hopeless = 1e-4
	// fine is the step, in first steps, at which a run that winds up ends.
	fine = 1e-7
)

// pursuit decides when a direct search has done enough. A nil one never does.
type pursuit struct {
	gate     *Gate
	effort   Effort
	lastStep float64 // the one that ends the winding up

	learnt   int   // how much of the history was read
	first    Point // the first feasible point
	mark     Point // the last real gain
	markedAt int

	// The models are asked once for each mark, and not before askAt evaluations.
	asks, agreed   bool
	askedOf, askAt int
}

// newPursuit takes the method as the user gave it: a LeastStep of theirs holds.
func newPursuit(g *Gate, m DirectSearch) *pursuit {
	if !m.heedsEffort {
		return nil
	}
	p := &pursuit{gate: g, effort: g.settings.Effort, lastStep: m.LeastStep}
	finePoll := fine * m.withDefaults().FirstStep
	if p.lastStep == 0 {
		p.lastStep = finePoll
	}
	p.asks = p.lastStep >= finePoll
	return p
}

func (p *pursuit) learn() {
	for _, q := range p.gate.history[p.learnt:] {
		if p.learnt++; p.first.X == nil && q.Feasible() {
			p.first = q
		}
		if p.mark.X == nil || q.better(p.mark) && p.isGain(q) {
			p.mark, p.markedAt = q, p.learnt
		}
	}
}

// isGain reports whether a point that is better than the mark is so by enough.
func (p *pursuit) isGain(q Point) bool {
	if !p.mark.Feasible() {
		return q.Violation < (1-hopeless)*p.mark.Violation
	}
	gain := p.mark.Value - q.Value
	if gain <= p.least(q) {
		return false
	}
	// Towards a minimum of zero every gain is a large share of the value. It
	// stops counting when it is lost in the rounding of the first value, and
	// the point has all but stopped too.
	return gain > 1e-15*(p.first.Value-q.Value) || p.gate.distance(p.mark.X, q.X) > p.lastStep
}

// distance is in scaled units.
func (g *Gate) distance(from, to []float64) float64 {
	move := make([]float64, g.Dim())
	g.Offset(move, from, to)
	return floats.Norm(move, 2)
}

// least is the gain that is negligible at a point. Neither a large
// constant in the function nor a very bad start can inflate it.
func (p *pursuit) least(q Point) float64 {
	if !q.Feasible() {
		return negligible * q.Violation
	}
	size := math.Abs(q.Value)
	return negligible*min(size, math.Abs(p.gate.history[0].Value-q.Value)) + 1e-14*size
}

// idle reports whether the run has gained nothing for so many times its patience.
// One that took long to make its last gain is given at least as long again.
func (p *pursuit) idle(times int) bool {
	if p == nil {
		return false
	}
	p.learn()
	return p.learnt-p.markedAt >= max(times*p.effort.patience(p.gate.Dim()), p.markedAt)
}

// resting reports whether a thorough run has gained nothing for long enough to look elsewhere.
func (p *pursuit) resting() bool {
	if p == nil || p.effort == Quick {
		return false
	}
	p.learn()
	return p.learnt-p.markedAt >= 20*(p.gate.Dim()+1)
}

// overdue reports whether the run should wind up without the models' consent. A
// thorough one waits longer for that: along the edge of a jump, gains are rare.
// One that has run off towards infinity never does, since its gains only look small.
func (p *pursuit) overdue() bool {
	return p.idle(1) && (p.effort == Quick || !p.mark.Feasible() || p.idle(4)) &&
		p.gate.distance(p.gate.history[0].X, p.mark.X) < greatestGrowth
}

// fruitless reports whether a search step that began after so many evaluations
// should give way. Between constraints that conflict, a trust region can trade
// one violation for another without end.
func (p *pursuit) fruitless(began int) bool {
	if p == nil {
		return false
	}
	p.learn()
	return p.learnt-max(began, p.markedAt) >= Quick.patience(p.gate.Dim())
}

// settled reports whether the models and a poll agree that the best point is a
// local minimum. Even a quick run looks around before it settles for one of the
// violation. Asking in vain takes at most a third of the evaluations.
func (p *pursuit) settled() bool {
	if p == nil || !p.asks {
		return false
	}
	g := p.gate
	if (p.effort != Quick || !g.best.Feasible()) && !p.idle(1) {
		return false
	}
	if p.learn(); !p.agreed && finite(g.best.Violation) && p.askedOf != p.markedAt && p.learnt >= p.askAt {
		p.askedOf, p.agreed = p.markedAt, isLocalMinimum(g, g.best, p.least(g.best))
		p.askAt = len(g.history) + 2*(len(g.history)-p.learnt)
	}
	return p.agreed
}

// done reports whether the run ends after an iteration that left the given step.
func (p *pursuit) done(step float64) bool {
	return p != nil && (p.agreed || p.overdue() && step < p.lastStep)
}
