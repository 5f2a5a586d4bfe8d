package plots

import (
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// choicesOf returns the two values of an on/off control, and nil for any other.
func choicesOf(u ocp.Control) *span {
	if values := slices.Compact(slices.Sorted(slices.Values(u.Values))); len(values) == 2 {
		return &span{values[0], values[1]}
	}
	if len(u.Values) == 0 && u.Step > 0 && u.Min != nil && u.Max != nil && math.Floor((*u.Max-*u.Min)/u.Step+1e-9) == 1 {
		return &span{*u.Min, *u.Min + u.Step}
	}
	return nil
}

// isOnOff reports whether all members keep to the same two values. Bands would
// hide any other value, as of a solve that failed.
func (f family) isOnOff() bool {
	two := f[0].choices
	return !slices.ContainsFunc(f, func(m member) bool {
		return m.choices == nil || two == nil || *m.choices != *two || slices.ContainsFunc(m.values, func(v float64) bool {
			return !(min(math.Abs(v-two.lo), math.Abs(v-two.hi)) <= 1e-6*two.width())
		})
	})
}

// spellsOf lists the stretches of time in which an on/off control is on.
func (r *result) spellsOf(u variable) []span {
	var spells []span
	grid := r.time.values
	for i, v := range u.values[:len(grid)-1] {
		switch last := len(spells) - 1; {
		case v < u.choices.at(0.5):
		case last >= 0 && spells[last].hi == grid[i]:
			spells[last].hi = grid[i+1]
		default:
			spells = append(spells, span{grid[i], grid[i+1]})
		}
	}
	return spells
}

// bands is a layer of filled boxes.
type bands []band

type band struct{ x, y span }

func (b bands) draw(f frame) {
	const thinnest = 0.4 // points, so that the briefest spell shows
	var path vg.Path
	size := f.Size()
	for _, box := range b {
		x, y := f.Min.X+vg.Length(box.x.lo)*size.X, f.Min.Y+vg.Length(box.y.lo)*size.Y
		width, height := max(vg.Length(box.x.width())*size.X, thinnest), max(vg.Length(box.y.width())*size.Y, thinnest)
		path = append(path, rectangle(x, y, x+width, y+height).Path()...)
	}
	fill(f.canvas, bandColour, path)
}

// bandPanel gives each member a lane, which is filled while it is on. Spells too
// many to tell apart become bars, as high as the share of the time that they take.
func (r *result) bandPanel(f family, resolution int) *panel {
	two, bins := *f[0].choices, resolution/6
	off, on := formatNumber(two.lo, 4), formatNumber(two.hi, 4)
	state := "at " + on
	if two == (span{0, 1}) {
		off, on, state = "off", "on", "on"
	}
	p := &panel{x: r.timeAxis(), y: axis{name: f.whole().name, span: two.padded(0.09)}}
	p.y.fixed = []tick{{p.y.unit(two.lo), off}, {p.y.unit(two.hi), on}}
	if len(f) > 1 {
		p.y.span, p.y.fixed = span{-0.6, float64(len(f)) - 0.4}, nil
	}
	var boxes bands
	for i, m := range f {
		lane := two
		if len(f) > 1 {
			const mostLabelled = 5
			lane = span{float64(i) - 0.4, float64(i) + 0.4}
			if i%((len(f)+mostLabelled-1)/mostLabelled) == 0 {
				p.y.fixed = append(p.y.fixed, tick{p.y.unit(float64(i)), strconv.Itoa(m.index)})
			}
		}
		spells := r.spellsOf(m.variable)
		shares := slices.Repeat([]float64{1}, len(spells))
		if len(spells) > bins {
			spells, shares = coverage(spells, r.time.extent, r.binWidth(bins))
			p.note = "height: share of the time " + state
		}
		for k, spell := range spells {
			if shares[k] > 0 {
				x, y := span{p.x.unit(spell.lo), p.x.unit(spell.hi)}, span{p.y.unit(lane.lo), p.y.unit(lane.at(shares[k]))}
				boxes = append(boxes, band{x, y})
			}
		}
	}
	p.add(boxes, entry{label: state, patch: bandColour})
	r.addPhases(p)
	r.addTimes(p)
	return p
}

// binWidth gives at most count bins. Long ones hold whole days, or a daily
// rhythm would beat against them.
func (r *result) binWidth(count int) float64 {
	width := r.time.extent.width() / float64(count)
	if r.calendar != nil {
		if day := float64(24*time.Hour) / float64(r.calendar.unit); width > day/2 {
			return day * math.Ceil(width/day)
		}
	}
	return width
}

// coverage cuts the horizon into bins, and gives the share of each that the spells cover.
func coverage(spells []span, horizon span, width float64) (bins []span, shares []float64) {
	for i := range int(math.Ceil(horizon.width()/width - 1e-9)) {
		start := horizon.lo + float64(i)*width
		bin, covered := span{start, start + width}.within(horizon), 0.0
		for len(spells) > 0 && spells[0].lo < bin.hi {
			covered += max(0, spells[0].within(bin).width())
			if spells[0].hi > bin.hi {
				break
			}
			spells = spells[1:]
		}
		bins, shares = append(bins, bin), append(shares, covered/bin.width())
	}
	return bins, shares
}
