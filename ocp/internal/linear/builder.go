package linear

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file adds columns and rows.

// builder holds what writing a program needs.
type builder struct {
	*Program
	// shared, stage and place say what is being written: for whom, where in time, and from which part of the model.
	shared bool
	stage  int32
	place  string
	err    error

	families map[Family]int32
	// pressed holds the ways in which each column would rather move. Groups holds the first of the columns of
	// which at most one is 1, and -1 for a column that is not 0 or 1.
	pressed []pressure
	groups  []int32
	// inRows marks the columns that a row or another column reads.
	inRows []bool
	// pending write the rows of the derived columns. They run from the last to the first, so that each knows how it is pressed.
	pending []func()
	// ladders and known hold the derived columns by the keys of what they stand for.
	ladders  map[string]*ladder
	footings map[int32]footing
	known    map[string]form
	key      []byte
	count    int
}

type pressure uint8

const (
	down pressure = 1 << iota
	up
)

func (b *builder) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

func (b *builder) label(name string, soft bool) Label {
	family := Family{name, b.shared, soft}
	number, known := b.families[family]
	if !known {
		number, b.Families = int32(len(b.Families)), append(b.Families, family)
		b.families[family] = number
	}
	return Label{number, b.stage}
}

// nameOf is that of the family of a form's first column.
func (b *builder) nameOf(f form) string {
	name := b.Families[b.ColumnLabels[f.terms[0].Column].Family].Name
	if len(f.terms) > 1 {
		name += "_etc"
	}
	return name
}

func (b *builder) reserve(columns, rows int) {
	b.Columns, b.ColumnLabels, b.Ranges = slices.Grow(b.Columns, columns), slices.Grow(b.ColumnLabels, columns), slices.Grow(b.Ranges, columns)
	b.Rows, b.RowLabels = slices.Grow(b.Rows, rows), slices.Grow(b.RowLabels, rows)
}

func (b *builder) addColumn(l Label, within interval.Interval, whole bool) int32 {
	j := int32(len(b.Columns))
	b.Columns, b.ColumnLabels = append(b.Columns, lp.Column{Lower: within.Lo, Upper: within.Hi, Whole: whole}), append(b.ColumnLabels, l)
	b.Ranges, b.pressed, b.groups = append(b.Ranges, within), append(b.pressed, 0), append(b.groups, -1)
	b.inRows = append(b.inRows, false)
	if whole && within.Lo >= 0 && within.Hi <= 1 {
		b.groups[j] = j
	}
	return j
}

// derive adds a column that is a function of those before it.
func (b *builder) derive(name string, within interval.Interval, whole bool, value func(x []float64) float64) int32 {
	b.derived = append(b.derived, value)
	return b.addColumn(b.label(name, false), within, whole)
}

var zeroToOne = interval.Interval{Hi: 1}

// later has some rows written once it is known how the columns so far are pressed.
func (b *builder) later(write func()) {
	shared, stage, place := b.shared, b.stage, b.place
	b.pending = append(b.pending, func() {
		b.shared, b.stage, b.place = shared, stage, place
		write()
	})
}

// once returns the form that stands for a function of some others, and makes it if it is new.
func (b *builder) once(kind byte, operands []form, build func() form) form {
	key := string(b.keyOf(kind, operands...))
	if _, made := b.known[key]; !made {
		b.known[key] = build()
	}
	return b.known[key]
}

// keyOf lasts until the next call. Shared terms have derived columns of their own, so that the parts meet only in the model's variables.
func (b *builder) keyOf(kind byte, operands ...form) []byte {
	if b.key = append(b.key[:0], kind); b.shared {
		b.key[0] |= 128
	}
	for _, f := range operands {
		b.key = f.key(b.key)
	}
	return b.key
}

func (b *builder) press(f form, way pressure) {
	for _, t := range f.terms {
		if b.inRows[t.Column] = true; t.Factor > 0 || way == down|up {
			b.pressed[t.Column] |= way
		} else {
			b.pressed[t.Column] |= way ^ (down | up)
		}
	}
}

// addRow adds lower <= f <= upper, and returns its place.
func (b *builder) addRow(l Label, f form, lower, upper float64) int32 {
	const mostTerms = 60_000_000
	if finite(upper) {
		b.press(f, down)
	}
	if finite(lower) {
		b.press(f, up)
	}
	if b.count += 4 + len(f.terms); b.count > mostTerms {
		b.fail(errTooLarge)
	} else if !finite(f.constant) || slices.ContainsFunc(f.terms, func(t lp.Term) bool { return !finite(t.Factor) }) {
		b.fail(errNotFinite)
	}
	b.Rows, b.RowLabels = append(b.Rows, lp.Row{Lower: lower - f.constant, Upper: upper - f.constant, Terms: f.terms}), append(b.RowLabels, l)
	return int32(len(b.Rows) - 1)
}

// define adds f <= 0 for a derived column.
func (b *builder) define(j int32, f form) {
	b.addRow(b.label(b.Families[b.ColumnLabels[j].Family].Name, false), f, math.Inf(-1), 0)
}

