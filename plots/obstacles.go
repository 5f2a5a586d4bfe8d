package plots

import (
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// addObstacles takes the path constraints that are better drawn from their formulas than by sampling them:
// the logical ones, which have no slope to lead to a small polygon, and discs and the like without a name.
func (f zoneFinder) addObstacles(p ocp.Problem) {
	left := 256 // bounds the time that a picture takes
	take := func(constraints []ocp.Constraint, suffix string) {
		for _, k := range constraints {
			if k.Func != nil {
				continue
			}
			instances, _ := f.running.Instances(k.Formula) // loadConstraints reports a fault
			for _, in := range instances {
				if left == 0 {
					return
				}
				zones, tried := f.obstaclesOf(in, k.Name != "", suffix == "")
				for _, z := range zones {
					z.name = in.Name(k.Name) + suffix
				}
				if f.obstacles = append(f.obstacles, zones...); tried {
					left--
				}
			}
		}
	}
	take(p.Path, "")
	for _, ph := range p.Phases {
		take(ph.Path, inPhase(ph))
	}
}

// obstaclesOf returns what a constraint forbids, if that is the same part of a plane at all times. Of any other logical
// constraint, it returns the zones within it. It also reports whether it had to search.
func (f zoneFinder) obstaclesOf(in formula.Instance, named, always bool) (zones []*zone, tried bool) {
	logical := in.IsLogical()
	if !logical && (named || !always) {
		return nil, false
	}
	ids := f.conditionsOf(in)
	if len(ids) != 1 {
		return nil, false
	}
	alone := func(role role, place expr.ID) *zone {
		states := f.scopeOf(place).states
		s := f.shapeOf(f.timeless(place), states)
		return &zone{role: role, states: states, tiers: []*shape{s}, cut: s.centre()}
	}
	if always && f.isPlace(ids[0]) && len(f.scopeOf(ids[0]).states) == 2 {
		z := alone(obstacle, f.graph.Unary(expr.Not, ids[0]))
		if s := z.tiers[0]; logical || !s.hole && s.boundedStates() == 2 {
			zones = append(zones, z)
		}
		return zones, true
	} else if !logical {
		return nil, false
	}
	for _, place := range f.placesIn(ids[0]) {
		if count := len(f.scopeOf(place).states); count >= 2 && count <= mostZoneStates {
			if z := alone(inPathConstraint, place); z.tiers[0].boundedStates() >= 2 {
				zones = append(zones, z)
			}
			tried = true
		}
	}
	return zones, tried
}
