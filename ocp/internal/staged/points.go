package staged

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file lowers the point formulas: each reading becomes a function of states at nodes.

func (b *builder) lowerPoints() error {
	m := b.m
	from, to := make([]expr.ID, len(m.Readings)), make([]expr.ID, len(m.Readings))
	for i, r := range m.Readings {
		var err error
		switch from[i] = r.Node; r.Kind {
		case model.At:
			to[i], err = b.valueAt(r, b.Line.Times[i][0])
		case model.Integral:
			to[i] = b.integralOf(r.Of, b.Line.Times[i])
		case model.Peak:
			to[i], err = b.peakOf(r, b.Line.Times[i])
		default:
			to[i], err = b.countOf(r)
		}
		if err == nil && len(b.Samples) > limit.Samples && !b.OnGrid {
			err = tooManySamples(r)
		}
		if err != nil {
			return err
		}
	}
	b.topPeaks()
	points := m.Points()
	if len(from) > 0 {
		points = b.g.Template(points...).With(from, to)
	}
	take := func(n int) (ids []expr.ID) {
		if n > 0 {
			ids, points = points[:n:n], points[n:]
		}
		return ids
	}
	b.Cost = take(1)[0]
	for i, node := range take(len(m.Point)) {
		b.addPoint(m.Point[i], node)
	}
	b.Opaque, b.Jumping, b.Pins, _, b.Watched = take(len(m.Opaque)), take(len(m.Jumping)), take(len(m.Pins)), take(len(m.Calling)), take(len(m.Watched))
	return nil
}

func tooManySamples(r model.Reading) error {
	return &model.LongError{Err: r.Place.Errorf("the formulas read more states at given times than the limit of %d", limit.Samples)}
}

// checkLength refuses a vast score at once. The limit itself counts the states that are left to be sampled.
func checkLength(m *model.Model) error {
	if most := 20 * limit.Samples; len(m.Readings) > most {
		return tooManySamples(m.Readings[most])
	}
	return m.Long
}

// addPoint gives a smooth constraint to the inner solver. One that jumps is a condition: a search takes it as a
// Mayer cost that is infinite where it is broken.
func (b *builder) addPoint(written model.Constraint, node expr.ID) {
	g, row := b.g, constraint(written)
	row.Node = node
	isEquation := row.Lower == row.Upper
	// An equation with only kinks holds on no plateau of any width.
	jumps := slices.ContainsFunc(g.Rough(append(b.PointInputs(), b.m.FreeEnds()...), node), func(id expr.ID) bool { return g.Node(id).Op.Jumps() || !isEquation })
	if written.Pin {
		b.PinRows = append(b.PinRows, len(b.Point))
	}
	if written.Code && !written.Jumps || !written.Code && !jumps {
		b.Point = append(b.Point, row)
		return
	}
	if isEquation && !written.Code { // nor would one with jumps, if it had to hold to the bit
		_, _, offset := g.Peel(node)
		band := 0.9e-6 * cmp.Or(min(math.Abs(offset), 10), 1)
		row.Lower, row.Upper = -band, band
	}
	b.Conditions = append(b.Conditions, Condition{row, written.Condition, written.Code})
}

func (p *Program) pointRows() (ids []expr.ID) {
	for _, row := range p.Point {
		ids = append(ids, row.Node)
	}
	for _, row := range p.Conditions {
		ids = append(ids, row.Node)
	}
	return ids
}

// sample returns a state at an instant: a constant if the problem fixes it.
func (b *builder) sample(state int, at timeline.Instant) expr.ID {
	same := func(x, y timeline.Instant) bool {
		return x.After == y.After && math.Abs(x.Share-y.Share) < 1e-12 && math.Abs(x.Fixed-y.Fixed) <= 1e-12*(b.End-b.Start)
	}
	v := b.States[state]
	at.After = at.After && state < len(b.Resets) && b.Resets[state] != v.Node
	switch {
	case same(at, timeline.Instant{Fixed: b.Start}) && !math.IsNaN(v.Initial):
		b.ReadsInitial = true
		return b.g.Const(v.Initial)
	case same(at, b.Last()) && !math.IsNaN(v.Final):
		return b.g.Const(v.Final)
	}
	for _, s := range b.Samples {
		if s.State == state && same(s.Time, at) {
			return s.Node
		}
	}
	b.Samples = append(b.Samples, shooting.Sample{Node: b.g.Var(), State: state, Time: at})
	return b.Samples[len(b.Samples)-1].Node
}

