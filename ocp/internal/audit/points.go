package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file takes the readings off a trajectory, and evaluates the point formulas.

// reader takes one reading.
type reader struct {
	model.Reading
	// column is that of the state or the sum that it reads, or -1. A sum counts factor times.
	column int
	factor float64
	// ofIntervals is set for a peak that counts both ends of each interval.
	ofIntervals bool
	program     *expr.Program
	gauge       *gauge
	// times computes the first and the last, from the parameters and the ends. It is nil unless only a constraint ties the nodes to them.
	times *expr.Program
}

func (a *Auditor) readFormulas() (ids []expr.ID) {
	for _, r := range a.Readings {
		ids = append(ids, r.Of)
	}
	return ids
}

func (a *Auditor) newReaders() {
	g := a.Graph
	for _, reading := range a.Readings {
		r := &reader{Reading: reading, column: -1, factor: 1}
		switch a.readers = append(a.readers, r); r.Kind {
		case model.At:
			r.column = slices.IndexFunc(a.States, func(x model.Variable) bool { return x.Node == r.Of })
		case model.Peak:
			r.ofIntervals = a.OfIntervals(r.Of)
		case model.Integral:
			for f, operand, ok := g.Multiple(r.Of); ok; f, operand, ok = g.Multiple(r.Of) {
				r.Of, r.factor = operand, r.factor*f
			}
			if !slices.Contains(a.sums, r.Of) {
				a.sums = append(a.sums, r.Of)
			}
			r.column = len(a.States) + len(a.Integral) + slices.Index(a.sums, r.Of)
		}
		if a.Phased && a.FreeEnds() != nil || a.Chosen(r.From, r.To) {
			r.times = g.Program(a.PointInputs()[len(a.Readings):], []expr.ID{r.From, r.To})
		}
	}
}

// newPoints leaves out Go code that jumps.
func (a *Auditor) newPoints() {
	roots := []expr.ID{a.Model.Mayer}
	if a.Opaque != nil {
		roots[0] = a.Graph.Const(math.NaN())
	}
	for _, c := range a.Point {
		if roots = append(roots, c.Node); c.Jumps {
			roots[len(roots)-1] = a.Graph.Const(min(max(0, c.Lower), c.Upper))
		}
	}
	a.points = a.Graph.Program(a.PointInputs(), roots)
	a.Report.Points, a.pointSizes, a.pointSlack = a.points.In(), make([]float64, len(a.points.In())), make([]float64, len(a.points.In()))
}

func (a *Auditor) checkPoints() {
	x, sizes := a.points.In(), a.pointSizes
	for i, r := range a.readers {
		x[i], sizes[i] = a.read(r, a.claim.Stations[i][0], a.claim.Stations[i][1])
	}
	rest := len(a.readers)
	copy(sizes[rest:], a.Sizes[len(a.States):][:len(a.Parameters)])
	rest += copy(x[rest:], a.tr.Parameters)
	copy(x[rest:], a.tr.Ends)
	copy(sizes[rest:], a.inputSizes()[len(a.Sizes)+1:])
	a.runWithin(a.points, floats.ScaleTo(a.pointSlack, a.nearness, sizes))
	a.Report.Mayer = a.points.Out(0)
	for i, c := range a.Point {
		miss := excess(a.points.Out(1+i), c.Lower, c.Upper)
		if miss == 0 {
			continue
		}
		gauge := &a.gauges[len(a.Integral)+i]
		if *gauge == nil {
			*gauge = a.newGauge(c, a.PointInputs(), 0)
		}
		terms, reach := (*gauge).at(x, sizes)
		if (*gauge).jumps { // a step is no slope, and an equation that has one holds within a band
			reach = min(1, reach)
			if c.Lower == c.Upper {
				reach = 1
			}
		}
		a.Violation.note(miss, max(terms, reach), "", c.Name, math.NaN())
	}
}

