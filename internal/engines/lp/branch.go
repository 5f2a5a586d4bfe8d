package lp

import (
	"context"
	"math"
)

// This file is a depth-first branch and bound over the whole columns of a small problem without squares.

// Limits end a branch and bound.
type Limits struct {
	// Cutoff is the cost from which a point is of no use, and Step the least gain over a point that it has found.
	Cutoff, Step float64
	// Work is as that of a [Solution].
	Work float64
	// Certify asks for a bound.
	Certify bool
}

// MostEntries limits the rows times the columns of a problem for [Branch], after what is plain has been removed.
const MostEntries = 6_000_000

// Branch returns the best point that it finds below the cutoff, if any. The status is Optimal if it has looked everywhere. The solution has no prices.
func Branch(ctx context.Context, p *Problem, limits Limits) *Solution {
	r, feasible := reduce(p, true)
	solution := &Solution{Status: Optimal, Cost: math.Inf(1), Bound: math.Inf(1), Work: r.work}
	if !feasible {
		return solution
	} else if len(r.Rows)*len(r.Columns) > MostEntries {
		solution.Status, solution.Bound = Stalled, math.Inf(-1)
		return solution
	}
	t := newTree(r.Problem, limits)
	if t.explore(ctx, math.Inf(-1)); t.unfinished {
		solution.Status = Stalled
	}
	if solution.Bound, solution.Work = math.Inf(-1), r.work+t.work; limits.Certify {
		solution.Bound = t.constant + t.costUnit*t.bound
	}
	if t.best != nil {
		solution.X, solution.Prices = t.best, make([]float64, len(r.Rows))
		r.restore(solution)
		solution.Cost, solution.Prices = p.Cost(solution.X), nil
	}
	return solution
}

// tree is the state of the search, in the units of the simplex method.
type tree struct {
	*simplex
	Limits
	wholes []whole
	best   []float64
	// bound is the least of the nodes that have been left.
	bound      float64
	unfinished bool
	// undo holds the limits that the nodes on the way down have replaced.
	undo             []change
	duals, certified []float64
	nodes            int
	// mean is that of all the gains.
	mean gain
}

// whole is a column that must be so, with the gains of branching on it downward and upward (Bénichou and others, 1971).
type whole struct {
	variable int32
	unit     float64
	gains    [2]gain
}

type gain struct {
	sum, count float64
}

type change struct {
	variable     int32
	lower, upper float64
}

func newTree(p *Problem, limits Limits) *tree {
	t := &tree{simplex: newSimplex(p), Limits: limits, bound: math.Inf(1), mean: gain{1e-3, 1}}
	t.Cutoff, t.Step = (limits.Cutoff-t.constant)/t.costUnit, limits.Step/t.costUnit
	for j, c := range p.Columns {
		if c.Whole {
			t.wholes = append(t.wholes, whole{variable: int32(j), unit: t.columnUnits[j]})
		}
	}
	t.duals, t.certified = make([]float64, len(t.basic)), make([]float64, len(t.free))
	return t
}

// explore searches the node of the present limits, below which no cost is known to be. It returns the cost of its relaxation.
func (t *tree) explore(ctx context.Context, floor float64) float64 {
	if t.nodes++; t.unfinished || t.nodes%64 == 0 && ctx.Err() != nil {
		t.unfinished, t.bound = true, min(t.bound, floor)
		return math.NaN()
	}
	end, depth := t.solve(t.Cutoff, t.Work), len(t.undo)
	cost := t.cost
	if floor = max(floor, t.vouch(end)); end != solved {
		if t.unfinished, t.bound = end == stuck, min(t.bound, floor); end == infeasible {
			return min(t.Cutoff, cost+10*t.mean.sum/t.mean.count)
		}
		return cost
	}
	w, x := t.choose()
	if w == nil {
		t.keep()
		t.bound = min(t.bound, floor)
		return cost
	}
	t.fixByCost(floor)
	lower, upper, share := t.lower[w.variable], t.upper[w.variable], x-math.Floor(x)
	t.undo = append(t.undo, change{w.variable, lower, upper})
	for _, side := range t.order(w, share) {
		if cost >= t.Cutoff {
			t.bound = min(t.bound, floor)
			break
		}
		if side == 0 {
			t.limit(w.variable, lower, math.Floor(x)/w.unit)
		} else {
			t.limit(w.variable, math.Ceil(x)/w.unit, upper)
		}
		if rise := t.explore(ctx, floor) - cost; finite(rise) {
			rise = max(rise, 0) / math.Abs(float64(side)-share)
			w.gains[side], t.mean = gain{w.gains[side].sum + rise, w.gains[side].count + 1}, gain{t.mean.sum + rise, t.mean.count + 1}
		}
	}
	for ; len(t.undo) > depth; t.undo = t.undo[:len(t.undo)-1] {
		c := t.undo[len(t.undo)-1]
		t.limit(c.variable, c.lower, c.upper)
	}
	return cost
}

