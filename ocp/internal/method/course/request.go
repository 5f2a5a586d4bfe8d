package course

import (
	"context"

	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// This file says what a search asks of its caller, and what it returns.

// Solver solves the models of the routes. Several goroutines may call it at once.
type Solver func(ctx context.Context, r Request) (Reply, error)

// Request asks for the best trajectory of a model near a guess, which may be nil. One that costs more than Cutoff is of no use.
type Request struct {
	Model  *model.Model
	Guess  *model.Trajectory
	Cutoff float64
	// Unless it is Exact, a relaxation of the jumps of the score will do. Final asks for the finer grid that the settings may want.
	Exact, Final bool
	// Solves is the number that are left.
	Solves int
}

// Reply holds a trajectory and its cost, to be minimized. If it has none, Cost is +Inf.
type Reply struct {
	// Path may then be nil, or the nearest to one.
	Path *model.Trajectory
	Cost float64
	// Doubtful is set if a better one may have been missed, other than by solves being local. Unbounded is set if Cost leaves out a term that may lower it.
	Doubtful, Unbounded bool
	// Scale is typical of the smooth cost. Noise holds for each state, and then each control, the size below which it is zero but for the solve's tolerance.
	Scale float64
	Noise []float64
	// Substeps is the number that its own audit took, and Least the sizes of the states below which that has found them to be zero.
	Substeps int
	Least    []float64
	Work     smooth.Work
	// Keep is called if an exact reply becomes the best answer.
	Keep func()
}

// Options adjust a search.
type Options struct {
	Gap, Margin        float64
	Refine             bool
	MaxSolves, Workers int
	// Guess may be nil, and may be on any grid.
	Guess *model.Trajectory
	// Progress is told the inner solves and the best cost so far, which may be +Inf.
	Progress func(solves int, cost float64)
}

// Outcome is what a search has found.
type Outcome struct {
	// Answer is the best that is feasible or else, if there is one, a trajectory that fails its audit.
	*Answer
	// Exhausted is set if every order and side that could pay was tried, and Spent if the solves ran out first.
	Exhausted, Spent bool
	// Routes counts the nodes that were solved.
	Routes   int
	Work     smooth.Work
	Warnings []string
}
