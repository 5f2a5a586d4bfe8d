package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

type simulateFlags struct {
	searchFlags
	runs int
	set  []string
}

func (a *app) simulateCommand() *cobra.Command {
	var flags simulateFlags
	command := &cobra.Command{
		Use:   "simulate RESULT.json [MODEL.toml]",
		Short: "Fly a saved plan many times under uncertainty",
		Long: `Fly the plan of a saved result many times, with its feedback if it has any, and print
the mean cost, the chance of each constraint, and a histogram of the cost.

The uncertainty is that of the result's own model, or of another model with the same names.
Exit status: 0 the runs were made, whatever they show, 2 bad input, 130 interrupted.`,
		Example: `  plateau simulate out/result.json --runs 10000
  plateau simulate out/result.json gusty.toml --out gusty`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 1 || len(args) > 2 {
				return usageError("simulate needs one result file, and may have one model file after it")
			}
			return nil
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"json", "toml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(command *cobra.Command, args []string) error {
			if err := flags.check(command); err != nil {
				return err
			} else if err := checkRuns(command, flags.runs); err != nil {
				return err
			}
			return a.simulate(command.Context(), args, flags)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().IntVar(&flags.runs, "runs", 0, "make `N` runs (default: 10000 or more)")
	command.Flags().StringArrayVar(&flags.set, "set", nil, "replace a constant of the model by `NAME=VALUE`; may be repeated")
	flags.registerOutput(command)
	return command
}

func checkRuns(command *cobra.Command, runs int) error {
	if command.Flags().Changed("runs") && (runs < 2 || runs > limit.Runs) {
		return usageError(fmt.Sprintf("--runs must be from 2 to %d, not %d", limit.Runs, runs))
	}
	return nil
}

// loadFlight returns a plan, and the model to fly it in.
func loadFlight(args, set []string) (*ocp.Solution, *modelfile.Model, error) {
	constants, err := assignments(set)
	if err != nil {
		return nil, nil, err
	}
	stored, err := modelfile.LoadResult(args[0])
	if err != nil {
		return nil, nil, err
	}
	model := stored.Model
	switch {
	case len(args) == 2:
		model, err = modelfile.Load(args[1], &modelfile.Overrides{Constants: constants})
	case model == nil:
		err = fmt.Errorf("%s holds no model; name a model file after it", args[0])
	default:
		model, err = model.With(constants)
	}
	return stored.Solution, model, err
}

func (a *app) simulate(ctx context.Context, args []string, flags simulateFlags) error {
	plan, model, err := loadFlight(args, flags.set)
	if err != nil {
		return err
	} else if err := prepareFolder(flags.out, trajectoryFile, solutionPictures(modelfile.Result{})); err != nil {
		return err
	}
	ctx, stop := flags.context(ctx)
	defer stop()
	flown, err := ocp.Simulate(ctx, model.Problem, plan, &ocp.Settings{Runs: flags.runs, Seed: flags.seed, Workers: flags.workers})
	if err != nil {
		return model.Locate(err)
	}
	if flown.Warnings = slices.Concat(model.Warnings, flown.Warnings); flown.Status == ocp.Interrupted {
		a.status = exitInterrupted
	}
	result := modelfile.Result{Model: model, Solution: flown}
	return a.report(resultReport{
		data: result, csvFile: trajectoryFile, pictures: solutionPictures(result),
		summary: func(out summary) { out.simulation(model.Problem, flown) },
	}, flags.searchFlags)
}
