//go:build fatrop

package main

/*
#cgo LDFLAGS: -lblasfeo -lm
struct recursion *new_recursion(int n, int m, int stages, double *dynamics, double *cost);
void free_recursion(struct recursion *r);
double backward(struct recursion *r);
*/
import "C"

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// sweep compares the backward Riccati sweep with the same recursion by BLASFEO's routines.
func (b bench) sweep() error {
	const n, m, stages, repeats = 57, 3, 40, 10
	own := randomSweep(n, m, stages)
	dynamics, cost := byColumns(own, stages)
	peer := C.new_recursion(n, m, stages, &dynamics[0], &cost[0])
	defer C.free_recursion(peer)
	var slope float64
	times := leastTimes(b.budget, func() {
		for range repeats {
			own.Backward(0, stages)
		}
	}, func() {
		for range repeats {
			slope = float64(C.backward(peer))
		}
	})
	if !(math.Abs(own.Factor[0]-slope) <= 1e-9*math.Abs(slope)) {
		return fmt.Errorf("the sweeps disagree: Plateau has %v, and BLASFEO %v", own.Factor[0], slope)
	}
	b.printf("| States | Controls | Stages | ms | BLASFEO's ms | Share of its speed |\n|--:|--:|--:|--:|--:|--:|\n")
	b.printf("| %d | %d | %d | %s | %s | %.0f%% |\n", n, m, stages, milliseconds(times[0]/repeats), milliseconds(times[1]/repeats), 100*ratio(times[1], times[0]))
	return nil
}

// randomSweep returns a convex problem with dense matrices.
func randomSweep(n, m, stages int) *kernel.Sweep {
	rng, size, w := rand.New(rand.NewPCG(1, 0)), n+m, (&stage.Shape{States: n, Controls: m}).Width()
	s := &kernel.Sweep{
		States: n, Size: size, Rows: n, Width: w,
		Jacobian: make([]float64, stages*n*w), Weight: make([]float64, stages*n), Constant: make([]float64, stages*n),
		Hessian: make([]float64, stages*size*w), Diagonal: make([]float64, stages*size), Gradient: make([]float64, stages*size),
		Factor: make([]float64, ((stages+1)*size+1)*w), Work: make([]float64, (n+size+3)*w),
	}
	for r := range stages * n {
		for j := range 1 + size {
			s.Jacobian[r*w+j] = rng.NormFloat64() / math.Sqrt(float64(size))
		}
		s.Constant[r] = s.Jacobian[r*w]
	}
	for i := range s.Diagonal {
		s.Diagonal[i], s.Gradient[i] = float64(size), rng.NormFloat64()
		for j := range i%size + 1 {
			s.Hessian[i*w+1+j] = rng.NormFloat64()
		}
	}
	for i := range n {
		s.Factor[(stages*size+i)*w+1+i] = 1
	}
	s.Plan(nil)
	return s
}

// byColumns returns the matrices of a sweep in the order of sweep.c.
func byColumns(s *kernel.Sweep, stages int) (dynamics, cost []C.double) {
	variable := func(i int) int { return (i + s.States) % s.Size }
	for k := range stages {
		for r := range s.States {
			row := s.Jacobian[(k*s.Rows+r)*s.Width:]
			for i := range s.Size {
				dynamics = append(dynamics, C.double(row[1+variable(i)]))
			}
			dynamics = append(dynamics, C.double(row[0]))
		}
		for c := range s.Size {
			j := variable(c)
			for r := range s.Size {
				i := variable(r)
				v := s.Hessian[(k*s.Size+max(i, j))*s.Width+1+min(i, j)]
				if i == j {
					v += s.Diagonal[k*s.Size+i]
				}
				cost = append(cost, C.double(v))
			}
			cost = append(cost, C.double(s.Gradient[k*s.Size+j]))
		}
	}
	return dynamics, cost
}
