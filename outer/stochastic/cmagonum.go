package stochastic

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/optimize"
)

// gonumStrategy drives gonum's method over its channels, in place of optimize.Minimize,
// so that a whole generation reaches the gate at once and on the caller's goroutine.
type gonumStrategy struct {
	operations, results chan optimize.Task
	generation          []optimize.Task
	size                int
}

func newGonumStrategy(n, size int, rng *rand.Rand) *gonumStrategy {
	method := &optimize.CmaEsChol{
		InitStepSize: 1, Population: size, StopLogDet: math.NaN(), Src: rand.NewPCG(rng.Uint64(), rng.Uint64()),
	}
	tasks := make([]optimize.Task, method.Init(n, size))
	for i := range tasks {
		tasks[i].Location = &optimize.Location{X: make([]float64, n)}
	}
	s := &gonumStrategy{operations: make(chan optimize.Task, size+1), results: make(chan optimize.Task, size+1), size: size}
	go func() {
		defer func() {
			if recover() != nil { // a covariance beyond the floats ends the descent
				close(s.operations)
			}
		}()
		method.Run(s.operations, s.results, tasks)
	}()
	return s
}

func (s *gonumStrategy) ask() (samples [][]float64) {
	s.generation = s.generation[:0]
	for len(samples) < s.size {
		switch task := <-s.operations; task.Op {
		case optimize.FuncEvaluation:
			s.generation, samples = append(s.generation, task), append(samples, task.X)
		case optimize.MajorIteration:
			s.results <- task
		default:
			return nil
		}
	}
	return samples
}

// tell passes on ranks, which is all that the method uses.
func (s *gonumStrategy) tell(order []int) {
	for rank, i := range order {
		s.generation[i].F = float64(rank)
	}
	for _, task := range s.generation {
		s.results <- task
	}
}

// close waits for the method's goroutine to end.
func (s *gonumStrategy) close() {
	s.results <- optimize.Task{Op: optimize.PostIteration}
	close(s.results)
	for open := true; open; {
		_, open = <-s.operations
	}
}
