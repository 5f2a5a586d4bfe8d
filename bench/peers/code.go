package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/ocp"
)

// code compares the classic problems as formulas and as Go functions.
func (b bench) code() error {
	b.printf("| Model | Cost | Iterations | ms | Cost in Go | Iterations | ms | Times as long |\n|---|--:|--:|--:|--:|--:|--:|--:|\n")
	logs := 0.0
	for _, m := range classics {
		formulas, err := load("testdata/smooth/" + m.name + ".toml")
		if err != nil {
			return err
		}
		code := formulas
		code.Dynamics, code.Lagrange = m.dynamics, m.lagrange
		var a, c measurement
		times := leastTimes(b.budget, solving(formulas, &a, &err), solving(code, &c, &err))
		if err != nil {
			return err
		} else if !c.converged || math.Abs(a.cost-c.cost) > 1e-6*math.Abs(a.cost) {
			return fmt.Errorf("%s: the formulas give %s, and the Go functions %s", m.name, a.outcome(), c.outcome())
		}
		logs += math.Log(ratio(times[1], times[0]))
		b.printf("| %s | %s | %d | %s | %s | %d | %s | %.1f |\n", m.name, a.outcome(), a.iterations, milliseconds(times[0]),
			c.outcome(), c.iterations, milliseconds(times[1]), ratio(times[1], times[0]))
	}
	b.printf("| geometric mean | | | | | | | %.1f |\n", math.Exp(logs/float64(len(classics))))
	return nil
}

// solving returns a job that solves a problem on one worker, and leaves its outcome in m or adds to failure.
func solving(p ocp.Problem, m *measurement, failure *error) func() {
	return func() {
		s, err := ocp.Solve(context.Background(), p, &ocp.Settings{Workers: 1})
		if err != nil {
			*failure = errors.Join(*failure, err)
			return
		}
		*m = measurement{iterations: s.Stats.InnerIterations, cost: s.Cost, converged: s.Status == ocp.Converged}
	}
}
