package expr

import "slices"

// Copy returns a new graph with every node of this one, and the ID that each has there. The knobs take
// the given values, and those that are not marked to be kept become constants. Go code gets
// differences and a record of panics of its own.
func (g *Graph) Copy(values []float64, keep []bool) (*Graph, []ID) {
	c, image := New(), make([]ID, len(g.nodes))
	c.vars, c.lookups = g.vars, g.lookups
	c.Grow(len(g.nodes))
	if slices.Contains(keep, true) {
		c.knobs, c.settled = slices.Clone(values), make([]bool, len(values))
	}
	for _, f := range g.funcs {
		c.funcs = append(c.funcs, f.fresh())
	}
	for id, n := range g.nodes {
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = image[a]
		}
		switch {
		case n.Op == Knob && (int(n.A) >= len(keep) || !keep[n.A]):
			image[id] = c.Const(values[n.A])
		case n.Op.Arity() == 0:
			image[id] = c.intern(n)
		default:
			image[id] = c.build(n.Op, operands)
		}
	}
	return c, image
}

func (f *Func) fresh() *Func {
	if f.isExact() {
		return f
	}
	return &Func{
		Name: f.Name, In: f.In, Out: f.Out, Eval: f.Eval, Each: f.Each, Jacobian: f.Jacobian, Skip: f.Skip,
		Lower: slices.Clone(f.Lower), Upper: slices.Clone(f.Upper), Scale: slices.Clone(f.Scale),
	}
}

// Calls returns the arguments of each piece of Go code under the roots. Of several calls of one, the first counts.
func (g *Graph) Calls(roots ...ID) map[*Func][]ID {
	if len(g.funcs) == 0 {
		return nil
	}
	calls := map[*Func][]ID{}
	for _, id := range g.Reach(roots...) {
		if n := g.nodes[id]; g.IsCode(id) && calls[g.funcs[n.B]] == nil {
			calls[g.funcs[n.B]] = g.Args(n.A)
		}
	}
	return calls
}

// Replace returns a node with each from[i] replaced by to[i].
func (g *Graph) Replace(id ID, from, to []ID) ID { return g.Template(id).With(from, to)[0] }

// Depends reports whether one of the roots reads one of the variables.
func (g *Graph) Depends(vars []ID, roots ...ID) bool {
	return slices.Contains(g.Reads(vars, roots...), true)
}

// Rewrite returns the roots with each node replaced by what change makes of it, operands first.
// Change gets the node as it was, and as it is on the new operands.
func (g *Graph) Rewrite(roots []ID, change func(old, rebuilt ID) ID) []ID {
	if len(roots) == 0 {
		return nil
	}
	image := make([]ID, slices.Max(roots)+1)
	for _, id := range g.Reach(roots...) {
		n := g.nodes[id]
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = image[a]
		}
		image[id] = change(id, g.Rebuild(id, operands))
	}
	out := make([]ID, len(roots))
	for i, root := range roots {
		out[i] = image[root]
	}
	return out
}

// Substitute returns a formula with some nodes replaced by their images, to which it adds those of the nodes
// on its way. Unlike a template, it takes no longer in a large graph.
func (g *Graph) Substitute(id ID, images map[ID]ID) ID {
	image, known := images[id]
	if n := g.nodes[id]; !known && n.Op.Arity() == 0 {
		return id
	} else if !known {
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = g.Substitute(a, images)
		}
		image = g.Rebuild(id, operands)
		images[id] = image
	}
	return image
}
