package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

func normals(n int, rng *rand.Rand) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func TestASystemAgreesWithADenseSolve(t *testing.T) {
	const rows = 21
	rng := rand.New(rand.NewPCG(1, 2))
	s := newSystem(normals(rows, rng))
	for range 60 {
		if s.size() > 3 && rng.IntN(5) < 2 {
			s.remove(rng.IntN(s.size()))
		} else {
			s.push(normals(rows, rng), 0.1+rng.Float64())
		}
		// A ridge is one more row, which pulls its coefficient towards 0.
		p := s.size()
		a, b := mat.NewDense(rows+p, p, nil), mat.NewVecDense(rows+p, slices.Concat(s.values, make([]float64, p)))
		for j, column := range s.columns {
			a.SetCol(j, slices.Concat(column, make([]float64, p)))
			a.Set(rows+j, j, math.Sqrt(s.ridges[j]))
		}
		var want, miss mat.VecDense
		if err := want.SolveVec(a, b); err != nil {
			t.Fatal(err)
		}
		miss.MulVec(a, &want)
		miss.SubVec(&miss, b)
		if got := s.coefficients(); !floats.EqualApprox(got, want.RawVector().Data, 1e-9) || math.Abs(s.unexplained()-mat.Dot(&miss, &miss)) > 1e-9 {
			t.Fatalf("got %v, want %v", got, want.RawVector().Data)
		}
	}
}

func TestAnEdgeStaysPutWhenTheRegionMoves(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	skewed := func() *Region {
		r, m := NewRegion(3), quadratic.NewModel(3)
		quadratic.AddOuter(m.Hessian, 1, normals(3, rng))
		r.Reshape(&m, func(rise float64) float64 { return 0.5 + rise })
		return r
	}
	from, to, shift := skewed(), skewed(), normals(3, rng)
	for _, e := range []edge{
		{axis: oblique, normal: []float64{0.6, 0, 0.8, 0.4}, offset: 0.3},
		{axis: 1, normal: append(from.axis(1), 0), offset: -0.2},
		{axis: tip, normal: []float64{0.1, 0.2, -0.3, 0}},
	} {
		on, moved := normals(3, rng), e.reframed(from, to, shift)
		for range 5 {
			on = e.onto(from, on, 0)
		}
		if miss := moved.across(to.lifted(to.Position(added(from.Offset(on), -1, shift)))); math.Abs(miss) > 1e-9 {
			t.Errorf("%+v is off by %g", e, miss)
		}
	}
}

// surfaceOf fits 300 samples of a function of two variables, with noise of 0.1.
func surfaceOf(f func(s []float64) float64, seed uint64) (*Surface, *rand.Rand) {
	rng, region := rand.New(rand.NewPCG(seed, 5)), NewRegion(2)
	var samples []Sample
	for range 300 {
		s := scaled(0.5, normals(2, rng))
		samples = append(samples, Sample{At: s, Outputs: []float64{f(s) + 0.1*rng.NormFloat64()}, Weight: 1})
	}
	chain := NewChain(rng)
	return chain.Surface(chain.Fit(NewData(region, samples), nil, 0.1, 0.1, false), 64, 0), rng
}

func TestASurfaceFindsAJumpAndStandsOffIt(t *testing.T) {
	bowl := func(s []float64) float64 { return (s[0]-0.5)*(s[0]-0.5) + (s[1]-0.5)*(s[1]-0.5) }
	cliff := func(s []float64) float64 { return bowl(s) + 0.5 + math.Copysign(0.5, s[0]+s[1]-0.2) }
	for seed := range uint64(5) {
		if s, _ := surfaceOf(bowl, seed); s.Rough() {
			t.Errorf("seed %d: a bowl has edges", seed)
		}
		s, rng := surfaceOf(cliff, seed)
		best := s.Minimize([][]float64{{-0.5, 0}}, Limits{Allow: slices.Clone[[]float64]}, rng)
		if !s.Rough() || cliff(best) > 0.32+0.04 {
			t.Errorf("seed %d: the value at %v is %g, and the least is 0.32", seed, best, cliff(best))
		}
	}
}
