package plots

import (
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"
)

// panel is a pair of axes and what is drawn between them.
type panel struct {
	x, y axis
	// heading stands above the left corner and note above the right one.
	heading, note string
	// flags name stretches of the x axis by their starts. Only the top panel of a column shows them.
	flags []tick
	// shading lies beneath the layers, in place of the grid. It may be nil.
	shading *shading
	layers  []layer
	// legend explains the layers. A block merges those of its panels.
	legend []entry
}

// layer is geometry in the unit square of a panel.
type layer interface {
	draw(f frame)
}

// frame is the place of a panel's unit square on a canvas.
type frame struct {
	canvas canvas
	text   *typesetter
	vg.Rectangle
}

func (p *panel) unit(x, y float64) r2.Vec { return r2.Vec{X: p.x.unit(x), Y: p.y.unit(y)} }

func (p *panel) add(l layer, explanation entry) {
	p.layers = append(p.layers, l)
	p.legend = append(p.legend, explanation)
}

// lines lists the curves added so far.
func (p *panel) lines() []polyline {
	var lines []polyline
	for _, l := range p.layers {
		if c, ok := l.(curve); ok {
			lines = append(lines, c.lines...)
		}
	}
	return lines
}

// addBounds marks those bounds of the two axes that are in view.
func (p *panel) addBounds(x, y span) {
	explanation := entry{label: "bound", pen: boundPen}
	for _, v := range []float64{x.lo, x.hi} {
		if p.x.holds(v) {
			p.add(vertical(p.x.unit(v), boundPen), explanation)
		}
	}
	for _, v := range []float64{y.lo, y.hi} {
		if p.y.holds(v) {
			p.add(horizontal(p.y.unit(v), boundPen), explanation)
		}
	}
}

func (f frame) point(u r2.Vec) vg.Point {
	size := f.Size()
	return vg.Point{X: f.Min.X + vg.Length(u.X)*size.X, Y: f.Min.Y + vg.Length(u.Y)*size.Y}
}

func (f frame) unit(p vg.Point) r2.Vec {
	size := f.Size()
	return r2.Vec{X: float64((p.X - f.Min.X) / size.X), Y: float64((p.Y - f.Min.Y) / size.Y)}
}

func (f frame) path(lines []polyline) vg.Path {
	count := 0
	for _, line := range lines {
		count += len(line)
	}
	path := make(vg.Path, 0, count)
	for _, line := range lines {
		path.Move(f.point(line[0]))
		for _, u := range line[1:] {
			path.Line(f.point(u))
		}
	}
	return path
}

// curve is a layer of lines.
type curve struct {
	lines []polyline
	pen   pen
}

func vertical(x float64, p pen) curve {
	return curve{[]polyline{{{X: x}, {X: x, Y: 1}}}, p}
}

func horizontal(y float64, p pen) curve {
	return curve{[]polyline{{{Y: y}, {X: 1, Y: y}}}, p}
}

func (c curve) draw(f frame) {
	c.pen.stroke(f.canvas, f.path(c.lines))
	for _, line := range c.lines {
		// A value between two gaps has no length to stroke.
		if len(line) == 1 || len(line) == 2 && line[0] == line[1] {
			fill(f.canvas, c.pen.color, disc(f.point(line[0]), 0.7*c.pen.width))
		}
	}
}

// dot is a layer of one symbol.
type dot struct {
	at     r2.Vec
	symbol symbol
}

func (d dot) draw(f frame) { d.symbol.draw(f.canvas, f.point(d.at)) }
