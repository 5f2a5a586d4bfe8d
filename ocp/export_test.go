package ocp_test

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

func needs(t *testing.T, solver ocp.MILPSolver) {
	t.Helper()
	if _, err := exec.LookPath(string(solver)); err != nil {
		t.Skipf("%s is not installed", solver)
	}
}

// byCBC is the optimum of a problem's file, or +Inf.
func byCBC(t *testing.T, p ocp.Problem) float64 {
	t.Helper()
	var file bytes.Buffer
	model, solution := filepath.Join(t.TempDir(), "model.mps"), filepath.Join(t.TempDir(), "solution.txt")
	if err := ocp.WriteMPS(t.Context(), &file, p); err != nil {
		t.Fatal(err)
	} else if err := os.WriteFile(model, file.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	log, _ := exec.Command("cbc", model, "-solve", "-solution", solution).CombinedOutput()
	text, _ := os.ReadFile(solution)
	status, _, _ := strings.Cut(string(text), "\n")
	if strings.Contains(status, "nfeasible") {
		return math.Inf(1)
	}
	value, err := strconv.ParseFloat(strings.TrimPrefix(status, "Optimal - objective value "), 64)
	if err != nil {
		t.Fatalf("CBC says:\n%s", log)
	}
	return value
}

func TestExportAgreesWithEnumeration(t *testing.T) {
	needs(t, ocp.CBC)
	t.Parallel()
	units := storeUnits{level: 10, flow: 0.5, money: 1, constant: 100, start: 1.7e9}
	for seed := range *siteSeeds {
		rng := rand.New(rand.NewPCG(seed, 25))
		site, store := randomSite(rng, 6), []func(*rand.Rand, int) storeCase{orders, reservoir, chiller}[seed%3](rng, 6)
		for text, want := range map[string]float64{site.file(units): site.enumerate(), store.file(units): store.enumerate()} {
			if got := byCBC(t, parse(t, text)) - units.constant; got != want && !(math.Abs(got-want) < 0.01) {
				t.Errorf("seed %d: CBC has %v, and the optimum is %v:\n%s", seed, got, want, text)
			}
		}
	}
}

// The control is 2 in the first phase and 0 or 1 in the second, where it counts twice. The bonus needs it once, and u(early) is that of the second.
func TestExportJoinsPhasesAndTurnsAMaximum(t *testing.T) {
	needs(t, ocp.CBC)
	within(t, "the cost", byCBC(t, parse(t, `[time]
end = 3
[states]
x = { rate = "u", initial = 0 }
[controls]
u = { values = [0, 1] }
[cost]
sense = "maximize"
lagrange = "-u"
mayer = "10 * (x(tf) >= 3.9) + u(early)"
[phases.early]
end = 1
intervals = 2
controls.u.values = [2]
[phases.late]
intervals = 2
states.x.rate = "2 * u"`)), -(10 + 1 - 3), 1e-6)
}

func TestExportNamesWhatIsInTheWay(t *testing.T) {
	for cost, want := range map[string]string{
		`lagrange = "u + 3 * exp(x + 1)"`: "the term exp(1 + x) of the Lagrange cost is not linear",
		`mayer = "x(0.5) * x(tf)"`:        "the term x(0.5) * x(1) of the Mayer cost is not linear",
		`lagrange = "u^2"`:                "the term u^2 of the Lagrange cost is not linear",
		`lagrange = "u > 1"`:              "needs a min and a max for u",
		`lagrange = "x > 1"`:              "cross a jump within an interval",
	} {
		var file bytes.Buffer
		if err := ocp.WriteMPS(t.Context(), &file, onALine(t, "intervals = 4", "min = 0", cost)); err == nil || !strings.Contains(err.Error(), want) || file.Len() > 0 {
			t.Errorf("%s: the error is %v, want %q", cost, err, want)
		}
	}
}

func TestAnInstalledSolverGoesOnFromTheAnswer(t *testing.T) {
	for _, solver := range []ocp.MILPSolver{ocp.CBC, ocp.HiGHS} {
		t.Run(string(solver), func(t *testing.T) {
			needs(t, solver)
			c := randomSite(rand.New(rand.NewPCG(5, 5)), 24)
			c.limit = 9
			p := parse(t, c.file(storeUnits{level: 1, flow: 1, money: 1e-7}))
			own, s := solve(t, p, &ocp.Settings{MaxSolves: 1}), converge(t, p, &ocp.Settings{MaxSolves: 1, MILP: solver})
			if within(t, "the cost", s.Cost/1e-7, c.enumerate(), 0.02); own.Optimality == ocp.Proved || s.Optimality != ocp.Proved || s.Method != ocp.Method(solver) {
				t.Errorf("it is %s by %s, and was %s at %v: %v", s.Optimality, s.Method, own.Optimality, own.Cost, s.Warnings)
			}
		})
	}
}

func TestASolverThatFailsLeavesTheAnswer(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the solvers here are shell scripts")
	}
	sleep, err := exec.LookPath("sleep")
	if err != nil {
		t.Fatal(err)
	}
	p := parse(t, longSite(1).file(plainUnits))
	own := solve(t, p, &ocp.Settings{MaxSolves: 8})
	for script, want := range map[string]string{
		"":                               "cbc is not installed",
		"echo out of memory; exit 3":     `cbc has failed (exit status 3); its last line is "out of memory"`,
		"kill -9 $$":                     "cbc was killed",
		"true":                           "cbc has written no solution",
		"echo nonsense > solution.txt":   `its status is "nonsense"`,
		"exec " + sleep + " 60":          "cbc was stopped",
		"echo Infeasible > solution.txt": "a bound that the answer refutes",
		"echo Optimal - objective value 1e9 > solution.txt": "a bound that the answer refutes",
	} {
		folder := t.TempDir()
		if t.Setenv("PATH", folder); script != "" {
			if err := os.WriteFile(filepath.Join(folder, "cbc"), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
				t.Fatal(err)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		settings := &ocp.Settings{MaxSolves: 8, MILP: ocp.CBC}
		if strings.HasPrefix(script, "exec") {
			settings.Progress = func(step ocp.Progress) {
				if step.Cost == own.History[len(own.History)-1].Cost {
					time.AfterFunc(time.Second, cancel)
				}
			}
		}
		s, err := ocp.Solve(ctx, p, settings)
		cancel()
		if err != nil || !s.Feasible || s.Cost > own.Cost || s.Optimality == ocp.Proved || !strings.Contains(strings.Join(s.Warnings, "\n"), want) {
			t.Errorf("%q: the error is %v, and the solution %s at %v with the warnings %q", script, err, s.Status, s.Cost, s.Warnings)
		}
	}
}