// valueAt lowers a running formula at a time.
func (b *builder) valueAt(r model.Reading, at timeline.Instant) (expr.ID, error) {
	when, _, err := b.m.Times(r)
	from, to := []expr.ID{b.Time}, []expr.ID{when.Node(b.m)}
	if err != nil || !b.g.Depends(b.m.ControlNodes(), r.Of) {
		return b.withStates(r.Of, at, from, to), err
	} else if err := b.needGrid(); err != nil {
		return 0, err
	}
	node := b.grid.Node(at, b.End)
	interval := min(node, b.grid.Intervals()-1)
	if b.grid.IsGate(node) {
		if interval = node + 1; b.m.EndsPhase(r) && b.phaseOf(node) != b.phaseOf(node+1) {
			interval = node - 1
		}
	}
	return b.withControls(r.Of, node, interval, from, to), nil
}

// withStates puts in the states at an instant, and each to[i] for from[i].
func (b *builder) withStates(f expr.ID, at timeline.Instant, from, to []expr.ID) expr.ID {
	for _, i := range expr.Marked(b.g.Reads(model.Nodes(b.m.States), f)) {
		from, to = append(from, b.States[i].Node), append(to, b.sample(i, at))
	}
	return b.g.Replace(f, from, to)
}

// withControls also puts in the controls that an interval has at one of its nodes.
func (b *builder) withControls(f expr.ID, node, interval int, from, to []expr.ID) expr.ID {
	for _, i := range expr.Marked(b.g.Reads(b.m.ControlNodes(), f)) {
		u := b.Controls[i]
		from, to = append(from, u.Node), append(to, b.sample(b.lagOf(u, b.isLinear(u) && node > interval), b.grid[interval+1]))
	}
	return b.withStates(f, b.grid[node], from, to)
}

// atNode turns a running formula into a point function, with the controls and the jumps in time of an interval.
func (b *builder) atNode(f expr.ID, node, interval int) expr.ID {
	g, jumps := b.g, b.TimeJumps(b.g, f)
	middle := []expr.ID{g.Const((b.grid[interval].At(b.End) + b.grid[interval+1].At(b.End)) / 2), g.Const(b.End)}
	from, to := slices.Clone(jumps), g.Template(jumps...).With(b.Clocks(), middle)
	if b.Clock == nil {
		from, to = append(from, b.Time), append(to, b.Nominal(b.grid[node]))
	} else if b.m.Flows(f) {
		from, to = append(from, b.Time), append(to, b.sample(b.Clock.Time, b.grid[node]))
	}
	return b.withControls(f, node, interval, from, to)
}

// integralOf is the rise of a state that results do not show.
func (b *builder) integralOf(rate expr.ID, times [2]timeline.Instant) expr.ID {
	g, factor := b.g, 1.0
	for f, operand, ok := g.Multiple(rate); ok; f, operand, ok = g.Multiple(rate) { // so that the periods of a tariff share a state
		rate, factor = operand, factor*f
	}
	i := slices.IndexFunc(b.sums, func(state int) bool { return b.Rates[state] == rate })
	if i < 0 {
		v := b.helper(fmt.Sprintf("integral %d of the score", len(b.sums)+1), interval.All(), expr.Zero)
		v.Initial, v.Sum = 0, true
		i, b.sums = len(b.sums), append(b.sums, b.addState(v, rate))
	}
	reads := b.ReadsInitial
	rise := g.Sub(b.sample(b.sums[i], times[1]), b.sample(b.sums[i], times[0]))
	b.ReadsInitial = reads
	return g.Scale(factor, rise)
}

// harms reports whether any number that is at least a reading may stand in for it.
func (b *builder) harms(r model.Reading) bool {
	m := b.m
	if b.pointBox == nil {
		var roots []expr.ID
		for _, other := range m.Readings {
			roots = append(roots, other.Of)
		}
		inputs, box := b.domain()
		ranges := interval.Over(b.g, inputs, box, roots...)
		for _, other := range m.Readings {
			b.pointBox = append(b.pointBox, other.Range(ranges[other.Of]))
		}
		for _, q := range m.Parameters {
			b.pointBox = append(b.pointBox, interval.Interval{Lo: q.Lower, Hi: q.Upper})
		}
		b.pointBox = append(b.pointBox, b.Line.Ranges...)
	}
	return rewrite.Harms(m, b.pointBox, r.Node)
}
