package outer_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/simplex"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

// listedMethod is a method and what it claims.
type listedMethod struct {
	name   string
	method outer.Method
	// refuses lists which of "bounds", "constraints" and "step" it cannot honour.
	refuses []string
	// smooths marks a method that seeks the minimum of a smoothed function, so
	// that its result need not be the least value seen, nor as accurate.
	smooths bool
}

// allMethods puts each of its lines through every test of this file.
var allMethods = []listedMethod{
	{name: "default"},
	{name: "coordinate search", method: outer.CoordinateSearch()},
	{name: "GPS", method: outer.GPS()},
	{name: "LTMADS", method: outer.LTMADS()},
	{name: "OrthoMADS", method: outer.OrthoMADS()},
	{name: "rDSM", method: outer.RDSM()},
	{name: "cDSM", method: outer.CDSM()},
	{name: "RobustMads", method: outer.RobustMads{}, smooths: true},
	{name: "Nelder-Mead", method: simplex.NelderMead{}, refuses: []string{"constraints", "step"}},
	{name: "Nelder-Mead, Latin hypercube", method: simplex.NelderMead{LatinHypercube: true}, refuses: []string{"constraints", "step"}},
	{name: "UOBYQA", method: uobyqa.Method{}, refuses: []string{"bounds", "constraints", "step"}},
}

func forAllMethods(t *testing.T, test func(t *testing.T, m listedMethod)) {
	for _, m := range allMethods {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

// run minimizes, by default on a small budget, and checks what holds for every
// run: the start comes first, and each point is finite and within the bounds.
func (m listedMethod) run(t *testing.T, p outer.Problem, s outer.Settings) (r *outer.Result, history []outer.Point) {
	t.Helper()
	if s.MaxEvaluations == 0 {
		s.MaxEvaluations = 600
	}
	if m.smooths {
		s.Progress = func(p outer.Progress) { history = append(history, p.Last) }
		var err error
		if r, err = outer.Minimize(t.Context(), p, m.method, &s); err != nil {
			t.Fatal(err)
		}
		if !slices.ContainsFunc(history, func(p outer.Point) bool { return slices.Equal(p.X, r.X) }) {
			t.Fatalf("the result %+v was never evaluated", r)
		}
	} else {
		r, history = minimize(t.Context(), t, p, m.method, s)
	}
	if strings.Contains(r.Message, "the method or the progress callback panicked") {
		t.Fatal(r.Message)
	}
	for k, point := range history {
		for i, v := range p.Variables {
			x := point.X[i]
			if math.IsNaN(x) || math.IsInf(x, 0) || v.Min != nil && x < *v.Min || v.Max != nil && x > *v.Max || k == 0 && x != v.Start {
				t.Fatalf("call %d was at %v", k, point.X)
			}
		}
	}
	return r, history
}

// wantValue allows a spent budget: how fast a method closes in is not the point here.
func (m listedMethod) wantValue(t *testing.T, r *outer.Result, value float64) {
	t.Helper()
	tolerance := 1e-4
	if m.smooths {
		tolerance = 0.1
	}
	if r.Status != outer.Converged && r.Status != outer.Budget || !r.Feasible() || !(math.Abs(r.Value-value) <= tolerance) {
		t.Errorf("got %+v, want the value %g", r, value)
	}
}

// refused reports whether the method disclaims a feature of the problem, having
// checked that it then says so, and names another method, without a call.
func (m listedMethod) refused(t *testing.T, p outer.Problem, feature string) bool {
	t.Helper()
	if !slices.Contains(m.refuses, feature) {
		return false
	}
	r, err := outer.Minimize(t.Context(), p, m.method, nil)
	if err == nil || !strings.Contains(err.Error(), feature) || !strings.Contains(err.Error(), "direct search") {
		t.Errorf("got %+v, %v; want a refusal of %s", r, err, feature)
	}
	return true
}

// forPlainMishaps leaves out the mishap that needs a constraint, which not every
// method takes.
func forPlainMishaps(t *testing.T, test func(t *testing.T, call func() (float64, error), cause string)) {
	for name, mishap := range mishaps {
		if name != "NaN constraint" {
			t.Run(name, func(t *testing.T) {
				test(t, func() (float64, error) { return mishap.call(nil) }, mishap.cause)
			})
		}
	}
}

// lopsidedBowl is least, with value 0, where no grid and no single model lands.
func lopsidedBowl(x []float64) float64 {
	a, b := x[0]-math.Sqrt2, x[1]-math.Ln2
	return a*a + a*a*a*a + 2*b*b + a*b/2
}

func TestEveryMethodSurvivesAMishap(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		forPlainMishaps(t, func(t *testing.T, call func() (float64, error), _ string) {
			for _, at := range []int{0, 1, 2, 3, 4, 5, 6, 7, 12, 25} {
				calls := 0
				r, _ := m.run(t, fallible(func(_ context.Context, _, x []float64) (float64, error) {
					if calls++; calls-1 == at {
						return call()
					}
					return lopsidedBowl(x), nil
				}), outer.Settings{MaxEvaluations: 250})
				m.wantValue(t, r, 0)
			}
		})
	})
}

