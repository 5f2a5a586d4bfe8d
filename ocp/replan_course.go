package ocp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file keeps the account of what has happened, and states the problem that is left.

// course is the state of a loop of plans.
type course struct {
	// problem and settings are those of the solver.
	problem  *Problem
	settings *Settings

	// states holds those at the time now, or NaN for one that the first plan may choose.
	now    float64
	states []float64
	past   past
	spent  float64
	// nodes is the grid of the whole horizon, before any slide. Those in firm cannot be left out.
	nodes, firm []float64
	// edges are the times at which the formulas of the last solve jump. A new forecast may bring new ones.
	edges []shooting.Instant
	// data holds the tables as they were at first, when they covered that horizon.
	data []Table

	// plan is the last good one. Until there is one, guess is where a solve starts.
	plan, guess *Solution
	meter       *meter
	// session made the last plan, and stale is set if the problem has changed beneath it.
	session session
	stale   bool
	// timeless is set if its tapes serve a sliding horizon at any time.
	timeless bool
	spare    stage.Point
}

// meter is a reading of the problem, before any choice is relaxed, that measures along a plan.
type meter struct {
	*compiled
	// program computes the rates, the running cost, the tallies and the integrands of the constraints.
	program *expr.Program
	outputs int
}

// firstReading compiles only the formulas of a problem, with its constants as knobs.
func firstReading(p *Problem) (*compiled, error) {
	c, err := read(p, nil, nil, horizon{})
	if err != nil {
		return nil, err
	}
	return c, inOrder(c.pointConstraints, c.mayerCost)
}

func newMeter(p *Problem) (*meter, error) {
	c, err := firstReading(p)
	if err != nil {
		return nil, err
	}
	outputs := append(slices.Clone(c.Rates[:len(p.States)]), c.Graph.Scale(c.sign, c.Lagrange))
	for _, t := range c.tallies {
		outputs = append(outputs, t.node)
	}
	for _, k := range c.Integral {
		outputs = append(outputs, k.Node)
	}
	inputs := shooting.Nodes(slices.Concat(c.States[:len(p.States)], c.Parameters, c.Controls))
	return &meter{c, c.Graph.Program(append([]expr.ID{c.Time}, inputs...), outputs), len(outputs)}, nil
}

func newCourse(s *Solver) (*course, error) {
	p := &s.problem
	switch {
	case len(p.Phases) > 0:
		return nil, errors.New("ocp: a problem with phases cannot be planned again, since a report does not say which phase has been reached")
	case s.settings.Journal != nil || s.settings.Remote != nil:
		return nil, errors.New("ocp: a journal and remote workers belong to one problem, so a solver that has them cannot plan again")
	case s.settings.Slide && p.FreeEnd != nil:
		return nil, errors.New("ocp: a horizon with a free end has no length to keep, so it cannot slide")
	}
	c := &course{problem: p, settings: &s.settings, now: p.Start, data: p.Data, guess: s.whole.last}
	c.past = past{origin: p.Start, slack: max(1e-9*(p.End-p.Start), 1e-15*math.Abs(p.End))}
	for _, x := range p.States {
		c.states = append(c.states, valueOr(x.Initial, math.NaN()))
	}
	for _, u := range p.Controls {
		h := history{value: valueOr(u.Initial, math.NaN()), since: math.Inf(-1)}
		if values := u.allowed(); values != nil {
			h.value = values[nearest(values, valueOr(u.Initial, values[0]))]
		}
		c.past.controls = append(c.past.controls, h)
	}
	if err := c.survey(); err != nil {
		return nil, err
	}
	return c, nil
}

// allowed lists the values of a discrete control of a valid problem, and is nil for any other.
func (u Control) allowed() []float64 {
	values, _ := allowedValues("Controls", -1, u.Name, u.Values, u.Step, u.Min, u.Max)
	return values
}

