package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file solves what is left of a problem: in the memory of the last plan where it can, and otherwise afresh.

// solve plans from the present time, and adopts the plan if it is feasible.
func (c *course) solve(ctx context.Context, a *Answer) {
	var err error
	solution := c.onward(ctx, a)
	if solution == nil && ctx.Err() != nil {
		a.Status, a.Message = endedBy(ctx)
		return
	} else if solution == nil {
		if solution, err = c.afresh(ctx, a); err != nil {
			a.Status, a.Message = Failed, strings.TrimPrefix(err.Error(), "ocp: ")
			if fault, ok := errors.AsType[*ProblemError](err); ok {
				a.Message = fault.Cause
			}
			return
		}
	}
	a.Status, a.Message = solution.Status, solution.Message
	// A search that ran out of time may not yet have got back to the plateau of the last plan.
	sign := c.session.model.sign
	hasty := solution.Status != Converged && ctx.Err() != nil && c.plan != nil && sign*solution.Mayer > sign*c.plan.Mayer
	if a.Fresh = solution.Feasible && solution.Status != Failed && !hasty; a.Fresh {
		c.plan, c.guess, a.Warnings = solution, nil, append(a.Warnings, solution.Warnings...)
		if c.problem.FreeEnd != nil {
			c.nodes = solution.Time
		}
		for i, x := range c.states {
			if math.IsNaN(x) {
				c.states[i] = solution.States[i].Values[0]
			}
		}
	} else if c.plan == nil && solution.Status == Budget && finite(solution.Cost) {
		c.guess = solution
	}
}

// onward moves the last solve of a smooth problem along in time, and repeats it with the
// same tapes. It returns nil unless that gives an answer that is beyond doubt.
func (c *course) onward(ctx context.Context, a *Answer) *Solution {
	r, times := c.session.run, c.grid()
	if r == nil || ctx.Err() != nil || c.stale || !c.turnable() || !r.smooth() || !c.movable(r.model) {
		return nil
	}
	m, t, grid := r.model, r.judge.Answer(), make(shooting.Grid, len(times))
	for k, time := range times {
		grid[k].Fixed = time
	}
	c.session.run = nil
	if !c.update(r, times) || !t.Move(grid, &c.spare) {
		return nil
	}
	r.plan.grid = grid
	r.auditor.Shorten(len(grid) - 1)
	solved := r.inner.Onward(ctx, t.Outcome)
	a.Stats.count(Stats{InnerSolves: 1, InnerIterations: t.Iterations})
	if !solved || !r.reviewed() || len(m.dataWarnings(r.trajectory)) > 0 && c.settings.Slide {
		return nil
	}
	c.session.run = r
	return r.solution(ctx)
}

// turnable reports whether the constants differ from those of the last solve only where it has knobs.
func (c *course) turnable() bool {
	m := c.session.model
	if m == nil || len(m.knobs) != len(c.problem.Constants) {
		return false
	}
	for i, k := range c.problem.Constants {
		if m.knobs[i] < 0 && k != m.problem.Constants[i] {
			return false
		}
	}
	return true
}

// movable reports whether a model holds nothing that depends on where its horizon starts.
func (c *course) movable(m *compiled) bool {
	if m.FreeEnd || m.needed || len(m.eased)+len(m.tallies) > 0 || slices.Contains(m.readsInitial, true) || slices.ContainsFunc(c.states, math.IsNaN) {
		return false
	} else if c.settings.Slide {
		return c.timeless
	}
	return !slices.ContainsFunc(m.times, func(at shooting.Instant) bool { return !m.passed(at) && at.Fixed <= c.now+c.past.slack }) && len(m.Integral) == 0
}

// finalReading matches tf where it is only the time of a state, and finalTime wherever it stands.
var finalReading, finalTime = regexp.MustCompile(`(\w+)(\[[^\]]*\])?\(\s*tf\s*\)`), regexp.MustCompile(`\btf\b`)

