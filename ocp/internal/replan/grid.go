package replan

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// layout is the grid that the plans share. It has no gates. In a phase that moves with a free end, it is that of the last plan.
type layout struct {
	// nodes is the grid of the whole horizon, before any slide. Those in firm cannot be left out, nor can the ends.
	nodes, firm []float64
	// ends holds that of each phase, and counts the number of intervals that it has as a whole.
	ends   []float64
	counts []int
	// base is the grid as it was laid. A later forecast only adds its own edges to that.
	base []float64
}

// survey finds the layout of a parsed model.
func (l *Loop) survey(parsed *model.Model) (layout, error) {
	m, err := rewrite.Eliminate(parsed.Bind(nil))
	if err != nil {
		return layout{}, err
	}
	m = m.Clone()
	m.Readings = slices.DeleteFunc(m.Readings, func(r model.Reading) bool { return m.Chosen(r.From, r.To) })
	m = rewrite.FromStart(rewrite.FixEnds(m))
	var o timeline.Options
	if !m.Phased {
		o.Ends = []float64{m.Last().End}
	} else if l.plan != nil {
		o.Ends = plus(l.ends, -m.Origin)
	}
	line, err := timeline.Lay(m, o)
	if err != nil {
		return layout{}, err
	}
	marks := line.Named()
	if !l.past.Slides { // jumps in time do not move along
		breaks, _ := line.Breaks(limit.Intervals) // a solve says whether they are sure
		marks = append(marks, breaks...)
	}
	next := layout{firm: plus(timeline.Grid(marks).Times(line.End), m.Origin), ends: plus(line.Ends, m.Origin), counts: []int{line.Intervals}, base: l.base}
	for i, ph := range line.Phases {
		next.counts = append(next.counts[:i], ph.Intervals)
	}
	for i, ph := range parsed.Phases {
		if i < len(l.past.Ends) || ph.Free && l.plan != nil {
			next.ends[i] = l.ends[i]
		} else if !ph.Free {
			next.ends[i] = ph.End
		}
	}
	if l.now == parsed.Start || l.past.Slides || !slices.Equal(l.counts, next.counts) || !slices.EqualFunc(l.ends, next.ends, l.same) {
		next.base = plus(line.NewGrid(line.Intervals, marks).Times(line.End), m.Origin)
	}
	if next.nodes = l.sorted(next.base, next.firm); l.plan != nil {
		next.nodes = l.retimed(next, l.nodes)
	}
	return next, nil
}

func plus(times []float64, shift float64) []float64 {
	times = slices.Clone(times)
	floats.AddConst(shift, times)
	return times
}

// same reports whether two times are one.
func (l *Loop) same(a, b float64) bool { return math.Abs(a-b) <= l.past.Slack }

// sorted joins some lists of times, and keeps one of those that are the same.
func (l *Loop) sorted(times ...[]float64) []float64 {
	return slices.CompactFunc(slices.Sorted(slices.Values(slices.Concat(times...))), l.same)
}

// moves reports whether a time is in a phase that begins or ends at a free end, or in a course. An end belongs to the phase that it ends.
func (l *Loop) moves(ends []float64, t float64) bool {
	phases := l.job.Model.Phases
	i := sort.SearchFloat64s(ends[:len(ends)-1], t-l.past.Slack)
	return l.roams || phases[i].Free || i > 0 && phases[i-1].Free
}

// retimed returns the nodes of a layout, with others in the phases that move.
func (l *Loop) retimed(own layout, times []float64) []float64 {
	last := own.ends[len(own.ends)-1]
	staying := slices.DeleteFunc(slices.Clone(own.nodes), func(t float64) bool { return l.moves(own.ends, t) })
	moving := slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return !l.moves(own.ends, t) || t > last })
	return l.sorted([]float64{l.job.Model.Start}, staying, moving, own.ends)
}