// read returns the value of a reading between two nodes, and how large it is.
func (a *Auditor) read(r *reader, first, last int) (value, size float64) {
	if r.times != nil {
		copy(r.times.In()[copy(r.times.In(), a.tr.Parameters):], a.tr.Ends)
		r.times.Run()
		for i, node := range [2]int{first, last} {
			a.Violation.note(math.Abs(a.tr.When(node, 0)-r.times.Out(i)), a.horizon(), "a time that a formula names", "", math.NaN())
		}
	}
	switch {
	case r.Kind == model.At && r.column >= 0:
		return a.tr.States[r.column][first], a.Sizes[r.column]
	case r.Kind == model.Integral:
		for k := first; k < last; k++ {
			value += a.coarse.row(k)[r.column]
		}
		return r.factor * value, math.Abs(r.factor) * a.sumSize(r.column)
	case r.Kind == model.Switches || r.Kind == model.Starts:
		return a.count(r), 0
	case r.program == nil:
		roots := []expr.ID{r.Of}
		if r.Kind == model.Peak {
			roots = a.InMiddle(a.middle, roots)
		}
		r.program, r.gauge = a.Graph.Program(a.inputs, roots), a.newGauge(model.Constraint{Node: r.Of}, a.inputs, 1)
	}
	if r.Kind == model.At {
		value = a.valueAt(r, first)
	} else {
		value = a.peak(r, min(first, last), last)
	}
	terms, reach := r.gauge.at(r.program.In(), a.inputSizes())
	if r.gauge.jumps {
		reach = 0
	}
	if r.Between {
		value = a.peakBetween(r, first, last, value, max(terms, reach))
	}
	return value, max(terms, reach)
}

// sumSize adds up the parts of an integral without their signs.
func (a *Auditor) sumSize(column int) (size float64) {
	for k := range a.Intervals {
		size += math.Abs(a.coarse.row(k)[column])
	}
	return size
}

func (a *Auditor) count(r *reader) (count float64) {
	i := slices.IndexFunc(a.Controls, func(u model.Control) bool { return u.Node == r.Of })
	last := a.Controls[i].Earlier()
	for _, u := range a.tr.Controls[i] {
		if u != last && (r.Kind == model.Switches || last == a.Controls[i].Values[0]) {
			count++
		}
		last = u
	}
	return count
}

func (a *Auditor) valueAt(r *reader, node int) float64 {
	k := min(node, len(a.Intervals)-1)
	if a.tr.IsGate(node) && a.tr.PhaseAt(node) != a.tr.PhaseAt(node+1) && a.EndsPhase(r.Reading) {
		k--
	} else if a.tr.IsGate(node) {
		k, node = k+1, node+1
	}
	a.loadNode(r.program.In(), k, node)
	a.runNear(r.program)
	return r.program.Out(0)
}

// peak leaves the reader's inputs at the highest point.
func (a *Auditor) peak(r *reader, first, last int) float64 {
	highest, at := math.Inf(-1), [2]int{min(first, len(a.Intervals)-1), first}
	for node := first; node <= last; node++ {
		for _, k := range [2]int{node - 1, node} {
			if k < 0 || k == len(a.Intervals) || a.tr.IsGate(k) || r.ofIntervals && (k < first || k >= last) {
				continue
			}
			a.loadNode(r.program.In(), k, node)
			if a.runNear(r.program); !(r.program.Out(0) <= highest) && !math.IsNaN(highest) {
				highest, at = r.program.Out(0), [2]int{k, node}
			}
		}
	}
	a.loadNode(r.program.In(), at[0], at[1])
	return highest
}

// Extrapolations points out the tables that the last trajectory reads past their ends.
func (a *Auditor) Extrapolations() (warnings []string) {
	if len(a.Lookups) == 0 {
		return nil
	}
	roots := a.LookupArguments()
	extents := slices.Repeat([]interval.Interval{interval.None()}, len(roots))
	include := func(p *expr.Program, lookups []int) { // an argument is NaN in the program that lacks its inputs
		p.Run()
		for _, i := range lookups {
			if v := p.Out(i); !math.IsNaN(v) {
				extents[i] = extents[i].Join(interval.Point(v))
			}
		}
	}
	var moving, all []int
	movingRoots, varies := make([]expr.ID, len(roots)), a.Graph.Varying(a.inputs, roots...)
	for i, id := range roots {
		if all = append(all, i); varies[id] {
			moving, movingRoots[i] = append(moving, i), id
		}
	}
	running, point := a.Graph.Program(a.inputs, movingRoots), a.Graph.Program(a.PointInputs(), roots)
	for node := range a.tr.Time {
		a.loadNode(running.In(), min(node, len(a.Intervals)-1), node)
		include(running, moving)
	}
	copy(point.In(), a.Report.Points)
	include(point, all)
	warned := map[[2]int]bool{}
	for i, l := range a.Lookups {
		if text := a.Tables[l.Table].Overrun(l.Axis, extents[i], 1e-6); text != "" && !warned[[2]int{l.Table, l.Axis}] {
			warnings, warned[[2]int{l.Table, l.Axis}] = append(warnings, text+"; the result rests on extrapolation"), true
		}
	}
	return warnings
}
