// Package expr holds expressions as a graph in which equal sub-expressions are
// one node. It builds, differentiates, rewrites and evaluates them.
package expr

import (
	"math"
	"slices"
)

// ID names a node of a [Graph]. A node's operands have smaller IDs.
type ID int32

// Every graph starts with these constants.
const (
	Zero ID = iota
	One
)

// Node is an operation on earlier nodes.
type Node struct {
	Op      Op
	A, B, C ID
}

// Operands returns the operands; those past Op.Arity are meaningless.
func (n Node) Operands() [3]ID { return [3]ID{n.A, n.B, n.C} }

// Graph is a growing set of expressions. It is not safe for concurrent use.
type Graph struct {
	// Loose allows rewrites that change the rounding. Without it an expression
	// computes the same bits as its formula, which matters next to a jump.
	Loose bool

	nodes []Node
	index
	rough bool // whether some node jumps or has a kink
	vars  int
	funcs []*Func
	// Clones share these.
	lookups []Lookup
	knobs   []float64
	settled []bool
}

// New returns a graph that holds only Zero and One.
func New() *Graph {
	g := &Graph{}
	g.Const(0)
	g.Const(1)
	return g
}

// Clone returns an independent copy in which every ID keeps its meaning.
func (g *Graph) Clone() *Graph {
	c := *g
	c.table, c.funcs = slices.Clone(g.table), slices.Clone(g.funcs)
	c.reserve(len(g.nodes) + 16)
	return &c
}

// Extract returns a graph that holds only what the roots need, and their IDs in it.
// Work on a small part of a large graph is then as quick as the part is small.
func (g *Graph) Extract(roots ...ID) (*Graph, []ID) {
	part := &Graph{Loose: g.Loose, vars: g.vars, lookups: g.lookups, knobs: g.knobs, settled: g.settled, funcs: slices.Clone(g.funcs)}
	order := g.Reach(append([]ID{Zero, One}, roots...)...)
	part.reserve(len(order) + 16)
	image := func(id ID) ID {
		i, _ := slices.BinarySearch(order, id)
		return ID(i)
	}
	for _, id := range order {
		n := g.nodes[id]
		for _, operand := range []*ID{&n.A, &n.B, &n.C}[:n.Op.Arity()] {
			*operand = image(*operand)
		}
		part.intern(n)
	}
	ids := make([]ID, len(roots))
	for i, root := range roots {
		ids[i] = image(root)
	}
	return part, ids
}

// Import copies a node from a graph with the same functions. Each from[i] there becomes to[i].
func (g *Graph) Import(source *Graph, root ID, from, to []ID) ID {
	image := make(map[ID]ID, len(from))
	for i, id := range from {
		image[id] = to[i]
	}
	for _, id := range source.Reach(root) {
		if _, done := image[id]; done {
			continue
		}
		n := source.nodes[id]
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = image[a]
		}
		switch {
		case n.Op.Arity() == 0:
			image[id] = g.intern(n)
		case n.Op.LooksUp():
			image[id] = g.read(source.Lookup(n), operands[0], operands[1])
		default:
			image[id] = g.build(n.Op, operands)
		}
	}
	return image[root]
}

// Len is the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Node returns the node with the given ID.
func (g *Graph) Node(id ID) Node { return g.nodes[id] }

// Var returns a new variable.
func (g *Graph) Var() ID {
	g.vars++
	return g.intern(Node{Op: Var, A: ID(g.vars)})
}

// Vars returns n new variables.
func (g *Graph) Vars(n int) []ID {
	ids := make([]ID, n)
	for i := range ids {
		ids[i] = g.Var()
	}
	return ids
}

// Const returns the constant v.
func (g *Graph) Const(v float64) ID {
	if v == 0 {
		v = 0 // one node for both signs
	}
	bits := math.Float64bits(v)
	return g.intern(Node{Op: Const, A: ID(bits >> 32), B: ID(bits)})
}

// Value returns the value of a node, if it is a constant.
func (g *Graph) Value(id ID) (float64, bool) {
	n := &g.nodes[id]
	return math.Float64frombits(uint64(uint32(n.A))<<32 | uint64(uint32(n.B))), n.Op == Const
}

// Numbers lists all that the graph has been given, in constants, knobs and tables, even those that have been folded into others.
func (g *Graph) Numbers() [][]float64 {
	var constants []float64
	for id := range g.nodes {
		if v, ok := g.Value(ID(id)); ok {
			constants = append(constants, v)
		}
	}
	lists := [][]float64{constants, g.knobs}
	for _, l := range g.lookups {
		lists = append(lists, l.Table.data[0][0])
	}
	return lists
}

