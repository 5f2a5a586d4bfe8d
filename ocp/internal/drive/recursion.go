package drive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// A model with one store goes to the recursion first. That needs no program and no inner solve. What
// it cannot prove becomes the guess of the usual runs.

// accept gives the model to the recursion, unless that or the settings have a reason against it.
func (d *driver) accept() {
	switch {
	case d.Method != method.Default || d.Branch || d.Outer != nil || d.Gonum:
		d.declined = errors.New("another method or engine was asked for")
	case d.Margin > 0 || d.RunnersUp > 0 || d.Refine > 0:
		d.declined = errors.New("it has no margin, runners-up or refinement")
	default:
		d.recursion, d.declined = recursion.Accept(d.written)
	}
	if d.declined != nil {
		d.recursion = nil
	}
}

// explain adds to a refusal for size why the method that has no such limit was not used.
func (d *driver) explain(err error) error {
	_, long := errors.AsType[*model.LongError](err)
	if e, ok := errors.AsType[*model.Error](err); ok && long && d.declined != nil {
		own := *e
		own.Cause += fmt.Sprintf(". The recursion over time has no such limit, but cannot be used: %v", d.declined)
		return &own
	}
	return err
}

// longSchedule is the number of intervals beyond which a search does not better the recursion. It then only makes a few solves, to polish the answer.
const longSchedule, fewSolves = 30, 3

// recurse solves by the recursion, and goes on with a search if that leaves a gap which a search may close.
func (d *driver) recurse(ctx context.Context) (*Result, error) {
	p := d.recursion
	times := p.Times()
	if d.Vet != nil {
		if err := d.Vet(times, times[len(times)-1:]); err != nil {
			return nil, err
		}
	}
	o, failure := p.Solve(ctx, recursion.Options{Gap: d.Gap, Memory: d.Memory})
	if !o.Proved() && d.Guess != nil {
		o.Offer(p.Adopt(d.Guess))
	}
	if o.Answer == nil {
		o.Answer = p.Idle()
	}
	result := d.reportRecursion(ctx, &o, failure)
	// A proof leaves a search nothing to do but polish the controls, which follow tangents.
	long := len(times)-1 > longSchedule || result.Optimality == Proved
	done := result.Feasible && (d.Gap > 0 && o.Near(o.Bound, d.Gap) || long && !p.Polishable() && failure == nil)
	if done || ctx.Err() != nil || d.lowerFirst() != nil {
		return result, nil //nolint:nilerr // the status tells
	}
	first := d.firstPlan()
	if first.hopeless = result.Status == status.Infeasible && p.Exact(); first.hopeless && (!first.glance || d.written.KeepsGrid()) {
		return result, nil
	}
	if failure == nil && finite(o.Cost()) {
		first.guess, first.seeded = o.Path, long && result.Status != status.Infeasible
	}
	brief := first.seeded && (d.MaxSolves == 0 || result.Optimality == Proved) && !first.glance
	if brief {
		first.solves = min(fewSolves, cmp.Or(d.MaxSolves, fewSolves))
	}
	r, searched, err := d.solve(ctx, first)
	switch _, refused := errors.AsType[*model.Error](err); {
	case refused && result.Feasible: // as for want of memory
		return result, nil
	case err != nil:
		return nil, err
	case first.hopeless && !searched.Feasible:
		result.Work = searched.Work
		return result, nil
	case brief && r.spent() && ctx.Err() == nil && (searched.Feasible || result.Feasible):
		searched.Status, searched.Message = status.Converged, ""
	}
	return d.join(&o, result, searched), nil
}

// join returns the better of the recursion's result and the search's, with the work and the better bound of both.
func (d *driver) join(o *recursion.Outcome, own, searched *Result) *Result {
	best, sign := searched, d.written.Sign
	polished := own.Feasible && (searched.Optimality == Open || own.Optimality == Proved)
	if own.Feasible && (!searched.Feasible || sign*own.Cost < sign*searched.Cost && searched.Optimality != Proved) {
		if best = own; searched.Status == status.Budget || searched.Status == status.Interrupted {
			best.Status, best.Message = searched.Status, searched.Message
		}
	}
	for _, bound := range [2]*float64{own.Bound, searched.Bound} {
		if bound != nil && best.Feasible && sign**bound <= sign*best.Cost && (best.Bound == nil || sign**bound > sign**best.Bound) {
			best.Bound = bound
		}
	}
	if own.Feasible && best.Bound != nil && o.Allows(sign*(best.Cost-*best.Bound)) {
		best.Status, best.Message, best.Optimality = status.Converged, "", Proved
	} else if best.Bound != nil && best.Optimality == Local {
		best.Optimality = Open
	}
	if best.Work, best.Recursion = searched.Work, own.Recursion; polished {
		best.Method = Recursion
	}
	return best
}

