package ocp_test

import (
	"context"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp"
)

func ends(t *testing.T, s *ocp.Solution, status ocp.Status, words ...string) {
	t.Helper()
	if s.Status != status || s.Feasible {
		t.Errorf("status %s (%s), feasible %v; want %s", s.Status, s.Message, s.Feasible, status)
	}
	for _, w := range words {
		if !strings.Contains(s.Message, w) {
			t.Errorf("the message %q lacks %q", s.Message, w)
		}
	}
}

func TestInfeasibleNamesTheWorstConstraint(t *testing.T) {
	slow := parse(t, regulator)
	slow.Controls[0].Min, slow.Controls[0].Max = new(-1.0), new(1.0)

	far := slow
	far.States = []ocp.State{{Name: "x", Rate: "u", Initial: new(1.0), Final: new(5.0)}}
	s := solve(t, far, nil)
	ends(t, s, ocp.Infeasible, "the final value of x")
	within(t, "the least violating end", s.StateAt(1)[0], 2, 1e-5)

	wall := slow
	wall.Path = []ocp.Constraint{{Name: "the ceiling", Formula: "x <= 1 - 3 * t"}}
	ends(t, solve(t, wall, nil), ocp.Infeasible, "the ceiling")

	wall.Mayer.Formula = "floor(x(tf))"
	ends(t, solve(t, wall, nil), ocp.Infeasible, "the ceiling")

	reactor := load(t, "../testdata/plateau/reactor_grades.toml")
	reactor.Mayer = ocp.Mayer{}
	reactor.Point = append(reactor.Point, ocp.PointConstraint{Name: "the yield", Formula: "20 * (product(tf) + feed(tf)) - 14 >= 6.5"})
	ends(t, solve(t, reactor, nil), ocp.Infeasible, "the yield")
}

func TestMoreConditionsThanFreedom(t *testing.T) {
	p := parse(t, regulator)
	p.Path = []ocp.Constraint{{Formula: "u == -x"}}
	p.States[0].Final = new(7.0)
	ends(t, solve(t, p, nil), ocp.Infeasible, "more conditions (101) than degrees of freedom (100)")

	// Conditions that repeat each other are no fault.
	p = parse(t, regulator)
	p.Point = []ocp.PointConstraint{{Formula: "x(tf) == 2"}, {Formula: "2 * x(tf) == 4"}}
	within(t, "x", converge(t, p, nil).StateAt(1)[0], 2, 1e-8)
}

func TestNoDerivativeAtTheGuess(t *testing.T) {
	// The guess u = 0 has neither a value of the logarithm nor a slope of the root.
	p := parse(t, regulator)
	for text, want := range map[string]float64{"u^2 / 2 - log(abs(u))": 0.5, "u^2 - sqrt(u^2 + (x - 1)^2) + x^2 - x^2": math.NaN()} {
		p.LagrangeFormula = text
		if s := converge(t, p, nil); !math.IsNaN(want) {
			within(t, text, s.Cost, want, 1e-6)
		}
	}

	// A tank that starts empty has no derivative whatever the guess.
	p = parse(t, regulator)
	p.States[0].Rate, p.States[0].Initial, p.States[0].Min = "1 + u^2 - sqrt(x)", new(0.0), new(0.0)
	if s := solve(t, p, nil); s.Status != ocp.Converged {
		ends(t, s, ocp.Failed, "the rate of x", "with respect to x", "t = 0")
	}
	p.States[0].Rate = "log(x - 1) + u"
	ends(t, solve(t, p, nil), ocp.Failed, "the rate of x is NaN at t = 0")
}

func TestGoCodeThatFails(t *testing.T) {
	for name, fail := range map[string]func() float64{
		"NaN": math.NaN, "Inf": func() float64 { return math.Inf(1) }, "1e308": func() float64 { return 1e308 },
		"panic": func() float64 { panic("out of range") },
	} {
		t.Run(name, func(t *testing.T) {
			p := doubleIntegratorInGo()
			p.Mayer = ocp.Mayer{}
			// Newton's first step overshoots into the region that fails.
			p.Lagrange = func(_ float64, x, u []float64) float64 {
				if math.IsNaN(x[0] + x[1] + u[0]) {
					t.Error("NaN was passed to the problem")
				}
				if u[0] > 3 {
					return fail()
				}
				return math.Sqrt(1 + (u[0]-2)*(u[0]-2))
			}
			p.States[1].Final = nil
			within(t, "the cost", converge(t, p, nil).Cost, horizon, 1e-6)

			p.Dynamics = func(dx []float64, _ float64, _, _ []float64) { dx[0] = fail() * 10 }
			if s := solve(t, p, nil); name == "panic" {
				ends(t, s, ocp.Failed, "Dynamics panicked: out of range")
			} else {
				ends(t, s, ocp.Failed, "the rate of x")
			}
		})
	}
}

