package expr_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

func unitBox(in, out int, eval func(dst, x []float64)) *expr.Func {
	return &expr.Func{In: in, Out: out, Lower: make([]float64, in), Upper: slices.Repeat([]float64{1}, in), Scale: slices.Repeat([]float64{1}, in), Eval: eval}
}

func TestColoursMatchDenseDifferences(t *testing.T) {
	const n = 12
	calls := 0
	f := unitBox(n, n-2, func(dst, x []float64) {
		if calls++; slices.Min(x) < 0 || slices.Max(x) > 1 {
			t.Errorf("called at %v", x)
		}
		for i := range dst {
			dst[i] = x[i]*math.Sin(x[i+1]) + 3*x[i+2]
		}
		clear(x)
	})
	x := []float64{0, 1, 0.3, 1e-9, 0.5, 1, 1, 0.2, 0, 0, 0.9, 0.4}
	derivatives := func() (all [3][]float64) {
		g := expr.New()
		v := g.Vars(n)
		for order, roots := range upToSecond(g, g.Call(f, v), v) {
			calls = 0
			all[order] = evaluate(g, v, x, roots...)
		}
		return all
	}
	want := derivatives()
	f.Sparsity = f.SparsityOf(f.Probe([][]float64{make([]float64, n)}, f.Scale).Slots())
	for order, got := range derivatives() {
		for i, v := range got {
			if !near(v, want[order][i], []float64{0, 1e-9, 1e-3}[order]) {
				t.Errorf("derivative %d of order %d is %v, want %v", i, order, v, want[order][i])
			}
		}
	}
	if calls > 10 {
		t.Errorf("three colours took %d calls", calls)
	}
}

func TestVerifyFindsWhatProbesMiss(t *testing.T) {
	for name, term := range map[string]func(x []float64) float64{
		"an input":     func(x []float64) float64 { return 1e-7 * x[2] },
		"a difference": func(x []float64) float64 { return x[2] - x[3] },
		"one side":     func(x []float64) float64 { return min(0, x[2]-0.8) },
		"a square":     func(x []float64) float64 { return x[0] * x[0] },
		"a product":    func(x []float64) float64 { return x[0] * x[1] },
	} {
		f := unitBox(4, 1, func(dst, x []float64) {
			if dst[0] = x[0] + 2*x[1]; x[0] > 0.5 {
				dst[0] += term(x)
			}
		})
		f.Sparsity = f.Probe([][]float64{make([]float64, 4)}, f.Scale)
		g := expr.New()
		v := g.Vars(4)
		program := g.Program(v, g.Call(f, v))
		for x, want := range map[float64]bool{0: true, 0.3: true, 0.8: false} {
			if got := expr.Verify([]*expr.Func{f}, func() { program.Eval(nil, []float64{x, x, x, x}) }); got != want {
				t.Errorf("%s: at %v the verdict is %v", name, x, got)
			}
		}
	}
}

func TestFaultsStayInTheirLanes(t *testing.T) {
	f := unitBox(1, 1, func(dst, x []float64) {
		if dst[0] = 2 * x[0]; !(x[0] < 0.5) {
			panic(x[0])
		}
	})
	f.Each = func(dst, x []float64) {
		for l := range x {
			f.Eval(dst[l:], x[l:])
		}
	}
	g := expr.New()
	v := g.Vars(1)
	slope := g.Jacobian(g.Call(f, v), v)[0][0]
	site, got := g.Sites(g.Reach(slope))[slope], make([]float64, 3)
	for _, fault := range []float64{math.NaN(), 0.75, 0.5 - 1e-9} {
		if site.RunLanes([][]float64{got}, [][]float64{{0.25, fault, 0.125}}, 3); got[0] != 2 || !math.IsNaN(got[1]) || got[2] != 2 {
			t.Errorf("with %v in the middle, the slopes are %v", fault, got)
		}
	}
	if !strings.Contains(f.Panic(), "0.75") {
		t.Errorf("the panic is %q", f.Panic())
	}
}
