package drive

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// plan says what one run works on.
type plan struct {
	// problem is lowered by the options if it is nil. The scheme and the grid are then its own, unless they are set.
	problem *method.Problem
	options staged.Options
	scheme  shooting.Scheme
	grid    timeline.Grid
	// optional is set if the solve can do without the run, should the model have no such program.
	optional bool

	// earlier is a trajectory of the problem to start from, on any grid. Otherwise guess is one of the model, which stretched
	// puts on the problem's nominal ends. With neither, the run starts from the model's guess, which start varies unless it is 0.
	earlier   *shooting.Trajectory
	guess     *model.Trajectory
	stretched bool
	start     int
	// ceiling limits the size that the cost is taken to have, and leastSizes is for the audit.
	ceiling    float64
	leastSizes []float64
	// inner, if set, is a solver that is already compiled for the scheme and the grid.
	inner *smooth.Solver

	// solves is the count of inner solves, those of earlier runs included, at which the search ends. A glance has few.
	solves int
	glance bool
	// seeded is set if the guess is a better schedule than any that rounding would give.
	seeded bool
	// hopeless is set if no schedule on the grid is feasible, so that only switches off the grid can help.
	hopeless bool
	// mends is the run that this one is a repair of, and repairs counts those made.
	mends   *run
	repairs int
	// searched is the run whose choices this one has taken over, if there is one.
	searched *run
}

func (d *driver) firstPlan() plan {
	const glance = 150
	p := plan{problem: d.first, guess: d.Guess, ceiling: math.Inf(1), solves: d.budget()}
	if p.glance = d.first.Overdetermined(); p.glance {
		p.solves = min(p.solves, glance)
	}
	return p
}

func (d *driver) budget() int { return cmp.Or(d.MaxSolves, DefaultMaxSolves) }

// afresh plans a run under other options, with a budget of its own.
func (d *driver) afresh(o staged.Options, guess *model.Trajectory) *plan {
	return &plan{options: o, guess: guess, ceiling: math.Inf(1), solves: d.work.Solves + d.budget()}
}

// complete gives a plan its problem, its scheme, its grid and its start.
func (d *driver) complete(p *plan) (err error) {
	if p.problem == nil {
		if p.problem, err = d.lower(p.options); err != nil {
			return err
		}
	}
	problem := p.problem
	if p.options = problem.Options; p.scheme.Substeps == 0 {
		p.scheme = problem.Scheme
	}
	if p.grid == nil {
		if err := d.layGrid(p); err != nil {
			return err
		}
	}
	if p.earlier != nil {
		p.earlier = shooting.Resample(&problem.Model, p.grid, p.earlier)
	} else if guess := p.guess; guess != nil {
		if p.stretched {
			guess = new(*guess)
			guess.Time, guess.Ends = problem.Line.NominalTimes(guess.Time, problem.EndsOf(guess)), nil
		}
		p.earlier = problem.Resume(guess, p.grid)
	}
	return nil
}

func (d *driver) layGrid(p *plan) error {
	problem := p.problem
	grid, sure, err := problem.Grid(problem.MostIntervals)
	if p.grid = grid; err != nil {
		return err
	} else if !sure && !problem.Unseen {
		problem.Warnings, problem.Unseen = append(problem.Warnings, staged.Doubt), true
	}
	if err := problem.CheckMemory(d.Gonum, p.grid); err != nil || d.Vet == nil {
		return err
	}
	times, ends := p.grid.Times(problem.End), slices.Clone(problem.Line.Ends)
	floats.AddConst(problem.Origin, times)
	floats.AddConst(problem.Origin, ends)
	return d.Vet(times, ends)
}
