package pareto

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// descents are the local searches between the broods. In turn they minimize each objective,
// and then the sum of all. One good point is much cheaper to find so than by breeding, and
// its children inherit what it has gained.
type descents struct {
	gate   *outer.Gate
	sample []member // the parents before the first descent
	made   int
	idle   int // rises with each descent that gains nothing, and falls with each other
	next   int // the evaluations after which another is due
}

// leastGain is the fall in a sum of scaled objectives that counts as progress.
const leastGain = 0.003

// due reports whether a descent comes next. A local search has little use for a batch of more
// points than a slope takes, so with such batches the broods come first.
func (d *descents) due() bool {
	const firstBroods = 20
	g := d.gate
	if g.Batch() > g.Dim()+1 && len(g.History()) < firstBroods*g.Batch() {
		return false
	}
	return len(g.History()) >= d.next
}

// descend makes the next local search, of at most limit evaluations, and returns how many it made.
func (d *descents) descend(parents *population, limit int) (spent int, err error) {
	const longest, patience = 25, 4 // in rounds, each of which is enough for a slope
	g := d.gate
	round, before := max(g.Dim()+1, g.Batch()), len(g.History())
	sum := d.sum(newScale(parents.members))
	lowest, gainedAt := math.Inf(1), before
	untilStalled := func(p outer.Point) (v float64, stalled bool) {
		if v = sum(p); p.Feasible() && v < lowest-leastGain {
			lowest, gainedAt = v, len(g.History())
		}
		return v, len(g.History())-gainedAt > patience*round
	}
	end, err := g.Descend(d.method(), d.start(parents, sum).X, min(longest*round, limit), untilStalled)
	spent = len(g.History()) - before
	best := bestOf(parents.members, sum)
	d.schedule(spent, end.Feasible() && (!best.Feasible() || sum(end) < sum(best)-leastGain))
	return spent, err
}

// method is a coarse direct search: the broods do the polishing.
func (d *descents) method() outer.Method {
	searches := []outer.Search{outer.QuadraticSearch{}, outer.QuasiNewtonSearch{}}
	// In many variables the models would take most of the time of a run, and only the first descents repay it.
	const manyVariables = 14
	if d.gate.Dim() >= manyVariables && d.made > d.objectives() {
		searches = searches[1:]
	}
	return outer.DirectSearch{
		Searches: searches, Covering: outer.NoCovering{}, Decrease: outer.RelativeDecrease,
		Barrier: outer.ProgressiveBarrier, FirstStep: 2, LeastStep: 0.01,
	}
}

// turn is the objective that the next descent minimizes, or their number for the sum of all.
func (d *descents) turn() int { return d.made % (d.objectives() + 1) }

func (d *descents) objectives() int { return 1 + d.gate.Extras() }

// sum returns the function of the next descent.
func (d *descents) sum(s scale) func(outer.Point) float64 {
	weights := slices.Repeat([]float64{1}, d.objectives())
	if k := d.turn(); k < len(weights) {
		// The other objectives keep some weight, or the end could be far behind the front.
		weights = slices.Repeat([]float64{0.02}, len(weights))
		weights[k] = 1
	}
	return func(p outer.Point) (sum float64) {
		for k, w := range weights {
			sum += w * s.of(k, objective(p, k))
		}
		return sum
	}
}

// start returns the point from which the next descent sets out.
func (d *descents) start(parents *population, sum func(outer.Point) float64) outer.Point {
	if d.made == 0 {
		d.sample = slices.Clone(parents.members)
	}
	switch {
	case d.made < d.objectives():
		// One end of a concave front is a local minimum on the way to another, so
		// the first descents do not build on each other.
		return bestOf(d.sample, sum)
	case d.turn() == d.objectives():
		return bestOf(parents.members, sum)
	}
	// The best parent is already at a local minimum, and another may lead to a lower one.
	return *parents.members[d.gate.Rand().IntN(len(parents.members))].point
}

// schedule leaves the broods their share of the evaluations, and more as the descents cease to gain.
func (d *descents) schedule(spent int, gained bool) {
	if d.made++; gained {
		d.idle = max(d.idle-1, 0)
	} else {
		d.idle++
	}
	now := len(d.gate.History())
	pause := max(spent, d.gate.Dim()) << d.idle / 2
	if d.made < d.objectives() {
		pause = spent / 5 // the other ends come first
	} else if d.made == d.objectives() {
		pause = max(pause, now/2) // and then the front between them
	}
	d.next = now + 1 + pause
}

func bestOf(members []member, sum func(outer.Point) float64) outer.Point {
	return *slices.MinFunc(members, func(a, b member) int {
		return cmp.Or(cmp.Compare(a.violation, b.violation), cmp.Compare(sum(*a.point), sum(*b.point)))
	}).point
}
