package timeline

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Join returns a model without phases that has the same grid, but for the gates, and the same optimum. What
// differs from phase to phase becomes a function of the time. The ends must be fixed.
func Join(m *model.Model) (*model.Model, error) {
	if err := checkJoinable(m); err != nil {
		return nil, err
	}
	t, err := Lay(m, Options{})
	if err != nil {
		return nil, err
	}
	grid, _, err := t.Grid(limit.Intervals)
	if err != nil {
		return nil, err
	}
	joined, g, times := t.Model.Clone(), t.Graph, slices.Compact(grid.Times(t.End))
	joined.Phased, joined.Resets, joined.Intervals, joined.Nodes = false, nil, len(times)-1, times[1:len(times)-1]
	joined.Phases = []model.Phase{{Node: m.Last().Node, End: t.End, Min: t.End, Max: t.End}}
	for i, r := range joined.Readings {
		joined.Readings[i].From, joined.Readings[i].To = g.Const(t.Times[i][0].Fixed), g.Const(t.Times[i][1].Fixed)
		if node, _ := slices.BinarySearch(times, t.Times[i][0].Fixed-t.Moment()); r.Kind == model.At && m.EndsPhase(m.Readings[i]) && node < len(times)-1 && m.Leads(r.Of) {
			joined.Readings[i] = t.before(joined, r, times[node-1])
			if joined.Readings[i].Of < 0 {
				return nil, errors.New("a formula reads a state and a control together where a phase ends")
			}
		}
	}
	for i := range joined.States {
		t.boundByTime(joined, &joined.States[i])
	}
	for i := range joined.Controls {
		u := &joined.Controls[i]
		t.boundByTime(joined, &u.Variable)
		for place := 0; place < len(u.Values) && u.Allowed != nil; place++ {
			barred := t.selectBy(func(phase int) float64 { return unless(slices.Contains(u.Allowed[phase], u.Values[place]), 1) })
			taken := g.Binary(expr.LessEq, g.Unary(expr.Abs, g.Sub(u.Node, g.Const(u.Values[place]))), expr.Zero)
			joined.Path = append(joined.Path, model.Constraint{Name: "the values of " + u.Name, Node: g.Mul(barred, taken), Lower: math.Inf(-1)})
		}
		u.Allowed = nil
	}
	return joined, nil
}

func checkJoinable(m *model.Model) error {
	differs := func(u model.Control) bool {
		return u.Slew != nil && slices.Min(u.Slew) < slices.Max(u.Slew) || slices.ContainsFunc(u.Dwell, func(own []float64) bool { return !slices.Equal(own, u.Dwell[0]) })
	}
	switch {
	case m.FreeEnds() != nil:
		return errors.New("the end of a phase is free")
	case slices.ContainsFunc(m.Phases, func(ph model.Phase) bool { return ph.Resets }):
		return errors.New("a phase resets a state")
	case slices.ContainsFunc(m.Controls, differs):
		return errors.New("a slew or a dwell differs between the phases")
	}
	return nil
}

// before returns a reading of the controls at the end of a phase as one at the start of its last interval. Its formula is -1 if it reads more.
func (t *Timeline) before(m *model.Model, r model.Reading, start float64) model.Reading {
	if t.Graph.Depends(model.Nodes(m.States), r.Of) || m.Flows(r.Of) {
		r.Of = -1
	}
	r.From, r.To = t.Graph.Const(start), t.Graph.Const(start)
	return r
}

func (t *Timeline) selectBy(value func(phase int) float64) expr.ID {
	values := make([]float64, len(t.Phases))
	for phase := range values {
		values[phase] = value(phase)
	}
	return t.Select(values)
}

// boundByTime makes path constraints of the bounds that a variable has in each phase.
func (t *Timeline) boundByTime(m *model.Model, v *model.Variable) {
	g := t.Graph
	for side := 0; side < 2 && v.Within != nil; side++ {
		limit := func(phase int) float64 { return [2]float64{v.Within[phase].Lo, v.Within[phase].Hi}[side] }
		bounded := t.selectBy(func(phase int) float64 { return unless(math.IsInf(limit(phase), 0), 1) })
		level := t.selectBy(func(phase int) float64 { return unless(math.IsInf(limit(phase), 0), limit(phase)) })
		excess := g.Scale(float64(2*side-1), g.Mul(bounded, g.Sub(v.Node, level)))
		m.Path = append(m.Path, model.Constraint{Name: "the bounds of " + v.Name, Node: excess, Lower: math.Inf(-1)})
	}
	v.Within = nil
}

// unless is a value, or 0 if a condition holds.
func unless(condition bool, value float64) float64 {
	if condition {
		return 0
	}
	return value
}