func TestGoCodeSeesNoControlOutsideItsBounds(t *testing.T) {
	for _, linear := range []bool{false, true} {
		p := doubleIntegratorInGo()
		p.Scheme.LinearControls = linear
		p.Controls = []ocp.Control{{Name: "u", Min: new(-1.0), Max: new(0.5)}, {Name: "fixed", Min: new(2.0), Max: new(2.0)}}
		p.Mayer = ocp.Mayer{Cost: func(x [][]float64) float64 { return -x[0][0] }, Smooth: true}
		p.Lagrange = func(_ float64, _, u []float64) float64 {
			if u[0] < -1 || u[0] > 0.5 || u[1] != 2 {
				t.Fatalf("called with the controls %v", u)
			}
			return 0
		}
		// Full thrust for 2 seconds, then full brakes.
		within(t, "the distance", -converge(t, p, nil).Cost, x0+3+2, 2e-3)
	}
}

func TestFailedSolveSeedsNoWarmStart(t *testing.T) {
	calls := 0
	var engine riccati.Solver
	flaky := engineFunc(func(ctx context.Context, p *stage.Problem, start stage.Point, s stage.Settings) stage.Result {
		if math.IsNaN(start.Z[len(start.Z)/2]) {
			t.Error("a solve starts from one that failed")
		}
		r := engine.Solve(ctx, p, start, s)
		if calls++; calls%3 == 2 {
			for i := range r.Z {
				r.Z[i] = math.NaN()
			}
			r.Rows[5], r.Cost, r.Status = math.NaN(), -1e9, stage.Stalled
			r.Measure(p)
		}
		return r
	})
	for _, p := range []ocp.Problem{load(t, "../examples/double_integrator.toml"), doubleIntegratorInGo()} {
		s, err := ocp.Solve(stage.WithEngine(t.Context(), flaky), p, &ocp.Settings{Workers: 1})
		if err != nil {
			t.Fatal(err)
		}
		within(t, "the cost", s.Cost, -19+effort(-19, 100), 1e-5)
	}
}

func TestUnboundedCostFails(t *testing.T) {
	p := parse(t, regulator)
	p.LagrangeFormula = "u"
	if s := solve(t, p, nil); s.Status != ocp.Failed || !strings.Contains(s.Message, "without limit") {
		t.Errorf("status %s: %s", s.Status, s.Message)
	}
}

// The solver cannot see a kink inside a kink, and the optimum lies on one. Every control is feasible, and the
// first interval alone costs 0.06.
func TestAStalledSolveStillGivesATrajectory(t *testing.T) {
	s := solve(t, parse(t, `
time = { start = -1, end = 2, intervals = 3, discrete = true }
states.x = { rate = "0.5 * u - 0.5 * x", initial = -0.5 }
controls.u = { min = 0, max = 2 }
parameters.p = { values = [-1, 0.5, 1] }
cost.mayer = "0.5 * max(integral(abs(abs(1.5 * x + 0.953) - 1)) - 0.677, p - 1.277)"`), nil)
	if !s.Feasible {
		t.Fatalf("status %s: %s", s.Status, s.Message)
	}
	within(t, "the cost", s.Cost, 0.06, 1e-3)
}

func TestSolvesRunSideBySideAndNested(t *testing.T) {
	p := load(t, "../examples/oscillator_squares.toml")
	alone := converge(t, p, nil).Cost
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			outer, nested := parse(t, regulator), 0.0
			outer.Mayer = ocp.Mayer{Smooth: true, Cost: func([][]float64) float64 {
				if nested == 0 {
					nested = solve(t, p, nil).Cost
				}
				return nested
			}}
			if s := solve(t, outer, nil); s.Mayer != alone {
				t.Errorf("nested and beside others, the cost is %v; alone it is %v", s.Mayer, alone)
			}
		})
	}
	group.Wait()
}