// slidesFreely reports whether a model reads the time only where the grid supplies it.
func (c *compiled) slidesFreely() bool {
	g, p := c.Graph, c.problem
	texts := []string{p.LagrangeFormula, p.Mayer.Formula}
	for _, x := range p.States {
		texts = append(texts, x.Rate)
	}
	for _, d := range p.Definitions {
		texts = append(texts, d.Formula)
	}
	for _, z := range p.Algebraic {
		texts = append(texts, z.Equation)
	}
	for _, k := range slices.Concat(p.Path, p.Integral) {
		texts = append(texts, k.Formula)
	}
	for _, k := range p.Point {
		texts = append(texts, k.Formula)
	}
	rest := finalReading.ReplaceAllStringFunc(strings.Join(texts, ";"), func(call string) string {
		name := call[:strings.IndexAny(call, "[(")]
		if slices.ContainsFunc(p.States, func(x State) bool { return x.Name == name || strings.HasPrefix(x.Name, name+"[") }) {
			return ""
		}
		return call
	})
	timed := func(ids ...expr.ID) bool { return g.Reads([]expr.ID{c.Time}, ids...)[0] }
	return !finalTime.MatchString(rest) && !c.readsClock &&
		!slices.ContainsFunc(c.Path, func(k shooting.Constraint) bool { return timed(k.Node) }) &&
		!slices.ContainsFunc(c.Readings, func(r shooting.Reading) bool { return timed(r.Node) && p.Data[r.Table].Between != Cubic }) &&
		(!timed(c.Running()...) || len(g.Rough(c.Inputs(), c.Running()...)) == 0)
}

// update gives the model of a run the present constants, horizon and states.
func (c *course) update(r *run, times []float64) bool {
	m, turned := r.model, false
	for i, k := range c.problem.Constants {
		if k != m.problem.Constants[i] {
			m.problem.Constants[i], m.Graph.Knobs()[m.knobs[i]], c.meter.Graph.Knobs()[i], turned = k, k.Value, k.Value, true
		}
	}
	if c.settings.Slide && len(times) != len(r.plan.grid) {
		return false
	}
	for i := 0; i < len(m.Samples) && c.settings.Slide; i++ {
		m.Samples[i].Time.Fixed = times[r.plan.grid.Node(m.Samples[i].Time, m.End)]
	}
	m.Start, m.End = times[0], times[len(times)-1]
	for i, x := range c.states {
		m.States[i].Initial = x
	}
	for i := 0; i < len(m.Parameters) && c.committed(); i++ {
		m.Parameters[i].Lower, m.Parameters[i].Upper = c.plan.Parameters[i].Value, c.plan.Parameters[i].Value
	}
	return !turned || r.inner.Refresh()
}

// afresh compiles what is left of the problem. If the start breaks a constraint, that gets
// more and more time to hold again, until there is a plan.
func (c *course) afresh(ctx context.Context, a *Answer) (*Solution, error) {
	if c.stale || !c.turnable() {
		if err := c.survey(); err != nil {
			return nil, err
		}
	}
	c.edges = nil
	grid, settings := c.grid(), *c.settings
	p := c.remainder(grid)
	m, err := newMeter(p)
	if err != nil {
		return nil, err
	}
	c.meter, c.stale, c.session, settings.Guess = m, false, session{}, c.shifted(grid)
	settings.Pins = slices.DeleteFunc(slices.Clone(settings.Pins), func(pin string) bool { // a state that has passed is no longer searched
		id, err := m.fixed.Parse(pin)
		_, known := m.Graph.Value(id)
		return err == nil && known
	})
	for n := 1; ; n *= 2 {
		p.past.grace = grid[min(n, len(grid)-1)]
		model, err := compileWithKnobs(p, settings, nil)
		if err != nil {
			return nil, err
		}
		c.session, c.timeless = session{model: model}, settings.Slide && model.slidesFreely()
		if !settings.Slide && !model.FreeEnd {
			c.edges = model.Edges(model.mostIntervals)
		}
		solution, err := c.withinMargin(ctx, settings, a)
		if err != nil {
			return nil, err
		}
		if solution.Feasible && len(model.eased) > 0 {
			a.Warnings = append(a.Warnings, fmt.Sprintf("the reported states break %s; the plan mends that by t = %.6g", strings.Join(model.eased, " and "), p.past.grace))
		} else if len(model.eased) > 0 && ctx.Err() == nil && n < len(grid)-1 {
			continue
		}
		return solution, nil
	}
}

