package outer_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func TestBoundsAndFixedVariables(t *testing.T) {
	p := outer.Problem{Func: bowl, Variables: []outer.Variable{
		{Start: 0.1, Min: new(0.1), Max: new(0.7)},
		{Min: new(5.0), Max: new(5.0)},
		{Start: 9, Min: new(4.0)},
		{Start: 1.0 / 3, Min: new(-1e20), Max: new(1e20)},
	}}
	r, history := minimize(t.Context(), t, p, nil, outer.Settings{})
	wantMinimum(t, r, 0.09+9+1, 1e-8)
	if want := []float64{0.1, 5, 9, 1.0 / 3}; !slices.Equal(history[0].X, want) {
		t.Errorf("the first point is %v, want %v", history[0].X, want)
	}
	seen := map[string]bool{}
	for _, p := range history {
		if x := p.X; x[0] < 0.1 || x[0] > 0.7 || x[1] != 5 || x[2] < 4 || seen[fmt.Sprint(x)] {
			t.Fatalf("%v is outside the bounds, or was evaluated twice", x)
		}
		seen[fmt.Sprint(p.X)] = true
	}
}

func TestEveryVariableFixed(t *testing.T) {
	p := outer.Problem{Func: bowl, Variables: []outer.Variable{
		{Min: new(3.0), Max: new(3.0)},
		{Start: 2, Min: new(1.5), Max: new(2.5), Step: 1},
	}}
	r, history := minimize(t.Context(), t, p, nil, outer.Settings{})
	if wantMinimum(t, r, 4, 0); len(history) != 1 {
		t.Errorf("%d evaluations of a single point", len(history))
	}
}

func TestSteppedVariables(t *testing.T) {
	p := outer.Problem{
		Variables: []outer.Variable{
			{Start: 1024.1, Step: 0.1},
			{Max: new(0.3), Step: 0.1},
			{Max: new(2.9), Step: 1, Scale: 1e-3},
		},
		Func: func(x []float64) float64 { return math.Abs(x[0]-1000.33) - x[1] - x[2] },
	}
	r, history := minimize(t.Context(), t, p, nil, outer.Settings{})
	if math.Abs(r.X[0]-1000.3) > 1e-12 || r.X[1] != 0.3 || r.X[2] != 2 || history[0].X[0] != 1024.1 {
		t.Errorf("went from %v to %v, want from 1024.1 to [1000.3 0.3 2]", history[0].X, r.X)
	}
	for _, p := range history {
		if p.X[0] != math.Round(10*p.X[0])/10 {
			t.Fatalf("%v is off the grid", p.X[0])
		}
	}
}

func TestBadInput(t *testing.T) {
	type input struct {
		outer.Problem
		outer.DirectSearch
		outer.Settings
	}
	variable := func(v outer.Variable) func(*input) { return func(in *input) { in.Variables[0] = v } }
	for want, spoil := range map[string]func(*input){
		"no variables":                    func(in *input) { in.Variables = nil },
		"needs a function":                func(in *input) { in.Func = nil },
		"use Evaluate":                    func(in *input) { in.Constraints = []string{"mass"} },
		"MaxEvaluations is -1":            func(in *input) { in.MaxEvaluations = -1 },
		"Workers is -1":                   func(in *input) { in.Workers = -1 },
		"Radius is NaN":                   func(in *input) { in.Radius = math.NaN() },
		"greater than FirstStep":          func(in *input) { in.LeastStep = 2 },
		"Searches[0] is nil":              func(in *input) { in.Searches = make([]outer.Search, 1) },
		"the poll is a nil":               func(in *input) { in.Poll = outer.OffsetFunc(nil) },
		`"débit": its start 0 is outside`: variable(outer.Variable{Name: "débit", Min: new(1.0)}),
		"variable 0: its start is +Inf":   variable(outer.Variable{Start: math.Inf(1)}),
		"Min 1 and Max -1":                variable(outer.Variable{Min: new(1.0), Max: new(-1.0)}),
		"Min NaN":                         variable(outer.Variable{Min: new(math.NaN())}),
		"Step is -1":                      variable(outer.Variable{Step: -1}),
		"Scale is +Inf":                   variable(outer.Variable{Scale: math.Inf(1)}),
		"lost in the rounding":            variable(outer.Variable{Start: 1e20, Step: 1}),
	} {
		in := input{Problem: unbounded(func([]float64) float64 { t.Errorf("%s: evaluated", want); return 0 }, 0)}
		spoil(&in)
		if _, err := outer.Minimize(t.Context(), in.Problem, in.DirectSearch, &in.Settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
