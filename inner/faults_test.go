package inner_test

import (
	"context"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/plateau-opt/plateau/inner"
)

func eachMethod(t *testing.T, test func(*testing.T, inner.Method)) {
	t.Helper()
	t.Parallel()
	eachOf(t, methods, test)
}

func ends(t *testing.T, want inner.Status, p inner.Problem, m inner.Method, s *inner.Settings) *inner.Result {
	t.Helper()
	r, err := inner.Minimize(t.Context(), p, m, s)
	if err != nil || r.Status != want || want == inner.Converged && !r.Feasible() {
		t.Fatalf("got %+v, %v; want %s", r, err, want)
	}
	return r
}

func near(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-4*max(1, math.Abs(b)) }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func rosenbrock(x []float64) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) }

// With x[i] held at b, the term (x[i] - 3)^2 falls at the rate 2 (3 - b).
func TestMultipliersMatchClosedForms(t *testing.T) {
	all := maps.Clone(constrained)
	maps.Copy(all, methods)
	eachOf(t, all, func(t *testing.T, m inner.Method) {
		r := ends(t, inner.Converged, inner.Problem{
			Variables: free(0, 0, 0, 0, 0),
			Func: func(x []float64) (sum float64) {
				for _, v := range x {
					sum += square(v - 3)
				}
				return sum
			},
			Constraints: []inner.Constraint{
				{Max: new(1.0)}, {Min: new(4.0)}, {Min: new(-2.0), Max: new(-2.0)}, {Min: new(0.0), Max: new(2.0)}, {Max: new(9.0)},
			},
			Constrain: func(c, x []float64) { copy(c, x) },
		}, m, nil)
		near(t, "the point", r.X, 1, 4, -2, 2, 3)
		near(t, "the multipliers", r.Multipliers, 4, -2, 10, 2, 0)
	})
}

func TestScaling(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		for _, c := range [][3]float64{{1e-12, 1e9, 1}, {1e12, 1e-9, 1}, {1, 1, 1e6}, {1, 1, 1e-6}} {
			cost, row, unit := c[0], c[1], c[2]
			r := ends(t, inner.Converged, inner.Problem{
				Variables:   boxed(-5*unit, 5*unit, unit, unit),
				Func:        func(x []float64) float64 { return cost * (3*x[0] + 4*x[1]) / unit },
				Constraints: []inner.Constraint{{Max: &row}},
				Constrain:   func(c, x []float64) { c[0] = row * (square(x[0]/unit) + square(x[1]/unit)) },
			}, m, nil)
			near(t, "the point and multiplier", []float64{r.X[0] / unit, r.X[1] / unit, r.Multipliers[0] * row / cost}, -0.6, -0.8, 2.5)
		}
		steep := inner.Problem{Variables: free(30), Func: func(x []float64) float64 { return math.Exp(x[0]) - 2*x[0] }}
		near(t, "from far up a wall", ends(t, inner.Converged, steep, m, nil).X, math.Ln2)
		flat := inner.Problem{Variables: free(1, 1), Func: rosenbrock}
		near(t, "from the minimum", ends(t, inner.Converged, flat, m, nil).X, 1, 1)
	})
}

func TestUndefinedStart(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		p := inner.Problem{Variables: free(-1), Func: func(x []float64) float64 { return x[0] - math.Log(x[0]) }}
		near(t, "with no value", ends(t, inner.Converged, p, m, nil).X, 1)
		p = inner.Problem{Variables: free(0), Func: func(x []float64) float64 { return x[0] - 2*math.Sqrt(x[0]) }}
		near(t, "with no derivative", ends(t, inner.Converged, p, m, nil).X, 1)

		p.Constraints = []inner.Constraint{positive, {Name: "température", Min: new(0.0)}}
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			p.Constrain = func(c, _ []float64) { c[1] = bad }
			if r := ends(t, inner.Failed, p, m, nil); !strings.Contains(r.Message, "température") || r.Feasible() {
				t.Errorf("a constraint that is always %v gives %+v", bad, r)
			}
		}
	})
}

func TestFailureAtAnyCall(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		for _, bad := range []func() float64{
			math.NaN, func() float64 { return math.Inf(-1) }, func() float64 { return 1e308 }, func() float64 { panic("broken") },
		} {
			for failing := range 80 {
				calls := 0
				r, err := inner.Minimize(t.Context(), inner.Problem{Variables: boxed(-2, 2, -1, 1), Func: func(x []float64) float64 {
					if !(math.Abs(x[0]) <= 2 && math.Abs(x[1]) <= 2) {
						t.Errorf("called at %v", x)
					}
					if calls++; calls-1 == failing {
						return bad()
					}
					return rosenbrock(x)
				}}, m, nil)
				if err != nil || r.Value != rosenbrock(r.X) || r.Status == inner.Converged && r.Value > 1e-6 {
					t.Fatalf("a failure of call %d gives %+v, %v", failing, r, err)
				}
			}
		}
	})
}

func TestStartAndFixedVariables(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		var first []float64
		p := inner.Problem{
			Variables: slices.Concat(boxed(0.3, 5, 0.3), boxed(0, 0, 7)),
			Func: func(x []float64) float64 {
				if first == nil {
					first = slices.Clone(x)
				}
				return square(x[0]-2) + math.Sqrt(x[1])
			},
			Gradient: func(dst, x []float64) { dst[0], dst[1] = 2*(x[0]-2), 0.5/math.Sqrt(x[1]) },
		}
		near(t, "the point", ends(t, inner.Converged, p, m, nil).X, 2, 0)
		if !slices.Equal(first, []float64{0.3, 0}) {
			t.Errorf("the first call was at %v", first)
		}
		p.Variables = boxed(1, 1, 0, 0)
		near(t, "with nothing free", ends(t, inner.Converged, p, m, nil).X, 1, 1)
	})
}

