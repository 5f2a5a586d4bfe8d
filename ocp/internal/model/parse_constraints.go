package model

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
)

// This file reads the constraints.

func (p *parser) runningConstraints() (err error) {
	if p.Path, err = p.rules(p.source.Path, p.pathFormula); err != nil {
		return err
	} else if p.Integral, err = p.rules(p.source.Integral, p.integralFormula); err != nil {
		return err
	}
	return p.phasePaths()
}

func (p *parser) rules(rules []Rule, read func(formula.Instance, Rule) ([]Constraint, error)) (out []Constraint, err error) {
	for _, k := range rules {
		if k.Code.Eval != nil {
			out = append(out, Constraint{Name: k.Name, Node: p.callRunning(k.Name, 1, k.Code)[0], Lower: k.Lower, Upper: k.Upper, Code: true})
			continue
		}
		p.place = k.Place
		instances, err := p.running.Instances(k.Text)
		for j := 0; j < len(instances) && err == nil; j++ {
			var rows []Constraint
			rows, err = read(instances[j], k)
			out = append(out, rows...)
		}
		if err = cmp.Or(k.Place.locate(err), p.checkCount(k.Place, len(out))); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// checkCount counts the constraints so far, with some that are yet to be added.
func (p *parser) checkCount(place Place, more int) error {
	if n := len(p.Path) + len(p.Integral) + len(p.Point) + more; n > limit.Constraints {
		return place.Errorf("with ranges and double comparisons written out, there are %d constraints; the limit is %d", n, limit.Constraints)
	}
	return nil
}

// checkPointCount leaves the usual limit to the methods that have it.
func (p *parser) checkPointCount(place Place) error {
	if len(p.Point) > limit.Readings {
		return place.Errorf("with ranges and double comparisons written out, there are %d point constraints; the limit is %d", len(p.Point), limit.Readings)
	} else if err := p.checkCount(place, 0); err != nil && p.Long == nil {
		p.Long = &LongError{err}
	}
	return nil
}

// comparisons returns a row for each relation of a constraint.
func (p *parser) comparisons(name string, relations []formula.Relation) (rows []Constraint) {
	for _, r := range relations {
		row := Constraint{Name: name, Node: p.Graph.Sub(r.Left, r.Right), Lower: r.Lower, Upper: r.Upper}
		if len(relations) > 1 {
			row.Name += r.Side()
		}
		rows = append(rows, row)
	}
	return rows
}

// holding returns the row that asks for a condition to hold, or nil if the node is none.
func (p *parser) holding(name string, id expr.ID) []Constraint {
	if v := p.Graph.Current(id); v != 0 && v != 1 && !p.Graph.Node(id).Op.IsCondition() {
		return nil
	}
	return []Constraint{{Name: name, Node: id, Lower: 1, Upper: math.Inf(1), Condition: true}}
}

func (p *parser) pathFormula(in formula.Instance, k Rule) ([]Constraint, error) {
	relations, err := in.Relations()
	if err == nil {
		return p.comparisons(in.Name(k.Name), relations), nil
	} else if !in.IsLogical() {
		return nil, err
	}
	id, err := in.Parse()
	if err != nil {
		return nil, err
	} else if rows := p.holding(in.Name(k.Name), id); rows != nil {
		g := p.Graph
		rows[0].Solid = !p.Scheme.Discrete && p.shunsPolygon(id, true) && len(expr.Marked(g.Reads(Nodes(p.States), id))) == 2 && !g.Depends(p.ControlNodes(), id)
		return rows, nil
	}
	return nil, k.Place.Errorf("expected a comparison or a condition")
}

// shunsPolygon reports whether some polygon works against a condition having a truth value.
func (p *parser) shunsPolygon(condition expr.ID, truth bool) bool {
	switch n := p.Graph.Node(condition); {
	case slices.Contains(p.polygons, condition):
		return !truth
	case n.Op == expr.Not:
		return p.shunsPolygon(n.A, !truth)
	case n.Op == expr.And || n.Op == expr.Or:
		return p.shunsPolygon(n.A, truth) || p.shunsPolygon(n.B, truth)
	}
	return false
}

// integralFormula makes one row also of a <= f <= b, so that f is integrated once.
func (p *parser) integralFormula(in formula.Instance, k Rule) ([]Constraint, error) {
	relations, err := in.Relations()
	if err != nil {
		return nil, err
	}
	row := Constraint{Name: in.Name(k.Name), Node: relations[0].Left, Lower: math.Inf(-1), Upper: math.Inf(1)}
	for _, r := range relations {
		bound, constant := p.Graph.Value(p.Graph.Fold(r.Right))
		switch {
		case p.Graph.Depends(p.UncertainNodes(), r.Right):
			return nil, &formula.Error{Offset: r.RightOffset, Cause: "the limit of an integral constraint cannot be uncertain; write integral(...) under point instead"}
		case !constant && len(relations) > 1:
			return nil, &formula.Error{Offset: r.RightOffset, Cause: "the limits of an integral constraint must be constants"}
		case !constant:
			return nil, &formula.Error{Offset: r.RightOffset, Cause: "the right side of an integral constraint must be a constant"}
		}
		row.Lower, row.Upper = max(row.Lower, r.Lower+bound), min(row.Upper, r.Upper+bound)
	}
	if row.Lower > row.Upper {
		return nil, k.Place.Errorf("the lower limit of %q, %v, is above its upper limit, %v", row.Name, row.Lower, row.Upper)
	}
	return []Constraint{row}, nil
}

// phasePaths adds the path constraints of the phases. Those of one shape share a row.
func (p *parser) phasePaths() error {
	type kind struct {
		shape        int32
		lower, upper float64
		// nth tells apart the constraints of one phase.
		nth int
	}
	var rows []Constraint
	var nodes [][]expr.ID
	places := map[kind]int{}
	for i, rules := range p.source.PhasePaths {
		own, err := p.rules(rules, p.pathFormula)
		if err != nil {
			return err
		}
		for _, row := range own {
			key := kind{p.merger.Shape(row.Node), row.Lower, row.Upper, 0}
			j, found := places[key]
			for ; found && rows[j].Names[i] != ""; j, found = places[key] {
				key.nth++
			}
			if !found {
				j, places[key], row.Names = len(rows), len(rows), make([]string, len(p.Phases))
				rows, nodes = append(rows, row), append(nodes, slices.Repeat([]expr.ID{row.Node}, len(p.Phases)))
			}
			rows[j].Names[i], nodes[j][i], rows[j].Solid = row.Name, row.Node, rows[j].Solid || row.Solid
		}
	}
	for j, row := range rows {
		idle := make([]bool, len(row.Names))
		for i, name := range row.Names {
			idle[i] = name == ""
		}
		row.Node = p.merger.Merge(nodes[j])
		p.Path = append(p.Path, row.Unless(p.Graph, p.merger.In(idle)))
	}
	return p.checkCount(Field("Path.Formula", -1), 0)
}

// Unless returns a row that holds by itself where a condition does.
func (c Constraint) Unless(g *expr.Graph, condition expr.ID) Constraint {
	if c.Condition {
		c.Node = g.Binary(expr.Or, condition, c.Node)
	} else {
		c.Node = g.If(condition, g.Const(min(max(0, c.Lower), c.Upper)), c.Node)
	}
	return c
}

func (p *parser) pointConstraints() error {
	for i, k := range p.source.Point {
		if k.Code != nil {
			node, rough, err := p.callAtTimes(k.Name, "Point", i, k.Score)
			if err != nil {
				return err
			}
			p.Point = append(p.Point, Constraint{Name: k.Name, Node: node, Lower: k.Lower, Upper: k.Upper, Code: true, Jumps: k.Jumps})
			p.Jumping = append(p.Jumping, rough...)
			continue
		}
		p.place = k.Place
		instances, err := p.fixed.Instances(k.Text)
		for j := 0; j < len(instances) && err == nil; j++ {
			err = p.pointFormula(instances[j], k)
		}
		if err = cmp.Or(k.Place.locate(err), p.checkPointCount(k.Place)); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) pointFormula(in formula.Instance, k PointRule) error {
	relations, err := in.Relations()
	if err == nil {
		p.Point = append(p.Point, p.comparisons(in.Name(k.Name), relations)...)
		return nil
	} else if !in.IsLogical() {
		return err
	}
	// A region that no single comparison describes may be given as a condition.
	id, other := in.Parse()
	if rows := p.holding(in.Name(k.Name), id); other == nil && rows != nil {
		p.Point = append(p.Point, rows...)
		return nil
	} else if other != nil && !strings.Contains(k.Text, "==") {
		return other
	}
	return err
}
