package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/plots"
)

// picture is one way to draw a solution.
type picture struct {
	kind string
	draw func(ocp.Problem, *ocp.Solution) (*plots.Figure, error)
}

func pictures() []picture {
	return []picture{
		{"overview", plots.Overview},
		{"trajectory", plots.Trajectory},
		{"plane", plots.Plane},
		{"convergence", plots.Convergence},
	}
}

func plotCommand() *cobra.Command {
	var output, kind string
	command := &cobra.Command{
		Use:   "plot RESULT.json -o FILE",
		Short: "Draw a saved result as PNG, SVG or PDF",
		Long: `Draw a result that "plateau solve" wrote with --out or --json. The result holds
its model, so no other file is needed.

Kinds of picture:
  overview      all of the following that apply, on one page
  trajectory    states and controls over time
  plane         the path in a plane of two states, over the plateaus of the cost
  convergence   the best cost against inner solves`,
		Example: `  plateau plot out/result.json -o overview.png
  plateau plot out/result.json -o figure.pdf --kind plane`,
		Args:              oneFile("result"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(_ *cobra.Command, args []string) error {
			if output == "" {
				return usageError("plot needs -o FILE, ending in .png, .svg or .pdf")
			}
			p, err := pictureOf(kind)
			if err != nil {
				return err
			}
			return plot(args[0], p, output)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().StringVarP(&output, "output", "o", "", "write to `FILE`, ending in .png, .svg or .pdf")
	command.Flags().StringVar(&kind, "kind", "overview", "the `KIND` of picture")
	return command
}

func pictureOf(kind string) (picture, error) {
	var kinds []string
	for _, p := range pictures() {
		kinds = append(kinds, p.kind)
	}
	i := slices.Index(kinds, kind)
	if i < 0 {
		return picture{}, usageError(fmt.Sprintf("unknown --kind %q; expected one of %s", kind, strings.Join(kinds, ", ")))
	}
	return pictures()[i], nil
}

func plot(path string, p picture, output string) error {
	result, err := modelfile.LoadResult(path)
	if err != nil {
		return err
	}
	var problem ocp.Problem
	if result.Model != nil {
		problem = result.Model.Problem
	}
	figure, err := p.draw(problem, result.Solution)
	if err != nil {
		return fmt.Errorf("%s has no %s picture: %w", path, p.kind, err)
	}
	return figure.Save(output)
}
