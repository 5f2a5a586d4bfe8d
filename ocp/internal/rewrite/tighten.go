package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Tighten makes a bound of each path constraint that only limits one continuous control. The sizes and
// the tolerances of a search follow the bounds, and a generous one would make them too coarse. It is exact.
func Tighten(m *model.Model) *model.Model {
	c, controls := m.Clone(), m.ControlNodes()
	c.Path = slices.DeleteFunc(c.Path, func(row model.Constraint) bool {
		base, limits := row.Limits(m.Graph)
		i := slices.Index(controls, base)
		if i < 0 || c.Controls[i].Values != nil || c.Controls[i].Previous {
			return false
		}
		u := &c.Controls[i]
		ranges := append(slices.Clone(u.Within), interval.Interval{Lo: u.Lower, Hi: u.Upper})
		for j := range ranges {
			if ranges[j] = ranges[j].Meet(limits); ranges[j].Empty() { // the solve will name the constraint
				return false
			}
		}
		last := len(ranges) - 1
		if u.Lower, u.Upper = ranges[last].Lo, ranges[last].Hi; u.Within != nil {
			u.Within = ranges[:last]
		}
		return true
	})
	c.BoundPrevious()
	return c
}
