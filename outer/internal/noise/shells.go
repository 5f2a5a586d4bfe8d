package noise

import (
	"cmp"
	"slices"
)

// Shells are two groups of points around a result: the nearest, and some that are
// far more distant. Only noise scatters the values of the first as much as those
// of the second.
type Shells struct {
	near, far []int
	// width is the median distance of the near ones.
	width float64
}

// NewShells picks the groups by the points' distances, in scaled units. It fails if
// the search never looked closely enough.
func NewShells(distances []float64) (Shells, bool) {
	const size, closeBy, ratio, leastFar = 20, 1e-3, 100, 1e-6
	order := make([]int, len(distances))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(distances[i], distances[j]), i-j) })
	if len(order) < 2*size || distances[order[size/2]] > closeBy {
		return Shells{}, false
	}
	beyond := slices.IndexFunc(order[size:], func(i int) bool { return distances[i] > max(leastFar, ratio*distances[order[size/2]]) })
	if beyond < 0 || len(order) < 2*size+beyond {
		return Shells{}, false
	}
	return Shells{near: order[:size], far: order[size+beyond:][:size], width: distances[order[size/2]]}, true
}

// Deviation returns that of the noise in the values of the points, or 0 if there
// is none to speak of beside values of the given size, and a slope of the given steepness.
func (s Shells) Deviation(value func(i int) float64, size, slope float64) float64 {
	const rounding, steeper = 1e-6, 10
	near := scatter(s.near, value)
	if near < scatter(s.far, value)/3 || near <= rounding*size || near <= rounding*rounding || near <= steeper*slope*s.width {
		return 0
	}
	return near
}

// scatter estimates a deviation from the median gap between sorted values. The few
// wide gaps that jumps make do not count.
func scatter(points []int, value func(i int) float64) float64 {
	values := make([]float64, len(points))
	for k, i := range points {
		values[k] = value(i)
	}
	slices.Sort(values)
	gaps := values[:len(values)-1]
	for k := range gaps {
		gaps[k] = values[k+1] - values[k]
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2] * float64(len(values)) / 2.5
}
