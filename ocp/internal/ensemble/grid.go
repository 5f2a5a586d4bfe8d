package ensemble

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Grid is a system on the nodes of one trajectory. If the plan moves an end or a scored time, the nodes between two such times keep their shares.
type Grid struct {
	*System
	Intervals int
	// Substeps is the number of steps that the nominal path takes in an interval, and Steps the least that a run does.
	Substeps, Steps int
	// Accurate is cleared if no number of steps was found to be enough.
	Accurate bool

	base *model.Trajectory
	// joined marks the nodes that the plan does not have. The feedback does not act there.
	joined   []bool
	stations [][2]int
	// watches has an entry for each tap, and then for each row.
	watches []watch
	clock
}

// place is the start or the end of an interval.
type place struct {
	interval int
	end      bool
}

// node is the one at the place.
func (p place) node() int { return p.interval + int(truth(p.end)) }

// watch lists where a running formula is read. If between is set, each place at a start is followed by one at the end of its interval, or at the next start.
type watch struct {
	places  []place
	between bool
}

// Lay returns the grid and the plan of a trajectory whose scheme has so many substeps. Gains is nil, or has a series for each link.
// A time that the model names becomes a node if it is none. With asFlown, the plan does not know of that node.
func (s *System) Lay(tr *model.Trajectory, gains [][]float64, substeps int, asFlown bool) (*Grid, Plan, error) {
	edges := s.edges(tr)
	missing := s.missingNodes(tr, edges)
	if s.Model.Scheme.Discrete && missing != nil {
		return nil, Plan{}, fmt.Errorf("ocp: the model reads the time %v, which is no node of the plan", missing[0])
	}
	base, sources := tr.Regridded(missing)
	g := &Grid{System: s, Intervals: len(sources), Substeps: substeps, Steps: substeps, Accurate: true, base: base, joined: make([]bool, len(sources)+1), stations: s.Model.Stations(base)}
	plan := g.planOf(base)
	for k, source := range sources {
		g.joined[k] = asFlown && k > 0 && source == sources[k-1]
		for j, series := range gains {
			plan.Gains(k)[j] = series[source]
		}
	}
	g.findWatches()
	g.findClock(plan, edges)
	return g, plan, nil
}

// edges returns the times at which the running formulas jump.
func (s *System) edges(tr *model.Trajectory) []timeline.Instant {
	m := s.Model
	h := timeline.Horizon{Graph: m.Graph, Time: m.Time, Start: m.Start, End: tr.Ends[len(tr.Ends)-1], FreeEnd: !m.Phased && m.Last().Free, Final: m.Last().Node}
	edges, _ := h.Edges(m.Graph, m.Running(), limit.Intervals)
	return edges
}

func (s *System) missingNodes(tr *model.Trajectory, edges []timeline.Instant) []float64 {
	times, last := s.Model.ReadingTimes(tr), len(tr.Time)-1
	for i := 0; i < len(edges) && !s.Model.Scheme.Discrete; i++ {
		times = append(times, edges[i].At(tr.When(last, 0)))
	}
	slack := 1e-6*(tr.Time[last]-tr.Time[0]) + 1e-14*math.Abs(tr.When(last, 0))
	times = slices.DeleteFunc(times, func(t float64) bool {
		return t <= tr.When(0, 0) || t >= tr.When(last, 0) || math.Abs(tr.When(tr.NodeAt(t), 0)-t) <= slack
	})
	if slices.Sort(times); len(times) == 0 {
		return nil
	}
	return slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) <= slack })
}

func (g *Grid) findWatches() {
	for _, t := range g.taps {
		g.watches = append(g.watches, g.tapWatch(t))
	}
	for _, row := range g.Rows {
		g.watches = append(g.watches, g.rowWatch(row))
	}
}

// tapWatch reads a value or a peak where the audit does.
func (g *Grid) tapWatch(t tap) watch {
	m, tr := g.Model, g.base
	if t.reading < 0 {
		return watch{places: []place{{g.Intervals - 1, true}}}
	}
	r, first, last := m.Readings[t.reading], g.stations[t.reading][0], g.stations[t.reading][1]
	if !t.first {
		first = last
	}
	if r.Kind == model.Peak && first < last {
		w, both := watch{between: r.Between}, m.OfIntervals(r.Of)
		for k := first; k < last; k++ {
			if !tr.IsGate(k) {
				w.places = append(w.places, place{k, false})
			}
			if !tr.IsGate(k) && (both || k+1 == last || tr.IsGate(k+1)) {
				w.places = append(w.places, place{k, true})
			}
		}
		if w.places != nil {
			return w
		}
	}
	switch carried := slices.Contains(g.carried, t.of); {
	case first == g.Intervals, tr.IsGate(first) && (carried || m.EndsPhase(r)):
		return watch{places: []place{{first - 1, true}}}
	case tr.IsGate(first):
		return watch{places: []place{{first + 1, false}}}
	}
	return watch{places: []place{{first, false}}}
}

// rowWatch reads a row on each node, but not where it would read a control that has ended.
func (g *Grid) rowWatch(row Row) (w watch) {
	m, tr := g.Model, g.base
	if !row.Running {
		return w
	}
	line := row.Origin == FromSlew && slices.Contains(g.lines, row.Index)
	leads := m.Leads(row.node) || row.Origin == FromSlew || row.Kind == Side
	timed := m.TimeJumps(row.node, row.condition) != nil
	for k := range g.Intervals {
		if row.Phase >= 0 && tr.PhaseAt(k) != row.Phase || tr.IsGate(k) && !line {
			continue
		}
		if w.places = append(w.places, place{k, false}); !leads && (timed || k+1 == g.Intervals || tr.IsGate(k+1)) {
			w.places = append(w.places, place{k, true})
		}
	}
	w.between = row.solid && !leads
	return w
}

// count returns the switches or the starts of a discrete control.
func (g *Grid) count(r model.Reading) (count float64) {
	i := slices.Index(g.Model.ControlNodes(), r.Of)
	u := &g.Model.Controls[i]
	last := u.Earlier()
	for _, value := range g.base.Controls[i] {
		count, last = count+truth(value != last && (r.Kind == model.Switches || last == u.Values[0])), value
	}
	return count
}

// Work is about the number of operations in one run.
func (g *Grid) Work() int {
	size := func(f *function) int { return len(g.Model.Graph.Reach(f.roots...)) }
	pieces, draws := g.Intervals*g.Steps, 0
	for _, u := range g.Model.Uncertain {
		if draws++; u.Every > 0 {
			periods := int((g.base.Time[g.Intervals] - g.base.Time[0]) / u.Every)
			pieces, draws = max(pieces, periods), draws+periods
		}
	}
	const perDraw, perPlace, perCall = 30, 10, 300
	calls := len(slices.DeleteFunc(g.Model.Graph.Reach(g.exact.step.roots...), func(id expr.ID) bool { return g.Model.Graph.Node(id).Op != expr.Call }))
	work := pieces*(size(g.exact.step)+perCall*calls) + perDraw*draws + size(g.exact.point) + perPlace*len(g.Rows) + 2*g.Intervals*len(g.Links)
	for i, w := range g.watches {
		if w.places != nil {
			work += len(w.places) * (size(g.exact.probes[i].node) + perPlace)
		}
	}
	return work
}
