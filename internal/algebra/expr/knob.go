package expr

import "slices"

// Knob returns a constant that can be changed later, through [Graph.Knobs], for the
// graph and for all that is cloned or compiled from it afterwards.
func (g *Graph) Knob(v float64) ID {
	g.knobs, g.settled = append(g.knobs, v), append(g.settled, false)
	return g.intern(Node{Op: Knob, A: ID(len(g.knobs) - 1)})
}

// Knobs holds their values, in the order in which they were made.
func (g *Graph) Knobs() []float64 { return g.knobs }

// Settled marks the knobs on whose values the graph's form has come to depend.
func (g *Graph) Settled() []bool { return g.settled }

// Settle marks the knobs under the roots as settled.
func (g *Graph) Settle(roots ...ID) {
	for _, id := range g.Reach(roots...) {
		if n := g.nodes[id]; n.Op == Knob {
			g.settled[n.A] = true
		}
	}
}

// Fold returns a node with its knobs replaced by their values, and settles them.
func (g *Graph) Fold(id ID) ID {
	if len(g.knobs) == 0 {
		return id
	}
	var from, to []ID
	for _, knob := range g.Reach(id) {
		if n := g.nodes[knob]; n.Op == Knob {
			from, to = append(from, knob), append(to, g.Const(g.knobs[n.A]))
		}
	}
	g.Settle(from...)
	return g.Template(id).With(from, to)[0]
}

// Fixed reports whether a node reads no variable.
func (g *Graph) Fixed(id ID) bool {
	return !slices.ContainsFunc(g.Reach(id), func(id ID) bool { return g.nodes[id].Op == Var })
}

// Current is the value of a node while the knobs keep theirs, which it does not settle. It is NaN if the node reads a variable.
func (g *Graph) Current(id ID) float64 {
	if v, constant := g.Value(id); constant {
		return v
	} else if n := g.nodes[id]; n.Op == Knob {
		return g.knobs[n.A]
	}
	part, ids := g.Extract(id)
	program := part.Program(nil, ids)
	program.Run()
	return program.Out(0)
}
