package drive

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// This file makes results of the answers of the methods that go along time.

// join returns the better of the result of a method along time and that of the search, with the work and the better bound of both.
func (d *driver) join(o *answer.Outcome, own, searched *Result) *Result {
	best, sign := searched, d.written.Sign
	polished := own.Feasible && (searched.Optimality == Open || own.Optimality == Proved)
	if own.Feasible && (!searched.Feasible || sign*own.Cost < sign*searched.Cost && searched.Optimality != Proved) {
		if best = own; searched.Status == status.Budget || searched.Status == status.Interrupted {
			best.Status, best.Message = searched.Status, searched.Message
		}
	}
	d.takeBound(o, best, own, searched)
	if best.Work, best.Recursion, best.Site = searched.Work, own.Recursion, own.Site.Plus(searched.Site); polished {
		best.Method = own.Method
	}
	if own.Site.Programs > 0 {
		best.History = slices.Concat(own.History, slices.DeleteFunc(searched.History, func(p Progress) bool { return own.Feasible && sign*p.Cost >= sign*own.Cost }))
	}
	return best
}

// takeBound gives a result the best bound among some others, and calls it proved if that is within the gap of an outcome.
func (d *driver) takeBound(o *answer.Outcome, best *Result, others ...*Result) {
	sign := d.written.Sign
	for _, other := range others {
		if bound := other.Bound; bound != nil && best.Feasible && sign**bound <= sign*best.Cost && (best.Bound == nil || sign**bound > sign**best.Bound) {
			best.Bound = bound
		}
	}
	if o.Feasible() && best.Bound != nil && o.Allows(sign*(best.Cost-*best.Bound)) {
		best.Status, best.Message, best.Optimality = status.Converged, "", Proved
	} else if best.Bound != nil && best.Optimality == Local {
		best.Optimality = Open
	}
}

func (d *driver) reportAnswer(ctx context.Context, o *answer.Outcome, failure error) *Result {
	m, sign, report := o.Frame.Written, d.written.Sign, &o.Audit
	drifts := m.Scheme.Tableau.Order >= 4 && report.Drift.Share > grossDrift
	s := &Result{
		Optimality: Open, Feasible: o.Feasible() && !drifts, JumpDistance: math.Inf(1),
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
		d.surveyAnswer(s, o)
	}
	return s
}

// surveyAnswer adds to a feasible result what tells how far to trust it.
func (d *driver) surveyAnswer(s *Result, o *answer.Outcome) {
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
}

// tell shows some progress, and adds it to the history of a result if it has a cost.
func (d *driver) tell(s *Result, p Progress) {
	if !math.IsNaN(p.Cost) {
		s.History = append(s.History, p)
	}
	if d.Progress != nil {
		d.Progress(p)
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
