package outer_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func withSearchStep(s outer.Search) outer.DirectSearch {
	return outer.DirectSearch{Searches: []outer.Search{s}}
}

// searchStepOnce runs a step from the start, once the given points are evaluated.
func searchStepOnce(t *testing.T, p outer.Problem, s outer.Search, known ...[]float64) (*outer.Result, []outer.Point) {
	t.Helper()
	return minimize(t.Context(), t, p, methodFunc(func(g *outer.Gate) error {
		if _, err := g.EvaluateAll(known); err != nil {
			return err
		}
		return s.NewSearch()(t.Context(), g, outer.Iteration{Incumbent: g.History()[0], Step: 1})
	}), outer.Settings{})
}

func TestSpeculativeSearchExtendsTheLastMove(t *testing.T) {
	_, history := minimize(t.Context(), t, unbounded(bowl, 0, 0), methodFunc(func(g *outer.Gate) (err error) {
		search := outer.SpeculativeSearch{Factor: 3}.NewSearch()
		for _, x := range [][]float64{{0, 0}, {1, -2}, {1, -2}} {
			err = errors.Join(err, search(t.Context(), g, outer.Iteration{Incumbent: outer.Point{X: x}, Step: 1}))
		}
		return err
	}), outer.Settings{})
	if len(history) != 2 || !slices.Equal(history[1].X, []float64{4, -8}) {
		t.Errorf("got %v, want the start and (4, -8)", history)
	}
}

func TestLatinHypercubeSearchSpansTheBounds(t *testing.T) {
	p := outer.Problem{Func: bowl, Variables: []outer.Variable{
		{Start: 1, Min: new(0.0), Max: new(200.0), Scale: 1}, {Min: new(7.0), Max: new(7.0)}, {Start: 10},
	}}
	_, history := searchStepOnce(t, p, outer.LatinHypercubeSearch{})
	var bounded, open [20]int
	for _, p := range history[1:] {
		bounded[int(p.X[0]/10)]++
		open[int(p.X[2])]++
	}
	if len(history) != 21 || slices.Min(bounded[:]) != 1 || slices.Min(open[:]) != 1 {
		t.Errorf("the strata hold %v and %v points", bounded, open)
	}
}

func TestSimplexGradientOfAPlane(t *testing.T) {
	plane := func(x []float64) float64 { return 3*x[0] - 4*x[1] }
	walled := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = x[1] - 0.5
		return plane(x), nil
	}, "wall")
	bounded := unbounded(plane, 0, 0)
	bounded.Variables[0].Min = new(0.0)
	for name, c := range map[string]struct {
		problem outer.Problem
		want    [2]float64
	}{
		"free": {unbounded(plane, 0, 0), [2]float64{-0.6, 0.8}}, "walled": {walled, [2]float64{-0.6, 0.5}},
		"bounded": {bounded, [2]float64{0, 0.8}},
	} {
		_, history := searchStepOnce(t, c.problem, outer.SimplexGradientSearch{}, []float64{1, 0}, []float64{0.5, -1})
		if x := history[3].X; math.Hypot(x[0]-c.want[0], x[1]-c.want[1]) > 1e-5 {
			t.Errorf("%s: it tried %v, want %v", name, x, c.want)
		}
	}
}

// Branin's function has the least value 5 / (4 pi), at three points.
func TestEGOFindsBraninsMinimum(t *testing.T) {
	p := outer.Problem{
		Variables: []outer.Variable{{Min: new(-5.0), Max: new(10.0)}, {Start: 15, Min: new(0.0), Max: new(15.0)}},
		Func: func(x []float64) float64 {
			valley := x[1] - 5.1*x[0]*x[0]/(4*math.Pi*math.Pi) + 5*x[0]/math.Pi - 6
			return valley*valley + 10*(1-1/(8*math.Pi))*math.Cos(x[0]) + 10
		},
	}
	for seed := range uint64(5) {
		r, _ := minimize(t.Context(), t, p, withSearchStep(outer.EGOSearch{}), outer.Settings{Seed: seed, MaxEvaluations: 50})
		if r.Value > 1.02*5/(4*math.Pi) {
			t.Errorf("seed %d: %g after 50 evaluations", seed, r.Value)
		}
	}
}

func TestEGOWeighsConstraints(t *testing.T) {
	p := fallible(func(_ context.Context, c, x []float64) (float64, error) {
		c[0] = math.Hypot(x[0]-4, x[1]-4) - 3
		return x[0] + x[1], nil
	}, "disc")
	r, _ := searchStepOnce(t, p, outer.EGOSearch{Points: 30})
	if !r.Feasible() || r.Value > 8-3*math.Sqrt2+0.05 {
		t.Errorf("got %+v", r)
	}
}

