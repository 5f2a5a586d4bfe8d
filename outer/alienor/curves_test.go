package alienor

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"lukechampine.com/uint128"

	"github.com/plateau-opt/plateau/outer"
)

func cube(n int) outer.Problem {
	return outer.Problem{Variables: slices.Repeat([]outer.Variable{{Min: new(-1.0), Max: new(1.0)}}, n), Func: floats.Sum}
}

type probe func(*outer.Gate)

func (p probe) Run(_ context.Context, g *outer.Gate) error { p(g); return nil }

func walkOf(t *testing.T, n int, m Method) (w *walk) {
	t.Helper()
	var err error
	if _, _ = outer.Minimize(t.Context(), cube(n), probe(func(g *outer.Gate) { w, err = m.newWalk(g) }), nil); err != nil {
		t.Fatal(err)
	}
	return w
}

// Each variable's phase is one digit of the place, in the base of the sweeps.
// That locates a target in exact arithmetic, with no use of the code under test.
func TestOnly128BitsReachEveryPoint(t *testing.T) {
	const n, base = 10, 103
	w, rng := walkOf(t, n, Method{Constant: 0.272, Tolerance: 0.1}), rand.New(rand.NewPCG(1, 2))
	var misses []float64
	for range 200 {
		target, sweep, fraction := make([]float64, n), new(big.Int), 0.0
		for i := range slices.Backward(target) {
			target[i] = 2*rng.Float64() - 1
			if fraction = math.Acos(-target[i]) / math.Pi; sweep.Bit(0) == 1 {
				fraction = 1 - fraction
			}
			sweep.Mul(sweep, big.NewInt(base)).Add(sweep, big.NewInt(int64(fraction*base)))
		}
		sweep.Lsh(sweep, 127).Div(sweep, new(big.Int).Exp(big.NewInt(base), big.NewInt(n), nil))
		u := uint128.FromBig(sweep)
		if miss := floats.Distance(w.at(u), target, 2); miss > w.density {
			t.Fatalf("the curve misses %v by %g, and claims %g", target, miss, w.density)
		}
		misses = append(misses, floats.Distance(w.at(place(share(u))), target, 2))
	}
	if slices.Sort(misses); misses[len(misses)/2] < 3*w.density {
		t.Errorf("a float64 place misses by only %g", misses[len(misses)/2])
	}
}

func TestCurvesKeepTheirDensityAndSpeed(t *testing.T) {
	band := Nested{Bounds: func([]float64) (float64, float64) { return -1, 1 }}
	for _, curve := range []Curve{Cosine{}, ZigZag{}, Spiral{}, band} {
		w, rng := walkOf(t, 2, Method{Curve: curve, Constant: 1, Tolerance: 0.3}), rand.New(rand.NewPCG(1, 2))
		const steps = 20_000
		var points [][]float64
		for k := range steps + 1 {
			x := w.at(place(float64(k) / steps))
			if k > 0 && floats.Distance(x, points[k-1], 2) > w.length/steps*(1+1e-9) {
				t.Fatalf("%T is faster than it claims at %v", curve, x)
			}
			points = append(points, x)
		}
		for range 200 {
			target := []float64{max(-1, min(1, 2.2*rng.Float64()-1.1)), max(-1, min(1, 2.2*rng.Float64()-1.1))}
			if !slices.ContainsFunc(points, func(x []float64) bool { return floats.Distance(x, target, 2) <= w.density }) {
				t.Fatalf("%T misses %v", curve, target)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for cause, m := range map[string]Method{
		"bits, and there are 128": {Constant: 0.272, Tolerance: 1e-3},
		"two variables":           {Curve: Spiral{}, Constant: 1},
		"needs Bounds":            {Curve: Nested{}, Constant: 1},
		"outside its nested":      {Curve: Nested{Bounds: func([]float64) (float64, float64) { return 0.5, 1 }}, Constant: 1},
	} {
		if _, err := outer.Minimize(t.Context(), cube(10), m, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
