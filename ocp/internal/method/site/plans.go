package site

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
)

// This file finds the best continuous columns under some whole ones, and has the result audited.

// plan is a point of the program. If it is broken, its cost includes the fines.
type plan struct {
	x, prices []float64
	cost      float64
	broken    bool
}

// beats reports whether a plan is better than another by more than a step. Either may be nil.
func (p *plan) beats(other *plan, step float64) bool {
	return p != nil && (other == nil || other.broken && !p.broken || other.broken == p.broken && p.cost < other.cost-step)
}

// A search keeps from an edge that is not its own by the first share of the size of what meets it, and an answer from the others by the second.
const clearOfOpen, clearOfClosed = 2e-7, 2e-8

const tolerance = 1e-9

// measure takes the sizes of the columns, the rows and the costs from a relaxation.
func (s *search) measure(x []float64) {
	p := s.program
	s.sizes = p.Sizes(x)
	s.rows, s.rowSizes = p.Cleared(s.sizes, clearOfOpen, 0), make([]float64, len(p.Rows))
	var costs []float64
	for j, c := range p.Columns {
		if cost := (math.Abs(c.Cost) + c.Square*s.sizes[j]) * s.sizes[j]; cost > 0 {
			costs = append(costs, cost)
		}
	}
	if slices.Sort(costs); costs == nil {
		costs = []float64{1}
	}
	s.stageCost, s.fines, s.shared = costs[len(costs)*3/4], make([]float64, len(s.rows)), make([]bool, len(p.Columns))
	for j, cost := range p.SharedCosts {
		s.shared[j] = cost != 0
	}
	for i, r := range s.rows {
		for _, t := range r.Terms {
			s.shared[t.Column] = s.shared[t.Column] || p.SharedRow(i)
			s.rowSizes[i] = max(s.rowSizes[i], math.Abs(t.Factor)*s.sizes[t.Column])
		}
		if s.rowSizes[i] == 0 {
			s.rowSizes[i] = 1
		}
		if s.fines[i] = 100 * costs[len(costs)-1] / s.rowSizes[i]; p.SharedRow(i) {
			s.sharedRows = append(s.sharedRows, i)
		}
	}
	for _, steps := range p.Steps { // a constraint gives way before the dynamics do
		for _, i := range steps {
			s.fines[i] *= 10
		}
	}
}

func (s *search) isSoft(row int) bool {
	return s.program.Families[s.program.RowLabels[row].Family].Soft
}

// softened returns the rows with a fine on those that are shared, or on all that can be broken.
func (s *search) softened(all bool) []lp.Row {
	rows := slices.Clone(s.rows)
	for i := range rows {
		if s.isSoft(i) && (all || s.program.SharedRow(i)) {
			rows[i].Penalty = s.fines[i]
		}
	}
	return rows
}

func (s *search) breaks(row int, x []float64) bool {
	return s.rows[row].Excess(x) > 5e-8*s.rowSizes[row]
}

// appraise returns the plan of a point.
func (s *search) appraise(x, prices []float64) *plan {
	p := &plan{x: x, prices: prices, cost: s.program.Cost(x)}
	for i := range s.rows {
		if s.breaks(i, x) {
			p.cost, p.broken = p.cost+s.fines[i]*s.rows[i].Excess(x), true
		}
	}
	return p
}

// under solves some rows with the whole columns of a point.
func (s *search) under(ctx context.Context, x []float64, rows []lp.Row) *lp.Solution {
	columns := slices.Clone(s.program.Columns)
	for j, c := range columns {
		if c.Whole {
			columns[j].Lower = min(max(math.Round(x[j]), c.Lower), c.Upper)
			columns[j].Upper = columns[j].Lower
		}
	}
	return lp.Solve(ctx, &lp.Problem{Columns: columns, Rows: rows, Constant: s.program.Constant}, tolerance)
}

