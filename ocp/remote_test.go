package ocp_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

// bits spells out a solution, apart from the time that it took.
func bits(s *ocp.Solution) string {
	history, _ := json.Marshal(s.History)
	return fmt.Sprint(s.Status, s.Message, s.Warnings, s.Cost, s.Time, s.States, s.Controls, s.Costates, s.Parameters, string(history), s.Optimality, s.Stats.InnerSolves, s.Stats.InnerIterations)
}

func eachKindOfSolve(t *testing.T, test func(t *testing.T, p ocp.Problem, s ocp.Settings)) {
	t.Parallel()
	targets, code := load(t, "../examples/zermelo_targets.toml"), load(t, "../examples/double_integrator.toml")
	code.Lagrange = func(_ float64, _, u []float64) float64 { return math.Cosh(u[0]) - 1 }
	cases := map[string]struct {
		ocp.Problem
		ocp.Settings
	}{
		"margin":         {targets, ocp.Settings{Margin: 0.05}},
		"opaque":         {targets, ocp.Settings{Method: ocp.Opaque, MaxSolves: 15}},
		"some pins":      {targets, ocp.Settings{Method: ocp.Pinned, Pins: []string{"x1(tf)", "x2(tf)", "x1(0)"}, MaxSolves: 12, Batch: 4}},
		"all pins":       {targets, ocp.Settings{Method: ocp.Pinned, MaxSolves: 12}},
		"phases":         {geared(t, freeShift, "", gearedScore), ocp.Settings{}},
		"phases, pinned": {geared(t, freeShift, "", gearedScore), ocp.Settings{Method: ocp.Pinned, Pins: []string{"low", "x(low)"}, MaxSolves: 12}},
		"smoothed":       {targets, ocp.Settings{Method: ocp.Smoothed}},
		"Go code":        {code, ocp.Settings{}},
		"gonum":          {load(t, "../examples/fishery_quota.toml"), ocp.Settings{Inner: ocp.Gonum, MaxSolves: 3}},
		"free, refined":  {load(t, "../testdata/smooth/brachistochrone.toml"), ocp.Settings{Refine: 1e-9}},
	}
	paths, _ := filepath.Glob("../testdata/plateau/*.toml")
	for _, path := range paths {
		c := cases[""]
		c.Problem = load(t, path)
		cases[filepath.Base(path)] = c
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { test(t, c.Problem, c.Settings) })
	}
}

func TestAWorkerGivesTheSameBits(t *testing.T) {
	eachKindOfSolve(t, func(t *testing.T, p ocp.Problem, s ocp.Settings) {
		want := solve(t, p, &s)
		respond, err := ocp.Responder(p)
		if err != nil {
			t.Fatal(err)
		}
		var calls atomic.Int64
		s.Remote = func(ctx context.Context, request []byte) ([]byte, error) {
			calls.Add(1)
			if reply, err := respond(ctx, request[:len(request)/2]); err == nil {
				t.Errorf("half a request is answered by %.40q", reply)
			}
			return respond(ctx, request)
		}
		if got := solve(t, p, &s); bits(got) != bits(want) || int(calls.Load()) < want.Stats.InnerSolves {
			t.Errorf("%d calls give the cost %v and %q; alone, %d solves give %v", calls.Load(), got.Cost, got.Warnings, want.Stats.InnerSolves, want.Cost)
		}
	})
}

func TestAJournalResumesASolve(t *testing.T) {
	eachKindOfSolve(t, func(t *testing.T, p ocp.Problem, s ocp.Settings) {
		want, path := solve(t, p, &s), filepath.Join(t.TempDir(), "journal")
		respond, _ := ocp.Responder(p)
		var calls atomic.Int64
		s.Remote = func(ctx context.Context, request []byte) ([]byte, error) { calls.Add(1); return respond(ctx, request) }
		for _, most := range []int{want.Stats.InnerSolves / 2, s.MaxSolves, s.MaxSolves} {
			part := s
			var err error
			if part.Journal, err = outer.OpenJournal(path, "test"); err != nil {
				t.Fatal(err)
			}
			part.MaxSolves = most
			got := solve(t, p, &part)
			if most == s.MaxSolves && bits(got) != bits(want) || int(calls.Load()) != part.Journal.Len() {
				t.Errorf("%d calls and %d records give %v; unbroken: %v", calls.Load(), part.Journal.Len(), got.Cost, want.Cost)
			}
			if err := part.Journal.Close(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestASolveThatNoWorkerMakesIsMadeHere(t *testing.T) {
	p := load(t, "../examples/double_integrator.toml")
	got := converge(t, p, &ocp.Settings{Remote: func(context.Context, []byte) ([]byte, error) { return nil, errors.New("too large") }})
	if got.Cost != converge(t, p, nil).Cost || !strings.Contains(fmt.Sprint(got.Warnings), "too large") {
		t.Errorf("got %v with %q", got.Cost, got.Warnings)
	}
}

func TestWorkersMakeTheNominalSolveOfAMean(t *testing.T) {
	t.Parallel()
	p := parse(t, drifting("sd = 0.2", `feedback = ["x"]`, `cost.mayer = "if(x(tf) >= 1, 0, 5)"`))
	respond, err := ocp.Responder(p)
	if err != nil {
		t.Fatal(err)
	}
	var calls atomic.Int64
	got := converge(t, p, &ocp.Settings{Remote: func(ctx context.Context, request []byte) ([]byte, error) { calls.Add(1); return respond(ctx, request) }})
	if want := converge(t, p, nil); got.Cost != want.Cost || calls.Load() == 0 || len(got.Warnings) != 1 {
		t.Errorf("%d calls give %v and %q; alone, it is %v", calls.Load(), got.Cost, got.Warnings, want.Cost)
	}
}
