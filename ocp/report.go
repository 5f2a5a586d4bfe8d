package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// solution reports the answer.
func (r *run) solution(ctx context.Context) *Solution {
	t := r.judge.Answer()
	if t != r.judge.Best() {
		r.judge.Warn("in open loop the controls miss the score shown; the dynamics may be unstable, or the grid too coarse")
	}
	tr, states := r.trajectory, r.model.States[:len(r.model.problem.States)]
	mayer, broken := t.Mayer, ""
	if len(r.model.score.Conditions) > 0 && !finite(t.Mayer) {
		scorer := r.judge.Scorer()
		scorer.At(t.X)
		_, broken = scorer.Broken()
		mayer = scorer.Cost()
	}
	s := &Solution{
		JumpDistance: math.Inf(1),
		Mayer:        r.model.sign*mayer + 0, Lagrange: r.model.sign*t.Lagrange + 0,
		Feasible: r.sound(), Violation: t.Violation, costScale: r.inner.Transcription().CostScale(),
		Time: tr.Time, States: named(states, tr.States), Controls: named(r.model.Controls, tr.Controls),
		Costates: named(states, tr.Costates),
		Stats:    Stats{InnerSolves: r.inner.Work().Solves, InnerIterations: r.inner.Work().Iterations},
		flow:     &flow{model: &r.model.Model, scales: r.inner.Transcription().Scales(), tr: tr, knobs: slices.Clone(r.model.Graph.Knobs()), stiff: r.plan.scheme.Tableau.Implicit(), onGrid: r.model.problem.Scheme.Discrete},
	}
	if r.sound() && math.Abs(r.audit.Lagrange-t.Lagrange) > 1e-7*math.Abs(t.Lagrange) { // slacks only stand in for their kinks
		s.Lagrange = r.model.sign*r.audit.Lagrange + 0
	}
	s.Cost = s.Mayer + s.Lagrange
	if r.audit != nil {
		s.Violation, s.IntegrationError = r.audit.Violation.Share, r.audit.Drift.Share
	}
	if s.Feasible {
		r.examine(s, t, tr)
		r.survey(s, t)
		r.warnOfCodeJumps(tr)
	}
	if r.settings.Method == Controls {
		s.Costates = nil
	}
	s.Warnings = slices.Concat(r.model.warnings, r.model.dataWarnings(tr), r.judge.Record().Warnings)
	for _, step := range r.judge.Record().History {
		s.History = append(s.History, r.model.progress(step))
	}
	for i, costate := range tr.Costates {
		for k := range costate {
			costate[k] *= r.model.sign
		}
		if final := r.model.States[i].Final; s.Feasible && !math.IsNaN(final) {
			tr.States[i][len(tr.Time)-1] = final
		}
	}
	for i, q := range r.model.problem.Parameters {
		s.Parameters = append(s.Parameters, Value{q.Name, tr.Parameters[i]})
	}
	r.model.showLegs(s, tr)
	r.model.showAlgebraic(s, tr)
	s.Status, s.Message = r.verdict(ctx, t, broken)
	s.Optimality, s.Bound = r.optimality(s, t)
	if r.model.simulated != nil {
		s.reading = r.read(t)
	}
	if r.model.held != nil {
		r.model.held.report(r.model, s, t)
	}
	if cause := r.model.firstPanic(); cause != "" && s.Status != Failed {
		s.Warnings = append(s.Warnings, cause)
	}
	return s
}

// A solution warns of an integration error above coarse, and of an overshoot above astray.
const coarse, astray = 1e-4, 1e-2

