package outer_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// hashNoise is a fixed function of the point, with mean 0 and deviation 0.29.
func hashNoise(x []float64) float64 {
	h := 43758.5453 * math.Sin(1e9*x[0]+1.7e9*x[1]+1)
	return h - math.Floor(h) - 0.5
}

func tiltedBowl(x []float64) float64 { return (x[0]-1)*(x[0]-1) + 3*(x[1]-2)*(x[1]-2) }

func farStart() []outer.Variable { return []outer.Variable{{Start: -2}, {Start: -2}} }

func TestNoisyProblemsGetHonestAnswers(t *testing.T) {
	const runs = 10
	all, allCovered := 0, 0
	line := func(x []float64) float64 { return x[0] + x[1] - 1 }
	circle := func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] - 1 }
	sum := func(x []float64) float64 { return x[0] + x[1] }
	for _, c := range []struct {
		name             string
		variables        []outer.Variable
		value, limit     func([]float64) float64
		limitNoise       float64
		equation, frozen bool
		method           outer.Method
		least, within    float64
	}{
		{name: "free", value: tiltedBowl, within: 0.05},
		{name: "frozen", value: tiltedBowl, frozen: true, within: 0.05},
		{name: "another method", value: tiltedBowl, method: outer.RobustMads{}, within: 1},
		{name: "bound", value: tiltedBowl, variables: []outer.Variable{{Start: -2, Max: new(0.0)}, {Start: -2}}, least: 1, within: 0.05},
		{name: "integer", value: tiltedBowl, variables: []outer.Variable{{Start: -7, Step: 1}, {Start: -2}}, within: 0.05},
		{name: "units", value: func(x []float64) float64 { return tiltedBowl([]float64{x[0] / 300, x[1] * 100}) }, variables: []outer.Variable{{Start: -600}, {Start: -0.02}}, within: 0.05},
		{name: "noisy line", value: tiltedBowl, limit: line, limitNoise: 0.1, least: 3, within: 0.4},
		{name: "exact line", value: tiltedBowl, limit: line, least: 3, within: 0.1},
		{name: "noisy circle", value: sum, limit: circle, limitNoise: 0.1, least: -math.Sqrt2, within: 0.15},
		{name: "equation", value: sum, limit: circle, equation: true, least: -math.Sqrt2, within: 0.1},
		{name: "frozen equation", value: sum, limit: circle, equation: true, frozen: true, least: -math.Sqrt2, within: 0.1},
		{name: "undefined", value: func(x []float64) float64 { return tiltedBowl(x) + 0*math.Sqrt(x[0]) }, within: 0.05},
	} {
		t.Run(c.name, func(t *testing.T) {
			covered, near, feasible, broken := 0, 0, 0, 0
			for seed := range uint64(runs) {
				rng := rand.New(rand.NewPCG(seed, 1))
				p := outer.Problem{Variables: c.variables, Noisy: true}
				if p.Variables == nil {
					p.Variables = farStart()
					p.Variables[0].Start += float64(seed) / 100
				}
				if c.equation {
					p.Constraints = []string{"above", "below"}
				} else if c.limit != nil {
					p.Constraints = []string{"limit"}
				}
				p.Evaluate = func(_ context.Context, out, x []float64) (float64, error) {
					if c.equation {
						out[0], out[1] = c.limit(x)-1e-6, -c.limit(x)-1e-6
					} else if c.limit != nil {
						out[0] = c.limit(x) + c.limitNoise*rng.NormFloat64()
					}
					if c.frozen {
						return c.value(x) + hashNoise(x), nil
					}
					return c.value(x) + 0.3*rng.NormFloat64(), nil
				}
				r, err := outer.Minimize(t.Context(), p, c.method, &outer.Settings{Seed: seed, MaxEvaluations: 400})
				if err != nil || r.Estimate == nil || r.Evaluations > 400 {
					t.Fatalf("seed %d: %+v, %v", seed, r, err)
				}
				truth := c.value(r.X)
				if math.Abs(r.Value-truth) <= 2*r.Estimate.StandardError {
					covered++
				}
				if math.Abs(truth-c.least) <= c.within {
					near++
				}
				if r.Feasible() {
					if feasible++; c.limit != nil && c.limit(r.X) > 1e-6 {
						broken++
					}
				}
			}
			if all, allCovered = all+runs, allCovered+covered; covered < 7 || near < 7 || feasible < 9 || broken > 0 {
				t.Errorf("of %d runs, %d cover the truth, %d are near, %d are feasible, and %d of those wrongly", runs, covered, near, feasible, broken)
			}
		})
	}
	// Ten runs are too few to hold each case to its 95%.
	if 10*allCovered < 9*all {
		t.Errorf("only %d of %d runs cover the truth", allCovered, all)
	}
}

