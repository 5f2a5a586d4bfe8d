package plateau

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// sparse is the brancher whose nodes are inner solves.
type sparse struct {
	task      *search.Task
	landscape *jumps.Landscape
	first     *search.Trial
	// leavesAt computes those of the landscape, and sizes holds how large they are.
	leavesAt func(x []float64) []float64
	sizes    []float64
	whole    []*jumps.Cell
	tools    []search.Tools
	jobs     uint64

	// convex holds while every solve has been convex by its form, and curved once one has met negative curvature.
	convex, curved bool
	// visited holds the solves on single plateaus.
	visited map[string]*solved
	// doubted holds the nodes that a solve which may be only local has dropped.
	doubted []*job
	// barren holds those in which it found nothing feasible, while nothing has been found anywhere.
	barren []*job
	// unsettled holds the bounds of nodes that were dropped with no answer.
	unsettled []float64
	// guesses counts the nodes whose bound is only an estimate, and that have not been split.
	guesses int
	// dropped is the least bound of a node that a trajectory has answered, but not quite at that cost.
	dropped float64
	// touched is the least cost of a plateau that was reached but not entered.
	touched float64
}

// solved is the outcome of a relaxation.
type solved struct {
	trial  *search.Trial
	leaves []float64
	// value is the cost of the relaxation with the penalties of broken walls, or +Inf if the solve failed.
	value float64
	// plain is the value of a plateau before its walls were moved in for the sake of the replay.
	plain float64
	// broken is set if a wall is, unreachable if no penalty would mend that, and grazed if only by its margin.
	broken, unreachable, grazed bool
	convex                      bool
	// unbounded lists the parts that value leaves out.
	unbounded []int
	// failures counts the solves in a row, down to this one, that failed.
	failures int
}

func newSparse(task *search.Task, l *jumps.Landscape, first *search.Trial) *sparse {
	m, t := task.Score.Model, task.Inner.Transcription()
	s := &sparse{
		task: task, landscape: l, first: first, leavesAt: l.Reader(), sizes: leafSizes(t, m.Graph, l),
		tools: []search.Tools{task.Tools()}, convex: t.Convex(), curved: task.Inner.Nonconvex(), visited: map[string]*solved{}, touched: math.Inf(1), dropped: math.Inf(1),
	}
	if s.whole = l.Roots(s.sizes, l.Domain); slices.Contains(s.whole, nil) {
		s.whole = nil
	} else if s.whole == nil {
		s.whole = []*jumps.Cell{}
	}
	return s
}

func (s *sparse) roots() []*jumps.Cell { return s.whole }

// leafSizes returns how much each leaf varies.
func leafSizes(t *shooting.Transcription, g *expr.Graph, l *jumps.Landscape) []float64 {
	varying := t.PointVariation(g, slices.DeleteFunc(slices.Clone(l.Leaves), func(id expr.ID) bool { return id == expr.Zero })...)
	sizes := make([]float64, len(l.Leaves))
	for i, leaf := range l.Leaves {
		if sizes[i] = l.Domain[i].Hi - l.Domain[i].Lo; leaf != expr.Zero {
			sizes[i], varying = varying[0], varying[1:]
		}
		if !(sizes[i] > 0) {
			sizes[i] = 1
		}
	}
	return sizes
}

func (s *sparse) best() (float64, []float64) {
	best := s.task.Judge.Best()
	return best.Cost, s.leavesAt(best.X)
}

func (s *sparse) cutoff() float64 { return cutoffAt(s.task, s.task.Judge.BestCost()) }

// offer shows the judge a trial, which is a candidate whatever its solve was for.
func (s *sparse) offer(ctx context.Context, t *search.Trial) (replayed, breach []float64) {
	replayed, breach = s.task.Judge.Confirm(ctx, t)
	s.task.Judge.Offer(t)
	s.task.Judge.NoteRival(t)
	return replayed, breach
}

