package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
)

type minimizeFlags struct {
	searchFlags
	method    string
	list      bool
	tolerance float64
	step      float64
	set       []string
}

func (a *app) minimizeCommand() *cobra.Command {
	var flags minimizeFlags
	command := &cobra.Command{
		Use:   "minimize PROBLEM.toml",
		Short: "Minimize the function in a problem file",
		Long: `Minimize the function in a problem file, and print a summary. The function may
jump or be undefined in places. With a [partition], the search moves the indices,
and each evaluation is a smooth solve over the variables.

Ctrl-C, --timeout and --max-evals stop the search and keep the best result so far.
Exit status: 0 a feasible result, 1 none, 2 bad input, 130 interrupted.`,
		Example: `  plateau minimize examples/minimize/partitioned.toml --out out
  plateau minimize examples/minimize/constrained.toml --method cdsm --set volume=500
  plateau minimize --list-methods`,
		ValidArgsFunction: cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(command *cobra.Command, args []string) error {
			if flags.list || flags.method == "list" {
				return listMethods(a.stdout)
			}
			if err := cmp.Or(oneFile("problem")(command, args), flags.check(command)); err != nil {
				return err
			}
			return a.minimize(command.Context(), args[0], flags)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().StringVar(&flags.method, "method", defaultMethod, "search with the method `NAME`")
	command.Flags().BoolVar(&flags.list, "list-methods", false, "list the methods, and do nothing else")
	command.Flags().Float64Var(&flags.tolerance, "tolerance", 0, "stop when steps fall below `EPS` times each variable's scale, or a bound is within EPS (default: the method's own)")
	command.Flags().Float64Var(&flags.step, "step", 0, "give the method gradient the fixed step `S` (default: the optimal step)")
	command.Flags().StringArrayVar(&flags.set, "set", nil, "replace a constant of the problem by `NAME=VALUE`; may be repeated")
	flags.register(command, "evaluations (default 100000)")
	return command
}

func (f minimizeFlags) check(command *cobra.Command) error {
	switch given := command.Flags().Changed; {
	case given("tolerance") && !(0 < f.tolerance && f.tolerance <= math.MaxFloat64):
		return usageError(fmt.Sprintf("--tolerance must be positive and finite, not %v", f.tolerance))
	case given("step") && (f.method != "gradient" || !(f.step > 0)):
		return usageError("--step needs a positive number, and --method gradient")
	}
	return f.searchFlags.check(command)
}

func (a *app) minimize(ctx context.Context, path string, flags minimizeFlags) error {
	constants, err := assignments(flags.set)
	if err != nil {
		return err
	}
	problem, err := modelfile.LoadMinimization(path, &modelfile.Overrides{Constants: constants})
	if err != nil {
		return err
	}
	csvFile := evaluationsFile
	if len(problem.Objectives) > 1 {
		csvFile = frontFile
	}
	if err := prepareFolder(flags.out, csvFile, minimumPictures(nil)); err != nil {
		return err
	}

	ctx, stop := flags.context(ctx)
	defer stop()
	found, err := a.search(ctx, problem, flags)
	if err != nil {
		return err
	}
	a.status = exitStatus(found.Status == outer.Interrupted, found.Feasible)
	return a.report(output{
		data:     found,
		csvFile:  csvFile,
		pictures: minimumPictures(found),
		summary:  func(out summary) { out.minimum(found) },
	}, flags.searchFlags)
}

// search runs the method that the flags name.
func (a *app) search(ctx context.Context, problem *modelfile.Minimization, flags minimizeFlags) (*modelfile.Minimum, error) {
	if method := smoothMethodNamed(flags.method); method != nil {
		if flags.step > 0 {
			method = inner.Gradient{Step: flags.step}
		}
		return problem.MinimizeSmooth(ctx, method, &inner.Settings{Tolerance: flags.tolerance, MaxIterations: flags.maxEvals})
	}
	method, err := methodFor(problem, flags.method, flags.tolerance)
	if err != nil {
		return nil, err
	}
	// A formula takes less time than handing it to a worker does.
	workers := 1
	if problem.Partition != nil {
		workers = cmp.Or(flags.workers, runtime.GOMAXPROCS(0))
	}
	progress := newProgress(a.stderr)
	defer progress.close()
	return problem.Minimize(ctx, method, &outer.Settings{
		Seed:           flags.seed,
		MaxEvaluations: flags.maxEvals,
		Workers:        workers,
		Progress:       func(p outer.Progress) { progress.update(func() string { return describeEvaluation(p) }) },
	})
}

func describeEvaluation(p outer.Progress) string {
	if !p.Best.Feasible() || math.IsNaN(p.Best.Value) {
		return fmt.Sprintf("evaluation %d: nothing feasible yet", p.Evaluations)
	}
	return fmt.Sprintf("evaluation %d: best value %.7g", p.Evaluations, p.Best.Value)
}
