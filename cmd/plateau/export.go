package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/internal/storage/atomicfile"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

type exportFlags struct {
	out       string
	intervals int
	set       []string
	nominal   bool
}

func (a *app) exportCommand() *cobra.Command {
	var flags exportFlags
	command := &cobra.Command{
		Use:   "export MODEL.toml -o FILE.mps",
		Short: "Write a model as a mixed-integer linear program",
		Long: `Write a model that is linear apart from its jumps as a free MPS file, for another solver.

The column x@k is the state x on node k, or the control x on interval k, counted from 0.
Exit status: 0 written, 2 bad input or a model that is not linear.`,
		Example:           "  plateau export examples/house.toml -o house.mps",
		Args:              oneFile("model"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(command *cobra.Command, args []string) error {
			if !strings.EqualFold(filepath.Ext(flags.out), ".mps") && flags.out != "-" {
				return usageError("-o needs the name of a file that ends in .mps, or - for the standard output")
			} else if err := atLeastOne(command, "intervals", flags.intervals); err != nil {
				return err
			}
			return a.export(command.Context(), args[0], flags)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().StringVarP(&flags.out, "output", "o", "", "write to `FILE.mps`, or to the standard output if that is -")
	command.Flags().IntVar(&flags.intervals, "intervals", 0, "use a grid of `N` intervals (default: as in the model)")
	command.Flags().StringArrayVar(&flags.set, "set", nil, "replace a constant of the model by `NAME=VALUE`; may be repeated")
	command.Flags().BoolVar(&flags.nominal, "nominal", false, "ignore [uncertain], and write the model for the nominal values of the constants")
	return command
}

func (a *app) export(ctx context.Context, path string, flags exportFlags) error {
	constants, err := assignments(flags.set)
	if err != nil {
		return err
	}
	model, err := modelfile.Load(path, &modelfile.Overrides{Intervals: flags.intervals, Constants: constants})
	if err != nil {
		return err
	}
	for _, warning := range model.Warnings {
		fmt.Fprintln(a.stderr, "warning:", warning)
	}
	if flags.nominal {
		model.Problem.Uncertain = nil
	}
	write := func(w io.Writer) error { return model.Locate(ocp.WriteMPS(ctx, w, model.Problem)) }
	if flags.out == "-" {
		return write(a.stdout)
	}
	return atomicfile.Write(flags.out, write)
}
