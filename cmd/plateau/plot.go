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

// picture is one way to draw a result.
type picture struct {
	kind string
	draw func() (*plots.Figure, error)
}

// solutionPictures lists the pictures of a control problem, the overview first.
func solutionPictures(result modelfile.Result) []picture {
	var problem ocp.Problem
	if result.Model != nil {
		problem = result.Model.Problem
	}
	by := func(kind string, draw func(ocp.Problem, *ocp.Solution) (*plots.Figure, error)) picture {
		return picture{kind, func() (*plots.Figure, error) { return draw(problem, result.Solution) }}
	}
	return []picture{
		by("overview", plots.Overview),
		by("trajectory", plots.Trajectory),
		by("plane", plots.Plane),
		by("histogram", plots.Histogram),
		by("convergence", plots.Convergence),
	}
}

// minimumPictures lists the pictures of a minimization, the overview first.
func minimumPictures(m *modelfile.Minimum) []picture {
	by := func(kind string, draw func(plots.Search) (*plots.Figure, error)) picture {
		return picture{kind, func() (*plots.Figure, error) {
			switch several := len(m.Problem.Objectives) > 1; {
			case several && kind == "overview":
				return frontOf(m)
			case several:
				return nil, fmt.Errorf("%w: there are several objectives", plots.ErrNothingToDraw)
			}
			return draw(searchOf(m))
		}}
	}
	return []picture{
		by("overview", plots.SearchOverview),
		by("landscape", plots.Landscape),
		by("convergence", plots.SearchConvergence),
		{"front", func() (*plots.Figure, error) { return frontOf(m) }},
	}
}

func frontOf(m *modelfile.Minimum) (*plots.Figure, error) {
	var values [][]float64
	for _, t := range m.Front {
		values = append(values, t.Values)
	}
	return plots.Front(m.Problem.Title, m.Problem.Objectives, values)
}

func searchOf(m *modelfile.Minimum) plots.Search {
	s := plots.Search{
		Title:       m.Problem.Title,
		Maximize:    m.Problem.Maximize,
		Status:      m.Status,
		Evaluations: m.Evaluations,
		Variables:   m.Problem.Searched(),
		Visited:     m.Visited,
		Best:        m.Index,
	}
	if m.Problem.Partition == nil {
		s.Best = m.X
	}
	if m.Estimate != nil {
		s.Mean = &m.Value
	}
	// Otherwise each point of the picture would cost an inner solve, or a run of the program.
	if m.Problem.Partition == nil && m.Problem.Program == nil {
		s.Func = m.Problem.Value
	}
	for _, step := range m.History {
		s.FoundAt, s.Values = append(s.FoundAt, step.Evaluations), append(s.Values, step.Value)
	}
	return s
}

func plotCommand() *cobra.Command {
	var output, kind string
	command := &cobra.Command{
		Use:   "plot RESULT.json -o FILE",
		Short: "Draw a saved result as PNG, SVG or PDF",
		Long: `Draw a result that "plateau solve" or "plateau minimize" wrote with --out or
--json. The result holds its problem, so no other file is needed.

Kinds of picture:
  overview      all of the following that apply, on one page
  trajectory    states and controls over time
  plane         the path in a plane of two states, over the cost and constraints
  histogram     the cost of the runs under uncertainty
  landscape     the points that minimize visited, in one or two coordinates
  front         the trade-offs between several objectives
  convergence   the best value against inner solves or evaluations`,
		Example: `  plateau plot out/result.json -o overview.png
  plateau plot out/result.json -o figure.pdf --kind plane`,
		Args:              oneFile("result"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(_ *cobra.Command, args []string) error {
			if output == "" {
				return usageError("plot needs -o FILE, ending in .png, .svg or .pdf")
			}
			if _, err := pictureOf(kind, slices.Concat(solutionPictures(modelfile.Result{}), minimumPictures(nil))); err != nil {
				return err
			}
			return plot(args[0], kind, output)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().StringVarP(&output, "output", "o", "", "write to `FILE`, ending in .png, .svg or .pdf")
	command.Flags().StringVar(&kind, "kind", "overview", "the `KIND` of picture")
	return command
}

func pictureOf(kind string, pictures []picture) (picture, error) {
	var kinds []string
	for _, p := range pictures {
		if p.kind == kind {
			return p, nil
		}
		if !slices.Contains(kinds, p.kind) {
			kinds = append(kinds, p.kind)
		}
	}
	return picture{}, usageError(fmt.Sprintf("unknown --kind %q; expected one of %s", kind, strings.Join(kinds, ", ")))
}

func plot(path, kind, output string) error {
	result, minimum, err := modelfile.LoadAnyResult(path)
	if err != nil {
		return err
	}
	pictures := minimumPictures(minimum)
	if result != nil {
		pictures = solutionPictures(*result)
	}
	p, err := pictureOf(kind, pictures)
	if err != nil {
		return fmt.Errorf("for %s: %w", path, err)
	}
	figure, err := p.draw()
	if err != nil {
		return fmt.Errorf("%s has no %s picture: %w", path, p.kind, err)
	}
	return figure.Save(output)
}
