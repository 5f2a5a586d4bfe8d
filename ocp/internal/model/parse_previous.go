package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

// This file reads previous(u).

// declarePrevious gives the running formulas that word. A table of the same name wins.
func (p *parser) declarePrevious() {
	if _, taken := p.running.Functions["previous"]; !taken {
		p.running.Functions["previous"] = formula.Function{Call: p.previous}
	}
	// A formula is read in a copy of its scope, and must see the discrete controls that it adds. So each has a spare entry.
	p.running.Discrete = slices.Repeat(p.running.Discrete, 2)
}

// previous returns the hidden control that follows its argument, and adds it if it is new.
func (p *parser) previous(args []expr.ID) (expr.ID, error) {
	i := slices.IndexFunc(p.OwnControls(), func(u Control) bool { return len(args) == 1 && u.Node == args[0] })
	if i < 0 {
		return 0, errors.New("previous takes the name of one control")
	} else if j := p.PreviousOf(i); j >= 0 {
		return p.Controls[j].Node, nil
	}
	u, free := p.Controls[i], math.NaN()
	if u.Values == nil && p.Scheme.LinearControls {
		return 0, fmt.Errorf("%s is linear, so it has no one value on the interval before; use constant controls, or a slew", u.Name)
	}
	hidden := Control{Values: u.Values, Before: free, Since: math.Inf(-1), Counted: p.Start, Previous: true, Of: i}
	hidden.Variable = Variable{Name: "previous(" + u.Name + ")", Node: p.Graph.Var(), Initial: free, Final: free}
	if p.Controls = append(p.Controls, hidden); u.Values != nil {
		p.running.Discrete[slices.Index(p.running.Discrete, u.Node)] = hidden.Node
	}
	return hidden.Node, nil
}

// finishControls comes once it is known whose previous values are read.
func (p *parser) finishControls() error {
	for i, u := range p.OwnControls() {
		if !math.IsNaN(u.Before) && u.Values == nil && u.Slew == nil && p.PreviousOf(i) < 0 {
			return Field("Controls.Initial", i).Errorf("the initial value of a control needs values, a step or a slew, or a formula that reads previous(%s)", u.Name)
		}
	}
	p.BoundPrevious()
	return nil
}
