package ocp

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file checks and binds how long a discrete control stays at each of its values.

func (u Control) isDiscrete() bool { return u.Values != nil || u.Step != 0 }

// checkStays finds the faults of control i that show without its values, given whether it has any.
func (u Control) checkStays(i int, discrete bool) error {
	negative := func(x float64) bool { return !(x >= 0) }
	switch {
	case negative(u.Dwell) || u.Dwell > 0 && !discrete:
		return fault("Controls.Dwell", i, "a dwell must be positive, and needs a control with values or a step")
	case slices.ContainsFunc(u.Dwells, negative) || len(u.Dwells) > 0 && !discrete:
		return fault("Controls.Dwells", i, "a dwell must be positive or zero, and needs a control with values or a step")
	case u.Dwell > 0 && len(u.Dwells) > 0:
		return fault("Controls.Dwells", i, "%s has both one dwell and a list of them; keep one", u.Name)
	case slices.ContainsFunc(u.Longest, negative) || len(u.Longest) > 0 && !discrete:
		return fault("Controls.Longest", i, "a longest stay must be positive or zero, and needs a control with values or a step")
	}
	return nil
}

// stays holds one length for all values, or one for each of some values. Without lengths it has none.
type stays struct {
	what            string
	values, lengths []float64
	place           model.Place
}

// staysOf pairs some lengths with the values of a control, in the order in which they were written.
func staysOf(what string, lengths []float64, u Control, place model.Place) (stays, error) {
	s := stays{what, u.Values, lengths, place}
	if len(lengths) < 2 {
		return s, nil
	}
	rising, _ := allowedValues("Controls", -1, u.Name, u.Values, u.Step, nil, nil) // their faults have been reported
	if u.Values == nil {
		rising, _ = allowedValues("Controls", -1, u.Name, nil, u.Step, u.Min, u.Max)
		s.values = rising
	}
	if len(lengths) != len(s.values) {
		return s, place.Errorf("%s has %d values, and %d numbers for its %s; give one number, or one for each value", u.Name, len(s.values), len(lengths), what)
	} else if len(rising) < len(s.values) {
		return s, place.Errorf("%s lists a value twice, so its %s there is not clear", u.Name, what)
	}
	return s, nil
}

// at returns the length at each of all the values, or otherwise if there is none. Those that are needed must have one.
func (s stays) at(all, needed []float64, otherwise float64) ([]float64, error) {
	if len(s.lengths) == 1 {
		otherwise = s.lengths[0]
	}
	lengths := slices.Repeat([]float64{otherwise}, len(all))
	if len(s.lengths) < 2 {
		return lengths, nil
	}
	byValue := map[float64]float64{}
	for j, v := range s.values {
		byValue[v] = s.lengths[j]
	}
	for place, v := range all {
		if length, listed := byValue[v]; listed {
			lengths[place] = length
		} else if _, isNeeded := slices.BinarySearch(needed, v); isNeeded {
			return nil, s.place.Errorf("this list gives no %s for the value %v, which a phase allows", s.what, v)
		}
	}
	return lengths, nil
}

// dwellsOf returns those of an entry, which is at some place in a list of controls, for the values of a control.
func dwellsOf(entry Control, i int, valued Control, within func(model.Place) model.Place) (stays, error) {
	if len(entry.Dwells) > 0 {
		return staysOf("dwell", entry.Dwells, valued, within(model.Field("Controls.Dwells", i)))
	}
	return stays{lengths: []float64{entry.Dwell}, place: within(model.Field("Controls.Dwell", i))}, nil
}

// dwellsIn returns those of control i in a phase, which is 0 in a problem that has none.
func (p *Problem) dwellsIn(i, phase int) (stays, error) {
	u := p.Controls[i]
	usual, err := dwellsOf(u, i, u, func(place model.Place) model.Place { return place })
	if err != nil || len(p.Phases) == 0 {
		return usual, err
	}
	own, j := p.Phases[phase].controlEntry(u)
	if own.Dwell == 0 && len(own.Dwells) == 0 {
		return usual, nil
	} else if own.isDiscrete() || u.Values == nil { // otherwise the list of values is the problem's, whatever the phase's bounds leave of it
		u, _ = p.Phases[phase].controlIn(u)
	}
	return dwellsOf(own, j, u, func(place model.Place) model.Place { return place.In(phase) })
}

// bindStays gives them to discrete control i, which has its values. Ends says where the phases can end.
func (p *Problem) bindStays(c *model.Control, i int, ends []interval.Interval) error {
	const needsEnds = "%s needs a fixed final time, and phases whose ends are fixed"
	free := slices.ContainsFunc(ends, func(r interval.Interval) bool { return r.Lo < r.Hi })
	most, err := staysOf("longest stay", p.Controls[i].Longest, p.Controls[i], model.Field("Controls.Longest", i))
	if err != nil {
		return err
	}
	longest, err := most.at(c.Values, c.Values, math.Inf(1))
	if err != nil {
		return err
	} else if finite(slices.Min(longest)) {
		if c.Longest = longest; free {
			return most.place.Errorf(needsEnds, "a longest stay")
		}
	}
	dwells, some := make([][]float64, len(ends)), false
	for phase := range dwells {
		allowed := c.Values
		if c.Allowed != nil {
			allowed = c.Allowed[phase]
		}
		least, fault := p.dwellsIn(i, phase)
		if dwells[phase], err = least.at(c.Values, allowed, 0); cmp.Or(fault, err) != nil {
			return cmp.Or(fault, err)
		} else if some = some || slices.Max(dwells[phase]) > 0; some && free {
			return least.place.Errorf(needsEnds, "a dwell")
		}
		for _, v := range allowed {
			if j := model.Nearest(c.Values, v); longest[j] < dwells[phase][j] {
				return most.place.Errorf("the longest stay of %s at %v, %v, is below its dwell there, %v", c.Name, v, longest[j], dwells[phase][j])
			}
		}
	}
	if some {
		c.Dwell = dwells
	}
	return nil
}
