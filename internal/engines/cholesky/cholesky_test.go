package cholesky_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/engines/cholesky"
)

// Random matrices, from a few small cliques to one that is nearly full, against a dense solve.
func TestAgainstDense(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		n := 1 + rng.IntN(150)
		dense := mat.NewDense(n, n, nil)
		var cliques [][]int32
		for range rng.IntN(2 * n) {
			var clique []int32
			for _, node := range rng.Perm(n)[:1+rng.IntN(min(n, 2+rng.IntN(6)))] {
				clique = append(clique, int32(node))
			}
			cliques = append(cliques, clique)
		}
		f, err := cholesky.Analyze(t.Context(), n, cliques, math.Inf(1))
		if err != nil {
			t.Fatal(err)
		}
		add := func(a, b int32, v float64) {
			f.Values[f.Place(a, b)] += v
			dense.Set(int(a), int(b), dense.At(int(a), int(b))+v)
			dense.Set(int(b), int(a), dense.At(int(a), int(b)))
		}
		for _, clique := range cliques {
			for i, a := range clique {
				for _, b := range clique[:i] {
					add(a, b, rng.NormFloat64())
				}
			}
		}
		b := make([]float64, n)
		for i := range b {
			b[i] = rng.NormFloat64()
			add(int32(i), int32(i), 1+floats.Norm(dense.RawRowView(i), 1))
		}
		var want mat.VecDense
		if err := want.SolveVec(dense, mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		f.Factorize()
		if f.Solve(b); !floats.EqualApprox(b, want.RawVector().Data, 1e-10) {
			t.Fatalf("with %d nodes, the solution is off by %g", n, floats.Distance(b, want.RawVector().Data, 2))
		}
	}
}

func TestChainStaysSparse(t *testing.T) {
	const n = 1000
	var chain, star [][]int32
	all := []int32{n - 1}
	for i := range int32(n - 1) {
		chain, star, all = append(chain, []int32{i, i + 1}), append(star, []int32{i, n - 1}), append(all, i)
	}
	if _, err := cholesky.Analyze(t.Context(), n, append(chain, star...), 10*n); err != nil {
		t.Errorf("a chain with a hub: %v", err)
	}
	if _, err := cholesky.Analyze(t.Context(), n, [][]int32{all}, 10*n); !errors.Is(err, cholesky.ErrDense) {
		t.Errorf("a full matrix: %v", err)
	}
}