func (d *driver) reportRecursion(ctx context.Context, o *recursion.Outcome, failure error) *Result {
	m, sign, report := o.Frame.Written, d.written.Sign, &o.Audit
	drifts := m.Scheme.Tableau.Order >= 4 && report.Drift.Share > grossDrift
	s := &Result{
		Method: Recursion, Recursion: o.Work, Optimality: Open, Feasible: o.Feasible() && !drifts, JumpDistance: math.Inf(1),
		Mayer: sign*report.Mayer + 0, Lagrange: sign*report.Lagrange + 0, Violation: report.Violation.Share, IntegrationError: report.Drift.Share,
		Path: o.Path, Flow: model.Flow{Model: m, Trajectory: o.Path, Sizes: flowSizes(report.Sizes)}, CostScale: o.Size,
	}
	s.Cost = s.Mayer + s.Lagrange
	switch {
	case s.Feasible && (o.Proved() || failure == nil):
		s.Status = status.Converged
	case ctx.Err() != nil:
		if s.Status, s.Message = EndedBy(ctx); !report.Passed() {
			s.Message += "; nothing feasible was found, and the worst violation is in " + report.Violation.Where()
		}
	case math.IsInf(o.Bound, 1) && !drifts:
		s.Status, s.Message = status.Infeasible, "no trajectory was found that meets "+report.Violation.Where()+withChoices(m)
	case failure != nil:
		s.Status, s.Message = status.Failed, failure.Error()
	case drifts:
		s.Status, s.Message = status.Failed, driftMessage(report)
	default:
		s.Status, s.Message = status.Failed, auditMessage(report)
	}
	if finite(o.Bound) && !drifts {
		s.Bound = new(sign*o.Bound + 0)
	}
	if s.Feasible && o.Proved() {
		s.Optimality = Proved
	}
	s.Algebraic, s.Warnings = m.AlgebraicAlong(o.Path, nil)
	s.warn(m.Warnings...)
	if s.warn(o.Warnings...); s.Feasible {
		d.surveyRecursion(s, o)
	}
	return s
}

// surveyRecursion adds to a feasible result what tells how far to trust it.
func (d *driver) surveyRecursion(s *Result, o *recursion.Outcome) {
	m, path := o.Frame.Written, o.Path
	s.measureGrid(&o.Audit, max(math.Abs(s.Mayer)+math.Abs(s.Lagrange), o.Size))
	if o.Hamiltonian != nil {
		s.Hamiltonian = floats.ScaleTo(o.Hamiltonian, m.Sign, o.Hamiltonian)
	}
	if s.JumpDistance = o.JumpDistance(); o.Strays {
		s.warn(missedInOpenLoop)
	}
	if o.OffTip && !o.Proved() {
		s.warn(search.Touched)
	}
	if forgiven := o.Audit.Forgiven > audit.Rounding; forgiven || o.Leans && s.JumpDistance <= 1e-11*slices.Max(s.Flow.Sizes) {
		if s.JumpDistance = 0; forgiven || !m.Chooses() {
			s.warn(onTheEdge)
		}
	}
	for i, v := range m.States {
		if last := len(path.Time) - 1; !math.IsNaN(v.Final) && path.Costates != nil {
			s.Pins = append(s.Pins, Pin{State: v.Name, Time: path.When(last, 0), Value: v.Final, Gradient: -m.Sign*path.Costates[i][last] + 0})
		}
	}
	if s.History = []Progress{{Cost: s.Cost, Bound: s.Bound}}; d.Progress != nil {
		d.Progress(s.History[0])
	}
}

// flowSizes are typical of some variables, and none is zero.
func flowSizes(measured []float64) []float64 {
	sizes := slices.Clone(measured)
	for i, size := range sizes {
		if size == 0 {
			sizes[i] = 1
		}
	}
	return sizes
}
