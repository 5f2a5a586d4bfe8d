package ocp_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp"
)

// branching asks for a runner-up, which only the branch and bound gives.
func branching() *ocp.Settings { return &ocp.Settings{RunnersUp: 1, Workers: 1} }

func TestRandomMachinesMatchAnEnumeration(t *testing.T) {
	for seed := range uint64(120) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			m := randomMachine(rand.New(rand.NewPCG(seed, 1)), seed%3 == 0)
			s := solve(t, m.problem(), branching())
			want := m.best(m.atStart(), s.Time)
			if math.IsInf(want, 1) {
				if s.Status != ocp.Infeasible {
					t.Errorf("no schedule is feasible, but the status is %s: %s\n%+v", s.Status, s.Message, m)
				}
				return
			} else if s.Status != ocp.Converged || len(s.Controls) != len(m.problem().Controls) {
				t.Fatalf("the status is %s, with %d controls: %s\n%+v", s.Status, len(s.Controls), s.Message, m)
			}
			if within(t, "the cost", s.Cost, want, 5e-3); s.Bound != nil && *s.Bound > want+1e-5 {
				t.Errorf("the bound %v is above the optimum %v", *s.Bound, want)
			}
			if t.Failed() {
				t.Logf("%s\n%+v", s.Optimality, m)
			}
		})
	}
}

func TestRandomMachinesCarryTheirPastFromPlanToPlan(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			m, settings := randomMachine(rand.New(rand.NewPCG(seed, 2)), false), branching()
			if settings.Slide = seed%2 == 0; settings.Slide {
				m.intervals = int(m.length)
			}
			solver, err := ocp.NewSolver(m.problem(), settings)
			if err != nil {
				t.Fatal(err)
			}
			for s, now, step := m.atStart(), m.start, 0; step < 4; step++ {
				a, err := solver.Replan(t.Context(), ocp.Report{Time: now})
				switch {
				case err != nil:
					t.Fatal(err)
				case a.Status == ocp.Infeasible && step == 0:
					return
				case a.Status == ocp.Infeasible && settings.Slide: // the last plan may have ended where nothing can follow
					if cost := m.best(s, floats.Span(make([]float64, m.intervals+1), now, now+m.length)); !math.IsInf(cost, 1) {
						t.Errorf("at %v there is no plan, though one costs %v\n%+v", now, cost, m)
					}
					return
				case !a.Fresh || len(a.Apply) != len(m.problem().Controls):
					t.Fatalf("at %v the status is %s, with the advice %v: %s\n%+v", now, a.Status, a.Apply, a.Message, m)
				}
				if within(t, "the cost", a.Plan.Cost, m.best(s, a.Plan.Time), 5e-3); t.Failed() {
					t.Fatalf("at step %d, from %+v\n%+v", step, s, m)
				}
				s, _ = m.hold(s, a.Apply[0].Value, now, a.Plan.Time[1])
				s.c, now = a.Apply[len(a.Apply)-1].Value, a.Plan.Time[1]
			}
		})
	}
}

// Stays that span many intervals are kept by timers. With two values and no other memory, a recursion over the stays gives the optimum.
func TestLongStaysMatchARecursion(t *testing.T) {
	const n = 80
	for seed := range uint64(3) {
		rng := rand.New(rand.NewPCG(seed, 3))
		dwell, longest := []float64{3, 2}, []float64{math.Inf(1), 66}
		if seed == 1 {
			dwell, longest = []float64{2, 66}, []float64{math.Inf(1), 70}
		}
		price := ocp.Table{Name: "price", At: [][]float64{nil}, Between: ocp.Hold}
		for k := range n {
			price.At[0], price.Values = append(price.At[0], float64(k)), append(price.Values, -1-rng.Float64())
		}
		// rest[w][k] is the least cost from k on, if a stay at w begins there. The one under way at the start has no dwell.
		var rest [2][n + 1]float64
		for k := n - 1; k >= 0; k-- {
			for w := range rest {
				rest[w][k] = math.Inf(1)
				for end, sum := k+1, 0.0; end <= n && float64(end-k) <= longest[w]; end++ {
					if sum += float64(w) * price.Values[end-1]; float64(end-k) >= dwell[w] || end == n || k == 0 && w == int(seed/2) {
						rest[w][k] = min(rest[w][k], sum+rest[1-w][end])
					}
				}
			}
		}
		on := ocp.Control{Name: "on", Values: []float64{0, 1}, Dwells: dwell, Longest: longest, Initial: new(float64(seed / 2))}
		s := solve(t, ocp.Problem{End: n, Intervals: n, Controls: []ocp.Control{on}, Data: []ocp.Table{price}, LagrangeFormula: "price(t) * on"}, &ocp.Settings{RunnersUp: 1, MaxSolves: 100})
		want := min(rest[0][0], rest[1][0])
		if within(t, "the cost", s.Cost, want, 1e-2); !s.Feasible || s.Bound == nil || *s.Bound > want+1e-5 {
			t.Errorf("seed %d: the status is %s, and the bound %v: %s", seed, s.Status, s.Bound, s.Message)
		}
	}
}
