package bench_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

func TestBouchetCheckValues(t *testing.T) {
	type v = []float64
	ramp := func(n int, first, step float64) v {
		return floats.Span(make(v, n), first, first+step*float64(n-1))
	}
	problems := bench.Bouchet(0)
	for _, c := range []struct {
		problem int
		y, x    v
		want    float64
	}{
		{0, v{1.3, 0.5}, nil, 5.08178760660864},
		{0, v{-0.7, 1}, nil, 10.7630498008286},
		{0, nil, v{1.3}, 2.83178760660864},
		{0, nil, v{-0.7}, 1.76304980082863},
		{1, v{1.3, 0.5}, nil, 0.972980867346366},
		{1, v{3, 4}, nil, 4.3512331508653},
		{1, nil, v{1.3}, 0.575425047904429},
		{1, nil, v{3}, 2.66439992268602},
		{1, nil, v{0}, 1.43286217399452},
		{2, v{1.3, 0.5}, nil, 1.22479318800333},
		{2, v{3, 2}, nil, 2.42626022501085},
		{2, nil, v{1.3}, 1.01911208498021},
		{2, nil, v{6}, 1.93156398317475},
		{2, nil, v{-2}, 1.33637967344725},
		{3, v{0.3, -0.7, 0.5}, nil, 0.70292902945962},
		{3, v{1, 2, -0.5}, nil, 2.0003188416201},
		{3, nil, v{0.3, -0.7}, 0.541630497930581},
		{3, nil, v{-2, 2}, 1.01978558516417},
		{4, ramp(101, 0, 0), nil, 1949.65564937346},
		{4, ramp(101, 1.3, 0), nil, 9523.43436822889},
		{4, nil, v{1.3}, 2.83178760660864},
		{5, ramp(101, 1.3, 0), nil, 0.765190924918138},
		{5, append(v{3}, ramp(100, 0.05, 0.05)...), nil, 3.55059189753848},
		{5, nil, v{3}, 2.66439992268602},
		{6, ramp(100, 0.5, 0), nil, 1.11099054062338},
		{6, ramp(100, 0.01, 0.01), nil, 1975.04087330921},
		{6, nil, v{0.625}, 1.11099054062338},
		{7, ramp(100, 0.1, 0), nil, 10.0413009654907},
		{7, ramp(100, -0.49, 0.01), nil, 25.0006965693527},
		{7, nil, ramp(10, 0.3, 0), 2.13088390786342},
		{7, nil, ramp(10, -1, 0.25), 4.4538651488354},
	} {
		p, y := problems[c.problem], c.y
		if y == nil {
			y = p.Oracle(c.x)
		}
		if got := p.Objective(y); !(math.Abs(got/c.want-1) <= 1e-12) {
			t.Errorf("%s: got %.15g, want %.15g", p.Name, got, c.want)
		}
	}
}

func TestBouchetOraclesMinimizeTheirSlices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range bench.Bouchet(0) {
		x, back := make([]float64, p.Indices), make([]float64, p.Indices)
		for range 100 {
			y := slices.Clone(p.Starts[1])
			for i := range y {
				y[i] *= 1 + rng.Float64()
			}
			slices.Sort(y)
			p.Index(x, y)
			best := p.Oracle(x)
			p.Index(back, best)
			if !floats.EqualApprox(back, x, 1e-12) || p.Objective(best) > p.Objective(y)+1e-10 {
				t.Fatalf("%s: the oracle of %v has index %v and value %g, against %g", p.Name, x, back, p.Objective(best), p.Objective(y))
			}
		}
	}
}

func TestBouchetOutcomesOfPlainSearch(t *testing.T) {
	solved := 0
	for seed := range uint64(3) {
		for _, p := range bench.Bouchet(seed) {
			for i, start := range p.Starts {
				r, err := partition.Minimize(t.Context(), p.Problem(start), outer.DirectSearch{}, &outer.Settings{Seed: seed, MaxEvaluations: 12_000})
				if err != nil {
					t.Fatal(err)
				}
				switch {
				case p.Name == "ten-indices":
					if p.Solved(r) {
						solved++
					}
				case p.Name == "product" && i >= 5 && math.Abs(r.X[0]-9.267795116788804) < 1e-3:
				case !p.Solved(r):
					t.Errorf("%s, start %d, seed %d: ended at %v with %g", p.Name, i, seed, r.X, r.Value)
				}
			}
		}
	}
	if solved < 3 {
		t.Errorf("ten-indices: %d of 18 runs solved, want about two in five", solved)
	}
}
