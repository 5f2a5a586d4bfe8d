package model

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file lists the formulas of a model and their inputs, and says what a formula reads.

// Chosen reports whether a time reads a parameter.
func (m *Model) Chosen(times ...expr.ID) bool {
	return len(m.Parameters) > 0 && m.Graph.Depends(m.ParameterNodes(), times...)
}

// Inputs are the variables of the running formulas: the time, the states, the parameters,
// the controls, the phase, and the end of each phase.
func (m *Model) Inputs() []expr.ID {
	return slices.Concat([]expr.ID{m.Time}, m.Unknowns(), []expr.ID{m.Phase}, m.Ends())
}

// Unknowns are the nodes of the states, the parameters and the controls.
func (m *Model) Unknowns() []expr.ID {
	ids := make([]expr.ID, 0, len(m.States)+len(m.Parameters)+len(m.Controls))
	for i := range m.States {
		ids = append(ids, m.States[i].Node)
	}
	for i := range m.Parameters {
		ids = append(ids, m.Parameters[i].Node)
	}
	for i := range m.Controls {
		ids = append(ids, m.Controls[i].Node)
	}
	return ids
}

// ParameterNodes are those of the parameters.
func (m *Model) ParameterNodes() []expr.ID { return m.Unknowns()[len(m.States):][:len(m.Parameters)] }

// ControlNodes are the nodes of the controls.
func (m *Model) ControlNodes() []expr.ID { return m.Unknowns()[len(m.States)+len(m.Parameters):] }

// PointInputs are the variables of the point formulas: the readings, the parameters, and the end of each phase.
func (m *Model) PointInputs() []expr.ID {
	ids := make([]expr.ID, 0, len(m.Readings)+len(m.Parameters)+len(m.Phases))
	for _, r := range m.Readings {
		ids = append(ids, r.Node)
	}
	for _, q := range m.Parameters {
		ids = append(ids, q.Node)
	}
	return append(ids, m.Ends()...)
}

// Running lists the formulas that are read along the whole horizon.
func (m *Model) Running() []expr.ID {
	roots := slices.Concat(m.Rates, Functions(m.Path), Functions(m.Integral), []expr.ID{m.Lagrange})
	for _, r := range m.Readings {
		if r.Kind == Integral || r.Kind == Peak {
			roots = append(roots, r.Of)
		}
	}
	return roots
}

// Points lists the point formulas.
func (m *Model) Points() []expr.ID {
	return slices.Concat([]expr.ID{m.Mayer}, Functions(m.Point), m.Opaque, m.Jumping, m.Pins, m.Calling, m.Watched)
}

// TimeJumps returns the jumps under the roots that read the time and no unknown, operands first.
func (m *Model) TimeJumps(roots ...expr.ID) []expr.ID {
	g := m.Graph
	jumps := slices.DeleteFunc(g.Rough([]expr.ID{m.Time}, roots...), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	if len(jumps) == 0 {
		return nil
	}
	varies := g.Varying(m.Untimely(), jumps...)
	return slices.DeleteFunc(jumps, func(id expr.ID) bool { return varies[id] })
}

// Flows reports whether a running formula reads the time other than through jumps.
func (m *Model) Flows(id expr.ID) bool {
	return m.Graph.Jacobian([]expr.ID{id}, []expr.ID{m.Time})[0][0] != expr.Zero
}

// Held reports whether the steps of the scheme see one value of a running formula on each interval.
func (m *Model) Held(id expr.ID) bool { return m.Scheme.Discrete || !m.Moves(id) }

// Moves reports whether a running formula can differ between the two ends of an interval.
func (m *Model) Moves(id expr.ID) bool {
	moving := Nodes(m.States)
	for _, u := range m.Controls {
		if m.Scheme.LinearControls && u.Values == nil {
			moving = append(moving, u.Node)
		}
	}
	return m.Graph.Depends(moving, id) || m.Flows(id)
}

// Untimely lists the unknowns that a jump in time cannot read. A grid can follow a free final time, but not the ends of several phases.
func (m *Model) Untimely() []expr.ID {
	ids := append(m.Unknowns(), m.UncertainNodes()...)
	if m.Phased {
		return append(ids, m.FreeEnds()...)
	}
	return ids
}

// Jumps returns those under some running formulas that read an unknown, and are no jumps in time, operands first.
func (m *Model) Jumps(roots ...expr.ID) []expr.ID {
	g := m.Graph
	jumps := slices.DeleteFunc(g.Rough(append(m.Unknowns(), m.FreeEnds()...), roots...), func(id expr.ID) bool { return !g.Node(id).Op.Jumps() })
	if len(jumps) == 0 {
		return nil
	}
	inTime := m.TimeJumps(roots...)
	return slices.DeleteFunc(jumps, func(id expr.ID) bool { return slices.Contains(inTime, id) })
}

// Choices returns the jumps under some running formulas that become a choice on each interval, operands first.
func (m *Model) Choices(roots ...expr.ID) []expr.ID {
	return slices.DeleteFunc(m.Jumps(roots...), func(id expr.ID) bool { return slices.Contains(m.Continuous, id) || slices.Contains(m.Literal, id) })
}

// DiscreteControls are the nodes of the controls that have values.
func (m *Model) DiscreteControls() (ids []expr.ID) {
	for _, u := range m.Controls {
		if u.Values != nil {
			ids = append(ids, u.Node)
		}
	}
	return ids
}

// Chooses reports whether the model declares a discrete control or parameter.
func (m *Model) Chooses() bool {
	return m.DiscreteControls() != nil || slices.ContainsFunc(m.Parameters, func(q Parameter) bool { return len(q.Values) > 1 })
}

// KeepsGrid reports whether a formula or a longest stay counts on the intervals as they are, so that no switch may leave its node.
func (m *Model) KeepsGrid() bool {
	return m.Scheme.Discrete || slices.ContainsFunc(m.Controls, func(u Control) bool { return u.Previous || u.Longest != nil })
}

// Leads reports whether a path constraint belongs to the intervals, and so does not hold at the last node.
func (m *Model) Leads(id expr.ID) bool {
	if m.Scheme.LinearControls {
		return m.Graph.Depends(m.DiscreteControls(), id)
	}
	return m.Graph.Depends(m.ControlNodes(), id)
}

// OfIntervals reports whether the peak of a running formula counts both ends of each interval, and not just the nodes.
func (m *Model) OfIntervals(id expr.ID) bool {
	return m.Leads(id) || m.TimeJumps(id) != nil || m.Graph.Depends([]expr.ID{m.Phase}, id)
}

// EndsPhase reports whether a value that is read where a phase ends has the controls of that phase. A control alone is that of the next.
func (m *Model) EndsPhase(r Reading) bool { return !slices.Contains(m.ControlNodes(), r.Of) }

// AtStart is the value of a running formula at the start, or NaN unless the initial values and the fixed parameters settle it.
func (m *Model) AtStart(id expr.ID) float64 {
	inputs, values := slices.Concat([]expr.ID{m.Time}, Nodes(m.States), []expr.ID{m.Phase}), []float64{0}
	for _, q := range m.Parameters {
		if q.Lower == q.Upper {
			inputs, values = append(inputs, q.Node), append(values, q.Lower)
		}
	}
	program := m.Graph.Program(inputs, []expr.ID{id})
	copy(program.In()[1+len(m.States):], values)
	program.In()[0] = m.Start + Hair*(m.Last().End-m.Start)*float64(min(1, len(m.TimeJumps(id))))
	for i, x := range m.States {
		program.In()[1+i] = x.Initial
	}
	program.Run()
	return program.Out(0)
}
