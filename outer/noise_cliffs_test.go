package outer_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func stepUp(v float64) float64 {
	if v > 0 {
		return 1
	}
	return 0
}

// ledge has a least value of 0 at (1, 0), on the edge of an oblique jump.
func ledge(x []float64) float64 { return squared(x[0]-2) + squared(x[1]-1) - 2 + 5*stepUp(x[0]+x[1]-1) }

func TestNoisyMinimaAtEdges(t *testing.T) {
	const runs = 3
	for name, c := range map[string]struct {
		f             func(x []float64) float64
		variables     []outer.Variable
		limit         func(x []float64) float64
		frozen        bool
		crashes, near float64
	}{
		"jump":       {f: ledge, near: 0.01},
		"frozen":     {f: ledge, frozen: true, near: 0.01},
		"crashes":    {f: ledge, crashes: 0.2, near: 0.02},
		"integer":    {f: ledge, variables: []outer.Variable{{Start: -6, Step: 1}, {Start: -1}}, near: 0.01},
		"constraint": {f: func(x []float64) float64 { return ledge(x) - 0.5 }, limit: func(x []float64) float64 { return x[0] - 0.5 }, near: 0.02},
		"wall":       {f: func(x []float64) float64 { return ledge(x) + 0*math.Sqrt(1-x[0]-x[1]) }, near: 0.01},
		"ring": {f: func(x []float64) float64 {
			return squared(x[0]-1) + squared(x[1]) - 1 + 4*stepUp(math.Hypot(x[0]+1, x[1])-1)
		}, near: 0.02},
		"kinks": {f: func(x []float64) (sum float64) {
			for i, v := range x {
				sum += float64(i+1) * max(v, -3*v)
			}
			return sum
		}, variables: []outer.Variable{{Start: 3}, {Start: -2}, {Start: 1}, {Start: 4}, {Start: -1}}, near: 0.3},
		"distant plateau": {f: func(x []float64) float64 { return min(3+squared(x[0]), squared(x[0]+5)/4+9*stepUp(x[0]+4)) }, variables: []outer.Variable{{Start: 1}}, near: 0.1},
		"shallow basin":   {f: func(x []float64) float64 { return -math.Expm1(-squared(x[0]+1)/4 - squared(x[1]+1)/2) }, near: 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var values []float64
			for seed := range uint64(runs) {
				rng := rand.New(rand.NewPCG(seed, 1))
				p := outer.Problem{Variables: c.variables, Noisy: true, Constraints: []string{"limit"}}
				if p.Variables == nil {
					p.Variables = farStart()
				}
				p.Evaluate = func(_ context.Context, out, x []float64) (float64, error) {
					if c.limit != nil {
						out[0] = c.limit(x)
					}
					if c.frozen {
						return c.f(x) + hashNoise(x), nil
					}
					if rng.Float64() < c.crashes {
						return 0, errors.New("a crash")
					}
					return c.f(x) + 0.3*rng.NormFloat64(), nil
				}
				r, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{Seed: seed, MaxEvaluations: 150 * (len(p.Variables) + 1)})
				if err != nil || !r.Feasible() || r.Estimate == nil || math.Abs(r.Value-c.f(r.X)) > 4*r.Estimate.StandardError {
					t.Fatalf("seed %d: %+v, %v", seed, r, err)
				}
				values = append(values, c.f(r.X))
			}
			if slices.Sort(values); !(values[runs/2] <= c.near) {
				t.Errorf("the true values are %v, and the least is 0", values)
			}
		})
	}
}

func TestANoisySearchIgnoresItsBudget(t *testing.T) {
	sampled := func(budget int) (xs [][]float64, estimate float64) {
		rng := rand.New(rand.NewPCG(1, 1))
		p := outer.Problem{Variables: farStart(), Noisy: true, Constraints: []string{"limit"}, Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			xs, c[0] = append(xs, x), x[1]-3+0.1*rng.NormFloat64()
			return ledge(x) + rng.NormFloat64(), nil
		}}
		_, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{MaxEvaluations: budget, Progress: func(p outer.Progress) { estimate = *p.Estimate }})
		if err != nil {
			t.Fatal(err)
		}
		return xs, estimate
	}
	short, _ := sampled(150)
	long, estimate := sampled(400)
	if !reflect.DeepEqual(short[:120], long[:120]) {
		t.Error("the longer search took other samples")
	}
	if math.Abs(estimate) > 0.7 { // the luckiest sample is near -2.5
		t.Errorf("the progress ended at %g, and the least value is 0", estimate)
	}
}

func TestARaisedNoisyBudgetPaysOnlyTheDifference(t *testing.T) {
	for name, variables := range map[string][]outer.Variable{
		"continuous": farStart(),
		"whole":      {{Start: -3, Step: 1}, {Start: -2, Step: 1}}, // each estimate is at the same point
	} {
		path, calls, most, rng := filepath.Join(t.TempDir(), "journal"), 0, 0, rand.New(rand.NewPCG(1, 1))
		p := outer.Problem{Variables: variables, Noisy: true, Func: func(x []float64) float64 {
			calls++
			return ledge(x) + 0.3*rng.NormFloat64()
		}}
		results := map[int]*outer.Result{}
		for _, budget := range []int{100, 160, 165, 260, 260, 160, 100} {
			journal, err := outer.OpenJournal(path, "ledge")
			if err != nil {
				t.Fatal(err)
			}
			r, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{MaxEvaluations: budget, Journal: journal})
			if most = max(most, budget); err != nil || calls != most || journal.Len() != most || r.Evaluations != budget {
				t.Fatalf("%s: after a budget of %d there were %d calls: %+v, %v", name, budget, calls, r, err)
			}
			if before := results[budget]; journal.Close() != nil || before != nil && !reflect.DeepEqual(r, before) {
				t.Errorf("%s: a budget of %d gave %+v, and then %+v", name, budget, before, r)
			}
			results[budget] = r
		}
	}
}

func TestANoisyFunctionThatNeverWorksIsGivenUp(t *testing.T) {
	p := outer.Problem{Variables: farStart(), Noisy: true, Evaluate: func(context.Context, []float64, []float64) (float64, error) {
		return 0, errors.New("no licence")
	}}
	r, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{MaxEvaluations: 400})
	if err != nil || r.Evaluations > 90 {
		t.Fatalf("got %+v, %v", r, err)
	}
	wantEnd(t, r, outer.Failed, "no licence")
}

func TestCountsThatAgreeByChanceAreNotCalledExact(t *testing.T) {
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 2))
		p := outer.Problem{Variables: []outer.Variable{{Min: new(0.0), Max: new(0.0)}}, Noisy: true, Func: func([]float64) float64 {
			return stepUp(0.1 - rng.Float64())
		}}
		r, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{MaxEvaluations: 2000})
		if err != nil || math.Abs(r.Value-0.1) > 3*r.Estimate.StandardError {
			t.Errorf("seed %d: the mean is 0.1, not %+v, %v", seed, r, err)
		}
	}
}
