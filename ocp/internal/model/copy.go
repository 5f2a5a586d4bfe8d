package model

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file makes new models of old ones.

// Clone returns a model that a pass may edit. It shares the graph, and the lists within its entries.
func (m *Model) Clone() *Model {
	c := *m
	c.Declarations = m.clone()
	c.Path, c.Integral, c.Point = slices.Clone(m.Path), slices.Clone(m.Integral), slices.Clone(m.Point)
	c.Readings, c.Lookups, c.Warnings = slices.Clone(m.Readings), slices.Clone(m.Lookups), slices.Clip(m.Warnings)
	for _, ids := range c.lists() {
		*ids = slices.Clone(*ids)
	}
	return &c
}

func (d Declarations) clone() Declarations {
	d.Phases, d.Constants, d.Algebraic = slices.Clone(d.Phases), slices.Clone(d.Constants), slices.Clone(d.Algebraic)
	d.States, d.Controls, d.Parameters = slices.Clone(d.States), slices.Clone(d.Controls), slices.Clone(d.Parameters)
	d.Uncertain = slices.Clone(d.Uncertain)
	return d
}

func (m *Model) lists() [10]*[]expr.ID {
	return [...]*[]expr.ID{&m.Rates, &m.Resets, &m.Opaque, &m.Jumping, &m.Pins, &m.Calling, &m.Watched, &m.Continuous, &m.Literal, &m.Departing}
}

// formulas points to each formula of the model, other than the times of the readings.
func (m *Model) formulas() []*expr.ID {
	all := []*expr.ID{&m.Lagrange, &m.Mayer}
	for _, ids := range m.lists() {
		for i := range *ids {
			all = append(all, &(*ids)[i])
		}
	}
	for _, rows := range [...][]Constraint{m.Path, m.Integral, m.Point} {
		for i := range rows {
			all = append(all, &rows[i].Node)
		}
	}
	for i := range m.Readings {
		all = append(all, &m.Readings[i].Of)
	}
	for i := range m.Lookups {
		all = append(all, &m.Lookups[i].Argument)
	}
	for i := range m.Algebraic {
		all = append(all, &m.Algebraic[i].Residual, &m.Algebraic[i].Root)
	}
	return all
}

// Formulas lists them all, other than the times of the readings.
func (m *Model) Formulas() []expr.ID { return values(m.formulas()) }

func values(places []*expr.ID) []expr.ID {
	ids := make([]expr.ID, len(places))
	for i, place := range places {
		ids[i] = *place
	}
	return ids
}

// Mapped returns the model with all its formulas changed at once.
func (m *Model) Mapped(change func(roots []expr.ID) []expr.ID) *Model {
	c := m.Clone()
	places := c.formulas()
	for i, id := range change(values(places)) {
		*places[i] = id
	}
	return c
}

// Replaced returns the model with each from[i] replaced by to[i] in all its formulas.
func (m *Model) Replaced(from, to []expr.ID) *Model {
	return m.Mapped(func(roots []expr.ID) []expr.ID { return m.Graph.Template(roots...).With(from, to) })
}

// WithRunning returns the model with each of its [Model.Running] formulas changed.
func (m *Model) WithRunning(change func(root expr.ID) expr.ID) *Model {
	c := m.Clone()
	for i, rate := range c.Rates {
		c.Rates[i] = change(rate)
	}
	for _, rows := range [...][]Constraint{c.Path, c.Integral} {
		for i := range rows {
			rows[i].Node = change(rows[i].Node)
		}
	}
	for i, r := range c.Readings {
		if r.Kind == Integral || r.Kind == Peak {
			c.Readings[i].Of = change(r.Of)
		}
	}
	c.Lagrange = change(c.Lagrange)
	return c
}

// Bind returns the model in a graph of its own, with the values that its Constants have now. Those
// marked to be kept stay symbols: knobs of the graph, with the same numbers. Keep may be nil.
func (m *Model) Bind(keep []bool) *Model {
	knobs := slices.Clone(m.Graph.Knobs())
	for i := range min(len(knobs), len(m.Constants)) {
		knobs[i] = m.Constants[i].Value
	}
	c := m.Clone()
	var image []expr.ID
	c.Graph, image = m.Graph.Copy(knobs, keep)
	places := append(c.formulas(), &c.Time, &c.Phase)
	c.Called = slices.Clone(c.Called)
	for i := range c.Called {
		places = append(places, &c.Called[i])
	}
	for i := range c.Readings {
		places = append(places, &c.Readings[i].Node, &c.Readings[i].From, &c.Readings[i].To)
	}
	for _, place := range append(places, c.symbols()...) {
		*place = image[*place]
	}
	return c
}

// symbols points to the node of each variable, and of each end.
func (d *Declarations) symbols() (places []*expr.ID) {
	for i := range d.States {
		places = append(places, &d.States[i].Node)
	}
	for i := range d.Controls {
		places = append(places, &d.Controls[i].Node)
	}
	for i := range d.Parameters {
		places = append(places, &d.Parameters[i].Node)
	}
	for i := range d.Algebraic {
		places = append(places, &d.Algebraic[i].Node)
	}
	for i := range d.Phases {
		places = append(places, &d.Phases[i].Node)
	}
	for i := range d.Uncertain {
		places = append(places, &d.Uncertain[i].Node)
	}
	return places
}