func (s *sparse) start(ctx context.Context, cells []*jumps.Cell, side bool) []*node {
	parent := &node{bound: math.Inf(-1), solved: &solved{trial: s.first, leaves: s.leavesAt(s.first.X), value: s.first.Value, convex: true}}
	if s.first.Status != stage.Converged {
		parent.solved.value = math.Inf(1)
	}
	j := &job{cells: cells, parent: parent, floor: parent.bound}
	if side {
		best := s.task.Judge.Best()
		parent.solved = &solved{trial: best, leaves: s.leavesAt(best.X), value: math.Inf(1)}
	} else {
		j.inherit(make([]*jumps.Cell, len(cells)), s.task.Margin)
	}
	return s.run(ctx, []*job{j}, side)
}

func (s *sparse) expand(ctx context.Context, nodes []*node, side bool) []*node {
	var jobs []*job
	for _, n := range nodes {
		part, halves := s.branch(ctx, n, side)
		floor := n.bound
		if n.estimated && halves != [2]*jumps.Cell{} {
			s.guesses, floor = s.guesses-1, math.Inf(-1)
		}
		for _, half := range halves {
			if half != nil {
				j := &job{cells: slices.Clone(n.cells), parent: n, floor: floor}
				j.cells[part] = half
				j.inherit(n.cells, s.task.Margin)
				jobs = append(jobs, j)
			}
		}
	}
	return s.run(ctx, jobs, side)
}

// branch splits the part that a node's solve gets most wrong. If it gets none wrong,
// it is the best on its plateau, and has only to keep its score in open loop.
func (s *sparse) branch(ctx context.Context, n *node, side bool) (part int, halves [2]*jumps.Cell) {
	r := n.solved
	s.holdChoices(ctx, n)
	errors, order := s.errorsOf(n)
	noise, tried := (s.task.Judge.BestCost()-s.cutoff())/float64(2*len(order)+1), false
	if !finite(noise) {
		noise = 1e-9 * min(math.Abs(n.bound), s.task.Judge.Size())
	}
	var v *solved
	for at := 0; ; at++ {
		if right := at == len(order) || errors[order[at]] <= noise; right && !tried && finite(r.value) && !r.broken {
			tried = true
			if plateau := s.plateauIn(n.cells, r.leaves); plateau != nil {
				if v = s.visit(ctx, plateau, r.trial); n.bound >= s.cutoff() {
					return 0, halves
				} else if finite(v.trial.Cost) && !v.broken && !v.trial.OffTip && s.task.Margin == 0 && (!s.proves(r) || v.plain-n.bound <= s.task.Judge.Negligible()) {
					s.drop(n, n.bound, side)
					return 0, halves
				}
			}
		}
		if at == len(order) {
			break
		}
		if halves, ok := n.cells[order[at]].Split(r.leaves); ok {
			return order[at], halves
		}
	}
	if v == nil { // one plateau, whose solve failed or sits just across a wall
		v = s.visit(ctx, n.cells, nil)
	}
	switch {
	case v.unreachable || side:
	case !finite(v.value):
		s.unsettled = append(s.unsettled, n.bound)
	case s.task.Margin > 0 || !s.proves(r):
	case v.trial.Cost-v.value <= s.task.Judge.Negligible() || v.trial.OffTip:
		s.drop(n, max(n.bound, v.plain), side)
	default:
		s.unsettled = append(s.unsettled, max(n.bound, v.plain))
	}
	return 0, halves
}

// errorsOf returns by how much each part is above a node's bound at its solution, and the parts from the worst to the best.
func (s *sparse) errorsOf(n *node) (errors []float64, order []int) {
	r := n.solved
	errors, order = make([]float64, len(n.cells)), make([]int, len(n.cells))
	for i, c := range n.cells {
		errors[i], order[i] = c.Error(r.leaves), i
	}
	for _, i := range r.unbounded {
		if !finite(n.cells[i].Estimate(r.leaves)) { // nothing can be dropped until this part has a bound
			errors[i] = math.Inf(1)
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(errors[b], errors[a]), a-b) })
	return errors, order
}