func TestEveryMethodStopsCleanlyWhenTheFunctionBreaksForGood(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		forPlainMishaps(t, func(t *testing.T, call func() (float64, error), cause string) {
			for _, good := range []int{0, 1, 4, 12} {
				calls := 0
				r, _ := m.run(t, fallible(func(_ context.Context, _, x []float64) (float64, error) {
					switch calls++; {
					case calls <= good:
						return lopsidedBowl(x), nil
					case good == 0 && calls > 1 && cause != "":
						return 0, errors.New("a later cause")
					}
					return call()
				}), outer.Settings{MaxEvaluations: 250})
				if good == 0 && cause != "" {
					wantEnd(t, r, outer.Failed, cause)
				}
				if good > 0 && r.Value != lopsidedBowl(r.X) {
					t.Errorf("after %d good calls: got %+v", good, r)
				}
			}
		})
	})
}

func TestEveryMethodLeavesAnUndefinedRegion(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		for _, start := range []float64{0, -0.5, -20} {
			r, _ := m.run(t, unbounded(func(x []float64) float64 {
				return lopsidedBowl(x) + 0*math.Sqrt(x[0])
			}, start, 0), outer.Settings{})
			m.wantValue(t, r, 0)
		}
	})
}

func TestEveryMethodEndsOnExtremeFunctions(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		m.run(t, unbounded(func(x []float64) float64 { return math.Copysign(1e308, math.Sin(9*x[0]+x[1])) }, 0, 0), outer.Settings{})
		m.run(t, unbounded(func([]float64) float64 { return 7 }, 0, 0), outer.Settings{})
		m.run(t, unbounded(func(x []float64) float64 { return -x[0] }, 1e308, -1e308), outer.Settings{})
		r, _ := m.run(t, unbounded(func(x []float64) float64 { return x[0] + x[1] }, 0, 0), outer.Settings{})
		if r.Status == outer.Converged {
			t.Errorf("a slope has no minimum, but got %+v", r)
		}
	})
}

func TestEveryMethodKeepsBounds(t *testing.T) {
	p := outer.Problem{Func: bowl, Variables: []outer.Variable{{Start: -0.3, Min: new(-0.3), Max: new(0.5)}, {Start: 3.1, Max: new(3.1)}}}
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		if !m.refused(t, p, "bounds") {
			r, _ := m.run(t, p, outer.Settings{})
			m.wantValue(t, r, 0.25)
		}
	})
}

func TestEveryMethodKeepsFixedVariables(t *testing.T) {
	fixed := outer.Variable{Start: 4, Min: new(4.0), Max: new(4.0), Step: 1}
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		r, _ := m.run(t, outer.Problem{Func: bowl, Variables: []outer.Variable{fixed, {Start: 0.3}, fixed}}, outer.Settings{})
		m.wantValue(t, r, 10)
		r, _ = m.run(t, outer.Problem{Func: bowl, Variables: []outer.Variable{fixed}}, outer.Settings{})
		wantMinimum(t, r, 9, 0)
	})
}

