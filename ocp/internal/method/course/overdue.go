package course

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file tells a loop of plans whether a target whose planned time has gone by may still be passed.

// Overdue is such a time. Inputs holds those of the running formulas then.
type Overdue struct {
	Parameter int
	Inputs    []float64
	// Kept is set if the path has followed a plan that passes the target.
	Kept bool
}

// Reopens reports whether the target was missed, and its time may as well be the present one. The parameters and the ends are those of the plan.
func (p *Problem) Reopens(o Overdue, now float64, parameters, ends []float64) bool {
	i := slices.IndexFunc(p.passings, func(own passing) bool { return own.parameter == o.Parameter })
	if i < 0 || o.Kept {
		return false
	}
	m, own, time := p.base, &p.passings[i], p.time(i)
	g, target := m.Graph, own.goals[0]
	if own.anchored || target.smooth || time.Upper <= now || own.optional && g.Depends([]expr.ID{time.Node}, frozen(g, m.Mayer, own.from, own.to)) {
		return false
	}
	aim := g.Program(p.Written.Inputs(), []expr.ID{target.aim})
	if aim.Eval(nil, o.Inputs); !(aim.Out(0) > 0) {
		return false
	}
	inputs, values := p.Written.PointInputs()[len(p.Written.Readings):], slices.Concat(parameters, ends)
	others := slices.DeleteFunc(m.PointInputs(), func(id expr.ID) bool { return slices.Contains(inputs, id) })
	values[o.Parameter] = now
	return !slices.ContainsFunc(m.Point, func(row model.Constraint) bool {
		if !g.Depends([]expr.ID{time.Node}, row.Node) || g.Depends(others, row.Node) {
			return false
		}
		program := g.Program(inputs, []expr.ID{row.Node})
		program.Eval(nil, values)
		return program.Out(0) < row.Lower || program.Out(0) > row.Upper
	})
}