func TestAConstraintLostInNoiseIsNotCalledMet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	r, err := outer.Minimize(t.Context(), outer.Problem{
		Variables: farStart(), Noisy: true, Constraints: []string{"never"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0] = 0.2 + rng.NormFloat64()
			return tiltedBowl(x), nil
		},
	}, nil, nil)
	if err != nil || r.Feasible() || !strings.Contains(r.Message, `"never" does not hold with 95% confidence`) || r.Evaluations > 600 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestANoisyRunResumesWithoutPayingTwice(t *testing.T) {
	path, calls := filepath.Join(t.TempDir(), "journal"), atomic.Int64{}
	run := func(workers, stopAt int) *outer.Result {
		journal, err := outer.OpenJournal(path, "bowl")
		if err != nil {
			t.Fatal(err)
		}
		defer journal.Close()
		p := outer.Problem{Variables: farStart(), Noisy: true, Func: func(x []float64) float64 {
			return tiltedBowl(x) + math.Sin(1e3*float64(calls.Add(1)))
		}}
		r, err := outer.Minimize(t.Context(), p, nil, &outer.Settings{MaxEvaluations: 200, Journal: journal, Workers: workers, Stop: func(p outer.Progress) error {
			if p.Evaluations == stopAt {
				return errors.New("enough")
			}
			return nil
		}})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	if cut := run(1, 70); cut.Estimate != nil || len(cut.Warnings) != 1 {
		t.Errorf("a run that was cut short claims %+v, with warnings %q", cut.Estimate, cut.Warnings)
	}
	whole, again := run(4, 0), run(1, 0)
	if int(calls.Load()) != whole.Evaluations || !reflect.DeepEqual(whole, again) || whole.Estimate.StandardError == 0 {
		t.Errorf("%d calls gave %+v, and then %+v", calls.Load(), whole, again)
	}
}

func TestAnyBudgetServesANoisyProblem(t *testing.T) {
	for budget := 1; budget < 40; budget++ {
		for _, method := range []outer.Method{nil, outer.Default()} {
			p := outer.Problem{Variables: farStart(), Noisy: true, Func: hashNoise}
			r, err := outer.Minimize(t.Context(), p, method, &outer.Settings{MaxEvaluations: budget})
			if err != nil || r.Status != outer.Budget || r.Evaluations > budget || r.Estimate != nil && r.Estimate.StandardError == 0 {
				t.Fatalf("budget %d: %+v, %v", budget, r, err)
			}
		}
	}
}

func TestUndeclaredNoiseIsNamed(t *testing.T) {
	corner := func(x []float64) (sum float64) {
		for i, v := range x {
			if sum += (v - 1) * (v - 1); v > 0.3 {
				sum += math.Sqrt(float64(i + 2))
			}
		}
		return sum
	}
	for name, c := range map[string]struct {
		f     func([]float64) float64
		noisy bool
		more  int // variables
	}{
		"noise":  {f: func(x []float64) float64 { return tiltedBowl(x) + hashNoise(x) }, noisy: true},
		"weak":   {f: func(x []float64) float64 { return tiltedBowl(x) + hashNoise(x)/20 }, noisy: true},
		"smooth": {f: tiltedBowl},
		"cusp":   {f: func(x []float64) float64 { return math.Pow(tiltedBowl(x), 0.2) }},
		"jumps":  {f: func(x []float64) float64 { return tiltedBowl(x) + 5*math.Floor(x[0]+3) + 9*math.Floor(x[1]+3) }},
		"corner": {f: corner, more: 6},
	} {
		for _, method := range []outer.Method{nil, outer.CDSM(), outer.OrthoMADS()} {
			p := outer.Problem{Variables: append(farStart(), make([]outer.Variable, c.more)...), Func: c.f}
			r, err := outer.Minimize(t.Context(), p, method, nil)
			warned := strings.Contains(strings.Join(r.Warnings, ""), "seems noisy")
			if err != nil || warned != c.noisy && method == nil || (r.Status == outer.Converged) == c.noisy {
				t.Errorf("%s: %+v, %v", name, r, err)
			}
		}
	}
}
