package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/ocp/internal/method/mean"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file solves and simulates the problems that have uncertain constants.

// isUncertain reports whether a solve under some settings is for the mean cost.
func (p *Problem) isUncertain(s Settings) bool { return len(p.Uncertain) > 0 && !s.Nominal }

func (s Settings) checkUncertain(p *Problem) error {
	const cure = "; for that, solve the nominal problem (--nominal)"
	switch {
	case p.Simulator != nil:
		return errors.New("ocp: the mean takes many thousands of runs, and a program cannot score them all" + cure)
	case s.Margin > 0:
		return errors.New("ocp: the mean cost decides how much room a plan keeps, so it takes no margin" + cure)
	case s.RunnersUp > 0:
		return errors.New("ocp: a mean has no plateaus, and so no runners-up" + cure)
	case s.Method != "" && s.Method != Branch || len(s.Pins) > 0:
		return errors.New("ocp: the mean is sought by a method of its own, with no pins" + cure)
	}
	return nil
}

func (p *Problem) meanJob(s Settings) (job mean.Job, err error) {
	if job.Uncertain, err = p.parseUncertain(nil); err != nil {
		return job, err
	} else if job.Job, err = p.jobOf(job.Uncertain.Nominal(), s); err != nil {
		return job, err
	}
	job.Runs = s.Runs
	for i := 0; i < len(job.Uncertain.Links) && s.Guess != nil; i++ {
		job.Gains = append(job.Gains, s.Guess.gainsOf(p, job.Uncertain.Links[i]))
	}
	return job, nil
}

// gainsOf returns those of a link on each interval of some length, or nil.
func (s *Solution) gainsOf(p *Problem, link model.Link) (values []float64) {
	for _, g := range s.Gains {
		for k := 0; k < min(len(g.Values), len(s.Time)-1) && g.Control == p.Controls[link.Control].Name && g.State == p.States[link.State].Name; k++ {
			if s.Time[k+1] > s.Time[k] {
				values = append(values, g.Values[k])
			}
		}
	}
	return values
}

func solveUncertain(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	if err := s.checkUncertain(p); err != nil {
		return nil, err
	}
	job, err := p.meanJob(s)
	if err != nil {
		return nil, err
	}
	r, err := mean.Solve(ctx, job)
	if err != nil {
		return nil, public(err)
	}
	solution := solutionOf(&r.Result)
	for i, series := range r.Gains {
		link := job.Uncertain.Links[i]
		solution.Gains = append(solution.Gains, Gain{p.Controls[link.Control].Name, p.States[link.State].Name, shown(&r.Result, series)})
	}
	solution.Estimate, solution.Stats.Runs = p.estimateOf(r), r.Runs
	return solution, nil
}

// Simulate flies a plan under the Uncertain constants of a problem, with the plan's own Gains. The plan may be one of
// another problem that has the same names and horizon. Of the settings, which may be nil, it reads Runs, Seed and Workers.
//
// The result is the plan with the mean costs and the [Estimate]. It is [Infeasible] if a chance is clearly below the problem's.
func Simulate(ctx context.Context, p Problem, plan *Solution, settings *Settings) (*Solution, error) {
	began, s := time.Now(), Settings{Guess: plan}
	asksFeedback := slices.ContainsFunc(p.Controls, func(u Control) bool { return len(u.Feedback) > 0 })
	if settings != nil {
		s.Runs, s.Seed, s.Workers = settings.Runs, settings.Seed, settings.Workers
	}
	if ctx == nil {
		return nil, errNoContext
	} else if p.Simulator != nil {
		return nil, errors.New("ocp: a simulation takes many thousands of runs, and a program cannot score them all")
	} else if err := errors.Join(s.check(), p.takeFeedback(plan)); err != nil {
		return nil, err
	}
	job, err := p.meanJob(s)
	if err != nil {
		return nil, err
	}
	r, err := mean.Simulate(ctx, job)
	if err != nil {
		return nil, public(err)
	}
	flown := &Solution{
		Status: r.Status, Message: r.Message, Warnings: r.Warnings, Feasible: r.Feasible, Cost: r.Cost, Mayer: r.Mayer, Lagrange: r.Lagrange, Estimate: p.estimateOf(r),
		Violation: plan.Violation, IntegrationError: plan.IntegrationError, PontryaginGap: plan.PontryaginGap,
		Time: plan.Time, Phases: plan.Phases, Gains: plan.Gains, Passings: plan.Passings, Stats: Stats{Runs: r.Runs},
	}
	flown.takeVariables(&p, plan)
	if len(p.Uncertain) == 0 {
		flown.Warnings = append(flown.Warnings, "the model has no uncertain constant, so all the runs are the same")
	} else if asksFeedback && plan.Gains == nil {
		flown.Warnings = append(flown.Warnings, "the model asks for feedback, but the plan has no gains, so it is flown in open loop")
	}
	flown.Stats.Elapsed = time.Since(began)
	return flown, nil
}

