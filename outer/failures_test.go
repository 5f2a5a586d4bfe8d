package outer_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer"
)

// mishaps lists ways for a call to go wrong, with the cause to be reported;
// one without a cause is not a failure.
var mishaps = map[string]struct {
	call  func(c []float64) (float64, error)
	cause string
}{
	"NaN":            {func([]float64) (float64, error) { return math.NaN(), nil }, "returned NaN"},
	"-Inf":           {func([]float64) (float64, error) { return math.Inf(-1), nil }, "returned -Inf"},
	"error":          {func([]float64) (float64, error) { return -5, errors.New("no licence") }, "no licence"},
	"own deadline":   {func([]float64) (float64, error) { return -5, context.DeadlineExceeded }, "deadline exceeded"},
	"panic":          {func([]float64) (float64, error) { panic("broken") }, "panicked: broken"},
	"NaN constraint": {func(c []float64) (float64, error) { c[0] = math.NaN(); return -5, nil }, `"mass" is NaN`},
	"+Inf":           {func([]float64) (float64, error) { return math.Inf(1), nil }, ""},
	"1e308":          {func([]float64) (float64, error) { return 1e308, nil }, ""},
}

func TestMishapAtAnyCall(t *testing.T) {
	for name, mishap := range mishaps {
		t.Run(name, func(t *testing.T) {
			for at := range int64(12) {
				var calls atomic.Int64
				p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
					if floats.HasNaN(x) {
						t.Errorf("called with %v", x)
					}
					if calls.Add(1)-1 == at {
						return mishap.call(c)
					}
					defer clear(x) // the run must not depend on the argument afterwards
					return bowl(x), nil
				}, "mass")
				r, _ := minimize(t.Context(), t, p, nil, outer.Settings{Workers: int(at % 3)})
				wantMinimum(t, r, 0, 1e-12)
				if (r.Failures == 1) != (mishap.cause != "") || r.Value != bowl(r.X) {
					t.Errorf("call %d: got %+v", at, r)
				}
			}
		})
	}
}

func TestNothingEverEvaluates(t *testing.T) {
	for _, mishap := range mishaps {
		if mishap.cause == "" {
			continue
		}
		p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
			if x[0] != 0 || x[1] != 0 {
				return 0, errors.New("a later cause")
			}
			return mishap.call(c)
		}, "mass")
		for _, budget := range []int{0, 5} {
			r, _ := minimize(t.Context(), t, p, nil, outer.Settings{MaxEvaluations: budget})
			wantEnd(t, r, outer.Failed, mishap.cause)
		}
	}
}

func TestStartDeepInUndefinedRegion(t *testing.T) {
	for _, undefined := range []float64{math.NaN(), math.Inf(1)} {
		r, _ := minimize(t.Context(), t, unbounded(func(x []float64) float64 {
			if x[0] < 0 {
				return undefined
			}
			return bowl(x)
		}, -50, 0), nil, outer.Settings{})
		wantMinimum(t, r, 0, 1e-12)
	}
}

func TestNoFeasiblePoint(t *testing.T) {
	r, _ := minimize(t.Context(), t, fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0], c[1] = 0.5, 2+bowl(x)
		return x[0], nil
	}, "mass", "stress"), nil, outer.Settings{})
	if wantEnd(t, r, outer.Infeasible, `"stress" is violated by 2`); bowl(r.X) > 1e-12 {
		t.Errorf("%v is not the least violating point", r.X)
	}

	r, _ = minimize(t.Context(), t, fallible(func(_ context.Context, c, _ []float64) (float64, error) {
		c[0] = 1e-300
		return 0, nil
	}, "mass"), nil, outer.Settings{})
	wantEnd(t, r, outer.Infeasible, "1e-300")

	r, _ = minimize(t.Context(), t, unbounded(func([]float64) float64 { return math.Inf(1) }, 0), nil, outer.Settings{})
	wantEnd(t, r, outer.Infeasible, "no point with a finite value")
}

