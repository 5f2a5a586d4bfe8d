package drive

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// result reports the answer.
func (r *run) result(ctx context.Context) *Result {
	t, p, sign := r.judge.Answer(), r.problem, r.written.Sign
	if t != r.judge.Best() && !r.adopted {
		r.judge.Warn(missedInOpenLoop)
	}
	mayer, lagrange := r.costs()
	if r.audit == nil && len(p.Conditions) > 0 && !finite(t.Mayer) {
		r.judge.Scorer().At(t.X)
		mayer = r.judge.Scorer().Cost()
	}
	s := &Result{
		Mayer: sign*mayer + 0, Lagrange: sign*lagrange + 0, Feasible: r.sound(), Violation: t.Violation, JumpDistance: math.Inf(1),
		Flow: *r.flow(), Path: r.path, Shown: r.path.Shown(p.Written), Work: r.work, CostScale: r.costScale(), Method: r.methodUsed(),
	}
	if s.Cost = s.Mayer + s.Lagrange; r.audit != nil {
		s.Violation, s.IntegrationError = r.audit.Violation.Share, r.audit.Drift.Share
	}
	if s.Feasible {
		r.measureErrors(s, t)
	}
	if s.Feasible && !r.adopted {
		r.applyPrinciple(s, t)
		r.survey(s, t)
		r.warnOfCodeJumps(r.trajectory)
	}
	r.showPath(s)
	r.showPins(s, t)
	if p.Watched != nil {
		s.Watched, s.WatchedSizes = r.watch(t.X)
	}
	s.Status, s.Message = r.verdict(ctx)
	s.Optimality, s.Bound = r.optimality(s)
	r.explainMiss(s, t)
	r.recount(s)
	return s
}

func (r *run) methodUsed() string {
	switch p := cmp.Or(r.plan.searched, r).problem; {
	case p.Landscape != nil:
		return Branch
	case r.Method != method.Default && r.Method != method.Through:
		return string(r.Method)
	case p.Score.Searched():
		return string(method.Opaque)
	}
	return Smooth
}

func (r *run) flow() *model.Flow {
	return &model.Flow{Model: r.problem.Written, Trajectory: r.path, Sizes: r.inner.Transcription().Scales(), Knobs: slices.Clone(r.written.Graph.Knobs())}
}

// showPath puts the last touches to the trajectory.
func (r *run) showPath(s *Result) {
	m, path := r.problem.Written, r.path
	if r.Method == method.Controls || r.adopted {
		path.Costates = nil
	}

	for i, x := range m.States {
		if s.Feasible && !math.IsNaN(x.Final) {
			path.States[i][len(path.Time)-1] = x.Final
		}
	}
	s.Algebraic, s.Warnings = m.AlgebraicAlong(path, s.Shown)
}

// recount gives a result its warnings, and the history of the search that found it.
func (r *run) recount(s *Result) {
	p, searched, late := r.problem, cmp.Or(r.plan.searched, r), s.Warnings
	s.Warnings = nil
	s.warn(p.Warnings...)
	if s.warn(r.jump); r.audit != nil {
		s.warn(r.auditor.Extrapolations()...)
	}
	s.warn(r.judge.Record().Warnings...)
	if searched.sound() && searched != r {
		s.warn(searched.judge.Record().Warnings...)
	}
	switch {
	case !p.Inexact || p.Options.Schedule != nil:
	case p.Options.Crossing == staged.OnNodes:
		s.warn("a jump that moves with a state or with time can come only at a node, so the best time for it may be up to one interval off; use more intervals to check")
	default:
		s.warn("a jump that moves with a state or with time is taken at the start of each interval, so it may come up to one interval late; use more intervals to check")
	}
	if s.warn(late...); s.Status != status.Failed {
		s.warn(r.written.Panic())
	}
	for _, step := range searched.judge.Record().History {
		s.History = append(s.History, searched.progress(step))
	}
}

func (r *run) progress(step search.Step) Progress {
	p := Progress{Solves: step.Solves, Cost: math.NaN()}
	if finite(step.Cost) {
		p.Cost = r.written.Sign * step.Cost
	}
	if finite(step.Bound) && !r.problem.Inexact {
		p.Bound = new(r.written.Sign*step.Bound + 0)
	}
	return p
}

