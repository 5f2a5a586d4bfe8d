package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
)

const gustyCart = `
time = { end = 1, intervals = 4 }
constants = { w = 0, strength = 0.4 }
uncertain.w = { sd = "strength", every = 0.25 }
states.x = { rate = "u + w", initial = 0, max = 2 }
controls.u = { feedback = ["x"] }
cost = { lagrange = "u^2", mayer = "if(x(tf) >= 1, 0, 5)" }
`

func TestSolveAndSimulateUnderUncertainty(t *testing.T) {
	t.Parallel()
	model, out := tempFile(t, "cart.toml", gustyCart), t.TempDir()
	contains(t, expect(t, 0, "solve", model, "--out", out).stdout, "mean cost", "fresh runs", "of the max of x")
	stored := filepath.Join(out, "result.json")
	r, err := modelfile.LoadResult(stored)
	if err != nil || len(r.Solution.Gains) != 1 || len(r.Solution.Estimate.Bands[0].Upper) != 5 {
		t.Fatal(r, err)
	}
	contains(t, expect(t, 0, "simulate", stored, "--runs", "500", "--out", out).stdout, "from 500 ")
	if _, err := os.Stat(filepath.Join(out, "histogram.png")); err != nil {
		t.Error(err)
	}
	contains(t, expect(t, 0, "simulate", stored, "--set", "strength=0").stdout, "± 0 ")
	contains(t, expect(t, 2, "simulate", stored, tempFile(t, "other.toml", strings.ReplaceAll(gustyCart, "x", "y"))).stderr, "other.toml")
	contains(t, expect(t, 2, "simulate", stored, "--runs", "0").stderr, "--runs")
	contains(t, expect(t, 2, "solve", model, "--margin", "0.1").stderr, "--nominal")
	contains(t, expect(t, 2, "replan", model).stderr, "--nominal")
	if got := expect(t, 0, "solve", model, "--nominal").stdout; strings.Contains(got, "mean") {
		t.Error(got)
	}
}
