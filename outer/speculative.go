package outer

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"
)

var _ Search = SpeculativeSearch{}

// SpeculativeSearch follows a success with one point farther along the same
// line (Audet and Dennis, 2006). It speeds up long descents, and costs nothing
// after an iteration that failed.
type SpeculativeSearch struct {
	// Factor is the length of the new move over that of the last one. The
	// default is 2. No move is longer than 4 Factor steps.
	Factor float64
}

func (s SpeculativeSearch) check() error { return checkSize("SpeculativeSearch.Factor", s.Factor) }

// NewSearch implements [Search].
func (s SpeculativeSearch) NewSearch() SearchFunc {
	factor := cmp.Or(s.Factor, 2)
	var previous, move, trial []float64
	return checkedSearch(s.check(), func(_ context.Context, g *Gate, it Iteration) error {
		x := it.Incumbent.X
		if previous == nil {
			previous, move, trial = x, make([]float64, g.Dim()), make([]float64, len(x))
		}
		g.Offset(move, previous, x)
		previous = x
		length := floats.Norm(move, 2)
		if length == 0 {
			return nil
		}
		// Tied to the step, the moves cannot multiply until they overflow.
		floats.Scale(factor*min(1, 4*it.Step/length), move)
		g.Move(trial, x, move)
		_, err := g.Evaluate(trial)
		return err
	})
}
