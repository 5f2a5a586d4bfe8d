package mean

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Name is that of the method in a result.
const Name = "mean"

// Result is the outcome of a search. Its costs are means, and its trajectory is the nominal path.
type Result struct {
	drive.Result
	// Gains has a series for each link of the model.
	Gains [][]float64
	// Estimate is nil if there is no plan. Runs counts all that were simulated.
	Estimate *Estimate
	Runs     int
}

// Estimate is what fresh runs show of a plan. Costs have the sign of the problem.
type Estimate struct {
	Cost, Mayer, StandardError float64
	// Costs holds those that have a value, in rising order. Blanks counts the others.
	Costs   []float64
	Blanks  int
	Chances []drive.Value
	ensemble.Sketch
	// rows has the place of each chance among those of the system.
	rows   []int
	spread *ensemble.Spread
}

// grace is how long the fresh runs may go on once the time has run out.
const grace = 400 * time.Millisecond

// haltAfter gives up even the first few runs, if they are not done soon after the context has ended.
func (s *search) haltAfter(ctx context.Context) (stop func() bool) {
	return context.AfterFunc(ctx, func() { time.AfterFunc(3*grace, s.Halt) })
}

// estimate flies fresh runs from a stream.
func (s *search) estimate(ctx context.Context, c *candidate, runs int, stream uint64) *Estimate {
	late, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	draws := func(runs int) *ensemble.Draws { return s.NewDraws(runs, ensemble.Independent, s.Seed, stream) }
	spread := c.grid.Survey(ctx, c.plan, draws(256))
	batch, sign := c.grid.Fly(late, c.plan, draws(runs), spread, false), s.Model.Sign
	e := &Estimate{spread: spread, Sketch: c.grid.Sketch(ctx, c.plan, draws(min(runs, c.grid.SketchRuns())), spread), Cost: math.NaN(), Mayer: math.NaN(), StandardError: math.NaN()}
	s.runs += len(batch.Cost)
	var mayers []float64
	for run, cost := range batch.Cost {
		if finite(cost) {
			e.Costs, mayers = append(e.Costs, sign*cost+0), append(mayers, sign*batch.Mayer[run]+0)
		}
	}
	if e.Blanks = len(batch.Cost) - len(e.Costs); len(e.Costs) > 1 {
		cost, deviation := meanOf(e.Costs)
		e.Cost, e.StandardError = cost, stat.StdErr(deviation, float64(len(e.Costs)))
		e.Mayer, _ = meanOf(mayers)
	}
	slices.Sort(e.Costs)
	for i, row := range s.Rows {
		if row.Kind == ensemble.Inequality {
			e.Chances, e.rows = append(e.Chances, drive.Value{Name: row.Name, Value: float64(batch.Held[i]) / float64(len(batch.Cost))}), append(e.rows, i)
		}
	}
	return e
}

// meanOf returns the mean and the standard deviation of some values. It is exact if they are all the same.
func meanOf(values []float64) (mean, deviation float64) {
	squares := 0.0
	for i, v := range values {
		gap := v - mean
		mean += gap / float64(i+1)
		squares += gap * (v - mean)
	}
	return mean, math.Sqrt(squares / float64(len(values)-1))
}

func (e *Estimate) runs() int { return len(e.Costs) + e.Blanks }

// tooBlank reports whether more runs have no cost than a chance allows.
func (e *Estimate) tooBlank(chance float64) bool {
	return float64(e.Blanks) > (1-chance)*float64(e.runs())
}

// missed says which chances are lower than one that is asked for, by more than some standard errors for each row. It is empty if none is.
func (e *Estimate) missed(chance float64, errors func(row int) float64) string {
	const mostNamed = 3
	var parts []string
	for j, own := range e.Chances {
		if own.Value < chance-errors(e.rows[j])*math.Sqrt(chance*(1-chance)/float64(e.runs())) {
			parts = append(parts, fmt.Sprintf("%s holds in %v of the runs", own.Name, math.Floor(1e4*own.Value+1e-9)/1e4))
		}
	}
	if len(parts) > mostNamed {
		parts = append(parts[:mostNamed], fmt.Sprintf("and %d more fall short", len(parts)-mostNamed))
	}
	return strings.Join(parts, ", ")
}

