package linear

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file goes through the stages of a model, and then through its point formulas.

// writer holds what that needs.
type writer struct {
	*builder
	*frame.Frame
	Sharing
	running, point evaluator
	// places holds that of each variable, and readings that of each reading. Series holds those of each variable.
	places, readings map[expr.ID]int
	series           [][]Series
	// k and node are the stage and the node at hand.
	k, node int
	// integrals holds those of running formulas over a stage.
	integrals map[expr.ID]expr.ID
	// root is the model's own formula that is being written.
	root expr.ID
}

// Write returns the program of a frame, or says in words for the user what is in the way. It adds to the frame's graph.
func Write(ctx context.Context, f *frame.Frame, sharing Sharing) (*Program, error) {
	if sharing.Lagrange == [2]expr.ID{} && sharing.Mayer == [2]expr.ID{} {
		sharing.Lagrange[0], sharing.Mayer[0] = f.Lagrange, f.Mayer
	}
	w := newWriter(f, sharing, false)
	if w.write(ctx); errors.Is(w.err, errBent) && slices.ContainsFunc(w.Series, w.isStepped) {
		w = newWriter(f, sharing, true) // any function of one choice is linear in a column for each of its values
		w.write(ctx)
	}
	if w.err != nil && !errors.Is(w.err, ctx.Err()) {
		return nil, w.refusal()
	} else if w.err != nil {
		return nil, w.err
	}
	return w.Program, nil
}

func (w *writer) isStepped(s Series) bool {
	return w.Columns[s.First].Whole && len(w.valueList(s.Variable)) > 2
}

func newWriter(f *frame.Frame, sharing Sharing, apart bool) *writer {
	b := &builder{Program: &Program{Frame: f, marks: map[int32][]float64{}, peaks: map[int]int32{}}, families: map[Family]int32{}, ladders: map[string]*ladder{}, known: map[string]form{}, footings: map[int32]footing{}}
	w := &writer{builder: b, Frame: f, Sharing: sharing, places: map[expr.ID]int{}, readings: map[expr.ID]int{}, integrals: map[expr.ID]expr.ID{}}
	w.running, w.point = evaluator{builder: b, graph: f.Graph, variable: w.onStage}, evaluator{builder: b, graph: f.Graph, variable: w.read}
	b.reserve((len(f.States)+len(f.Controls))*len(f.Grid), (len(f.States)+1)*len(f.Grid))
	for i, r := range f.Readings {
		w.readings[r.Node] = i
	}
	for i, v := range f.Variables() {
		w.places[v.Node], w.series = i, append(w.series, nil)
		if i < len(f.States)+len(f.Parameters)+len(f.OwnControls()) {
			w.declare(i, v, apart)
		}
	}
	w.SharedCosts = make([]float64, len(w.Columns))
	return w
}

// declare adds the columns of a variable. One whose values are evenly spaced has just one, unless it has rules or they are to be kept apart.
func (w *writer) declare(i int, v model.Variable, apart bool) {
	const mostApart = 500
	values, count := w.valueList(i), w.Stages()
	if i < len(w.States) {
		count++
	} else if i < len(w.States)+len(w.Parameters) {
		count = 0
	}
	add := func(name string, s Series, within interval.Interval) {
		s.Variable, s.First, s.Count, s.node = i, int32(len(w.Columns)), int32(max(count, 1)), v.Node
		l := w.label(name, false)
		for k := range s.Count {
			l.Stage = min(k, int32(count-1))
			if j := w.addColumn(l, within, values != nil); len(w.series[i]) > 0 {
				w.groups[j] = w.series[i][0].First + k
			}
		}
		w.Series, w.series[i] = append(w.Series, s), append(w.series[i], s)
	}
	n := len(values)
	switch {
	case values == nil:
		add(v.Name, Series{Factor: 1}, interval.Interval{Lo: v.Lower, Hi: v.Upper})
	case n == 1:
	case n == 2 || isEven(values) && !w.hasRules(v.Node) && (!apart || n > mostApart):
		step := (values[n-1] - values[0]) / float64(n-1)
		name := v.Name
		if values[0] != 0 || step != 1 {
			name += "_level"
		}
		add(name, Series{Factor: step, least: values[0]}, interval.Interval{Hi: float64(n - 1)})
	default:
		for place := 1; place < n; place++ {
			near := interval.Interval{Lo: (values[place-1] + values[place]) / 2, Hi: (values[place] + values[min(place+1, n-1)]) / 2}
			add(v.Name+"_is_"+strconv.FormatFloat(values[place], 'g', 8, 64), Series{Factor: values[place] - values[0], within: near}, zeroToOne)
		}
	}
}

