package expr

import (
	"fmt"
	"slices"
)

// Merger makes one expression of several, which hold in different cases. Those that differ
// only in their constants become one formula, so that many cases cost no more than a few.
type Merger struct {
	Graph *Graph
	// Choose returns what is values[i] in case i.
	Choose func(values []float64) ID

	shapes map[ID]int32
	known  map[Node]int32
	merged map[string]ID
}

// Shape numbers the expressions, alike for those that differ only in their constants.
func (m *Merger) Shape(root ID) int32 {
	if m.shapes == nil {
		m.shapes, m.known, m.merged = map[ID]int32{}, map[Node]int32{}, map[string]ID{}
	}
	if shape, done := m.shapes[root]; done {
		return shape
	}
	for _, id := range m.Graph.Reach(root) {
		if _, done := m.shapes[id]; done {
			continue
		}
		n := m.Graph.nodes[id]
		key, operands := n, m.operands(id)
		if n.Op == Const {
			key = Node{}
		}
		for i, place := range []*ID{&key.A, &key.B, &key.C}[:loose(n.Op)] {
			*place = ID(m.shapes[operands[i]])
		}
		if _, seen := m.known[key]; !seen {
			m.known[key] = int32(len(m.known))
		}
		m.shapes[id] = m.known[key]
	}
	return m.shapes[root]
}

// loose is the number of operands whose constants may differ within a shape. An exponent
// decides where a power has a value, so it may not.
func loose(op Op) int {
	switch op {
	case Call, Arg:
		return 0
	case Pow:
		return 1
	}
	return op.Arity()
}

// operands puts those of a sum or a product in the order of their shapes.
func (m *Merger) operands(id ID) [3]ID {
	n := m.Graph.nodes[id]
	if (n.Op == Add || n.Op == Mul) && m.shapes[n.A] > m.shapes[n.B] {
		n.A, n.B = n.B, n.A
	}
	return n.Operands()
}

// Merge returns what is ids[i] in case i.
func (m *Merger) Merge(ids []ID) ID {
	if slices.Min(ids) == slices.Max(ids) {
		return ids[0]
	}
	var shapes []int32
	merged := Zero
	for _, id := range ids {
		shape := m.Shape(id)
		if slices.Contains(shapes, shape) {
			continue
		}
		alike, holds := slices.Clone(ids), make([]bool, len(ids))
		for i, other := range ids {
			if holds[i] = m.Shape(other) == shape; !holds[i] {
				alike[i] = id
			}
		}
		if shapes = append(shapes, shape); len(shapes) == 1 {
			merged = m.alike(alike)
		} else {
			merged = m.Graph.If(m.In(holds), m.alike(alike), merged)
		}
	}
	return merged
}

// In returns the condition that holds in the marked cases.
func (m *Merger) In(cases []bool) ID {
	values := make([]float64, len(cases))
	for _, i := range Marked(cases) {
		values[i] = 1
	}
	return m.Choose(values)
}

// alike merges expressions of one shape.
func (m *Merger) alike(ids []ID) ID {
	if slices.Min(ids) == slices.Max(ids) {
		return ids[0]
	}
	g, key := m.Graph, fmt.Sprint(ids)
	if id, done := m.merged[key]; done {
		return id
	}
	if op := g.nodes[ids[0]].Op; op == Const {
		values := make([]float64, len(ids))
		for i, id := range ids {
			values[i], _ = g.Value(id)
		}
		m.merged[key] = m.Choose(values)
	} else {
		operands := m.operands(ids[0])
		for j := range loose(op) {
			parts := make([]ID, len(ids))
			for i, id := range ids {
				parts[i] = m.operands(id)[j]
			}
			operands[j] = m.alike(parts)
		}
		m.merged[key] = g.Rebuild(ids[0], operands)
	}
	return m.merged[key]
}