// doubt is the number of standard errors by which a share of the runs may fall short by luck.
const doubt = 3

// report gives the best plan its figures. If by luck they miss a chance that the trial runs meet, it aims higher and draws again.
func (s *search) report(ctx context.Context) *Result {
	const mostTries = 3
	chance, runs := s.Model.Chance, cmp.Or(s.Runs, s.fresh)
	c := s.answer()
	e := s.estimate(ctx, c, runs, freshStream)
	for try := uint64(1); try < mostTries && c.met() && c.descent != nil && runs >= s.fresh && ctx.Err() == nil; try++ {
		if e.missed(chance, func(row int) float64 { return doubt * truth(c.tied[row]) }) == "" {
			break
		}
		s.target, s.best = min(1, s.target+(s.target-chance)/2), nil
		if s.meetChances(ctx, s.try(ctx, c), c.descent.Spread.Blur); s.best == nil || !s.best.met() {
			break
		}
		c = s.best
		e = s.estimate(ctx, c, runs, freshStream+try)
	}
	if e.runs() == 0 {
		r := s.unplanned()
		r.Status, r.Message = drive.EndedBy(ctx)
		return r
	}
	r := s.resultOf(c, e)
	s.judge(ctx, r, c)
	return r
}

// answer is the best that has been tried, unless the search has ended before it could try a lead that is better.
func (s *search) answer() *candidate {
	if s.best == nil || !s.finished && s.lead.met() && s.lead.beats(s.best) || !s.best.met() && !s.finished && s.lead.beats(s.best) {
		return s.lead
	}
	return s.best
}

func (s *search) judge(ctx context.Context, r *Result, c *candidate) {
	const boundless = 1e9 // times the cost of the guess
	e, chance := r.Estimate, s.Model.Chance
	missed := e.missed(chance, func(int) float64 { return doubt * truth(c.met()) })
	blank := e.tooBlank(chance) || math.IsNaN(e.Cost)
	r.Feasible, r.Optimality = c.sound && missed == "" && !blank, drive.Open
	switch {
	case ctx.Err() != nil && !s.finished:
		r.Status, r.Message = drive.EndedBy(ctx)
	case s.left() <= 0 && !s.finished:
		r.Status, r.Message = status.Budget, fmt.Sprintf("all %d inner solves were used", s.budget())
	case !c.sound:
		r.Status, r.Message = s.nominal.Status, "in the nominal world, "+s.nominal.Message
		if s.nominal.Feasible {
			r.Status, r.Message = status.Failed, "no plan was found whose nominal path passes its audit"
		}
	case blank:
		r.Status, r.Message = status.Failed, s.blanks(e)
	case missed != "":
		r.Status, r.Message = status.Infeasible, fmt.Sprintf("no plan was found that meets the chance of %v; in the best, %s", chance, missed)
	case s.nominal.Status == status.Failed && (s.falling || c.origin == s.nominal || c.mean < -boundless*s.scale):
		r.Status, r.Message = status.Failed, s.nominal.Message
	case s.falling:
		r.Status, r.Message = status.Budget, "the mean cost was still falling when the rounds ran out; go on with this result as the guess"
	default:
		if r.Status = status.Converged; !s.open && c.descent != nil || !s.open && s.lead.descent != nil {
			r.Optimality = drive.Local
		}
	}
	if !r.Feasible && missed != "" && (r.Status == status.Budget || r.Status == status.Interrupted) {
		r.Message += "; so far " + missed
	}
	if r.Feasible && s.Links != nil && s.lead.descent == nil && r.Status == status.Converged {
		r.Warnings = append(r.Warnings, "no feedback could be designed, since the nominal path has no room to move; all the gains are 0")
	}
}

