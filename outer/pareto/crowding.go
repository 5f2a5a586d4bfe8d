package pareto

import (
	"math"
	"slices"
)

// gap is the square of a distance from place a to place b that counts mostly the objectives
// in which a is better (a shift-based density). So a point that lags behind its
// neighbours seems crowded. The other objectives count a little, or the steep parts of a
// front would be bare.
func gap(a, b []float64) (sum float64) {
	const lagging = 0.05
	for k, v := range a {
		if d := b[k] - v; d > 0 {
			sum += d * d
		} else {
			sum += lagging * d * d
		}
	}
	return sum
}

// room is the free space around a place.
type room struct {
	gaps       [2]float64 // the two least, in order
	neighbours [2]int
}

// roomAround passes over the places that are nil.
func roomAround(places [][]float64, i int) room {
	r := room{gaps: [2]float64{math.MaxFloat64, math.MaxFloat64}}
	for j, other := range places {
		if j == i || other == nil {
			continue
		}
		if d := gap(places[i], other); d < r.gaps[0] {
			r = room{gaps: [2]float64{d, r.gaps[0]}, neighbours: [2]int{j, r.neighbours[0]}}
		} else if d < r.gaps[1] {
			r.gaps[1], r.neighbours[1] = d, j
		}
	}
	return r
}

func (r room) size() float64 { return r.gaps[0] * r.gaps[1] }

// thin drops the most crowded members of a level until size are left, and the best in each
// objective last. It drops one at a time, since a whole cluster would leave a hole.
func thin(level []member, size int) []member {
	if len(level) <= size {
		return level
	}
	places, rooms := newScale(level).places(level), make([]room, len(level))
	for i := range rooms {
		rooms[i] = roomAround(places, i)
	}
	for _, i := range ends(places) {
		rooms[i] = room{gaps: [2]float64{math.Inf(1), 1}, neighbours: [2]int{-1, -1}}
	}
	for range len(level) - size {
		worst := -1
		for i := range rooms {
			if places[i] != nil && (worst < 0 || rooms[i].size() <= rooms[worst].size()) {
				worst = i
			}
		}
		places[worst] = nil
		for i := range rooms {
			if places[i] != nil && slices.Contains(rooms[i].neighbours[:], worst) {
				rooms[i] = roomAround(places, i)
			}
		}
	}
	kept := level[:0]
	for i, m := range level {
		if places[i] != nil {
			kept = append(kept, m)
		}
	}
	return kept
}

// ends returns the position of the best place in each objective.
func ends(places [][]float64) []int {
	best := make([]int, len(places[0]))
	for i, place := range places {
		for k, v := range place {
			if v < places[best[k]][k] {
				best[k] = i
			}
		}
	}
	return best
}
