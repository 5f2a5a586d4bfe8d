package main

import (
	"cmp"
	"context"
	"errors"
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
	effort    string
	list      bool
	tolerance float64
	step      float64
	set       []string
}

func (a *app) minimizeCommand() *cobra.Command {
	var flags minimizeFlags
	command := &cobra.Command{
		Use:   "minimize FILE",
		Short: "Minimize the function in a problem file",
		Long: `Minimize the function in a problem file, and print a summary. The function may
jump or be undefined in places. With a [partition], the search moves the indices,
and each evaluation is a smooth solve over the variables. With a [blackbox], it is
a run of an external program. The file may also be a parameter file of NOMAD.

Ctrl-C, --timeout and --max-evals stop the search and keep the best result so far.
Exit status: 0 a feasible result, 1 none, 2 bad input, 130 interrupted.`,
		Example: `  plateau minimize examples/minimize/partitioned.toml --out out
  plateau minimize examples/minimize/constrained.toml --method cdsm --set volume=500
  plateau minimize param.txt --journal run.journal --batch 8 --workers 8
  plateau minimize --list-methods`,
		ValidArgsFunction: cobra.FixedCompletions([]string{"toml", "txt"}, cobra.ShellCompDirectiveFilterFileExt),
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
	command.Flags().StringVar(&flags.effort, "effort", "", "`LEVEL` quick stops at a local minimum, and thorough looks further (default: quick for a [blackbox] without --max-evals)")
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
	case given("effort") && f.effort != string(outer.Quick) && f.effort != string(outer.Thorough):
		return usageError(fmt.Sprintf("unknown --effort %q; expected quick or thorough", f.effort))
	case given("effort") && f.method != defaultMethod:
		return usageError(fmt.Sprintf("the method %s takes no --effort; only the default does", f.method))
	case smoothMethodNamed(f.method) != nil && given("cluster"):
		return usageError("a smooth method makes one solve, which a cluster cannot share")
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
	with, err := a.openJournalAndCluster(ctx, flags.searchFlags, problem.Identity)
	if err != nil {
		return err
	}
	found, err := a.search(ctx, problem, flags, with)
	closeErr := with.close()
	if err != nil {
		return err
	}
	a.status = exitStatus(found.Status, found.Feasible)
	return errors.Join(cmp.Or(closeErr, aborted(found.Message)), a.report(resultReport{
		data:     found,
		csvFile:  csvFile,
		pictures: minimumPictures(found),
		summary:  func(out summary) { out.minimum(found) },
	}, flags.searchFlags))
}

// search runs the method that the flags name.
func (a *app) search(ctx context.Context, problem *modelfile.Minimization, flags minimizeFlags, with journalAndCluster) (*modelfile.Minimum, error) {
	if method := smoothMethodNamed(flags.method); method != nil {
		if with.journal != nil {
			a.notify("a smooth method keeps nothing in the journal; it makes its one solve again")
		}
		if flags.step > 0 {
			method = inner.Gradient{Step: flags.step}
		}
		return problem.MinimizeSmooth(ctx, method, &inner.Settings{Tolerance: flags.tolerance, MaxIterations: flags.maxEvals})
	}
	method, err := configuredMethod(problem, flags.method, flags.tolerance)
	if err != nil {
		return nil, err
	}
	s := flags.settings(problem)
	s.Journal, s.Remote = with.journal, with.remote
	if batch := max(1, s.Batch); problem.Program != nil && (s.Remote != nil && batch == 1 || flags.workers > batch) {
		a.notify(fmt.Sprintf("the batch size is %d, so workers may be idle; see --batch", batch))
	}
	// The summary repeats them, but a simulator may take days to get there.
	for i := 0; i < len(problem.Warnings) && problem.Program != nil; i++ {
		a.notify("warning: " + problem.Warnings[i])
	}
	progress := newProgress(a.stderr)
	defer progress.close()
	failures := 0
	s.Progress = func(p outer.Progress) {
		if p.Last.Err != nil {
			if failures++; failures == 1 && problem.Program != nil {
				a.notify("the first failure: " + p.Last.Err.Error())
			}
		}
		progress.update(func() string { return describeEvaluation(p, failures) })
	}
	return problem.Minimize(ctx, method, &s)
}

// settings are those of the file, with the flags that were given in their place.
func (f minimizeFlags) settings(problem *modelfile.Minimization) outer.Settings {
	s := problem.Settings
	s.MaxEvaluations, s.Batch = cmp.Or(f.maxEvals, s.MaxEvaluations), cmp.Or(f.batch, s.Batch)
	s.Effort = outer.Effort(f.effort)
	if f.given("seed") {
		s.Seed = f.seed
	}
	// A plain formula keeps one worker, since it takes less time than handing it over does.
	switch {
	case f.url != "":
		s.Workers = f.workers
	case problem.Program != nil:
		s.Workers = cmp.Or(f.workers, s.Workers)
	case problem.Partition != nil:
		s.Workers = cmp.Or(f.workers, runtime.GOMAXPROCS(0))
	}
	return s
}

func describeEvaluation(p outer.Progress, failures int) string {
	best := fmt.Sprintf("best value %.7g", p.Best.Value)
	if p.Estimate != nil {
		best = fmt.Sprintf("estimated value %.5g", *p.Estimate)
	} else if !p.Best.Feasible() || math.IsNaN(p.Best.Value) {
		best = "nothing feasible yet"
	}
	if failures > 0 {
		best += fmt.Sprintf(" (%d failed)", failures)
	}
	return fmt.Sprintf("evaluation %d: %s", p.Evaluations, best)
}
