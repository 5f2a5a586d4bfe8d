package partition_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

type oracle = func(context.Context, []float64) (partition.Optimum, error)

func closedForm(gamma func(x float64) []float64) oracle {
	return func(_ context.Context, x []float64) (partition.Optimum, error) {
		return partition.Optimum{Y: gamma(x[0])}, nil
	}
}

// level is the floor, except that it is 0 on the whole of [0, 1].
func level(x float64) float64 {
	if x <= 0 {
		return math.Floor(x)
	}
	return math.Ceil(x) - 1
}

// oneVariableNoise is Bouchet's problem of section 6.1.1: least, with value 0,
// at the origin, and 1 just left of it.
func oneVariableNoise(start float64) partition.Problem {
	return partition.Problem{
		Indices: []outer.Variable{{Start: start, Scale: 1}},
		Oracle:  closedForm(func(x float64) []float64 { return []float64{x, 2 * level(x)} }),
		Objective: func(y []float64) float64 {
			noise := 0.0
			if x := y[0]; x != 0 {
				noise = math.Abs(x)*math.Hypot(1, math.Sin(2*math.Pi/x)) + math.Abs(level(x))
			}
			miss := y[1] - 2*level(y[0])
			return noise + miss*miss
		},
	}
}

// productNoise is Bouchet's problem of section 6.1.3: it tends to 0 as the
// index rises to 4, and to +Inf as it falls to 4.
func productNoise(start float64) partition.Problem {
	return partition.Problem{
		Indices: []outer.Variable{{Start: start, Scale: 1}},
		Index:   func(x, y []float64) { x[0] = y[0] * y[1] },
		Oracle: closedForm(func(x float64) []float64 {
			a := math.Sqrt((1 + math.Sqrt(1+4*x*x)) / 2)
			return []float64{a, x / a}
		}),
		Objective: func(y []float64) float64 {
			d, skew := y[0]*y[1]-4, y[0]*y[0]/(y[1]*y[1]+1)-1
			return math.Exp(1/d) + math.Sqrt(math.Abs(d))/5 + math.Log1p(skew*skew)
		},
	}
}

