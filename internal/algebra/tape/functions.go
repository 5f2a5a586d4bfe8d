package tape

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// This file emits the operations that read their operands as they are.

var opcodes = [expr.If + 1]kernel.Opcode{
	expr.Div: kernel.Div, expr.Sqrt: kernel.Sqrt, expr.Exp: kernel.Exp, expr.Log: kernel.Log,
	expr.Abs: kernel.Abs, expr.Min: kernel.Min, expr.Max: kernel.Max, expr.Less: kernel.Less, expr.LessEq: kernel.LessEq, expr.If: kernel.Select,
}

func (c *compiler) emitOther(id expr.ID) {
	n, t := c.g.Node(id), c.tape
	in, operands := kernel.Instruction{Op: opcodes[n.Op]}, n.Operands()
	if in.Op == 0 {
		in.Op = kernel.Foreign + kernel.Opcode(n.Op)
	}
	var registers [3]int32
	for i, a := range operands[:n.Op.Arity()] {
		registers[i] = c.read(a)
	}
	for _, a := range operands[:n.Op.Arity()] {
		c.release(a)
	}
	if in.Dst, in.A, in.B, in.C = c.allocate(), registers[0], registers[1], registers[2]; n.Op.LooksUp() {
		in.C, t.lookups = int32(len(t.lookups)), append(t.lookups, c.g.Lookup(n))
	}
	c.nodes[id].register = in.Dst
	c.append(in)
}

// hasLogarithm reports whether a power may be computed as exp(b log a). That loses a few
// bits, and needs a base that is positive, or an exponent that is not whole.
func (c *compiler) hasLogarithm(n expr.Node) bool {
	base, fixedBase := c.g.Value(n.A)
	exponent, fixedExponent := c.g.Value(n.B)
	return c.g.Loose && (fixedBase && base > 0 && base != 1 || fixedExponent && exponent != math.Trunc(exponent))
}

func (c *compiler) emitPower(id expr.ID) {
	n := c.g.Node(id)
	base, exponent, dst := c.read(n.A), c.read(n.B), c.allocate()
	c.append(kernel.Instruction{Op: kernel.Log, Dst: dst, A: base})
	c.append(kernel.Instruction{Op: kernel.Mul, K: 1, Dst: dst, A: dst, B: exponent})
	c.append(kernel.Instruction{Op: kernel.Exp, Dst: dst, A: dst})
	c.release(n.A)
	c.release(n.B)
	c.nodes[id].register = dst
}

func (c *compiler) emitSinCos(id expr.ID) {
	n := c.g.Node(id)
	angle := c.read(n.A)
	c.release(n.A)
	own, other := c.allocate(), c.allocate()
	c.nodes[id].register = own
	if partner := c.nodes[id].partner; partner != 0 {
		c.nodes[partner].register = other
	} else {
		c.free = append(c.free, other)
	}
	if n.Op == expr.Cos {
		own, other = other, own
	}
	c.append(kernel.Instruction{Op: kernel.SinCos, Dst: own, A: angle, C: other})
}

func (c *compiler) emitCall(s *expr.Site) {
	entry := call{site: s}
	for _, a := range s.Args {
		entry.args = append(entry.args, c.read(a))
	}
	for _, r := range s.Results {
		c.nodes[r].register = c.allocate()
		entry.results = append(entry.results, c.nodes[r].register)
	}
	for _, a := range s.Args {
		c.release(a)
	}
	t := c.tape
	c.append(kernel.Instruction{Op: kernel.Foreign + kernel.Opcode(expr.Call), A: int32(len(t.calls))})
	t.calls = append(t.calls, entry)
}
