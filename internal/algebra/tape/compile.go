package tape

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

const none = -1

// node is what the compiler knows of one node of the graph.
type node struct {
	term
	uses     int32 // reads that are still to be emitted
	register int32
	input    int32 // 1 + the index into the inputs, or 0
	output   int32 // 1 + the first index into the outputs, or 0
	// partner is the later of a sine and a cosine of one argument, and angled is one that reads this node. Either may be 0.
	partner, angled expr.ID
	// plain is set if an instruction that takes no factor reads the node.
	plain bool
}

// term is a value as a factor times what the register of a node holds. Sums, products and
// stores take the factors along, so that a multiple of a node needs no instruction of its own.
type term struct {
	factor float64
	base   expr.ID
}

type compiler struct {
	g               *expr.Graph
	tape            *Tape
	inputs, outputs []Port
	sites           map[expr.ID]*expr.Site
	registers       int32
	// held is the result of the last instruction if the next may chain to it, or none.
	held expr.ID

	code []kernel.Instruction

	// These keep their memory from one tape to the next.
	nextOutput []int32 // chains the outputs of one node
	nodes      []node
	free       []int32
	constants  []expr.ID
}

var compilers = sync.Pool{New: func() any { return new(compiler) }}

// Compile returns the tape that computes the outputs from the inputs. A
// variable that is not an input is NaN.
func Compile(g *expr.Graph, inputs, outputs []Port) *Tape {
	t, _ := compile(g, inputs, outputs, nil)
	return t
}

// compile also leaves some nodes in registers, and returns where.
func compile(g *expr.Graph, inputs, outputs []Port, kept []expr.ID) (*Tape, []kernel.Multiple) {
	c, t := compilers.Get().(*compiler), new(Tape)
	*c = compiler{
		g: g, tape: t, inputs: inputs, outputs: outputs, held: none,
		nextOutput: c.nextOutput[:0], nodes: c.nodes[:0], free: c.free[:0], constants: c.constants[:0],
	}
	c.code = make([]kernel.Instruction, 0, c.count(c.connect(kept))+len(outputs))
	c.nodes[expr.Zero].register = none
	c.read(expr.Zero) // it stands for the operands that an instruction lacks
	for id := range c.nodes {
		if c.nodes[id].uses > 0 {
			c.emit(expr.ID(id))
		}
	}
	places := make([]kernel.Multiple, len(kept))
	for i, id := range kept {
		v := c.nodes[id].term
		if value, ok := g.Value(id); ok {
			v = term{value, expr.One}
		}
		places[i] = kernel.Multiple{Factor: v.factor, Register: c.read(v.base)}
	}
	t.code, t.size, t.registers = c.code, int(c.registers), make([][]kernel.Register, 1)
	c.listConstants()
	c.g, c.tape, c.inputs, c.outputs, c.sites, c.code = nil, nil, nil, nil, nil, nil
	compilers.Put(c)
	return t, places
}

// connect marks the nodes of the ports, and those that are kept. It returns all that must be computed.
func (c *compiler) connect(kept []expr.ID) (roots []expr.ID) {
	roots = append(append(make([]expr.ID, 0, len(kept)+len(c.outputs)+1), kept...), expr.One)
	for _, p := range c.outputs {
		roots = append(roots, p.Node)
	}
	size := int(slices.Max(roots)) + 1
	c.nodes = slices.Grow(c.nodes, size)[:size]
	clear(c.nodes)
	for i, p := range c.inputs {
		if int(p.Node) < size {
			c.nodes[p.Node].input = int32(i + 1)
		}
	}
	for i, p := range c.outputs {
		n := &c.nodes[p.Node]
		c.nextOutput, n.output = append(c.nextOutput, n.output), int32(i+1)
		n.uses++
	}
	for _, id := range roots[:len(kept)+1] {
		c.nodes[id].uses += 2 // so that a product does not wait for its reader
	}
	return roots
}

