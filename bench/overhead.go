package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/plateau-opt/plateau/outer"
)

// Overhead returns the wall time that the solver takes for each evaluation of a
// function of 10 variables whose own cost is negligible, and the number of
// evaluations made, which is below the budget if the solver ended by itself.
//
// The function is Nesterov's Chebyshev-Rosenbrock function. Its one valley
// winds hundreds of times, so a method keeps gaining and does not converge.
func (s Solver) Overhead(ctx context.Context, budget int, seed uint64) (each time.Duration, evaluations int, err error) {
	if budget < 1 {
		return 0, 0, fmt.Errorf("bench: the budget must be at least 1, not %d", budget)
	}
	problem := outer.Problem{Variables: make([]outer.Variable, 10), Func: chebyshevRosenbrock}
	for j := range problem.Variables {
		problem.Variables[j].Start = 1
	}
	problem.Variables[0].Start = -1

	began := time.Now()
	result, err := outer.Minimize(ctx, problem, s.Method, &outer.Settings{Seed: seed, MaxEvaluations: budget})
	elapsed := time.Since(began)
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return 0, 0, fmt.Errorf("bench: the overhead of %s: %w", s.Name, err)
	}
	return elapsed / time.Duration(max(result.Evaluations, 1)), result.Evaluations, nil
}

func chebyshevRosenbrock(x []float64) float64 {
	sum := squared(x[0]-1) / 4
	for j := 1; j < len(x); j++ {
		sum += squared(x[j] - 2*x[j-1]*x[j-1] + 1)
	}
	return sum
}
