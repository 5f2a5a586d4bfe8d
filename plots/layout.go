package plots

import (
	"slices"

	"gonum.org/v1/plot/vg"
)

const (
	pageWidth            = 7 * vg.Inch
	pageMargin vg.Length = 8
	// overhang is the room right of a frame for half of its last tick label.
	overhang   vg.Length = 12
	tickLength vg.Length = 3
	textGap    vg.Length = 3
	rowGap     vg.Length = 7
)

// block is a grid of panels of one size, as wide as the page, filled column by column.
type block struct {
	panels  []*panel
	columns int
	// height is that of each frame.
	height vg.Length
	// stacked says that the panels share their x axis, which is then labelled
	// only at the foot of each column.
	stacked bool
	// omitted tells the reader what did not fit, if anything.
	omitted string
}

// page is a figure that has been laid out. Its origin is the top left corner,
// since the height is known only at the end, so items lie at negative y.
type page struct {
	text   *typesetter
	height vg.Length
	items  []func(canvas)
}

func layOut(f *Figure, text *typesetter) *page {
	p := &page{text: text, height: pageMargin}
	p.addParagraph(titleType, f.title)
	p.addParagraph(captionType, f.subtitle)

	// One margin for all blocks puts their frames under one another.
	cells := make([][]*cell, len(f.blocks))
	left := vg.Length(0)
	for i, b := range f.blocks {
		cells[i] = newCells(b, text)
		for _, c := range cells[i] {
			left = max(left, c.leftMargin(text))
		}
	}
	for i, b := range f.blocks {
		p.addBlock(b, cells[i], left)
		p.addLegend(legendOf(b.panels))
		p.height += textGap
	}
	p.height += textGap
	return p
}

func (p *page) draw(c canvas) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: p.height})
	for _, item := range p.items {
		item(c)
	}
}

func (p *page) addParagraph(s style, text string) {
	lines := p.text.wrap(s, text, pageWidth-2*pageMargin)
	top := vg.Point{X: pageWidth / 2, Y: -p.height}
	p.items = append(p.items, func(c canvas) { p.text.writeLines(c, s, top, centred, lines) })
	p.height += heightOf(s, lines)
}

func (p *page) addBlock(b block, cells []*cell, left vg.Length) {
	right := overhang
	gutter := vg.Length(0)
	for _, c := range cells {
		if c.shading != nil {
			// The title of a key must not be taken for the name of the next axis.
			right, gutter = max(right, c.shading.keyWidth(p.text, b.height)), 2*rowGap
		}
	}
	pitch := (pageWidth - 2*pageMargin + gutter) / vg.Length(b.columns)
	width := max(pitch-left-right-gutter, pitch/4)
	rows := (len(cells) + b.columns - 1) / b.columns
	for row := range rows {
		var above, below vg.Length
		for i := row; i < len(cells); i += rows {
			atFoot := row == rows-1 || i == len(cells)-1
			cells[i].fit(p.text, width, atFoot || !b.stacked)
			if row == 0 {
				cells[i].fitted = fitFlags(cells[i].flags, p.text, width)
			}
			above = max(above, cells[i].topMargin())
			// The labels of a short column hang into the empty place beneath it.
			if row == rows-1 || !b.stacked {
				below = max(below, cells[i].bottomMargin())
			}
		}
		top := -p.height - rowGap - above
		for i := row; i < len(cells); i += rows {
			x := pageMargin + vg.Length(i/rows)*pitch + left
			place := rectangle(x, top-b.height, x+width, top)
			p.items = append(p.items, func(c canvas) { cells[i].draw(frame{c, p.text, place}, left) })
		}
		p.height += rowGap + above + b.height + below
	}
}

// cell is a panel with its text fitted to its place on the page.
type cell struct {
	*panel
	xTicks, yTicks []tick
	xName, yName   []string
	// nameAbove moves the name of the y axis to the heading.
	nameAbove bool
	labelsX   bool
	headings  []string
	notes     []string
	// noteBeside lets the note share the last line of the heading.
	noteBeside bool
	// fitted holds the flags that are shown.
	fitted []flag
}

