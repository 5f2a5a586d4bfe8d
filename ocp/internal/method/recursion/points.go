package recursion

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file gives each term of the Mayer cost, and each point constraint, to the node or the stage that it reads.

// atom is the least that a point formula can read: a state on a node, a control on an interval, or one of the other readings.
type atom struct {
	kind model.Kind
	// state and control are -1 unless it is one. Of is the formula of any other.
	state, control int
	of             expr.ID
	first, last    int
}

type pointReader struct {
	atoms map[expr.ID]atom
	// names holds the node that stands for each atom.
	names map[atom]expr.ID
	// integrals holds those of running formulas over a stage.
	integrals map[expr.ID]expr.ID
	// pending holds the terms that read nothing but one count or one peak, in the order in which those were met.
	pending map[expr.ID][]term
	order   []expr.ID
	images  map[expr.ID]expr.ID
}

var errScattered = errors.New("a term of the score, or a point constraint, reads more than one interval")

func (r *reader) readPoints() error {
	g := r.Graph
	r.pointReader = pointReader{atoms: map[expr.ID]atom{}, names: map[atom]expr.ID{}, integrals: map[expr.ID]expr.ID{}, pending: map[expr.ID][]term{}, images: map[expr.ID]expr.ID{}}
	r.rates = map[int][]float64{}
	points := r.inAtoms(append(model.Functions(r.Point), r.Mayer))
	var terms []term
	for _, id := range g.Terms(points[len(r.Point)]) {
		terms = append(terms, term{node: id})
	}
	for i, c := range r.Point {
		terms = append(terms, constraint(c, points[i]))
	}
	for _, c := range r.Integral {
		terms = append(terms, constraint(c, r.name(atom{model.Integral, -1, -1, c.Node, 0, r.Stages()}, expr.Zero)))
	}
	for i, x := range r.States {
		if !math.IsNaN(x.Final) && i != r.state {
			terms = append(terms, term{node: r.name(stateAt(i, r.Stages()), expr.Zero), kind: row, lower: x.Final, upper: x.Final})
		}
	}
	for _, t := range terms {
		if err := r.place(t); err != nil {
			return err
		}
	}
	for _, s := range r.sums {
		for k := len(s.weights) - 2; k >= 0; k-- {
			s.weights[k] = piecewise.Sum(s.weights[k], s.weights[k+1])
		}
	}
	return r.readPending()
}

func stateAt(state, node int) atom { return atom{model.At, state, -1, expr.Zero, node, node} }

// name returns the node that stands for an atom. If it has none yet, that is a given one or, for Zero, a new one.
func (r *reader) name(a atom, node expr.ID) expr.ID {
	if _, named := r.names[a]; !named {
		if node == expr.Zero {
			node = r.Graph.Var()
		}
		r.names[a], r.atoms[node] = node, a
	}
	return r.names[a]
}

// inAtoms rewrites some point formulas to read atoms alone.
func (r *reader) inAtoms(roots []expr.ID) []expr.ID {
	g := r.Graph
	var from, to []expr.ID
	for i, reading := range r.Readings {
		first, last := r.Stations[i][0], r.Stations[i][1]
		image := expr.Zero
		switch {
		case reading.Kind == model.At:
			image = r.valueAt(reading, first)
		case reading.Kind != model.Integral || first < last:
			image = r.name(atom{reading.Kind, -1, -1, reading.Of, first, last}, reading.Node)
		}
		if image != reading.Node {
			from, to = append(from, reading.Node), append(to, image)
		}
	}
	if from == nil {
		return roots
	}
	return g.Template(roots...).With(from, to)
}

func (r *reader) valueAt(reading model.Reading, node int) expr.ID {
	g := r.Graph
	own := func(id expr.ID) expr.ID {
		if id == reading.Of {
			return reading.Node
		}
		return expr.Zero
	}
	clear(r.images)
	for _, id := range g.Reach(reading.Of) {
		if g.Node(id).Op != expr.Var {
			continue
		}
		if i := slices.IndexFunc(r.States, func(x model.Variable) bool { return x.Node == id }); i >= 0 {
			r.images[id] = r.name(stateAt(i, node), own(id))
		} else if i := slices.IndexFunc(r.Controls, func(u model.Control) bool { return u.Node == id }); i >= 0 {
			k := min(node, r.Stages()-1)
			r.images[id] = r.name(atom{model.At, -1, i, expr.Zero, k, k}, own(id))
		} else if id == r.Time {
			r.images[id] = g.Const(r.Grid[node])
		}
	}
	return g.Substitute(reading.Of, r.images)
}

