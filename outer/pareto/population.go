package pareto

import (
	"cmp"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// member is a point with what selection reads of it.
type member struct {
	point      *outer.Point
	objectives []float64
	violation  float64
}

func newMember(p *outer.Point, objectives int) member {
	m := member{point: p, objectives: make([]float64, objectives), violation: violation(*p)}
	for k := range m.objectives {
		m.objectives[k] = objective(*p, k)
	}
	return m
}

// population holds the best points of a run, by rising level of domination.
type population struct {
	members []member
	leaders int // how many are on the first level
	read    int // how much of the history they were chosen from
}

// admit lets the new evaluations compete with the members for size places.
func (p *population) admit(g *outer.Gate, size int) {
	// Selection takes time in the square of its candidates, so they come a few at a time.
	for points := range slices.Chunk(g.History()[p.read:], max(size, 100)) {
		for _, point := range points {
			p.members = append(p.members, newMember(&point, 1+g.Extras()))
		}
		p.read += len(points)
		p.keepBest(size)
	}
}

// keepBest takes level after level, and thins the one that does not fit.
func (p *population) keepBest(size int) {
	slices.SortStableFunc(p.members, member.compare)
	level, rest := firstLevel(p.members)
	p.members = thin(level, size)
	p.leaders = len(p.members)
	for len(p.members) < size && len(rest) > 0 {
		level, rest = firstLevel(rest)
		p.members = append(p.members, thin(level, size-len(p.members))...)
	}
}

// firstLevel parts the members that no other dominates or repeats from the rest. They
// must be in the order of compare, in which only an earlier one can do either.
func firstLevel(sorted []member) (level, rest []member) {
	level = make([]member, 0, len(sorted))
	for _, m := range sorted {
		if slices.ContainsFunc(level, m.noBetterThan) {
			rest = append(rest, m)
		} else {
			level = append(level, m)
		}
	}
	return level, rest
}

// compare orders by violation, and then by each objective.
func (m member) compare(other member) int {
	return cmp.Or(cmp.Compare(m.violation, other.violation), slices.Compare(m.objectives, other.objectives))
}

// noBetterThan judges by violation alone unless both are feasible (Deb's constrained domination).
func (m member) noBetterThan(other member) bool {
	if m.violation > 0 || other.violation > 0 {
		return m.violation >= other.violation
	}
	for k, v := range m.objectives {
		if v < other.objectives[k] {
			return false
		}
	}
	return true
}

func pointsOf(members []member) (points []outer.Point) {
	for _, m := range members {
		points = append(points, *m.point)
	}
	return points
}
