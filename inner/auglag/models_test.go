package auglag_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/plateau-opt/plateau/inner/auglag"
	"github.com/plateau-opt/plateau/internal/stage"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// optima reads the first two columns of a table of references.
func optima(t *testing.T, path string) map[string]float64 {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string]float64{}
	for _, row := range rows[1:] {
		if byName[row[0]], err = strconv.ParseFloat(row[1], 64); err != nil {
			t.Fatal(err)
		}
	}
	return byName
}

func load(t *testing.T, path string) ocp.Problem {
	t.Helper()
	m, err := modelfile.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m.Problem
}

func solveWith(t *testing.T, e stage.Engine, p ocp.Problem) *ocp.Solution {
	t.Helper()
	s, err := ocp.Solve(stage.WithEngine(t.Context(), e), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func reaches(t *testing.T, path string, optimum float64) {
	t.Helper()
	s := solveWith(t, &auglag.Solver{}, load(t, path))
	miss := math.Abs(s.Cost/optimum - 1)
	t.Logf("error %.1e, %d solves, %d iterations, %v", miss, s.Stats.InnerSolves, s.Stats.InnerIterations, s.Stats)
	if s.Status != ocp.Converged || !s.Feasible || !(miss <= 1e-3) {
		t.Errorf("%s at %.9g, want %.9g: %s", s.Status, s.Cost, optimum, s.Message)
	}
}

func TestSmoothModels(t *testing.T) {
	t.Parallel()
	for name, optimum := range optima(t, "../../testdata/smooth/reference.csv") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reaches(t, "../../testdata/smooth/"+name+".toml", optimum)
		})
	}
}