// proves reports whether the value of a solve is a true bound.
func (s *sparse) proves(r *solved) bool { return s.convex && r.convex }

// drop keeps the bound of a node that is searched no further.
func (s *sparse) drop(n *node, bound float64, side bool) {
	if !side && s.proves(n.solved) {
		s.dropped = min(s.dropped, bound)
	}
}

// run solves the jobs that need it side by side, and returns the nodes that may win.
func (s *sparse) run(ctx context.Context, jobs []*job, side bool) (nodes []*node) {
	cutoff := s.cutoff()
	s.solveAll(ctx, slices.DeleteFunc(slices.Clone(jobs), func(j *job) bool { return j.solved != nil || j.floor >= cutoff }))
	for _, j := range jobs {
		if j.solved == nil {
			continue
		}
		n, doubtful := s.nodeOf(j, side)
		if n == nil && !side && !s.proves(j.solved) && !finite(s.task.Judge.BestCost()) {
			s.barren = append(s.barren, j)
		}
		switch {
		case ctx.Err() != nil && !finite(j.solved.value): // it stays open
			nodes = append(nodes, &node{cells: j.cells, bound: j.floor, solved: j.solved})
		case n != nil && n.bound < s.cutoff():
			nodes = append(nodes, n)
		case doubtful && !side && (j.restarts == 0 || s.task.Score.Model.MovesInTime() && j.restarts < len(stretches)):
			s.doubted = append(s.doubted, j)
		}
	}
	return nodes
}

// nodeOf returns the node of a solved job, or nil if it holds nothing. It also
// says whether another start might give a lower bound.
func (s *sparse) nodeOf(j *job, side bool) (n *node, doubtful bool) {
	const mostFailures = 6
	r := j.solved
	n = &node{cells: j.cells, bound: r.value, solved: r, depth: j.parent.depth + 1}
	doubtful = j.own && !s.task.Routed && (!r.convex || !s.convex) && (s.curved || r.broken || s.task.Score.Model.MovesInTime())
	switch {
	case r.grazed && r.unreachable:
		s.touched = min(s.touched, r.value)
		return nil, false
	case r.unreachable:
		return nil, doubtful
	case !finite(r.value) && j.parent.estimated && j.parent.bound >= s.cutoff(), !finite(r.value) && r.failures >= mostFailures && r.trial.Status == stage.Diverged:
		if !side {
			s.guesses++
		}
		return nil, false
	case !finite(r.value) && r.failures < mostFailures: // smaller cells may fare better
		if n.bound = j.floor; j.parent.estimated {
			n.bound = j.parent.bound
		}
	case !finite(r.value):
		if !side {
			s.unsettled = append(s.unsettled, j.floor)
		}
		return nil, false
	}
	for _, part := range r.unbounded {
		n.bound += j.cells[part].Estimate(r.leaves)
	}
	if n.estimated = (r.unbounded != nil || j.parent.estimated && !finite(r.value)) && !side; n.estimated {
		s.guesses++
	}
	return n, doubtful
}

// stretches multiply a free horizon in the new starts of a node. A fixed one gets one start.
var stretches = [...]float64{8, 0}

// reconsider starts the doubted nodes again from a shaken guess, those that lost by least first.
func (s *sparse) reconsider(ctx context.Context) (nodes []*node) {
	const atOnce = 4
	lost := func(j *job) float64 { return j.solved.value }
	slices.SortStableFunc(s.doubted, func(a, b *job) int { return cmp.Compare(lost(a), lost(b)) })
	for nodes == nil && s.task.Judge.Spare(ctx) {
		s.doubted = slices.DeleteFunc(s.doubted, func(j *job) bool { return j.floor >= s.cutoff()-s.task.Judge.Negligible() })
		if len(s.doubted) == 0 {
			break
		}
		jobs := slices.Clone(s.doubted[:min(atOnce, len(s.doubted))])
		s.doubted = s.doubted[len(jobs):]
		for _, j := range jobs {
			j.solved, j.guess = nil, s.task.Inner.Shaken(stretches[j.restarts])
			j.restarts++
		}
		nodes = s.run(ctx, jobs, false)
	}
	if nodes == nil {
		return s.enumerate(ctx)
	}
	return nodes
}