// survey finds the grid and the scored times of the whole horizon.
func (c *course) survey() error {
	p := *c.problem
	if c.now > p.Start || c.settings.Slide { // later forecasts need not reach back
		p.Data = c.data
	}
	whole, err := read(&p, nil, allFolded(&p), horizon{})
	if err == nil {
		err = inOrder(whole.pointConstraints, whole.mayerCost)
	}
	if err != nil {
		return err
	}
	if slices.ContainsFunc(whole.times, func(at shooting.Instant) bool { return at.Share != 0 && at != whole.Last() }) {
		return errors.New("ocp: a time that moves with a free end, such as tf / 2, cannot be planned again, since it is not known when it has passed")
	}
	if c.settings.Slide {
		c.past.times = append([]shooting.Instant{}, whole.times...)
	}
	marks := append(whole.Edges(math.MaxInt32), whole.times...)
	if c.firm = c.firm[:0]; c.settings.Slide { // jumps in time stay where they are
		marks = whole.times
	}
	for _, at := range marks {
		c.firm = append(c.firm, at.At(p.End))
	}
	if p.FreeEnd == nil || c.nodes == nil {
		c.nodes = shooting.NewGrid(&whole.Model, whole.intervals, marks).Times(p.End)
	}
	return nil
}

// tryProblem finds the faults that a revised problem would have after a report.
func (c *course) tryProblem(r Report) error {
	trial, p := *c, c.past
	trial.firm, trial.edges, trial.past.moments, trial.past.controls = nil, nil, slices.Clone(p.moments), slices.Clone(p.controls)
	trial.past.tallies, trial.past.used = slices.Clone(p.tallies), slices.Clone(p.used)
	if trial.advance(r, &Answer{}); trial.finished() {
		return nil
	} else if err := trial.survey(); err != nil {
		return err
	}
	m, err := newMeter(trial.remainder(trial.grid()))
	if err == nil && trial.committed() && (len(m.tallies) != len(c.meter.tallies) || len(m.Integral) != len(c.meter.Integral)) {
		return errors.New("ocp: the number of integrals and peaks cannot change between plans")
	}
	return err
}

// end is that of the horizon before any slide.
func (c *course) end() float64 {
	if c.problem.FreeEnd != nil {
		return c.nodes[len(c.nodes)-1]
	}
	return c.problem.End
}

func (c *course) finished() bool { return !c.settings.Slide && c.now >= c.end()-c.past.slack }

// remembers reports whether the rest of the problem depends on more than the present states.
func (c *course) remembers() bool {
	m := c.meter
	return !c.settings.Slide && (m == nil || m.needed || len(m.tallies)+len(m.Integral)+len(c.problem.Parameters) > 0 ||
		slices.ContainsFunc(m.times, func(at shooting.Instant) bool { return at != m.Last() }))
}

// grid returns the nodes from now on. A first interval that would be a sliver joins the
// next, since its control would be applied for much longer than it was planned for.
func (c *course) grid() []float64 {
	const sliver = 0.25
	if c.settings.Slide {
		times := make([]float64, len(c.nodes))
		for k, t := range c.nodes {
			times[k] = c.now + (t - c.past.origin)
		}
		return times
	}
	k, _ := slices.BinarySearch(c.nodes[:len(c.nodes)-1], c.now+c.past.slack)
	k = max(k, 1)
	if next := c.nodes[k]; k < len(c.nodes)-1 && next-c.now < sliver*(next-c.nodes[k-1]) &&
		!slices.ContainsFunc(c.firm, func(t float64) bool { return math.Abs(t-next) <= c.past.slack }) {
		k++
	}
	times := append([]float64{c.now}, c.nodes[k:]...)
	for _, edge := range c.edges {
		if t := edge.Fixed; t > c.now && math.Abs(times[nearest(times, t)]-t) > c.past.slack {
			k, _ = slices.BinarySearch(times, t)
			times = slices.Insert(times, k, t)
		}
	}
	return times
}

// committed reports whether the parameters have been used, and so can no longer be chosen.
func (c *course) committed() bool { return !c.settings.Slide && c.now > c.past.origin && c.plan != nil }