// takeFeedback makes sure that a plan has all the variables of the problem, and gives the controls the feedback that it has.
func (p *Problem) takeFeedback(plan *Solution) error {
	if plan == nil || len(plan.Time) < 2 {
		return errors.New("ocp: there is no plan to simulate: the solution has no trajectory")
	}
	lacks := func(kind, name string) error {
		return fmt.Errorf("ocp: the model has the %s %s, and the plan does not", kind, name)
	}
	for _, x := range p.States {
		if seriesNamed(plan.States, x.Name) == nil {
			return lacks("state", x.Name)
		}
	}
	for _, q := range p.Parameters {
		if !slices.ContainsFunc(plan.Parameters, func(v Value) bool { return v.Name == q.Name && finite(v.Value) }) {
			return lacks("parameter", q.Name)
		}
	}
	p.Controls = slices.Clone(p.Controls)
	for i, u := range p.Controls {
		if p.Controls[i].Feedback = nil; seriesNamed(plan.Controls, u.Name) == nil {
			return lacks("control", u.Name)
		}
	}
	for _, u := range plan.Controls {
		if !slices.ContainsFunc(p.Controls, func(own Control) bool { return own.Name == u.Name }) {
			return fmt.Errorf("ocp: the plan has the control %s, and the model does not", u.Name)
		}
	}
	for _, g := range plan.Gains {
		i := slices.IndexFunc(p.Controls, func(u Control) bool { return u.Name == g.Control })
		if i < 0 || !slices.Contains(p.stateNames(), g.State) {
			return fmt.Errorf("ocp: the plan feeds %s back to %s, and the model lacks one of them", g.State, g.Control)
		} else if len(g.Values) != len(plan.Time)-1 || slices.ContainsFunc(g.Values, func(v float64) bool { return !finite(v) }) {
			return fmt.Errorf("ocp: the gain from %s to %s needs a finite value for each of the %d intervals", g.State, g.Control, len(plan.Time)-1)
		}
		p.Controls[i].Feedback = append(p.Controls[i].Feedback, g.State)
	}
	return nil
}

func seriesNamed(all []Series, name string) []float64 {
	if i := slices.IndexFunc(all, func(s Series) bool { return s.Name == name }); i >= 0 {
		return all[i].Values
	}
	return nil
}

// takeVariables copies those of a problem from a plan, in the problem's order.
func (s *Solution) takeVariables(p *Problem, plan *Solution) {
	for _, x := range p.States {
		s.States = append(s.States, Series{x.Name, seriesNamed(plan.States, x.Name)})
	}
	for _, u := range p.Controls {
		s.Controls = append(s.Controls, Series{u.Name, seriesNamed(plan.Controls, u.Name)})
	}
	for _, z := range p.Algebraic {
		values := seriesNamed(plan.Algebraic, z.Name)
		if values == nil {
			values = slices.Repeat([]float64{math.NaN()}, len(plan.Time))
		}
		s.Algebraic = append(s.Algebraic, Series{z.Name, values})
	}
	for _, q := range p.Parameters {
		s.Parameters = append(s.Parameters, plan.Parameters[slices.IndexFunc(plan.Parameters, func(v Value) bool { return v.Name == q.Name })])
	}
}

func (p *Problem) estimateOf(r *mean.Result) *Estimate {
	own := r.Estimate
	if own == nil {
		return nil
	}
	e := &Estimate{StandardError: own.StandardError, Samples: len(own.Costs), Chances: valuesOf(own.Chances), Histogram: histogramOf(own.Costs)}
	for _, share := range []float64{0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99} {
		if len(own.Costs) > 0 {
			e.Quantiles = append(e.Quantiles, Quantile{share, stat.Quantile(share, stat.Empirical, own.Costs, nil)})
		}
	}
	for i, x := range p.States {
		e.Bands = append(e.Bands, Band{x.Name, own.Lower[i], own.Upper[i]})
		if r.Path != nil {
			e.Bands[i].Lower, e.Bands[i].Upper = shown(&r.Result, own.Lower[i]), shown(&r.Result, own.Upper[i])
		}
	}
	for _, a := range own.Arrivals {
		arrival := Arrival{Time: a.Time}
		for i, x := range p.States {
			arrival.States = append(arrival.States, Series{x.Name, a.States[i]})
		}
		e.Arrivals = append(e.Arrivals, arrival)
	}
	return e
}

// histogramOf takes costs in rising order. Its bars are equally wide, but those at the two ends reach out to the last few runs if they stray far.
func histogramOf(costs []float64) (h Histogram) {
	const bars, strays = 40, 0.001
	if len(costs) == 0 {
		return h
	}
	least, most, skipped := costs[0], costs[len(costs)-1], int(strays*float64(len(costs)))
	from, to := costs[skipped], costs[len(costs)-1-skipped]
	if !(to-from > 1e-12*math.Abs(to)) || most-least < 2*(to-from) {
		from, to = least, most
	}
	if h.Edges = []float64{least, most}; to-from > 1e-12*math.Abs(to) {
		h.Edges = floats.Span(make([]float64, bars+1), from, to)
		h.Edges[0], h.Edges[bars] = least, most
	}
	before := 0
	for _, edge := range h.Edges[1 : len(h.Edges)-1] {
		below, _ := slices.BinarySearch(costs, edge)
		h.Counts, before = append(h.Counts, below-before), below
	}
	h.Counts = append(h.Counts, len(costs)-before)
	return h
}