// polish returns the best plan with the whole columns of a point, or nil. It breaks the constraints as little as it must.
func (s *search) polish(ctx context.Context, x []float64) (p *plan, work float64) {
	tries := []bool{false, true}
	for i := 0; i < len(s.rows) && len(tries) > 1; i++ {
		if !s.program.SharedRow(i) && s.breaks(i, x) { // finding out that a block cannot be mended takes longer than allowing for it
			tries = tries[1:]
		}
	}
	for _, all := range tries {
		solution := s.under(ctx, x, s.softened(all))
		if work += solution.Work; solution.X != nil && ctx.Err() == nil {
			if own := s.appraise(solution.X, solution.Prices); own.beats(p, 0) {
				p = own
			}
		}
		if solution.Status == lp.Optimal || ctx.Err() != nil {
			break
		}
	}
	return p, work
}

// offerAll keeps the best of some plans, for their region and for the search. It reports whether the search has gained more than a proof would ask.
func (s *search) offerAll(r *region, plans []*plan) (gained bool) {
	for _, p := range plans {
		if p != nil {
			s.Work.Programs++
		}
		if r != nil && p.beats(r.best, 0) {
			r.best = p
		}
		gained = s.offer(p) || gained
	}
	return gained
}

func (s *search) offer(p *plan) (gained bool) {
	if !p.beats(s.best, s.step()/10) {
		return false
	}
	if p.broken {
		gained, s.best = p.beats(s.best, s.step()), p
		return gained
	}
	a := s.examine(p)
	if !a.Feasible() {
		s.refuted = a
		return false
	}
	if gained, s.best = p.beats(s.best, s.step()), p; !s.Feasible() || a.Cost() < s.Cost() {
		s.Answer = a
	}
	s.report()
	return gained
}

// step is a gain that is worth searching for.
func (s *search) step() float64 {
	if s.Feasible() {
		return s.Allowed / 4
	}
	return 1e-5 * s.stageCost
}

// examine audits a plan, on the limits and the edges that it nearly stands on.
func (s *search) examine(p *plan) *answer.Answer {
	x := slices.Clone(p.x)
	s.program.Snap(x, s.sizes, 1e-8)
	size := 0.0
	for j, c := range s.program.Columns {
		size += math.Abs((c.Cost + c.Square*x[j]) * x[j])
	}
	path := s.program.Trajectory(x, p.prices)
	if p.broken {
		path = s.judge.Followed(path, math.Inf(1))
	} else if s.program.Strict() { // the tolerance of many rows could add up to the distance from an open edge
		path = s.judge.Followed(path, 1e-4)
	}
	a := s.judge.Examine(path, audit.Claim{Cost: math.NaN()})
	if claim := (audit.Claim{Cost: p.cost, Tolerance: 1e-6*size + 1e-12*math.Abs(p.cost)}); !p.broken && !(a.Feasible() && a.Cost() <= claim.Cost+claim.Tolerance) {
		a = s.judge.Examine(a.Path, claim)
	}
	a.Misses = p.broken
	return a
}

// clearOfEdges replaces the answer by one that keeps a little distance from each edge that an error could cross, if there is room for that.
func (s *search) clearOfEdges(ctx context.Context) {
	if s.best == nil || s.best.broken || !s.program.Fragile() {
		return
	}
	s.Leans = true
	share := max(clearOfClosed, s.judge.Replay(s.Answer))
	solution := s.under(ctx, s.best.x, s.program.Cleared(s.sizes, max(clearOfOpen, share), share))
	if s.Work.Programs++; solution.Status != lp.Optimal {
		return
	}
	safer := s.examine(&plan{x: solution.X, prices: solution.Prices, cost: solution.Cost})
	if safer.Feasible() {
		if s.judge.Replay(safer); safer.Cost() <= s.Cost()+s.Allowed/10 || s.Strays && !safer.Strays {
			s.Answer = safer
		}
	}
}
