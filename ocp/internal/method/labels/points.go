package labels

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file spreads the point formulas along the stages. A label carries what they read in further coordinates, until the last term that needs it is due.

// ledger holds what each stage does for those.
type ledger struct {
	layout
	// recalled lists the continuous controls whose last value matters.
	recalled []recall
	// periodic lists the states that are free at the start, and that an equation ties to their final values.
	periodic []int
	// bound marks the others that a constraint reads at the end.
	bound []bool
	// entries and terms hold those of each stage.
	entries [][]*entry
	terms   [][]*term
	// outputs are the formulas of a stage that the entries read.
	outputs []expr.ID
}

type recall struct {
	// last is the place of the hidden control, or -1.
	control, last, coordinate int
}

// entry is a reading that a label takes.
type entry struct {
	model.Reading
	// It is taken on the stages from first to last, and kept until due. A value at a time is read on a node.
	first, last, due, node int
	// coordinate is -1 for an integral that only adds a multiple of itself to the cost.
	coordinate int
	factor     float64
	// output is the place of its formula among the outputs. A peak has two.
	output int
}

// term is one of the Mayer cost, or a constraint.
type term struct {
	model.Constraint
	isCost  bool
	entries []*entry
	size    float64
}

func (s *Sweeper) readPoints() {
	g, n := s.Graph, s.Stages()
	s.coordinates, s.entries, s.terms = len(s.States), make([][]*entry, n), make([][]*term, n)
	for _, i := range s.continuous {
		if last := s.PreviousOf(i); (last >= 0 || s.Controls[i].Slew != nil) && !s.Scheme.LinearControls {
			s.recalled, s.coordinates = append(s.recalled, recall{i, last, s.coordinates}), s.coordinates+1
		}
	}
	entries := map[expr.ID]*entry{}
	for i, r := range s.Readings {
		entries[r.Node] = s.newEntry(r, s.Stations[i][0], s.Stations[i][1])
	}
	var terms []*term
	for _, id := range g.Terms(s.Mayer) {
		if base, factor, _ := g.Peel(id); entries[base] == nil || !s.fold(*entries[base], factor) {
			terms = append(terms, &term{Constraint: model.Constraint{Node: id}, isCost: true})
		}
	}
	for _, c := range s.Point {
		terms = append(terms, &term{Constraint: c})
	}
	for _, c := range s.Integral {
		e := s.newEntry(model.Reading{Kind: model.Integral, Node: g.Var(), Of: c.Node}, 0, n)
		entries[e.Node], c.Node = e, e.Node
		terms = append(terms, &term{Constraint: c})
	}
	s.placeEntries(s.placeTerms(terms, entries))
	s.findEnds()
	s.costAt, s.missAt, s.rankAt, s.firstControl = s.coordinates, s.coordinates+1, s.coordinates+2, s.coordinates+3
	s.width = s.firstControl + len(s.Controls)
}

func (s *Sweeper) findEnds() {
	for i, x := range s.States {
		s.bound = append(s.bound, !math.IsNaN(x.Initial) && (!math.IsNaN(x.Final) || slices.ContainsFunc(s.terms[s.Stages()-1], func(t *term) bool {
			return !t.isCost && slices.ContainsFunc(t.entries, func(e *entry) bool { return e.Kind == model.At && e.Of == x.Node })
		})))
		if math.IsNaN(x.Initial) && slices.ContainsFunc(s.terms[s.Stages()-1], func(t *term) bool {
			return !t.isCost && t.Lower == t.Upper && len(t.entries) == 2 && t.entries[0].Of == x.Node && t.entries[1].Of == x.Node && t.entries[0].node*t.entries[1].node == 0
		}) {
			s.periodic = append(s.periodic, i)
		}
	}
}

func (s *Sweeper) newEntry(r model.Reading, first, last int) *entry {
	e := &entry{Reading: r, first: min(first, s.Stages()-1), last: last - 1, due: -1, node: first}
	if r.Kind == model.At || r.Kind == model.Peak && first == last {
		if e.Kind = model.At; first > 0 && !s.Leads(r.Of) {
			e.first = first - 1
		}
		e.last = e.first
	}
	return e
}

// fold adds a multiple of an integral or a count to the cost as it grows, and reports whether the entry is one.
func (s *Sweeper) fold(e entry, factor float64) bool {
	switch e.Kind {
	case model.Integral:
		e.coordinate, e.factor = -1, factor
		s.enter(&e)
	case model.Starts, model.Switches:
		s.machineOf(e.Of).fees[model.Starts-e.Kind] += factor
	default:
		return false
	}
	return true
}

func (s *Sweeper) machineOf(node expr.ID) *machine {
	return s.machines[slices.IndexFunc(s.machines, func(m *machine) bool { return m.Node == node })]
}

// placeTerms puts each on the stage of its last reading. It returns the entries that they read.
func (s *Sweeper) placeTerms(terms []*term, entries map[expr.ID]*entry) (read []*entry) {
	for _, t := range terms {
		due := 0
		for _, id := range s.Graph.Reach(t.Node) {
			if e := entries[id]; e != nil {
				t.entries, due = append(t.entries, e), max(due, e.first, e.last)
			}
		}
		for _, e := range t.entries {
			if e.due < 0 {
				read = append(read, e)
			}
			e.due = max(e.due, due)
		}
		if t.entries != nil {
			s.terms[due] = append(s.terms[due], t)
		}
	}
	return read
}

