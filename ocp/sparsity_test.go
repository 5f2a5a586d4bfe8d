package ocp_test

import (
	"context"
	"math"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

// trapped is a cart whose guess rests at x = 0 and whose answer goes to x = 3. A term
// adds to the rate of w, which the cost reads.
func trapped(term func(t float64, x, u []float64) float64) ocp.Problem {
	rest := func(_, _ float64) float64 { return 0 }
	return ocp.Problem{
		End: 2, Intervals: 40,
		States: []ocp.State{
			{Name: "x", Initial: new(0.0), Final: new(3.0), Guess: rest}, {Name: "v", Initial: new(0.0), Guess: rest}, {Name: "w", Initial: new(0.0), Guess: rest},
		},
		Controls: []ocp.Control{{Name: "u", Min: new(-9.0), Max: new(9.0)}, {Name: "q", Min: new(0.0), Max: new(1.0)}},
		Dynamics: func(dx []float64, t float64, x, u []float64) { dx[0], dx[1], dx[2] = x[1], u[0], -x[2]+term(t, x, u) },
		Lagrange: func(_ float64, _, u []float64) float64 { return u[0]*u[0] + u[1]*u[1] },
		Mayer:    ocp.Mayer{Formula: "w(tf)"},
	}
}

func beyond(x, edge float64) float64 { return math.Pow(max(0, x-edge), 3) }

var traps = []struct {
	name string
	term func(t float64, x, u []float64) float64
}{
	{"a product that is zero at the guess", func(_ float64, x, u []float64) float64 { return -x[0] * x[1] * u[1] }},
	{"a term of one region", func(_ float64, x, _ []float64) float64 { return beyond(x[0], 1) }},
	{"a small term", func(_ float64, x, _ []float64) float64 { return -1e-3 * beyond(x[0], 1) }},
	{"a difference", func(_ float64, x, _ []float64) float64 { return beyond(x[0], x[1]) }},
	{"a slope that bends later", func(_ float64, x, _ []float64) float64 { return x[0] + beyond(x[0], 1) }},
	{"a term between two nodes", func(t float64, x, _ []float64) float64 {
		return -1e14 * beyond(4e-4, (t-1.025)*(t-1.025)) * x[0]
	}},
}

// dense gives the problem an answer that no sparsity has touched, since a Jacobian turns the probes off.
func dense(p ocp.Problem) ocp.Problem {
	p.Jacobian = func(dst [][]float64, t float64, x, u []float64) {
		z, above, below := append(append([]float64{}, x...), u...), make([]float64, len(x)), make([]float64, len(x))
		for j, v := range z {
			z[j] = v + 1e-5
			p.Dynamics(above, t, z[:len(x)], z[len(x):])
			z[j] = v - 1e-5
			p.Dynamics(below, t, z[:len(x)], z[len(x):])
			z[j] = v
			for i := range dst {
				dst[i][j] = (above[i] - below[i]) / 2e-5
			}
		}
	}
	return p
}

func sameAnswer(t *testing.T, got, want *ocp.Solution) {
	t.Helper()
	within(t, "the cost", got.Cost, want.Cost, 1e-7*math.Abs(want.Cost))
	for k, u := range want.Controls[0].Values {
		within(t, "the control", got.Controls[0].Values[k], u, 1e-5)
	}
}

func TestWrongSparsityIsCaught(t *testing.T) {
	for _, trap := range traps {
		t.Run(trap.name, func(t *testing.T) {
			p := trapped(trap.term)
			sameAnswer(t, converge(t, p, nil), converge(t, dense(p), nil))
		})
	}
}

func TestSparsityIsCheckedAtEachSolve(t *testing.T) {
	edge := 100.0
	p := trapped(func(_ float64, x, _ []float64) float64 { return 1e-3 * beyond(x[0], edge) })
	solver, err := ocp.NewSolver(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, edge = range []float64{100, 1, 2} {
		s, err := solver.Solve(t.Context())
		if err != nil || s.Status != ocp.Converged {
			t.Fatal(s, err)
		}
		sameAnswer(t, s, converge(t, dense(p), nil))
	}
}

func TestSparsitySavesCallsAndProvesNothing(t *testing.T) {
	calls := 0
	p := trapped(func(_ float64, x, u []float64) float64 {
		if calls++; math.Abs(u[0]) > 9 || u[1] < 0 || u[1] > 1 {
			t.Errorf("called at %v", u)
		}
		return x[0]
	})
	s := converge(t, p, nil)
	// Dense differences in five inputs take 21 calls at each of the four stages.
	if values := 4 * p.Intervals * s.Stats.InnerIterations; calls > 10*values || s.Stats.InnerSolves != 1 {
		t.Errorf("%d calls for %d points, in %d solves", calls, values, s.Stats.InnerSolves)
	}
	if s.Optimality != ocp.Local {
		t.Errorf("code that looks linear has the optimality %v", s.Optimality)
	}
}

func TestProbesSurviveFaults(t *testing.T) {
	for name, fault := range map[string]func() float64{"NaN": math.NaN, "a panic": func() float64 { panic("too early") }} {
		first := true
		p := trapped(func(_ float64, x, _ []float64) float64 {
			if first { // the first call is a probe
				first = false
				return fault()
			}
			return x[0] * x[1]
		})
		s := converge(t, p, nil)
		if sameAnswer(t, s, converge(t, dense(p), nil)); strings.Contains(strings.Join(s.Warnings, ""), "too early") {
			t.Errorf("after %s, the warnings are %q", name, s.Warnings)
		}
	}
}

func TestSparsityKeepsTheBits(t *testing.T) {
	for _, trap := range traps[:2] { // the first keeps its sparsity, and the second loses it
		p := trapped(trap.term)
		want := bits(converge(t, p, nil))
		worker, err := ocp.Responder(p)
		if err != nil {
			t.Fatal(err)
		}
		var sent atomic.Int64
		remote := func(ctx context.Context, request []byte) ([]byte, error) {
			sent.Add(1)
			return worker(ctx, request)
		}
		if bits(converge(t, p, &ocp.Settings{Workers: 4})) != want {
			t.Errorf("%s: workers change the answer", trap.name)
		}
		path := filepath.Join(t.TempDir(), "journal")
		for _, resumed := range []bool{false, true} {
			journal, err := outer.OpenJournal(path, "test")
			if err != nil {
				t.Fatal(err)
			}
			got := bits(converge(t, p, &ocp.Settings{Journal: journal, Remote: remote}))
			if err := journal.Close(); err != nil || got != want || (sent.Swap(0) == 0) != resumed {
				t.Errorf("%s, resumed %v: the answer or the requests differ (%v)", trap.name, resumed, err)
			}
		}
	}
}
