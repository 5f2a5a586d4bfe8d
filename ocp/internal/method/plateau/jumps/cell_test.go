package jumps_test

import (
	"fmt"
	"slices"
	"testing"

	"math/rand/v2"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
)

// A known point is followed down the tree. Some half must always hold it, and the last must score it truly.
func TestSplittingLeadsToThePlateauOfAnyPoint(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, mayer := range []string{
		"step(x(tf), [-1, 0, 1], [2, -x(tf), 3, 1 + x(tf)])",
		"floor(3 * x(tf)) - 2 * ceil(x(tf))",
		"if(x(0.5) > 0 and x(tf) < 1, -2, 0) + if(x(0.5) > 0 or x(tf) > 0.5, 1, 0)",
		"max(floor(x(0.5)), floor(2 * x(tf)))",
	} {
		s := fixture.Line(mayer)
		s.States[0].Lower, s.States[0].Upper = -2, 2
		p := fixture.Problem(t, s, method.Default)
		l, scorer := p.Landscape, p.Score.NewScorer()
		for range 50 {
			x := []float64{4*rng.Float64() - 2, 4*rng.Float64() - 2}[:len(p.Samples)]
			leaves := l.Reader()(x)
			cells := l.Roots(slices.Repeat([]float64{1}, len(leaves)), l.Domain)
			for i, c := range cells {
				if c.Error(leaves) < -1e-9 {
					t.Fatalf("%s: the bound is above the part at %v", mayer, x)
				}
				if cells[i] = c.Window(leaves, make([]bool, len(leaves))); cells[i] == nil || !cells[i].Admits(leaves) {
					t.Fatalf("%s: no cell holds %v", mayer, x)
				}
			}
			r := l.Relax(cells)
			program := r.Graph.Program(p.PointInputs(), []expr.ID{r.Graph.Add(r.Cost, l.Smooth)})
			program.Eval(nil, x)
			fixture.Within(t, fmt.Sprint("the relaxation of ", mayer, " at ", x), program.Out(0)+r.Constant, scorer.At(x), 1e-9)
		}
	}
}