// atomsOf lists the nodes of those that a formula reads.
func (r *reader) atomsOf(id expr.ID) []expr.ID {
	return slices.DeleteFunc(r.Graph.Reach(id), func(id expr.ID) bool {
		_, isAtom := r.atoms[id]
		return !isAtom
	})
}

// place puts a term where it belongs.
func (r *reader) place(t term) error {
	read := r.atomsOf(t.node)
	base, factor, _ := r.Graph.Peel(t.node)
	a, bare := r.atoms[base]
	switch v, constant := r.Graph.Value(t.node); {
	case constant && t.kind == cost && finite(v):
		r.constant += v
	case len(read) == 0:
		r.nodes[0] = append(r.nodes[0], t)
	case bare && t.kind == cost && a.kind == model.Integral:
		r.addSum(a.of, a.first, a.last, factor)
	case bare && t.kind == cost && a.state >= 0 && r.roles[a.state] == isSum:
		r.constant += factor * r.States[a.state].Initial
		r.rates[a.state] = r.addSum(r.Rates[a.state], 0, a.last, factor)
	case len(read) == 1 && r.atoms[read[0]].kind > model.Peak:
		r.postpone(read[0], t)
	case len(read) == 1 && r.isStore(r.atoms[read[0]]):
		a = r.atoms[read[0]]
		clear(r.images)
		r.images[read[0]] = r.variables[0].Node
		t.node = r.Graph.Substitute(t.node, r.images)
		r.nodes[a.last] = append(r.nodes[a.last], t)
		return r.cover(a)
	default:
		return r.placeOnStage(t, read)
	}
	return nil
}

func (r *reader) placeOnStage(t term, read []expr.ID) error {
	k, node, err := r.onStage(t.node, read)
	if err == nil {
		t.node, t.derived = node, true
		r.stages[k] = append(r.stages[k], t)
	} else if peak, found := r.peakIn(t.node); found {
		r.postpone(peak, t)
		return nil
	}
	return err
}

func (r *reader) postpone(read expr.ID, t term) {
	if r.pending[read] == nil {
		r.order = append(r.order, read)
	}
	r.pending[read] = append(r.pending[read], t)
}

func (r *reader) readPending() error {
	var windows []*window
	for _, read := range r.order {
		if a := r.atoms[read]; a.kind > model.Peak {
			i := slices.IndexFunc(r.machines, func(m *machine) bool { return m.Node == a.of })
			if i < 0 {
				return errScattered
			}
			r.constant += r.machines[i].addCounter(a.kind == model.Starts, r.tabulate(read, r.pending[read]))
			continue
		}
		w, err := r.readPeak(read, r.pending[read])
		if windows = append(windows, w); err != nil {
			return err
		}
	}
	r.layPeaks(windows)
	return nil
}

// addSum adds a multiple of the integral of a running formula between two nodes to the cost. It returns
// the weights of that formula, which are differences until all the terms have been placed.
func (r *reader) addSum(running expr.ID, first, last int, factor float64) []float64 {
	node := r.integralOf(running)
	i := slices.IndexFunc(r.sums, func(s sum) bool { return s.node == node })
	if i < 0 {
		i, r.sums = len(r.sums), append(r.sums, sum{node, make([]float64, r.Stages())})
	}
	weights := r.sums[i].weights
	if last > 0 {
		weights[last-1] += factor
	}
	if first > 0 {
		weights[first-1] -= factor
	}
	return weights
}

func (r *reader) integralOf(running expr.ID) expr.ID {
	if _, done := r.integrals[running]; !done {
		r.integrals[running] = r.local(r.Over(running))
	}
	return r.integrals[running]
}

