package kink_test

import (
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula/formulatest"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
)

func TestSplitAddsUpTheKinksOfOneArgument(t *testing.T) {
	g, vars, ids := formulatest.Parse(t, "3 * max(x - 1, 0) - y * max(2 - 2 * x, 0) + x")
	rest, terms := kink.Split(g, ids[0], g.Rough(vars, ids[0]))
	if len(terms) != 1 {
		t.Fatalf("there are %d kinks", len(terms))
	}
	program := g.Program(vars, []expr.ID{ids[0], g.AddMul(rest, terms[0].Factor, terms[0].Kink), terms[0].Factor})
	for _, at := range [][]float64{{-1, 2}, {1, 0}, {4, -3}} {
		if program.Eval(nil, at); program.Out(1) != program.Out(0) || program.Out(2) != 1.5-at[1] {
			t.Errorf("at %v, the sum is %v for %v, and the factor %v", at, program.Out(1), program.Out(0), program.Out(2))
		}
	}
}
