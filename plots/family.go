package plots

import (
	"fmt"
	"image/color"
	"regexp"
	"slices"
	"strconv"
)

// family is the variables that share a panel: those that differ only in their
// index, in its order, or one that has none.
type family []member

type member struct {
	variable
	// place is that among all states or all controls, and index the one in the name.
	place, index int
}

var indexed = regexp.MustCompile(`^(.+)\[(-?\d+)\]$`)

// familiesOf groups variables, in the order in which each family first appears.
func familiesOf(variables []variable) []family {
	var families []family
	found := map[string]int{}
	for place, v := range variables {
		match := indexed.FindStringSubmatch(v.name)
		if match == nil {
			families = append(families, family{{variable: v, place: place}})
			continue
		}
		stem := match[1]
		if _, ok := found[stem]; !ok {
			found[stem], families = len(families), append(families, nil)
		}
		index, _ := strconv.Atoi(match[2]) // one too large is clamped
		families[found[stem]] = append(families[found[stem]], member{v, place, index})
	}
	for _, f := range families {
		slices.SortStableFunc(f, func(a, b member) int { return a.index - b.index })
	}
	return families
}

func sizeOf(families []family) (size int) {
	for _, f := range families {
		size += len(f)
	}
	return size
}

// whole stands for all the members. It has those bounds that they share.
func (f family) whole() variable {
	v := f[0].variable
	if len(f) == 1 {
		return v
	}
	v.name = fmt.Sprintf("%s[%d..%d]", indexed.FindStringSubmatch(v.name)[1], f[0].index, f[len(f)-1].index)
	v.phaseBounds = slices.Clone(v.phaseBounds)
	for _, m := range f {
		v.extent = span{min(v.extent.lo, m.extent.lo), max(v.extent.hi, m.extent.hi)}
		v.bounds = sharedBounds(v.bounds, m.bounds)
		for i, bounds := range m.phaseBounds {
			v.phaseBounds[i] = sharedBounds(v.phaseBounds[i], bounds)
		}
	}
	return v
}

func sharedBounds(a, b span) span {
	if a.lo != b.lo {
		a.lo = everything().lo
	}
	if a.hi != b.hi {
		a.hi = everything().hi
	}
	return a
}

// ramp is a graded colour. Its lightness falls all the way, so it keeps its order in grey.
type ramp [3]color.NRGBA

func (r ramp) at(share float64) color.NRGBA {
	if share < 0.5 {
		return blend(r[0], r[1], 2*share)
	}
	return blend(r[1], r[2], 2*share-1)
}

// familyPanel draws a lone variable as explained, and several in a graded colour.
func (r *result) familyPanel(f family, lone entry, colours ramp, resolution int) *panel {
	const mostNamed = 4
	p := r.timePanel(f.whole())
	for i, m := range f {
		line, explanation := lone.pen, lone
		if len(f) > 1 {
			line = pen{color: colours.at(float64(i) / float64(len(f)-1)), width: 1.1}
			explanation = entry{label: m.name, pen: line}
		}
		if len(f) > mostNamed {
			line.width = 0.7
			explanation = entry{label: f[0].name + " to " + f[len(f)-1].name, ramp: colours}
		} else {
			r.addBand(p, m.variable, line.color, resolution)
		}
		p.add(traceOf(p, r.time.values, m.values, line, resolution), explanation)
	}
	return p
}
