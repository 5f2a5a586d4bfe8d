package kernel

import (
	"math"
	"math/rand/v2"
	"testing"
)

// randomSweep returns a problem whose Hessian has the given sign.
func randomSweep(seed uint64, states, controls, paths, stages int, sign float64) *Sweep {
	rng := rand.New(rand.NewPCG(seed, 0))
	size, rows := states+controls, states+paths
	w := (size + 4) &^ 3
	s := &Sweep{
		States: states, Size: size, Rows: rows, Width: w,
		Jacobian: make([]float64, stages*rows*w), Weight: make([]float64, stages*rows), Constant: make([]float64, stages*rows),
		Hessian: make([]float64, stages*size*w), Diagonal: make([]float64, stages*size), Gradient: make([]float64, stages*size),
		Factor: make([]float64, ((stages+1)*size+1)*w), Work: make([]float64, (rows+size+3)*w),
	}
	pattern := make([]bool, rows*w)
	for i := range pattern { // rows read different vectors
		pattern[i] = rng.IntN(3) == 0
	}
	s.Plan(pattern)
	for r := range s.Weight {
		s.Weight[r], s.Constant[r] = rng.Float64(), rng.NormFloat64()
		for j := range 1 + size {
			if pattern[r%rows*w+j] {
				s.Jacobian[r*w+j] = rng.NormFloat64() / 2
			}
		}
	}
	for i := range s.Diagonal {
		s.Diagonal[i], s.Gradient[i] = sign*float64(10*size), rng.NormFloat64()
		for j := range i%size + 1 {
			s.Hessian[i*w+1+j] = rng.NormFloat64()
		}
	}
	for i := range states {
		s.Factor[(stages*size+i)*w], s.Factor[(stages*size+i)*w+1+i] = rng.NormFloat64(), 1
	}
	return s
}

func TestSweepMatchesPlain(t *testing.T) {
	const stages = 5
	for states := 1; states <= 41; states += 1 + states/16 {
		for controls := range 7 {
			for paths := range 3 {
				fast, plain := randomSweep(1, states, controls, paths, stages, 1), randomSweep(1, states, controls, paths, stages, 1)
				if !fast.Backward(2, stages) || !fast.Backward(0, 2) || !plain.backwardPlain(0, stages) {
					t.Fatalf("sizes %d %d %d: a convex problem was refused", states, controls, paths)
				}
				n := (stages + 1) * fast.Size
				got, want := make([]float64, n+stages*fast.Rows), make([]float64, n+stages*fast.Rows)
				got[0], want[0] = 1, 1
				fast.Forward(stages, got[:n], got[n:], true)
				plain.forwardPlain(stages, want[:n], want[n:], true)
				for i := range want {
					if !near(got[i], want[i], 1e-10*(1+math.Abs(want[i]))) {
						t.Fatalf("sizes %d %d %d: element %d is %v, want %v", states, controls, paths, i, got[i], want[i])
					}
				}
			}
		}
	}
}

func TestSweepRefusesBadPivots(t *testing.T) {
	for _, sign := range []float64{-1, math.NaN()} {
		if randomSweep(2, 3, 2, 1, 4, sign).Backward(0, 4) || randomSweep(2, 3, 2, 1, 4, sign).backwardPlain(0, 4) {
			t.Errorf("a Hessian of sign %v was accepted", sign)
		}
	}
}

func TestAgainMatchesAFreshSweep(t *testing.T) {
	const stages = 4
	rng := rand.New(rand.NewPCG(3, 4))
	for _, states := range []int{1, 2, 5, 19} {
		for controls := range 4 {
			again, fresh := randomSweep(1, states, controls, 2, stages, 1), randomSweep(1, states, controls, 2, stages, 1)
			n := (stages + 1) * fresh.Size
			change, pull := make([]float64, n), make([]float64, stages*fresh.Rows)
			again.Backward(0, stages)
			Eliminate(again.Factor, again.Width, 0, states)
			for i := range fresh.Gradient {
				change[i] = rng.NormFloat64()
				fresh.Gradient[i] += change[i]
			}
			for r := states; r < len(pull); r += fresh.Rows {
				pull[r] = fresh.Weight[r] / 2
				fresh.Constant[r] += 0.5
			}
			shift := make([]float64, len(pull))
			for r := 0; r < len(pull); r += fresh.Rows {
				shift[r] = rng.NormFloat64()
				fresh.Constant[r] += shift[r]
			}
			again.Pull(stages, pull, shift)
			again.Again(stages, change, pull)
			fresh.backwardPlain(0, stages)
			Eliminate(fresh.Factor, fresh.Width, 0, states)
			for i := range n {
				if got, want := again.Factor[i*fresh.Width], fresh.Factor[i*fresh.Width]; !near(got, want, 1e-10*(1+math.Abs(want))) {
					t.Fatalf("%d states, %d controls: constant %d is %v, want %v", states, controls, i, got, want)
				}
			}
		}
	}
}
