package outer_test

import (
	"context"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// methodFunc is a method from outside the package, as a user would write one.
type methodFunc func(g *outer.Gate) error

func (f methodFunc) Run(_ context.Context, g *outer.Gate) error { return f(g) }

// bowl is least, with value 0, at (1, 2, ...).
func bowl(x []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += (v - float64(i+1)) * (v - float64(i+1))
	}
	return sum
}

func unbounded(f func([]float64) float64, start ...float64) outer.Problem {
	p := outer.Problem{Func: f}
	for _, v := range start {
		p.Variables = append(p.Variables, outer.Variable{Start: v, Scale: 1})
	}
	return p
}

// fallible is a problem in two variables that starts at the origin.
func fallible(f func(ctx context.Context, c, x []float64) (float64, error), constraints ...string) outer.Problem {
	return outer.Problem{Variables: make([]outer.Variable, 2), Evaluate: f, Constraints: constraints}
}

// minimize returns the result and the history, having checked that the one is
// the best feasible point of the other.
func minimize(ctx context.Context, t *testing.T, p outer.Problem, m outer.Method, s outer.Settings) (*outer.Result, []outer.Point) {
	t.Helper()
	var history []outer.Point
	s.Progress = func(p outer.Progress) { history = append(history, p.Last) }
	r, err := outer.Minimize(ctx, p, m, &s)
	if err != nil {
		t.Fatal(err)
	}
	evaluated := len(history) == 0
	for _, p := range history {
		evaluated = evaluated || &p.X[0] == &r.X[0] && p.Value == r.Value
		if p.Violation < r.Violation || p.Feasible() && p.Value < r.Value {
			t.Fatalf("%+v is better than the result %+v", p, r)
		}
	}
	if !evaluated || len(history) != r.Evaluations {
		t.Fatalf("the result %+v does not come from the %d evaluations", r, len(history))
	}
	return r, history
}

func wantEnd(t *testing.T, r *outer.Result, status outer.Status, message string) {
	t.Helper()
	if r.Status != status || !strings.Contains(r.Message, message) {
		t.Errorf("got %s, %q; want %s, %q", r.Status, r.Message, status, message)
	}
}

func wantMinimum(t *testing.T, r *outer.Result, value, tolerance float64) {
	t.Helper()
	if r.Status != outer.Converged || !(r.Value >= value-1e-12 && r.Value <= value+tolerance) {
		t.Errorf("got %+v, want convergence to %g", r, value)
	}
}