func TestNeighbourhoodSearchLeavesALocalMinimum(t *testing.T) {
	wells := unbounded(func(x []float64) float64 {
		return min(x[0]*x[0]+x[1]*x[1], (x[0]-5)*(x[0]-5)+(x[1]+4)*(x[1]+4)-1)
	}, 0, 0)
	for seed := range uint64(5) {
		r, _ := minimize(t.Context(), t, wells, withSearchStep(outer.SpeculativeSearch{}), outer.Settings{Seed: seed})
		wantMinimum(t, r, 0, 0)
		r, _ = minimize(t.Context(), t, wells, withSearchStep(outer.NeighbourhoodSearch{}), outer.Settings{Seed: seed})
		wantMinimum(t, r, -1, 1e-9)
	}
}

func TestNeighbourhoodSearchKeepsToItsShare(t *testing.T) {
	search, spent := outer.NeighbourhoodSearch{Share: 0.3}.NewSearch(), 0
	counted := outer.SearchFunc(func(ctx context.Context, g *outer.Gate, it outer.Iteration) error {
		before := len(g.History())
		err := search(ctx, g, it)
		if spent += len(g.History()) - before; float64(spent) > 0.3*float64(len(g.History())) {
			t.Errorf("it made %d of %d evaluations", spent, len(g.History()))
		}
		return err
	})
	if r, _ := minimize(t.Context(), t, unbounded(bowl, 0, 0), withSearchStep(counted), outer.Settings{}); spent < r.Evaluations/4 {
		t.Errorf("it made only %d of %d evaluations", spent, r.Evaluations)
	}
}

// The start fails, and the least value, 1 at (1, 2, 2, 4), is on a bound.
func TestSearchStepsAndOraclesCopeWithARoughProblem(t *testing.T) {
	p := outer.Problem{
		Variables: []outer.Variable{
			{Start: -1, Min: new(-4.0), Max: new(6.0)}, {Step: 0.5}, {Max: new(2.0)}, {Min: new(4.0), Max: new(4.0)},
		},
		Constraints: []string{"sum"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = 2 - x[0] - x[1]
			switch {
			case x[0] < -0.9:
				return 0, errors.New("no value")
			case x[0] > 3:
				return math.Inf(1), nil
			case x[1] > 4:
				return 1e308, nil
			case x[2] < -3:
				c[0] = math.Inf(-1)
			}
			return bowl(x), nil
		},
	}
	for _, m := range []outer.DirectSearch{
		withSearchStep(outer.SpeculativeSearch{}), withSearchStep(outer.LatinHypercubeSearch{Later: 2}),
		withSearchStep(outer.SimplexGradientSearch{}), withSearchStep(outer.NeighbourhoodSearch{}),
		withSearchStep(outer.EGOSearch{Points: 1}),
		{Covering: outer.RandomCovering{}}, {Covering: outer.HaltonCovering{}}, {Covering: outer.ExpectedImprovement{}},
	} {
		t.Run(fmt.Sprintf("%#v %T", m.Searches, m.Covering), func(t *testing.T) {
			m.LeastStep = 1e-3
			r, _ := minimize(t.Context(), t, p, m, outer.Settings{})
			wantMinimum(t, r, 1, 1e-3)
			again, _ := minimize(t.Context(), t, p, m, outer.Settings{Workers: 3})
			if !slices.Equal(r.X, again.X) || r.Evaluations != again.Evaluations {
				t.Errorf("one worker gives %+v and three give %+v", r, again)
			}
		})
	}
}

func TestSearchStepsNameABadOption(t *testing.T) {
	for field, s := range map[string]outer.Search{
		"SpeculativeSearch.Factor":   outer.SpeculativeSearch{Factor: -1},
		"LatinHypercubeSearch.First": outer.LatinHypercubeSearch{First: math.MaxInt},
		"LatinHypercubeSearch.Later": outer.LatinHypercubeSearch{Later: -1},
		"NeighbourhoodSearch.Share":  outer.NeighbourhoodSearch{Share: 1},
		"NeighbourhoodSearch.Reach":  outer.NeighbourhoodSearch{Reach: math.NaN()},
		"EGOSearch.Points":           outer.EGOSearch{Points: -1},
	} {
		_, err := outer.Minimize(t.Context(), unbounded(bowl, 0), methodFunc(func(g *outer.Gate) error {
			return s.NewSearch()(t.Context(), g, outer.Iteration{})
		}), nil)
		if err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("got the error %v, want one that names %s", err, field)
		}
	}
}
