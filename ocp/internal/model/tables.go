package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Table is a named function of one or two arguments.
type Table struct {
	Name      string
	Arguments int
	*expr.Table
}

// Lookup is an argument at which a formula reads a table.
type Lookup struct {
	// Table is the place of the table in the model, and Axis that of the argument.
	Table, Axis int
	Argument    expr.ID
	Place       Place
}

// Overrun says how a range leaves the data by more than a share of their span, or is empty.
func (t Table) Overrun(axis int, read interval.Interval, share float64) string {
	points := t.At[axis]
	first, last := points[0], points[len(points)-1]
	if t.Degree == 0 { // the last value is held as long as the one before
		last += last - points[len(points)-2]
	}
	const rounding = 1e-15 // of the points themselves, which is the larger after a late start
	slack, at := share*(last-first)+rounding*max(-first, last), read.Hi
	if read.Lo < first-slack {
		at = read.Lo
	} else if read.Hi <= last+slack {
		return ""
	}
	which := ""
	if t.Arguments == 2 {
		which = [2]string{" in its first argument", " in its second argument"}[axis]
	}
	return fmt.Sprintf("%s is read at %.10g%s, but its data run from %.10g to %.10g", t.Name, at, which, first, last)
}

// CheckTables refuses a constant, or a straight line in time, that leaves the data of a table. The fixed ends must be numbers.
func (m *Model) CheckTables() error {
	const rounding = 1e-9
	end := m.Last().End
	if last := m.Last(); last.Free {
		if end = last.Max; !finite(end) {
			end = max(last.Min, m.Start)
		}
	}
	for _, l := range m.Lookups {
		if x, constant := m.Graph.Value(l.Argument); constant {
			if text := m.Tables[l.Table].Overrun(l.Axis, interval.Point(x), rounding); text != "" {
				return l.Place.Errorf("%s", text)
			}
		} else if base, slope, offset := m.Graph.Peel(l.Argument); base == m.Time {
			first, last := slope*m.Start+offset, slope*max(m.Start, end)+offset
			if text := m.Tables[l.Table].Overrun(l.Axis, interval.Interval{Lo: min(first, last), Hi: max(first, last)}, rounding); text != "" {
				return l.Place.Errorf("the horizon runs past the data: %s", text)
			}
		}
	}
	return nil
}

// The solver meets a jump or a kink in an unknown exactly only if a formula spells
// it out. These limit the values of a table that is spelled out.
const mostSteps, mostHinges = 1000, 32

func (p *parser) declareTables() {
	for i, t := range p.Tables {
		f := formula.Function{Call: tableReader{p, i, t}.read}
		p.running.Functions[t.Name], p.fixed.Functions[t.Name] = f, f
	}
}

// tableReader turns the calls of one table into expressions.
type tableReader struct {
	p     *parser
	index int
	Table
}

func (r tableReader) read(args []expr.ID) (expr.ID, error) {
	p := r.p
	if len(args) != r.Arguments {
		return 0, fmt.Errorf("%s takes %s, not %d", r.Name, [2]string{"1 argument", "2 arguments"}[r.Arguments-1], len(args))
	}
	var at [2]expr.ID
	steps := 1
	for axis, arg := range args {
		if !r.known(arg) {
			steps *= len(r.At[axis])
		}
		at[axis], p.Lookups = arg, append(p.Lookups, Lookup{r.index, axis, arg, p.place})
	}
	switch {
	case steps == 1:
	case r.Degree == 0 && steps > mostSteps:
		return 0, fmt.Errorf("%s holds %d values, and the limit is %d where it is read at an unknown; make it linear or cubic", r.Name, steps, mostSteps)
	case r.Degree == 0:
		return r.steps(at, 0), nil
	case r.Degree == 1 && len(args) == 1 && steps <= mostHinges && r.kinksAreSeen(at[0]):
		return r.hinges(at[0]), nil
	case !p.Graph.Depends(p.varying(), args...) && p.isRough(args...):
		return 0, errors.New("here the arguments of " + r.Name + " must have no jump or kink")
	}
	return p.Graph.Read(r.Table.Table, at[0], at[1]), nil
}

// known reports whether an argument is a constant, or follows the clock alone.
func (r tableReader) known(arg expr.ID) bool {
	p, g := r.p, r.p.Graph
	order := g.Reach(arg)
	timed := slices.Contains(order, p.Time)
	return !slices.ContainsFunc(order, func(id expr.ID) bool {
		return g.Node(id).Op == expr.Var && id != p.Time && id != p.Phase && (id != p.Last().Node || !timed)
	})
}

// steps spells out a held table from one axis on, by the comparisons that step makes.
func (r tableReader) steps(at [2]expr.ID, axis int) expr.ID {
	g := r.p.Graph
	if axis == len(at) {
		return g.Read(r.Table.Table, at[0], at[1])
	}
	arg, points := at[axis], r.At[axis]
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
	at := r.At[0]
	bends, before := make([]float64, len(at)-1), 0.0
	for i := range bends {
		if slope := r.Derivative(at[i], 0, 1, 0); math.Abs(slope-before) > 1e-12*math.Abs(slope) {
			bends[i], before = slope-before, slope
		}
	}
	return bends
}

// kinksAreSeen reports whether the solver gains by the kinks of a linear table: in a
// point function, or if the table bends one way and is read at controls.
func (r tableReader) kinksAreSeen(arg expr.ID) bool {
	p := r.p
	if !p.Graph.Depends(p.varying(), arg) {
		return true
	}
	bends := slices.Concat(r.bends()[1:], []float64{0})
	return (slices.Min(bends) == 0 || slices.Max(bends) == 0) && !p.Graph.Depends(p.statelike(), arg)
}

// hinges spells out a linear table as a straight line plus a kink at each inner point.
func (r tableReader) hinges(arg expr.ID) expr.ID {
	g := r.p.Graph
	sum := g.Const(r.Value(r.At[0][0], 0))
	for i, bend := range r.bends() {
		past := g.Sub(arg, g.Const(r.At[0][i]))
		if i > 0 {
			past = g.Binary(expr.Max, expr.Zero, past)
		}
		sum = g.Add(sum, g.Scale(bend, past))
	}
	return sum
}

// LookupArguments lists the arguments of the Lookups.
func (m *Model) LookupArguments() (ids []expr.ID) {
	for _, l := range m.Lookups {
		ids = append(ids, l.Argument)
	}
	return ids
}
