package pareto

import "math"

// scale maps each objective of some members to the range from 0 to 1, so that its unit
// and its origin do not matter.
type scale struct{ least, width []float64 }

func newScale(members []member) scale {
	var s scale
	for k := range members[0].objectives {
		least, most := math.Inf(1), math.Inf(-1)
		for _, m := range members {
			if v := m.objectives[k]; !math.IsInf(v, 0) {
				least, most = min(least, v), max(most, v)
			}
		}
		width := min(most-least, math.MaxFloat64)
		if width <= 0 {
			least, width = min(least, math.MaxFloat64), 1
		}
		s.least, s.width = append(s.least, least), append(s.width, width)
	}
	return s
}

// of scales objective k. The result can be squared and summed, even for a failed point.
func (s scale) of(k int, v float64) float64 {
	const far = 1e50
	return min(max((v-s.least[k])/s.width[k], -far), far)
}

// places returns the scaled objectives of each member.
func (s scale) places(members []member) [][]float64 {
	places, all := make([][]float64, len(members)), make([]float64, 0, len(members)*len(s.width))
	for i, m := range members {
		for k, v := range m.objectives {
			all = append(all, s.of(k, v))
		}
		places[i] = all[len(all)-len(m.objectives):]
	}
	return places
}
