package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
	"github.com/plateau-opt/plateau/outer/interval"
	"github.com/plateau-opt/plateau/outer/lipschitz"
	"github.com/plateau-opt/plateau/outer/pareto"
)

type solveFlags struct {
	searchFlags
	intervals     int
	set           []string
	inner, milp   string
	refine        float64
	guess         string
	method, outer string
	pins          []string
	margin, gap   float64
	runnersUp     int
	starts        int
	nominal       bool
	runs          int
}

func (a *app) solveCommand() *cobra.Command {
	var flags solveFlags
	command := &cobra.Command{
		Use:   "solve MODEL.toml",
		Short: "Solve the control problem in a model file",
		Long: `Solve the control problem in a model file, and print a summary.

Ctrl-C, --timeout and --max-evals stop the search and keep the best result so far.
Exit status: 0 a feasible result, 1 none, 2 bad input, 130 interrupted.`,
		Example: `  plateau solve examples/zermelo_targets.toml --out out
  plateau solve examples/zermelo_parking.toml --set h=5 --intervals 200
  plateau solve examples/zermelo_targets.toml --guess out/result.json --refine 1e-8
  plateau solve examples/zermelo_targets.toml --margin 0.2
  plateau solve examples/fishery_quota.toml --timeout 30s --json > result.json`,
		Args:              oneFile("model"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(command *cobra.Command, args []string) error {
			if err := flags.check(command); err != nil {
				return err
			}
			return a.solve(command.Context(), args[0], flags)
		},
	}
	flags.register(command)
	return command
}

func (f *solveFlags) register(command *cobra.Command) {
	command.Flags().SortFlags = false
	command.Flags().StringVar(&f.method, "method", defaultMethod, "deal with jumps by the method `NAME`: default, branch, opaque, smoothed, controls or pinned")
	command.Flags().StringVar(&f.outer, "outer", "", "choose the trial points by the method `NAME` of plateau minimize (default: the method's own search)")
	command.Flags().StringArrayVar(&f.pins, "pin", nil, "search over `STATE`, such as 'x(tf)'; may be repeated (default: all that the jumps read)")
	command.Flags().Float64Var(&f.margin, "margin", 0, "keep the score when each scored state is off by up to `M`")
	command.Flags().IntVar(&f.runnersUp, "runners-up", 0, "solve on the neighbouring plateaus too, and list the best `N` others")
	command.Flags().Float64Var(&f.gap, "gap", 0, "stop once no plateau can be better by more than `G` times the cost (default: search to the end)")
	command.Flags().IntVar(&f.starts, "starts", 0, "solve from `N` varied starts side by side, and list the local optima")
	command.Flags().BoolVar(&f.nominal, "nominal", false, "ignore [uncertain], and solve for the nominal values of the constants")
	command.Flags().IntVar(&f.runs, "runs", 0, "estimate the mean and the chances from `N` fresh runs (default: 10000 or more)")
	command.Flags().IntVar(&f.intervals, "intervals", 0, "use a grid of `N` intervals (default: as in the model)")
	command.Flags().StringArrayVar(&f.set, "set", nil, "replace a constant of the model by `NAME=VALUE`; may be repeated")
	command.Flags().StringVar(&f.inner, "inner", "", "solve smooth problems with `ENGINE`, riccati or gonum (default: riccati, then gonum if it fails)")
	command.Flags().Float64Var(&f.refine, "refine", 0, "split intervals until the integration error and the overshoot are at most `TOL` (default: keep the grid)")
	command.Flags().StringVar(&f.guess, "guess", "", "start from the earlier result in `RESULT.json`, on any grid")
	command.Flags().StringVar(&f.milp, "milp", "", "have the installed solver `NAME`, highs or cbc, go on from the answer of a linear model")
	f.searchFlags.register(command, "inner solves (default 5000), or calls of a [blackbox] (default 100 for each input, and 100 more)")
}

func (f solveFlags) check(command *cobra.Command) error {
	switch given, engine := command.Flags().Changed, ocp.Engine(f.inner); {
	case given("inner") && engine != ocp.Riccati && engine != ocp.Gonum:
		return usageError(fmt.Sprintf("unknown --inner %q; expected %s or %s", f.inner, ocp.Riccati, ocp.Gonum))
	case given("milp") && f.milp != string(ocp.HiGHS) && f.milp != string(ocp.CBC):
		return usageError(fmt.Sprintf("unknown --milp %q; expected %s or %s", f.milp, ocp.HiGHS, ocp.CBC))
	case given("refine") && (!(f.refine > 0) || math.IsInf(f.refine, 0)):
		return usageError(fmt.Sprintf("--refine must be positive and finite, not %v", f.refine))
	case !(f.margin >= 0) || math.IsInf(f.margin, 0):
		return usageError(fmt.Sprintf("--margin must be finite and not negative, not %v", f.margin))
	case !(f.gap >= 0) || math.IsInf(f.gap, 0):
		return usageError(fmt.Sprintf("--gap must be finite and not negative, not %v", f.gap))
	case given("guess") && f.guess == "":
		return usageError("--guess needs the name of a result file")
	}
	if err := atLeastOne(command, "intervals", f.intervals); err != nil {
		return err
	}
	if err := atLeastOne(command, "runners-up", f.runnersUp); err != nil {
		return err
	}
	if err := atLeastOne(command, "starts", f.starts); err != nil {
		return err
	}
	return cmp.Or(checkRuns(command, f.runs), f.searchFlags.check(command))
}

// methods reads --method and --outer. The name of an outer method may stand for either.
func (f solveFlags) methods() (ocp.Method, outer.Method, error) {
	method, loop := ocp.Method(f.method), f.outer
	switch method {
	case ocp.Branch, ocp.Opaque, ocp.Smoothed, ocp.Controls, ocp.Pinned:
	case defaultMethod:
		method = ""
	default:
		if _, err := methodNamed(f.method); err != nil || loop != "" {
			return "", nil, usageError(fmt.Sprintf("unknown --method %q; expected default, branch, opaque, smoothed, controls or pinned", f.method))
		}
		method, loop = "", f.method
	}
	if loop == "" {
		return method, nil, nil
	}
	named, err := methodNamed(loop)
	switch named.(type) {
	case nil:
		named = outer.Default()
	case interval.Method, lipschitz.Centres, lipschitz.Diagonal, lipschitz.Brent, alienor.Method, pareto.NSGA2, pareto.WeightedSums:
		err = usageError(fmt.Sprintf("the method %s needs what only a problem file of plateau minimize states; try direct", loop))
	}
	return method, named, err
}

// loadGuess returns the solution that --guess names, or nil without that flag.
func (f solveFlags) loadGuess() (*ocp.Solution, error) {
	if f.guess == "" {
		return nil, nil
	}
	result, err := modelfile.LoadResult(f.guess)
	if err != nil {
		return nil, err
	}
	if len(result.Solution.Time) == 0 {
		return nil, fmt.Errorf("%s holds no trajectory to start from", f.guess)
	}
	return result.Solution, nil
}

// load reads a model, and the settings that the flags give.
func (f solveFlags) load(path string) (*modelfile.Model, *ocp.Settings, error) {
	constants, err := assignments(f.set)
	if err != nil {
		return nil, nil, err
	}
	model, err := modelfile.Load(path, &modelfile.Overrides{Intervals: f.intervals, Constants: constants})
	if err != nil {
		return nil, nil, err
	}
	method, loop, err := f.methods()
	if err != nil {
		return nil, nil, err
	}
	guess, err := f.loadGuess()
	solves, calls := f.maxEvals, 0
	if model.Problem.Simulator != nil {
		solves, calls = 0, f.maxEvals
	}
	return model, &ocp.Settings{
		Method:    method,
		Outer:     loop,
		Pins:      f.pins,
		Margin:    f.margin,
		RunnersUp: f.runnersUp,
		Gap:       f.gap,
		Starts:    f.starts,
		Nominal:   f.nominal,
		Runs:      f.runs,
		Seed:      f.seed,
		MaxSolves: solves,
		MaxCalls:  calls,
		Workers:   f.workers,
		Batch:     f.batch,
		Inner:     ocp.Engine(f.inner),
		Refine:    f.refine,
		Guess:     guess,
		MILP:      ocp.MILPSolver(f.milp),
	}, err
}

func (a *app) solve(ctx context.Context, path string, flags solveFlags) error {
	model, settings, err := flags.load(path)
	if err != nil {
		return err
	}
	if err := prepareFolder(flags.out, trajectoryFile, solutionPictures(modelfile.Result{})); err != nil {
		return err
	}

	ctx, stop := flags.context(ctx)
	defer stop()
	with, err := a.openJournalAndCluster(ctx, flags.searchFlags, model.Identity)
	if err != nil {
		return err
	}
	progress := newProgress(a.stderr)
	settings.Journal, settings.Remote = with.journal, with.remote
	settings.Progress = func(p ocp.Progress) { progress.update(func() string { return describe(p, model.Problem.Maximize) }) }
	solution, err := ocp.Solve(ctx, model.Problem, settings)
	progress.close()
	closeErr := with.close()
	if err != nil {
		return model.Locate(err)
	}
	solution.Warnings = slices.Concat(model.Warnings, solution.Warnings)
	a.status = exitStatus(solution.Status, solution.Feasible)
	result := modelfile.Result{Model: model, Solution: solution}
	return errors.Join(cmp.Or(closeErr, aborted(solution.Message)), a.report(resultReport{
		data:     result,
		csvFile:  trajectoryFile,
		pictures: solutionPictures(result),
		summary:  func(out summary) { out.solution(model.Problem, solution) },
	}, flags.searchFlags))
}
