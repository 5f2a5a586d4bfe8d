package plots

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// canvas is the part of [vg.Canvas] that figures use. Paths hold only straight
// lines, and are filled by the non-zero winding rule.
type canvas interface {
	SetColor(color.Color)
	SetLineWidth(vg.Length)
	SetLineDash(pattern []vg.Length, offset vg.Length)
	Push()
	Pop()
	Translate(vg.Point)
	Rotate(radians float64)
	Stroke(vg.Path)
	Fill(vg.Path)
	FillString(font.Face, vg.Point, string)
}

// pen is a style of line. It is solid if dash is zero.
type pen struct {
	color            color.NRGBA
	width, dash, gap vg.Length
}

func (p pen) stroke(c canvas, path vg.Path) {
	if len(path) == 0 {
		return
	}
	var pattern []vg.Length
	if p.dash > 0 {
		pattern = []vg.Length{p.dash, p.gap}
	}
	c.SetColor(p.color)
	c.SetLineWidth(p.width)
	c.SetLineDash(pattern, 0)
	c.Stroke(path)
}

func fill(c canvas, paint color.NRGBA, path vg.Path) {
	if len(path) == 0 {
		return
	}
	c.SetColor(paint)
	c.Fill(path)
}

// symbol is a style of point: a disc or a square, with a rim.
type symbol struct {
	color, rim color.NRGBA
	radius     vg.Length
	square     bool
}

func (s symbol) draw(c canvas, at vg.Point) {
	const rimWidth = 0.8
	shape := disc
	if s.square {
		shape = func(at vg.Point, r vg.Length) vg.Path { return around(at, r, r).Path() }
	}
	fill(c, s.rim, shape(at, s.radius+rimWidth))
	fill(c, s.color, shape(at, s.radius))
}

func disc(centre vg.Point, radius vg.Length) vg.Path {
	const sides = 24
	var path vg.Path
	path.Move(centre.Add(vg.Point{X: radius}))
	for i := 1; i < sides; i++ {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / sides)
		path.Line(centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(radius)))
	}
	path.Close()
	return path
}

func segment(x0, y0, x1, y1 vg.Length) vg.Path {
	return vg.Path{
		{Type: vg.MoveComp, Pos: vg.Point{X: x0, Y: y0}},
		{Type: vg.LineComp, Pos: vg.Point{X: x1, Y: y1}},
	}
}

func rectangle(x0, y0, x1, y1 vg.Length) vg.Rectangle {
	return vg.Rectangle{Min: vg.Point{X: x0, Y: y0}, Max: vg.Point{X: x1, Y: y1}}
}

// around returns the rectangle that reaches dx and dy from its centre.
func around(centre vg.Point, dx, dy vg.Length) vg.Rectangle {
	return rectangle(centre.X-dx, centre.Y-dy, centre.X+dx, centre.Y+dy)
}

func overlap(a, b vg.Rectangle) bool {
	return a.Min.X < b.Max.X && b.Min.X < a.Max.X && a.Min.Y < b.Max.Y && b.Min.Y < a.Max.Y
}

func encloses(r vg.Rectangle, p vg.Point) bool {
	return r.Min.X <= p.X && p.X <= r.Max.X && r.Min.Y <= p.Y && p.Y <= r.Max.Y
}
