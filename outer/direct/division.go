package direct

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/minheap"
	"github.com/plateau-opt/plateau/outer"
)

// finest is how often a side is cut in three before floats no longer resolve it.
const finest = 30

// box is a part of the domain. Only longest sides are cut, so no two sides are
// more than one cut apart.
type box struct {
	violation, value float64 // at the centre
	// number finds the centre and the cuts of each side, and total counts those cuts.
	number, total int32
}

func (a *box) less(b *box) bool {
	return a.violation < b.violation || a.violation == b.violation && a.value < b.value
}

// division holds the boxes in groups of one size, the largest first.
type division struct {
	free   []int
	widths []float64
	biased bool
	groups []group
	// centres has all the variables for each box, and cuts the free ones. Flat
	// tables keep the boxes free of pointers, and so of the garbage collector.
	centres []float64
	cuts    []uint8
	size    int // of a centre
	// The worst finite value and violation place the boxes that have none.
	worstValue, worstViolation float64

	// The rest is working memory.
	hull   []vertex
	chosen []box
	points [][]float64
	sides  []side
}

type group struct {
	minheap.Heap[box]
	size float64
}

// vertex is the best box of a group, in the plane of size and merit.
type vertex struct {
	group       int
	size, merit float64
}

func newDivision(g *outer.Gate, biased bool) (*division, error) {
	lower, upper, err := g.Box()
	if err != nil {
		return nil, err
	}
	d := &division{biased: biased, size: len(lower), worstValue: math.Inf(-1)}
	for i := range lower {
		if width := upper[i] - lower[i]; width > 0 {
			d.free, d.widths = append(d.free, i), append(d.widths, width)
			lower[i] += width / 2
		}
	}
	centre, err := g.Evaluate(lower)
	if len(d.free) > 0 {
		d.centres, d.cuts = append(make([]float64, 0, 128*d.size), lower...), make([]uint8, len(d.free), 128*len(d.free))
		d.add(&centre, 0, 0)
	}
	return d, err
}

func (d *division) centre(number int32) []float64 { return d.centres[int(number)*d.size:][:d.size] }
func (d *division) cutsOf(number int32) []uint8 {
	return d.cuts[int(number)*len(d.free):][:len(d.free)]
}

func (d *division) add(p *outer.Point, number, total int32) {
	if p.Feasible() {
		d.worstValue = max(d.worstValue, p.Value)
	} else if !math.IsInf(p.Violation, 1) {
		d.worstViolation = max(d.worstViolation, p.Violation)
	}
	d.insert(box{p.Violation, p.Value, number, total})
}

func (d *division) insert(b box) {
	n, k := len(d.free), int(b.total)
	if k/n >= finest {
		return
	}
	if d.biased {
		k /= n
	}
	for next := len(d.groups); next <= k; next++ {
		size := third(next)
		if short := float64(next % n); !d.biased {
			size = third(next/n) * math.Sqrt(float64(n)-short+short/9)
		}
		d.groups = append(d.groups, group{minheap.Heap[box]{Less: (*box).less}, size})
		d.groups[next].Reserve(8)
	}
	d.groups[k].Push(b)
}

// merit puts the order of [box.less] on a scale.
func (d *division) merit(b *box) float64 {
	if b.violation == 0 {
		return b.value
	}
	merit := min(b.violation, 2*d.worstViolation)
	if !math.IsInf(d.worstValue, -1) {
		merit += d.worstValue
	}
	return merit
}

// takePromising removes the potentially optimal boxes, the smallest first: those
// on the lower convex hull whose steepest supporting line passes below the target.
func (d *division) takePromising(target float64) []box {
	slope := func(large, small vertex) float64 { return (large.merit - small.merit) / (large.size - small.size) }
	hull := d.hull[:0]
	for k := range d.groups {
		if d.groups[k].Len() == 0 {
			continue
		}
		v := vertex{k, d.groups[k].size, d.merit(d.groups[k].Least())}
		if len(hull) > 0 && v.merit >= hull[len(hull)-1].merit {
			continue
		}
		for n := len(hull); n > 1 && slope(hull[n-1], v) > slope(hull[n-2], hull[n-1]); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, v)
	}
	d.hull, d.chosen = hull, d.chosen[:0]
	for i, v := range slices.Backward(hull) {
		if i > 0 && v.merit-slope(hull[i-1], v)*v.size > target {
			continue
		}
		// Of equal boxes only one is split. On a plateau, all would multiply at every round.
		d.chosen = append(d.chosen, d.groups[v.group].Pop())
	}
	return d.chosen
}

// trials returns, for each longest side of each box, the centres of its outer
// thirds. They take the next numbers.
func (d *division) trials(boxes []box) [][]float64 {
	d.points = d.points[:0]
	for _, b := range boxes {
		level := int(b.total) / len(d.free)
		for j, cuts := range d.cutsOf(b.number) {
			if int(cuts) != level {
				continue
			}
			for _, sign := range [2]float64{-1, 1} {
				d.centres = append(d.centres, d.centre(b.number)...)
				x := d.centres[len(d.centres)-d.size:]
				x[d.free[j]] += sign * third(level+1) * d.widths[j]
				d.points = append(d.points, x)
			}
		}
	}
	return d.points
}

// side is a longest side of a box, by its place among the free variables, with the
// places of its first and of its better trial.
type side struct{ free, first, better int }

// split cuts each box along the side with the best trial first, so that the best
// points get the largest boxes.
func (d *division) split(boxes []box, points []outer.Point) {
	n, next := len(d.free), 0
	base := len(d.cuts) / n
	d.cuts = append(d.cuts, make([]uint8, n*len(points))...)
	for _, b := range boxes {
		cuts := d.cutsOf(b.number)
		d.sides = d.sides[:0]
		for j := range cuts {
			if int(cuts[j]) == int(b.total)/n {
				d.sides, next = append(d.sides, side{j, next, next + max(0, compare(&points[next], &points[next+1]))}), next+2
			}
		}
		slices.SortStableFunc(d.sides, func(a, b side) int { return compare(&points[a.better], &points[b.better]) })
		for _, s := range d.sides {
			cuts[s.free]++
			b.total++
			for t := s.first; t < s.first+2; t++ {
				copy(d.cutsOf(int32(base+t)), cuts)
				d.add(&points[t], int32(base+t), b.total)
			}
		}
		d.insert(b)
	}
}

func compare(p, q *outer.Point) int {
	return cmp.Or(cmp.Compare(p.Violation, q.Violation), cmp.Compare(p.Value, q.Value))
}

// third is a third to the given power.
func third(power int) float64 {
	whole := 1.0
	for range power {
		whole *= 3
	}
	return 1 / whole
}
