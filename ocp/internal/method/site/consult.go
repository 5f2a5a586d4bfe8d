package site

import (
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/milp"
)

// This file hands the program to other solvers.

// Program returns that of the model, or says what keeps it from having one without squares.
func (p *Problem) Program(ctx context.Context) (*linear.Program, error) {
	program, err := linear.Write(ctx, p.Frame, linear.Sharing{})
	if err == nil && program.Squares() {
		return nil, program.Bent()
	}
	return program, err
}

// Consult has an installed solver go on from the guess until some time, and audits what that returns. The outcome is never worse than the guess, even after an error.
func (p *Problem) Consult(ctx context.Context, o Options, solver milp.Solver, until time.Time) (Outcome, error) {
	s, err := p.newSearch(ctx, o)
	if err != nil {
		return s.finish(ctx), err
	}
	var start []float64
	if s.Feasible() {
		start = s.program.Point(s.Answer.Path)
	}
	s.measure(start)
	s.regions = []*region{{bound: math.Inf(-1)}}
	// The bound needs each edge on both its sides. If that has promised too much, a schedule needs them apart.
	for i, rows := range [2][]lp.Row{s.program.Rows, s.program.Cleared(s.sizes, linear.Clearance, 0)} {
		var a milp.Answer
		if a, err = s.ask(ctx, solver, rows, start, time.Until(until)); err != nil {
			break
		} else if s.Spent = !a.Finished; i == 0 {
			s.whole = a.Bound
		}
		if a.X != nil {
			last, cancel := lastMoment(ctx)
			own, _ := s.polish(last, a.X)
			cancel()
			s.offerAll(nil, []*plan{own})
		}
		if s.report(); s.Spent || a.X == nil || s.Proved() || !s.program.Strict() {
			break
		}
	}
	return s.finish(ctx), err
}

// ask runs a solver on some rows. The tolerances of those are absolute, so it gets the costs in a unit that makes them about 1.
func (s *search) ask(ctx context.Context, solver milp.Solver, rows []lp.Row, start []float64, within time.Duration) (milp.Answer, error) {
	_, exponent := math.Frexp(s.stageCost)
	unit, problem := math.Ldexp(1, exponent-3), lp.Problem{Columns: slices.Clone(s.program.Columns), Rows: rows}
	for j := range problem.Columns {
		problem.Columns[j].Cost /= unit
	}
	job := milp.Job{Write: func(w io.Writer) error { return s.program.WriteMPS(w, &problem) }, Names: s.program.Names(), Start: start, Time: max(within, 0), Gap: s.step() / unit}
	if s.Gap > 0 && s.Feasible() {
		job.Gap = 0.9 * s.Gap * max(1, math.Abs(s.Cost())) / unit
	}
	a, err := solver.Run(ctx, job)
	a.Bound = a.Bound*unit + s.program.Constant
	return a, err
}
