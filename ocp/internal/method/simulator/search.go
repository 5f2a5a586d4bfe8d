// Package simulator searches a score that a dear program helps to give. Each trial is a solve of formulas alone.
package simulator

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/outer"
)

// inputSearch moves a target for the inputs of a simulator. A solve draws the trajectory
// towards the target, which makes it the best one for the inputs that it arrives at. The
// simulator is called there, so it only ever sees inputs that can be reached.
type inputSearch struct {
	job drive.Job
	reader
	caller caller
	sign   float64
	// first is the solution that knows nothing of the simulator.
	first *drive.Result
	// start is where the search begins. Sizes are typical of the inputs, or 0 for one that is fixed, and costSize of the smooth cost.
	start, sizes, weights []float64
	costSize              float64
	// budget is the share of mostCalls that the search may make.
	mostCalls, budget int
	// allowances tighten the rules against noise.
	allowances []float64

	trials   []*inputTrial
	byTarget map[string]*inputTrial
	history  []drive.Progress
	work     smooth.Work
	// halted says that a call ended the search, and so is no trial.
	halted bool
	// latest holds the last feasible costs of a noisy program.
	latest []float64
}

// inputTrial is a trajectory with its call.
type inputTrial struct {
	solution        *drive.Result
	inputs, outputs []float64
	// mayer is to be minimized, and the rules hold unless they are positive.
	mayer float64
	rules []float64
	err   error
}

// Solve finds the best trajectory of a job whose model has a simulator.
func Solve(ctx context.Context, job drive.Job, program Program) (*Result, error) {
	k := &inputSearch{
		job: job, sign: job.Model.Sign, byTarget: map[string]*inputTrial{},
		caller: caller{Program: program, journal: (*journal.File)(job.Journal), repeats: map[string]int{}},
	}
	var err error
	if k.reader, err = newReader(job.Model); err != nil {
		return nil, err
	}
	guess, err := drive.Preview(ctx, Sliced(job, rewrite.Cut{}))
	if err != nil {
		return nil, err
	}
	k.start, k.sizes, k.costSize = k.inputs(guess), k.inputSizes(guess), guess.CostScale
	if k.first, err = k.solve(ctx, rewrite.Cut{}, job.Guess); err != nil {
		return nil, err
	} else if k.first.Status == status.Infeasible || ctx.Err() != nil {
		return k.unscored(), nil //nolint:nilerr // the status tells
	}
	k.moveStart()
	k.mostCalls = cmp.Or(program.MaxCalls, 100*(len(k.start)+1))
	if k.budget = k.mostCalls; program.Noisy {
		k.budget -= k.freshCalls()
	}
	result, err := k.search(ctx)
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	return k.report(ctx, result), nil
}

// moveStart goes from the guess to the optimum of what the simulator has no part in, if
// there is one. An earlier solution is a better start still.
func (k *inputSearch) moveStart() {
	if k.first.Status != status.Converged || k.job.Guess != nil {
		return
	}
	k.start, k.costSize = k.inputs(k.first), max(k.costSize, k.first.CostScale)
	for i, size := range k.inputSizes(k.first) {
		k.sizes[i] = max(k.sizes[i], size)
	}
}

func (k *inputSearch) search(ctx context.Context) (*outer.Result, error) {
	const (
		// stiffness lets the pull outweigh the smooth cost, but not drown it.
		stiffness = 100
		// Finer steps would show only the tolerance of the solves.
		leastStep, leastNoisyStep = 1e-5, 1e-3
		// The covering looks for other plateaus up to twice the typical size away.
		reach = 8
	)
	start := k.start
	problem := outer.Problem{Evaluate: k.evaluate, Constraints: slices.Clone(k.rules)}
	if k.coupled {
		problem.Constraints = append(problem.Constraints, "the point constraints that read an output")
	}
	for i, size := range k.sizes {
		v := outer.Variable{Name: fmt.Sprint("input ", i+1), Start: start[i], Scale: size / 4}
		if size == 0 {
			v.Min, v.Max, size = &start[i], &start[i], 1
		}
		problem.Variables, k.weights = append(problem.Variables, v), append(k.weights, stiffness*k.costSize/(size*size))
	}
	method := k.job.Outer
	if method == nil && k.caller.Noisy {
		method = outer.RobustMads{LeastStep: leastNoisyStep}
	} else if method == nil {
		method = outer.DirectSearch{
			Searches: []outer.Search{outer.QuadraticSearch{}, alongKinks()}, Decrease: outer.RelativeDecrease,
			LeastStep: leastStep, LastSuccess: true, Shrink: 0.25, Radius: reach,
		}
		if len(start) > 3 { // a simplex search stalls in the kinked valleys of that many inputs
			check := outer.Default()
			check.LeastStep = leastStep
			method = inTurn{method, check}
		}
	}
	return outer.Minimize(ctx, problem, method, &outer.Settings{
		Seed: k.job.Seed, Workers: 1, Effort: outer.Quick, Batch: k.job.Batch, Progress: k.note,
		MaxEvaluations: cmp.Or(k.job.MaxSolves, max(drive.DefaultMaxSolves, 2*k.budget)),
	})
}

// inTurn runs methods one after another, each from the best point so far.
type inTurn []outer.Method

func (methods inTurn) Run(ctx context.Context, g *outer.Gate) error {
	for _, m := range methods {
		if err := m.Run(ctx, g); err != nil {
			return err
		}
	}
	return nil
}

