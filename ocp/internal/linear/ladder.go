package linear

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// All the kinks and jumps of one quantity are the rungs of a ladder. Written together, their rows are as tight as rows can be.

type ladder struct {
	base  form
	name  string
	rungs []*rung
}

// rung has the column of max(0, base - at), and those that are 1 from there on and from just above it. Each may be -1.
type rung struct {
	at    float64
	hinge int32
	steps [2]int32
}

// step is one of those, with its limiters.
type step struct {
	column       int32
	lower, upper limiter
}

// rungAt returns the rung of an edge of a base.
func (b *builder) rungAt(base form, at float64) (*ladder, *rung) {
	key := b.keyOf('l', base)
	l := b.ladders[string(key)]
	if l == nil {
		l = &ladder{base: base, name: b.nameOf(base)}
		b.ladders[string(key)] = l
		b.later(func() { b.writeLadder(l) })
	}
	i := slices.IndexFunc(l.rungs, func(r *rung) bool { return r.at == at || piecewise.Sum(r.at, -at) == 0 })
	if i < 0 {
		i, l.rungs = len(l.rungs), append(l.rungs, &rung{at, -1, [2]int32{-1, -1}})
	}
	return l, l.rungs[i]
}

// nameFor tells the rungs of a ladder apart by their order of coming, since their edges may change from stage to stage.
func (l *ladder) nameFor(r *rung, word string) string {
	if i := slices.Index(l.rungs, r); i > 0 {
		word += strconv.Itoa(i + 1)
	}
	return l.name + "_" + word
}

// hinge is max(0, f).
func (b *builder) hinge(f form) form {
	if within := f.over(b.Ranges); within.Hi <= 0 {
		return form{}
	} else if !(within.Lo < 0) {
		return f
	}
	base, scale, at := f.normal()
	excess := b.excess(b.rungAt(base, at))
	if scale < 0 {
		return f.plus(-scale, excess)
	}
	return excess.times(scale)
}

func (b *builder) excess(l *ladder, r *rung) form {
	if r.hinge < 0 {
		within := l.base.over(b.Ranges)
		r.hinge = b.derive(l.nameFor(r, "excess"), interval.Interval{Hi: max(0, within.Hi-r.at)}, false, func(x []float64) float64 { return max(0, l.base.at(x)-r.at) })
		b.footings[r.hinge] = footing{l, r, -1}
	}
	return column(r.hinge)
}

// positive is 1 where f > 0 or, unless it is strict, where f >= 0.
func (b *builder) positive(f form, strict bool) form {
	base, scale, at := f.normal()
	belongsAbove := strict == (scale < 0)
	lower, _ := b.sides(base, at, belongsAbove)
	above, within := number(0), base.over(b.Ranges)
	if somewhere, everywhere := lower.holds(within.Lo, within.Hi); !somewhere {
		above = number(1)
	} else if !everywhere {
		l, r := b.rungAt(base, at)
		above = bit(b.stepOf(l, r, belongsAbove))
	}
	if scale < 0 {
		return above.not()
	}
	return above
}

