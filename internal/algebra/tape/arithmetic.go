package tape

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// This file emits sums and products, which are most of a tape.

func (c *compiler) scaled(factor float64, id expr.ID) term {
	t := c.nodes[id].term
	return term{factor * t.factor, t.base}
}

// waits reports whether a term is a product that has not been emitted.
func (c *compiler) waits(t term) bool {
	return c.nodes[t.base].register == none && c.g.Node(t.base).Op == expr.Mul
}

// emitProduct leaves a multiple of a product in its register.
func (c *compiler) emitProduct(id expr.ID, factor float64) {
	n := c.g.Node(id)
	a, b := c.nodes[n.A].term, c.nodes[n.B].term
	c.operate(id, kernel.Mul, factor*a.factor*b.factor, a.base, b.base, expr.Zero)
}

// emitSum adds one term to the other, and leaves the factor of that one to the sum.
func (c *compiler) emitSum(id expr.ID, to, t term) {
	if !c.waits(t) && (c.waits(to) || fitness(t) > fitness(to)) {
		to, t = t, to
	}
	if c.waits(to) {
		c.emitProduct(to.base, to.factor)
		to.factor = 1
	}
	if c.waits(t) {
		n := c.g.Node(t.base)
		a, b := c.nodes[n.A].term, c.nodes[n.B].term
		c.operate(id, kernel.MulAdd, t.factor*a.factor*b.factor/to.factor, a.base, b.base, to.base)
	} else {
		c.operate(id, kernel.AddScaled, t.factor/to.factor, t.base, expr.Zero, to.base)
	}
	info := &c.nodes[id]
	if info.factor = to.factor; to.factor != 1 && (info.plain || !moderate(to.factor)) {
		uses := info.uses
		info.uses = 1
		c.emitScaled(id)
		info.uses = uses
	}
}

// fitness says how well a term serves as the one that another is added to. A power of two rounds nothing.
func fitness(t term) int {
	const fraction = 1<<52 - 1
	switch {
	case t.factor == 1:
		return 2
	case math.Float64bits(t.factor)&fraction == 0:
		return 1
	}
	return 0
}

// emitScaled puts the value of a node itself in its register.
func (c *compiler) emitScaled(id expr.ID) {
	info := &c.nodes[id]
	c.operate(id, kernel.AddScaled, info.factor, info.base, expr.Zero, expr.Zero)
	info.term = term{1, id}
}

// operate emits an instruction, which takes over the result of the one before it if it can.
func (c *compiler) operate(id expr.ID, op kernel.Opcode, k float64, a, b, addend expr.ID) {
	in := kernel.Instruction{Op: op, K: k, C: c.read(addend), B: c.read(b), A: c.read(a)}
	if b == c.held {
		a, b, in.A, in.B = b, a, in.B, in.A
	}
	if addend == c.held {
		in.Held = kernel.HoldsC
	} else if a == c.held {
		in.Held = kernel.HoldsA
	}
	if in.Held != 0 {
		c.code[len(c.code)-1].Fleeting = c.nodes[c.held].uses == 1
	}
	c.release(a)
	c.release(b)
	c.release(addend)
	in.Dst = c.allocate()
	c.append(in)
	c.nodes[id].register, c.held = in.Dst, id
}