func isEven(values []float64) bool {
	step := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	return !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(math.Remainder(v-values[0], step)) > 1e-9*step })
}

// value is that of a variable on a stage, or on a node.
func (w *writer) value(i, k int) (f form) {
	if values := w.valueList(i); values != nil {
		f.constant, f.truth = values[0], slices.Equal(values, []float64{0, 1})
	}
	for _, s := range w.series[i] {
		if j := s.First + min(int32(k), s.Count-1); w.Columns[j].Lower == w.Columns[j].Upper && !w.Columns[j].Whole && i >= len(w.States) {
			f.constant += s.Factor * w.Columns[j].Lower
		} else {
			f.terms = append(f.terms, lp.Term{Column: j, Factor: s.Factor})
		}
	}
	return f
}

func (w *writer) control(i, k int) form { return w.value(len(w.States)+len(w.Parameters)+i, k) }

// onStage is the value of a variable on the stage at hand.
func (w *writer) onStage(id expr.ID) form {
	i, known := w.places[id]
	switch c := i - len(w.States) - len(w.Parameters); {
	case !known:
		return number(0) // the phase
	case i < len(w.States):
		return w.value(i, w.node)
	case c < len(w.OwnControls()):
		return w.value(i, w.k)
	case w.k == 0 && !math.IsNaN(w.Controls[w.Controls[c].Of].Earlier()):
		return number(w.Controls[w.Controls[c].Of].Earlier())
	default:
		return w.control(w.Controls[c].Of, max(w.k-1, 0))
	}
}

// turnTo stage k, with the states and the time of one of its two nodes.
func (w *writer) turnTo(k, node int) *evaluator {
	w.k, w.node, w.stage = k, node, int32(k)
	w.running.reset()
	w.Clock(k, func(id expr.ID, value float64) { w.running.set(id, number(value)) })
	w.running.set(w.Time, number(w.Grid[node]))
	return &w.running
}

// at says what is being written, for an error to name.
func (w *writer) at(place string, root expr.ID) {
	if w.err == nil {
		w.place, w.root = place, root
	}
}

func (w *writer) write(ctx context.Context) {
	w.Steps = make([][]int32, len(w.States))
	for i, x := range w.States {
		if j := w.series[i][0].First; x.Clamp(x.Initial) == x.Initial {
			w.Columns[j].Lower, w.Columns[j].Upper, w.Ranges[j] = x.Initial, x.Initial, interval.Point(x.Initial)
		} else {
			w.fix(i, 0, x.Initial, "the initial value of ")
		}
	}
	var rates []string
	for _, x := range w.States {
		rates = append(rates, "the rate of "+x.Name)
	}
	stages := [2]*stageFormulas{w.formulas(false), w.formulas(true)}
	for k := 0; k < w.Stages() && w.err == nil; k++ {
		for _, s := range stages {
			w.writeStage(s, k, rates)
		}
		w.fail(ctx.Err())
	}
	w.shared = false
	for i, x := range w.States {
		w.fix(i, w.Stages(), x.Final, "the final value of ")
	}
	w.writeChoices()
	for _, w.shared = range [2]bool{false, true} {
		w.writePoints()
	}
	if w.err == nil {
		w.root = expr.Zero
		w.finish()
	}
}

func (w *writer) fix(state, node int, value float64, word string) {
	if w.stage = int32(node); !math.IsNaN(value) {
		w.limit(word+w.States[state].Name, w.value(state, node), value, value)
	}
}

// stageFormulas are those of each stage that are shared, or those that are not.
type stageFormulas struct {
	shared   bool
	lagrange expr.ID
	cost     expr.ID
	rules    []rule
}

type rule struct {
	model.Constraint
	place          string
	node           expr.ID
	atLast, atEach bool
}

func marked(marks []bool, i int) bool { return marks != nil && marks[i] }

func (w *writer) formulas(shared bool) *stageFormulas {
	s := &stageFormulas{shared: shared, lagrange: w.Lagrange[int(truth(shared))]}
	s.cost = w.Paid(s.lagrange)
	for i, c := range w.Frame.Path {
		if marked(w.Path, i) == shared {
			r := rule{Constraint: c, place: placeOf(c), node: w.AtStage(c.Node)}
			r.atLast, r.atEach = w.HoldsAtEnd(c)
			s.rules = append(s.rules, r)
		}
	}
	// The limits of single columns come first, since they make the other rows tighter.
	slices.SortStableFunc(s.rules, func(a, b rule) int { return cmp.Compare(truth(a.Condition), truth(b.Condition)) })
	return s
}

