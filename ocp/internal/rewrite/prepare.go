// Package rewrite holds the passes that make one model of another. Each rests on algebra or on
// intervals, and says whether it is exact, a relaxation or a restriction.
package rewrite

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Prepare readies a bound model to be solved and audited. It is exact, and changes no formula but by putting in what is known:
// the algebraic variables, the fixed ends, and the initial and final values. To prepare a model again changes nothing.
func Prepare(m *model.Model) (*model.Model, error) {
	m, err := Eliminate(m)
	if err != nil {
		return nil, err
	}
	m = Compare(settleReadings(fixTimes(FixEnds(m))))
	return m, m.CheckTables()
}

// Compare writes the jumps of the running formulas as the comparisons that an interval reads. It is exact.
func Compare(m *model.Model) *model.Model { return splitSigns(comparePhases(m)) }

// OnNodes holds the polygons of some path constraints only on the nodes, and warns of that. It is a relaxation.
func OnNodes(m *model.Model, picks func(row int) bool) *model.Model {
	for i, row := range m.Path {
		if row.Solid && picks(i) {
			m = m.Clone()
			m.Path[i].Solid = false
			m.Warnings = append(slices.Clip(m.Warnings), fmt.Sprintf("%s holds only on the nodes, so a path may hop over a thin part; only the default method keeps out between them, and only of a polygon that stands still in the plane of two states", row.Name))
		}
	}
	return m
}

// FixEnds puts in the ends that are fixed. It is exact.
func FixEnds(m *model.Model) *model.Model {
	var from, to []expr.ID
	for _, ph := range m.Phases {
		if !ph.Free {
			from, to = append(from, ph.Node), append(to, m.Graph.Const(ph.End))
		}
	}
	if !m.Graph.Depends(from, m.Formulas()...) {
		return m
	}
	return m.Replaced(from, to)
}

// fixTimes puts the parameters that have only one value into the times of the readings. It is exact.
func fixTimes(m *model.Model) *model.Model {
	if !slices.ContainsFunc(m.Parameters, func(q model.Parameter) bool { return q.Lower == q.Upper }) {
		return m
	}
	values := slices.Repeat([]float64{math.NaN()}, len(m.Parameters))
	for j, q := range m.Parameters {
		if q.Lower == q.Upper {
			values[j] = q.Lower
		}
	}
	m = m.Clone()
	for i, r := range m.Readings {
		m.Readings[i] = Timed(m, r, values)
	}
	return m
}

// Timed returns a reading with the values of the parameters in its times, other than those that are NaN.
func Timed(m *model.Model, r model.Reading, parameters []float64) model.Reading {
	if !m.Chosen(r.From, r.To) {
		return r
	}
	var from, to []expr.ID
	for j, v := range parameters {
		if !math.IsNaN(v) {
			from, to = append(from, m.Parameters[j].Node), append(to, m.Graph.Const(v))
		}
	}
	r.From, r.To = m.Graph.Replace(r.From, from, to), m.Graph.Replace(r.To, from, to)
	return r
}

// FixParameters puts in a value for each parameter, in a graph of its own if there are any. It is a restriction.
func FixParameters(m *model.Model, values []float64) *model.Model {
	if len(values) == 0 {
		return m
	}
	m = m.Clone()
	m.Graph = m.Graph.Clone()
	var from, to []expr.ID
	for i, q := range m.Parameters {
		from, to = append(from, q.Node), append(to, m.Graph.Const(values[i]))
	}
	return m.Replaced(from, to)
}

// settleReadings drops the readings that are given, that repeat another, or that nothing reads.
func settleReadings(m *model.Model) *model.Model {
	type key struct {
		kind         model.Kind
		of, from, to expr.ID
		between      bool
	}
	g, first, shaped := m.Graph, map[key]expr.ID{}, m.Shaped
	var from, to []expr.ID
	for _, r := range m.Readings {
		early, late, err := m.Times(r)
		if err != nil { // whoever places the reading has the error
			continue
		}
		k := key{r.Kind, r.Of, early.Node(m), late.Node(m), r.Between}
		if value, initial := given(m, r, early); !math.IsNaN(value) {
			from, to, shaped = append(from, r.Node), append(to, g.Const(value)), shaped || initial
		} else if node, seen := first[k]; seen {
			from, to = append(from, r.Node), append(to, node)
		} else {
			first[k] = r.Node
		}
	}
	if m = m.Clone(); from != nil {
		m = m.Replaced(from, to)
	}
	read := g.Reach(append(m.Points(), m.LookupArguments()...)...)
	m.Shaped, m.Readings = shaped, slices.DeleteFunc(m.Readings, func(r model.Reading) bool {
		_, found := slices.BinarySearch(read, r.Node)
		return !found
	})
	return m
}

