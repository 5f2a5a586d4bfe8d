package jumps

import (
	"container/heap"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/interval"
)

// Planner chooses the plateaus on which to minimize V + Rough, where V, the
// least smooth cost of reaching the inputs, is known only from past solves.
//
// Each solve gives a cut: its value, and multipliers that price a move of its
// walls. The planner runs a branch and bound over the levels, for the plateau
// that the cuts and the formula's enclosure make most promising. This is
// Benders' decomposition, and exact if V is convex. Since V need not be, the
// planner then trusts the multipliers less and less, and in the end not at all:
// it only assumes that tighter walls cost no less.
type Planner struct {
	*Landscape
	// Floor is the least smooth cost without any wall, or -Inf.
	Floor float64

	scratch *expr.Graph
	cuts    []cut
	tried   map[string]bool
	seen    Box // the levels that trajectories have reached
	best    float64
	centre  Box // the levels of the best trajectory

	round  int // indexes trusts
	spent  int // plateaus proposed in this round
	growth float64
	window Box
	queue  queue
}

// trusts is the share of each multiplier that is believed, round by round.
var trusts = [...]float64{1, 0.5, 0.2, 0}

// A cut bounds the cost on other plateaus by what one solve found.
type cut struct {
	// value is the solve's cost without the frozen Rough.
	value  float64
	x      []float64
	levels Box
	terms  []term
}

// term is an active wall of a cut.
type term struct {
	Wall
	price float64
	// broken marks a wall that the solve could not reach, whose price is always believed.
	broken bool
}

// Report is what a solve on a plateau found.
type Report struct {
	// X holds the inputs, and Value the whole cost with the frozen Rough.
	// Value includes the penalties of broken walls, or is +Inf if they cannot be met.
	X     []float64
	Value float64
	// Prices has the multiplier of each wall, and Broken marks those not met.
	Prices []float64
	Broken []bool
}

// NewPlanner starts a search with the levels at x as its centre.
func NewPlanner(l *Landscape, x []float64) *Planner {
	return &Planner{
		Landscape: l, Floor: math.Inf(-1), best: math.Inf(1), scratch: l.g.Clone(), tried: map[string]bool{},
		seen: l.Locate(x), centre: l.Locate(x), growth: 1,
	}
}

// Reached records a feasible trajectory with its true cost.
func (p *Planner) Reached(x []float64, cost float64) {
	levels := p.Locate(x)
	for j := range levels {
		p.seen[j] = p.seen[j].Join(levels[j])
	}
	if cost < p.best {
		if cost < p.threshold() {
			p.round, p.spent, p.growth, p.window = 0, 0, 1, nil
		}
		p.best, p.centre = cost, levels
	}
}

// Learn records a solve.
func (p *Planner) Learn(plateau *Plateau, r Report) {
	frozen := plateau.Graph.Program(p.inputs, []expr.ID{plateau.Cost})
	frozen.Eval(nil, r.X)
	c := cut{value: r.Value - frozen.Out(0), x: r.X, levels: plateau.Levels}
	for i, w := range plateau.Walls {
		if r.Prices[i] > 0 || r.Broken[i] {
			c.terms = append(c.terms, term{w, r.Prices[i], r.Broken[i]})
		}
	}
	p.cuts = append(p.cuts, c)
}

// threshold is the cost that a plateau must be able to beat.
func (p *Planner) threshold() float64 {
	if math.IsInf(p.best, 1) {
		return math.MaxFloat64
	}
	return p.best - 1e-7*math.Abs(p.best) - 1e-12
}

// Claim returns the plateau at x, unless it was tried before or cannot win.
func (p *Planner) Claim(x []float64) *Plateau {
	plateau, _ := p.freeze(p.scratch, p.Locate(x))
	if p.tried[plateau.Key()] || p.Bound(plateau.Levels) >= p.threshold() {
		return nil
	}
	p.tried[plateau.Key()] = true
	return p.Freeze(plateau.Levels)
}

// Next returns the most promising plateau not yet tried, or nil.
func (p *Planner) Next() *Plateau {
	// Once the multipliers are doubted, the candidates may be very many.
	patience := 12 + 4*min(len(p.switches), 16)
	const widest = 1e9
	for p.round < len(trusts) {
		if p.round == 0 || p.spent < patience {
			if plateau := p.search(); plateau != nil {
				p.spent++
				return plateau
			}
			// With no trust, a formula that falls for ever would always tempt.
			if trusts[p.round] > 0 && p.growth < widest && !slices.Equal(p.window, p.frame(math.Inf(1))) {
				p.growth *= 8
				continue
			}
		}
		p.round, p.spent, p.growth, p.window = p.round+1, 0, 1, nil
	}
	return nil
}

