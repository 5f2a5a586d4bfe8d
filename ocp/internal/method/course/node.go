package course

import (
	"cmp"
	"slices"
)

// This file holds the choices of a node.

// fate says what has been chosen for a passing.
type fate int

// timed reports whether the passing has its place in the order.
func (f fate) timed() bool { return f == placed || f == parked }

const (
	open fate = iota
	// placed is for one that hits its target, or has none to miss. One that misses is skipped or, if its time needs a node, parked.
	placed
	skipped
	parked
)

// node holds some choices, and the best track under them. The order of its passings and its sides are those of that track.
type node struct {
	// parts holds the goal of each passing that is placed.
	fates []fate
	parts []int
	// active marks the regions that it minds, and rooms holds the distance that it keeps from each, beyond the usual.
	active []bool
	rooms  []float64
	// sided lists the obstacles whose sides it has chosen, each for the stretch that ends with a mark.
	sided []side
	track track
	// exact is set once the jumps of the score count in full, and final once the grid is to be refined.
	exact, final bool
	// aside marks a node that only follows a guess. The others cover it.
	aside bool

	// bound is a cost that none under it is below, as far as local solves tell. Cost is that of its own route.
	bound, cost float64
	solved      *solved
}

func (n *node) child(t track) *node {
	return &node{
		fates: slices.Clone(n.fates), parts: slices.Clone(n.parts), active: slices.Clone(n.active), rooms: n.rooms, sided: slices.Clip(n.sided), track: t,
		exact: n.exact, final: n.final, aside: n.aside, bound: n.bound, cost: n.cost,
	}
}

func (n *node) compare(other *node) int {
	return cmp.Or(cmp.Compare(n.bound, other.bound), cmp.Compare(n.cost, other.cost))
}
