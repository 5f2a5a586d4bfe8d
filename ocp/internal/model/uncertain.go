package model

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Uncertain is a constant that is drawn at random. The formulas read it as a variable, until [Model.Nominal] puts its value in.
// A point formula reads the first draw.
type Uncertain struct {
	Name    string
	Node    expr.ID
	Nominal float64
	// Every is how long a draw holds, or 0 if there is one for the whole run.
	Every float64
	// The law is discrete if it has Values, uniform if Min is below Max, and otherwise normal about Mean.
	Values, Weights []float64
	Min, Max        float64
	Mean, SD        float64
}

// Link feeds a state back to a control.
type Link struct{ Control, State int }

// UncertainNodes are those of the uncertain constants.
func (d *Declarations) UncertainNodes() []expr.ID {
	ids := make([]expr.ID, len(d.Uncertain))
	for i, u := range d.Uncertain {
		ids[i] = u.Node
	}
	return ids
}

// Redrawn are the nodes of those that vary with time.
func (d *Declarations) Redrawn() (ids []expr.ID) {
	for _, u := range d.Uncertain {
		if u.Every > 0 {
			ids = append(ids, u.Node)
		}
	}
	return ids
}

// HasDiscreteLaw reports whether some uncertain constant takes only a few values.
func (d *Declarations) HasDiscreteLaw() bool {
	return slices.ContainsFunc(d.Uncertain, func(u Uncertain) bool { return u.Values != nil })
}

// nominalValues are constants of the graph.
func (m *Model) nominalValues() []expr.ID {
	ids := make([]expr.ID, len(m.Uncertain))
	for i, u := range m.Uncertain {
		ids[i] = m.Graph.Const(u.Nominal)
	}
	return ids
}

// AsNominal returns a formula with the nominal values in it.
func (m *Model) AsNominal(id expr.ID) expr.ID {
	if m.Uncertain == nil {
		return id
	}
	return m.Graph.Replace(id, m.UncertainNodes(), m.nominalValues())
}

// InitialFormula returns the value that a row which is marked Initial gives to its state.
func (m *Model) InitialFormula(row Constraint) expr.ID {
	nodes := m.PointInputs()[:len(m.Readings)]
	return m.Graph.Neg(m.Graph.Replace(row.Node, nodes, make([]expr.ID, len(nodes))))
}

// Nominal returns the model in a world that is known: each uncertain constant has its nominal value.
func (m *Model) Nominal() *Model {
	if m.Uncertain == nil {
		return m
	}
	g, from, to := m.Graph, m.UncertainNodes(), m.nominalValues()
	for _, r := range m.Readings {
		if value := m.AsNominal(r.Of); r.Kind == At && value != r.Of && g.Fixed(value) {
			from, to = append(from, r.Node), append(to, value)
		}
	}
	c := m.Replaced(from, to)
	c.Point = slices.DeleteFunc(c.Point, func(row Constraint) bool {
		i := c.Started(row)
		if i >= 0 && g.Fixed(c.InitialFormula(row)) {
			c.States[i].Initial = g.Current(c.InitialFormula(row))
		}
		return i >= 0 && !math.IsNaN(c.States[i].Initial)
	})
	c.Uncertain = nil
	return c
}
