package plots

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/outer"
)

var (
	visitedSymbol  = symbol{color: vermilion, rim: white, radius: 1.5}
	rejectedSymbol = symbol{color: white, rim: faintInk, radius: 1.1, square: true}
)

// Landscape draws the points that a search in one or two coordinates visited,
// over the function: a curve for one, and shades for two, where darker is better.
//
// Without a Func, one coordinate gets the points alone, and two are shaded by
// the value of the nearest visited point.
func Landscape(s Search) (*Figure, error) {
	b, err := s.landscape(270)
	if err != nil {
		return nil, err
	}
	return s.figure("Landscape", b), nil
}

func (s Search) landscape(height vg.Length) (block, error) {
	n := len(s.Variables)
	switch {
	case n != 1 && n != 2:
		return block{}, fmt.Errorf("%w: a landscape has one or two coordinates, and the search has %d", ErrNothingToDraw, n)
	case len(s.Visited) == 0:
		return block{}, fmt.Errorf("%w: no point was visited", ErrNothingToDraw)
	case s.Best != nil && len(s.Best) != n, slices.ContainsFunc(s.Visited, func(p outer.Point) bool { return len(p.X) != n }):
		return block{}, fmt.Errorf("plots: every point of the search must have its %d coordinates", n)
	}
	var p *panel
	if n == 1 {
		p = s.profile()
	} else {
		p = s.relief(int(height / 2))
	}
	s.addVisits(p)
	return block{panels: []*panel{p}, columns: 1, height: height}, nil
}

func (s Search) bounds(i int) span {
	bounds, v := everything(), s.Variables[i]
	if v.Min != nil {
		bounds.lo = *v.Min
	}
	if v.Max != nil {
		bounds.hi = *v.Max
	}
	return bounds
}

// axis shows every visited value of coordinate i, and the bounds that are near.
func (s Search) axis(i int) axis {
	extent := spanOf()
	for _, point := range s.Visited {
		if drawable(point.X[i]) {
			extent = extent.with(point.X[i])
		}
	}
	return axis{name: s.Variables[i].Name, span: viewOf(extent, s.bounds(i), 1).padded(0.05)}
}

// value counts a panic as no value, since the picture asks for the function at
// places where the search never went.
func (s Search) value(x ...float64) (value float64) {
	defer func() {
		if recover() != nil {
			value = math.NaN()
		}
	}()
	for i := range x {
		x[i] = s.bounds(i).clamp(x[i])
	}
	return s.Func(x)
}

// profile is the panel of one coordinate.
func (s Search) profile() *panel {
	const samples = 1800
	p := &panel{x: s.axis(0), y: axis{name: "value"}}
	var xs, values []float64
	if view := p.x.within(s.bounds(0)); s.Func != nil && view.width() > 0 {
		for i := range samples + 1 {
			x := view.at(float64(i) / samples)
			xs, values = append(xs, x), append(values, s.value(x))
		}
	}
	// The points set the view, as the curve may have poles between them.
	extent := spanOf()
	for _, point := range s.Visited {
		if drawable(point.Value) {
			extent = extent.with(point.Value)
		}
	}
	p.y.span = viewOf(extent, everything(), 0).padded(0.1)
	p.addBounds(s.bounds(0), everything())
	for i, v := range values {
		if !p.y.holds(v) {
			values[i] = math.NaN()
		}
	}
	if len(xs) > 0 {
		p.add(curve{graphOf(p, xs, values, samples/2), statePen}, entry{label: "objective", pen: statePen})
	}
	return p
}

