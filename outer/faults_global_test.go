package outer_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
	"github.com/plateau-opt/plateau/outer/direct"
	"github.com/plateau-opt/plateau/outer/interval"
	"github.com/plateau-opt/plateau/outer/lipschitz"
	"github.com/plateau-opt/plateau/outer/multistart"
	"github.com/plateau-opt/plateau/outer/pareto"
	"github.com/plateau-opt/plateau/outer/stochastic"
)

// globalMethods go through the tests of this file, which are those of
// faults_all_test.go on a box. Only the first variable is free, so that every method applies.
var globalMethods = []listedMethod{
	{name: "Piyavskii", method: lipschitz.Piyavskii{Constant: 9, Tolerance: 0.1}, refuses: []string{"constraints", "step"}},
	{name: "Brent", method: lipschitz.Brent{Curvature: 3}, refuses: []string{"constraints", "step"}},
	{name: "centres", method: lipschitz.Centres{Constant: 9, Tolerance: 0.1}, refuses: []string{"constraints", "step"}},
	{name: "diagonal", method: lipschitz.Diagonal{Constant: 9, Tolerance: 0.1}, refuses: []string{"constraints", "step"}},
	{name: "Alienor", method: alienor.Method{Constant: 9, Tolerance: 0.1}, refuses: []string{"constraints", "step"}},
	{name: "interval", method: interval.Method{Inclusion: encloseBowl, Tolerance: 0.01}, refuses: []string{"step"}},
	{name: "DIRECT", method: direct.Method{Patience: 100}},
	{name: "DIRECT, both variants", method: direct.Method{LocallyBiased: true, OffsetInvariant: true, Patience: 100}},
	{name: "multistart", method: multistart.Uniform{Patience: 2}},
	{name: "clustering", method: multistart.Clustering{Patience: 2}},
	{name: "tunneling", method: multistart.Tunneling{Patience: 2}},
	{name: "random search", method: stochastic.RandomSearch{Patience: 200}},
	{name: "annealing", method: stochastic.Annealing{Cooling: 0.5}},
	{name: "genetic", method: stochastic.Genetic{Population: 20, Patience: 10}},
	{name: "genetic, bits and roulette", method: stochastic.Genetic{Coding: stochastic.Bits, Selection: stochastic.Roulette, Population: 20, Patience: 10}},
	{name: "CMA-ES", method: stochastic.CMAES{}},
	{name: "gonum's CMA-ES", method: stochastic.CMAES{Gonum: true}},
	{name: "NSGA-II", method: pareto.NSGA2{Population: 20, Generations: 10}},
	{name: "weighted sums", method: pareto.WeightedSums{}},
}

// encloseBowl says nothing of values above the bowl, so that it allows those of the mishaps.
func encloseBowl(box []interval.Interval) (interval.Enclosure, error) {
	gap := max(0, box[0].Lo-1, 1-box[0].Hi)
	return interval.Enclosure{Value: interval.Interval{Lo: gap*gap - 1e-6, Hi: math.Inf(1)}}, nil
}

// inBox is least, for the bowl, at x[0] = 1. Its second objective is the first again.
func inBox(f func(c, x []float64) (float64, error), constraints ...string) outer.Problem {
	return outer.Problem{
		Variables:   []outer.Variable{{Start: -0.3, Min: new(-1.1), Max: new(4.0)}, {Start: 2, Min: new(2.0), Max: new(2.0)}},
		Constraints: constraints, Extras: []string{"again"},
		Evaluate: func(_ context.Context, c, x []float64) (value float64, err error) {
			value, err = f(c, x)
			c[len(constraints)] = value
			return value, err
		},
	}
}

func plainBowl(_, x []float64) (float64, error) { return bowl(x), nil }

func forGlobalMethods(t *testing.T, test func(t *testing.T, m listedMethod)) {
	t.Parallel()
	for _, m := range globalMethods {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

func wantNear(t *testing.T, r *outer.Result, value float64) {
	t.Helper()
	if r.Status == outer.Failed || !r.Feasible() || !(math.Abs(r.Value-value) <= 0.1) || r.LowerBound != nil && *r.LowerBound > value {
		t.Errorf("got %+v, want the value %g", r, value)
	}
}

func TestGlobalMethodsSurviveAMishap(t *testing.T) {
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		forPlainMishaps(t, func(t *testing.T, call func() (float64, error), cause string) {
			for _, at := range []int{0, 1, 2, 3, 4, 12} {
				calls := 0
				r, _ := m.run(t, inBox(func(_, x []float64) (float64, error) {
					if calls++; calls-1 == at {
						return call()
					}
					return bowl(x), nil
				}), outer.Settings{MaxEvaluations: 250})
				if cause != "" {
					wantNear(t, r, 0)
				}
			}
			r, _ := m.run(t, inBox(func(_, _ []float64) (float64, error) { return call() }), outer.Settings{MaxEvaluations: 250})
			if cause != "" {
				wantEnd(t, r, outer.Failed, cause)
			}
		})
	})
}

