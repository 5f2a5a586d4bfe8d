package ocp

import (
	"errors"
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// PathFuncs returns the path constraints of the problem, in order, as Go code,
// whatever form they have; a formula with a range gives several. The Func of a formula is its left side less its
// right. Min or Max is nil where there is no limit, and the two are equal for
// an equation. Each Func serves one goroutine at a time. Phases must have fixed ends, and
// their constraints follow those of the problem.
func (p Problem) PathFuncs() ([]Constraint, error) {
	if p.hasFreePhase() {
		return nil, errors.New("ocp: the path constraints depend on the ends of the phases, so fix those first")
	}
	c, err := read(&p, nil, allFolded(&p), horizon{})
	if err != nil {
		return nil, err
	}
	limit := func(v float64) *float64 {
		if math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	inputs, split := c.Inputs(), 1+len(c.States)+len(c.Parameters)
	var out []Constraint
	for _, k := range c.Path {
		program := c.Graph.Program(inputs, []expr.ID{k.Node})
		value := func(t float64, x, u []float64) float64 {
			in := program.In()
			in[0] = t
			copy(in[1:split], x)
			copy(in[split:], u)
			program.Run()
			return program.Out(0)
		}
		out = append(out, Constraint{Name: k.Name, Func: value, Min: limit(k.Lower), Max: limit(k.Upper)})
	}
	return out, nil
}