// count finds how often each node is read, and how. It matches sines with cosines, and estimates the instructions.
func (c *compiler) count(roots []expr.ID) (instructions int) {
	plainly := func(operands ...expr.ID) {
		for _, a := range operands {
			c.nodes[a].uses++
			c.nodes[a].plain = true
		}
	}
	for id := expr.ID(len(c.nodes) - 1); id >= 0; id-- {
		info := &c.nodes[id]
		if info.uses == 0 {
			continue
		}
		info.term, info.register = term{1, id}, none
		n := c.g.Node(id)
		instructions++
		switch _, operand := c.multiple(n); {
		case operand != none && info.plain:
			c.nodes[operand].uses++
		case operand != none:
			c.nodes[operand].uses += info.uses
			instructions--
		case n.Op == expr.Add || n.Op == expr.Sub || n.Op == expr.Mul:
			c.nodes[n.A].uses++
			c.nodes[n.B].uses++
		case n.Op == expr.Call:
			if c.sites == nil {
				c.sites = c.g.Sites(c.g.Reach(roots...))
			}
			if s := c.sites[id]; s.Results[0] == id {
				plainly(s.Args...)
			}
		case n.Op == expr.Sin || n.Op == expr.Cos:
			if info.partner, c.nodes[n.A].angled = c.nodes[n.A].angled, id; info.partner == 0 {
				plainly(n.A)
			}
		default:
			operands := n.Operands()
			plainly(operands[:n.Op.Arity()]...)
		}
	}
	return instructions
}

// multiple returns the operand of which a node is taken as a multiple, or none. Any factor but -1 changes the rounding.
func (c *compiler) multiple(n expr.Node) (factor float64, operand expr.ID) {
	if n.Op == expr.Neg {
		return -1, n.A
	} else if n.Op == expr.Mul && c.g.Loose {
		if v, ok := c.g.Value(n.A); ok && moderate(v) {
			return v, n.B
		}
	}
	return 0, none
}

// moderate reports whether a few such factors together stay far from the ends of the range of numbers.
func moderate(factor float64) bool { return math.Abs(factor) > 1e-30 && math.Abs(factor) < 1e30 }

func (c *compiler) emit(id expr.ID) {
	n, info := c.g.Node(id), &c.nodes[id]
	switch factor, operand := c.multiple(n); {
	case info.register != none || n.Op.Arity() == 0: // loaded when first read
	case operand != none:
		if info.term = c.scaled(factor, operand); info.plain {
			c.emitScaled(id)
		}
	case n.Op == expr.Add:
		c.emitSum(id, c.nodes[n.A].term, c.nodes[n.B].term)
	case n.Op == expr.Sub:
		c.emitSum(id, c.nodes[n.A].term, c.scaled(-1, n.B))
	case n.Op == expr.Mul:
		if info.uses > 1 { // otherwise its reader emits it, or takes it in
			c.emitProduct(id, 1)
		}
	case n.Op == expr.Call:
		c.emitCall(c.sites[id])
	case n.Op == expr.Sin || n.Op == expr.Cos:
		c.emitSinCos(id)
	case n.Op == expr.Pow && c.hasLogarithm(n):
		c.emitPower(id)
	default:
		c.emitOther(id)
	}
	for i := info.output; i != 0; i = c.nextOutput[i-1] {
		c.transfer(kernel.Instruction{Op: kernel.Store, K: info.factor, A: c.read(info.base)}, c.outputs[i-1])
		c.release(info.base)
	}
}

func (c *compiler) append(in kernel.Instruction) {
	c.code, c.held = append(c.code, in), none
}

// read returns the register of a node. It first fills that of an input, a constant, or a product that has waited.
func (c *compiler) read(id expr.ID) int32 {
	n := &c.nodes[id]
	switch {
	case n.register != none:
	case n.input != 0:
		n.register = c.allocate()
		c.transfer(kernel.Instruction{Op: kernel.Load, Dst: n.register}, c.inputs[n.input-1])
	case c.g.Node(id).Op == expr.Mul:
		c.emitProduct(id, 1)
	default: // no other node has had its register, and none will
		n.register, n.uses = c.registers, math.MaxInt32/2
		c.registers, c.constants = c.registers+1, append(c.constants, id)
	}
	return n.register
}

func (c *compiler) listConstants() {
	c.tape.constants = make([]constant, 0, len(c.constants))
	for _, id := range c.constants {
		v, ok := c.g.Value(id)
		if n := c.g.Node(id); n.Op == expr.Knob {
			c.tape.knobs = append(c.tape.knobs, knob{&c.g.Knobs()[n.A], int32(n.A), c.nodes[id].register})
		}
		if !ok {
			v = math.NaN()
		}
		c.tape.constants = append(c.tape.constants, constant{v, c.nodes[id].register})
	}
}

func (c *compiler) transfer(in kernel.Instruction, p Port) {
	in.B, in.C = int32(p.Array), int32(p.Offset)
	c.append(in)
	c.tape.reaches(p.Array, p.Offset)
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
