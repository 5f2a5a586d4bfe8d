package schedule

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// This file proposes a schedule by a beam search along time. It simulates each way on from each
// partial schedule, with the continuous controls as in the relaxation, and keeps the cheapest that
// reaches each small cell of the states. The relaxation's costates price what is still to come.

// partial is a schedule up to a node.
type partial struct {
	before *partial
	// way is the number of the values taken on the last interval, and stays says when each may change and must.
	way   int
	stays []staged.Stay
	x     []float64
	// cost includes a penalty for broken limits, and rank what the costates expect.
	cost, rank float64
}

// beam holds what one search needs.
type beam struct {
	c       *staged.Program
	relaxed *shooting.Trajectory
	scales  []float64
	penalty float64
	// ways lists the combinations of a place for each choice.
	ways [][]int
	// program computes the rates, the running cost, the path constraints, and the next values of the recalled states.
	program  *expr.Program
	recalled []int
	rows     []shooting.Constraint
	slopes   [][]float64
	checks   [][]check
	gates    *shooting.Gates
}

// byBeam returns nil if the choices have too many combinations, or the context ends.
func byBeam(ctx context.Context, c *staged.Program, relaxed *shooting.Trajectory, t *shooting.Transcription) *staged.Schedule {
	const mostWays, work, widest = 32, 1e8, 400
	roots := append(slices.Clone(c.Rates), c.Lagrange)
	// The rows that read the stage before are left to the solve, as are the stays, which the beam keeps by itself.
	// It does follow previous(u), for the formulas of the model and the sides of their jumps.
	hidden := c.States[len(c.Written.States):]
	unknown := slices.DeleteFunc(slices.Clone(hidden), func(x shooting.Variable) bool { return x.Recalled })
	rows := slices.DeleteFunc(slices.Clone(c.Path), func(row shooting.Constraint) bool {
		if row.Leading && !row.Trailing {
			return row.Off != nil && c.Graph.Depends(shooting.Nodes(unknown), row.Node)
		}
		return row.Off != nil && c.Graph.Depends(shooting.Nodes(hidden), row.Node)
	})
	for _, row := range rows {
		roots = append(roots, row.Node)
	}
	var recalled []int
	for _, u := range c.Updates {
		if c.States[u.State].Recalled {
			recalled, roots = append(recalled, u.State), append(roots, u.Next)
		}
	}
	b := &beam{c: c, rows: rows, recalled: recalled, relaxed: relaxed, scales: t.Scales(), penalty: 1e3 * t.CostScale(), ways: [][]int{nil}, gates: shooting.NewGates(&c.Model), program: c.Graph.Program(c.Inputs(), roots)}
	start := &partial{way: -1}
	for _, ch := range c.Choices {
		start.stays = append(start.stays, ch.First)
		if len(b.ways)*len(ch.Values) > mostWays {
			return nil
		}
		var ways [][]int
		for _, way := range b.ways {
			for place := range ch.Values {
				ways = append(ways, append(slices.Clone(way), place))
			}
		}
		b.ways = ways
	}
	if relaxed.Costates == nil || c.Scheme.Tableau.Implicit() {
		return nil
	}
	b.findChecks(t)
	for _, x := range relaxed.States {
		start.x = append(start.x, x[0])
	}
	for range c.Scheme.Tableau.B {
		b.slopes = append(b.slopes, make([]float64, len(c.Rates)+1))
	}
	intervals, front := len(relaxed.Time)-1, []*partial{start}
	width := min(widest, 1+int(work/float64(intervals*len(b.ways)*len(b.slopes)*c.Scheme.Substeps*len(c.Graph.Reach(roots...)))))
	for k := range intervals {
		if front = b.advance(front, k); ctx.Err() != nil || front == nil {
			return nil
		}
		front = front[:min(width, len(front))]
	}
	s := &staged.Schedule{Parameters: relaxed.Parameters}
	for number := range c.Choices {
		places := make([]int, intervals)
		for k, p := intervals-1, front[0]; k >= 0; k, p = k-1, p.before {
			places[k] = b.ways[p.way][number]
		}
		s.Places = append(s.Places, places)
	}
	return s
}

// advance returns the best partial schedule into each cell after interval k, the most promising first.
func (b *beam) advance(front []*partial, k int) (next []*partial) {
	for _, p := range front {
		for way := range b.ways {
			if q := b.choose(p, way, k); q != nil {
				if b.simulate(q, k); finite(q.rank) {
					next = append(next, q)
				}
			}
		}
	}
	slices.SortStableFunc(next, func(p, q *partial) int { return cmp.Compare(p.rank, q.rank) })
	const cells, prime = 1000, 1099511628211
	seen := map[uint64]bool{}
	return slices.DeleteFunc(next, func(p *partial) bool {
		key := uint64(p.way)
		for _, stay := range p.stays {
			key = key*prime + math.Float64bits(max(stay.Free, b.relaxed.Time[k+1]))>>12
			key = key*prime + math.Float64bits(min(stay.Due, b.relaxed.Time[len(b.relaxed.Time)-1]))>>12
		}
		for i := range b.c.Written.States {
			key = key*prime + uint64(int64(math.Round(cells*p.x[i]/b.scales[i])))
		}
		twice := seen[key]
		seen[key] = true
		return twice
	})
}

