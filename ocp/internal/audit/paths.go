package audit

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// checkPaths looks at the path constraints and the bounds of the states: at the
// nodes, and between them where a parabola through three values has its extreme.
func (a *Auditor) checkPaths() {
	if a.paths == nil {
		a.paths = a.newPaths()
	}
	all, values := a.paths.all, a.paths.values
	for i, v := range a.States {
		all[len(a.Path)+i].Lower, all[len(a.Path)+i].Upper = v.Lower, v.Upper
	}
	if a.paths.evaluator != nil {
		a.paths.prepare()
		for p, states := range [3]table{a.first, a.half, a.last} {
			a.paths.run(values[p], states, 0, len(a.Intervals), float64(p)/2)
		}
	}
	for i := range all {
		p, column := &all[i], i
		if i >= len(a.Path) {
			values, column = [3]table{a.first, a.half, a.last}, i-len(a.Path)
		}
		if p.stepped != nil {
			p.checkNodes()
			continue
		}
		phased := i >= len(a.Path) && a.States[column].Within != nil
		for k := 0; k < len(a.Intervals) && (phased || p.Lower > -math.MaxFloat64 || p.Upper < math.MaxFloat64); k++ {
			if phased {
				own := a.States[column].Within[a.tr.PhaseAt(k)]
				p.Lower, p.Upper = own.Lo, own.Hi
			}
			if at := k*values[0].width + column; k > 0 || i < len(a.Path) || !a.claim.Outside {
				p.check(k, values[0].data[at], values[1].data[at], values[2].data[at])
			}
		}
	}
	for i := range all {
		if all[i].Solid {
			all[i].checkCrossings()
		}
	}
}

// paths holds the path constraints, and then the bounds of each state.
type paths struct {
	*evaluator
	all []path
	// values holds the constraints at the start, the middle and the end of each interval.
	values [3]table
}

func (a *Auditor) newPaths() *paths {
	p := &paths{}
	if len(a.Path) > 0 {
		p.evaluator = a.newEvaluator(model.Functions(a.Path), false)
	}
	for i := range p.values {
		p.values[i] = newTable(len(a.Intervals), len(a.Path))
	}
	for _, c := range a.Path {
		own := path{Auditor: a, Constraint: c, jumps: a.Leads(c.Node), timed: a.TimeJumps(c.Node) != nil}
		if len(a.Choices(c.Node)) > 0 {
			own.stepped = a.Graph.Program(a.inputs, a.InMiddle(a.middle, []expr.ID{c.Node}))
		}
		p.all = append(p.all, own)
	}
	for _, v := range a.States {
		p.all = append(p.all, path{Auditor: a, Constraint: model.Constraint{Name: "the bounds of " + v.Name, Node: v.Node}})
	}
	return p
}

// path is one constraint under audit.
type path struct {
	*Auditor
	model.Constraint
	// jumps is set if the constraint reads a constant control.
	jumps bool
	// timed is set if it jumps in time. A state cannot, so at an edge it meets the constraints of both sides.
	timed bool
	// stepped computes a constraint that has a choice in it, and so holds only at the nodes.
	stepped *expr.Program
	gauge   *gauge
	solid   *solid
}

func (p *path) check(k int, start, middle, end float64) {
	if p.tr.IsGate(k) {
		if !p.jumps {
			p.atNode(k, 0, start)
		}
		return
	}
	p.atNode(k, 0, start)
	if (k == len(p.Intervals)-1 || p.timed) && !p.jumps {
		p.atNode(k, 1, end)
	}
	p.between(k, 0.5, middle)
	if p.jumps {
		p.between(k, 1, end)
	}
	slope, bend := 4*middle-3*start-end, 2*(start+end)-4*middle
	share := -slope / (2 * bend)
	// The parabola only says where to look, so it gets the benefit of the doubt.
	if extreme := start + share*slope/2 - bend/8; share > 0 && share < 1 && excess(extreme, p.Lower, p.Upper) > 0 {
		p.place(k, share)
		p.gauge.program.Eval(nil, p.in)
		p.between(k, share, p.gauge.program.Out(p.gauge.terms))
	}
}

func (p *path) atNode(k, end int, value float64) {
	if miss := excess(value, p.Lower, p.Upper); miss > 0 {
		p.place(k, float64(end))
		terms, reach := p.gauge.at(p.in, p.inputSizes())
		if p.gauge.jumps { // a step is no slope
			reach = min(reach, 1e3*terms)
		}
		p.Violation.note(miss, max(terms, reach), "", p.nameAt(k), p.tr.When(k+end, 0))
	}
}

// between measures an overshoot against the terms where it happens: a small
// obstacle is no less crossed because the journey is long.
func (p *path) between(k int, share, value float64) {
	miss := excess(value, p.Lower, p.Upper)
	if miss == 0 {
		return
	}
	p.place(k, share)
	terms, reach := p.gauge.at(p.in, p.inputSizes())
	size := max(terms, reach/100)
	p.Overshoot.note(miss, size, "", p.nameAt(k), p.tr.When(k, 0))
	own := relative(miss, size)
	if p.jumps {
		own *= own
	}
	p.Intervals[k].Overshoot = max(p.Intervals[k].Overshoot, own)
}

// place sets the inputs at a share of interval k.
func (p *path) place(k int, s float64) {
	if p.gauge == nil {
		p.gauge = p.newGauge(p.Constraint, p.inputs, 1)
	}
	p.loadBetween(p.in, k, s)
}

func (p *path) nameAt(k int) string {
	if p.Names == nil {
		return p.Name
	}
	return p.Names[p.tr.PhaseAt(k)]
}

func (p *path) checkNodes() {
	for k := range p.Intervals {
		for end := 0; end < 2 && !p.tr.IsGate(k); end++ {
			if end == 0 || !p.jumps && (k+1 == len(p.Intervals) || p.tr.IsGate(k+1)) {
				p.loadNode(p.stepped.In(), k, k+end)
				p.runNear(p.stepped)
				p.atNode(k, end, p.stepped.Out(0))
			}
		}
	}
}
