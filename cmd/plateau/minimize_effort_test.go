package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
)

func minimumOf(t *testing.T, args ...string) (m *modelfile.Minimum, lines int) {
	t.Helper()
	printed := expect(t, exitFeasible, append([]string{"minimize", "--json"}, args...)...).stdout
	m, err := modelfile.ParseMinimum("result", []byte(printed))
	if err != nil {
		t.Fatal(err)
	}
	return m, strings.Count(printed, "\n")
}

func TestEffortFlag(t *testing.T) {
	path := tempFile(t, "p.toml", "variables = { a = { start = 2 } }\nobjective = { minimize = \"1 + (a - 3)^2\" }")
	quick, _ := minimumOf(t, path, "--effort", "quick")
	thorough, lines := minimumOf(t, path)
	if quick.Value != 1 || quick.Evaluations > 50 || thorough.Evaluations < 100 {
		t.Errorf("quick finds %v in %d evaluations, and thorough takes %d", quick.Value, quick.Evaluations, thorough.Evaluations)
	}
	if lines > 25 || len(thorough.Visited) != thorough.Evaluations {
		t.Errorf("%d lines hold %d of %d points", lines, len(thorough.Visited), thorough.Evaluations)
	}
	contains(t, expect(t, exitFeasible, "minimize", path).stdout, "found       at evaluation 2\n")
	contains(t, expect(t, exitBadInput, "minimize", path, "--effort", "fast").stderr, "expected quick or thorough")
	contains(t, expect(t, exitBadInput, "minimize", path, "--effort", "quick", "--method", "cdsm").stderr, "takes no --effort")
}

func TestProgramWithoutBudgetIsQuick(t *testing.T) {
	if _, err := exec.LookPath("awk"); err != nil {
		t.Skip("needs awk")
	}
	path := tempFile(t, "p.toml", `variables = { a = { start = 2 } }
[blackbox]
command = ["awk", "{ print 1 + ($1 - 3)^2 }"]
outputs = ["f"]
[objective]
minimize = "f"`)
	if m, _ := minimumOf(t, path); m.Value != 1 || m.Evaluations >= 60 {
		t.Errorf("%v after %d evaluations", m.Value, m.Evaluations)
	}
	if m, _ := minimumOf(t, path, "--max-evals", "60"); m.Evaluations != 60 {
		t.Errorf("a budget of 60 ends after %d", m.Evaluations)
	}
}
