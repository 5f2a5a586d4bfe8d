// Package formulatest reads formulas for tests.
package formulatest

import (
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

// Parse reads formulas in x and y.
func Parse(t *testing.T, texts ...string) (g *expr.Graph, vars, ids []expr.ID) {
	t.Helper()
	g = expr.New()
	vars = g.Vars(2)
	scope := formula.Scope{Graph: g, Names: map[string]expr.ID{"x": vars[0], "y": vars[1]}}
	for _, text := range texts {
		id, err := scope.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		ids = append(ids, id)
	}
	return g, vars, ids
}
