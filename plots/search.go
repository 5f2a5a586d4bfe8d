package plots

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/outer"
)

// Search is the record of a minimization. Its values are drawn as they are, so
// under Maximize they are those of the function that was maximized.
type Search struct {
	Title    string
	Maximize bool
	// Status is mentioned unless it is empty or converged.
	Status outer.Status

	// Evaluations is the length of the search. Values[i] became the best
	// feasible value at the evaluation FoundAt[i].
	Evaluations int
	FoundAt     []int
	Values      []float64
	// Mean is the value of a noisy result, from fresh samples. Values are then only the luckiest samples.
	Mean *float64

	// Variables are the coordinates that the search moved.
	Variables []outer.Variable
	// Visited holds the evaluated points in order, and Best the place of the result.
	Visited []outer.Point
	Best    []float64
	// Func is the value at x, or NaN where x is not feasible. It is called tens
	// of thousands of times, inside the bounds; leave it nil if that is too dear.
	Func func(x []float64) float64
}

// SearchConvergence draws the best value so far against the number of
// evaluations, on the scales that [Convergence] would choose.
//
// There is nothing to draw after a single evaluation, or if none was feasible.
func SearchConvergence(s Search) (*Figure, error) {
	b, err := s.convergence(190)
	if err != nil {
		return nil, err
	}
	return s.figure("Convergence", b), nil
}

// SearchOverview draws on one page those of [Landscape] and
// [SearchConvergence] that apply.
func SearchOverview(s Search) (*Figure, error) {
	var blocks []block
	height := vg.Length(190)
	switch b, err := s.landscape(220); {
	case err == nil:
		blocks, height = append(blocks, b), 80
	case !errors.Is(err, ErrNothingToDraw):
		return nil, err
	}
	switch b, err := s.convergence(height); {
	case err == nil:
		blocks = append(blocks, b)
	case len(blocks) == 0 || !errors.Is(err, ErrNothingToDraw):
		return nil, err
	}
	return s.figure("Overview", blocks...), nil
}

func (s Search) convergence(height vg.Length) (block, error) {
	if len(s.FoundAt) != len(s.Values) {
		return block{}, fmt.Errorf("plots: the search has %d Values, but %d FoundAt", len(s.Values), len(s.FoundAt))
	}
	var counts, values []float64
	latest := 0
	for i, count := range s.FoundAt {
		if count < latest {
			return block{}, fmt.Errorf("plots: evaluations must count upwards, but FoundAt[%d] is %d", i, count)
		}
		if latest = count; drawable(s.Values[i]) {
			counts, values = append(counts, float64(count)), append(values, s.Values[i])
		}
	}
	total := max(latest, s.Evaluations)
	switch {
	case len(values) == 0:
		return block{}, fmt.Errorf("%w: no evaluation was feasible", ErrNothingToDraw)
	case total < 2:
		return block{}, fmt.Errorf("%w: there was only one evaluation", ErrNothingToDraw)
	}
	words := staircaseWords{axis: "evaluations", step: "evaluation", value: "value"}
	if s.Mean != nil {
		words.value = "sample"
	}
	return staircase(append(counts, float64(total)), values, boundSteps{}, words, height), nil
}

func (s Search) figure(defaultTitle string, blocks ...block) *Figure {
	subtitle := "No feasible point"
	if n := len(s.Values); n > 0 {
		subtitle = "Minimum "
		if s.Maximize {
			subtitle = "Maximum "
		}
		subtitle += formatNumber(*cmp.Or(s.Mean, &s.Values[n-1]), 6)
	}
	if s.Status != outer.Converged && s.Status != "" {
		subtitle += "; status: " + string(s.Status)
	}
	return &Figure{title: cmp.Or(s.Title, defaultTitle), subtitle: subtitle, blocks: blocks}
}
