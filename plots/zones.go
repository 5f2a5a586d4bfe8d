package plots

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp"
)

// These bound the time that a picture takes.
const mostZones, mostZoneStates = 128, 4

// role is what a zone means. Zones are drawn in this order.
type role int

const (
	inDynamics role = iota
	inIntegral
	inPointConstraint
	fence
	avoided
	inPathConstraint
	obstacle
	missed
	target
)

// zone is a place that the formulas tell apart.
type zone struct {
	role role
	// name is that of the path constraint that the zone stands for, if any.
	name string
	// states rise, and are the arguments of the tiers.
	states []int
	// tiers holds one shape, or all that compare the same distance with a number, the widest first.
	tiers []*shape
	// moments are all those at which the zone is asked for. A running formula has none.
	moments []asking
	// cut holds the states at a point of the zone, through which a plane passes.
	cut []float64
}

// asking is a moment of a formula, which is better the higher gain times its value is.
type asking struct {
	*moment
	formula expr.ID
	gain    float64
	// marked says that the path is worth a mark at that time.
	marked bool
}

// zoneFinder collects the zones of a problem.
type zoneFinder struct {
	*reader
	// The graph shares equal expressions, so a zone or a tier has one node at all its moments.
	byMeasure map[zoneKey]*zone
	drawn     map[zoneKey]bool
}

type zoneKey struct {
	role role
	node expr.ID
}

// loadZones finds the zones of the formulas. A section through a whole formula would not show them,
// since no one point decides "any three of five", and a target that is missed has no time.
func (r *result) loadZones(p ocp.Problem, s *ocp.Solution) {
	f := zoneFinder{r.newReader(p, s), map[zoneKey]*zone{}, map[zoneKey]bool{}}
	for _, root := range f.pointConditions(p.Point) {
		f.addScored(root, inPointConstraint, 1)
	}
	f.integrands = nil // those of a constraint are no costs
	if id, err := f.fixed.Parse(p.Mayer.Formula); err == nil && r.mayer.Cost == nil {
		gain := -1.0
		if p.Maximize {
			gain = 1
		}
		f.addScored(id, target, gain)
	}
	f.addObstacles(p)
	costs, rates := []string{p.LagrangeFormula}, []string(nil)
	for _, x := range p.States {
		rates = append(rates, x.Rate)
	}
	for _, ph := range p.Phases {
		costs = append(costs, ph.LagrangeFormula)
		for _, x := range ph.States {
			rates = append(rates, x.Rate)
		}
	}
	f.addRunning(append(f.parseRunning(costs), f.integrands...), inIntegral)
	f.addRunning(f.parseRunning(rates), inDynamics)
	for _, z := range r.zones {
		f.judge(z)
	}
}

func (f zoneFinder) parseRunning(texts []string) (ids []expr.ID) {
	for _, text := range texts {
		if id, err := f.running.Parse(text); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}

// pointConditions leaves out Go code. Limits on single states at a chosen time are joined, since they make a box.
func (f zoneFinder) pointConditions(constraints []ocp.PointConstraint) (ids []expr.ID) {
	var sides []expr.ID
	for _, k := range constraints {
		if k.Func != nil {
			continue
		}
		instances, _ := f.fixed.Instances(k.Formula) // a fault only loses the decoration
		for _, in := range instances {
			for _, id := range f.conditionsOf(in) {
				if s := f.scopeOf(id); len(s.states) == 1 && s.moment.chosen {
					sides = append(sides, id)
				} else {
					ids = append(ids, id)
				}
			}
		}
	}
	return append(ids, f.joined(expr.And, sides)...)
}

// addScored adds the zones of a formula that reads moments. Those at fixed times take the given role, and the others are targets.
func (f zoneFinder) addScored(root expr.ID, atFixedTime role, gain float64) {
	for _, place := range f.placesIn(root) {
		s := f.scopeOf(place)
		m, role := s.moment, atFixedTime
		if m.chosen {
			role = target
		}
		if len(s.states) == 1 && !m.chosen {
			continue
		}
		if z := f.add(place, role); z != nil && (len(z.moments) == 0 || z.moments[len(z.moments)-1].moment != m) {
			z.moments = append(z.moments, asking{moment: m, formula: root, gain: gain})
		}
	}
}

func (f zoneFinder) addRunning(roots []expr.ID, role role) {
	for _, root := range roots {
		for _, place := range f.placesIn(root) {
			if len(f.scopeOf(place).states) > 1 {
				f.add(place, role)
			}
		}
	}
}

// add makes a place a tier of its zone, and returns that. It is nil if the place is left out.
func (f zoneFinder) add(place expr.ID, role role) *zone {
	states := f.scopeOf(place).states
	if len(states) > mostZoneStates {
		return nil
	}
	id := f.timeless(place)
	key := zoneKey{role, f.measureOf(id)}
	z, known := f.byMeasure[key]
	if !known {
		if f.zoneCount++; f.zoneCount <= mostZones {
			z = &zone{role: role, states: states}
			f.zones = append(f.zones, z)
		}
		f.byMeasure[key] = z
	}
	const mostTiers = 16
	if tier := (zoneKey{role, id}); z != nil && !f.drawn[tier] && len(z.tiers) < mostTiers {
		f.drawn[tier], z.tiers = true, append(z.tiers, f.shapeOf(id, states))
		slices.SortStableFunc(z.tiers, func(a, b *shape) int { return cmp.Compare(b.box[0].width(), a.box[0].width()) })
		z.cut = z.tiers[len(z.tiers)-1].centre()
	}
	return z
}

// timeless returns a place as a running formula of the states alone.
func (f zoneFinder) timeless(place expr.ID) expr.ID {
	s, images := f.scopeOf(place), map[expr.ID]expr.ID{}
	for _, state := range s.states {
		images[s.moment.states[state]] = f.now.states[state]
	}
	return f.settle(place, images)
}

// measureOf returns what a condition compares with a number, or else the condition.
func (f zoneFinder) measureOf(condition expr.ID) expr.ID {
	g := f.graph
	n := g.Node(condition)
	if !isComparison(n.Op) {
		return condition
	}
	for _, sides := range [][2]expr.ID{{n.A, n.B}, {n.B, n.A}} {
		if _, constant := g.Value(sides[1]); constant {
			if measure := g.Node(sides[0]); measure.Op == expr.Neg {
				return measure.A
			}
			return sides[0]
		}
	}
	return condition
}

func (f zoneFinder) shapeOf(condition expr.ID, states []int) *shape {
	const reach = 1e4 // times the size of a state
	var inputs []expr.ID
	var within []span
	for _, state := range states {
		view := f.states[state].planeView()
		size := min(1e150, reach*max(1, math.Abs(view.lo), math.Abs(view.hi)))
		inputs, within = append(inputs, f.now.states[state]), append(within, span{-size, size})
	}
	return newShape(f.graph, condition, inputs, within)
}