func TestEveryMethodKeepsTheGrid(t *testing.T) {
	p := outer.Problem{
		Func:      func(x []float64) float64 { return bowl([]float64{x[0] - 1026.3, x[1]}) },
		Variables: []outer.Variable{{Start: 1024.1, Step: 0.1}, {}},
	}
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		if m.refused(t, p, "step") {
			return
		}
		r, history := m.run(t, p, outer.Settings{})
		// The guarantee is about the grid, not about the speed in the other variable.
		if math.Abs(r.X[0]-1027.3) > 0.15 {
			t.Errorf("got %+v, want 1027.3 first", r)
		}
		for _, point := range history {
			if x := point.X[0]; x != math.Round(10*x)/10 {
				t.Fatalf("%v is off the grid", x)
			}
		}
	})
}

func TestEveryMethodKeepsConstraints(t *testing.T) {
	possible := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = 2 - x[0]
		return bowl(x), nil
	}, "mass")
	impossible := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0], c[1] = 0.5, 2+bowl(x)
		return x[0], nil
	}, "mass", "stress")
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		if m.refused(t, possible, "constraints") {
			return
		}
		if r, _ := m.run(t, possible, outer.Settings{}); !r.Feasible() || r.X[0] < 2 {
			t.Errorf("got %+v, want a feasible point", r)
		}
		r, _ := m.run(t, impossible, outer.Settings{MaxEvaluations: 5000})
		if wantEnd(t, r, outer.Infeasible, `"stress" is violated by 2`); bowl(r.X) > 1e-3 {
			t.Errorf("%v is not the least violating point", r.X)
		}
	})
}

func TestEveryMethodStopsWhenTold(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		for calls := 1; calls <= 20; calls++ {
			p := unbounded(lopsidedBowl, 0, 0)
			r, _ := m.run(t, p, outer.Settings{MaxEvaluations: calls, Workers: calls % 3})
			if wantEnd(t, r, outer.Budget, "is spent"); r.Evaluations != calls {
				t.Errorf("%d evaluations on a budget of %d", r.Evaluations, calls)
			}

			ctx, cancel := context.WithCancel(t.Context())
			r, err := outer.Minimize(ctx, p, m.method, &outer.Settings{Progress: func(p outer.Progress) {
				if p.Evaluations == calls {
					cancel()
				}
			}})
			cancel()
			if err != nil || r.Status != outer.Interrupted || r.Evaluations != calls || !r.Feasible() {
				t.Errorf("cancelled after %d calls: got %+v, %v", calls, r, err)
			}
		}
	})
}

func TestEveryMethodGivesTheSameBitsForAnyWorkers(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		for _, stop := range []bool{false, true} {
			want, wantHistory := m.run(t, rough(stop), outer.Settings{Seed: 7})
			for _, workers := range []int{2, 7} {
				got, history := m.run(t, rough(stop), outer.Settings{Seed: 7, Workers: workers})
				if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(history, wantHistory) {
					t.Errorf("%d workers give %+v, one gives %+v", workers, got, want)
				}
			}
		}
	})
}

func TestEveryMethodNestsAndRunsSideBySide(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		before := fmt.Sprintf("%#v", m.method)
		settings := &outer.Settings{Workers: 2, MaxEvaluations: 15}
		nested := fallible(func(ctx context.Context, _, x []float64) (float64, error) {
			slice := unbounded(func(y []float64) float64 { return bowl(append(y, x...)) }, 0)
			r, err := outer.Minimize(ctx, slice, m.method, settings)
			if err != nil {
				return 0, err
			}
			return r.Value, nil
		})
		alone, _ := m.run(t, nested, *settings)
		var runs sync.WaitGroup
		for range 3 {
			runs.Go(func() {
				if got, err := outer.Minimize(t.Context(), nested, m.method, settings); !reflect.DeepEqual(got, alone) {
					t.Errorf("got %+v, %v; alone %+v", got, err, alone)
				}
			})
		}
		runs.Wait()
		if after := fmt.Sprintf("%#v", m.method); after != before || alone.Failures > 0 {
			t.Errorf("the method went from %s to %s, and gave %+v", before, after, alone)
		}
	})
}

// synctest fails the test if a goroutine is left behind, and no memory could
// follow this budget.
func TestEveryMethodLeaksNothingOnAHugeBudget(t *testing.T) {
	forAllMethods(t, func(t *testing.T, m listedMethod) {
		synctest.Test(t, func(t *testing.T) {
			for seed := range uint64(3) {
				m.run(t, rough(seed > 0), outer.Settings{Seed: seed, Workers: 4, MaxEvaluations: math.MaxInt})
			}
		})
	})
}