// A result warns of an integration error above coarse, and of an overshoot above astray.
const coarse, astray = 1e-4, 1e-2

// These warn of a score that a small error would lose.
const (
	missedInOpenLoop = "in open loop the controls miss the score shown; the dynamics may be unstable, or the grid too coarse"
	onTheEdge        = "the answer stands on the very edge of its plateau, which leaves it no room; the smallest error in a state may lose its score"
)

// measureGrid adds to a feasible result what its audit says of the grid, given the size of the cost.
func (s *Result) measureGrid(report *audit.Report, costSize float64) {
	over := report.Overshoot
	if s.Overshoot, s.Manner = over.Share, report.Manner; report.CostError > 0 {
		s.IntegrationError = max(s.IntegrationError, report.CostError/costSize)
	}
	if report.Drift.Share > coarse {
		s.warn(fmt.Sprintf("the grid is too coarse to trust: an interval errs by %.2g of a state's size; use more intervals, substeps or refinement", report.Drift.Share))
	} else if s.IntegrationError > coarse {
		s.warn(fmt.Sprintf("the grid is too coarse to trust: the running cost errs by about %.2g; use more intervals, substeps or refinement", report.CostError))
	}
	if over.Share > astray {
		s.warn(fmt.Sprintf("between the nodes, the trajectory overshoots %s by %.2g; use more intervals or refinement", over.Where(), over.Amount))
	}
}

// measureErrors adds to a feasible result what tells how far to trust its grid.
func (r *run) measureErrors(s *Result, t *search.Trial) {
	s.measureGrid(r.audit, r.costSize(t))
	for _, warning := range s.Warnings {
		r.judge.Warn("%s", warning)
	}
	// The order of the times, and no bound, may have stopped the final time.
	const near = 1e-5
	line, tf := r.problem.Line, r.path.Time[len(r.path.Time)-1]
	if time, meet := line.Meeting(tf, near); meet && min(tf-line.Ranges[0].Lo, line.Ranges[0].Hi-tf) > near*(tf-line.Start) {
		r.judge.Warn("the final time is held at %.5g because a state is read at time %.5g; such times keep their order, and stay within the horizon", line.Origin+tf, line.Origin+time)
	}
}

// applyPrinciple adds the Hamiltonian, and what Pontryagin's principle says of the controls.
func (r *run) applyPrinciple(s *Result, t *search.Trial) {
	p, tr := r.problem, r.trajectory
	if r.Method == method.Controls {
		return
	}
	principle := t.Pontryagin(tr)
	s.Hamiltonian = floats.ScaleTo(make([]float64, len(principle.Hamiltonian)), r.written.Sign, principle.Hamiltonian)
	if s.PontryaginGap = principle.Gain / r.costSize(t); s.PontryaginGap > smooth.Unprincipled && t.Status == stage.Converged && !r.proved() {
		r.judge.Warn("the controls break Pontryagin's principle: this may be a poor local optimum, or the best controls may chatter")
	}
	for k := range s.Hamiltonian {
		if p.IsGate(tr.Time, k) {
			s.Hamiltonian[k] = s.Hamiltonian[k-1]
		} else if p.Clock != nil { // in nominal time, the clock is one more state
			pace, costate := max(tr.States[p.Clock.Pace][k], math.SmallestNonzeroFloat64), tr.Costates[p.Clock.Time]
			s.Hamiltonian[k] = s.Hamiltonian[k]/pace - r.written.Sign*(costate[k]+costate[k+1])/2
		}
	}
}

// watch returns the model's watched formulas at some point values, and how much each changes as one input moves by its scale.
func (r *run) watch(x []float64) (values, sizes []float64) {
	p := r.problem
	program := p.Graph.Program(p.PointInputs(), p.Watched)
	values, sizes = make([]float64, len(p.Watched)), make([]float64, len(p.Watched))
	program.Eval(values, x)
	for j, scale := range r.inner.Transcription().PointScales() {
		program.In()[j] += scale
		program.Run()
		for i, v := range values {
			if change := math.Abs(program.Out(i) - v); finite(change) {
				sizes[i] = max(sizes[i], change)
			}
		}
		program.In()[j] = x[j]
	}
	return values, sizes
}
