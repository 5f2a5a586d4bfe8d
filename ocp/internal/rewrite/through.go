package rewrite

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Pin holds a state at a time, a parameter or a free end at a value.
type Pin struct {
	Name        string
	Time, Value float64
}

// Through makes each pin a point constraint, and puts its value in the jumps of the score. The values are the
// graph's last knobs. It is a restriction, except that a pin takes the place of an initial or a final value.
func Through(m *model.Model, pins []Pin) (*model.Model, error) {
	m = m.Clone()
	m.Pins, m.PinTexts = nil, nil
	for _, pin := range pins {
		node, err := pinNode(m, pin)
		if err != nil {
			return nil, err
		}
		m.Pins = append(m.Pins, node)
	}
	m, err := Prepare(m)
	if err != nil {
		return nil, err
	}
	m = m.Clone()
	g, nodes, knobs := m.Graph, m.Pins, []expr.ID(nil)
	for i, pin := range pins {
		if knobs = append(knobs, g.Knob(pin.Value)); slices.Contains(nodes[:i], nodes[i]) {
			return nil, fmt.Errorf("ocp: %s has two pins at time %v", pin.Name, pin.Time)
		}
	}
	atPins := func(id expr.ID, jumps bool) expr.ID {
		if jumps || len(g.Rough(m.PointInputs(), id)) > 0 {
			return g.Replace(id, nodes, knobs)
		}
		return id
	}
	mayer := expr.Zero
	for _, term := range g.Terms(m.Mayer) {
		mayer = g.Add(mayer, atPins(term, m.Opaque != nil))
	}
	for i, row := range m.Point {
		m.Point[i].Node = atPins(row.Node, row.Jumps)
	}
	for i, node := range nodes {
		m.Point = append(m.Point, model.Constraint{Name: "the pin of " + pins[i].Name, Node: g.Sub(node, knobs[i]), Pin: true})
	}
	for i, id := range m.Opaque {
		m.Opaque[i] = atPins(id, true)
	}
	m.Mayer, m.Pins = mayer, nil
	return m, nil
}

// pinNode returns the point input that a pin holds, and adds it to the model if need be.
func pinNode(m *model.Model, pin Pin) (expr.ID, error) {
	vars, end := m.Variables()[:len(m.States)+len(m.Parameters)], m.Last().End
	for _, ph := range m.Phases {
		if ph.Free && m.Phased {
			vars = append(vars, model.Variable{Name: ph.Name, Node: ph.Node})
		}
	}
	if m.Last().Free {
		vars = append(vars, model.Variable{Name: "tf", Node: m.Last().Node})
	}
	j, err := model.Pick("state or parameter", pin.Name, model.Names(vars))
	switch {
	case err != nil:
		return 0, err
	case j >= len(m.States):
		return vars[j].Node, nil
	case !(pin.Time >= m.Start && pin.Time <= end):
		return 0, fmt.Errorf("ocp: the pin of %s is at time %v, outside the horizon [%v, %v]", pin.Name, pin.Time, m.Start, end)
	case pin.Time == m.Start:
		m.States[j].Initial, m.Shaped = math.NaN(), true
	case pin.Time == end:
		m.States[j].Final = math.NaN()
	}
	guesses := m.NominalEnds(nil)
	guesses[len(guesses)-1] = end
	for _, r := range m.Readings {
		if when, _, err := m.Times(r); err == nil && r.Kind == model.At && r.Of == vars[j].Node && when.At(guesses) == pin.Time {
			return r.Node, nil
		}
	}
	time := m.Keeping(pin.Time)
	m.Readings = append(m.Readings, model.Reading{Node: m.Graph.Var(), Of: vars[j].Node, From: time, To: time, Place: model.Field("Pins", -1)})
	return m.Readings[len(m.Readings)-1].Node, nil
}