// examine adds to a feasible solution what tells how far to trust it.
func (r *run) examine(s *Solution, t *search.Trial, tr *shooting.Trajectory) {
	costError, over := r.audit.CostError/r.costSize(t), r.audit.Overshoot
	s.IntegrationError, s.Overshoot = max(s.IntegrationError, costError), over.Share
	if r.audit.Drift.Share > coarse {
		r.judge.Warn(
			"the grid is too coarse to trust: an interval errs by %.2g of a state's size; use more intervals, substeps or refinement", r.audit.Drift.Share)
	} else if costError > coarse {
		r.judge.Warn(
			"the grid is too coarse to trust: the running cost errs by about %.2g; use more intervals, substeps or refinement", r.audit.CostError)
	}
	if over.Share > astray {
		r.judge.Warn(
			"between the nodes, the trajectory overshoots %s by %.2g; use more intervals or refinement", over.Where(), over.Amount)
	}
	tf := r.model.When(tr, len(tr.Time)-1)
	if r.warnOfHeldEnd(tf); r.settings.Method == Controls {
		return
	}
	principle := t.Pontryagin(tr)
	s.Hamiltonian = floats.ScaleTo(make([]float64, len(principle.Hamiltonian)), r.model.sign, principle.Hamiltonian)
	if s.PontryaginGap = principle.Gain / r.costSize(t); s.PontryaginGap > smooth.Unprincipled && t.Status == stage.Converged {
		r.judge.Warn("the controls break Pontryagin's principle: this may be a poor local optimum, or the best controls may chatter")
	}
	if r.model.held != nil {
		return
	}
	var gradient []float64
	for _, i := range r.model.score.Pinned {
		if gradient == nil {
			gradient = t.Gradient()
		}
		if i < len(r.model.Samples) && !r.model.hidden(i) {
			time := r.model.Samples[i].Time.At(tf)
			if r.model.Clock != nil {
				time = r.model.When(tr, r.model.NodeOf(r.model.Samples[i].Time, tr.Time))
			}
			s.Pins = append(s.Pins, Pin{State: r.model.PointVariable(i).Name, Time: time, Value: t.X[i], Gradient: r.model.sign*gradient[i] + 0})
		}
	}
	for i, v := range r.model.States {
		if !math.IsNaN(v.Final) {
			s.Pins = append(s.Pins, Pin{State: v.Name, Time: tf, Value: v.Final, Gradient: r.model.sign*t.FinalGradient(i) + 0})
		}
	}
}

// survey adds to a solution its distance from the nearest jump, and the runners-up.
func (r *run) survey(s *Solution, t *search.Trial) {
	const defaultRunnersUp = 3
	c := r.model
	if len(c.score.Rough) == 0 {
		return
	}
	if r.judge.Record().Noisy {
		s.JumpDistance = 0
		return
	}
	s.JumpDistance, _ = r.judge.Scorer().NearestJump(t.X, 4*max(r.settings.Margin, slices.Max(r.inner.Transcription().PointScales())), r.settings.Seed)
	r.measureLeeway(s, t)
	for _, v := range r.judge.RunnersUp(t.X, cmp.Or(r.settings.RunnersUp, defaultRunnersUp)) {
		next := RunnerUp{Cost: c.sign*(v.Mayer+v.Lagrange) + 0, Mayer: c.sign*v.Mayer + 0, Lagrange: c.sign*v.Lagrange + 0}
		for _, i := range c.score.Rough {
			if !c.hidden(i) {
				next.At = append(next.At, Value{c.PointName(i), v.X[i]})
			}
		}
		s.RunnersUp = append(s.RunnersUp, next)
	}
}

// hidden reports whether a point input is neither a state of the problem, nor a parameter, nor the end of a phase.
func (c *compiled) hidden(i int) bool {
	return i < len(c.Samples) && c.Samples[i].State >= len(c.problem.States) && !slices.Contains(c.endNodes, c.Samples[i].Node)
}

// proofSize is what the gap of a proof is a share of. In small units, 1 would be a lot.
func (r *run) proofSize(cost float64) float64 {
	return max(min(1, r.inner.Transcription().CostScale()/30), math.Abs(cost))
}

func (c *compiled) progress(step search.Step) Progress {
	p := Progress{InnerSolves: step.Solves, Cost: math.NaN()}
	if finite(step.Cost) {
		p.Cost = c.sign * step.Cost
	}
	if finite(step.Bound) {
		p.Bound = new(c.sign*step.Bound + 0)
	}
	return p
}

