package tape

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

const none = -1

// node is what the compiler knows of one node of the graph.
type node struct {
	uses     int32 // reads that are still to be emitted
	register int32
	input    int32 // index into the inputs, or none
	output   int32 // first index into the outputs, or none
	// partner is the cosine of a sine's argument and the reverse, or the
	// product that is fused into a sum.
	partner expr.ID
	fused   bool
}

type compiler struct {
	g               *expr.Graph
	tape            *Tape
	inputs, outputs []Port
	nextOutput      []int32 // chains the outputs of one node
	nodes           []node
	sites           map[expr.ID]*expr.Site
	free            []int32
	registers       int32
	constants       []expr.ID
	// held is the result of the last instruction if the next may chain to it, or none.
	held expr.ID
}

// Compile returns the tape that computes the outputs from the inputs. A
// variable that is not an input is NaN.
func Compile(g *expr.Graph, inputs, outputs []Port) *Tape {
	t, _ := compile(g, inputs, outputs, nil, 0)
	return t
}

// compile also leaves some nodes in registers, which it returns by node, and adds spare registers.
func compile(g *expr.Graph, inputs, outputs []Port, kept []expr.ID, spare int) (*Tape, []node) {
	roots := make([]expr.ID, len(outputs), len(outputs)+len(kept)+1)
	for i, p := range outputs {
		roots[i] = p.Node
	}
	order := g.Reach(append(append(roots, kept...), expr.Zero)...)
	c := &compiler{
		g: g, inputs: inputs, outputs: outputs, sites: g.Sites(order), held: none,
		tape: &Tape{code: make([]kernel.Instruction, 0, len(order)+len(outputs))},
	}
	c.count(order)
	for _, id := range kept {
		c.nodes[id].uses++
	}
	c.pair(order)
	for _, id := range order {
		c.emit(id)
	}
	for _, id := range kept {
		c.read(id)
	}
	c.tape.registers = make([]kernel.Register, int(c.registers)+spare)
	for _, id := range c.constants {
		v, ok := g.Value(id)
		if n := g.Node(id); n.Op == expr.Knob {
			c.tape.knobs = append(c.tape.knobs, knob{&g.Knobs()[n.A], c.nodes[id].register})
		}
		if !ok {
			v = math.NaN()
		}
		r := &c.tape.registers[c.nodes[id].register]
		for i := range r {
			r[i] = v
		}
	}
	return c.tape, c.nodes
}

// count finds how often each node is read, and gives constants their registers.
func (c *compiler) count(order []expr.ID) {
	c.nodes = make([]node, order[len(order)-1]+1)
	for _, id := range order {
		c.nodes[id] = node{register: none, input: none, output: none, partner: none}
	}
	for i, p := range c.inputs {
		if int(p.Node) < len(c.nodes) {
			c.nodes[p.Node].input = int32(i)
		}
	}
	c.nextOutput = make([]int32, len(c.outputs))
	for i, p := range c.outputs {
		n := &c.nodes[p.Node]
		c.nextOutput[i], n.output = n.output, int32(i)
		n.uses++
	}
	for _, id := range order {
		switch n := c.g.Node(id); {
		case n.Op == expr.Const || n.Op == expr.Knob || n.Op == expr.Var && c.nodes[id].input == none:
			c.nodes[id].register = c.allocate()
			c.nodes[id].uses += math.MaxInt32 / 2 // never freed
			c.constants = append(c.constants, id)
		case n.Op == expr.Arg:
		case n.Op == expr.Call:
			if s := c.sites[id]; s.Results[0] == id {
				for _, a := range s.Args {
					c.nodes[a].uses++
				}
			}
		default:
			operands := n.Operands()
			for _, a := range operands[:n.Op.Arity()] {
				c.nodes[a].uses++
			}
		}
	}
}

// pair fuses products into the sums that alone read them, and matches sines
// with cosines.
func (c *compiler) pair(order []expr.ID) {
	angles := map[expr.ID]expr.ID{}
	for _, id := range order {
		switch n := c.g.Node(id); n.Op {
		case expr.Add, expr.Sub:
			for _, a := range [2]expr.ID{n.B, n.A} {
				if c.g.Node(a).Op == expr.Mul && c.nodes[a].uses == 1 {
					c.nodes[a].fused, c.nodes[id].partner = true, a
					break
				}
			}
		case expr.Sin, expr.Cos:
			if first, ok := angles[n.A]; ok {
				c.nodes[first].partner = id
				c.nodes[n.A].uses--
			}
			angles[n.A] = id
		}
	}
}

