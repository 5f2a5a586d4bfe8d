package course

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/minheap"
)

// search is the state of one branch and bound.
type search struct {
	*Problem
	Options
	Outcome
	solver Solver
	// best has the answer, unless that is the guess. Last is the latest node with a trajectory.
	best, last *node
	// floor is the bound of the root, and doubted the least of a node that was dropped although it might have won.
	floor, doubted float64
}

// Solve finds the best trajectory. An error means that the model of a route was refused.
func (p *Problem) Solve(ctx context.Context, solver Solver, o Options) (*Outcome, error) {
	s := &search{Options: o, solver: solver, doubted: inf}
	s.Problem, s.Warnings = p.withMargin(o.Margin)
	next, err := s.start(ctx)
	queue := minheap.Heap[*node]{Less: func(a, b **node) bool { return (*a).compare(*b) < 0 }}
	for err == nil && s.mayGoOn(ctx) {
		// The best child comes next, which leads down to an answer. The others wait by their bounds.
		for len(next) > 1 {
			queue.Push(next[len(next)-1])
			next = next[:len(next)-1]
		}
		if len(next) == 0 && queue.Len() > 0 {
			next = append(next, queue.Pop())
		}
		if len(next) == 0 || next[0].bound >= s.cutoff() && queue.Len() == 0 {
			s.Exhausted = s.doubted >= s.cutoff() && s.Gap == 0
			break
		} else if next[0].bound >= s.cutoff() {
			next = nil
			continue
		}
		next, err = s.expand(ctx, next[0])
	}
	if err == nil && s.best != nil && s.Refine && ctx.Err() == nil {
		err = s.polish(ctx)
	} else if s.Answer == nil && s.last != nil {
		s.Answer = s.answerOf(s.last)
		s.Exhausted = s.Exhausted && !s.Audit.Passed()
	}
	return &s.Outcome, err
}

func (s *search) mayGoOn(ctx context.Context) bool {
	s.Spent = s.Work.Solves >= s.MaxSolves
	return !s.Spent && ctx.Err() == nil
}

// cutoff is the bound from which a node is not worth searching.
func (s *search) cutoff() float64 {
	const negligible = 1e-4
	if s.Answer == nil {
		return math.MaxFloat64
	}
	stake := math.Abs(s.Audit.Lagrange)
	if finite(s.floor) {
		stake = max(stake, s.Cost-s.floor)
	}
	return s.Cost - max(s.Gap*max(1, math.Abs(s.Cost)), negligible*stake+1e-9*math.Abs(s.Cost))
}

// doubt notes that a node is not searched in full.
func (s *search) doubt(n *node) {
	if !n.aside {
		s.doubted = min(s.doubted, n.bound)
	}
}

// expand returns the children of a node that may win, the best first. It places the passings, then picks the sides, and then makes the score exact.
func (s *search) expand(ctx context.Context, n *node) ([]*node, error) {
	var children []*node
	if slices.Contains(n.fates, open) {
		return s.promising(ctx, s.placements(n, s.remotest(n)))
	}
	switch crossed := s.worstRegion(n); {
	case crossed >= 0:
		children = s.sides(n, crossed)
	case !n.exact:
		children = []*node{n.child(n.track)}
		children[0].exact = true
	default:
		return nil, s.offer(ctx, n)
	}
	return s.promising(ctx, children)
}

// remotest returns the target of the open passing that is farthest from a node's track.
func (s *search) remotest(n *node) (g *target) {
	farthest := -1.0
	for i, f := range n.fates {
		if f != open {
			continue
		}
		own := s.targetOf(i, 0, n.track)
		if d := own.remoteness(); g == nil || d > farthest {
			g, farthest = own, d
		}
	}
	return g
}

// placements returns a node for each place in the order at which a target, or a part of it, may be passed, and those that leave it out.
func (s *search) placements(n *node, g *target) (children []*node) {
	own, bounds, parts := &s.passings[g.passing], n.track.bounds(), []*target{g}
	for part := 1; part < len(own.goals); part++ {
		parts = append(parts[:part-1], s.targetOf(g.passing, part, n.track))
	}
	for j := 1; j < len(bounds); j++ {
		add := func(g *target, f fate, bend bool) {
			if t, ok := g.inserted(bounds[j-1], bounds[j], bend); ok && s.inOrder(n.track, g.passing, bounds[j]) {
				child := n.child(t)
				child.fates[g.passing], child.parts[g.passing], children = f, g.part, append(children, child)
			}
		}
		for _, part := range parts {
			if !own.optional || own.loss > 0 || math.IsNaN(own.loss) {
				add(part, placed, true)
			}
		}
		if g.goal.smooth && !g.goal.falls {
			add(g, placed, false)
		}
		if own.optional && own.anchored {
			add(g, parked, false)
		}
	}
	if own.optional && !own.anchored {
		skip := n.child(n.track)
		if skip.fates[g.passing] = skipped; finite(own.loss) && !n.solved.route.unbounded { // its route is that of the parent, but for a constant
			skip.bound, skip.cost, skip.solved = n.bound+own.loss, n.cost+own.loss, n.solved
		}
		children = append(children, skip)
	}
	return children
}