// Reach returns the nodes that the roots need, operands first.
func (g *Graph) Reach(roots ...ID) []ID {
	if len(roots) == 0 {
		return nil
	}
	if order := g.reachFew(roots); order != nil {
		return order
	}
	needed := make([]bool, slices.Max(roots)+1)
	for _, r := range roots {
		needed[r] = true
	}
	count := 0
	for id := len(needed) - 1; id >= 0; id-- {
		if !needed[id] {
			continue
		}
		count++
		switch n := &g.nodes[id]; n.Op.Arity() {
		case 3:
			needed[n.C] = true
			fallthrough
		case 2:
			needed[n.B] = true
			fallthrough
		case 1:
			needed[n.A] = true
		}
	}
	order := make([]ID, 0, count)
	for id, in := range needed {
		if in {
			order = append(order, ID(id))
		}
	}
	return order
}

// reachFew is Reach for a small part of a large graph, whose time does not depend on the rest. It returns nil for any other.
func (g *Graph) reachFew(roots []ID) []ID {
	const most, large = 48, 1024
	if len(roots) > most || slices.Max(roots) < large {
		return nil
	}
	order := append(make([]ID, 0, most+3), roots...)
	for i := 0; i < len(order); i++ {
		n := g.nodes[order[i]]
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			if !slices.Contains(order, a) {
				order = append(order, a)
			}
		}
		if len(order) > most {
			return nil
		}
	}
	slices.Sort(order)
	return slices.Compact(order)
}

// Reads reports for each of the variables whether one of the roots needs it.
func (g *Graph) Reads(vars []ID, roots ...ID) []bool {
	order := g.Reach(roots...)
	reads := make([]bool, len(vars))
	for i, v := range vars {
		_, reads[i] = slices.BinarySearch(order, v)
	}
	return reads
}

// Template is a list of expressions that can be copied with other values for
// some of their nodes.
type Template struct {
	g     *Graph
	roots []ID
	order []ID
	image []ID
}

// Template prepares the roots for repeated substitution.
func (g *Graph) Template(roots ...ID) *Template {
	t := &Template{g: g, roots: roots, order: g.Reach(roots...)}
	if len(roots) > 0 {
		t.image = make([]ID, slices.Max(roots)+1)
	}
	return t
}

// With returns the roots with each from[i] replaced by to[i].
func (t *Template) With(from, to []ID) []ID { return t.Into(t.g, from, to) }

// Into is With, but builds in a graph of which the template's is a clone. That must have no Go code.
func (t *Template) Into(g *Graph, from, to []ID) []ID {
	const unset = -1
	for _, id := range t.order {
		t.image[id] = unset
	}
	for i, id := range from {
		if int(id) < len(t.image) {
			t.image[id] = to[i]
		}
	}
	for _, id := range t.order {
		if t.image[id] != unset {
			continue
		}
		switch n := t.g.nodes[id]; {
		case n.Op == Mul:
			t.image[id] = g.Mul(t.image[n.A], t.image[n.B])
		case n.Op == Add:
			t.image[id] = g.Add(t.image[n.A], t.image[n.B])
		case n.Op.Arity() == 0 && g == t.g:
			t.image[id] = id
		case n.Op.Arity() == 0:
			t.image[id] = g.intern(n)
		default:
			operands := n.Operands()
			for i, a := range operands[:n.Op.Arity()] {
				operands[i] = t.image[a]
			}
			if n.Op.LooksUp() {
				t.image[id] = g.read(t.g.Lookup(n), operands[0], operands[1])
			} else {
				t.image[id] = g.build(n.Op, operands)
			}
		}
	}
	out := make([]ID, len(t.roots))
	for i, r := range t.roots {
		out[i] = t.image[r]
	}
	return out
}

// Rebuild returns the operation of a node on other operands.
func (g *Graph) Rebuild(id ID, operands [3]ID) ID {
	if op := g.nodes[id].Op; op.Arity() > 0 {
		return g.build(op, operands)
	}
	return id
}

func (g *Graph) build(op Op, operands [3]ID) ID {
	switch {
	case op == Call || op == Arg:
		return g.intern(Node{op, operands[0], operands[1], operands[2]})
	case op.LooksUp():
		return g.read(g.lookups[operands[2]], operands[0], operands[1])
	case op.Arity() == 1:
		return g.Unary(op, operands[0])
	case op.Arity() == 2:
		return g.Binary(op, operands[0], operands[1])
	}
	return g.If(operands[0], operands[1], operands[2])
}

// Marked lists the places of the marks that are set, such as those of [Graph.Reads].
func Marked(marks []bool) (out []int) {
	for i, marked := range marks {
		if marked {
			out = append(out, i)
		}
	}
	return out
}
