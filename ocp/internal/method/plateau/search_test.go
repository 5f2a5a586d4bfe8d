package plateau_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau"
)

// The bound must hold, and close, both where the nodes are condensed and where they are inner solves.
func TestSearchProvesTheBestStep(t *testing.T) {
	for lagrange, effort := range map[string]func(x float64) float64{"u^2": func(x float64) float64 { return x * x }, "cosh(u)": math.Cosh} {
		for _, prize := range []float64{0.1, 0.35, 0.6, 3} {
			s := fixture.Line(fmt.Sprintf("-%v * floor(4 * x(tf))", prize))
			s.Lagrange = fixture.Running(lagrange)
			want := math.Inf(1)
			for step := range 9 {
				want = min(want, effort(float64(step)/4)-prize*float64(step))
			}
			p := fixture.Problem(t, s, method.Default)
			task, inner := fixture.Task(t, p)
			if err := plateau.Search(t.Context(), task, p.Landscape, method.First(t.Context(), task.Judge, inner)); err != nil {
				t.Fatal(err)
			}
			judge := task.Judge
			if fixture.Within(t, fmt.Sprint("the cost of ", lagrange, " and ", prize), judge.BestCost(), want, 1e-5); !judge.Proved() || judge.Least() > want {
				t.Errorf("%s and %v: the bound is %v, and the optimum %v", lagrange, prize, judge.Least(), want)
			}
		}
	}
}
