package ocp_test

import (
	"context"
	"encoding/csv"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

const plateauFolder = "../testdata/plateau"

func plateauOptima(t *testing.T) map[string]float64 {
	t.Helper()
	file, err := os.Open(filepath.Join(plateauFolder, "reference.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	optima := map[string]float64{}
	for _, row := range rows[1:] {
		if optima[row[0]], err = strconv.ParseFloat(row[1], 64); err != nil {
			t.Fatal(err)
		}
	}
	return optima
}

func plateauModel(t *testing.T, name string) ocp.Problem {
	t.Helper()
	path := filepath.Join(plateauFolder, name+".toml")
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		path = filepath.Join("../examples", name+".toml")
	}
	model, err := modelfile.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return model.Problem
}

func plateauSolve(t *testing.T, p ocp.Problem, settings *ocp.Settings) *ocp.Solution {
	t.Helper()
	s, err := ocp.Solve(t.Context(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func plateauCheckOptimum(t *testing.T, s *ocp.Solution, optimum float64) {
	t.Helper()
	if s.Status != ocp.Converged || len(s.Warnings) > 0 {
		t.Errorf("status %s %q, warnings %q", s.Status, s.Message, s.Warnings)
	}
	if !(math.Abs(s.Cost-optimum) <= 2e-4*max(1, math.Abs(optimum))) {
		t.Errorf("the cost is %.7f, want %.7f", s.Cost, optimum)
	}
}

func TestPlateauModelsReachTheirOptimaInOpenLoop(t *testing.T) {
	for name, optimum := range plateauOptima(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := plateauModel(t, name)
			s := plateauSolve(t, p, nil)
			plateauCheckOptimum(t, s, optimum)
			openLoopCheck(t, p, s)
		})
	}
}

func TestPlateauOptimumDoesNotDependOnTheSeed(t *testing.T) {
	optima := plateauOptima(t)
	for _, name := range []string{"zermelo_targets", "oscillator_squares"} {
		p := plateauModel(t, name)
		for seed := range uint64(20) {
			t.Run(name+"/"+strconv.FormatUint(seed+1, 10), func(t *testing.T) {
				t.Parallel()
				s := plateauSolve(t, p, &ocp.Settings{Seed: seed + 1})
				plateauCheckOptimum(t, s, optima[name])
				openLoopCheck(t, p, s)
			})
		}
	}
}

func TestPlateauSearchRepeatsItsBits(t *testing.T) {
	p := plateauModel(t, "oscillator_squares")
	outcome := func(workers int) []any {
		s := plateauSolve(t, p, &ocp.Settings{Seed: 7, Workers: workers})
		return []any{s.Cost, s.States, s.Controls, s.Costates, s.History, s.Stats.InnerSolves, s.Stats.InnerIterations}
	}
	if !reflect.DeepEqual(outcome(1), outcome(4)) {
		t.Error("two runs with one seed differ")
	}
}

// plateauDeadline is a context whose time runs out when its parent is cancelled.
type plateauDeadline struct{ context.Context }

func (d plateauDeadline) Err() error {
	if d.Context.Err() != nil {
		return context.DeadlineExceeded
	}
	return nil
}

func TestPlateauSearchKeepsItsBestWhenStopped(t *testing.T) {
	p := plateauModel(t, "oscillator_squares")
	history := plateauSolve(t, p, nil).History
	if len(history) < 3 {
		t.Fatalf("the history %v has no middle to stop in", history)
	}
	stop := history[len(history)-2]
	for way, status := range map[string]ocp.Status{"solves": ocp.Budget, "deadline": ocp.Budget, "cancel": ocp.Interrupted} {
		t.Run(way, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			settings := &ocp.Settings{Progress: func(now ocp.Progress) {
				if now.InnerSolves == stop.InnerSolves {
					cancel()
				}
			}}
			switch way {
			case "solves":
				settings = &ocp.Settings{MaxSolves: stop.InnerSolves}
			case "deadline":
				ctx = plateauDeadline{ctx}
			}
			s, err := ocp.Solve(ctx, p, settings)
			if err != nil {
				t.Fatal(err)
			}
			if s.Status != status || !s.Feasible || s.Cost != stop.Cost || s.Stats.InnerSolves != stop.InnerSolves {
				t.Errorf("got %s with %v after %d solves, want %s with %+v", s.Status, s.Cost, s.Stats.InnerSolves, status, stop)
			}
			if !slices.Equal(s.History, history[:len(history)-1]) {
				t.Errorf("the history %v is not the start of %v", s.History, history)
			}
			openLoopCheck(t, p, s)
		})
	}
}

// The walls of the best plateau begin far away and are dear to break, so the first steps jam although the dynamics hold.
func TestADistantPlateauOfManyGatesIsReached(t *testing.T) {
	s, err := ocp.Solve(t.Context(), load(t, "testdata/gates.toml"), &ocp.Settings{MaxSolves: 300})
	if err != nil || s.Cost > -45 {
		t.Errorf("the cost is %v (%v), and -51.7 is known", s.Cost, err)
	}
}
