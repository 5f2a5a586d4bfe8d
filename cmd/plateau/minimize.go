package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
)

type minimizeFlags struct {
	searchFlags
	method    string
	list      bool
	tolerance float64
	set       []string
}

func (a *app) minimizeCommand() *cobra.Command {
	var flags minimizeFlags
	command := &cobra.Command{
		Use:   "minimize PROBLEM.toml",
		Short: "Minimize the function in a problem file, without derivatives",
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
	command.Flags().Float64Var(&flags.tolerance, "tolerance", 0, "stop when steps fall below `EPS` times each variable's scale (default: the method's own)")
	command.Flags().StringArrayVar(&flags.set, "set", nil, "replace a constant of the problem by `NAME=VALUE`; may be repeated")
	flags.register(command, "evaluations (default 100000)")
	return command
}

func (f minimizeFlags) check(command *cobra.Command) error {
	if command.Flags().Changed("tolerance") && !(0 < f.tolerance && f.tolerance < 1) {
		return usageError(fmt.Sprintf("--tolerance must lie between 0 and 1, not %v", f.tolerance))
	}
	return f.searchFlags.check(command)
}

func (f minimizeFlags) chosenMethod() (outer.Method, error) {
	method, err := methodNamed(f.method)
	if err != nil {
		return nil, usageError(err.Error())
	}
	if f.tolerance == 0 {
		return method, nil
	}
	method, ok := withTolerance(method, f.tolerance)
	if !ok {
		return nil, usageError(fmt.Sprintf("the method %s takes no --tolerance", f.method))
	}
	return method, nil
}

func (a *app) minimize(ctx context.Context, path string, flags minimizeFlags) error {
	method, err := flags.chosenMethod()
	if err != nil {
		return err
	}
	constants, err := assignments(flags.set)
	if err != nil {
		return err
	}
	problem, err := modelfile.LoadMinimization(path, &modelfile.Overrides{Constants: constants})
	if err != nil {
		return err
	}
	if err := prepareFolder(flags.out, evaluationsFile, minimumPictures(nil)); err != nil {
		return err
	}
	// A formula takes less time than handing it to a worker does.
	workers := 1
	if problem.Partition != nil {
		workers = cmp.Or(flags.workers, runtime.GOMAXPROCS(0))
	}

	ctx, stop := flags.context(ctx)
	defer stop()
	progress := newProgress(a.stderr)
	found, err := problem.Minimize(ctx, method, &outer.Settings{
		Seed:           flags.seed,
		MaxEvaluations: flags.maxEvals,
		Workers:        workers,
		Progress:       func(p outer.Progress) { progress.update(describeEvaluation(p)) },
	})
	progress.close()
	if err != nil {
		return err
	}
	a.status = exitStatus(found.Status == outer.Interrupted, found.Feasible)
	return a.report(output{
		data:     found,
		csvFile:  evaluationsFile,
		pictures: minimumPictures(found),
		summary:  func(out summary) { out.minimum(found) },
	}, flags.searchFlags)
}

func describeEvaluation(p outer.Progress) string {
	if !p.Best.Feasible() || math.IsNaN(p.Best.Value) {
		return fmt.Sprintf("evaluation %d: nothing feasible yet", p.Evaluations)
	}
	return fmt.Sprintf("evaluation %d: best value %.7g", p.Evaluations, p.Best.Value)
}
