package main

import (
	"fmt"

	"github.com/plateau-opt/plateau/modelfile"
)

// estimate says how well the result of a noisy problem is known.
func (out summary) estimate(m *modelfile.Minimum) {
	e := m.Estimate
	if e == nil {
		return
	}
	out.row("noise", fmt.Sprintf("standard error %.2g, from %s", e.StandardError, counted(e.Samples, "fresh sample")))
	if m.Feasible && m.Problem.Partition == nil && len(e.ConstraintErrors) > 0 {
		out.row("constraints", fmt.Sprintf("each holds in the mean, with %g%% confidence", 100*e.Confidence))
	}
}
