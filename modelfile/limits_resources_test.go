package modelfile_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

func TestAModelMustFitInMemory(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(500e6))
	solve := func(intervals int) (*ocp.Solution, error) {
		return ocp.Solve(t.Context(), ocp.Problem{
			End: 1, Intervals: intervals,
			States:          []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0), Final: new(2.0)}},
			Controls:        []ocp.Control{{Name: "u"}},
			LagrangeFormula: "u^2",
		}, nil)
	}
	if _, err := solve(1_000_000); err == nil || !strings.Contains(err.Error(), "needs about 1.1 GB of memory, and there are 500 MB under GOMEMLIMIT") {
		t.Errorf("a million intervals: %v", err)
	}
	if s, err := solve(35_000); err != nil || math.Abs(s.Cost-4) > 1e-6 {
		t.Errorf("a model that fits: %v", err)
	}
}

func TestASumOfManySquares(t *testing.T) {
	path := filepath.Join(t.TempDir(), "squares.toml")
	var variables, sum strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&variables, "x%d = { start = 1 }\n", i)
		fmt.Fprintf(&sum, " + (x%d - %d)^2", i, i%3)
	}
	if err := os.WriteFile(path, fmt.Appendf(nil, "[variables]\n%s[objective]\nminimize = \"7%s\"\n", &variables, &sum), 0o666); err != nil {
		t.Fatal(err)
	}
	m, err := modelfile.LoadMinimization(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	found, err := m.MinimizeSmooth(t.Context(), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	if found.Status != "converged" || math.Abs(found.Value-7) > 1e-9 || math.Abs(found.X[1997]-2) > 1e-6 {
		t.Errorf("%s at %v", found.Status, found.Value)
	}
}