func TestMoreEquationsThanFreedom(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		r := ends(t, inner.Infeasible, inner.Problem{
			Variables: free(5), Func: func(x []float64) float64 { return x[0] },
			Constraints: []inner.Constraint{zero, zero}, Constrain: func(c, x []float64) { c[0], c[1] = x[0], x[0]-1 },
		}, m, nil)
		if !strings.Contains(r.Message, "more equations") || !strings.HasPrefix(r.Worst, "constraint ") || r.Violation < 0.5 || r.Violation > 1 {
			t.Errorf("got %+v", r)
		}
	})
}

func TestEarlyEnds(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		p := inner.Problem{Variables: free(-1.2, 1), Func: rosenbrock}
		r := ends(t, inner.Budget, p, m, &inner.Settings{MaxIterations: 2})
		if r.Iterations != 2 || !r.Feasible() || r.Value >= rosenbrock([]float64{-1.2, 1}) {
			t.Errorf("a budget of 2 gives %+v", r)
		}
		if cold := ends(t, inner.Converged, p, m, nil); !reflect.DeepEqual(cold, ends(t, inner.Converged, p, m, &inner.Settings{Guess: r})) {
			t.Error("a run that did not converge seeded another")
		}
		late, cancel := context.WithTimeout(t.Context(), 0)
		defer cancel()
		if r, _ = inner.Minimize(late, p, m, nil); r.Status != inner.Budget {
			t.Errorf("a deadline gives %+v", r)
		}
		p.Func = func(x []float64) float64 { return x[0] + square(x[1]) }
		if r = ends(t, inner.Failed, p, m, nil); !strings.Contains(r.Message, "no minimum") {
			t.Errorf("no minimum gives %+v", r)
		}
	})
}

func TestSideBySide(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		p := inner.Problem{Variables: free(-1.2, 1), Func: rosenbrock}
		alone := ends(t, inner.Converged, p, m, nil)
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				if r, _ := inner.Minimize(t.Context(), p, m, nil); !reflect.DeepEqual(r, alone) {
					t.Errorf("got %+v, and alone %+v", r, alone)
				}
			})
		}
		group.Wait()
	})
}

// The least sum of squares with a given total is total^2 / n, until the bounds forbid it.
func TestMovingBound(t *testing.T) {
	eachMethod(t, func(t *testing.T, m inner.Method) {
		const n = 100
		var total float64
		p := inner.Problem{
			Variables: boxed(-1, 1, make([]float64, n)...),
			Func: func(x []float64) (sum float64) {
				for _, v := range x {
					sum += v * v
				}
				return sum
			},
			Gradient: func(dst, x []float64) {
				for i, v := range x {
					dst[i] = 2 * v
				}
			},
			Constraints: []inner.Constraint{{Name: "total", Min: &total, Max: &total}},
			Constrain: func(c, x []float64) {
				for _, v := range x {
					c[0] += v
				}
			},
			Jacobian: func(dst [][]float64, _ []float64) { copy(dst[0], slices.Repeat([]float64{1}, n)) },
		}
		var last *inner.Result
		for _, total = range []float64{10, 12, 50, -90} {
			last = ends(t, inner.Converged, p, m, &inner.Settings{Guess: last})
			near(t, "the value and multiplier", []float64{last.Value, last.Multipliers[0]}, total*total/n, -2*total/n)
		}
		total = n + 5
		r := ends(t, inner.Infeasible, p, m, &inner.Settings{Guess: last})
		if near(t, "the violation", []float64{r.Violation}, 5); r.Worst != "total" {
			t.Errorf("the worst constraint is %q", r.Worst)
		}
	})
}

func TestBadInput(t *testing.T) {
	for cause, spoil := range map[string]func(*inner.Problem, *inner.Settings){
		"no variable":    func(p *inner.Problem, _ *inner.Settings) { p.Variables = nil },
		"no Func":        func(p *inner.Problem, _ *inner.Settings) { p.Func = nil },
		"Constrain":      func(p *inner.Problem, _ *inner.Settings) { p.Constraints = []inner.Constraint{zero} },
		"start is NaN":   func(p *inner.Problem, _ *inner.Settings) { p.Variables[1].Start = math.NaN() },
		"Scale":          func(p *inner.Problem, _ *inner.Settings) { p.Variables[0].Scale = -1 },
		"Tolerance":      func(_ *inner.Problem, s *inner.Settings) { s.Tolerance = -1 },
		"MaxIterations":  func(_ *inner.Problem, s *inner.Settings) { s.MaxIterations = -1 },
		"guess has 1":    func(_ *inner.Problem, s *inner.Settings) { s.Guess = &inner.Result{X: []float64{0}} },
		"guess is [0 Na": func(_ *inner.Problem, s *inner.Settings) { s.Guess = &inner.Result{X: []float64{0, math.NaN()}} },
	} {
		p, s := inner.Problem{Variables: free(0, 0), Func: rosenbrock}, inner.Settings{}
		spoil(&p, &s)
		if _, err := inner.Minimize(t.Context(), p, nil, &s); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
