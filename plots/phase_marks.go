package plots

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"
)

// addPhases draws a line between each two phases, and gives the panel their names.
func (r *result) addPhases(p *panel) {
	const crowded = 20 // phases, whose lines would outweigh the curves
	line := phasePen
	if len(r.phases) > crowded {
		line.color = blend(line.color, white, 0.5)
	}
	for i, ph := range r.phases {
		if i > 0 {
			p.add(vertical(p.x.unit(ph.lo), line), entry{label: "end of a phase", pen: line})
		}
		if r.takesTime(ph.span) {
			p.flags = append(p.flags, tick{p.x.unit(ph.lo), ph.name})
		}
	}
}

// addPhaseBounds draws each bound in view for as long as it holds, and describes the others.
func (r *result) addPhaseBounds(p *panel, bounds []span) (far []string) {
	const mostListed = 2
	var lines []polyline
	for _, side := range []struct {
		word string
		of   func(span) float64
	}{{"min ", func(b span) float64 { return b.lo }}, {"max ", func(b span) float64 { return b.hi }}} {
		for last := 0; last < len(bounds); last++ {
			first, v := last, side.of(bounds[last])
			for last+1 < len(bounds) && side.of(bounds[last+1]) == v {
				last++
			}
			from, to := r.phases[first], r.phases[last]
			switch note := side.word + formatNumber(v, 4); {
			case !drawable(v) || !r.takesTime(span{from.lo, to.hi}):
			case p.y.holds(v):
				// Dashes of two bounds that meet would fill each other's gaps.
				line := polyline{p.unit(from.lo, v), p.unit(to.hi, v)}
				if !slices.ContainsFunc(lines, func(l polyline) bool { return slices.Equal(l, line) }) {
					lines = append(lines, line)
				}
			case last-first == len(bounds)-1:
				far = append(far, note)
			case first == last:
				far = append(far, note+" in "+from.name)
			default:
				far = append(far, note+" in "+from.name+" to "+to.name)
			}
		}
	}
	if len(lines) > 0 {
		p.add(curve{lines, boundPen}, entry{label: "bound", pen: boundPen})
	}
	if len(far) > mostListed {
		return []string{"some bounds are out of view"}
	}
	return far
}

// flag is a name above a frame, on a pole that stands where its phase begins.
// Lengths count from the left of the frame, and rows up from its top.
type flag struct {
	name              string
	pole, left, right vg.Length
	row               int
}

// fitFlags raises each name above the later ones that it would run into. If that takes
// too many rows, it keeps those that fit in one.
func fitFlags(marks []tick, text *typesetter, width vg.Length) (flags []flag) {
	const mostRows, longest = 4, 24
	for _, m := range marks {
		if letters := []rune(m.label); len(letters) > longest {
			m.label = string(letters[:longest-1]) + "…"
		}
		f := flag{name: text.printable(noteType, m.label), pole: vg.Length(m.at) * width}
		length := text.width(noteType, f.name) + textGap
		if f.left = f.pole; f.pole+length > width+overhang {
			f.left = max(0, f.pole-length)
		}
		f.right = f.left + length
		flags = append(flags, f)
	}
	for i := range slices.Backward(flags) {
		for _, later := range flags[i+1:] {
			if later.left < flags[i].right {
				flags[i].row = max(flags[i].row, later.row+1)
			}
		}
	}
	if rowsOf(flags) <= mostRows {
		return flags
	}
	var kept []flag
	for _, f := range flags {
		if f.row = 0; len(kept) == 0 || f.left > kept[len(kept)-1].right+2*textGap {
			kept = append(kept, f)
		}
	}
	return kept
}

func rowsOf(flags []flag) (rows int) {
	for _, f := range flags {
		rows = max(rows, f.row+1)
	}
	return rows
}

func (c *cell) flagsHeight() vg.Length { return vg.Length(rowsOf(c.fitted)) * noteType.leading() }

func (c *cell) drawFlags(f frame) {
	var poles vg.Path
	for _, flag := range c.fitted {
		x := f.Min.X + flag.pole
		poles = append(poles, segment(x, f.Max.Y, x, f.Max.Y+vg.Length(flag.row+1)*noteType.leading()-1)...)
	}
	phasePen.stroke(f.canvas, poles)
	for _, flag := range c.fitted {
		at := vg.Point{X: f.Min.X + flag.left + textGap/2, Y: f.Max.Y + (vg.Length(flag.row)+0.5)*noteType.leading()}
		f.text.write(f.canvas, noteType, at, flushLeft, flag.name)
	}
}

// splitAtResets returns the path of two variables in pieces, and the jumps between them.
func (r *result) splitAtResets(p *panel, xs, ys []float64) (path, jumps []polyline) {
	times, first := r.time.path(), 0
	for k := 1; k < len(times) && len(r.phases) > 0; k++ {
		if times[k] == times[k-1] {
			if jump := pathOf(p, xs[k-1:k+1], ys[k-1:k+1]); len(jump) == 1 && isLong(jump[0]) {
				path, jumps, first = append(path, pathOf(p, xs[first:k], ys[first:k])...), append(jumps, jump...), k
			}
		}
	}
	return append(path, pathOf(p, xs[first:], ys[first:])...), jumps
}

// isLong reports whether a line ends visibly far from its start.
func isLong(line polyline) bool {
	return r2.Norm(r2.Sub(line[len(line)-1], line[0])) > tolerance
}