// inOrder reports whether the constraints allow a passing just before point k.
func (p *Problem) inOrder(t track, passing, k int) bool {
	for place, q := range t.points {
		if q.kind == passed && (place < k && slices.Contains(p.passings[q.index].after, passing) || place >= k && slices.Contains(p.passings[passing].after, q.index)) {
			return false
		}
	}
	return true
}

// worstRegion returns the one that a node's track crosses and that takes the longest way round, or -1.
func (s *search) worstRegion(n *node) int {
	worst, longest := -1, -1.0
	for i := range s.regions {
		if r := &s.regions[i]; n.active[i] || !s.enters(r, n.track) {
			continue
		} else if detour := s.detour(r, n.track); detour > longest {
			worst, longest = i, detour
		}
	}
	return worst
}

// sides returns a node for each way round a region, one that waits for it to go, and some through it if it is only a zone.
func (s *search) sides(n *node, region int) (children []*node) {
	r := &s.regions[region]
	ways, all := s.waysRound(n, region)
	isZone := r.zone != expr.Zero
	// A path may cross a zone by other edges, or pass a brief obstacle at other times.
	if !all || isZone || r.isBrief() || slices.ContainsFunc(ways, func(w way) bool { return w.moved }) {
		s.doubt(n)
	}
	if isZone {
		ways = s.fromWithin(n.track, ways, r)
		ways = append(ways, s.shortcuts(n.track, ways, r.axes)...)
	} else if t, ok := s.waiting(n.track, r); ok && !r.isWall() {
		ways = append(ways, way{track: t})
	}
	for _, w := range ways {
		children = append(children, n.child(w.track))
		child := children[len(children)-1]
		child.active[region], child.sided = true, append(child.sided, w.sided...)
	}
	return children
}

// promising solves some nodes, and returns those that may win, the best first.
func (s *search) promising(ctx context.Context, nodes []*node) ([]*node, error) {
	cutoff := s.cutoff()
	err := s.solveAll(ctx, slices.DeleteFunc(slices.Clone(nodes), func(n *node) bool { return n.solved != nil || n.bound >= cutoff }), cutoff)
	nodes = slices.DeleteFunc(nodes, func(n *node) bool { return n.solved == nil || !finite(n.cost) || n.bound >= cutoff })
	slices.SortStableFunc(nodes, (*node).compare)
	nodes = slices.CompactFunc(nodes, s.twins)
	return nodes, err
}

// twins reports whether two children of a node have come to the same choices and the same track.
func (s *search) twins(a, b *node) bool {
	same := slices.Equal(a.fates, b.fates) && slices.Equal(a.parts, b.parts) && math.Abs(a.cost-b.cost) <= s.slack(a)
	for i := range s.regions {
		same = same && (!a.active[i] || sameWay(a.track, b.track, s.regions[i].axes))
	}
	return same && slices.Contains(a.active, true)
}

// solveAll solves some nodes side by side. None sees what another finds, so the workers change nothing.
func (s *search) solveAll(ctx context.Context, nodes []*node, cutoff float64) error {
	var group errgroup.Group
	group.SetLimit(s.Workers)
	left := max(1, s.MaxSolves-s.Work.Solves)
	for _, n := range nodes {
		group.Go(func() (err error) {
			n.solved, err = s.settle(ctx, n, Request{Cutoff: cutoff, Exact: n.exact, Final: n.final, Solves: left})
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, n := range nodes {
		s.record(n)
	}
	return nil
}

// record takes in the solve of a node.
func (s *search) record(n *node) {
	r := n.solved
	if s.Routes, s.Work = s.Routes+1, s.Work.Plus(r.Work); r.Doubtful {
		s.doubt(n)
	}
	if n.cost = r.Cost; r.Path != nil {
		n.track, s.last = r.track, n
	}
	switch {
	case !finite(r.Cost) || r.Unbounded || r.route.unbounded:
	case !r.Doubtful:
		n.bound = r.Cost
	case r.grip == held && finite(n.bound): // the doubt is on record, and other lines seldom gain much
		n.bound = r.Cost - (r.Cost-n.bound)/4
	}
	s.report()
}

func (s *search) report() {
	cost := inf
	if s.Answer != nil {
		cost = s.Cost
	}
	if s.Progress != nil {
		s.Progress(s.Work.Solves, cost)
	}
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
