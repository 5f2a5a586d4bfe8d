package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReplanWordsItsFaultsWithoutGo(t *testing.T) {
	replies := converse(t, solveFlags{}, true, []exchange{
		{`{"time": 0, "states": [1]}`, "error", 0, `as in {"x": 1.5}`},
		{`{"time": "12:00"}`, "error", 0, "unit of time"},
		{`{"time": 0, "states": {"x": NaN}}`, "error", 0, "write null"},
		{`{"time": 0, "data": {"wind": [1]}}`, "error", 0, "table wind"},
		{`{"time": 0}`, "converged", 1, ""},
		{`{"time": 1}`, "failed", 2, "past the data"},
	})
	for _, r := range replies {
		if strings.Contains(r.Message, "Formula") || strings.Contains(r.Message, "Data[") {
			t.Errorf("the message names a field: %s", r.Message)
		}
	}
}

func TestThePictureOfANoisySearchGivesItsMean(t *testing.T) {
	problem := tempFile(t, "noisy.toml", `variables = { a = { start = 1 } }
define = { h = "43758.5453 * sin(1e9 * a + 1)" }
objective = { minimize = "a^2 + 5 + h - floor(h)", noisy = true }`)
	text := expect(t, 0, "minimize", problem, "--max-evals", "100", "--json").stdout
	var result struct{ Value float64 }
	if err := json.Unmarshal([]byte(text), &result); err != nil {
		t.Fatal(err)
	}
	picture := filepath.Join(t.TempDir(), "search.svg")
	expect(t, 0, "plot", tempFile(t, "result.json", text), "--kind", "convergence", "-o", picture)
	svg, err := os.ReadFile(picture)
	if err != nil {
		t.Fatal(err)
	}
	contains(t, string(svg), fmt.Sprintf("Minimum %.6g;", result.Value), "best sample")
}

func TestADwellThatIsTooLongIsNamed(t *testing.T) {
	model := tempFile(t, "room.toml", `time = { end = 6, intervals = 6 }
states = { T = { rate = "1 - 2 * on", initial = 0, min = -1.5, max = 1.5 } }
controls = { on = { values = [0, 1], dwell = 60 } }
cost = { lagrange = "on" }`)
	contains(t, expect(t, 1, "solve", model).stdout, "infeasible", "the dwell of on")
}