// given returns the value of a reading that is the initial or the final value of a state, and otherwise NaN.
func given(m *model.Model, r model.Reading, when model.Moment) (value float64, initial bool) {
	i, last := slices.IndexFunc(m.States, func(x model.Variable) bool { return x.Node == r.Of }), m.Last()
	same := func(t float64) bool { return math.Abs(when.Fixed-t) <= 1e-12*(last.End-m.Start) }
	switch {
	case i < 0 || r.Kind != model.At:
	case when.Multiples == nil && same(m.Start):
		return m.States[i].Initial, true
	case !last.Free && when.Multiples == nil && same(last.End), last.Free && when.Node(m) == last.Node:
		return m.States[i].Final, false
	}
	return math.NaN(), false
}

// comparePhases turns each comparison of the time with the free end of a phase into a question of which phase it is.
func comparePhases(m *model.Model) *model.Model {
	g := m.Graph
	if !m.Phased || !g.Depends(m.FreeEnds(), m.Running()...) {
		return m
	}
	var from, to []expr.ID
	for i, ph := range m.Phases {
		if !ph.Free {
			continue
		}
		before := expr.One
		if i < len(m.Phases)-1 {
			table, _ := expr.NewTable([][]float64{{0, float64(i + 1)}}, []float64{1, 0}, 0) // only a spline can fail
			before = g.Read(table, m.Phase, expr.Zero)
		}
		for _, op := range [2]expr.Op{expr.Less, expr.LessEq} {
			from, to = append(from, g.Binary(op, m.Time, ph.Node), g.Binary(op, ph.Node, m.Time)), append(to, before, g.Unary(expr.Not, before))
		}
	}
	return m.WithRunning(func(root expr.ID) expr.ID { return g.Replace(root, from, to) })
}

// splitSigns writes each sign of an unknown in a running formula as two comparisons, which keep its middle value.
func splitSigns(m *model.Model) *model.Model {
	g := m.Graph
	signs := slices.DeleteFunc(m.Jumps(m.Running()...), func(id expr.ID) bool { return g.Node(id).Op != expr.Sign })
	if len(signs) == 0 {
		return m
	}
	return m.WithRunning(func(root expr.ID) expr.ID {
		return g.Rewrite([]expr.ID{root}, func(old, rebuilt expr.ID) expr.ID {
			if a := g.Node(rebuilt).A; slices.Contains(signs, old) {
				return g.Sub(g.Binary(expr.Less, expr.Zero, a), g.Binary(expr.Less, a, expr.Zero))
			}
			return rebuilt
		})[0]
	})
}

// Changeable marks the constants of a parsed model that may stay symbols, since nothing that a pass or a method finds out rests on their values.
func Changeable(parsed *model.Model) []bool {
	keep := slices.Repeat([]bool{true}, len(parsed.Constants))
	if len(keep) == 0 || parsed.Phased || parsed.Chooses() {
		return nil
	}
	m, err := Eliminate(parsed.Bind(keep))
	if err != nil { // whoever prepares the model has the error
		return nil
	}
	g, running := m.Graph, m.Running()
	for _, r := range m.Readings {
		if r.Kind != model.At {
			return nil
		}
		g.Settle(r.From, r.To)
		running = append(running, r.Of)
	}
	inputs := slices.Concat(m.Inputs(), m.PointInputs())

	for _, root := range slices.Concat(running, m.Points()) {
		for _, term := range g.Terms(root) {
			if len(g.Rough(inputs, term)) > 0 || kink.HasCone(g, term) && !slices.Contains(m.Rates, root) {
				g.Settle(term)
			}
		}
	}
	for _, row := range slices.Concat(m.Path, m.Point) {
		if len(g.Rough(inputs, row.Node)) > 0 {
			g.Settle(row.Node)
		}
	}
	for _, argument := range m.LookupArguments() {
		if !g.Depends(inputs[1:], argument) {
			g.Settle(argument)
		}
	}
	for i, settled := range g.Settled()[:len(keep)] {
		keep[i] = !settled && !m.Constants[i].Parsed
	}
	return keep
}

func finite(x float64) bool { return x-x == 0 }
