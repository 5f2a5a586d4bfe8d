package mean

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Simulate flies the guess of a job as it stands. The result has only the verdict and the figures.
func Simulate(ctx context.Context, job Job) (*Result, error) {
	s, err := newSearch(job, false)
	if err != nil {
		return nil, err
	}
	defer s.haltAfter(ctx)()
	m := s.Model
	path := job.Guess.Gated(m)
	if path == nil {
		return nil, errors.New("ocp: the plan does not fit the model: they differ in their phases, or in whether the controls are linear")
	} else if err := spans(m, path); err != nil {
		return nil, err
	}
	c := &candidate{}
	if c.grid, c.plan, err = s.Lay(path, spreadGains(job.Gains, path), m.Scheme.Substeps, true); err != nil {
		return nil, err
	}
	s.chooseSteps(ctx, c.grid, c.plan)
	runs := cmp.Or(job.Runs, freshRuns(c.grid))
	e := s.estimate(ctx, c, runs, freshStream)
	r := &Result{Estimate: e, Runs: s.runs, Result: drive.Result{Status: status.Converged, Cost: e.Cost, Mayer: e.Mayer, Lagrange: e.Cost - e.Mayer, Warnings: s.doubts(c, e)}}
	e.Sketch = c.grid.OwnNodes(e.Sketch, job.Guess.Time)
	c.spread = e.spread
	warning, broken := s.strays(c)
	if warning != "" {
		r.Warnings = append(r.Warnings, warning)
	}
	switch missed := cmp.Or(s.breaksBounds(path), e.missed(m.Chance, func(int) float64 { return doubt })); {
	case e.runs() == 0:
		r.Status, r.Message = drive.EndedBy(ctx)
	case e.tooBlank(m.Chance) || math.IsNaN(e.Cost):
		r.Status, r.Message = status.Failed, s.blanks(e)
	case broken != "":
		r.Status, r.Message = status.Infeasible, broken
	case missed != "":
		r.Status, r.Message = status.Infeasible, fmt.Sprintf("the plan does not meet the chance of %v: %s", m.Chance, missed)
	case e.runs() < runs:
		r.Status, r.Message = drive.EndedBy(ctx)
		fallthrough
	default:
		r.Feasible = true
	}
	return r, nil
}

// breaksBounds names a control or a parameter of a plan that the model does not allow, or is empty.
func (s *search) breaksBounds(path *model.Trajectory) string {
	m := s.Model
	for j, v := range m.Variables()[:len(m.States)+len(m.Parameters)+len(m.OwnControls())] {
		if values := path.Values(j); j >= len(m.States) && max(v.Lower-floats.Min(values), floats.Max(values)-v.Upper) > 1e-6*floats.Norm(values, math.Inf(1)) {
			return "the bounds of " + v.Name + " hold in none of the runs"
		}
	}
	return ""
}

// spans refuses a trajectory whose horizon or phases the model does not allow.
func spans(m *model.Model, path *model.Trajectory) error {
	slack := 1e-9*(path.Time[len(path.Time)-1]-path.Time[0]) + 1e-14*math.Abs(m.Start)
	if start := path.When(0, 0); math.Abs(start-m.Start) > slack {
		return fmt.Errorf("ocp: the plan starts at %v, and the model at %v", start, m.Start)
	}
	for i, allowed := range m.Ranges() {
		if end := path.Ends[i]; end < allowed.Lo-1e3*slack || end > allowed.Hi+1e3*slack {
			wanted := fmt.Sprint(allowed.Lo)
			if allowed.Hi > allowed.Lo {
				wanted += fmt.Sprint(" to ", allowed.Hi)
			}
			return fmt.Errorf("ocp: the plan ends %s at %v, and the model at %s", cmp.Or(m.Phases[i].Name, "the horizon"), end, wanted)
		}
	}
	return nil
}

// strays compares the run of the nominal world with the states of a plan. If they differ, it returns a warning, and names any equation that this run misses.
func (s *search) strays(c *candidate) (warning, missed string) {
	const slight = 1e-3
	flown := *c
	flown.plan = c.grid.Follow(c.plan, c.spread)
	given, _ := c.grid.Trajectory(c.plan)
	path, _ := c.grid.Trajectory(flown.plan)
	for i, x := range given.States {
		gap := floats.Distance(x, path.States[i], math.Inf(1))
		if size := floats.Max(x) - floats.Min(x) + c.spread.Carried[i][len(x)-1].SD; gap > slight*size+1e-9*math.Abs(x[0]) && warning == "" {
			warning = fmt.Sprintf("the states of the result are the planned ones; in this model, the run with the nominal values strays from them by up to %.3g in %s", gap, s.Model.States[i].Name)
		}
	}
	if warning == "" {
		return "", ""
	} else if report := s.auditNominal(&flown, c.spread); report.Violation.Share > slight {
		missed = "the run with the nominal values misses " + report.Violation.Where()
	}
	return warning, missed
}
