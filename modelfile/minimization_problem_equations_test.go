package modelfile_test

import (
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
)

func TestWhereFormulasHold(t *testing.T) {
	for _, c := range []struct {
		objective, constraint string
		inside, outside       []float64
	}{
		{"a", "a*b == 3e-7", []float64{3e-4, 1.0000001e-3}, []float64{1e-6, 1e-6}},
		{"a", "2*(a*b - 3e-7) == 0", []float64{3e-4, 1.0000001e-3}, []float64{3e-4, 1.001e-3}},
		{"a", "a*b == 3e12", []float64{3e6, 1e6 + 1e-9}, []float64{1, 3e12 + 1}},
		{"a", "a + b == 2", []float64{1, 1 + 9e-7}, []float64{1, 1 + 2e-6}},
		{"a", "a == b", []float64{0, 1e-10}, []float64{0, 1e-8}},
		{"a", "1/a == b", []float64{1, 1}, []float64{0, 1}},
		{"a + 0*sqrt(a)", "b <= 1", []float64{0, 0}, []float64{-1, 0}},
		{"a + 0/b", "b <= 1", []float64{1, 1}, []float64{1, 0}},
		{"a + (log(b) - log(b))", "b <= 1", []float64{1, 1}, []float64{1, -1}},
		{"a", "asin(b)^0 <= 1", []float64{1, 1}, []float64{1, 2}},
	} {
		text := "[variables]\na = {start = 1e-3}\nb = {}\n[objective]\nminimize = '" + c.objective + "'\nconstraints = ['" + c.constraint + "']"
		m, err := modelfile.ParseMinimization("p.toml", []byte(text), nil)
		if err != nil {
			t.Fatal(err)
		}
		if in, out := m.Value(c.inside), m.Value(c.outside); in != c.inside[0] || !math.IsNaN(out) {
			t.Errorf("%s where %s: the values are %g and %g, want %g and none", c.objective, c.constraint, in, out, c.inside[0])
		}
	}
}

func TestCategoryKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"values = [3, 1, 2]":         "",
		"values = []":                "empty list",
		"values = [1, 1]":            "twice",
		"values = [1, 2], start = 0": "not one of its values",
		"values = [1, 2], max = 2":   "takes no max",
	} {
		m, err := modelfile.ParseMinimization("p.toml", []byte("[variables]\na = {"+keys+"}\n[objective]\nminimize = 'a'"), nil)
		if want == "" && (err != nil || m.Problem.Variables[0].Start != 3) || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: the error is %v, want %q", keys, err, want)
		}
	}
}