// blanks describes the runs that have no cost, or is empty.
func (s *search) blanks(e *Estimate) string {
	if e.Blanks == 0 {
		return ""
	}
	return fmt.Sprintf("the cost has no value in %d of %d runs, which the mean leaves out; ", e.Blanks, e.runs()) +
		cmp.Or(s.Model.Panic(), "some draw takes a formula out of its domain, or a state grows without limit")
}

func (s *search) resultOf(c *candidate, e *Estimate) *Result {
	m, origin := s.sure(), c.origin
	r := &Result{Estimate: e, Runs: s.runs, Result: drive.Result{
		Cost: e.Cost, Mayer: e.Mayer, Lagrange: e.Cost - e.Mayer, Violation: origin.Violation, IntegrationError: origin.IntegrationError, PontryaginGap: math.NaN(),
		History: s.history, Method: Name, Work: s.work, Recursion: s.nominal.Recursion, Site: s.nominal.Site, Routes: s.nominal.Routes,
	}}
	if c.audit != nil {
		r.Violation, r.IntegrationError = c.audit.Violation.Share, c.audit.Drift.Share
	}
	r.Path, r.Gains = c.grid.Trajectory(c.plan)
	r.Shown, r.Flow = r.Path.Shown(m), model.Flow{Model: m, Trajectory: r.Path, Sizes: origin.Flow.Sizes}
	r.Algebraic, r.Warnings = m.AlgebraicAlong(r.Path, r.Shown)
	r.Passings = s.passings(c, r.Path)
	r.Warnings = slices.Concat(m.Warnings, s.warnings, r.Warnings, s.doubts(c, e))
	if r.IntegrationError > 1e-4 && !m.Scheme.Discrete {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the grid is too coarse to trust: an interval of the nominal path errs by %.2g of a state's size; use more intervals or substeps", r.IntegrationError))
	}
	return r
}

// passings are those of the origin of a candidate, at the times to which their nodes have moved.
func (s *search) passings(c *candidate, path *model.Trajectory) (moved []course.Passing) {
	before, _ := c.origin.Path.Regridded(nil)
	for _, p := range c.origin.Passings {
		if j := slices.IndexFunc(s.Model.Parameters, func(q model.Parameter) bool { return q.Name == p.Name }); j >= 0 {
			p.Time = path.Parameters[j]
		} else if len(before.Time) == len(path.Time) {
			p.Time = path.When(before.NodeAt(p.Time), 0)
		}
		moved = append(moved, p)
	}
	return moved
}

// doubts are the warnings that belong to the runs.
func (s *search) doubts(c *candidate, e *Estimate) (warnings []string) {
	for _, u := range s.Model.Uncertain {
		if u.Values != nil && (u.Nominal < floats.Min(u.Values) || u.Nominal > floats.Max(u.Values)) || u.Min < u.Max && (u.Nominal < u.Min || u.Nominal > u.Max) {
			warnings = append(warnings, fmt.Sprintf("the nominal value of %s, %v, lies outside all that is drawn; only a normal distribution follows its constant", u.Name, u.Nominal))
		}
	}
	if e.Blanks > 0 && !e.tooBlank(s.Model.Chance) {
		warnings = append(warnings, s.blanks(e))
	}
	if s.Model.Chance == 1 && len(e.Chances) > 0 && slices.ContainsFunc(s.Model.Uncertain, func(u model.Uncertain) bool { return u.Values == nil && u.Min == u.Max && u.SD > 0 }) {
		warnings = append(warnings, fmt.Sprintf("a normal distribution has no limit, so a chance of 1 says only that a constraint held in all %d runs", e.runs()))
	}
	if !c.grid.Accurate {
		warnings = append(warnings, "the runs change by more than 1% of their spread under shorter steps, so the figures may be off; the dynamics may be unstable, or jump")
	}
	return warnings
}

// unplanned is the result of a search that has flown nothing.
func (s *search) unplanned() *Result {
	r := &Result{Result: *s.nominal}
	r.Feasible, r.Bound, r.Optimality = false, nil, drive.Open
	r.Warnings = append(r.Warnings, "the search ended in the nominal world, and the figures are those of that")
	return r
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