// enumerate splits the choices of the barren nodes, if there are few, before a search that is only local calls a problem infeasible.
func (s *sparse) enumerate(ctx context.Context) (nodes []*node) {
	const mostModes = 16
	for nodes == nil && len(s.barren) > 0 && len(s.task.Score.Model.Modes) <= mostModes && !finite(s.task.Judge.BestCost()) && s.task.Judge.Spare(ctx) {
		last := s.barren[len(s.barren)-1]
		s.barren = s.barren[:len(s.barren)-1]
		for part, p := range s.landscape.Parts {
			if p.Choice == nil {
				continue
			} else if halves, ok := last.cells[part].Split(last.parent.solved.leaves); ok {
				var jobs []*job
				for _, half := range halves {
					jobs = append(jobs, &job{cells: slices.Clone(last.cells), parent: last.parent, floor: last.floor, restarts: len(stretches)})
					jobs[len(jobs)-1].cells[part] = half
				}
				nodes = s.run(ctx, jobs, false)
				break
			}
		}
	}
	return nodes
}

// lowest is the least bound, with the nodes that were dropped unsettled.
func (s *sparse) lowest(bound float64) float64 {
	for _, b := range s.unsettled {
		bound = min(bound, b)
	}
	return min(bound, s.cutoff())
}

func (s *sparse) report(_ context.Context, bound float64) {
	if s.convex && s.guesses == 0 && !slices.ContainsFunc(s.whole, func(c *jumps.Cell) bool { return !finite(c.Level) }) {
		s.task.Judge.Bound(min(s.dropped, s.lowest(bound)))
	}
}

// finish gives the best plateau a solve of its own, and fresh starts if the problem
// may have a better minimum there than the one that a warm start led to.
func (s *sparse) finish(ctx context.Context, bound float64) bool {
	const freshStarts = 2
	judge := s.task.Judge
	for start := 0; start <= freshStarts && finite(judge.BestCost()) && judge.Spare(ctx); start++ {
		switch best := judge.Best(); {
		case start == 0 && (bound < s.cutoff() || s.task.Gap > 0 || best.Status != stage.Converged || best.Leans || best != s.first && slices.ContainsFunc(s.landscape.Parts, isLine)):
			s.visitAt(ctx, best.X, nil)
		case s.task.Routed:
		case start == 1 && s.curved && !s.convex:
			s.visitAt(ctx, best.X, s.task.Inner.Guess())
		case start > 1 && s.curved && !s.convex:
			s.visitAt(ctx, best.X, s.task.Inner.Shaken(0))
		}
	}
	if s.convex && s.guesses == 0 {
		judge.Bound(min(s.dropped, s.lowest(bound)))
	}
	if s.lowest(bound) >= s.cutoff() && s.guesses == 0 && s.task.Gap == 0 && len(s.doubted) == 0 {
		judge.Exhaust()
	}
	return true
}

func isLine(p *jumps.Part) bool { return p.Line }

func (s *sparse) warn() {
	judge, open := s.task.Judge, 0
	for _, bound := range s.unsettled {
		if bound < s.cutoff() {
			open++
		}
	}
	if open > 0 {
		judge.Doubt()
		judge.Warn("no trajectory was confirmed on %d of the plateaus that might be better", open)
	}
	if cost := judge.BestCost(); s.touched < cost-1e-4*judge.Size() && len(s.task.Score.Model.Modes) == 0 {
		judge.Warn(search.Touched)
	}
}