// alongKinks is a simplex search, for the valleys in which quadratic models and polls stall.
// It is dear, so it waits for small steps, and rests at a value where it has failed twice.
func alongKinks() outer.SearchFunc {
	const smallStep, negligible, tries = 0.02, 1e-7, 2
	search, level, failures := outer.NelderMeadSearch{}.NewSearch(), math.NaN(), 0
	return func(ctx context.Context, g *outer.Gate, it outer.Iteration) error {
		if value := cmp.Or(it.Incumbent.Violation, it.Incumbent.Value); !(math.Abs(value-level) <= negligible*math.Abs(level)) {
			level, failures = value, 0
		}
		if it.Step > smallStep || failures >= tries {
			return nil
		}
		failures++
		return search(ctx, g, it)
	}
}

func (k *inputSearch) note(p outer.Progress) {
	progress := drive.Progress{Solves: k.work.Solves, Cost: math.NaN()}
	if p.Best.Feasible() && finite(p.Best.Value) {
		if progress.Cost = k.sign*p.Best.Value + 0; p.Improved {
			k.history = append(k.history, progress)
		}
	}
	if k.caller.Noisy && p.Last.Feasible() { // the best is only the luckiest, so the median of the latest is shown
		const latest = 15
		k.latest = append(k.latest[max(0, len(k.latest)+1-latest):], k.sign*p.Last.Value+0)
	}
	if len(k.latest) > 0 {
		progress.Cost = slices.Sorted(slices.Values(k.latest))[len(k.latest)/2]
	}
	if k.job.Progress != nil {
		k.job.Progress(progress)
	}
}

func (k *inputSearch) solve(ctx context.Context, cut rewrite.Cut, guess *model.Trajectory) (*drive.Result, error) {
	job := Sliced(k.job, cut)
	job.Guess, job.Outer, job.MaxSolves, job.Progress = guess, nil, 0, nil
	solution, err := drive.Solve(ctx, job)
	if err == nil {
		k.work = k.work.Plus(solution.Work)
	}
	return solution, err
}

func (k *inputSearch) evaluate(ctx context.Context, c, target []float64) (float64, error) {
	worked := func(t *inputTrial) bool { return t.err == nil }
	if k.caller.calls >= k.budget || k.job.Outer == nil && k.caller.calls >= limit.FirstFailures(len(target)) && !slices.ContainsFunc(k.trials, worked) {
		return 0, outer.ErrStop
	}
	t := k.try(ctx, target)
	if t.err != nil {
		return 0, t.err
	}
	k.byTarget[string(wire.Point(target))] = t
	if k.caller.Noisy && k.allowances == nil && len(k.rules) > 0 {
		if err := k.allowForNoise(ctx, t); err != nil {
			return 0, err
		}
	}
	copy(c, t.rules)
	for i, allowance := range k.allowances {
		c[i] += allowance
	}
	return t.mayer + k.sign*t.solution.Lagrange, nil
}

// try solves towards a target, and calls the simulator unless the trajectory arrives where an earlier one did.
func (k *inputSearch) try(ctx context.Context, target []float64) *inputTrial {
	const same = 1e-7
	guess := k.job.Guess
	if near, _ := k.nearest(target); near != nil {
		guess = near.solution.Path
	}
	cut := rewrite.Cut{At: slices.Clone(target), Weights: k.weights}
	solution, err := k.solve(ctx, cut, guess)
	if err == nil && solution.Status != status.Converged && guess != nil && ctx.Err() == nil {
		solution, err = k.solve(ctx, cut, nil)
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return &inputTrial{err: err}
	} else if solution.Status != status.Converged || slices.ContainsFunc(k.inputs(solution), math.IsNaN) {
		return &inputTrial{err: fmt.Errorf("the solve for these inputs ended as %s: %s", solution.Status, solution.Message)}
	}
	t := &inputTrial{solution: solution, inputs: k.inputs(solution)}
	if near, distance := k.nearest(t.inputs); distance <= same && !k.caller.Noisy {
		return near
	}
	if t.outputs, t.err = k.caller.call(ctx, t.inputs); t.err == nil {
		t.err = k.score(ctx, t)
	} else if halt.Is(t.err) {
		k.halted = true
		return t
	}
	k.trials = append(k.trials, t)
	return t
}

// nearest returns the trial with the closest inputs, and the distance as a share of their sizes.
func (k *inputSearch) nearest(inputs []float64) (near *inputTrial, least float64) {
	least = math.Inf(1)
	for _, t := range k.trials {
		distance := 0.0
		for i, size := range k.sizes {
			distance = max(distance, math.Abs(t.inputs[i]-inputs[i])/cmp.Or(size, 1))
		}
		if distance < least {
			near, least = t, distance
		}
	}
	return near, least
}

// score gives a trial the cost and the rules of its outputs, and first solves again if they bear on its trajectory.
func (k *inputSearch) score(ctx context.Context, t *inputTrial) error {
	if !scorable(k.judge(t.solution)(t.outputs)) {
		return fmt.Errorf("the score has no finite value for the outputs %v", t.outputs)
	}
	coupled := k.coupled
	if coupled {
		held, err := k.solve(ctx, rewrite.Cut{At: t.inputs, Outputs: t.outputs}, t.solution.Path)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		} else if held.Status != status.Converged && held.Status != status.Infeasible {
			return fmt.Errorf("the solve for the outputs %v ended as %s: %s", t.outputs, held.Status, held.Message)
		}
		t.solution = held
	}
	values := k.judge(t.solution)(t.outputs)
	if t.mayer, t.rules = values[0], values[1:]; coupled && t.solution.Feasible {
		t.rules = append(t.rules, 0)
	} else if coupled {
		t.rules = append(t.rules, max(t.solution.Violation, 1e-9))
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
