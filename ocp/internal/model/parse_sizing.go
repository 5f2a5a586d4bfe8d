package model

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// This file reads the bounds, and the initial and final values, that are formulas of the parameters. Each
// becomes a constraint. The variable also gets the numeric bounds that follow, on which sizes and relaxations rest.

// sized is a [Sizing] that has been read. A node is absent where there is no formula.
type sized struct {
	*Sizing
	variable       *Variable
	initial, final expr.ID
	// bounds holds the min and the max of each phase.
	bounds [][2]expr.ID
}

const absent expr.ID = -1

func (p *parser) sizings() error {
	if p.source.Sizings == nil {
		return nil
	}
	scope := p.sizingScope()
	var parameters, others []sized
	for i := range p.source.Sizings {
		s, err := p.readSizing(scope, &p.source.Sizings[i])
		if err != nil {
			return err
		}
		if slices.Contains(p.parameterNodes(), s.variable.Node) {
			parameters = append(parameters, s)
		} else {
			others = append(others, s)
		}
	}
	// One parameter may bound another, in any order. Each pass takes the bounds one link further.
	const mostPasses = 16
	for _, s := range slices.Concat(slices.Repeat(parameters, min(len(parameters), mostPasses)), others) {
		if err := p.narrow(s); err != nil {
			return err
		}
	}
	for _, s := range parameters {
		p.Point = append(p.Point, p.boundRows(s)...)
	}
	for _, s := range others {
		p.Path = append(p.Path, p.boundRows(s)...)
		if err := p.tieEnds(s); err != nil {
			return err
		}
	}
	return p.checkCount(Field("Constraints", -1), 0)
}

func (p *parser) parameterNodes() []expr.ID { return p.Unknowns()[len(p.States):][:len(p.Parameters)] }

// sizingScope has only what is constant along the horizon, and is no free end.
func (p *parser) sizingScope() formula.Scope {
	scope := formula.Scope{Graph: p.Graph, Names: maps.Clone(p.fixed.Names), Lists: p.source.Lists, Functions: map[string]formula.Function{}, Site: &p.place.Site}
	if free := p.FreeEnds(); free != nil {
		maps.DeleteFunc(scope.Names, func(_ string, id expr.ID) bool { return p.Graph.Depends(free, id) })
	}
	for _, u := range p.Uncertain {
		scope.Names[u.Name], scope.Nominal, scope.Discrete = u.Node, p.AsNominal, p.fixed.Discrete
	}
	for _, t := range p.Tables {
		scope.Functions[t.Name] = p.fixed.Functions[t.Name]
	}
	scope.Barred = func(name string) string {
		_, isName := p.running.Names[name]
		_, isScore := p.fixed.Functions[name]
		if isName || isScore || name == "previous" {
			return name + " is no parameter and no constant, so it cannot stand in a bound, or in an initial or a final value; use a constraint"
		}
		return ""
	}
	return scope
}

func (p *parser) readSizing(scope formula.Scope, source *Sizing) (s sized, err error) {
	// The numeric bounds rest on the constants, so those are taken as numbers.
	read := func(f Formula) expr.ID {
		if f.Text == "" || err != nil {
			return absent
		}
		var id expr.ID
		if id, err = p.parse(scope, f); err != nil {
			return absent
		}
		id = p.Graph.Fold(id)
		if within := p.overParameters(id); within.Empty() || math.IsInf(within.Lo, 1) || math.IsInf(within.Hi, -1) {
			err = f.Place.Errorf("this formula has no finite value within the bounds of the parameters")
		}
		return id
	}
	s = sized{Sizing: source, variable: p.Variable(source.Name), initial: read(source.Initial), final: read(source.Final)}
	if i := slices.IndexFunc(p.Algebraic, func(z Algebraic) bool { return z.Name == source.Name }); i >= 0 {
		s.variable = &p.Algebraic[i].Variable
	}
	for _, both := range source.Bounds {
		s.bounds = append(s.bounds, [2]expr.ID{read(both[0]), read(both[1])})
	}
	return s, err
}

// overParameters encloses a formula of the parameters, whatever the uncertain constants are.
func (p *parser) overParameters(id expr.ID) interval.Interval {
	box := slices.Repeat([]interval.Interval{{Lo: math.Inf(-1), Hi: math.Inf(1)}}, len(p.Parameters)+len(p.Uncertain))
	for i, q := range p.Parameters {
		box[i] = interval.Interval{Lo: q.Lower, Hi: q.Upper}
	}
	return interval.Over(p.Graph, slices.Concat(p.parameterNodes(), p.UncertainNodes()), box, id)[id]
}

