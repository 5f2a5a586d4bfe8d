package cholesky

import (
	"context"
	"slices"
)

// This file chooses the order of elimination, by least degree on the quotient graph (George and Liu, 1989). A degree is only
// a lower bound until its node comes up, so that nodes with many neighbours cost nothing while they wait.

// graph is what is left to eliminate. Two nodes are neighbours if some clique has both.
type graph struct {
	// cliques holds the nodes of each, or nil once a later one has absorbed it. Of holds the cliques of each node.
	cliques, of [][]int32
	exact       []bool
	queue
	seen  []int32
	stamp int32
	arena []int32
}

// eliminate returns the nodes in their order, and the neighbours that each has when it goes.
// It gives up, and returns nil, once the sum of the squares of their numbers passes some most, or the context ends.
func eliminate(ctx context.Context, n int, cliques [][]int32, most float64) (order []int32, below [][]int32) {
	g := newGraph(n, cliques)
	order, below = make([]int32, 0, n), make([][]int32, n)
	for work := 0.0; len(order) < n; {
		node := g.least()
		near := g.neighbours(node)
		if !g.exact[node] && len(near) > int(g.degree[node]) {
			g.exact[node] = true
			g.move(node, int32(len(near)))
			continue
		}
		if work += float64(len(near) * len(near)); work > most || len(order)%1024 == 0 && ctx.Err() != nil {
			return nil, nil
		}
		g.arena = g.arena[len(near):cap(g.arena)][:0]
		order, below[node] = append(order, node), slices.Clip(near)
		g.remove(node, near)
	}
	return order, below
}

func newGraph(n int, cliques [][]int32) *graph {
	g := &graph{
		cliques: append(make([][]int32, 0, len(cliques)+n), cliques...), of: make([][]int32, n),
		exact: make([]bool, n), seen: make([]int32, n), queue: newQueue(n),
	}
	const spare = 2
	counts, total := make([]int32, n), spare*n
	for _, clique := range cliques {
		for _, node := range clique {
			counts[node]++
		}
		total += len(clique)
	}
	room := make([]int32, total)
	for node, count := range counts {
		g.of[node], room = room[:0:count+spare], room[count+spare:]
	}
	for i, clique := range cliques {
		for _, node := range clique {
			g.of[node] = append(g.of[node], int32(i))
		}
	}
	for node := int32(n - 1); node >= 0; node-- {
		g.exact[node] = true
		g.insert(node, int32(len(g.neighbours(node))))
	}
	return g
}

// neighbours lists those of a node, until the next call. It forgets the cliques that have been absorbed.
func (g *graph) neighbours(node int32) []int32 {
	if cap(g.arena) < len(g.seen) {
		g.arena = make([]int32, 0, 3*len(g.seen))
	}
	g.stamp++
	g.seen[node] = g.stamp
	near, kept := g.arena, g.of[node][:0]
	for _, c := range g.of[node] {
		if g.cliques[c] == nil {
			continue
		}
		kept = append(kept, c)
		for _, other := range g.cliques[c] {
			if g.seen[other] != g.stamp {
				g.seen[other], near = g.stamp, append(near, other)
			}
		}
	}
	g.of[node] = kept
	return near
}

// remove makes one clique of all that a node is in.
func (g *graph) remove(node int32, near []int32) {
	g.unlink(node)
	for _, c := range g.of[node] {
		g.cliques[c] = nil
	}
	g.cliques = append(g.cliques, near)
	for _, other := range near {
		if of := g.of[other]; g.cliques[of[len(of)-1]] == nil {
			g.of[other] = of[:len(of)-1]
		}
		g.of[other], g.exact[other] = append(g.of[other], int32(len(g.cliques)-1)), false
		g.move(other, max(g.degree[other], int32(len(near)))-1)
	}
}

// queue holds the nodes in a list for each degree.
type queue struct {
	degree, first, next, previous []int32
	lowest                        int32
}

func newQueue(n int) queue {
	q := queue{degree: make([]int32, n), first: make([]int32, n+1), next: make([]int32, n), previous: make([]int32, n)}
	for i := range q.first {
		q.first[i] = -1
	}
	return q
}

func (q *queue) least() int32 {
	for q.first[q.lowest] < 0 {
		q.lowest++
	}
	return q.first[q.lowest]
}

func (q *queue) insert(node, degree int32) {
	q.degree[node], q.next[node], q.previous[node], q.lowest = degree, q.first[degree], -1, min(q.lowest, degree)
	if q.first[degree] >= 0 {
		q.previous[q.first[degree]] = node
	}
	q.first[degree] = node
}

func (q *queue) unlink(node int32) {
	if q.previous[node] >= 0 {
		q.next[q.previous[node]] = q.next[node]
	} else {
		q.first[q.degree[node]] = q.next[node]
	}
	if q.next[node] >= 0 {
		q.previous[q.next[node]] = q.previous[node]
	}
}

func (q *queue) move(node, degree int32) {
	q.unlink(node)
	q.insert(node, degree)
}