// optimality says how sure a solution is, and gives its bound if it has a valid one.
func (r *run) optimality(s *Solution, t *search.Trial) (Optimality, *float64) {
	const gap = 1e-4
	c, record := r.model, r.judge.Record()
	cost := c.sign * s.Cost
	if len(c.score.Rough)+len(c.score.Pinned) == 0 && r.settings.Method != Controls && s.Status == Converged {
		if record.Exhausted = true; t.Status == stage.Converged && r.inner.Transcription().Convex() {
			record.Bound = cost - min(gap/2*max(1, math.Abs(cost)), 1e-6*r.costSize(t)) // the barrier leaves far less
		}
	}
	var bound *float64
	if s.Feasible {
		if record.Bound = min(record.Bound, cost); len(c.score.Rough) > 0 { // the answer's own margin has a price
			record.Bound = min(record.Bound, cost-1e-5*math.Abs(cost))
		}
	}
	if finite(record.Bound) {
		bound = new(c.sign*record.Bound + 0)
	}
	switch {
	case !s.Feasible || t != r.judge.Best():
		return Open, bound
	case cost-record.Bound <= gap*r.proofSize(cost):
		return Proved, bound
	case record.Exhausted:
		return Local, bound
	}
	return Open, bound
}

func (r *run) verdict(ctx context.Context, t *search.Trial, broken string) (Status, string) {
	ended := ctx.Err() != nil && (t.Status == stage.Interrupted || len(r.model.score.Pinned) > 0 || r.settings.Method == Controls || r.unfinished || !r.sound())
	switch {
	case ended:
		return endedBy(ctx)
	case r.spent():
		return Budget, fmt.Sprintf("all %d inner solves were used", r.task.MaxSolves)
	case r.audit != nil && !r.audit.Passed():
		return Failed, fmt.Sprintf("the trajectory fails its audit: %s is off by %.3g", r.audit.Violation.Where(), r.audit.Violation.Amount)
	case r.audit != nil && r.drifts():
		return Failed, fmt.Sprintf("the steps cannot follow the dynamics: %s errs by %.2g of its size; use more intervals, or an implicit integrator", r.audit.Drift.Where(), r.audit.Drift.Share)
	case finite(t.Cost) && (t.Status == stage.Converged || r.judge.Matched(t.Cost+1e-3*r.costSize(t))):
		return Converged, ""
	case r.judge.Record().Fragile:
		return Infeasible, fmt.Sprintf("no trajectory was found that keeps its score under a margin of %v", r.settings.Margin)
	case t.Status == stage.Converged && broken != "" && r.model.firstPanic() == "":
		return Infeasible, "no trajectory was found that meets " + broken
	case t.Status == stage.Infeasible:
		return Infeasible, "no feasible trajectory was found near the guess; the worst violation is in " + t.RowName(t.Worst) + r.freedom(t)
	}
	if cause := r.model.firstPanic(); cause != "" {
		return Failed, cause
	}
	switch t.Status {
	case stage.Converged:
		return Failed, fmt.Sprintf("the Mayer cost is %v on every trajectory tried", r.model.sign*t.Mayer)
	case stage.Undefined:
		return Failed, t.Undefined()
	case stage.Diverged:
		return Failed, "the trajectory grows without limit; the cost may have no optimum"
	}
	message := fmt.Sprintf("the inner solver %v after %d iterations", t.Status, t.Iterations)
	if !finite(t.Cost) {
		message += "; the worst violation is in " + t.RowName(t.Worst) + r.freedom(t)
	}
	return Failed, message
}

// endedBy is the status of a solve whose context has ended.
func endedBy(ctx context.Context) (Status, string) {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return Budget, "the time ran out"
	}
	return Interrupted, "the solve was interrupted"
}

// freedom says so if the problem asks for more than its unknowns can give, or may have one too many.
func (r *run) freedom(t *search.Trial) string {
	unknowns, equations := t.Instance.Freedom()
	if equations > unknowns {
		return fmt.Sprintf("; there are more conditions (%d) than degrees of freedom (%d)", equations, unknowns)
	}
	if i := slices.IndexFunc(r.model.States[:len(r.model.problem.States)], func(v shooting.Variable) bool { return math.IsNaN(v.Initial) }); i >= 0 && t.Status != stage.Infeasible {
		return "; note that " + r.model.States[i].Name + " has no initial value"
	}
	return ""
}

func named(vars []shooting.Variable, values [][]float64) []Series {
	series := make([]Series, len(vars))
	for i, v := range vars {
		series[i] = Series{v.Name, slices.Clip(values[i])}
	}
	return series
}
