package linear

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file gives columns to products, maxima, staircases and tables.

// product is f * g, where one of the two must be a sum of truth values, unless it is a square.
func (b *builder) product(f, g form) form {
	discrete := func(f form) bool {
		return f.truth || !slices.ContainsFunc(f.terms, func(t lp.Term) bool { return b.groups[t.Column] < 0 })
	}
	switch {
	case f.fixed():
		return g.times(f.constant)
	case g.fixed():
		return f.times(g.constant)
	case !discrete(f) || g.truth && !f.truth:
		f, g = g, f
	}
	switch {
	case !discrete(f):
		return b.square(f, g)
	case b.related(f, g):
	case f.truth && g.truth:
		return b.both(f, g, "")
	case f.truth && len(f.terms) > 1:
		return b.gated(f, form{terms: g.terms}).plus(g.constant, f)
	}
	parts := []form{g.times(f.constant), form{terms: f.terms}.times(g.constant)}
	for _, t := range f.terms {
		parts = append(parts, b.timesBit(t.Column, g.terms).times(t.Factor))
	}
	product := total(parts)
	product.truth = f.truth && g.truth
	return product
}

// related reports whether two forms read one choice or one ladder, so that their product needs fewer columns.
func (b *builder) related(f, g form) bool {
	return len(f.terms)*len(g.terms) < 1000 && slices.ContainsFunc(f.terms, func(t lp.Term) bool {
		own, onLadder := b.footings[t.Column]
		return slices.ContainsFunc(g.terms, func(u lp.Term) bool {
			return b.groups[t.Column] == b.groups[u.Column] || onLadder && b.footings[u.Column].ladder == own.ladder
		})
	}) && !slices.ContainsFunc(f.terms, func(t lp.Term) bool { return b.groups[t.Column] < 0 })
}

// timesBit is the product of a column that is 0 or 1 with some terms.
func (b *builder) timesBit(j int32, terms []lp.Term) (product form) {
	var rest form
	for _, t := range terms {
		if own, found := b.withStep(j, t.Column); found {
			product = product.plus(t.Factor, own)
		} else if t.Column == j {
			product = product.plus(t.Factor, column(j))
		} else if b.groups[t.Column] != b.groups[j] {
			rest.terms = append(rest.terms, t)
		}
	}
	if rest.fixed() {
		return product
	} else if own, found := b.withBase(j, rest); found {
		return product.plus(1, own)
	}
	return product.plus(1, b.gated(bit(j), rest))
}

// gated is a truth value times a form without a constant, by McCormick's rows.
func (b *builder) gated(on, f form) form {
	base, scale, _ := f.normal()
	if j := base.terms[0].Column; len(base.terms) == 1 && b.groups[j] >= 0 {
		return b.both(on, bit(j), "").times(scale)
	}
	return b.once('g', []form{on, base}, func() form {
		j := b.derive(b.nameOf(base)+"_if_"+b.nameOf(on), base.over(b.Ranges).Join(interval.Point(0)), false, func(x []float64) float64 { return on.at(x) * base.at(x) })
		b.later(func() {
			for side, way := range [2]pressure{down, up} {
				if sign := float64(1 - 2*side); b.pressed[j]&way > 0 {
					within := b.bounded(base.times(sign), down|up)
					b.define(j, on.times(within.Lo).plus(-sign, column(j)))
					b.define(j, base.times(sign).plus(-within.Hi, on.not()).plus(-sign, column(j)))
				}
			}
		})
		return column(j)
	}).times(scale)
}

