package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
)

// This file reads what the point functions take from a trajectory.

// declareReadings gives them their words for the whole horizon. A table of the same name wins.
func (p *parser) declareReadings() {
	for name, kind := range map[string]Kind{"integral": Integral, "peak": Peak, "switches": Switches, "starts": Starts} {
		if _, taken := p.fixed.Functions[name]; !taken {
			p.fixed.Functions[name] = formula.Function{First: &p.running, Call: func(args []expr.ID) (expr.ID, error) { return p.over(name, kind, args) }}
		}
	}
	if _, taken := p.fixed.Functions["least"]; !taken && !slices.ContainsFunc(p.source.Definitions, func(d Definition) bool { return d.Name == "least" }) {
		p.fixed.Functions["least"] = formula.Function{First: &p.running, Call: p.least}
	}
}

// least is the negative of a peak.
func (p *parser) least(args []expr.ID) (expr.ID, error) {
	g := p.Graph
	r := Reading{Kind: Peak, Of: g.Neg(args[0]), From: g.Const(p.Start), To: p.Last().Node, Between: !p.Scheme.Discrete}
	if i := slices.Index(g.Reads(p.ControlNodes(), r.Of), true); i >= 0 {
		return 0, fmt.Errorf("least takes a formula of the states, and this one reads the control %s; write -peak(-f) for that", p.Controls[i].Name)
	} else if len(args) == 3 {
		r.From, r.To = args[1], args[2]
	} else if len(args) != 1 {
		return 0, errors.New("write least(f), or least(f, from, to)")
	}
	id, err := p.read(r, math.NaN())
	return g.Neg(id), err
}

func (p *parser) over(word string, kind Kind, args []expr.ID) (expr.ID, error) {
	r := Reading{Kind: kind, Of: args[0], From: p.Graph.Const(p.Start), To: p.Last().Node}
	switch counts := kind == Switches || kind == Starts; {
	case counts && (len(args) != 1 || !slices.ContainsFunc(p.OwnControls(), func(u Control) bool { return u.Node == r.Of && u.Values != nil })):
		return 0, errors.New("switches and starts take the name of one control that has values or a step")
	case len(args) == 3:
		r.From, r.To = args[1], args[2]
	case len(args) != 1:
		return 0, fmt.Errorf("write %s(f), or %[1]s(f, from, to)", word)
	}
	return p.read(r, math.NaN())
}

// at returns a running formula at a time.
func (p *parser) at(f, time expr.ID) (expr.ID, error) {
	given := math.NaN()
	if i := slices.IndexFunc(p.States, func(x Variable) bool { return x.Node == f }); i >= 0 {
		if t := p.Graph.Current(time); t == p.Start {
			given = p.States[i].Initial
		} else if p.Uncertain == nil && (time == p.Last().Node || t == p.Last().End && !p.Last().Free) { // only the nominal run must end there
			given = p.States[i].Final
		}
	}
	return p.read(Reading{Kind: At, Of: f, From: time, To: time}, given)
}

// read returns the node of a reading. Given is its value if the problem fixes that, and otherwise NaN.
func (p *parser) read(r Reading, given float64) (expr.ID, error) {
	if id, seen := p.readings[r]; seen {
		return id, nil
	} else if p.Uncertain != nil && p.Graph.Depends(p.UncertainNodes(), r.From, r.To) {
		return 0, errors.New("a time cannot be uncertain, since it is a node of the grid")
	} else if len(p.Readings) >= limit.Readings {
		return 0, fmt.Errorf("the formulas read more values at given times than the limit of %d", limit.Readings)
	}
	key := r
	if r.Place = p.place; finite(given) {
		r.Node = p.number(given)
	} else {
		r.Node = p.Graph.Var()
	}
	p.Readings, p.readings[key] = append(p.Readings, r), r.Node
	return r.Node, nil
}

// isRough reports whether some point formulas have a jump or a kink in what the solver chooses.
func (p *parser) isRough(ids ...expr.ID) bool {
	g, inputs := p.Graph, p.PointInputs()
	for _, i := range expr.Marked(g.Reads(inputs[:len(p.Readings)], ids...)) {
		if r := p.Readings[i]; r.Kind >= Peak || r.Kind == At && len(g.Rough(p.unknownsAndFreeEnds(), r.Of)) > 0 {
			return true
		}
	}
	return len(g.Rough(slices.DeleteFunc(inputs, g.Fixed), ids...)) > 0
}
