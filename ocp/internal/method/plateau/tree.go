package plateau

import (
	"cmp"
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/plateau-opt/plateau/internal/minheap"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// node is a cell of each part, with a lower bound of the cost there.
type node struct {
	cells []*jumps.Cell
	bound float64
	// estimated is set if the bound holds only near the solution.
	estimated bool
	// solved is the relaxation's solution, if the brancher keeps it.
	solved *solved
	// depth breaks ties, so that the search goes down before it goes across.
	depth int
}

// brancher solves and splits nodes, and keeps the best plateau found.
type brancher interface {
	// roots returns the cell of each part that holds all its plateaus, or nil if some part has none.
	roots() []*jumps.Cell
	// start returns the node of some cells, unless it cannot win. A side search proves nothing.
	start(ctx context.Context, cells []*jumps.Cell, side bool) []*node
	// expand works on nodes side by side, and returns those of their descendants that may win.
	expand(ctx context.Context, nodes []*node, side bool) []*node
	// best returns the least cost found, and the leaves there.
	best() (cost float64, leaves []float64)
	// reconsider returns nodes that were dropped on doubtful grounds, and have proved worth keeping.
	reconsider(ctx context.Context) []*node
	// report tells the judge of the best plateau, and of the least bound among the open nodes.
	report(ctx context.Context, bound float64)
	// finish does that for the last time. It reports false if another brancher must search again.
	finish(ctx context.Context, bound float64) bool
}

// tree holds the open nodes of a branch and bound.
type tree struct {
	queue minheap.Heap[*node]
	// next is the best child of the last round. Following it leads down to a plateau.
	next *node
	side bool
}

func newTree(nodes []*node, side bool) *tree {
	t := &tree{side: side, queue: minheap.Heap[*node]{Less: func(a, b **node) bool { return (*a).before(*b) }}}
	t.add(nodes)
	return t
}

func (n *node) before(other *node) bool {
	return n.bound < other.bound || n.bound == other.bound && n.depth > other.depth
}

func (t *tree) add(nodes []*node) {
	for _, n := range nodes {
		if t.next == nil || n.before(t.next) {
			t.next, n = n, t.next
		}
		if n != nil {
			t.queue.Push(n)
		}
	}
}

// take returns up to most nodes below the cutoff.
func (t *tree) take(most int, cutoff float64) (nodes []*node) {
	if t.next != nil && t.next.bound < cutoff {
		nodes = append(nodes, t.next)
	}
	for t.next = nil; len(nodes) < most && t.queue.Len() > 0; {
		if n := t.queue.Pop(); n.bound < cutoff {
			nodes = append(nodes, n)
		} else {
			t.queue.Clear()
		}
	}
	return nodes
}

// bound is the least among the open nodes.
func (t *tree) bound() float64 {
	bound := math.Inf(1)
	if t.queue.Len() > 0 {
		n := t.queue.Pop()
		t.queue.Push(n)
		bound = n.bound
	}
	if t.next != nil {
		bound = min(bound, t.next.bound)
	}
	return bound
}

// cutoffAt is the bound from which a node is not worth searching, given the best cost.
func cutoffAt(task *search.Task, best float64) float64 {
	cutoff := math.MaxFloat64
	if finite(best) {
		cutoff = best - max(task.Gap*max(1, math.Abs(best)), 1e-6*min(math.Abs(best), task.Judge.Size())+1e-9*task.Inner.Transcription().CostScale())
	}
	if task.Cutoff != nil {
		return min(cutoff, *task.Cutoff)
	}
	return cutoff
}

// explorer runs the trees of one brancher.
type explorer struct {
	task     *search.Task
	brancher brancher
}

// explore searches all plateaus. While the tree grows, it frees ever wider windows of
// time around the best plateau, where a better one is quickest found.
func explore(ctx context.Context, task *search.Task, b brancher) bool {
	const firstEffort, firstWindow = 40, 6
	e, roots := explorer{task, b}, b.roots()
	if roots == nil {
		return b.finish(ctx, math.Inf(1))
	}
	main := newTree(b.start(ctx, roots, false), false)
	for effort, width := firstEffort, firstWindow; e.grow(ctx, main, effort); {
		if b.report(ctx, main.bound()); task.Judge.Proved() || task.Judge.MayGoOn(ctx) != nil {
			break
		}
		before := e.work()
		if cost, leaves := b.best(); finite(cost) && len(leaves) > firstWindow {
			e.sweep(ctx, roots, min(width, len(leaves)/2))
			width = min(width+width/2, len(leaves))
		}
		effort = max(effort+effort/2, e.work()-before)
	}
	return b.finish(ctx, main.bound())
}

func (e explorer) work() int { return e.task.Inner.Work().Solves }

// grow expands a tree for about the effort of so many inner solves. It reports whether nodes are left.
func (e explorer) grow(ctx context.Context, t *tree, effort int) bool {
	for end := e.work() + effort; e.work() < end && e.task.Judge.Spare(ctx); {
		cost, _ := e.brancher.best()
		// The width of a round never depends on the workers, so neither does the result.
		nodes := t.take(max(e.task.Batch/2, min(4, 1+t.queue.Len()/8)), cutoffAt(e.task, cost))
		if nodes != nil {
			t.add(e.brancher.expand(ctx, nodes, t.side))
		} else if t.side {
			return false
		} else if t.add(e.brancher.reconsider(ctx)); t.next == nil && e.task.Judge.Spare(ctx) {
			return false
		}
	}
	return true
}

// sweep frees one window of leaves at a time, and holds the others on the best plateau. The
// windows run along time for as long as that helps, and then pair stretches that lie apart.
func (e explorer) sweep(ctx context.Context, roots []*jumps.Cell, width int) {
	_, leaves := e.brancher.best()
	free, half := make([]bool, len(leaves)), width/2
	for apart := false; ; {
		before, _ := e.brancher.best()
		for from := 0; from+half < len(free) && e.task.Judge.Spare(ctx); from += half {
			other := from + half
			if apart {
				other = e.task.Rand.IntN(len(free))
			}
			for i := range free {
				free[i] = from <= i && i < from+half || (i-other+len(free))%len(free) < width-half
			}
			_, leaves = e.brancher.best()
			cells := make([]*jumps.Cell, len(roots))
			for i, root := range roots {
				cells[i] = cmp.Or(root.Window(leaves, free), root)
			}
			e.grow(ctx, newTree(e.brancher.start(ctx, cells, true), true), 2*width)
		}
		if after, _ := e.brancher.best(); after >= before && apart {
			return
		} else if after >= before {
			apart = true
		}
	}
}

// inParallel calls do for each of n jobs, on at most so many workers, which it numbers.
func inParallel(n, workers int, do func(worker, job int)) {
	var next atomic.Int64
	work := func(worker int) {
		for job := int(next.Add(1)) - 1; job < n; job = int(next.Add(1)) - 1 {
			do(worker, job)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(n, workers); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}