// relief is the panel of two coordinates.
func (s Search) relief(rows int) *panel {
	p := &panel{x: s.axis(0), y: s.axis(1)}
	p.addBounds(s.bounds(0), s.bounds(1))
	x, y := p.x.within(s.bounds(0)), p.y.within(s.bounds(1))
	if x.width() <= 0 || y.width() <= 0 {
		return p // a fixed coordinate
	}
	l := landscape{
		name:     "value",
		f:        func(u r2.Vec) float64 { return s.value(p.x.at(u.X), p.y.at(u.Y)) },
		x:        span{p.x.unit(x.lo), p.x.unit(x.hi)},
		y:        span{p.y.unit(y.lo), p.y.unit(y.hi)},
		focus:    r2.Vec{X: math.NaN(), Y: math.NaN()},
		maximize: s.Maximize,
	}
	if s.Best != nil {
		l.focus = p.unit(s.Best[0], s.Best[1])
	}
	if s.Func == nil {
		p.note = "shaded by the nearest visited point"
		l.f, l.smooth = s.nearestValue(p), true
	}
	p.shading = newShading(l, 200, rows)
	for _, e := range p.shading.legend() {
		if e.patch == undefined {
			e.label = "infeasible, or no value"
		}
		p.legend = append(p.legend, e)
	}
	return p
}

// nearestValue returns the value of the visited point nearest to a place in the panel.
func (s Search) nearestValue(p *panel) func(r2.Vec) float64 {
	visits := s.visits(p, 50)
	return func(u r2.Vec) float64 {
		value, least := math.NaN(), math.Inf(1)
		for _, v := range visits {
			if d := r2.Norm2(r2.Sub(u, v.at)); d < least {
				value, least = v.value, d
			}
		}
		return value
	}
}

// visit is a point in the unit square of a panel. Its value is NaN unless it is feasible.
type visit struct {
	at    r2.Vec
	value float64
}

// place puts a point in the panel. On a profile, one without a value lies along the top.
func (s Search) place(p *panel, point outer.Point) r2.Vec {
	switch {
	case len(point.X) == 2:
		return p.unit(point.X[0], point.X[1])
	case drawable(point.Value):
		return p.unit(point.X[0], point.Value)
	}
	return r2.Vec{X: p.x.unit(point.X[0]), Y: 0.97}
}

// visits keeps the best point in each cell of a grid over the panel, since a
// search ends with thousands of points in one spot.
func (s Search) visits(p *panel, cells float64) []visit {
	var visits []visit
	kept := make(map[node]int)
	for _, point := range s.Visited {
		v := visit{s.place(p, point), math.NaN()}
		if !drawable(v.at.X) || !drawable(v.at.Y) {
			continue
		}
		if point.Violation == 0 && drawable(point.Value) {
			v.value = point.Value
		}
		cell := node{int(v.at.X * cells), int(v.at.Y * cells)}
		if i, ok := kept[cell]; !ok {
			kept[cell], visits = len(visits), append(visits, v)
		} else if old := visits[i].value; math.IsNaN(old) || s.Maximize && v.value > old || !s.Maximize && v.value < old {
			visits[i] = v
		}
	}
	return visits
}

func (s Search) addVisits(p *panel) {
	visits := s.visits(p, 150)
	for _, v := range visits {
		if math.IsNaN(v.value) {
			p.add(dot{v.at, rejectedSymbol}, entry{label: "visited, not feasible", symbol: rejectedSymbol})
		}
	}
	for _, v := range visits { // on top, since they may be few
		if !math.IsNaN(v.value) {
			p.add(dot{v.at, visitedSymbol}, entry{label: "visited", symbol: visitedSymbol})
		}
	}
	layer := landmarks{rules: p.lines(), shading: p.shading}
	mark := func(point outer.Point, label string, shape symbol) {
		if at := s.place(p, point); drawable(at.X) && drawable(at.Y) {
			layer.marks = append(layer.marks, landmark{dot{at, shape}, label})
		}
	}
	if i := slices.IndexFunc(s.Visited, func(point outer.Point) bool { return slices.Equal(point.X, s.Best) }); i >= 0 {
		mark(s.Visited[i], "best", scoredSymbol)
	}
	mark(s.Visited[0], "start", startSymbol)
	p.layers = append(p.layers, layer)
}