// remainder is the problem that is left, on a grid.
func (c *course) remainder(grid []float64) *Problem {
	p, before, n := *c.problem, c.past, len(grid)-1
	p.past, p.Start, p.End, p.Intervals = &before, grid[0], grid[n], n
	before.grace, before.shift, before.planned = grid[1], c.now-before.origin, c.plan != nil
	p.Constants, p.States = slices.Clone(p.Constants), slices.Clone(p.States)
	p.Controls, p.Parameters = slices.Clone(p.Controls), slices.Clone(p.Parameters)
	if p.FreeEnd == nil {
		before.nodes = grid[1:n]
	}
	for i, x := range c.states {
		s := &p.States[i]
		if before.bounds = append(before.bounds, Range{s.Min, s.Max}); !math.IsNaN(x) {
			s.Initial = &x
		}
		if lower, upper := limits(s.Min, s.Max); x < lower {
			s.Min = nil
		} else if x > upper {
			s.Max = nil
		}
	}
	for i, h := range before.controls {
		if u := &p.Controls[i]; !math.IsNaN(h.value) && (u.Slew > 0 || u.Values != nil || u.Step > 0) {
			u.Initial = &h.value
		}
	}
	for i := 0; i < len(p.Parameters) && c.committed(); i++ {
		v := c.plan.Parameters[i].Value
		p.Parameters[i] = Parameter{Name: p.Parameters[i].Name, Min: &v, Max: &v, Guess: v}
	}
	moved := func(times []float64) []float64 { // the times of Go code
		times = slices.Clone(times)
		for i, t := range times {
			if t == c.problem.End {
				times[i] = p.End
			} else if c.settings.Slide {
				times[i] = c.now + (t - before.origin)
			}
		}
		return times
	}
	p.Mayer.Times, p.Point = moved(p.Mayer.Times), slices.Clone(p.Point)
	for i := range p.Point {
		p.Point[i].Times = moved(p.Point[i].Times)
	}
	return &p
}

// advance moves on to a report. The way there is taken to be that of the last plan, plus a
// miss that changes in a straight line from the last report to this one.
func (c *course) advance(r Report, a *Answer) {
	states, moving := slices.Clone(c.states), c.plan != nil && r.Time > c.now
	var planned []float64
	if moving {
		planned = c.plan.StateAt(r.Time)
		copy(states, planned)
	}
	for i, s := range c.problem.States {
		x, reported := r.States[s.Name]
		if !reported {
			x = states[i]
		}
		// What only rounding puts outside a bound is on it.
		lower, upper := limits(s.Min, s.Max)
		if states[i] = min(max(x, lower), upper); math.Abs(x-states[i]) > 1e-9*max(math.Abs(x), math.Abs(c.states[i])) || math.IsNaN(c.states[i]) {
			states[i] = x
		}
	}
	if moving {
		w := way{course: c, until: r.Time, first: c.plan.StateAt(c.now), last: planned}
		for i := range states {
			w.first[i], w.last[i] = c.states[i]-w.first[i], states[i]-w.last[i]
		}
		a.Warnings = append(a.Warnings, w.keepMoments()...)
		w.follow()
	}
	c.now, c.states = r.Time, states
}

// way is the stretch from the course's present time to a report. The plan is missed by first and last at its ends.
type way struct {
	*course
	until       float64
	first, last []float64
}

func (w way) miss(i int, t float64) float64 {
	return w.first[i] + (w.last[i]-w.first[i])*(t-w.now)/(w.until-w.now)
}

// keepMoments records the scored times that pass.
func (w way) keepMoments() (warnings []string) {
	p := &w.past
	for _, at := range w.meter.times {
		t := at.Fixed
		if w.settings.Slide || at.Share != 0 || t < w.now-p.slack || t >= min(w.until, w.end())-p.slack ||
			slices.ContainsFunc(p.moments, func(m moment) bool { return math.Abs(m.time-t) <= p.slack }) {
			continue
		}
		m := moment{t, w.states, w.plan.ControlAt(t + p.slack)}
		if t > w.now+p.slack {
			m.states = w.plan.StateAt(t)
			for i := range m.states {
				m.states[i] += w.miss(i, t)
			}
			warnings = append(warnings, fmt.Sprintf("the scored time %v passed with no report, so its states are estimated from the plan and the reports around it", t))
		}
		p.moments = append(p.moments, m)
	}
	return warnings
}

