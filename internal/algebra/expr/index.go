package expr

import "slices"

// index finds the node that equals a given one. A new node mostly reads one that was made just before it, so the first
// few are listed with their latest operand, which is still in the cache. Leaves and all the others are in a hash table.
type index struct {
	readers []readers
	table   []ID // open addressing; holds ID + 1, and 0 when free
	hashed  int
}

// readers holds the first of those that are listed with a node, and the next in the node's own list. Zero stands for none.
type readers struct{ first, next ID }

const mostListed = 4

func (g *Graph) intern(n Node) ID {
	if len(g.nodes) == cap(g.nodes) {
		g.reserve(max(64, 3*len(g.nodes)))
	}
	latest := n.A
	switch n.Op.Arity() {
	case 0:
		return g.hash(n)
	case 2:
		latest = max(n.A, n.B)
	case 3:
		latest = max(n.A, n.B, n.C)
	}
	link := &g.readers[latest].first
	for range mostListed {
		if *link == Zero {
			*link = g.add(n)
			return *link
		} else if g.nodes[*link] == n {
			return *link
		}
		link = &g.readers[*link].next
	}
	return g.hash(n)
}

// reserve moves the nodes to memory with room for so many.
func (g *Graph) reserve(nodes int) {
	g.nodes, g.readers = append(make([]Node, 0, nodes), g.nodes...), append(make([]readers, 0, nodes), g.readers...)
}

// Grow makes room for so many more nodes.
func (g *Graph) Grow(nodes int) {
	if nodes += len(g.nodes); nodes > cap(g.nodes) {
		g.reserve(nodes)
	}
}

func (g *Graph) add(n Node) ID {
	g.nodes, g.readers = append(g.nodes, n), append(g.readers, readers{})
	g.rough = g.rough || roughOps>>n.Op&1 != 0
	return ID(len(g.nodes) - 1)
}

// roughOps marks the operations that jump or have a kink.
var roughOps = func() (marks uint64) {
	for op := range If {
		if op.Jumps() || op.Kinks() {
			marks |= 1 << op
		}
	}
	return marks
}()

func (g *Graph) hash(n Node) ID {
	if 2*g.hashed >= len(g.table) {
		old := g.table
		g.table = make([]ID, max(64, 4*len(old)))
		for _, id := range slices.DeleteFunc(old, func(id ID) bool { return id == 0 }) {
			g.table[g.find(g.nodes[id-1])] = id
		}
	}
	slot := g.find(n)
	if g.table[slot] == 0 {
		g.table[slot], g.hashed = g.add(n)+1, g.hashed+1
	}
	return g.table[slot] - 1
}

// find returns the slot that holds n, or the free one where it belongs.
func (g *Graph) find(n Node) int {
	h := (uint64(uint32(n.A))<<32 | uint64(uint32(n.B))) * 0x9e3779b97f4a7c15
	h = (h ^ h>>32 ^ uint64(uint32(n.C))<<8 ^ uint64(n.Op)) * 0x9e3779b97f4a7c15
	mask := len(g.table) - 1
	slot := int(h>>33) & mask
	for g.table[slot] != 0 && g.nodes[g.table[slot]-1] != n {
		slot = (slot + 1) & mask
	}
	return slot
}
