package polyhedron_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

const width = 4

// randomRows has whole numbers, and lies within a box.
func randomRows(rng *rand.Rand) (rows []polyhedron.Row) {
	for j := range 2 * width {
		rows = append(rows, polyhedron.Row{Terms: make([]float64, width), Constant: -3})
		rows[j].Terms[j/2] = float64(j%2*2 - 1)
	}
	for range 1 + rng.IntN(4) {
		r := polyhedron.Row{Constant: float64(rng.IntN(13) - 5), Equation: rng.IntN(5) == 0}
		for range width {
			r.Terms = append(r.Terms, float64(rng.IntN(5)-2))
		}
		rows = append(rows, r)
	}
	return rows
}

func holds(rows []polyhedron.Row, z []float64) bool {
	for _, r := range rows {
		if v := floats.Dot(r.Terms, z) + r.Constant; v > 1e-9 || r.Equation && v < -1e-9 {
			return false
		}
	}
	return true
}

// extent returns the range of the first variable over the vertices, which it finds by solving each choice of rows.
func extent(rows []polyhedron.Row) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	a, b := mat.NewDense(width, width, nil), mat.NewVecDense(width, nil)
	var choose func(from, chosen int)
	choose = func(from, chosen int) {
		if z := new(mat.VecDense); chosen == width {
			if math.Abs(mat.Det(a)) > 0.5 && z.SolveVec(a, b) == nil && holds(rows, z.RawVector().Data) {
				lo, hi = min(lo, z.AtVec(0)), max(hi, z.AtVec(0))
			}
			return
		}
		for i := from; i < len(rows); i++ {
			a.SetRow(chosen, rows[i].Terms)
			b.SetVec(chosen, -rows[i].Constant)
			choose(i+1, chosen+1)
		}
	}
	choose(0, 0)
	return lo, hi
}

func TestAProjectionReachesFromVertexToVertex(t *testing.T) {
	var s polyhedron.System
	empty := 0
	for seed := range uint64(400) {
		rows := randomRows(rand.New(rand.NewPCG(seed, 1)))
		s.Reset(width)
		for _, r := range rows {
			copy(s.Add(r.Constant, 1e-12, r.Equation), r.Terms)
		}
		outcome, span := s.Project(1), polyhedron.Everywhere()
		for _, r := range s.Rows() {
			if span.Cut(r.Terms[0], r.Constant, r.Slack); r.Equation {
				span.Cut(-r.Terms[0], -r.Constant, r.Slack)
			}
		}
		lo, hi := extent(rows)
		if found := outcome == polyhedron.Projected && span.Settle(); found != (lo <= hi) {
			t.Fatalf("seed %d: the outcome is %d with %v, and the vertices reach from %g to %g", seed, outcome, span, lo, hi)
		} else if !found {
			empty++
			continue
		}
		if math.Abs(span.Lo-lo)+math.Abs(span.Hi-hi) > 1e-9 {
			t.Fatalf("seed %d: it reaches from %g to %g, want %g to %g", seed, span.Lo, span.Hi, lo, hi)
		}
		for _, x := range []float64{span.Lo, (lo + hi) / 2, span.Hi} {
			z := []float64{x, 0, 0, 0}
			if s.Lift(z); z[0] != x || !holds(rows, z) {
				t.Fatalf("seed %d: %g is lifted to %v", seed, x, z)
			}
		}
	}
	if empty < 10 || empty > 200 {
		t.Errorf("%d of the systems are empty", empty)
	}
}

func TestEndsThatCrossByTheirSlackMeetAtTheSurer(t *testing.T) {
	span := polyhedron.Between(0.3, 1)
	if span.Cut(1, -0.3+1e-15, 1e-14); !span.Settle() || span.Lo != 0.3 || span.Hi != 0.3 {
		t.Errorf("it is %v", span)
	}
	if span.Cut(1, -0.2, 1e-14); span.Settle() {
		t.Errorf("%v should be empty", span)
	}
}
