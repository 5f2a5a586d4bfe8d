package main

import (
	"math"
	"strings"
	"testing"
)

// regulator has the optimal cost tanh(1), under a control that is not constant.
const regulator = `[time]
end = 1
intervals = 4
[states]
x = { rate = "u", initial = 1 }
[controls]
u = {}
[cost]
lagrange = "x^2 + u^2"
`

func TestEnginesAndLinearControls(t *testing.T) {
	model := tempFile(t, "m.toml", strings.Replace(regulator, "[time]", "[time]\nintegrator = 'radau5'\ncontrols = 'linear'", 1))
	for _, engine := range []string{"riccati", "gonum"} {
		s := printed(t, expect(t, exitFeasible, "solve", model, "--json", "--inner", engine))
		if math.Abs(s.Cost-math.Tanh(1)) > 1e-4 || len(s.Controls[0].Values) != 5 || len(s.Hamiltonian) != 4 {
			t.Errorf("%s: cost %v, controls %v, Hamiltonian %v", engine, s.Cost, s.Controls, s.Hamiltonian)
		}
	}
}

func TestRefine(t *testing.T) {
	model := tempFile(t, "m.toml", strings.Replace(regulator, `"u"`, `"u - 5 * x"`, 1))
	if got := expect(t, exitFeasible, "solve", model).stdout; strings.Contains(got, "\ngrid ") {
		t.Errorf("the summary shows a grid that is the model's:\n%s", got)
	}
	contains(t, expect(t, exitFeasible, "solve", model, "--refine", "1e-7").stdout, " intervals, refined from 4\n")

	got := expect(t, exitFeasible, "solve", model, "--refine", "1e-7", "--json")
	if s := printed(t, got); len(s.Time) <= 5 || !(s.IntegrationError <= 1e-7) {
		t.Errorf("an error of %g on %d nodes", s.IntegrationError, len(s.Time))
	}
	expect(t, exitFeasible, "solve", model, "--guess", tempFile(t, "fine.json", got.stdout))
}

func TestGuessChoosesAmongOptima(t *testing.T) {
	model := tempFile(t, "wells.toml", strings.Replace(regulator, "x^2 + u^2", "(u^2 - 1)^2", 1))
	const contractKeysOnly = `{"format": 1, "status": "converged", "cost": 0, "mayer": 0, "lagrange": 0, "violation": 0,
		"time": [0, 0.3, 1], "states": {"x": STATES}, "controls": {"u": CONTROLS}, "costates": {"x": [0, 0, 0]},
		"parameters": {}, "stats": {"inner_solves": 1, "inner_iterations": 7, "seconds": 0.1}}`
	for _, c := range []struct {
		states, controls string
		end              float64
	}{{"[1, 1.3, 2]", "[1.1, 0.9]", 2}, {"[1, 0.7, 0]", "[-1.1, -1, -0.9]", 0}} {
		guess := tempFile(t, "guess.json", strings.NewReplacer("STATES", c.states, "CONTROLS", c.controls).Replace(contractKeysOnly))
		s := printed(t, expect(t, exitFeasible, "solve", model, "--json", "--guess", guess))
		if x := s.States[0].Values; math.Abs(x[4]-c.end) > 1e-4 {
			t.Errorf("from u = %s, x is %v, and must end at %v", c.controls, x, c.end)
		}
	}
}
