package plots

import (
	"fmt"
	"math"
)

// Curve is a labelled staircase: Y[i] holds from X[i] to X[i+1], and the curve
// ends at its last point. X must be finite and must not fall.
type Curve struct {
	Label string
	X, Y  []float64
}

// CurveOptions adjust [Curves]. The zero value, or nil, gives linear axes.
type CurveOptions struct {
	// Subtitle stands under the title.
	Subtitle string
	// LogX and LogY make an axis logarithmic. Every X must then be positive; a
	// Y that is not leaves a gap.
	LogX, LogY bool
	// IncludeY lists values that the y axis must reach, such as 0 and 1 for shares.
	IncludeY []float64
}

// Curves draws staircases on one pair of axes, to compare methods by their
// profiles or their best values. Each has its own colour and dashes.
func Curves(title, xLabel, yLabel string, curves []Curve, options *CurveOptions) (*Figure, error) {
	if options == nil {
		options = &CurveOptions{}
	}
	p := &panel{
		x: axis{name: xLabel, span: spanOf(), decades: options.LogX},
		y: axis{name: yLabel, span: spanOf(), decades: options.LogY},
	}
	scaled := make([]Curve, len(curves))
	for i, c := range curves {
		if err := c.check(options.LogX); err != nil {
			return nil, fmt.Errorf("plots: curve %d (%q): %w", i+1, c.Label, err)
		}
		scaled[i] = Curve{c.Label, p.x.admit(c.X), p.y.admit(c.Y)}
	}
	if p.y.empty() {
		return nil, fmt.Errorf("%w: no curve has a value that its axis can show", ErrNothingToDraw)
	}
	p.y.admit(options.IncludeY)
	p.x.frameData(0.02)
	p.y.frameData(0.05)
	for i, c := range scaled {
		if len(c.X) > 0 {
			steps := graphOf(p, append(c.X, c.X[len(c.X)-1]), c.Y, 900)
			p.add(curve{steps, curvePen(i)}, entry{label: c.Label, pen: curvePen(i)})
		}
	}
	b := block{panels: []*panel{p}, columns: 1, height: 250}
	return &Figure{title: title, subtitle: options.Subtitle, blocks: []block{b}}, nil
}

func (c Curve) check(logX bool) error {
	if len(c.X) != len(c.Y) {
		return fmt.Errorf("its X has %d values, but Y has %d", len(c.X), len(c.Y))
	}
	for i, x := range c.X {
		if !drawable(x) || i > 0 && x < c.X[i-1] {
			return fmt.Errorf("its X must be finite and must not fall, but X[%d] is %g", i, x)
		}
		if logX && x <= 0 {
			return fmt.Errorf("its X must be positive on a logarithmic axis, but X[%d] is %g", i, x)
		}
	}
	return nil
}

// admit returns a copy of values on the scale of the axis, which grows to hold them.
func (a *axis) admit(values []float64) []float64 {
	scaled := make([]float64, len(values))
	for i, v := range values {
		if a.decades {
			v = math.Log10(v)
		}
		if scaled[i] = v; drawable(v) {
			a.span = a.with(v)
		}
	}
	return scaled
}

// frameData leaves a margin around the data. A short logarithmic axis grows to
// whole decades, as it would otherwise have fewer than two ticks.
func (a *axis) frameData(margin float64) {
	if a.decades && len(a.multiples(1)) < 2 {
		lo := math.Floor(a.lo)
		a.span = span{lo, max(math.Ceil(a.hi), lo+1)}
	}
	a.span = viewOf(a.span, everything(), 0).padded(margin)
}

// curvePen pairs seven colours of Okabe and Ito with four kinds of dashes, so
// that 28 curves all differ.
func curvePen(i int) pen {
	colours := [...]uint32{0x0072b2, 0xd55e00, 0x009e73, 0x1a1a1a, 0xcc79a7, 0x56b4e9, 0xe69f00}
	pens := [...]pen{{}, {dash: 5, gap: 2.5}, {dash: 1.2, gap: 2}, {dash: 10, gap: 2.5}}
	p := pens[i%len(pens)]
	p.color, p.width = rgb(colours[i%len(colours)]), 1.3
	return p
}
