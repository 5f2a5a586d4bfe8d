package site

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// Some choices bear on the whole site, such as the tier of its peak. No block can make those, so a small branch and bound divides the problem into regions by them.

// region is the problem with some of those columns narrowed.
type region struct {
	columns []lp.Column
	relaxed *plan
	// work is that of the relaxation.
	bound, work float64
	// wide lists all the columns of that kind, and values holds what the blocks take them to be.
	wide   []int
	values []float64
	// best is the best plan that has been made for it, and begun is set once one was tried.
	best   *plan
	begun  bool
	pricer *pricer
}

// relax solves the linear program of a region within another's bound. It returns nil if that is infeasible.
func (s *search) relax(ctx context.Context, columns []lp.Column, within float64) (*region, float64) {
	solution := lp.Solve(ctx, &lp.Problem{Columns: columns, Rows: s.program.Rows, Constant: s.program.Constant}, tolerance)
	if solution.Status == lp.Infeasible {
		return nil, solution.Work
	}
	return &region{columns: columns, relaxed: &plan{x: solution.X, prices: solution.Prices, cost: solution.Cost, broken: solution.Status != lp.Optimal}, bound: max(within, solution.Bound), work: solution.Work}, solution.Work
}

// findWide lists the shared whole columns of the whole horizon. If no stage has a choice, the others are few too.
func (s *search) findWide() (wide []int) {
	var own []int
	for j, c := range s.program.Columns {
		switch {
		case !c.Whole || c.Lower == c.Upper:
		case s.program.ColumnLabels[j].Stage >= 0:
			s.staged = true
		case s.owners[j] < 0:
			wide = append(wide, j)
		default:
			own = append(own, j)
		}
	}
	if !s.staged && len(own) <= 6 {
		return append(wide, own...)
	}
	s.staged = true
	return wide
}

// next returns the region with the least bound that has not been begun, or nil if none can win. It splits regions while it may.
func (s *search) next(ctx context.Context) *region {
	for ctx.Err() == nil {
		slices.SortStableFunc(s.regions, func(a, b *region) int { return cmp.Compare(a.bound, b.bound) })
		i := slices.IndexFunc(s.regions, func(r *region) bool { return !r.begun && r.relaxed.x != nil })
		if i < 0 || s.Within(s.regions[i].bound) {
			break
		}
		r := s.regions[i]
		if j := r.fractional(); j >= 0 && s.splits > 0 {
			s.splits--
			s.regions = slices.Replace(s.regions, i, i+1, s.split(ctx, r, j)...)
			s.report()
			continue
		}
		x := slices.Clone(r.relaxed.x)
		if r.fractional() >= 0 {
			s.program.Derive(x)
		}
		for _, j := range r.wide {
			r.values = append(r.values, min(max(math.Round(x[j]), r.columns[j].Lower), r.columns[j].Upper))
		}
		r.begun = true
		return r
	}
	return nil
}

// fractional returns the wide column that is furthest from whole, or -1.
func (r *region) fractional() int {
	worst, most := -1, 1e-6
	for _, j := range r.wide {
		if off := math.Abs(r.relaxed.x[j] - math.Round(r.relaxed.x[j])); off > most {
			worst, most = j, off
		}
	}
	return worst
}

// split returns the feasible halves of a region, below and above the value of a column.
func (s *search) split(ctx context.Context, r *region, j int) (halves []*region) {
	var both [lanes]*region
	edge := min(math.Floor(r.relaxed.x[j]+1e-6), r.columns[j].Upper-1)
	s.inLanes(func(lane int) (_ *plan, work float64) {
		columns := slices.Clone(r.columns)
		if lane == 0 {
			columns[j].Upper = edge
		} else {
			columns[j].Lower = edge + 1
		}
		both[lane], work = s.relax(ctx, columns, r.bound)
		return nil, work
	})
	for _, half := range both {
		if s.Work.Programs++; half != nil {
			half.wide, halves = r.wide, append(halves, half)
		}
	}
	return halves
}

// reopen splits a region that has been begun by a column that is still free, since its schedules have turned out dearer than its relaxation.
func (s *search) reopen(ctx context.Context, r *region) {
	i := slices.IndexFunc(r.wide, func(j int) bool { return r.columns[j].Lower < r.columns[j].Upper })
	for ; i >= 0 && i < len(r.wide) && s.splits > 0 && !s.Within(r.bound); i++ {
		if j := r.wide[i]; r.columns[j].Lower <= r.values[i] && r.values[i] < r.columns[j].Upper && r.fractional() < 0 {
			columns := slices.Clone(r.columns)
			columns[j].Lower, r.columns = r.values[i]+1, slices.Clone(r.columns)
			other, work := s.relax(ctx, columns, r.bound)
			if r.columns[j].Upper, s.spent, s.splits, s.Work.Programs = r.values[i], s.spent+work, s.splits-1, s.Work.Programs+1; other != nil {
				other.wide, s.regions = r.wide, append(s.regions, other)
			}
		}
	}
}

// held returns a point with the region's values.
func (r *region) held(x []float64) []float64 {
	x = slices.Clone(x)
	for i, j := range r.wide {
		x[j] = r.values[i]
	}
	return x
}

// has reports whether a point has them.
func (r *region) has(x []float64) bool {
	for i, j := range r.wide {
		if x[j] != r.values[i] {
			return false
		}
	}
	return true
}
