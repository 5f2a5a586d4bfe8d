package inner_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/plateau-opt/plateau/inner"
)

var (
	unconstrained = map[string]inner.Method{
		"Newton": inner.Newton{}, "optimal step": inner.Gradient{}, "conjugate gradient": inner.ConjugateGradient{},
		"BFGS": inner.QuasiNewton{}, "projected gradient": inner.ProjectedGradient{}, "penalty": inner.Penalty{}, "Uzawa": inner.Uzawa{},
	}
	constrained = map[string]inner.Method{"penalty": inner.Penalty{}, "Uzawa": inner.Uzawa{}, "multipliers": inner.AugmentedLagrangian{}}
)

func eachOf(t *testing.T, methods map[string]inner.Method, test func(*testing.T, inner.Method)) {
	t.Helper()
	for name, method := range methods {
		t.Run(name, func(t *testing.T) { test(t, method) })
	}
}

func eachClassic(t *testing.T, test func(*testing.T, inner.Method)) {
	t.Helper()
	eachOf(t, unconstrained, test)
	eachOf(t, map[string]inner.Method{"bisection": inner.Bisection{}, "fixed step": inner.Gradient{Step: 0.3}}, test)
}

func TestClassicsOnRosenbrock(t *testing.T) {
	eachOf(t, unconstrained, func(t *testing.T, m inner.Method) {
		r := ends(t, inner.Converged, inner.Problem{Variables: free(-1.2, 1), Func: rosenbrock}, m, &inner.Settings{MaxIterations: 50_000})
		if r.Value > 1e-7 {
			t.Errorf("got %+v", r)
		}
	})
}

// On x^2 + 10 y^2, a fixed step s multiplies x by 1 - 2 s and y by 1 - 20 s. From
// (10, 1) the optimal step multiplies both by 9/11 in size (Kantorovich's worst case).
func TestGradientIterates(t *testing.T) {
	p := inner.Problem{Variables: free(10, 1), Func: func(x []float64) float64 { return x[0]*x[0] + 10*x[1]*x[1] }}
	r := ends(t, inner.Budget, p, inner.Gradient{Step: 0.02}, &inner.Settings{MaxIterations: 3})
	near(t, "three fixed steps", r.X, 10*0.96*0.96*0.96, 0.6*0.6*0.6)
	if r = ends(t, inner.Failed, p, inner.Gradient{Step: 0.11}, nil); r.Value > 110 {
		t.Errorf("a step beyond 2 / 20 diverges, and gives %+v", r)
	}
	p.Variables[0].Scale, p.Variables[1].Scale = 1, 1
	r = ends(t, inner.Budget, p, inner.Gradient{}, &inner.Settings{MaxIterations: 2})
	near(t, "two optimal steps", r.X, 10*81.0/121, 81.0/121)
}

func TestClassicsAtBounds(t *testing.T) {
	for _, m := range []inner.Method{inner.Bisection{}, inner.ProjectedGradient{}, inner.Penalty{}, inner.Uzawa{}} {
		for _, c := range [][3]float64{{-9, 9, math.Ln2}, {1, 9, 1}, {-9, 0.5, 0.5}} {
			p := inner.Problem{Variables: boxed(c[0], c[1], 0.3), Func: func(x []float64) float64 {
				if x[0] < c[0] || x[0] > c[1] {
					t.Errorf("%T called at %v, outside %v", m, x, c[:2])
				}
				return math.Exp(x[0]) - 2*x[0]
			}}
			near(t, "the point", ends(t, inner.Converged, p, m, nil).X, c[2])
		}
	}
}

// polyline sums over n equal pieces of a curve through (-1, 0) and (1, 0), whose other heights are y.
func polyline(y []float64, piece func(height, length, width float64) float64) (sum float64) {
	width, left := 2/float64(len(y)+1), 0.0
	for _, right := range append(slices.Clip(y), 0) {
		sum += piece((left+right)/2, math.Hypot(width, right-left), width)
		left = right
	}
	return sum
}

func curveOfLength(length, bulge float64, piece func(height, length, width float64) float64) inner.Problem {
	p := inner.Problem{
		Func:        func(y []float64) float64 { return polyline(y, piece) },
		Constraints: []inner.Constraint{{Name: "length", Min: &length, Max: &length}},
		Constrain:   func(c, y []float64) { c[0] = polyline(y, func(_, length, _ float64) float64 { return length }) },
	}
	for i := range 29 {
		p.Variables = append(p.Variables, inner.Variable{Start: bulge * (1 - square(float64(i-14)/15))})
	}
	return p
}

func wantCurve(t *testing.T, r *inner.Result, height func(x float64) float64, multiplier float64) {
	t.Helper()
	for i, y := range r.X {
		if want := height(float64(i-14) / 15); math.Abs(y-want) > 1e-3 {
			t.Errorf("height %d is %g, want %g", i, y, want)
		}
	}
	if math.Abs(r.Multipliers[0]-multiplier) > 2e-3*multiplier {
		t.Errorf("the multiplier is %g, want %g", r.Multipliers[0], multiplier)
	}
}

// A chain of length 2 a sinh(1/a) hangs as a cosh(x/a) - a cosh(1/a). The multiplier of
// its length is the tension at the ends, a cosh(1/a).
func TestCatenary(t *testing.T) {
	const a = 1.5
	eachOf(t, constrained, func(t *testing.T, m inner.Method) {
		p := curveOfLength(2*a*math.Sinh(1/a), -0.1, func(height, length, _ float64) float64 { return height * length })
		wantCurve(t, ends(t, inner.Converged, p, m, nil), func(x float64) float64 { return a * (math.Cosh(x/a) - math.Cosh(1/a)) }, a*math.Cosh(1/a))
	})
}