// both is the product of two truth values. The name may be empty.
func (b *builder) both(f, g form, name string) form {
	switch {
	case f.fixed() && f.constant == 0, g.fixed() && g.constant == 1, alike(f, g):
		return f
	case f.fixed() || g.fixed():
		return g
	case name == "":
		name = b.nameOf(f) + "_and_" + b.nameOf(g)
	}
	return b.once('b', []form{f, g}, func() form {
		j := b.derive(name, zeroToOne, false, func(x []float64) float64 { return f.at(x) * g.at(x) })
		b.groups[j] = j
		b.later(func() {
			way := b.pressed[j]
			if way&down > 0 {
				b.define(j, f.plus(-1, g.not()).plus(-1, column(j)))
			}
			if way&up > 0 {
				b.define(j, column(j).plus(-1, f))
				b.define(j, column(j).plus(-1, g))
			}
		})
		return bit(j)
	})
}

// square is the product of two forms that differ by a factor and a constant. It may only raise the cost. Until that is known its column stands
// for the square, and then for the root.
func (b *builder) square(f, g form) form {
	base, scale, at := f.normal()
	other, otherScale, otherAt := g.normal()
	if !alike(base, other) {
		b.fail(errBent)
		return form{}
	}
	root := base.shifted(-at)
	return b.once('s', []form{root}, func() form {
		j := b.derive(b.nameOf(base)+"_root", interval.Interval{Hi: math.Inf(1)}, false, root.at)
		b.later(func() {
			c, within := &b.Columns[j], root.over(b.Ranges)
			if c.Cost < 0 || b.inRows[j] {
				b.fail(errBent)
			}
			*c, b.Ranges[j] = lp.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Square: c.Cost}, within
			b.addRow(b.label(b.nameOf(column(j)), false), root.plus(-1, column(j)), 0, 0)
		})
		return column(j)
	}).plus(at-otherAt, root).times(scale * otherScale)
}

// greatest is the maximum of some forms.
func (b *builder) greatest(leaves []form) form {
	floor := math.Inf(-1)
	for _, f := range leaves {
		floor = max(floor, f.over(b.Ranges).Lo)
	}
	leaves = slices.DeleteFunc(slices.Clone(leaves), func(f form) bool { return f.fixed() || f.over(b.Ranges).Hi < floor })
	if !slices.ContainsFunc(leaves, func(f form) bool { return f.over(b.Ranges).Lo == floor }) {
		leaves = append(leaves, number(floor))
	}
	if len(leaves) == 1 {
		return leaves[0]
	} else if len(leaves) == 2 {
		return leaves[1].plus(1, b.hinge(leaves[0].plus(-1, leaves[1])))
	}
	return b.once('p', leaves, func() form { return b.peak(leaves, floor) })
}

func (b *builder) peak(leaves []form, floor float64) form {
	highest := func(x []float64) (i int) {
		value := math.Inf(-1)
		for other, f := range leaves {
			if v := f.at(x); v > value {
				i, value = other, v
			}
		}
		return i
	}
	within := interval.Point(floor)
	for _, f := range leaves {
		within.Hi = max(within.Hi, f.over(b.Ranges).Hi)
	}
	name := "peak_" + b.nameOf(leaves[0])
	j := b.derive(name, within, false, func(x []float64) float64 { return leaves[highest(x)].at(x) })
	b.later(func() {
		var picks []form
		way, own := b.pressed[j], b.stage
		for _, f := range leaves {
			if b.stage = own; !f.fixed() && own < 0 {
				b.stage = b.ColumnLabels[f.terms[0].Column].Stage
			}
			if way&down > 0 && !f.fixed() {
				b.addRow(b.label(name, true), f.plus(-1, column(j)), math.Inf(-1), 0)
			}
			if way&up > 0 {
				earlier := slices.Clip(picks)
				pick := bit(b.derive(name+"_here", zeroToOne, true, func(x []float64) float64 {
					return truth(f.at(x) == x[j] && !slices.ContainsFunc(earlier, func(p form) bool { return p.at(x) > 0 }))
				}))
				gap := column(j).plus(-1, f)
				b.define(j, gap.plus(-b.bounded(gap, down).Hi, pick.not()))
				picks = append(picks, pick)
			}
		}
		if b.stage = own; picks != nil {
			b.addRow(b.label(name, false), total(picks), 1, 1)
		}
	})
	return column(j)
}

