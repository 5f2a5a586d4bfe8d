// Package pareto finds the trade-offs between several objectives.
//
// The first objective is the value of an [outer.Problem], and the others are its
// Extras; all are minimized. The methods run under [outer.Minimize], and put the
// points that no other of theirs dominates in the Front of the result.
package pareto

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// objective k of a point is +Inf if it has none.
func objective(p outer.Point, k int) float64 {
	switch {
	case k == 0:
		return p.Value
	case k > len(p.Extras) || math.IsNaN(p.Extras[k-1]) || math.IsInf(p.Extras[k-1], -1):
		return math.Inf(1)
	}
	return p.Extras[k-1]
}

// count returns the number of objectives.
func count(g *outer.Gate) (int, error) {
	if g.Extras() == 0 {
		return 0, errors.New("a Pareto front needs at least two objectives")
	}
	return 1 + g.Extras(), nil
}

// violation is +Inf for a point that lacks an objective.
func violation(p outer.Point) float64 {
	for k := range len(p.Extras) + 1 {
		if math.IsInf(objective(p, k), 1) {
			return math.Inf(1)
		}
	}
	return p.Violation
}

// front returns the feasible points that no other dominates, by rising first objective.
func front(points []outer.Point) []outer.Point {
	var feasible []member
	for _, p := range points {
		if violation(p) == 0 {
			feasible = append(feasible, newMember(&p, 1+len(p.Extras)))
		}
	}
	slices.SortStableFunc(feasible, member.compare)
	level, _ := firstLevel(feasible)
	return pointsOf(level)
}
