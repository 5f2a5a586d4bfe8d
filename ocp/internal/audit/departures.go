package audit

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// On an interval that starts on its edge, a jump that is departing has the level of the side that
// the argument moves into. That is read halfway between the argument's values at the two nodes.

// departure is a choice that is departing.
type departure struct {
	// place is that among the choices.
	place int
	op    expr.Op
	// argument reads the levels of the choices within it.
	argument *expr.Program
}

// findDepartures lists them, given the choices and the inputs that stand for those.
func (a *Auditor) findDepartures(choices, levels []expr.ID) {
	g := a.Graph
	for i, id := range choices {
		if slices.Contains(a.Departing, id) {
			argument := g.Replace(g.Argument(id), choices[:i], levels[:i])
			a.departures = append(a.departures, departure{i, g.Node(id).Op, g.Program(a.inputs, a.InMiddle(a.middle, []expr.ID{argument}))})
		}
	}
	a.band = make([]float64, len(a.inputs))
}

// depart corrects the levels of interval k, and reports whether that changes one.
func (a *Auditor) depart(k int) (changed bool) {
	for _, d := range a.departures {
		argument := a.argumentAt(d, k, k, a.slack)
		if _, onEdge := d.level(a.argumentAt(d, k, k, a.band)); onEdge && !a.tr.IsGate(k) {
			last := a.argumentAt(d, k, k+1, a.slack)
			argument = expr.Rough{Value: (argument.Value + last.Value) / 2, Slack: max(argument.Slack, last.Slack)}
		}
		level, _ := d.level(argument)
		changed = changed || level != a.levels.row(k)[d.place]
		a.levels.row(k)[d.place] = level
	}
	return changed
}

// level is that of the jump at an argument, which may stand on an edge.
func (d departure) level(argument expr.Rough) (level float64, onEdge bool) {
	left, right := argument, expr.Rough{}
	if d.op.IsCondition() {
		left, right = right, left
	}
	out, onEdge := d.op.Near(left, right, expr.Rough{})
	return out.Value, onEdge
}

// argumentAt reads one at a node of interval k, where each input may be off by a slack.
func (a *Auditor) argumentAt(d departure, k, node int, slack []float64) expr.Rough {
	a.loadNode(d.argument.In(), k, node)
	d.argument.RunBlunt(slack)
	return expr.Rough{Value: d.argument.Out(0), Slack: max(d.argument.Slack(0), math.SmallestNonzeroFloat64)}
}