// choose returns a partial schedule with one more interval, and the fees of its changes. It is nil if a stay forbids that.
func (b *beam) choose(p *partial, way, k int) *partial {
	q, now := &partial{before: p, way: way, stays: slices.Clone(p.stays), x: slices.Clone(p.x), cost: p.cost}, b.relaxed.Time[k]
	for number, ch := range b.c.Choices {
		last := ch.Before
		if p.way >= 0 {
			last = b.ways[p.way][number]
		}
		switch {
		case !b.c.IsGate(b.relaxed.Time, k) && !b.c.Allows(ch, b.ways[way][number], k):
			return nil
		case b.ways[way][number] == last:
		case now < p.stays[number].Free || b.c.IsGate(b.relaxed.Time, k):
			return nil
		default:
			q.stays[number], q.cost = b.c.Stay(ch, b.ways[way][number], k), q.cost+ch.Fees[min(last, 1)]
		}
		if b.relaxed.Time[k+1] > q.stays[number].Due {
			return nil
		}
	}
	return q
}

// simulate moves a partial schedule across interval k.
func (b *beam) simulate(q *partial, k int) {
	c, tr, in, n := b.c, b.relaxed, b.program.In(), len(q.x)
	controls := in[1+n+copy(in[1+n:], tr.Parameters):]
	for i := range c.Controls {
		controls[i] = tr.Controls[i][k]
		for number, ch := range c.Choices {
			if j := slices.Index(ch.Weights, i); j >= 0 {
				controls[i] = ch.Weight(j, b.ways[q.way][number])
			}
		}
	}
	tableau, h := c.Scheme.Tableau, (tr.Time[k+1]-tr.Time[k])/float64(c.Scheme.Substeps)
	if c.IsGate(tr.Time, k) {
		b.gates.Cross(q.x, tr, k)
	}
	for step := 0; step < c.Scheme.Substeps && !c.IsGate(tr.Time, k); step++ {
		for stage, slope := range b.slopes {
			in[0] = tr.Time[k] + h*(float64(step)+min(max(tableau.C[stage], shooting.Hair), 1-shooting.Hair))
			for i, x := range q.x {
				for j := range stage {
					x += h * tableau.A[stage][j] * b.slopes[j][i]
				}
				in[1+i] = x
			}
			b.program.Run()
			for i := range slope {
				slope[i] = b.program.Out(i)
			}
			for i := 0; i < len(b.rows) && step+stage == 0; i++ {
				if row := &b.rows[i]; row.Off == nil || !row.Off[k] {
					q.cost += b.fine(b.program.Out(n+1+i), row.Lower, row.Upper, 1)
				}
			}
		}
		for stage, slope := range b.slopes {
			for i := range q.x {
				q.x[i] += h * tableau.B[stage] * slope[i]
			}
			q.cost += h * tableau.B[stage] * slope[n]
		}
	}
	for i := 0; i < len(b.recalled) && !c.IsGate(tr.Time, k); i++ {
		q.x[b.recalled[i]] = b.program.Out(n + 1 + len(b.rows) + i)
	}
	ahead, last := 0.0, k+2 == len(tr.Time)
	for i, v := range c.States {
		v = c.At(v, tr.Time, k+1)
		if q.cost += b.fine(q.x[i], v.Lower, v.Upper, b.scales[i]); last && finite(v.Final) {
			q.cost += b.fine(q.x[i], v.Final, v.Final, b.scales[i])
		}
		if i < len(c.Written.States) && !last {
			ahead += tr.Costates[i][k+1] * (q.x[i] - tr.States[i][k+1])
		}
	}
	q.cost += b.charge(q.x, k+1)
	q.rank = q.cost + ahead
}

func (b *beam) fine(x, lower, upper, scale float64) float64 {
	return b.penalty * max(0, max(lower-x, x-upper)/scale-1e-9)
}

// check is a term of the score or a point constraint that reads the states at only one node.
type check struct {
	shooting.Constraint
	isCost  bool
	program *expr.Program
	states  []int
	// size is how much a constraint varies.
	size float64
}

// findChecks sorts them by their nodes.
func (b *beam) findChecks(t *shooting.Transcription) {
	c, g := b.c, b.c.Graph
	b.checks = make([][]check, len(t.Grid()))
	inputs := c.PointInputs()
	add := func(row shooting.Constraint, isCost bool) {
		k, node := check{Constraint: row, isCost: isCost}, -1
		var read []expr.ID
		for _, i := range expr.Marked(g.Reads(inputs[:len(c.Samples)], row.Node)) {
			s := c.Samples[i]
			if node >= 0 && t.Grid().Node(s.Time, c.End) != node || c.States[s.State].Like != expr.Zero {
				return
			}
			node, read, k.states = t.Grid().Node(s.Time, c.End), append(read, s.Node), append(k.states, s.State)
		}
		if node > 0 {
			k.program, k.size = g.Program(slices.Concat(read, shooting.Nodes(c.Parameters)), []expr.ID{row.Node}), cmp.Or(t.PointVariation(g, row.Node)[0], 1)
			copy(k.program.In()[len(read):], b.relaxed.Parameters)
			b.checks[node] = append(b.checks[node], k)
		}
	}
	for _, term := range g.Terms(c.Cost) {
		add(shooting.Constraint{Node: term}, true)
	}
	for _, row := range c.Point {
		add(row, false)
	}
	for _, row := range c.Conditions {
		add(row.Constraint, false)
	}
}

// charge is what the checks of a node add to the cost.
func (b *beam) charge(x []float64, node int) (cost float64) {
	for _, k := range b.checks[node] {
		for i, state := range k.states {
			k.program.In()[i] = x[state]
		}
		if k.program.Run(); k.isCost {
			cost += k.program.Out(0)
		} else {
			cost += b.fine(k.program.Out(0), k.Lower, k.Upper, k.size)
		}
	}
	return cost
}