// narrow gives a variable the widest bounds that its formulas can come to.
func (p *parser) narrow(s sized) error {
	v, hull := s.variable, interval.None()
	within := slices.Clone(v.Within)
	if within == nil {
		within = slices.Repeat([]interval.Interval{{Lo: v.Lower, Hi: v.Upper}}, len(s.bounds))
	}
	for i, both := range s.bounds {
		own, place := &within[i], Place{}
		if both[0] != absent {
			own.Lo, place = max(own.Lo, p.overParameters(both[0]).Lo), s.Bounds[i][0].Place
		}
		if both[1] != absent {
			own.Hi, place = min(own.Hi, p.overParameters(both[1]).Hi), s.Bounds[i][1].Place
		}
		switch {
		case own.Empty():
			return place.Errorf("the minimum of %s is above its maximum, whatever the parameters are", v.Name)
		case i == 0 && finite(v.Initial) && !own.Has(v.Initial):
			return place.Errorf("the initial value of %s, %v, is outside its bounds, whatever the parameters are", v.Name, v.Initial)
		case i == len(s.bounds)-1 && finite(v.Final) && !own.Has(v.Final):
			return place.Errorf("the final value of %s, %v, is outside its bounds, whatever the parameters are", v.Name, v.Final)
		}
		hull = hull.Join(*own)
	}
	if v.Lower, v.Upper, v.Within = hull.Lo, hull.Hi, within; !slices.ContainsFunc(within, func(own interval.Interval) bool { return own != hull }) {
		v.Within = nil
	}
	return nil
}

// boundRows returns a constraint for each side that is a formula in some phase.
func (p *parser) boundRows(s sized) (rows []Constraint) {
	for side, row := range [2]Constraint{{Name: "the min of " + s.Name, Upper: math.Inf(1)}, {Name: "the max of " + s.Name, Lower: math.Inf(-1)}} {
		some := slices.IndexFunc(s.bounds, func(both [2]expr.ID) bool { return both[side] != absent })
		if some < 0 {
			continue
		}
		limits, idle, names := make([]expr.ID, len(s.bounds)), make([]bool, len(s.bounds)), make([]string, len(s.bounds))
		for i, both := range s.bounds {
			if limits[i], names[i], idle[i] = both[side], row.Name, both[side] == absent; idle[i] {
				limits[i], names[i] = s.bounds[some][side], ""
			}
		}
		if row.Node = p.Graph.Sub(s.variable.Node, p.merger.Merge(limits)); slices.Contains(idle, true) {
			row = row.Unless(p.Graph, p.merger.In(idle))
			row.Names = names
		}
		rows = append(rows, row)
	}
	return rows
}

// tieEnds adds the rows of the initial and the final value of a state.
func (p *parser) tieEnds(s sized) error {
	x := s.variable
	for _, end := range [2]struct {
		name        string
		value, time expr.ID
		place       Place
	}{{"initial", s.initial, p.Graph.Const(p.Start), s.Initial.Place}, {"final", s.final, p.Last().Node, s.Final.Place}} {
		if end.value == absent {
			continue
		} else if p.overParameters(p.AsNominal(end.value)).Meet(interval.Interval{Lo: x.Lower, Hi: x.Upper}).Empty() {
			return end.place.Errorf("the %s value of %s is outside its bounds, whatever the parameters are", end.name, x.Name)
		}
		p.place = end.place
		reading, err := p.at(x.Node, end.time)
		if err != nil {
			return end.place.Errorf("%v", err)
		}
		p.Point = append(p.Point, Constraint{Name: "the " + end.name + " value of " + x.Name, Node: p.Graph.Sub(reading, end.value), Initial: end.name == "initial"})
	}
	if x.Guess == nil && (s.initial != absent && !p.Graph.Fixed(p.AsNominal(s.initial)) || s.final != absent) {
		x.Guess = straight(p.Start, p.guessed(s.initial, x.Initial), p.guessed(s.final, x.Final))
	}
	return nil
}

// guessed is a formula at the guesses of the parameters, or some other value if it is absent.
func (p *parser) guessed(id expr.ID, otherwise float64) float64 {
	if id == absent {
		return otherwise
	}
	program := p.Graph.Program(p.parameterNodes(), []expr.ID{p.AsNominal(id)})
	for i, q := range p.Parameters {
		program.In()[i] = q.Clamp(q.Guess(p.Start, p.Last().End))
	}
	program.Run()
	return program.Out(0)
}

// straight is the guess that runs from one value to another. It is level if one of them is NaN.
func straight(start, first, last float64) func(t, tf float64) float64 {
	return func(t, tf float64) float64 {
		if !finite(first) {
			return last
		} else if !finite(last) {
			return first
		}
		return first + (last-first)*(t-start)/cmp.Or(tf-start, 1)
	}
}

// Started returns the place of the state whose initial value a point constraint gives, or -1.
func (m *Model) Started(row Constraint) int {
	for i := 0; i < len(m.Readings) && row.Initial; i++ {
		if r := m.Readings[i]; m.Graph.Depends([]expr.ID{r.Node}, row.Node) {
			return slices.Index(Nodes(m.States), r.Of)
		}
	}
	return -1
}