func TestGlobalMethodsLeaveAnUndefinedRegion(t *testing.T) {
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		r, _ := m.run(t, inBox(func(_, x []float64) (float64, error) { return bowl(x) + 0*math.Sqrt(x[0]), nil }), outer.Settings{})
		wantNear(t, r, 0)
	})
}

func TestGlobalMethodsEndOnExtremeProblems(t *testing.T) {
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		m.run(t, inBox(func(_, x []float64) (float64, error) { return math.Copysign(1e308, math.Sin(9*x[0])), nil }), outer.Settings{})
		m.run(t, inBox(func(_, _ []float64) (float64, error) { return 17, nil }), outer.Settings{})
		p := inBox(plainBowl)
		p.Variables[0] = outer.Variable{Start: 4, Min: new(4.0), Max: new(4.0)}
		r, _ := m.run(t, p, outer.Settings{})
		wantMinimum(t, r, 9, 0)

		p.Variables[0] = outer.Variable{}
		if r, err := outer.Minimize(t.Context(), p, m.method, nil); err == nil {
			wantNear(t, r, 0)
		} else if !errors.Is(err, outer.ErrUnbounded) {
			t.Errorf("an open range gives %v", err)
		}
	})
}

func TestGlobalMethodsKeepTheGrid(t *testing.T) {
	p := inBox(plainBowl)
	p.Variables[0].Step = 0.1
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		if m.refused(t, p, "step") {
			return
		}
		r, history := m.run(t, p, outer.Settings{MaxEvaluations: math.MaxInt})
		wantNear(t, r, 0)
		for _, point := range history {
			if x := point.X[0]; math.Abs(x*10-math.Round(x*10)) > 1e-12 {
				t.Fatalf("%v is off the grid", x)
			}
		}
	})
}

func TestGlobalMethodsKeepConstraints(t *testing.T) {
	atLeast := func(limit float64) outer.Problem {
		return inBox(func(c, x []float64) (float64, error) { c[0] = limit - x[0]; return bowl(x), nil }, "mass")
	}
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		if m.refused(t, atLeast(2), "constraints") {
			switch method := m.method.(type) {
			case lipschitz.Centres:
				method.ConstraintConstants = []float64{1}
				m.method = method
			case lipschitz.Diagonal:
				method.ConstraintConstants = []float64{1}
				m.method = method
			case alienor.Method:
				method.ConstraintConstants = []float64{1}
				m.method = method
			default:
				return
			}
		}
		for _, limit := range []float64{2, 5} {
			if method, ok := m.method.(interval.Method); ok {
				method.Inclusion, _ = interval.Formulas([]string{"x", "y"}, "(x - 1)^2", map[float64]string{2: "2 - x", 5: "5 - x"}[limit])
				m.method = method
			}
			r, _ := m.run(t, atLeast(limit), outer.Settings{MaxEvaluations: 20_000})
			if limit == 2 {
				wantNear(t, r, 1)
			} else {
				wantEnd(t, r, outer.Infeasible, `"mass" is violated`)
			}
		}
	})
}

func TestGlobalMethodsStopWhenTold(t *testing.T) {
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		for calls := 1; calls <= 4; calls++ {
			r, _ := m.run(t, inBox(plainBowl), outer.Settings{MaxEvaluations: calls, Workers: calls})
			if wantEnd(t, r, outer.Budget, "is spent"); r.Evaluations != calls {
				t.Errorf("%d evaluations on a budget of %d", r.Evaluations, calls)
			}
			ctx, cancel := context.WithCancel(t.Context())
			r, err := outer.Minimize(ctx, inBox(plainBowl), m.method, &outer.Settings{Progress: func(p outer.Progress) {
				if p.Evaluations == calls {
					cancel()
				}
			}})
			cancel()
			if err != nil || r.Status != outer.Interrupted || r.Evaluations != calls {
				t.Errorf("cancelled after %d calls: got %+v, %v", calls, r, err)
			}
		}
	})
}

// synctest fails the test if a goroutine is left behind.
func TestGlobalMethodsGiveTheSameBitsAndLeakNothing(t *testing.T) {
	p := inBox(func(c, x []float64) (float64, error) {
		value, err := rough(false).Evaluate(context.Background(), c, x)
		return value / 1e6, err
	})
	forGlobalMethods(t, func(t *testing.T, m listedMethod) {
		synctest.Test(t, func(t *testing.T) {
			for _, batch := range []int{1, 8} {
				want, wantHistory := m.run(t, p, outer.Settings{Seed: 7, Batch: batch, MaxEvaluations: math.MaxInt})
				got, history := m.run(t, p, outer.Settings{Seed: 7, Batch: batch, MaxEvaluations: math.MaxInt, Workers: 5})
				if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(history, wantHistory) || strings.Contains(got.Message, "budget") {
					t.Errorf("five workers give %+v, one gives %+v", got, want)
				}
			}
		})
	})
}