// newCells fits the text that depends only on the height of the frames.
func newCells(b block, text *typesetter) []*cell {
	// Stacked panels are low, and a long name reads better above than wrapped beside.
	nameAbove := b.stacked && slices.ContainsFunc(b.panels, func(p *panel) bool {
		return len(text.wrap(nameType, p.y.name, b.height)) > 1
	})
	cells := make([]*cell, len(b.panels))
	for i, p := range b.panels {
		c := &cell{panel: p, nameAbove: nameAbove}
		c.yTicks = p.y.ticks(b.height, func(string) vg.Length { return labelType.size })
		if !nameAbove {
			c.yName = text.wrap(nameType, p.y.name, b.height)
		}
		cells[i] = c
	}
	return cells
}

// fit fits the text that depends on the width of the frame.
func (c *cell) fit(text *typesetter, width vg.Length, labelsX bool) {
	c.xTicks = c.x.ticks(width, func(label string) vg.Length { return text.width(labelType, label) + textGap })
	if c.labelsX = labelsX; labelsX {
		c.xName = text.wrap(nameType, c.x.name, width)
	}
	heading := c.heading
	if c.nameAbove {
		heading = c.y.name
	}
	c.headings = text.wrap(nameType, heading, width)
	c.notes = text.wrap(noteType, c.note, width)
	if len(c.headings) > 0 && len(c.notes) == 1 {
		used := text.width(nameType, c.headings[len(c.headings)-1]) + text.width(noteType, c.notes[0])
		c.noteBeside = used+2*textGap < width
	}
}

func (c *cell) leftMargin(text *typesetter) vg.Length {
	return heightOf(nameType, c.yName) + textGap + widest(text, c.yTicks) + textGap + tickLength
}

func (c *cell) topMargin() vg.Length {
	if c.noteBeside {
		return c.flagsHeight() + heightOf(nameType, c.headings)
	}
	return c.flagsHeight() + heightOf(nameType, c.headings) + heightOf(noteType, c.notes)
}

func (c *cell) bottomMargin() vg.Length {
	return tickLength + 1 + labelType.leading() + heightOf(nameType, c.xName)
}

func widest(text *typesetter, ticks []tick) vg.Length {
	width := vg.Length(0)
	for _, t := range ticks {
		width = max(width, text.width(labelType, t.label))
	}
	return width
}

func (c *cell) draw(f frame, left vg.Length) {
	if c.shading != nil {
		c.shading.draw(f)
		c.shading.drawKey(f)
	}
	c.drawAxes(f)
	c.drawFlags(f)
	for _, l := range c.layers {
		l.draw(f)
	}
	f.text.writeUpwards(f.canvas, nameType, vg.Point{X: f.Min.X - left, Y: (f.Min.Y + f.Max.Y) / 2}, c.yName)
	foot := vg.Point{X: (f.Min.X + f.Max.X) / 2, Y: f.Min.Y - c.bottomMargin() + heightOf(nameType, c.xName)}
	f.text.writeLines(f.canvas, nameType, foot, centred, c.xName)
	f.text.writeLines(f.canvas, nameType, vg.Point{X: f.Min.X, Y: f.Max.Y + c.topMargin() + 1.5}, flushLeft, c.headings)
	f.text.writeLines(f.canvas, noteType, vg.Point{X: f.Max.X, Y: f.Max.Y + c.flagsHeight() + heightOf(noteType, c.notes) + 1}, flushRight, c.notes)
}

func (c *cell) drawAxes(f frame) {
	var grid, marks vg.Path
	for _, t := range c.xTicks {
		x := f.Min.X + vg.Length(t.at)*f.Size().X
		grid = append(grid, segment(x, f.Min.Y, x, f.Max.Y)...)
		marks = append(marks, segment(x, f.Min.Y, x, f.Min.Y-tickLength)...)
		if c.labelsX && x+f.text.width(labelType, t.label)/2 < f.Max.X+overhang+pageMargin {
			at := vg.Point{X: x, Y: f.Min.Y - tickLength - 1 - labelType.leading()/2}
			f.text.write(f.canvas, labelType, at, centred, t.label)
		}
	}
	for _, t := range c.yTicks {
		y := f.Min.Y + vg.Length(t.at)*f.Size().Y
		grid = append(grid, segment(f.Min.X, y, f.Max.X, y)...)
		marks = append(marks, segment(f.Min.X, y, f.Min.X-tickLength, y)...)
		f.text.write(f.canvas, labelType, vg.Point{X: f.Min.X - tickLength - textGap, Y: y}, flushRight, t.label)
	}
	if c.shading == nil {
		gridPen.stroke(f.canvas, grid)
	}
	framePen.stroke(f.canvas, append(marks, f.Path()...))
}