func (b *builder) stepOf(l *ladder, r *rung, belongsAbove bool) int32 {
	j, word, side := &r.steps[1], "above", 1.0
	if belongsAbove {
		j, word, side = &r.steps[0], "from", -1
	}
	if *j < 0 {
		f := l.base.shifted(-r.at)
		*j = b.derive(l.nameFor(r, word), zeroToOne, true, func(x []float64) float64 { return truth(f.at(x) > side*f.noise(x) || belongsAbove && f.at(x) == 0) })
		b.footings[*j] = footing{l, r, int(truth(!belongsAbove))}
	}
	return *j
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// footing places a column on its ladder. A step that is 1 from its edge on has the order 0, one that is 1 above it 1, and a hinge -1.
type footing struct {
	*ladder
	*rung
	order int
}

// withStep returns the product of a step with another column of its ladder, if that is one.
func (b *builder) withStep(step, other int32) (product form, found bool) {
	own, known := b.footings[step]
	next := b.footings[other]
	switch {
	case !known || own.order < 0 || next.ladder != own.ladder:
		return form{}, false
	case next.at > own.at, next.at == own.at && (next.order < 0 || next.order > own.order):
		return column(other), true
	case next.order < 0:
		return b.excess(own.ladder, own.rung).plus(own.at-next.at, column(step)), true
	}
	return column(step), true
}

// withBase returns the product of a step with a form without a constant, if that is a multiple of its base.
func (b *builder) withBase(step int32, f form) (product form, found bool) {
	own, known := b.footings[step]
	if base, scale, _ := f.normal(); known && own.order >= 0 && alike(base, own.base) {
		return b.excess(own.ladder, own.rung).plus(own.at, column(step)).times(scale), true
	}
	return form{}, false
}

func (b *builder) writeLadder(l *ladder) {
	var steps []step
	var concave, kinks bool
	sorted := slices.SortedFunc(slices.Values(l.rungs), func(p, q *rung) int { return cmp.Compare(p.at, q.at) })
	for _, r := range sorted {
		for i, j := range r.steps {
			if j >= 0 {
				lower, upper := b.sides(l.base, r.at, i == 0)
				steps = append(steps, step{j, lower, upper})
			}
		}
		if r.hinge >= 0 {
			concave, kinks = concave || b.pressed[r.hinge]&up > 0, true
		}
	}
	b.writeSteps(l, steps)
	if within := l.base.over(b.Ranges); concave || kinks && steps != nil && finite(within.Hi-within.Lo) {
		b.writeSegments(l, sorted)
		return
	}
	for _, r := range sorted {
		if r.hinge >= 0 && b.pressed[r.hinge] > 0 {
			b.define(r.hinge, l.base.shifted(-r.at).plus(-1, column(r.hinge)))
		}
	}
}

// writeSteps keeps the base below the first step that is 0, and above the last that is 1.
func (b *builder) writeSteps(l *ladder, steps []step) {
	var below, above []limiter
	before, after := number(1), number(0)
	for i, s := range steps {
		if b.pressed[s.column]&down > 0 {
			below, before = append(below, s.lower.while(before.plus(-1, bit(s.column)))), bit(s.column)
		}
		if s = steps[len(steps)-1-i]; b.pressed[s.column]&up > 0 {
			above, after = append(above, s.upper.while(bit(s.column).plus(-1, after))), bit(s.column)
		}
	}
	if below != nil {
		highest := max(b.bounded(l.base, down).Hi, below[len(below)-1].level)
		b.keepBelow(l.name+"_below_edge", l.base, append(below, limiter{level: highest, active: before})...)
	}
	if above != nil {
		lowest := max(-b.bounded(l.base, up).Lo, above[len(above)-1].level)
		b.keepBelow(l.name+"_above_edge", l.base.times(-1), append(above, limiter{level: lowest, active: after.not()})...)
	}
	for i := 1; i < len(steps); i++ {
		b.define(steps[i].column, bit(steps[i].column).plus(-1, bit(steps[i-1].column)))
	}
}

// writeSegments is the incremental form (Markowitz and Manne, 1957): the base fills each segment between two rungs before it enters the next.
func (b *builder) writeSegments(l *ladder, sorted []*rung) {
	within, name := b.bounded(l.base, down|up), l.name+"_segment"
	from := min(within.Lo, sorted[0].at)
	rest, entered := l.base.shifted(-from), number(1)
	fill := func(to float64, beyond, passed form) {
		part := rest.plus(-1, beyond)
		b.addRow(b.label(name, true), part.plus(from-to, entered), math.Inf(-1), 0)
		b.addRow(b.label(name, true), part.plus(from-to, passed), 0, math.Inf(1))
	}
	for _, r := range sorted {
		if r.steps == [2]int32{-1, -1} {
			b.stepOf(l, r, false)
		}
		first, last := r.steps[0], r.steps[1]
		if first < 0 || last < 0 {
			first, last = max(first, last), max(first, last)
		}
		fill(r.at, b.excess(l, r), bit(first))
		from, rest, entered = r.at, b.excess(l, r), bit(last)
	}
	fill(max(within.Hi, from), form{}, form{})
}