// limit adds a constraint of the model. One on a single control or parameter narrows its limits, unless it is shared or leaves it no value.
func (b *builder) limit(name string, f form, lower, upper float64) {
	if slack := 1e-12 * math.Abs(f.constant); f.fixed() && f.constant >= lower-slack && f.constant <= upper+slack {
		return
	} else if len(f.terms) == 1 && !b.shared && b.isExact(f.terms[0].Column) {
		j, factor := f.terms[0].Column, f.terms[0].Factor
		c, ends := &b.Columns[j], [2]float64{(lower-f.constant)/factor + 0, (upper-f.constant)/factor + 0}
		within := interval.Interval{Lo: max(c.Lower, min(ends[0], ends[1])), Hi: min(c.Upper, max(ends[0], ends[1]))}
		if c.Whole {
			within = interval.Interval{Lo: math.Ceil(within.Lo-1e-9) + 0, Hi: math.Floor(within.Hi + 1e-9)}
		}
		if within.Lo <= within.Hi {
			c.Lower, c.Upper = within.Lo, within.Hi
			b.narrow(j, within)
			return
		}
	}
	b.addRow(b.label(name, true), f, lower, upper)
}

// narrow cuts the range of a column. Where nothing would be left, the rows will tell.
func (b *builder) narrow(j int32, within interval.Interval) {
	if both := b.Ranges[j].Meet(within); !both.Empty() {
		b.Ranges[j] = both
	}
}

func (b *builder) pay(f form) {
	if b.Constant += f.constant; !finite(b.Constant) {
		b.fail(errNotFinite)
	} else if b.shared {
		b.SharedConstant += f.constant
	}
	for _, t := range f.terms {
		if b.Columns[t.Column].Cost += t.Factor; !finite(t.Factor) {
			b.fail(errNotFinite)
		} else if b.shared && int(t.Column) < len(b.SharedCosts) {
			b.SharedCosts[t.Column] += t.Factor
		}
	}
}

// finish writes the rows of the derived columns.
func (b *builder) finish() {
	b.propagate()
	for j, c := range b.Columns {
		if c.Cost > 0 {
			b.pressed[j] |= down
		} else if c.Cost < 0 {
			b.pressed[j] |= up
		}
	}
	for i := len(b.pending) - 1; i >= 0 && b.err == nil; i-- {
		b.pending[i]()
	}
}

// propagate narrows the range of each column to what each row leaves it, backward in time and forward again.
func (b *builder) propagate() {
	for i := len(b.Rows) - 1; i >= 0; i-- {
		b.narrowBy(&b.Rows[i])
	}
	for i := range b.Rows {
		b.narrowBy(&b.Rows[i])
	}
}

func (b *builder) narrowBy(r *lp.Row) {
	for side, limit := range [2]float64{r.Upper, -r.Lower} {
		sign := float64(1 - 2*side)
		least := func(t lp.Term) float64 {
			return min(sign*t.Factor*b.Ranges[t.Column].Lo, sign*t.Factor*b.Ranges[t.Column].Hi)
		}
		sum, size, endless := 0.0, math.Abs(limit), 0
		for _, t := range r.Terms {
			if own := least(t); finite(own) {
				sum, size = sum+own, size+math.Abs(own)
			} else {
				endless++
			}
		}
		for k := 0; k < len(r.Terms) && finite(limit) && endless < 2; k++ {
			t, rest := r.Terms[k], sum
			if own := least(t); finite(own) && endless > 0 {
				continue
			} else if finite(own) {
				rest -= own
			}
			// A range is only cut by much more than the rounding, and then to a short number.
			end, within := (limit-rest)/(sign*t.Factor), &b.Ranges[t.Column]
			if sign*t.Factor > 0 && end >= within.Hi || sign*t.Factor < 0 && end <= within.Lo {
				continue
			}
			_, exponent := math.Frexp(max(1e-9*size/math.Abs(t.Factor), 1e-4*math.Abs(end), 1e-300))
			step := math.Ldexp(1, exponent)
			if sign*t.Factor > 0 && end < within.Hi-2*step {
				within.Hi = max(within.Lo, step*math.Ceil(end/step+0.01))
			} else if sign*t.Factor < 0 && end > within.Lo+2*step {
				within.Lo = min(within.Hi, step*math.Floor(end/step-0.01))
			}
		}
	}
}

// bounded returns the range of a form, which must be finite on the sides that a way of pressing it leads away from.
func (b *builder) bounded(f form, way pressure) interval.Interval {
	within := f.over(b.Ranges)
	for i := 0; way&down > 0 && !finite(within.Hi) || way&up > 0 && !finite(within.Lo); i++ {
		if r := b.Ranges[f.terms[i].Column]; !finite(r.Hi-r.Lo) || i == len(f.terms)-1 {
			b.fail(unboundedError(b.nameOf(form{terms: f.terms[i:][:1]})))
			return zeroToOne
		}
	}
	return within
}