// follow adds up the running cost, the tallies and the changes of the controls.
func (w way) follow() {
	m, p, times := w.meter, &w.past, w.plan.Time
	if p.tallies == nil && p.used == nil && !w.settings.Slide {
		p.used = make([]float64, len(m.Integral))
		for _, t := range m.tallies {
			p.tallies = append(p.tallies, t.nothing())
		}
	}
	for k, _ := w.plan.interval(w.now + p.slack); k < len(times)-1 && times[k] < w.until-p.slack; k++ {
		from, to := max(times[k], w.now), min(times[k+1], w.until)
		if to <= from {
			continue
		}
		values := w.measure(k, from, to)
		integral := func(j int) float64 { return (to - from) * (values[0][j] + 4*values[1][j] + values[2][j]) / 6 }
		w.spent += integral(0)
		for i := range min(len(p.tallies), len(m.tallies)) {
			t, middle := m.tallies[i], (from+to)/2
			switch first, last := t.from.Fixed, t.to.At(times[len(times)-1]); {
			case t.peak && first == last && math.Abs(from-first) <= p.slack:
				p.tallies[i] = values[0][1+i]
			case middle < first || middle > last:
			case t.peak:
				p.tallies[i] = max(p.tallies[i], values[0][1+i], values[2][1+i])
			default:
				p.tallies[i] += integral(1 + i)
			}
		}
		for i := range min(len(p.used), len(m.Integral)) {
			p.used[i] += integral(1 + len(m.tallies) + i)
		}
		for i, u := range w.plan.Controls {
			p.controls[i].take(w.problem.Controls[i].allowed(), u.Values[k], from)
		}
	}
}

// take notes the value of a control from a time on. Allowed is nil for a continuous one.
func (h *history) take(allowed []float64, value, time float64) {
	if allowed != nil {
		if value = allowed[nearest(allowed, value)]; value != h.value {
			if h.since, h.switches = time, h.switches+1; h.value == allowed[0] {
				h.starts++
			}
		}
	}
	h.value = value
}

// measure returns the meter's outputs after the rates, at the ends and in the middle of a part
// of interval k. The plan's states there are those of the cubic that has the rates of both nodes.
func (w way) measure(k int, from, to float64) (values [3][]float64) {
	plan, m, n := w.plan, w.meter, len(w.states)
	start, length := plan.Time[k], plan.Time[k+1]-plan.Time[k]
	outputs := func(share float64, x []float64) []float64 {
		share = min(max(share, shooting.Hair), 1-shooting.Hair)
		in := append(append(m.program.In()[:0], start+share*length), x...)
		for _, q := range plan.Parameters {
			in = append(in, q.Value)
		}
		if m.FreeEnd {
			in = append(in, plan.Time[len(plan.Time)-1])
		}
		copy(m.program.In()[len(in):], plan.ControlAt(start+share*length))
		out := make([]float64, m.outputs)
		m.program.Eval(out, nil)
		return out
	}
	if m.problem.Scheme.Discrete {
		x := blend(plan.States, k, 0)
		for i := range x {
			x[i] += w.miss(i, from)
		}
		out := outputs(0, x)[n:]
		return [3][]float64{out, out, out}
	}
	before, after := outputs(0, blend(plan.States, k, 0)), outputs(1, blend(plan.States, k+1, 0))
	for j, t := range [3]float64{from, (from + to) / 2, to} {
		s := (t - start) / length
		x := blend(plan.States, k, s)
		stiff := m.scheme.Tableau.Implicit()
		if stiff { // such rates say little of an interval
			x = plan.StateAt(t)
		}
		for i, series := range plan.States {
			if rise := series.Values[k+1] - series.Values[k]; !stiff {
				x[i] += s * (1 - s) * ((1-s)*(length*before[i]-rise) - s*(length*after[i]-rise))
			}
			x[i] += w.miss(i, t)
		}
		values[j] = outputs(s, x)[n:]
	}
	return values
}

// shifted returns the last plan, or else the guess, on a grid. Past its end it stays level.
func (c *course) shifted(grid []float64) *Solution {
	from := cmp.Or(c.plan, c.guess)
	if c.plan == nil && (from == nil || from.flow == nil) {
		return from
	}
	read := func(series []Series) []Series {
		out := make([]Series, len(series))
		for i, s := range series {
			out[i].Name = s.Name
			for j, t := range grid {
				if k, share := from.interval(t); len(s.Values) == len(from.Time) {
					out[i].Values = append(out[i].Values, s.Values[k]+share*(s.Values[k+1]-s.Values[k]))
				} else if j+1 < len(grid) {
					k, _ = from.interval((t + grid[j+1]) / 2)
					out[i].Values = append(out[i].Values, s.Values[k])
				}
			}
		}
		return out
	}
	return &Solution{Time: grid, States: read(from.States), Controls: read(from.Controls), Costates: read(from.Costates), Parameters: from.Parameters}
}
