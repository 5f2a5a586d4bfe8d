package expr_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/expr/exprtest"
)

// Next to a jump the last bit decides, so a strict graph must keep it.
func TestSimplificationKeepsTheBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	ops := []expr.Op{expr.Add, expr.Sub, expr.Mul, expr.Div, expr.Neg, expr.Neg, expr.Floor, expr.Max}
	for range 300 {
		g := expr.New()
		v, x := g.Vars(2), []float64{rng.NormFloat64(), rng.NormFloat64()}
		ids := []expr.ID{v[0], v[1], expr.Zero, expr.One, g.Const(-1), g.Const(0.1)}
		values := []float64{x[0], x[1], 0, 1, -1, 0.1}
		for range 30 {
			op, a, b := ops[rng.IntN(len(ops))], rng.IntN(len(ids)), rng.IntN(len(ids))
			want := op.Apply(values[a], values[b], 0)
			if want-want != 0 {
				continue
			}
			if values = append(values, want); op.Arity() == 1 {
				ids = append(ids, g.Unary(op, ids[a]))
			} else {
				ids = append(ids, g.Binary(op, ids[a], ids[b]))
			}
		}
		for i, got := range evaluate(g, v, x, ids...) {
			if got != values[i] {
				t.Fatalf("%+v is %v, want %v", g.Node(ids[i]), got, values[i])
			}
		}
	}
}

func TestTermsAndSubstitutionKeepTheValue(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		g := expr.New()
		v, x := g.Vars(2), []float64{rng.NormFloat64(), rng.NormFloat64()}
		id := exprtest.Random(rng, g, v, []expr.Op{expr.Add, expr.Sub, expr.Mul, expr.Neg, expr.Sin, expr.If}, 12)[11]
		want, sum := evaluate(g, v, x, id)[0], 0.0
		for _, term := range evaluate(g, v, x, g.Terms(id)...) {
			sum += term
		}
		swapped := g.Template(id).With(v, []expr.ID{v[1], g.Const(x[1])})
		if got := evaluate(g, v, []float64{math.NaN(), x[0]}, swapped...)[0]; got != want || !near(sum, want, 1e-10) {
			t.Fatalf("the value is %v, but %v after substitution and %v as a sum of terms", want, got, sum)
		}
	}
}

func TestNaNNeverPassesForFalse(t *testing.T) {
	for _, op := range exprtest.Ops() {
		if got := op.Apply(math.NaN(), 0.5, 0.5); !math.IsNaN(got) {
			t.Errorf("operation %d turns NaN into %v", op, got)
		}
	}
}

func TestWholePowersHaveTheBitsOfTheLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for range 5000 {
		a, b := rng.NormFloat64()*math.Pow(10, 80*rng.Float64()-40), float64(rng.IntN(24)-4)/2
		if got, want := expr.Pow.Apply(a, b, 0), math.Pow(a, b); got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
			t.Fatalf("%v^%v is %v, want %v", a, b, got, want)
		}
	}
}
