package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// The solver meets a jump or a kink in an unknown exactly only if a formula spells
// it out. These limit the values of a table that is spelled out.
const mostSteps, mostHinges = 1000, 32

// tableReader turns the calls of one table into expressions.
type tableReader struct {
	c      *compiled
	index  int
	fitted *expr.Table
}

func (r tableReader) table() Table { return r.c.problem.Data[r.index] }

func (r tableReader) read(args []expr.ID) (expr.ID, error) {
	c, g, t := r.c, r.c.Graph, r.table()
	if len(args) != len(t.At) {
		return 0, fmt.Errorf("%s takes %s, not %d", t.Name, [2]string{"1 argument", "2 arguments"}[len(t.At)-1], len(args))
	}
	var at [2]expr.ID
	steps := 1
	for axis, arg := range args {
		if r.known(arg) {
			arg = r.snap(axis, g.Fold(arg))
			if err := r.checkCover(axis, arg); err != nil {
				return 0, err
			}
		} else {
			steps *= len(t.At[axis])
		}
		at[axis], c.Readings = arg, append(c.Readings, shooting.Reading{Table: r.index, Axis: axis, Node: arg})
	}
	switch {
	case steps == 1:
	case t.Between == Hold && steps > mostSteps:
		return 0, fmt.Errorf("%s holds %d values, and the limit is %d where it is read at an unknown; make it linear or cubic", t.Name, steps, mostSteps)
	case t.Between == Hold:
		return r.steps(at, 0), nil
	case t.Between == Linear && len(args) == 1 && steps <= mostHinges && r.kinksAreSeen(at[0]):
		return r.hinges(at[0]), nil
	case !r.running(args...) && len(g.Rough(c.PointInputs(), args...)) > 0:
		return 0, errors.New("here the arguments of " + t.Name + " must have no jump or kink")
	}
	return g.Read(r.fitted, at[0], at[1]), nil
}

// known reports whether an argument is a constant, or follows the clock alone.
func (r tableReader) known(arg expr.ID) bool {
	c, g := r.c, r.c.Graph
	order := g.Reach(arg)
	timed := slices.Contains(order, c.Time)
	return !slices.ContainsFunc(order, func(id expr.ID) bool {
		return g.Node(id).Op == expr.Var && id != c.Time && (id != c.end || !timed)
	})
}

// running reports whether one of the arguments varies along the horizon.
func (r tableReader) running(args ...expr.ID) bool {
	c := r.c
	return slices.Contains(c.Graph.Reads(slices.Concat([]expr.ID{c.Time}, shooting.Nodes(c.States), shooting.Nodes(c.Controls), c.standIns()), args...), true)
}

// snap moves a constant to the point that it misses by rounding, as 0.3 does 3 * 0.1.
func (r tableReader) snap(axis int, arg expr.ID) expr.ID {
	if x, constant := r.c.Graph.Value(arg); constant {
		slack := 1e-14 * math.Abs(x)
		if point := r.fitted.At[axis][r.fitted.Cell(axis, x+slack)]; math.Abs(point-x) <= slack {
			return r.c.Graph.Const(point)
		}
	}
	return arg
}

// checkCover refuses a constant, or a straight line in time, that leaves the data.
func (r tableReader) checkCover(axis int, arg expr.ID) error {
	const rounding = 1e-9
	c, p := r.c, r.c.problem
	if x, constant := c.Graph.Value(arg); constant {
		if text := r.table().overrun(axis, interval.Point(x), rounding); text != "" {
			return errors.New(text)
		}
	}
	base, slope, offset := c.Graph.Peel(arg)
	if base != c.Time {
		return nil
	}
	end := p.End
	if p.FreeEnd != nil {
		if end = valueOr(p.FreeEnd.Max, math.Inf(1)); !finite(end) {
			end = valueOr(p.FreeEnd.Min, p.Start)
		}
	}
	first, last := slope*p.Start+offset, slope*max(p.Start, end)+offset
	if text := r.table().overrun(axis, interval.Interval{Lo: min(first, last), Hi: max(first, last)}, rounding); text != "" {
		return errors.New("the horizon runs past the data: " + text)
	}
	return nil
}

// steps spells out a held table from one axis on, by the comparisons that step makes.
func (r tableReader) steps(at [2]expr.ID, axis int) expr.ID {
	g := r.c.Graph
	if axis == len(at) {
		return g.Read(r.fitted, at[0], at[1])
	}
	arg, points := at[axis], r.fitted.At[axis]
	if r.known(arg) {
		return r.steps(at, axis+1)
	}
	var tier func(first, last int) expr.ID
	tier = func(first, last int) expr.ID {
		if first == last {
			at[axis] = g.Const(points[first])
			return r.steps(at, axis+1)
		}
		middle := (first + last) / 2
		return g.If(g.Binary(expr.Less, arg, g.Const(points[middle+1])), tier(first, middle), tier(middle+1, last))
	}
	return tier(0, len(points)-1)
}

// bends returns the slope with which a linear table starts, then its change at each inner point.
func (r tableReader) bends() []float64 {
	at := r.fitted.At[0]
	bends, before := make([]float64, len(at)-1), 0.0
	for i := range bends {
		if slope := r.fitted.Derivative(at[i], 0, 1, 0); math.Abs(slope-before) > 1e-12*math.Abs(slope) {
			bends[i], before = slope-before, slope
		}
	}
	return bends
}

// kinksAreSeen reports whether the solver gains by the kinks of a linear table: in a
// point function, or if the table bends one way and is read at controls.
func (r tableReader) kinksAreSeen(arg expr.ID) bool {
	c := r.c
	if !r.running(arg) {
		return true
	}
	bends := slices.Concat(r.bends()[1:], []float64{0})
	return (slices.Min(bends) == 0 || slices.Max(bends) == 0) && !slices.Contains(c.Graph.Reads(append(shooting.Nodes(c.States), c.standIns()...), arg), true)
}

// hinges spells out a linear table as a straight line plus a kink at each inner point.
func (r tableReader) hinges(arg expr.ID) expr.ID {
	g, sum := r.c.Graph, r.c.Graph.Const(r.table().Values[0])
	for i, bend := range r.bends() {
		past := g.Sub(arg, g.Const(r.fitted.At[0][i]))
		if i > 0 {
			past = g.Binary(expr.Max, expr.Zero, past)
		}
		sum = g.Add(sum, g.Scale(bend, past))
	}
	return sum
}