// frame is the box to search: the levels seen so far, and as many again on each side.
func (p *Planner) frame(growth float64) Box {
	box := p.whole()
	for j, seen := range p.seen {
		reach := growth * max(4, seen.Hi-seen.Lo)
		box[j] = box[j].Meet(interval.Interval{Lo: seen.Lo - reach, Hi: seen.Hi + reach})
	}
	p.enclose(box)
	return box
}

// search continues the branch and bound until a new plateau is on top.
func (p *Planner) search() *Plateau {
	if window := p.frame(p.growth); !slices.Equal(window, p.window) {
		p.window, p.queue = window, p.queue[:0]
		p.push(slices.Clone(window))
	}
	const mostSplits = 20000
	for splits := 0; len(p.queue) > 0 && splits < mostSplits; {
		top := p.queue[0]
		heap.Pop(&p.queue)
		if top.cuts < len(p.cuts) {
			p.push(top.box)
			continue
		}
		if top.bound >= p.threshold() {
			break
		}
		p.enclose(top.box)
		j := p.widest(top.box)
		if j < 0 {
			var plateau *Plateau
			if plateau, j = p.freeze(p.scratch, top.box); j < 0 {
				if p.tried[plateau.Key()] {
					continue
				}
				p.tried[plateau.Key()] = true
				return p.Freeze(plateau.Levels)
			}
		}
		splits++
		for _, half := range top.box.split(j) {
			p.push(half)
		}
	}
	return nil
}

func (p *Planner) push(box Box) {
	if bound := p.bound(box, trusts[p.round]); bound < p.threshold() {
		heap.Push(&p.queue, candidate{box, bound, box.Distance(p.centre), len(p.cuts)})
	}
}

// Bound is the least cost on a box that assumes nothing about the shape of V.
func (p *Planner) Bound(box Box) float64 { return p.bound(slices.Clone(box), 0) }

func (p *Planner) bound(box Box, trust float64) float64 {
	rough := p.enclose(box)
	if rough.Empty() {
		return math.Inf(1)
	}
	bound := p.Floor + rough.Lo
	for i := len(p.cuts) - 1; i >= 0 && bound < p.threshold(); i-- {
		c := &p.cuts[i]
		estimate := c.value + p.change(c, box, trust)
		switch {
		case math.IsInf(estimate, 0):
		case p.Flat:
			estimate += rough.Lo
		case trust > 0:
			// The solve's own Rough shaped its trajectory, so this is only a first-order estimate.
			estimate += p.lowestAt(box, c.x)
		default:
			continue
		}
		if estimate > bound {
			bound = estimate
		}
	}
	return bound
}

// change is the least by which a cut's value changes when its walls move to
// those of the box that was last enclosed.
func (p *Planner) change(c *cut, box Box, trust float64) (sum float64) {
	for _, t := range c.terms {
		toggle := &p.switches[t.toggle]
		for _, j := range toggle.nested {
			if frozen := c.levels[j]; frozen.Lo == frozen.Hi && box[j] != frozen {
				return math.Inf(-1) // the wall is another function there
			}
		}
		tighter := p.assumed[toggle.base].Lo - t.Limit
		if t.Upper {
			tighter = t.Limit - p.assumed[toggle.base].Hi
		}
		switch {
		case tighter > 0 && t.broken:
			sum += t.price * tighter
		case tighter >= 0:
			sum += t.price * tighter * trust
		case trust == 0 || math.IsInf(c.value, 1):
			return math.Inf(-1)
		default:
			sum += t.price * tighter / trust
		}
	}
	return sum
}

// candidate is a box that waits to be split or tried.
type candidate struct {
	box             Box
	bound, distance float64
	cuts            int // how many the bound knows of
}

// queue is a heap with the least bound on top, and of equal ones the box
// nearest to the best trajectory.
type queue []candidate

func (q *queue) Len() int      { return len(*q) }
func (q *queue) Swap(i, j int) { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Push(c any)    { *q = append(*q, c.(candidate)) } //nolint:forcetypeassert // only push calls it

func (q *queue) Less(i, j int) bool {
	a, b := &(*q)[i], &(*q)[j]
	return a.bound < b.bound || a.bound == b.bound && a.distance < b.distance
}

// Pop drops the last element; the caller has read it from the top.
func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