func TestBudgetIsExact(t *testing.T) {
	for budget := 1; budget < 15; budget++ {
		var calls atomic.Int64
		p := unbounded(func(x []float64) float64 { calls.Add(1); return bowl(x) }, 0, 0)
		r, _ := minimize(t.Context(), t, p, nil, outer.Settings{MaxEvaluations: budget, Workers: budget % 4})
		if wantEnd(t, r, outer.Budget, "is spent"); int(calls.Load()) != budget || r.Evaluations != budget {
			t.Errorf("budget %d: %d calls, %d evaluations", budget, calls.Load(), r.Evaluations)
		}
	}
}

func TestCancelKeepsBestSoFar(t *testing.T) {
	for _, workers := range []int{1, 3} {
		ctx, cancel := context.WithCancel(t.Context())
		var calls atomic.Int64
		p := fallible(func(ctx context.Context, _, x []float64) (float64, error) {
			if calls.Add(1) > 3 {
				cancel()
				<-ctx.Done()
				return 0, errors.New("killed")
			}
			return bowl(x), nil
		})
		r, _ := minimize(ctx, t, p, nil, outer.Settings{Workers: workers})
		if wantEnd(t, r, outer.Interrupted, "interrupted"); r.Evaluations != 3 || r.Failures != 0 {
			t.Errorf("%d workers: got %+v, want the 3 finished evaluations", workers, r)
		}
		cancel()
	}
}

func TestDeadlineBeforeFirstEvaluation(t *testing.T) {
	ctx, cancel := context.WithDeadline(t.Context(), time.Unix(0, 0))
	defer cancel()
	r, _ := minimize(ctx, t, unbounded(bowl, 0), nil, outer.Settings{})
	if wantEnd(t, r, outer.Budget, "deadline"); r.X != nil || r.Feasible() {
		t.Errorf("got the point %+v from no evaluation", r.Point)
	}
}

func TestSearchStepEndsTheRun(t *testing.T) {
	for message, c := range map[string]struct {
		search func(g *outer.Gate) error
		status outer.Status
	}{
		"out of solves":  {func(*outer.Gate) error { return fmt.Errorf("out of solves: %w", outer.ErrStop) }, outer.Budget},
		"no model":       {func(*outer.Gate) error { return errors.New("no model") }, outer.Failed},
		"panicked: oops": {func(*outer.Gate) error { panic("oops") }, outer.Failed},
		"0 values for 1": {func(g *outer.Gate) error { _, _ = g.Evaluate(nil); return nil }, outer.Failed},
	} {
		search := outer.SearchFunc(func(_ context.Context, g *outer.Gate, _ outer.Iteration) error { return c.search(g) })
		r, _ := minimize(t.Context(), t, unbounded(bowl, 0), outer.DirectSearch{Searches: []outer.Search{search}}, outer.Settings{})
		if wantEnd(t, r, c.status, message); r.Evaluations != 1 || !r.Feasible() {
			t.Errorf("%s: got %+v, want the start", message, r)
		}
	}
}

func TestGateGuardsAnyMethod(t *testing.T) {
	var kept *outer.Gate
	careless := methodFunc(func(g *outer.Gate) error {
		kept = g
		points, err := g.EvaluateAll([][]float64{{math.NaN()}, {math.Inf(-1)}, {7}, {9}, {math.Copysign(0, -1)}})
		if err == nil && (points[0].Err == nil || points[1].Err == nil || points[3].Value != 1 || points[4].X[0] != 0) {
			t.Errorf("got %+v", points)
		}
		return err
	})
	p := outer.Problem{Func: bowl, Variables: []outer.Variable{{Max: new(2.0)}}}
	r, history := minimize(t.Context(), t, p, careless, outer.Settings{MaxEvaluations: 2})
	if wantEnd(t, r, outer.Converged, ""); len(history) != 2 || history[0].X[0] != 0 || history[1].X[0] != 2 {
		t.Errorf("evaluated %+v, want the start and the bound", history)
	}
	if _, err := kept.Evaluate([]float64{0}); err == nil {
		t.Error("the gate works after its run")
	}
}
