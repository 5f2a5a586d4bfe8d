package expr_test

import (
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/formula/formulatest"
)

func TestArgumentWithinItsSlackIsOnTheEdge(t *testing.T) {
	for _, c := range []struct {
		text    string
		x, want float64
		onEdge  bool
	}{
		{"floor(x)", 1 - 1e-10, 1, true},
		{"floor(x)", 1 - 1e-8, 0, false},
		{"floor(1000 * x)", 1 - 1e-10, 1000, true},
		{"ceil(x^2)", 2 + 1e-10, 4, true},
		{"if(x > y, 1, 0)", 1e-10, 0, true},
		{"if(x >= y, 1, 0)", -1e-10, 1, true},
		{"sign(x)", 1e-10, 0, true},
	} {
		g, vars, ids := formulatest.Parse(t, c.text)
		program := g.Program(vars, ids)
		program.In()[0] = c.x
		if onEdge := program.RunNear([]float64{1e-9, 0}); onEdge != c.onEdge || program.Out(0) != c.want {
			t.Errorf("%s at %v is %v, on an edge: %v", c.text, c.x, program.Out(0), onEdge)
		}
	}
}