// The largest area under a given length is bounded by an arc, whose radius is the multiplier.
func TestDido(t *testing.T) {
	const radius = 1.5
	eachOf(t, constrained, func(t *testing.T, m inner.Method) {
		p := curveOfLength(2*radius*math.Asin(1/radius), 0.1, func(height, _, width float64) float64 { return -height * width })
		wantCurve(t, ends(t, inner.Converged, p, m, nil), func(x float64) float64 {
			return math.Sqrt(radius*radius-x*x) - math.Sqrt(radius*radius-1)
		}, radius)
	})
}

func TestClassicsRefuse(t *testing.T) {
	bounded := inner.Problem{Variables: boxed(0, 1, 0, 0), Func: rosenbrock}
	limited := inner.Problem{Variables: free(0), Func: func(x []float64) float64 { return x[0] }, Constraints: []inner.Constraint{zero}, Constrain: func(c, x []float64) { c[0] = x[0] }}
	for _, c := range []struct {
		inner.Method
		problem inner.Problem
		cause   string
	}{
		{inner.Newton{}, bounded, "bounds"}, {inner.Gradient{}, bounded, "bounds"}, {inner.ConjugateGradient{}, limited, "constraints"},
		{inner.QuasiNewton{}, limited, "constraints"}, {inner.ProjectedGradient{}, limited, "constraints"}, {inner.Bisection{}, limited, "constraints"},
		{inner.Bisection{}, bounded, "one variable"}, {inner.Gradient{Step: -1}, bounded, "Step"},
	} {
		if _, err := inner.Minimize(t.Context(), c.problem, c.Method, nil); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%T: got %v, want a refusal of %s", c.Method, err, c.cause)
		}
	}
}

// valley is least at x[0] = 1, and undefined below 0. Its second variable is fixed.
func valley() inner.Problem {
	return inner.Problem{Variables: append(free(3), boxed(2, 2, 2)...), Func: func(x []float64) float64 { return x[0] - math.Log(x[0]) + x[1] }}
}

func TestClassicsLeaveAnUndefinedStart(t *testing.T) {
	eachClassic(t, func(t *testing.T, m inner.Method) {
		for _, start := range []float64{3, 30, -0.01} {
			p := valley()
			p.Variables[0].Start = start
			near(t, "the point", ends(t, inner.Converged, p, m, nil).X, 1, 2)
		}
	})
}

func TestClassicsSurviveAFailureAtAnyCall(t *testing.T) {
	eachClassic(t, func(t *testing.T, m inner.Method) {
		for _, bad := range []func() float64{
			math.NaN, func() float64 { return math.Inf(-1) }, func() float64 { return 1e308 }, func() float64 { panic("broken") },
		} {
			for failing := range 60 {
				p, calls := valley(), 0
				p.Func = func(x []float64) float64 {
					if math.IsNaN(x[0]) || math.IsInf(x[0], 0) || x[1] != 2 {
						t.Errorf("called at %v", x)
					}
					if calls++; calls-1 == failing {
						return bad()
					}
					return valley().Func(x)
				}
				r, err := inner.Minimize(t.Context(), p, m, nil)
				if err != nil || r.Value != valley().Func(r.X) || r.Status == inner.Converged && r.Value > 3+1e-6 {
					t.Fatalf("a failure of call %d gives %+v, %v", failing, r, err)
				}
			}
		}
	})
}

func TestClassicsEndEarly(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	eachClassic(t, func(t *testing.T, m inner.Method) {
		far := valley()
		far.Variables[0].Start = 7.7
		if r := ends(t, inner.Budget, far, m, &inner.Settings{MaxIterations: 1}); r.Iterations != 1 {
			t.Errorf("a budget of 1 gives %+v", r)
		}
		if r, _ := inner.Minimize(cancelled, valley(), m, nil); r.Status != inner.Interrupted {
			t.Errorf("a cancelled context gives %+v", r)
		}
		if r, _ := inner.Minimize(t.Context(), inner.Problem{Variables: free(0), Func: func(x []float64) float64 { return x[0] }}, m, nil); r.Status == inner.Converged {
			t.Errorf("a slope gives %+v", r)
		}
		alone := ends(t, inner.Converged, valley(), m, nil)
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				if r, _ := inner.Minimize(t.Context(), valley(), m, nil); !reflect.DeepEqual(r, alone) {
					t.Errorf("got %+v, and alone %+v", r, alone)
				}
			})
		}
		group.Wait()
	})
}

func TestClassicsReportInfeasibility(t *testing.T) {
	eachOf(t, constrained, func(t *testing.T, m inner.Method) {
		r := ends(t, inner.Infeasible, inner.Problem{
			Variables: boxed(-1, 1, 0.5), Func: func(x []float64) float64 { return x[0] * x[0] },
			Constraints: []inner.Constraint{{Name: "reach", Min: new(3.0)}}, Constrain: func(c, x []float64) { c[0] = x[0] },
		}, m, nil)
		if near(t, "the violation", []float64{r.Violation}, 2); r.Worst != "reach" {
			t.Errorf("got %+v", r)
		}
	})
}
