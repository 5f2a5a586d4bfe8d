package replan

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// layout is the grid that the plans share.
type layout struct {
	// nodes is the grid of the whole horizon, before any slide. Those in firm cannot be left out.
	nodes, firm []float64
	// base is the grid as it was laid, for so many intervals. A later forecast only adds its own edges to that.
	base      []float64
	intervals int
}

// survey finds the layout of a parsed model.
func (l *Loop) survey(parsed *model.Model) (layout, error) {
	m, err := rewrite.Eliminate(parsed.Bind(nil))
	if err != nil {
		return layout{}, err
	}
	m = rewrite.FromStart(rewrite.FixEnds(m))
	line, err := timeline.Lay(m, timeline.Options{Ends: []float64{m.Last().End}})
	if err != nil {
		return layout{}, err
	}
	marks := line.Named()
	if slices.ContainsFunc(marks, func(at timeline.Instant) bool { return at.Share != 0 && at != line.Last() }) {
		return layout{}, errors.New("ocp: a time that moves with a free end, such as tf / 2, cannot be planned again, since it is not known when it has passed")
	}
	if !l.past.Slides { // jumps in time do not move along
		breaks, _ := line.Breaks(limit.Intervals) // a solve says whether they are sure
		marks = append(marks, breaks...)
	}
	next := layout{l.nodes, timeline.Grid(marks).Times(line.End), l.base, line.Intervals}
	if floats.AddConst(m.Origin, next.firm); line.FreeEnd && l.nodes != nil {
		return next, nil
	}
	if l.now == parsed.Start || l.past.Slides || l.intervals != line.Intervals || math.Abs(l.end()-parsed.Last().End) > l.past.Slack {
		next.base = line.NewGrid(line.Intervals, marks).Times(line.End)
		floats.AddConst(m.Origin, next.base)
	}
	next.nodes = slices.CompactFunc(slices.Sorted(slices.Values(slices.Concat(next.base, next.firm))), func(a, b float64) bool { return math.Abs(a-b) <= l.past.Slack })
	return next, nil
}

// end is that of the horizon before any slide.
func (l *Loop) end() float64 { return l.nodes[len(l.nodes)-1] }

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
	if next := l.nodes[k]; k < len(l.nodes)-1 && next-l.now < sliver*(next-l.nodes[k-1]) &&
		!slices.ContainsFunc(l.firm, func(t float64) bool { return math.Abs(t-next) <= l.past.Slack }) {
		k++
	}
	return append([]float64{l.now}, l.nodes[k:]...)
}

// shifted returns the last plan, or else the guess, on a grid. Past its end it stays level.
func (l *Loop) shifted(grid []float64) *model.Trajectory {
	from := l.job.Guess
	if l.plan != nil {
		from = l.plan.Path
	} else if from == nil || l.now == l.job.Model.Start {
		return from
	}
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
