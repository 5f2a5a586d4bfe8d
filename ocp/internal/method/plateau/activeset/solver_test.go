package activeset

import (
	"math"
	"slices"
	"testing"

	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// nearest is the problem of the least |u|^2 / 2, with these rows of u.
func nearest(rows [][]float64) *Problem {
	p := &Problem{Start: make([]float64, len(rows)), Unit: slices.Repeat([]float64{1}, len(rows))}
	for _, a := range rows {
		for _, b := range rows {
			p.Gram = append(p.Gram, floats.Dot(a, b))
		}
	}
	return p
}

// A point whose cost equals a dual bound is optimal.
func TestBoundIsTheCostOfTheSolution(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	band := func() *Curve {
		lower := rng.NormFloat64()
		return Band(lower, lower+rng.Float64(), 3*rng.Float64())
	}
	for range 100 {
		rows, curves := make([][]float64, 6), make([]*Curve, 6)
		for i := range rows {
			rows[i], curves[i] = []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, band()
		}
		s := New(nearest(rows), curves)
		for changed := range curves {
			curves[changed] = band()
			s.Set(changed, curves[changed])
			bound, status := s.Solve(math.Inf(1))
			u := make([]float64, 3)
			for i, row := range rows {
				_, y := s.Row(i)
				floats.AddScaled(u, -y, row)
			}
			cost := floats.Dot(u, u) / 2
			for i, row := range rows {
				cost += curves[i].Eval(floats.Dot(row, u))
			}
			if status != Solved || s.Worn() || math.Abs(cost-bound) > 1e-7 {
				t.Fatalf("the status is %v, the bound %v and the cost %v", status, bound, cost)
			}
		}
	}
}

func TestWallsThatConflictAreBeyond(t *testing.T) {
	wall := math.Inf(1)
	for sum, want := range map[float64]Status{2: Solved, 2.001: Beyond} {
		s := New(nearest([][]float64{{1, 0}, {0, 1}, {1, 1}}), []*Curve{Band(0, 1, wall), Band(0, 1, wall), Band(sum, 3, wall)})
		if _, status := s.Solve(math.MaxFloat64); status != want {
			t.Errorf("for a sum of %v, the status is %v", sum, status)
		}
	}
}

func TestDriftIsNoticed(t *testing.T) {
	s := New(nearest([][]float64{{1, 0}, {1, 1}}), []*Curve{Band(1, 2, 5), Band(-9, 9, 5)})
	s.Solve(math.Inf(1))
	if s.output[1] += 1e-4; !s.Worn() {
		t.Error("the solver is not worn")
	}
}
