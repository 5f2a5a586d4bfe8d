package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
)

type noiseFlags struct {
	method string
	seed   uint64
	seeds  int
}

func (a *app) benchNoiseCommand() *cobra.Command {
	var f noiseFlags
	command := &cobra.Command{
		Use:   "noise",
		Short: "Run a method on functions with added noise",
		Long: `Run a method with 100 (n+1) evaluations on functions with normal noise of 1% and
10% of the starting gap. Print the median true error as a share of that gap, and how
often the truth lies within two standard errors of the value reported.`,
		Example: "  plateau bench noise --method robust-mads --seeds 5",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := atLeastOne(command, "seeds", f.seeds); err != nil {
				return err
			}
			return a.untilInterrupt(command.Context(), func(ctx context.Context) error { return a.benchNoise(ctx, f) })
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.method, "method", defaultMethod, "run the method `NAME`")
	flags.Uint64Var(&f.seed, "seed", 0, "draw the starts, the noise and the method's random numbers from `N`")
	flags.IntVar(&f.seeds, "seeds", 1, "run `K` seeds, counting up from --seed")
	return command
}

func (a *app) benchNoise(ctx context.Context, f noiseFlags) error {
	method, err := methodNamed(f.method)
	if err != nil {
		return err
	}
	type row struct{ set, name string }
	var rows []row
	runs := map[row][2][]bench.NoisyRun{}
	for k := range uint64(f.seeds) {
		problems := bench.Noisy(f.seed + k)
		outcomes, err := runNoisy(ctx, problems, method, f.seed+k)
		if err != nil {
			return err
		}
		for j, p := range problems {
			for _, r := range []row{{p.Set, "all"}, {p.Set, p.Name}} {
				if !slices.Contains(rows, r) {
					rows = append(rows, r)
				}
				runs[r] = [2][]bench.NoisyRun{append(runs[r][0], outcomes[j][0]), append(runs[r][1], outcomes[j][1])}
			}
		}
	}
	table := tabwriter.NewWriter(a.stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "set\tfunction\truns\terror at 1%\tcovered\terror at 10%\tcovered")
	for _, r := range rows {
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\n", r.set, r.name, len(runs[r][0]), noiseCells(runs[r][0]), noiseCells(runs[r][1]))
	}
	return table.Flush()
}

// runNoisy runs each problem at both levels of noise, on all the cores.
func runNoisy(ctx context.Context, problems []bench.NoisyProblem, method outer.Method, seed uint64) ([][2]bench.NoisyRun, error) {
	runs := make([][2]bench.NoisyRun, len(problems))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for j, p := range problems {
		for i, level := range []float64{0.01, 0.1} {
			group.Go(func() (err error) {
				runs[j][i], err = p.Run(ctx, method, level, seed<<1+uint64(i))
				return err
			})
		}
	}
	return runs, group.Wait()
}

func noiseCells(runs []bench.NoisyRun) string {
	var errors []float64
	covered := 0.0
	for _, run := range runs {
		if errors = append(errors, run.Error); run.Covered {
			covered++
		}
	}
	return fmt.Sprintf("%.2g\t%.0f%%", middle(errors), 100*covered/float64(len(runs)))
}
