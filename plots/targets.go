package plots

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// judge tells a target that is passed from one that is missed, and from a zone that does harm.
// It moves the cut to the first point at which the path is in the zone.
func (f zoneFinder) judge(z *zone) {
	const mostJudged = 16 // each costs some passes over its formula
	roles, reached := []role{}, false
	for i := range z.moments {
		a, role := &z.moments[i], z.role
		if role == target && i >= mostJudged {
			break
		} else if role == target {
			role = f.roleAt(z, *a)
		}
		a.marked, roles = !a.chosen || role == target, append(roles, role)
		if a.marked && !reached && f.reaches(z, a.moment) {
			z.cut, reached = f.pointOf(z, a.moment), true
		}
	}
	if len(roles) > 0 {
		z.role = slices.Max(roles)
	}
}

// roleAt finds what a zone is worth at a moment, by moving the path to its centre and far away.
func (f zoneFinder) roleAt(z *zone, a asking) role {
	centre, far := map[expr.ID]float64{}, map[expr.ID]float64{}
	inside := z.tiers[0].centre()
	for i, state := range z.states {
		if side := z.tiers[0].box[i]; isBounded(side) {
			centre[a.states[state]], far[a.states[state]] = inside[i], side.at(1000)
		}
	}
	worth := func(moved map[expr.ID]float64) float64 { return a.gain * f.evaluate(a.formula, moved) }
	switch lowest, away := f.at(a.moment, a.lowest), worth(far); {
	case f.evaluate(lowest, far) < f.evaluate(lowest, centre): // the path is read where it is furthest
		return fence
	case worth(centre) < away:
		return avoided
	case f.reaches(z, a.moment) && (a.passing || !a.chosen || worth(nil) > away):
		return target
	}
	return missed
}

func (f zoneFinder) pointOf(z *zone, m *moment) (point []float64) {
	for _, state := range z.states {
		point = append(point, f.values[m.states[state]])
	}
	return point
}

// reaches reports whether the path is in a tier at a moment, or on its edge.
func (f zoneFinder) reaches(z *zone, m *moment) bool {
	const edge = 1e-5 // of the range of a state
	var cell []span
	for i, v := range f.pointOf(z, m) {
		slack := edge * f.states[z.states[i]].planeView().width()
		cell = append(cell, span{v - slack, v + slack})
	}
	return slices.ContainsFunc(z.tiers, func(s *shape) bool {
		some, _ := s.meets(cell)
		return some || s.boundedStates() == 0 // which has no inside
	})
}