func (c *compiler) emit(id expr.ID) {
	n, info := c.g.Node(id), &c.nodes[id]
	switch {
	case info.register != none || info.fused || n.Op == expr.Arg:
	case n.Op == expr.Var: // loaded when first read
	case n.Op == expr.Call:
		c.emitCall(c.sites[id])
	case n.Op.LooksUp():
		c.emitLookup(id)
	case n.Op == expr.Sin || n.Op == expr.Cos:
		c.emitSinCos(id)
	case n.Op == expr.Pow && c.hasLogarithm(n):
		c.emitPower(id)
	default:
		op, operands := c.instruction(id)
		if (op == kernel.Mul || op == kernel.Add) && operands[1] == c.held {
			operands[0], operands[1] = operands[1], operands[0]
		}
		in := kernel.Instruction{Op: op}
		fields := [3]*int32{&in.A, &in.B, &in.C}
		for i, a := range operands {
			*fields[i] = c.read(a)
		}
		c.chain(&in, operands)
		for _, a := range operands {
			c.release(a)
		}
		in.Dst = c.allocate()
		info.register = in.Dst
		if c.append(in); op <= kernel.NegMulAdd {
			c.held = id
		}
	}
	for i := info.output; i != none; i = c.nextOutput[i] {
		c.transfer(kernel.Instruction{Op: kernel.Store, A: c.read(id)}, c.outputs[i])
		c.release(id)
	}
}

// chain lets an instruction take over the result of the one before it.
func (c *compiler) chain(in *kernel.Instruction, operands [3]expr.ID) {
	taken := operands[2]
	if in.Op >= kernel.Mul && in.Op <= kernel.Sub {
		taken = operands[0]
	}
	if in.Op <= kernel.NegMulAdd && taken == c.held {
		in.Chained, c.tape.code[len(c.tape.code)-1].Fleeting = true, c.nodes[taken].uses == 1
	}
}

func (c *compiler) append(in kernel.Instruction) {
	c.tape.code, c.held = append(c.tape.code, in), none
}

// instruction chooses the opcode of a node. Unused operands are Zero.
func (c *compiler) instruction(id expr.ID) (kernel.Opcode, [3]expr.ID) {
	n := c.g.Node(id)
	if product := c.nodes[id].partner; product != none {
		p := c.g.Node(product)
		operands := [3]expr.ID{p.A, p.B, n.A + n.B - product}
		switch {
		case n.Op == expr.Add:
			return kernel.MulAdd, operands
		case product == n.A:
			return kernel.MulSub, operands
		}
		return kernel.NegMulAdd, operands
	}
	if n.Op == expr.Neg {
		return kernel.Sub, [3]expr.ID{expr.Zero, n.A}
	} else if op := opcodes[n.Op]; op != 0 {
		return op, n.Operands()
	}
	return kernel.Foreign + kernel.Opcode(n.Op), n.Operands()
}

var opcodes = [expr.If + 1]kernel.Opcode{
	expr.Add: kernel.Add, expr.Sub: kernel.Sub, expr.Mul: kernel.Mul, expr.Div: kernel.Div, expr.Sqrt: kernel.Sqrt, expr.Exp: kernel.Exp, expr.Log: kernel.Log,
	expr.Abs: kernel.Abs, expr.Min: kernel.Min, expr.Max: kernel.Max, expr.Less: kernel.Less, expr.LessEq: kernel.LessEq, expr.If: kernel.Select,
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
	c.append(kernel.Instruction{Op: kernel.Mul, Dst: dst, A: dst, B: exponent})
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
	if partner := c.nodes[id].partner; partner != none {
		c.nodes[partner].register = other
	} else {
		c.free = append(c.free, other)
	}
	if n.Op == expr.Cos {
		own, other = other, own
	}
	c.append(kernel.Instruction{Op: kernel.SinCos, Dst: own, A: angle, C: other})
}

func (c *compiler) emitLookup(id expr.ID) {
	n, t := c.g.Node(id), c.tape
	in := kernel.Instruction{Op: kernel.Foreign + kernel.Opcode(n.Op), A: c.read(n.A), B: c.read(n.B), C: int32(len(t.lookups))}
	c.release(n.A)
	c.release(n.B)
	in.Dst = c.allocate()
	c.nodes[id].register, t.lookups = in.Dst, append(t.lookups, c.g.Lookup(n))
	c.append(in)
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

// read returns the register of a node, loading an input that has none yet.
func (c *compiler) read(id expr.ID) int32 {
	n := &c.nodes[id]
	if n.register == none {
		n.register = c.allocate()
		c.transfer(kernel.Instruction{Op: kernel.Load, Dst: n.register}, c.inputs[n.input])
	}
	return n.register
}

func (c *compiler) transfer(in kernel.Instruction, p Port) {
	t := c.tape
	in.B, in.C = int32(p.Array), int32(p.Offset)
	c.append(in)
	t.reaches(p.Array, p.Offset)
}

func (t *Tape) reaches(array, offset int) {
	for len(t.reach) <= array {
		t.reach = append(t.reach, none)
	}
	t.reach[array] = max(t.reach[array], offset)
}

func (c *compiler) release(id expr.ID) {
	n := &c.nodes[id]
	if n.uses--; n.uses == 0 {
		c.free = append(c.free, n.register)
	}
}

// allocate prefers the register freed last, which is still in the cache.
func (c *compiler) allocate() int32 {
	if last := len(c.free) - 1; last >= 0 {
		r := c.free[last]
		c.free = c.free[:last]
		return r
	}
	c.registers++
	return c.registers - 1
}