// withinMargin solves with the margin of the settings. A margin is there to be used up: if
// keeping all of it now would lose the plateau of the last plan, a part of it will do.
func (c *course) withinMargin(ctx context.Context, settings Settings, a *Answer) (*Solution, error) {
	m, aim, margin := c.session.model, settings.Guess, settings.Margin
	solve := func(margin float64) (*Solution, error) {
		settings.Margin = margin
		return c.search(ctx, settings, a)
	}
	best, err := solve(margin)
	if err != nil || margin == 0 || c.plan == nil || len(m.score.Rough) == 0 {
		return best, err
	}
	scorer := m.score.NewScorer()
	kept := func(s *Solution) bool {
		return s.Feasible && (m.sign*s.Mayer <= m.sign*c.plan.Mayer || len(m.States) == len(c.states) && scorer.SamePlateau(m.pointValues(s), m.pointValues(aim)))
	}
	for _, share := range [...]float64{1. / 2, 1. / 4, 1. / 16, 0} {
		if kept(best) || best.Status == Interrupted || best.Status == Budget {
			break
		}
		next, err := solve(share * margin)
		if err != nil {
			return nil, err
		} else if next.Feasible && (!best.Feasible || kept(next) && m.sign*next.Cost < m.sign*best.Cost) {
			best = next
			best.Warnings = append(best.Warnings, fmt.Sprintf("the margin is cut to %v, since the score could not be kept with more", share*margin))
		}
	}
	return best, nil
}

// search solves from the guess. A plateau search first solves the smooth part, and then on the plateau
// of the guess. If that gains nothing, the guess would only mislead it, so it starts over without.
func (c *course) search(ctx context.Context, settings Settings, a *Answer) (*Solution, error) {
	from := func(ctx context.Context, settings Settings, guess *Solution) (*Solution, error) {
		c.session.run, c.session.last = nil, guess
		solution, err := c.session.solve(ctx, &settings)
		if err == nil {
			a.Stats.count(solution.Stats)
		}
		return solution, err
	}
	if m := c.session.model; m.landscape == nil || m.discrete || c.plan == nil || settings.Starts > 1 || settings.Outer != nil {
		return from(ctx, settings, settings.Guess)
	}
	trial, abandon := context.WithCancel(ctx)
	defer abandon()
	watched, smooth, judged := settings, math.NaN(), false
	watched.Progress = func(p Progress) {
		if p.InnerSolves <= 1 {
			smooth = p.Cost
		} else if !judged {
			if judged = true; math.IsNaN(p.Cost) || p.Cost == smooth {
				abandon()
			}
		}
		if settings.Progress != nil {
			settings.Progress(p)
		}
	}
	solution, err := from(trial, watched, settings.Guess)
	if err != nil || trial.Err() == nil || ctx.Err() != nil {
		return solution, err
	}
	if solution, err = from(ctx, settings, nil); err != nil || solution.Feasible || ctx.Err() != nil {
		return solution, err
	}
	return from(ctx, settings, settings.Guess)
}

// pointValues returns the point inputs on a solution that has all the model's states.
func (c *compiled) pointValues(s *Solution) (x []float64) {
	end := s.Time[len(s.Time)-1]
	for _, sample := range c.Samples {
		x = append(x, s.StateAt(sample.Time.At(end))[sample.State])
	}
	for _, q := range s.Parameters {
		x = append(x, q.Value)
	}
	if c.FreeEnd {
		x = append(x, end)
	}
	return x
}
