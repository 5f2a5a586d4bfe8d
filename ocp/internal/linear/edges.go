package linear

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file keeps a form on its side of the edges of jumps.

// edge is a row that does so. Open is 1 while that is a side which the edge does not belong to, and fragile while it
// belongs to the side, but an error could cross it.
type edge struct {
	row           int32
	base          form
	open, fragile form
}

// limiter is a level that a base keeps below while a truth value is 1.
type limiter struct {
	level  float64
	active form
	kind   limiterKind
}

type limiterKind uint8

// A safe one is no edge, or is far from any value that the base can take.
const (
	safe limiterKind = iota
	closed
	open
)

// keepBelow adds the row for some limiters, of which one is active at a time. The base has no constant.
func (b *builder) keepBelow(name string, base form, limiters ...limiter) {
	f, e, exact := base, edge{base: base}, len(base.terms) == 1 && b.isExact(base.terms[0].Column)
	for _, l := range limiters {
		switch f = f.plus(-l.level, l.active); {
		case l.kind == open:
			e.open = e.open.plus(1, l.active)
		case l.kind == closed && exact:
			t := base.terms[0]
			b.marks[t.Column] = append(b.marks[t.Column], l.level/t.Factor+0)
		case l.kind == closed:
			e.fragile = e.fragile.plus(1, l.active)
		}
	}
	e.row = b.addRow(b.label(name, true), f, math.Inf(-1), 0)
	if !e.open.fixed() || !e.fragile.fixed() || e.open.constant+e.fragile.constant > 0 {
		b.edges = append(b.edges, e)
	}
}

// isExact reports whether a column is a control or a parameter, which can stand on the very number that it is compared with.
func (b *builder) isExact(j int32) bool {
	return int(j) < len(b.SharedCosts) && int(j) >= len(b.Frame.States)*len(b.Frame.Grid)
}

// Cleared returns the rows with each form kept away from the edges that do not belong to its side, by a share of its size.
// It keeps away from those that do by another share.
func (p *Program) Cleared(sizes []float64, ofOpen, ofClosed float64) []lp.Row {
	rows := slices.Clone(p.Rows)
	for _, e := range p.edges {
		size, r := 0.0, &rows[e.row]
		for _, t := range e.base.terms {
			size += math.Abs(t.Factor) * sizes[t.Column]
		}
		f := form{terms: r.Terms}.plus(ofOpen*size, e.open).plus(ofClosed*size, e.fragile)
		r.Terms, r.Upper = f.terms, r.Upper-f.constant
	}
	return rows
}

// Fragile reports whether a closed edge is worth keeping away from, and Strict whether some edge is open.
func (p *Program) Fragile() bool {
	return slices.ContainsFunc(p.edges, func(e edge) bool { return !e.fragile.fixed() || e.fragile.constant > 0 })
}

// Strict is as [Program.Fragile].
func (p *Program) Strict() bool {
	return slices.ContainsFunc(p.edges, func(e edge) bool { return !e.open.fixed() || e.open.constant > 0 })
}

// spacing is the step between the values of a form without a constant, or 0 unless all its columns are whole on every trajectory.
func (b *builder) spacing(base form) (step float64) {
	largest := 0.0
	for _, t := range base.terms {
		if b.groups[t.Column] < 0 && !b.Columns[t.Column].Whole {
			return 0
		}
		largest = max(largest, math.Abs(t.Factor))
		for rest := math.Abs(t.Factor); rest > 1e-11*largest; {
			step, rest = rest, math.Abs(math.Remainder(step, rest))
		}
	}
	if step < 1e-5*largest {
		return 0
	}
	return largest / math.Round(largest/step)
}

// sides returns the limiters of a base on the two sides of an edge, the upper one for the negative of the base. They are not yet active.
func (b *builder) sides(base form, at float64, belongsAbove bool) (lower, upper limiter) {
	step := b.spacing(base)
	switch {
	case step > 0 && belongsAbove:
		at = step * math.Ceil(at/step-1e-9)
	case step > 0:
		at = step * math.Floor(at/step+1+1e-9)
	case belongsAbove:
		return limiter{level: at, kind: open}, limiter{level: -at, kind: closed}
	default:
		return limiter{level: at, kind: closed}, limiter{level: -at, kind: open}
	}
	return limiter{level: at - step}, limiter{level: -at}
}

// holds reports whether a base can meet a limiter somewhere in its range, and whether it does everywhere.
func (l limiter) holds(lo, hi float64) (somewhere, everywhere bool) {
	slack := func(end float64) float64 { return 1e-13 * min(math.Abs(end)+math.Abs(l.level), math.MaxFloat64) }
	if l.kind == open {
		return lo < l.level-slack(lo), hi < l.level-slack(hi)
	}
	return lo <= l.level+slack(lo), hi <= l.level+slack(hi)
}

func (l limiter) while(active form) limiter {
	l.active = active
	return l
}