func (w *writer) writeStage(s *stageFormulas, k int, rates []string) {
	w.shared = s.shared
	e := w.turnTo(k, k)
	for _, r := range s.rules {
		w.at(r.place, r.Node)
		w.hold(e, r.Constraint, r.node)
	}
	for i := 0; i < len(w.States) && !s.shared; i++ {
		w.at(rates[i], w.Rates[i])
		after, next := e.form(w.After[i]), w.value(i, k+1)
		w.Steps[i] = append(w.Steps[i], w.addRow(w.label("rate_of_"+w.States[i].Name, true), next.plus(-1, after), 0, 0))
		w.narrow(next.terms[0].Column, after.over(w.Ranges))
	}
	w.at("the Lagrange cost", s.lagrange)
	w.pay(e.form(s.cost))
	for _, r := range s.rules {
		if r.atEach || r.atLast && k == w.Stages()-1 {
			e = w.turnTo(k, k+1)
			w.stage++
			w.at(r.place, r.Node)
			w.hold(e, r.Constraint, r.node)
		}
	}
}

func (w *writer) hold(e *evaluator, c model.Constraint, node expr.ID) {
	if c.Condition {
		e.require(c.Name, node, true, number(1))
	} else {
		w.limit(c.Name, e.form(node), c.Lower, c.Upper)
	}
}

func (w *writer) writePoints() {
	w.point.reset()
	for i, c := range w.Frame.Integral {
		if marked(w.Integral, i) == w.shared {
			w.at(placeOf(c), c.Node)
			w.limit(c.Name, w.integral(c.Node, 0, w.Stages()), c.Lower, c.Upper)
		}
	}
	for i, c := range w.Frame.Point {
		if w.stage = -1; marked(w.Point, i) == w.shared {
			w.at(placeOf(c), c.Node)
			w.hold(&w.point, c, c.Node)
		}
	}
	mayer := w.Mayer[int(truth(w.shared))]
	for _, term := range w.Graph.Terms(mayer) {
		w.stage = -1
		w.at("the Mayer cost", term)
		w.pay(w.point.form(term))
	}
}

// read is the value of a variable of the point formulas.
func (w *writer) read(id expr.ID) form {
	i, isReading := w.readings[id]
	if !isReading {
		return w.value(w.places[id], 0)
	}
	r, first, last, place, root := w.Readings[i], w.Stations[i][0], w.Stations[i][1], w.place, w.root
	defer func() {
		w.stage = -1
		w.at(place, root)
	}()
	switch w.at(place, r.Of); r.Kind {
	case model.At:
		return w.turnTo(min(first, w.Stages()-1), first).form(r.Of)
	case model.Integral:
		return w.integral(r.Of, first, last)
	case model.Peak:
		leaves := w.leaves(r.Of, first, last)
		w.stage = -1
		f := w.greatest(leaves)
		if len(leaves) > 2 && len(f.terms) == 1 && w.shared && w.ColumnLabels[f.terms[0].Column].Stage < 0 {
			w.peaks[i] = f.terms[0].Column
		}
		return f
	}
	return w.changes(r)
}

func (w *writer) integral(running expr.ID, first, last int) form {
	if _, known := w.integrals[running]; !known {
		w.integrals[running] = w.Over(running)
	}
	var parts []form
	for k := first; k < last; k++ {
		parts = append(parts, w.turnTo(k, k).form(w.integrals[running]))
	}
	w.stage = -1
	return total(parts)
}

// leaves are the values of a running formula that count toward its peak.
func (w *writer) leaves(running expr.ID, first, last int) (leaves []form) {
	node, ofIntervals, moves := w.AtStage(running), w.OfIntervals(running), w.Moves(running)
	if first == last {
		return []form{w.turnTo(min(first, w.Stages()-1), first).form(node)}
	}
	for k := first; k < last; k++ {
		if leaves = append(leaves, w.turnTo(k, k).form(node)); moves && (ofIntervals || k == last-1) {
			leaves = append(leaves, w.turnTo(k, k+1).form(node))
		}
	}
	return leaves
}
