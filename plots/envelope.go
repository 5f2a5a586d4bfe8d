package plots

import (
	"image/color"
	"math"
	"slices"
)

// envelope is a layer for a curve that swings too often to be followed: the
// area between its least and greatest values in each narrow column, and its moving average.
type envelope struct {
	loops   []polyline
	average curve
}

// traceOf returns the graph of ys against xs as [graphOf] does, or its envelope
// if the strokes would merge anyway. That is much quicker to paint.
func traceOf(p *panel, xs, ys []float64, line pen, columns int) layer {
	lines := graphOf(p, xs, ys, columns)
	turns := 0
	for _, l := range lines {
		rising := false
		for i := 1; i < len(l); i++ {
			if rise := l[i].Y - l[i-1].Y; rise != 0 && rise > 0 != rising {
				rising, turns = !rising, turns+1
			}
		}
	}
	if turns < columns/2 {
		return curve{lines, line}
	}
	e := envelope{average: curve{averageOf(p, xs, ys, columns/12), line}}
	p.legend = append(p.legend, entry{label: "range, around a moving average", patch: paled(ink)})
	for _, l := range lines {
		e.loops = append(e.loops, outlineOf(l, float64(columns/3)))
	}
	return e
}

// averageOf returns the moving average of a graph at evenly spaced knots. Its weights fall
// off to the next knot, since a daily rhythm would beat against plain bins.
func averageOf(p *panel, xs, ys []float64, knots int) []polyline {
	extent := span{xs[0], xs[len(xs)-1]}
	at, sums, weights := make([]float64, knots+1), make([]float64, knots+1), make([]float64, knots+1)
	for i, y := range ys[:len(xs)-1] {
		if len(ys) == len(xs) {
			y = (y + ys[i+1]) / 2
		}
		if !drawable(y) {
			continue
		}
		place := ((xs[i]+xs[i+1])/2 - extent.lo) / extent.width() * float64(knots)
		left := min(int(place), knots-1)
		for k, share := range [2]float64{float64(left+1) - place, place - float64(left)} {
			weight := share * (xs[i+1] - xs[i])
			sums[left+k], weights[left+k] = sums[left+k]+weight*y, weights[left+k]+weight
		}
	}
	for k := range sums {
		at[k], sums[k] = extent.at(float64(k)/float64(knots)), sums[k]/weights[k]
	}
	return graphOf(p, at, sums, knots)
}

// outlineOf returns a loop along the top of a graph and back along its bottom.
func outlineOf(line polyline, columns float64) polyline {
	var top, bottom polyline
	column := math.Inf(-1)
	for _, u := range line {
		if c := math.Floor(u.X * columns); c != column {
			column, top, bottom = c, append(top, u), append(bottom, u)
		}
		if last := len(top) - 1; u.Y > top[last].Y {
			top[last] = u
		} else if u.Y < bottom[last].Y {
			bottom[last] = u
		}
	}
	slices.Reverse(bottom)
	first, last := line[:1], line[len(line)-1:]
	return slices.Concat(first, top, last, bottom, first).simplified()
}

func (e envelope) draw(f frame) {
	tint := paled(e.average.pen.color)
	fill(f.canvas, tint, f.path(e.loops))
	curve{e.loops, pen{color: tint, width: 0.6}}.draw(f)
	e.average.draw(f)
}

// paled lets the bounds and the other members of a family show through.
func paled(c color.NRGBA) color.NRGBA {
	c.A = 80
	return c
}