func (r *reader) isStore(a atom) bool {
	return a.state >= 0 && a.state == r.state || a.kind == model.Integral && a.of == r.holder.integrand
}

// cover has a store that is an integral run through the window of an atom.
func (r *reader) cover(a atom) error {
	if a.kind != model.Integral {
		return nil
	}
	for k := a.first; k < a.last; k++ {
		want := inside
		if k == a.first {
			want = opening
		}
		if r.spans[k] != outside && r.spans[k] != want {
			return errors.New("the score reads integrals whose times overlap")
		}
		r.spans[k] = want
	}
	return nil
}

// onStage writes a formula of some atoms for the first stage that has them all.
func (r *reader) onStage(id expr.ID, read []expr.ID) (k int, local expr.ID, err error) {
	latest := r.Stages() - 1
	for _, node := range read {
		switch a := r.atoms[node]; {
		case a.state >= 0 || r.isStore(a):
			k, latest = max(k, a.last-1), min(latest, a.last)
		case a.control >= 0 && r.Controls[a.control].Values != nil && !r.Controls[a.control].Previous:
			k, latest = max(k, a.last), min(latest, a.last+1)
		case a.control >= 0:
			k, latest = max(k, a.last), min(latest, a.last)
		case a.kind != model.Integral:
			return 0, 0, errScattered
		case a.last-a.first > 1:
			return 0, 0, needsStoreError{holder{-1, -1, a.of, "an integral"}}
		default:
			k, latest = max(k, a.first), min(latest, a.first)
		}
	}
	if k > latest {
		return 0, 0, errScattered
	}
	clear(r.images)
	for _, node := range read {
		a := r.atoms[node]
		if a.state >= 0 && r.roles[a.state] == isSum && k > 0 && r.drift(id, a.state, map[expr.ID]float64{}) != 0 {
			return 0, 0, needsStoreError{holder{a.state, -1, -1, r.States[a.state].Name}}
		} else if r.isStore(a) {
			err = errors.Join(err, r.cover(a))
		}
		r.images[node] = r.onStageOf(a, k)
	}
	return k, r.Graph.Substitute(id, r.images), err
}

func (r *reader) onStageOf(a atom, k int) expr.ID {
	switch {
	case r.isStore(a) && a.last == k:
		return r.variables[0].Node
	case r.isStore(a):
		return r.next
	case a.control >= 0 && a.last < k:
		return r.earlier[a.control]
	case a.control >= 0:
		return r.Controls[a.control].Node
	case a.kind == model.Integral:
		return r.integralOf(a.of)
	case r.roles[a.state] == isMemory && a.last == k:
		return r.local(r.States[a.state].Node)
	case r.roles[a.state] == isMemory:
		return r.local(r.After[a.state])
	}
	before := expr.Zero // it cancels, unless this is the first stage
	if k == 0 {
		before = r.Graph.Const(r.States[a.state].Initial)
	}
	if a.last == k {
		return before
	}
	return r.Graph.Add(before, r.integralOf(r.Rates[a.state]))
}

// drift is how much a formula rises if a state does at all times. It is NaN unless that is in proportion.
func (r *reader) drift(id expr.ID, state int, done map[expr.ID]float64) (rise float64) {
	if a, isAtom := r.atoms[id]; isAtom && a.state == state {
		return 1
	} else if rise, known := done[id]; known {
		return rise
	}
	n := r.Graph.Node(id)
	var of [3]float64
	operands := n.Operands()
	for i, a := range operands[:n.Op.Arity()] {
		of[i] = r.drift(a, state, done)
	}
	switch factor, operand, isMultiple := r.Graph.Multiple(id); {
	case isMultiple:
		rise = factor * r.drift(operand, state, done)
	case n.Op == expr.Add || n.Op == expr.Sub:
		rise = piecewise.Sum(of[0], n.Op.Apply(0, of[1], 0))
	case of == [3]float64{}, (n.Op == expr.Less || n.Op == expr.LessEq) && of[0] == of[1]:
	default:
		rise = math.NaN()
	}
	done[id] = rise
	return rise
}
