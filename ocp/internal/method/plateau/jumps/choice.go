package jumps

import (
	"math"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
)

// This file deals with a part that is a discrete choice. Its cells are runs of its values.

// Choice is a number that must take one of some rising values. It is no node of the formula: a
// point has the values of the inputs, and then those of the choices.
type Choice struct {
	Values []float64
	// Time orders the parts.
	Time float64
	// Number is its place among the choices. [Analyze] sets it.
	Number int
}

// Hold narrows the choice of some number.
type Hold struct {
	Number       int
	Lower, Upper float64
}

// nearlyWhole is the share of the way between two values within which a relaxation has made its choice.
const nearlyWhole = 1e-6

// choiceCell returns the cell of the values in a range, or nil if there are none.
func (r *region) choiceCell(lo, hi float64) *Cell {
	all := r.Choice.Values
	first, _ := slices.BinarySearch(all, lo)
	end := sort.Search(len(all), func(i int) bool { return all[i] > hi })
	if first >= end {
		return nil
	}
	span := Span{Lo: all[first], Hi: all[end-1]}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lines[span] == nil {
		r.remember(span, &Cell{r: r, span: span, values: all[first:end], Curves: []*activeset.Curve{activeset.Band(span.Lo, span.Hi, math.Inf(1))}})
	}
	return r.lines[span]
}

// between returns the two neighbouring values of the choice that are nearest to x.
func (c *Choice) between(x float64) (below, above float64) {
	i, _ := slices.BinarySearch(c.Values, x)
	i = min(max(i, 1), len(c.Values)-1)
	return c.Values[i-1], c.Values[i]
}

// nearest returns the value that is nearest to x, and its distance as a share of the way to the next.
func (c *Choice) nearest(x float64) (value, share float64) {
	value, above := c.between(x)
	way := above - value
	if above-x < x-value {
		value = above
	}
	return value, math.Abs(x-value) / way
}

// choiceError is that of a point that is not allowed. One that nearly is gets an error too small
// to count, which still says where to split if the choice turns out not to hold.
func (c *Cell) choiceError(x float64) float64 {
	_, share := c.r.Choice.nearest(x)
	if share <= nearlyWhole {
		return faint * share
	}
	return broken * (1 + share)
}

func (c *Cell) choicePlateau(x float64) *Cell {
	if value, share := c.r.Choice.nearest(x); share <= nearlyWhole {
		return c.r.choiceCell(value, value)
	}
	return nil
}

func (c *Cell) splitChoice(x float64) (halves [2]*Cell, ok bool) {
	if len(c.values) == 1 {
		return halves, false
	}
	below, above := (&Choice{Values: c.values}).between(x)
	return [2]*Cell{c.r.choiceCell(c.span.Lo, below), c.r.choiceCell(above, c.span.Hi)}, true
}

// trimChoice drops the values that a multiplier prices more than a gap above the cell's bound.
func (c *Cell) trimChoice(y, gap float64) *Cell {
	reach := gap / math.Abs(y)
	switch {
	case len(c.values) == 1 || !(reach > 0 && reach < c.span.Hi-c.span.Lo):
		return c
	case y > 0:
		return c.r.choiceCell(c.span.Hi-reach, c.span.Hi)
	}
	return c.r.choiceCell(c.span.Lo, c.span.Lo+reach)
}

func (c *Cell) choiceNeighbours(x float64) (next []*Cell) {
	own, _ := c.r.Choice.nearest(x)
	i, _ := slices.BinarySearch(c.values, own)
	for _, j := range [2]int{i - 1, i + 1} {
		if j >= 0 && j < len(c.values) {
			next = append(next, c.r.choiceCell(c.values[j], c.values[j]))
		}
	}
	return next
}

// faint makes an error too small to count.
const faint = 1e-200

// Strict turns the error of a choice that is nearly made into that of one which is not, for a solver
// so exact that it misses a value by no more than a tolerance unless something holds it off.
func Strict(e, tolerance float64) float64 {
	if e > faint*tolerance && e <= faint {
		return broken * (1 + e/faint)
	}
	return e
}