// floor rounds a form down.
func (b *builder) floor(f form) form {
	if f.fixed() {
		return number(math.Floor(f.constant))
	}
	return b.once('f', []form{f}, func() form {
		within := f.over(b.Ranges)
		within = interval.Interval{Lo: math.Floor(within.Lo + 1e-12*math.Abs(within.Lo)), Hi: math.Floor(within.Hi + 1e-12*math.Abs(within.Hi))}
		if !finite(within.Lo) {
			within.Lo = math.Inf(-1)
		}
		name := b.nameOf(f) + "_floor"
		j := b.derive(name, within, true, func(x []float64) float64 { return math.Floor(f.at(x) + f.noise(x)) })
		b.later(func() {
			rest, way := form{terms: f.terms}.plus(-1, column(j)), b.pressed[j]
			if lower, _ := b.sides(rest, 1-f.constant, true); way&down > 0 {
				b.keepBelow(name, rest, lower.while(number(1)))
			}
			if _, upper := b.sides(rest, -f.constant, true); way&up > 0 {
				b.keepBelow(name, rest.times(-1), upper.while(number(1)))
			}
		})
		return column(j)
	})
}

// table reads one that is held or linear along the axis of an argument that is not fixed.
func (b *builder) table(l expr.Lookup, arguments [2]form) form {
	axis := 0
	if arguments[0].fixed() {
		axis = 1
	}
	if !arguments[1-axis].fixed() || l.Table.Degree > 1 {
		b.fail(errBent)
		return form{}
	}
	f, points := arguments[axis], l.Table.At[axis]
	value := func(i int) float64 {
		at := [2]float64{arguments[0].constant, arguments[1].constant}
		at[axis] = points[i]
		return l.At(at[0], at[1])
	}
	slope := func(i int) float64 { return (value(i+1) - value(i)) / (points[i+1] - points[i]) }
	parts := []form{number(value(0))}
	if l.Table.Degree == 1 {
		parts = append(parts, f.shifted(-points[0]).times(slope(0)))
	}
	for i := 1; i < len(points); i++ {
		if l.Table.Degree == 0 && value(i) != value(i-1) {
			parts = append(parts, b.positive(f.shifted(-points[i]), false).times(value(i)-value(i-1)))
		} else if l.Table.Degree == 1 && i+1 < len(points) && slope(i) != slope(i-1) {
			parts = append(parts, b.hinge(f.shifted(-points[i])).times(slope(i)-slope(i-1)))
		}
	}
	return total(parts)
}

// tabulate computes any function of two forms that read one choice alone, at each of its values.
func (b *builder) tabulate(f, g form, apply func(x, y float64) float64) (result form, ok bool) {
	if b.groups[slices.Concat(f.terms, g.terms)[0].Column] < 0 {
		return form{}, false
	}
	all := slices.Concat(f.terms, g.terms)
	if slices.ContainsFunc(all, func(t lp.Term) bool { return b.groups[t.Column] != b.groups[all[0].Column] }) {
		return form{}, false
	}
	slices.SortFunc(all, func(s, t lp.Term) int { return int(s.Column - t.Column) })
	with := func(f form, j int32) float64 {
		if i := slices.IndexFunc(f.terms, func(t lp.Term) bool { return t.Column == j }); i >= 0 {
			return f.constant + f.terms[i].Factor
		}
		return f.constant
	}
	result = number(apply(f.constant, g.constant))
	for _, t := range slices.CompactFunc(all, func(s, t lp.Term) bool { return s.Column == t.Column }) {
		value := apply(with(f, t.Column), with(g, t.Column))
		if result.truth = result.truth && number(value).truth; value != result.constant {
			result.terms = append(result.terms, lp.Term{Column: t.Column, Factor: value - result.constant})
		}
	}
	return result, true
}