// placeEntries gives each a coordinate. Those that are not kept at the same time share one.
func (s *Sweeper) placeEntries(read []*entry) {
	slices.SortStableFunc(read, func(a, b *entry) int { return a.first - b.first })
	var holders []*entry
	for _, e := range read {
		i := slices.IndexFunc(holders, func(h *entry) bool { return h.due < e.first })
		if i < 0 {
			i, holders = len(holders), append(holders, nil)
		}
		if holders[i], e.coordinate = e, s.coordinates+i; e.Kind > model.Peak {
			s.machineOf(e.Of).counts[model.Starts-e.Kind] = e.coordinate
		} else {
			s.enter(e)
		}
	}
	s.coordinates += len(holders)
}

func (s *Sweeper) enter(e *entry) {
	var own []expr.ID
	switch {
	case e.Kind == model.Integral:
		own = []expr.ID{s.Over(e.Of)}
	case e.Kind == model.Peak:
		own = []expr.ID{s.AtStage(e.Of), s.AtEnd(e.Of)}
	case e.node > e.first:
		own = []expr.ID{s.AtEnd(e.Of)}
	default:
		own = []expr.ID{s.AtStage(e.Of)}
	}
	if e.output = slices.Index(s.outputs, own[0]); e.output < 0 || len(own) > 1 && !slices.Contains(s.outputs[e.output+1:][:min(1, len(s.outputs)-e.output-1)], own[1]) {
		e.output, s.outputs = len(s.outputs), append(s.outputs, own...)
	}
	for k := e.first; k <= e.last; k++ {
		s.entries[k] = append(s.entries[k], e)
	}
}

// take adds the readings of the stage at hand to a label, given the outputs.
func (s *Sweeper) take(label, outputs []float64) {
	for _, e := range s.entries[s.k] {
		switch value := outputs[e.output]; {
		case e.coordinate < 0:
			label[s.costAt] += e.factor * value
		case e.Kind == model.Integral:
			label[e.coordinate] += value
		case e.Kind == model.At:
			label[e.coordinate] = value
		case s.k == e.first:
			label[e.coordinate] = max(value, outputs[e.output+1])
		default:
			label[e.coordinate] = max(label[e.coordinate], value, outputs[e.output+1])
		}
	}
}

// programs returns one for each term of the stage at hand, whose first inputs are its entries.
func (s *Sweeper) programs() (programs []*expr.Program) {
	for _, t := range s.terms[s.k] {
		var inputs []expr.ID
		for _, e := range t.entries {
			inputs = append(inputs, e.Node)
		}
		program := s.Graph.Program(append(inputs, s.pointInputs...), []expr.ID{t.Node})
		copy(program.In()[len(inputs):], slices.Concat(s.guide.Parameters, s.guide.Ends))
		programs = append(programs, program)
	}
	return programs
}

// settle charges a label the terms that are due, and forgets what no later one reads.
func (s *Sweeper) settle(label []float64, programs []*expr.Program) {
	for i, t := range s.terms[s.k] {
		for j, e := range t.entries {
			programs[i].In()[j] = label[e.coordinate]
		}
		if programs[i].Run(); t.isCost {
			label[s.costAt] += programs[i].Out(0)
		} else {
			label[s.missAt] += miss(programs[i].Out(0), t.Lower, t.Upper, t.size)
		}
	}
	for _, t := range s.terms[s.k] {
		for _, e := range t.entries {
			if e.due == s.k {
				label[e.coordinate] = 0
			}
		}
	}
}

// miss is the share of a size by which a value lies outside a range, beyond rounding.
func miss(value, lower, upper, size float64) float64 {
	if value >= lower && value <= upper {
		return 0
	}
	return max(0, max(lower-value, value-upper)/size-1e-9)
}

// sizeTerms measures each term of the stage at hand by how much it changes with what it reads, around a label. It returns the size of the costs.
func (s *Sweeper) sizeTerms(label []float64, programs []*expr.Program) (costs float64) {
	for i, t := range s.terms[s.k] {
		in := programs[i].In()
		for j, e := range t.entries {
			in[j] = label[e.coordinate]
		}
		programs[i].Run()
		value := programs[i].Out(0)
		t.size = 0
		for j, e := range t.entries {
			step := max(math.Abs(in[j]), s.sizes[e.coordinate])
			if state := slices.IndexFunc(s.States, func(x model.Variable) bool { return x.Node == e.Of }); state >= 0 && e.Kind == model.At {
				step = s.sizes[state]
			}
			in[j] += step / 100
			programs[i].Run()
			in[j], t.size = label[e.coordinate], t.size+100*math.Abs(programs[i].Out(0)-value)
		}
		if t.isCost && finite(value) {
			costs += math.Abs(value)
		} else if !(t.size > 0) || !finite(t.size) || t.Condition {
			t.size = 1
		}
	}
	return costs
}
