package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/internal/storage/atomicfile"
)

func (a *app) benchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "bench",
		Short:   "Compare methods on standard test problems",
		Example: "  plateau bench more-wild --variant nondiff\n  plateau bench global --method direct,clustering",
		Args:    noArguments,
		RunE:    func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(a.benchMoreWildCommand(), a.benchPartitionedCommand(), a.benchGlobalCommand(), a.benchOverheadCommand(), a.benchThesisCommand())
	command.AddCommand(a.benchNoiseCommand())
	return command
}

func noArguments(command *cobra.Command, args []string) error {
	if err := cobra.NoArgs(command, args); err != nil {
		return usageError(err.Error())
	}
	return nil
}

// untilInterrupt runs a benchmark, which has no partial result to keep after a Ctrl-C.
func (a *app) untilInterrupt(parent context.Context, work func(context.Context) error) error {
	ctx, stop := new(searchFlags).context(parent)
	defer stop()
	err := work(ctx)
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(a.stderr, "plateau: interrupted")
		a.status = exitInterrupted
		return nil
	}
	return err
}

func solversNamed(names []string) ([]bench.Solver, error) {
	var solvers []bench.Solver
	for i, name := range names {
		method, err := methodNamed(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(names[:i], name) {
			return nil, usageError(fmt.Sprintf("--method %s is given twice", name))
		}
		solvers = append(solvers, bench.Solver{Name: name, Method: method})
	}
	return solvers, nil
}

type moreWildFlags struct {
	variant        string
	methods, with  []string
	seed           uint64
	seeds, workers int
	csv, peers     bool
	out            string
	radius         float64
}

func (a *app) benchMoreWildCommand() *cobra.Command {
	var f moreWildFlags
	command := &cobra.Command{
		Use:   "more-wild",
		Short: "Run methods on the 53 problems of Moré and Wild",
		Long: `Run methods on the 53 problems of Moré and Wild, with 100 (n+1) evaluations each,
and print the shares solved beside those of recorded runs of other solvers.

The variants are smooth, nondiff, wild3, noisy3, stochastic-0.01, stochastic-0.2,
stochastic-1, deterministic-0.001 and deterministic-0.1.`,
		Example: `  plateau bench more-wild --variant nondiff --seeds 5 --out profiles
  plateau bench more-wild --variant smooth --method cdsm --csv > cdsm.csv`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := f.check(command); err != nil {
				return err
			}
			return a.untilInterrupt(command.Context(), func(ctx context.Context) error { return a.benchMoreWild(ctx, f) })
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.variant, "variant", string(bench.Smooth), "form the objectives as the variant `NAME`")
	flags.StringSliceVar(&f.methods, "method", []string{defaultMethod}, "run the method `NAME`; may be repeated, and '' runs none")
	flags.Uint64Var(&f.seed, "seed", 0, "start the methods' random numbers from `N`")
	flags.IntVar(&f.seeds, "seeds", 1, "run `K` seeds, counting up from --seed, and take the median")
	flags.IntVar(&f.workers, "workers", 0, "work on at most `N` problems at once (default: one for each processor)")
	flags.BoolVar(&f.csv, "csv", false, "print one row for each run, in place of the table")
	flags.StringArrayVar(&f.with, "with", nil, "compare also with the runs in `FILE`, as --csv prints them; may be repeated")
	flags.BoolVar(&f.peers, "peers", true, "compare with the recorded runs of other solvers")
	flags.StringVar(&f.out, "out", "", "write the runs, and the profiles as tables and pictures, to the folder `DIR`")
	flags.Float64Var(&f.radius, "radius", 0.1, "measure robustness within the relative radius `R` of each result")
	return command
}

func (f moreWildFlags) check(command *cobra.Command) error {
	switch validRadius := f.radius > 0 && f.radius <= 1; {
	case command.Flags().Changed("out") && f.out == "":
		return usageError("--out needs the name of a folder")
	case f.csv && f.out == "" && len(f.with) > 0:
		return usageError("--with has no effect on --csv, which prints only the new runs")
	case !validRadius:
		return usageError(fmt.Sprintf("--radius must be above 0 and at most 1, not %g", f.radius))
	}
	if err := atLeastOne(command, "workers", f.workers); err != nil {
		return err
	}
	return atLeastOne(command, "seeds", f.seeds)
}

func (a *app) benchMoreWild(ctx context.Context, f moreWildFlags) error {
	// The noise does not follow --seed, so that runs with any seeds can be compared.
	set, err := bench.MoreWild(bench.Variant(f.variant), 0)
	if err != nil {
		return err
	}
	solvers, err := solversNamed(f.methods)
	if err != nil {
		return err
	}
	recorded, err := f.recordedRuns(ctx, set)
	if err != nil {
		return err
	}
	if f.out != "" {
		if err := atomicfile.Prepare(f.out, runsFile); err != nil {
			return err
		}
	}

	var runs []bench.Run
	for _, solver := range solvers {
		for k := range uint64(f.seeds) {
			more, err := solver.Run(ctx, set, f.seed+k, f.workers)
			if err != nil {
				return err
			}
			runs = append(runs, more...)
		}
	}
	if f.csv {
		if err := bench.WriteRuns(a.stdout, runs); err != nil || f.out == "" {
			return err
		}
	}
	comparison, err := bench.Compare(ctx, set, slices.Concat(runs, recorded))
	if err != nil {
		return err
	}
	if !f.csv {
		if err := printShares(a.stdout, comparison, f.variant, len(set)); err != nil {
			return err
		}
	}
	if f.out == "" {
		return nil
	}
	return f.saveProfiles(ctx, comparison, runs)
}

// recordedRuns reads the peers and the files of --with, and finds their faults
// before any method runs.
func (f moreWildFlags) recordedRuns(ctx context.Context, set []bench.Problem) (runs []bench.Run, err error) {
	if f.peers {
		if runs, err = bench.Peers(set); err != nil {
			return nil, err
		}
	}
	taken := slices.Clone(f.methods)
	for _, run := range runs {
		taken = append(taken, run.Solver)
	}
	for _, path := range f.with {
		more, err := readRunsFile(ctx, path, set)
		if err != nil {
			return nil, err
		}
		for _, run := range more {
			// Runs under one name would pass for several seeds of one solver.
			if slices.Contains(taken, run.Solver) {
				run.Solver += " (" + path + ")"
			}
			runs = append(runs, run)
		}
	}
	return runs, nil
}

func readRunsFile(ctx context.Context, path string, set []bench.Problem) ([]bench.Run, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	runs, err := bench.ReadRuns(file, set)
	if err == nil && len(runs) == 0 {
		return nil, fmt.Errorf("%s has no runs of the variant %s", path, set[0].Variant)
	}
	if err == nil {
		_, err = bench.Compare(ctx, set, runs)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return runs, nil
}

func (a *app) benchOverheadCommand() *cobra.Command {
	var (
		names   []string
		budgets []int
		seed    uint64
	)
	command := &cobra.Command{
		Use:     "overhead",
		Short:   "Time a method's own work for each evaluation, in 10 variables",
		Example: "  plateau bench overhead --method default,cdsm --max-evals 1000",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			solvers, err := solversNamed(names)
			if err != nil {
				return err
			}
			for _, budget := range budgets {
				if err := atLeastOne(command, "max-evals", budget); err != nil {
					return err
				}
			}
			return a.untilInterrupt(command.Context(), func(ctx context.Context) error {
				return a.benchOverhead(ctx, solvers, budgets, seed)
			})
		},
	}
	flags := command.Flags()
	flags.StringSliceVar(&names, "method", []string{defaultMethod}, "time the method `NAME`; may be repeated")
	flags.IntSliceVar(&budgets, "max-evals", []int{1000, 100_000}, "time a run of `N` evaluations; may be repeated")
	flags.Uint64Var(&seed, "seed", 0, "start the random numbers from `N`")
	return command
}

func (a *app) benchOverhead(ctx context.Context, solvers []bench.Solver, budgets []int, seed uint64) error {
	table := tabwriter.NewWriter(a.stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "method\tevaluations\tmicroseconds an evaluation")
	for _, solver := range solvers {
		for _, budget := range budgets {
			each, evaluations, err := solver.Overhead(ctx, budget, seed)
			if err != nil {
				return err
			}
			count := fmt.Sprint(evaluations)
			if evaluations < budget {
				count += fmt.Sprintf(" (ended before %d)", budget)
			}
			fmt.Fprintf(table, "%s\t%s\t%.1f\n", solver.Name, count, float64(each)/float64(time.Microsecond))
		}
	}
	return table.Flush()
}
