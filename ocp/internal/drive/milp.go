package drive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file hands a model that is linear apart from its jumps to other solvers.

// linearForm returns that of the model.
func (d *driver) linearForm(ctx context.Context) (p *site.Problem, program *linear.Program, err error) {
	if p, err = site.Accept(d.written, true); err == nil {
		program, err = p.Program(ctx)
	}
	if err != nil && !errors.Is(err, ctx.Err()) {
		return nil, nil, notLinear(err)
	}
	return p, program, err
}

func notLinear(cause error) error {
	return fmt.Errorf("ocp: the model cannot be written as a mixed-integer linear program: %w", cause)
}

// WriteMPS writes the model of a job as such a file. It writes nothing if the model is refused.
func WriteMPS(ctx context.Context, w io.Writer, job Job) error {
	d, err := prepare(job)
	if err != nil {
		return err
	}
	if d.written.Phased {
		if d.written, err = timeline.Join(d.written); err != nil {
			return notLinear(err)
		}
	}
	_, program, err := d.linearForm(ctx)
	if err != nil {
		return err
	}
	problem := program.Problem
	problem.Rows = program.Cleared(program.Sizes(nil), linear.Clearance, 0)
	return program.WriteMPS(w, &problem)
}

// Without a deadline another solver gets the first of these times. It gets at most the second to check an answer that is proved.
const usualTime, timeToCheck = time.Minute, 5 * time.Second

// consult solves as usual, in at most a third of the time, and then has an installed solver go on from there.
func (d *driver) consult(ctx context.Context) (*Result, error) {
	p, _, err := d.linearForm(ctx)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	deadline, timed := ctx.Deadline()
	first, cancel := ctx, func() {}
	if timed {
		first, cancel = context.WithTimeout(ctx, time.Until(deadline)/3)
	}
	defer cancel()
	own, err := d.solveFrom(first, 0)
	if err != nil || ctx.Err() != nil {
		return own, err
	}
	span, options := usualTime, d.siteOptions(own)
	if timed {
		span = time.Until(deadline)*9/10 - 200*time.Millisecond
	}
	if options.Guess = own.Path; own.Optimality == Proved {
		span = min(span, timeToCheck)
	}
	// A solver may look at its clock too seldom.
	patient, stop := context.WithTimeout(ctx, 2*span+5*time.Second)
	defer stop()
	o, failure := p.Consult(patient, options, d.MILP, time.Now().Add(span))
	return d.merge(ctx, own, &o, failure), nil
}

// merge returns the better of Plateau's own result and the other solver's, with the better bound.
func (d *driver) merge(ctx context.Context, own *Result, o *site.Outcome, failure error) *Result {
	if failure != nil {
		own.warn(failure.Error() + "; the answer is Plateau's own")
		if ctx.Err() != nil && own.Optimality != Proved {
			own.Status, own.Message = EndedBy(ctx)
		}
		return own
	}
	best, other := own, d.reportAnswer(ctx, &o.Outcome, nil)
	if sign := d.written.Sign; other.Feasible && (!own.Feasible || !o.Allows(10*sign*(own.Cost-other.Cost))) {
		best, other = other, own
		best.Method, best.Work, best.Recursion, best.Site, best.History = string(d.MILP), own.Work, own.Recursion, own.Site, own.History
	}
	switch d.takeBound(&o.Outcome, best, other); {
	case best.Optimality == Proved:
	case !best.Feasible && math.IsInf(o.Bound, 1):
		best.Status, best.Message = status.Infeasible, fmt.Sprintf("%s finds that no schedule is feasible; the worst violation is in %s", d.MILP, o.Audit.Violation.Where())
	case o.Spent:
		best.Status, best.Message = status.Budget, fmt.Sprintf("the time of %s ran out", d.MILP)
	case best.Feasible && other.Bound == nil && best == own:
		best.warn(fmt.Sprintf("%s claims a bound that the answer refutes, so that is left out", d.MILP))
	case best.Feasible:
		best.Status, best.Message = status.Converged, ""
	}
	return best
}