func minimize(t *testing.T, p partition.Problem, s *outer.Settings) *partition.Result {
	t.Helper()
	r, err := partition.Minimize(t.Context(), p, nil, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestCheckValues(t *testing.T) {
	for want, p := range map[float64]partition.Problem{
		2.83178760660864: oneVariableNoise(1.3),
		1.76304980082863: oneVariableNoise(-0.7),
		1.01911208498021: productNoise(1.3),
		1.93156398317475: productNoise(6),
		1.33637967344725: productNoise(-2),
	} {
		if r := minimize(t, p, &outer.Settings{MaxEvaluations: 1}); math.Abs(r.Value/want-1) > 1e-12 {
			t.Errorf("Phi(%v) = %.15g, want %.15g", r.X, r.Value, want)
		}
	}
}

func TestOneVariableNoise(t *testing.T) {
	for _, start := range []float64{9.753, math.Pi, math.Sqrt2, math.E + 1} {
		for seed := range uint64(20) {
			for _, p := range []partition.Problem{oneVariableNoise(start), oneVariableNoise(-start)} {
				r := minimize(t, p, &outer.Settings{Seed: seed})
				if r.Status != outer.Converged || r.X[0] < 0 || r.X[0] > 2e-10 || r.Y[0] != r.X[0] || r.Y[1] != 0 {
					t.Errorf("start %v, seed %d: got %+v", p.Indices[0].Start, seed, r)
				}
			}
		}
	}
}

func TestProductNoise(t *testing.T) {
	const e = math.E
	for i, start := range []float64{-e * e, -math.Pi, -math.Sqrt2, e, 3 * math.Sqrt2, 2 * e * e, 4 * math.Pi, e * e * e} {
		for seed := range uint64(20) {
			p := productNoise(start)
			r := minimize(t, p, &outer.Settings{Seed: seed})
			global := 4-2e-10 <= r.X[0] && r.X[0] <= 4 && math.Hypot(r.Y[0]-2.12864484, r.Y[1]-1.87912982) < 1e-8
			// The last three starts lie in the basin of a local minimizer,
			// though a long step may leave it.
			local := i >= 5 && math.Abs(r.X[0]-9.267795116788804) < 1e-3
			if r.Status != outer.Converged || !global && !local || r.Value != p.Objective(r.Y) {
				t.Errorf("start %v, seed %d: got %+v", start, seed, r)
			}
		}
	}
}

func TestStartFromFullPoint(t *testing.T) {
	p := productNoise(100)
	p.Start = []float64{3, 2}
	if r := minimize(t, p, &outer.Settings{MaxEvaluations: 1}); r.X[0] != 6 || p.Indices[0].Start != 100 {
		t.Errorf("started at %v and left the problem at %v, want 6 and 100", r.X, p.Indices[0].Start)
	}
}

func TestSameBitsForAnyWorkers(t *testing.T) {
	want := minimize(t, productNoise(1), nil)
	if got := minimize(t, productNoise(1), &outer.Settings{Workers: 4}); !reflect.DeepEqual(got, want) {
		t.Errorf("four workers give %+v, one gives %+v", got, want)
	}
}

func TestInfeasibleAndFailingSlices(t *testing.T) {
	y := make([]float64, 1)
	p := partition.Problem{
		Indices: make([]outer.Variable, 1),
		Oracle: func(_ context.Context, x []float64) (partition.Optimum, error) {
			y[0], x[0] = x[0], 0 // reuses its answer, and spoils its argument
			switch {
			case y[0] < 0:
				panic("negative")
			case y[0] < 20:
				return partition.Optimum{Violation: 20 - y[0]}, nil
			case y[0] > 30:
				return partition.Optimum{}, errors.New("diverged")
			}
			return partition.Optimum{Y: y, Value: new(y[0])}, nil
		},
	}
	r := minimize(t, p, nil)
	if r.Status != outer.Converged || r.X[0] < 20 || r.X[0] > 20+1e-9 || r.Y[0] != r.X[0] || r.Failures == 0 {
		t.Errorf("got %+v, want 20 and some failures", r)
	}

	p.Indices[0].Max = new(15.0)
	if r := minimize(t, p, nil); r.Status != outer.Infeasible || r.Violation != 5 || r.Y != nil {
		t.Errorf("got %+v, want a violation of 5", r)
	}
}

func TestIncompleteAnswers(t *testing.T) {
	for want, y := range map[string][]float64{"gave no Y": nil, "has no Objective": {1}} {
		p := partition.Problem{Indices: make([]outer.Variable, 1), Oracle: closedForm(func(float64) []float64 { return y })}
		if r := minimize(t, p, nil); r.Status != outer.Failed || !strings.Contains(r.Message, want) {
			t.Errorf("got %+v, want a failure with %q", r, want)
		}
	}
}

func TestMemoryHoldsOnlyTheBestPoint(t *testing.T) {
	const size, evaluations = 1 << 15, 100
	y := make([]float64, size)
	p := partition.Problem{
		Indices:   make([]outer.Variable, 1),
		Oracle:    closedForm(func(x float64) []float64 { y[0] = x; return y }),
		Objective: func(y []float64) float64 { return y[0] },
	}
	var heap []int64
	minimize(t, p, &outer.Settings{MaxEvaluations: evaluations, Progress: func(p outer.Progress) {
		if p.Evaluations == 1 || p.Evaluations == evaluations {
			runtime.GC()
			var m runtime.MemStats
			runtime.ReadMemStats(&m)
			heap = append(heap, int64(m.HeapAlloc))
		}
	}})
	if grown := heap[1] - heap[0]; grown > 4*8*size {
		t.Errorf("the heap grew by %d bytes, and one y takes %d", grown, 8*size)
	}
}

func TestBadInput(t *testing.T) {
	for want, spoil := range map[string]func(*partition.Problem){
		"no Indices":         func(p *partition.Problem) { p.Indices = nil },
		"no Oracle":          func(p *partition.Problem) { p.Oracle = nil },
		"no Index function":  func(p *partition.Problem) { p.Start, p.Index = []float64{1, 1}, nil },
		"panicked at Start":  func(p *partition.Problem) { p.Start = []float64{1} },
		"its start is NaN":   func(p *partition.Problem) { p.Start = []float64{1, math.NaN()} },
		"outside its bounds": func(p *partition.Problem) { p.Indices[0].Min = new(2.0) },
	} {
		p := productNoise(1)
		spoil(&p)
		if _, err := partition.Minimize(t.Context(), p, nil, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
