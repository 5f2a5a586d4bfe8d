package ocp

import (
	"errors"
	"math"

	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// PathFuncs returns the path constraints of the problem, in order, as Go code,
// whatever form they have; a formula with a range gives several. The Func of a formula is its left side less its
// right. Min or Max is nil where there is no limit, and the two are equal for
// an equation. Each Func serves one goroutine at a time. Phases must have fixed ends, and
// their constraints follow those of the problem. Last come the bounds that are formulas. The Func of one that reads previous(u) gives NaN.
func (p Problem) PathFuncs() ([]Constraint, error) {
	if p.hasFreePhase() {
		return nil, errors.New("ocp: the path constraints depend on the ends of the phases, so fix those first")
	}
	m, err := p.prepared()
	if err != nil {
		return nil, err
	}
	limit := func(v float64) *float64 {
		if math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	var out []Constraint
	for _, k := range m.Path {
		out = append(out, Constraint{Name: k.Name, Func: m.RunningFunc(k.Node), Min: limit(k.Lower), Max: limit(k.Upper)})
	}
	return out, nil
}

// prepared returns the model with all that is known put in.
func (p *Problem) prepared() (*model.Model, error) {
	m, err := p.parse(nil)
	if err == nil {
		m, err = rewrite.Prepare(m.Bind(nil))
	}
	return m, public(err)
}
