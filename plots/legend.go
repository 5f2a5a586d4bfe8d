package plots

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
)

// entry is an item of the legend. It shows whichever of its samples are set.
type entry struct {
	label  string
	pen    pen
	symbol symbol
	patch  color.NRGBA
	// rim goes around the patch.
	rim  pen
	ramp ramp
	// hatch makes the sample a box, with the pen for its rim.
	hatch hatch
}

const (
	legendLeading vg.Length = 13
	legendGap     vg.Length = 14
)

// legendOf lists the entries of all panels, each once, with the curves first.
func legendOf(panels []*panel) []entry {
	var entries []entry
	for _, p := range panels {
		for _, e := range p.legend {
			if e.label != "" && !slices.Contains(entries, e) {
				entries = append(entries, e)
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return a.rank() - b.rank() })
	return entries
}

func (e entry) rank() int {
	switch {
	case e.pen.width >= 1 || e.ramp != ramp{}:
		return 0
	case e.symbol.radius > 0:
		return 1
	}
	return 2
}

// indent is the room of the sample before the label.
func (e entry) indent() vg.Length {
	switch {
	case e.ramp != ramp{}:
		return 40
	case e.pen.width > 0:
		return 22
	}
	return 12
}

func (e entry) width(text *typesetter) vg.Length {
	return e.indent() + text.width(labelType, e.label)
}

func (e entry) draw(c canvas, text *typesetter, left vg.Point) {
	sample := e.indent() - 4
	middle := left.Add(vg.Point{X: sample / 2})
	box := []polyline{{{}, {X: 1}, {X: 1, Y: 1}, {Y: 1}, {}}}
	if e.patch.A > 0 {
		fill(c, e.patch, around(middle, 4, 4).Path())
	}
	if e.rim.width > 0 {
		curve{box, e.rim}.draw(frame{c, text, around(middle, 4, 4)})
	}
	if e.ramp != (ramp{}) {
		const shades = 18
		for i := range shades {
			// Each shade runs to the end, under the later ones, to leave no seam.
			box := rectangle(left.X+sample*vg.Length(i)/shades, left.Y-3, left.X+sample, left.Y+3)
			fill(c, e.ramp.at(float64(i)/(shades-1)), box.Path())
		}
	}
	if e.hatch.color.A > 0 {
		(&forbidden{loops: box, boundary: box, pen: e.pen, hatch: e.hatch}).draw(frame{c, text, around(middle, sample/2, 4)})
	} else if e.pen.width > 0 {
		e.pen.stroke(c, segment(left.X, left.Y, left.X+sample, left.Y))
	}
	if e.symbol.radius > 0 {
		e.symbol.draw(c, middle)
	}
	text.write(c, labelType, left.Add(vg.Point{X: e.indent()}), flushLeft, e.label)
}

// addLegend sets the entries in centred rows.
func (p *page) addLegend(entries []entry) {
	for len(entries) > 0 {
		count, width := 1, entries[0].width(p.text)
		for ; count < len(entries); count++ {
			wider := width + legendGap + entries[count].width(p.text)
			if wider > pageWidth-2*pageMargin {
				break
			}
			width = wider
		}
		row, start := entries[:count], vg.Point{X: (pageWidth - width) / 2, Y: -p.height - legendLeading/2}
		p.items = append(p.items, func(c canvas) {
			at := start
			for _, e := range row {
				e.draw(c, p.text, at)
				at.X += e.width(p.text) + legendGap
			}
		})
		p.height += legendLeading
		entries = entries[count:]
	}
}