// vouch returns the bound of a node that has been solved.
func (t *tree) vouch(end ending) float64 {
	if !t.Certify {
		return t.cost
	} else if end == infeasible {
		v := t.basic[t.blocked]
		sign := math.Copysign(1, t.value[v]-t.lower[v])
		t.prices(t.duals, t.rowAt(t.blocked), sign)
		if i := int(v) - len(t.sources); i >= 0 {
			t.duals[i] = -sign
		}
		if t.certify(t.certified, t.duals, 0) > 0 {
			return math.Inf(1)
		}
	}
	return t.certify(t.certified, t.prices(t.duals, t.reduced, 1), 1)
}

func (t *tree) expected(w *whole, side int, share float64) float64 {
	g := w.gains[side]
	return math.Abs(float64(side)-share) * (g.sum + t.mean.sum/t.mean.count/2) / (g.count + 0.5)
}

// choose returns the column to branch on and its value, or nil if all are whole.
func (t *tree) choose() (best *whole, value float64) {
	const within = 1e-8
	highest, floor := -1.0, 1e-3*t.mean.sum/t.mean.count
	for i := range t.wholes {
		w := &t.wholes[i]
		x := min(max(t.value[w.variable], t.lower[w.variable]), t.upper[w.variable]) * w.unit
		if share := x - math.Floor(x); share > within && share < 1-within {
			if score := max(t.expected(w, 0, share), floor) * max(t.expected(w, 1, share), floor); score > highest {
				best, value, highest = w, x, score
			}
		}
	}
	t.work += 5 * float64(len(t.wholes))
	return best, value
}

func (t *tree) order(w *whole, share float64) [2]int {
	if t.expected(w, 1, share) <= t.expected(w, 0, share) {
		return [2]int{1, 0}
	}
	return [2]int{0, 1}
}

// fixByCost holds each whole column on its limit, if a step from there would alone pass the cutoff.
func (t *tree) fixByCost(bound float64) {
	if t.Certify {
		bound = t.certify(t.certified, t.duals, 1)
	}
	for _, w := range t.wholes {
		v, j := w.variable, t.place[w.variable]
		if j < 0 || t.lower[v] == t.upper[v] {
			continue
		}
		reduced := t.reduced[j]
		if t.Certify {
			reduced = t.certified[v]
		}
		if beyond := bound + math.Abs(reduced)/w.unit; beyond >= t.Cutoff && reduced*t.reduced[j] > 0 {
			t.undo, t.bound = append(t.undo, change{v, t.lower[v], t.upper[v]}), min(t.bound, beyond)
			if reduced > 0 {
				t.upper[v] = t.lower[v]
			} else {
				t.lower[v] = t.upper[v]
			}
		}
	}
}

func (t *tree) keep() {
	t.best, t.Cutoff = make([]float64, len(t.columnUnits)), t.cost-t.Step
	for j, unit := range t.columnUnits {
		if t.best[j] = min(max(t.value[j], t.lower[j]), t.upper[j]) * unit; t.columns[j].Whole {
			t.best[j] = math.Round(t.best[j])
		}
	}
}
