package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// This file turns the result of a solve into a solution, and a solution into a guess.

func solutionOf(r *drive.Result) *Solution {
	s := &Solution{
		Status: r.Status, Message: r.Message, Warnings: r.Warnings, Cost: r.Cost, Mayer: r.Mayer, Lagrange: r.Lagrange,
		Optimality: Optimality(r.Optimality), Bound: r.Bound, Feasible: r.Feasible, Violation: r.Violation,
		IntegrationError: r.IntegrationError, Overshoot: r.Overshoot, PontryaginGap: r.PontryaginGap, JumpDistance: r.JumpDistance,
		Leeway: valuesOf(r.Leeway), Method: Method(r.Method), Stats: statsOf(r.Work, r.Recursion, r.Site), source: r,
	}
	s.takeTrajectory(r)
	s.Stats.Routes = r.Routes
	for _, passing := range r.Passings {
		s.Passings = append(s.Passings, Passing(passing))
	}
	for _, pin := range r.Pins {
		s.Pins = append(s.Pins, Pin(pin))
	}
	for _, next := range r.RunnersUp {
		s.RunnersUp = append(s.RunnersUp, RunnerUp{Cost: next.Mayer + next.Lagrange, Mayer: next.Mayer, Lagrange: next.Lagrange, At: valuesOf(next.At)})
	}
	for _, optimum := range r.Optima {
		s.Optima = append(s.Optima, LocalOptimum(optimum))
	}
	for _, step := range r.History {
		s.History = append(s.History, progressOf(step))
	}
	return s
}

func statsOf(inner smooth.Work, sweeps recursion.Work, own site.Work) Stats {
	return Stats{
		InnerSolves: inner.Solves, InnerIterations: inner.Iterations, Sweeps: sweeps.Sweeps, Modes: sweeps.Modes, Pieces: sweeps.Pieces,
		Rounds: own.Rounds, Windows: own.Windows, Labels: own.Labels,
	}
}

func valuesOf(values []drive.Value) (out []Value) {
	for _, v := range values {
		out = append(out, Value(v))
	}
	return out
}

func progressOf(p drive.Progress) Progress { return Progress{p.Solves, p.Cost, p.Bound} }

func (s *Solution) takeTrajectory(r *drive.Result) {
	m, path := r.Flow.Model, r.Path
	if s.Time, s.Hamiltonian = shown(r, path.Time), shown(r, r.Hamiltonian); path.Origin != 0 {
		s.Time = slices.Clone(s.Time)
		floats.AddConst(path.Origin, s.Time)
	}
	controls := m.OwnControls()
	all := make([]Series, len(m.States)+len(controls)+len(path.Costates))
	take := func(n int) (series []Series) {
		series, all = all[:n:n], all[n:]
		return series
	}
	if s.States, s.Controls = take(len(m.States)), take(len(controls)); len(all) > 0 {
		s.Costates = all
	}
	for i, x := range m.States {
		s.States[i] = Series{x.Name, shown(r, path.States[i])}
	}
	for i, u := range controls {
		s.Controls[i] = Series{u.Name, shown(r, path.Controls[i])}
	}

	for i, costate := range path.Costates {
		s.Costates[i] = Series{m.States[i].Name, signed(m.Sign, shown(r, costate))}
	}
	for i, z := range r.Algebraic {
		s.Algebraic = append(s.Algebraic, Series{m.Algebraic[i].Name, z})
	}
	for i, q := range m.Parameters {
		s.Parameters = append(s.Parameters, Value{q.Name, path.Parameters[i]})
	}
	for i, start := path.PhaseAt(0), s.Time[0]; i < len(m.Phases) && m.Phased; i, start = i+1, path.Ends[i] {
		s.Phases = append(s.Phases, Span{m.Phases[i].Name, start, path.Ends[i]})
	}
}

// shown picks from the values on the nodes or the intervals of a result those that a user sees.
func shown(r *drive.Result, values []float64) (picked []float64) {
	if r.Shown == nil || values == nil {
		return slices.Clip(values)
	}
	skip := len(r.Path.Time) - len(values)
	for _, node := range r.Shown[skip:] {
		picked = append(picked, values[node-skip])
	}
	return picked
}

func signed(sign float64, values []float64) []float64 {
	if sign > 0 || values == nil {
		return values
	}
	return floats.ScaleTo(make([]float64, len(values)), sign, values)
}

// trajectoryOf matches the variables of an earlier solution, which may be nil, by their names.
func (p *Problem) trajectoryOf(s *Solution) (*model.Trajectory, error) {
	if s == nil {
		return nil, nil //nolint:nilnil // no guess is no fault
	}
	n := len(s.Time)
	if n < 2 || !slices.IsSorted(s.Time) || !(s.Time[0] < s.Time[n-1]) || !finite(s.Time[n-1]-s.Time[0]) {
		return nil, errors.New("ocp: the guess needs at least two times, in rising order")
	}
	var err error
	find := func(name string, series []Series, shortest int) []float64 {
		i := slices.IndexFunc(series, func(s Series) bool { return s.Name == name })
		if i < 0 {
			return nil
		} else if found := series[i].Values; len(found) < shortest || len(found) > n || slices.ContainsFunc(found, func(x float64) bool { return !finite(x) }) {
			err = fmt.Errorf("ocp: the guess of %s needs a finite value for each of its %d times", name, n)
			return nil
		}
		return slices.Clone(series[i].Values)
	}
	tr := &model.Trajectory{Time: slices.Clone(s.Time), Ends: p.endsOf(s)}
	for _, x := range p.States {
		tr.States = append(tr.States, find(x.Name, s.States, n))
	}
	for _, u := range p.Controls {
		tr.Controls = append(tr.Controls, find(u.Name, s.Controls, n-1))
	}
	if err != nil {
		return nil, err
	} else if !slices.ContainsFunc(slices.Concat(tr.States, tr.Controls), func(values []float64) bool { return values != nil }) {
		return nil, errors.New("ocp: the guess has none of the problem's states and controls")
	}
	for _, x := range p.States { // costates only speed the start up, so faulty ones are left out
		tr.Costates = append(tr.Costates, signed(p.sign(), find(x.Name, s.Costates, n)))
	}
	for _, q := range p.Parameters {
		value := math.NaN()
		if i := slices.IndexFunc(s.Parameters, func(v Value) bool { return v.Name == q.Name }); i >= 0 {
			value = s.Parameters[i].Value
		}
		tr.Parameters = append(tr.Parameters, value)
	}
	return tr, nil
}

// endsOf returns the ends of the phases in an earlier solution, or nil if it has others.
func (p *Problem) endsOf(s *Solution) (ends []float64) {
	if s == nil || len(s.Time) == 0 || !slices.EqualFunc(p.Phases, s.Phases, func(ph Phase, span Span) bool { return ph.Name == span.Name && finite(span.End) }) {
		return nil
	}
	for _, span := range s.Phases {
		ends = append(ends, span.End)
	}
	if ends == nil {
		ends = []float64{s.Time[len(s.Time)-1]}
	}
	if !slices.IsSorted(ends) || ends[len(ends)-1] <= p.Start {
		return nil
	}
	return ends
}