// retime takes the free ends of a new plan, and the nodes that move with them.
func (l *Loop) retime(path *model.Trajectory) {
	if (l.FreeEnds() != nil || l.roams) && !l.past.Slides {
		l.ends = slices.Concat(l.ends[:l.dropped()], path.Ends)
		l.nodes = l.retimed(l.layout, plus(path.Time, path.Origin))
	}
}

// end is that of the horizon before any slide.
func (l *Loop) end() float64 { return l.ends[len(l.ends)-1] }

// grid returns the nodes from now on. A first interval that would be a sliver joins the
// next, since its control would be applied for much longer than it was planned for.
func (l *Loop) grid() []float64 {
	const sliver = 0.25
	if l.past.Slides {
		times := make([]float64, len(l.nodes))
		for k, t := range l.nodes {
			times[k] = l.now + (t - l.nodes[0])
		}
		return times
	}
	k, _ := slices.BinarySearch(l.nodes[:len(l.nodes)-1], l.now+l.past.Slack)
	k = max(k, 1)
	isNext := func(t float64) bool { return l.same(t, l.nodes[k]) }
	if next := l.nodes[k]; k < len(l.nodes)-1 && next-l.now < sliver*(next-l.nodes[k-1]) && !slices.ContainsFunc(l.firm, isNext) && !slices.ContainsFunc(l.ends, isNext) {
		k++
	}
	return append([]float64{l.now}, l.nodes[k:]...)
}

// horizon is the time that is left, on a grid. A phase that moves keeps only the number of its intervals.
func (l *Loop) horizon(grid []float64) rewrite.Horizon {
	n := len(grid) - 1
	if l.past.Slides {
		return rewrite.Horizon{Start: l.now, Ends: grid[n:], Intervals: []int{n}, Nodes: grid[1:n]}
	}
	h := rewrite.Horizon{Start: l.now, Ends: l.ends, Intervals: make([]int, len(l.ends))}
	h.Nodes = slices.DeleteFunc(slices.Clone(grid[1:n]), func(t float64) bool { return l.moves(l.ends, t) })
	before := func(t float64) int { return sort.SearchFloat64s(grid[1:], t+l.past.Slack) }
	start := l.job.Model.Start
	for i, end := range l.ends {
		if h.Intervals[i] = max(1, before(end)-before(start)); start >= l.now-l.past.Slack && l.moves(l.ends, end) {
			h.Intervals[i] = max(h.Intervals[i], l.counts[i])
		}
		start = end
	}
	return h
}

// guess is what is left of the last plan, or else of the job's guess.
func (l *Loop) guess(grid []float64) *model.Trajectory {
	switch {
	case l.plan == nil && (l.job.Guess == nil || l.now == l.job.Model.Start):
		return l.job.Guess
	case l.plan == nil:
		return resampled(l.job.Guess, grid)
	case l.past.Slides || !l.same(l.plan.Path.Ends[len(l.plan.Path.Ends)-1], l.end()):
		return resampled(l.plan.Path, grid)
	}
	return l.plan.From(l.spot(l.now)).WithoutPhases(len(l.past.Ends) - l.dropped())
}

// resampled returns a trajectory on a grid, without its gates. Past its end it stays level.
func resampled(from *model.Trajectory, grid []float64) *model.Trajectory {
	read := func(series [][]float64) [][]float64 {
		out := make([][]float64, len(series))
		for i, values := range series {
			for j := 0; j < len(grid)-(len(from.Time)-len(values)) && values != nil; j++ {
				t := grid[j]
				if len(values) < len(from.Time) {
					t = (t + grid[j+1]) / 2
				}
				k, share := model.Interval(from.Time, t-from.Origin)
				out[i] = append(out[i], model.Blend(values, len(from.Time), k, share))
			}
		}
		return out
	}
	return &model.Trajectory{Time: grid, Ends: grid[len(grid)-1:], States: read(from.States), Controls: read(from.Controls), Costates: read(from.Costates), Parameters: from.Parameters}
}
