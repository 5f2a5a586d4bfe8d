package ocp_test

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// onTheEdge is in the warning of an answer that has no room.
const onTheEdge = "stands on the very edge"

// openLoopCheck integrates the controls of a solution from the initial state
// alone, and checks that they earn its cost. Every jump of the Mayer formula
// must come out exactly as claimed.
func openLoopCheck(t *testing.T, p ocp.Problem, s *ocp.Solution) {
	t.Helper()
	path := openLoopPath(t, p, s)
	if got := path[len(path)-1][len(p.States)]; !(math.Abs(got-s.Lagrange) <= 1e-4*max(1, math.Abs(got))) {
		t.Errorf("in open loop the Lagrange cost is %v, not %v", got, s.Lagrange)
	}

	g := expr.New()
	scope := formula.Scope{Graph: g, Names: map[string]expr.ID{"tf": g.Const(p.End)}, Series: map[string]func(expr.ID) (expr.ID, error){}}
	for _, c := range p.Constants {
		scope.Names[c.Name] = g.Const(c.Value)
	}
	var inputs []expr.ID
	var reached []float64
	for i, state := range p.States {
		scope.Series[state.Name] = func(time expr.ID) (expr.ID, error) {
			at, _ := g.Value(time)
			node := slices.IndexFunc(s.Time, func(v float64) bool { return math.Abs(v-at) < 1e-9 })
			inputs, reached = append(inputs, g.Var()), append(reached, path[node][i])
			return inputs[len(inputs)-1], nil
		}
	}
	id, err := scope.Parse(p.Mayer.Formula)
	if err != nil {
		t.Fatal(err)
	}
	program := g.Program(inputs, append(g.Gradient([]expr.ID{id}, []expr.ID{expr.One}, inputs), id))
	program.Eval(nil, reached)
	if slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, onTheEdge) }) {
		program.RunNear(slices.Repeat([]float64{2e-9}, len(inputs)))
	}
	// Only a slope may pass the error of the integration on to the cost.
	slack := 0.0
	for i, x := range reached {
		slack += 1e-4 * math.Abs(program.Out(i)) * max(1, math.Abs(x))
	}
	if got := program.Out(len(inputs)); got != s.Mayer && !(math.Abs(got-s.Mayer) <= slack) {
		t.Errorf("in open loop the Mayer cost is %v, not %v", got, s.Mayer)
	}
}

// openLoopPath returns the states, and then the Lagrange cost so far, at each node.
func openLoopPath(t *testing.T, p ocp.Problem, s *ocp.Solution) [][]float64 {
	t.Helper()
	const substeps = 8
	constants, names := map[string]float64{"tf": p.End}, []string{"t"}
	for _, c := range p.Constants {
		constants[c.Name] = c.Value
	}
	var texts []string
	var x []float64
	for _, state := range p.States {
		names, texts, x = append(names, state.Name), append(texts, state.Rate), append(x, *state.Initial)
	}
	for _, control := range p.Controls {
		names = append(names, control.Name)
	}
	var rates []func(...float64) float64
	for _, text := range append(texts, cmp.Or(p.LagrangeFormula, "0")) {
		rate, err := formula.Func(text, constants, names...)
		if err != nil {
			t.Fatal(err)
		}
		rates = append(rates, rate.At)
	}
	x = append(x, 0)

	path, args := [][]float64{slices.Clone(x)}, make([]float64, len(names))
	slope, sum := make([]float64, len(x)), make([]float64, len(x))
	for k := range len(s.Time) - 1 {
		for j, control := range s.Controls {
			args[1+len(p.States)+j] = control.Values[k]
		}
		h := (s.Time[k+1] - s.Time[k]) / substeps
		for step := range substeps {
			clear(sum)
			for stage, ahead := range [4]float64{0, 0.5, 0.5, 1} {
				args[0] = s.Time[k] + (float64(step)+ahead)*h
				for i := range p.States {
					args[1+i] = x[i] + ahead*h*slope[i]
				}
				for i, rate := range rates {
					slope[i] = rate(args...)
					sum[i] += [4]float64{1, 2, 2, 1}[stage] * slope[i]
				}
			}
			for i := range x {
				x[i] += h * sum[i] / 6
			}
		}
		path = append(path, slices.Clone(x))
	}
	return path
}
