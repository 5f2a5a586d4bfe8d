package tape_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/expr/exprtest"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

const untouched = 12345.0

// fixture has a tape whose last input lies in the next stage's record, and whose
// output records end in a gap.
type fixture struct {
	tape    *tape.Tape
	program *expr.Program
	arrays  []tape.Array
}

func newFixture(rng *rand.Rand, g *expr.Graph, vars, roots []expr.ID, stages int) fixture {
	var inputs, outputs []tape.Port
	for i, id := range vars {
		inputs = append(inputs, tape.Port{Node: id, Offset: i})
	}
	for i, id := range roots {
		outputs = append(outputs, tape.Port{Node: id, Array: 1, Offset: i})
	}
	in := tape.Array{Data: make([]float64, stages*(len(vars)-1)+1), Stride: len(vars) - 1}
	for i := range in.Data {
		in.Data[i] = rng.NormFloat64()
	}
	out := tape.Array{Data: slices.Repeat([]float64{untouched}, (stages+1)*(len(roots)+1)), Stride: len(roots) + 1}
	return fixture{tape.Compile(g, inputs, outputs), g.Program(vars, roots), []tape.Array{in, out}}
}

func (f fixture) check(t *testing.T, stages int, tolerance float64) {
	t.Helper()
	f.tape.Run(stages, f.arrays)
	in, out := f.arrays[0], f.arrays[1]
	for k := range stages + 1 {
		want := slices.Repeat([]float64{untouched}, out.Stride)
		if k < stages {
			f.program.Eval(want[:out.Stride-1], in.Data[k*in.Stride:])
		}
		for i, w := range want {
			got := out.Data[k*out.Stride+i]
			if got != w && !(math.IsNaN(got) && math.IsNaN(w)) && !(math.Abs(got-w) <= tolerance*max(1, math.Abs(w))) {
				t.Fatalf("output %d of stage %d of %d is %v, want %v", i, k, stages, got, w)
			}
		}
	}
}

func TestEveryOperationMatchesProgram(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, op := range exprtest.Ops() {
		for range 10 {
			g := expr.New()
			v := g.Vars(3)
			f := newFixture(rng, g, v, exprtest.Random(rng, g, v, []expr.Op{op}, 1), 50)
			for i, x := range []float64{0, 1, -1, 0.5, 800, -800, 1e6, 1e300, 1e-310, math.Inf(1), math.Inf(-1), math.NaN()} {
				f.arrays[0].Data[5*i] = x
			}
			f.check(t, 50, 1e-14)
		}
	}
}

func TestRandomExpressionsMatchProgram(t *testing.T) {
	// The tape rounds products and sums once, so jumps and poles would magnify a last bit.
	ops := []expr.Op{
		expr.Add, expr.Add, expr.Sub, expr.Sub, expr.Mul, expr.Mul, expr.Mul, expr.Neg,
		expr.Sin, expr.Cos, expr.Tanh, expr.Atan, expr.Abs, expr.Max, expr.Hypot,
	}
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 1000 {
		g := expr.New()
		g.Loose = trial%2 == 1 // multiples then have no instructions
		v := g.Vars(3)
		nodes := exprtest.Random(rng, g, append(v, g.Const(0.3), g.Const(-2), g.Scale(1.7, v[0])), ops, 25)
		roots := []expr.ID{nodes[24], v[rng.IntN(3)], expr.One}
		for range rng.IntN(8) {
			roots = append(roots, nodes[rng.IntN(len(nodes))])
		}
		f := newFixture(rng, g, v, roots, trial%100)
		f.check(t, trial%100, 1e-8)
		f.check(t, trial%100, 1e-8) // the first run must leave the constants alone
	}
}

func TestCallsMatchProgramWithoutAllocating(t *testing.T) {
	const stages = 71
	g, calls := expr.New(), 0
	v := g.Vars(3)
	results := g.Call(&expr.Func{
		In: 2, Out: 2, Lower: []float64{-99, -99}, Upper: []float64{99, 99}, Scale: []float64{1, 1},
		Eval: func(dst, x []float64) {
			calls++
			dst[0], dst[1] = x[0]*x[1], math.Sin(x[0])
		},
	}, []expr.ID{v[0], g.Add(v[1], v[2])})
	results = append(results, g.Mul(g.Unary(expr.Tanh, results[0]), g.Unary(expr.Cos, results[1])))
	rng := rand.New(rand.NewPCG(3, 3))
	f := newFixture(rng, g, v, results, stages)
	if f.tape.Run(stages, f.arrays); calls != stages {
		t.Errorf("%d calls for %d stages", calls, stages)
	}

	f = newFixture(rng, g, v, append(slices.Concat(g.Jacobian(results, v)...), results...), stages)
	f.check(t, stages, 1e-12)
	if n := testing.AllocsPerRun(5, func() { f.tape.Run(stages, f.arrays) }); n != 0 {
		t.Errorf("a run allocates %v times", n)
	}
}

func TestShortArrayPanics(t *testing.T) {
	g := expr.New()
	v := g.Vars(2)
	f := newFixture(rand.New(rand.NewPCG(4, 4)), g, v, v, 10)
	defer func() {
		if recover() == nil {
			t.Error("the tape read past the end of its input")
		}
	}()
	f.tape.Run(11, f.arrays)
}
