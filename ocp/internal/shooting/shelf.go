package shooting

import (
	"reflect"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// Shelf keeps the tapes of a stage from one plan of a loop to the next. What is left of a model has other times, data, initial
// values and scores, but mostly the same formulas on each interval. A nil shelf keeps nothing. It may lend to several goroutines at once.
type Shelf struct {
	mu    sync.Mutex
	tapes []*tapes
	// round counts the calls of Return, and scale holds the scales of the last plan.
	round int
	scale scales
}

// tapes are those of a stage, with what they were compiled from.
type tapes struct {
	values, complete *tape.Tape
	// pattern marks the elements of the Jacobian that are not always zero.
	pattern []bool

	graph  *expr.Graph
	recipe recipe
	// lent is the last round in which a stage had them.
	lent int
}

// recipe is all but the graph that the tapes of a stage depend on.
type recipe struct {
	states, controls int
	chained          bool
	scheme           Scheme
	inputs           []tape.Port
	roots            [][]expr.ID
}

// Return takes back all that was lent. No transcription that was made with the shelf may be used again.
func (s *Shelf) Return() {
	const longestUnused = 4
	s.round++
	s.tapes = slices.DeleteFunc(s.tapes, func(t *tapes) bool { return t.values == nil || t.complete == nil || t.lent+longestUnused < s.round })
}

// Prefer makes later transcriptions keep to the scales of one, as long as those will do. The scales are part of the tapes.
func (s *Shelf) Prefer(t *Transcription) {
	if s != nil {
		s.scale = t.scale
	}
}

// variables returns the preferred scales of the variables, unless some size has outgrown its own.
func (s *Shelf) variables(sizes []float64) []float64 {
	const outgrown = 16
	if s != nil && slices.EqualFunc(sizes, s.scale.variable, func(size, scale float64) bool { return size <= outgrown*scale }) {
		return s.scale.variable
	}
	return sizes
}

// align gives the rows and the cost their preferred scales, if all are near those.
func (s *Shelf) align(own *scales) {
	const factor = 8
	near := func(a, b float64) bool { return a <= factor*b && b <= factor*a }
	if s != nil && near(own.cost, s.scale.cost) && slices.EqualFunc(own.path, s.scale.path, near) &&
		slices.EqualFunc(own.integral, s.scale.integral, near) && slices.EqualFunc(own.slack, s.scale.slack, near) {
		own.cost, own.path, own.integral, own.slack = s.scale.cost, s.scale.path, s.scale.integral, s.scale.slack
	}
}

// lend returns the tapes for a graph and a recipe. They have yet to be compiled, unless an earlier plan has done that.
func (s *Shelf) lend(g *expr.Graph, r recipe) *tapes {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.tapes {
		if t.lent == s.round || !reflect.DeepEqual(t.recipe, r) {
			continue
		} else if tables, alike := t.graph.Alike(g); alike {
			t.values.Rebind(g, tables)
			t.complete.Rebind(g, tables)
			t.graph, t.lent = g.Clone(), s.round
			return t
		}
	}
	s.tapes = append(s.tapes, &tapes{graph: g.Clone(), recipe: r, lent: s.round})
	return s.tapes[len(s.tapes)-1]
}

// borrowTapes moves a stage's formulas to a graph that holds nothing else, so that its tapes depend on those alone, and looks for them on the shelf.
func (s *stages) borrowTapes(scheme Scheme) {
	shelf := scheme.Shelf
	if shelf == nil || len(s.g.Funcs()) > 0 || scheme.Tableau.Implicit() { // such tapes hold code that reads their own graph
		s.tapes = new(tapes)
		return
	}
	progress, inputs := []expr.ID{s.progress}, make([]expr.ID, len(s.inputs))
	for i, p := range s.inputs {
		inputs[i] = p.Node
	}
	lists := [][]expr.ID{progress, inputs, s.z, s.next, s.y, s.data, s.weights, s.rates, s.paths, s.changes}
	g, ids := s.g.Extract(slices.Concat(lists...)...)
	for i, list := range lists {
		copy(list, ids)
		lists[i], ids = ids[:len(list)], ids[len(list):]
	}
	for i, id := range inputs {
		s.inputs[i].Node = id
	}
	s.g, s.progress = g, progress[0]
	scheme.Shelf = nil
	s.tapes = shelf.lend(g, recipe{s.shape.States, s.shape.Controls, s.chained, scheme, s.inputs, lists})
}
