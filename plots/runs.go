package plots

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

// This file shows the runs of an uncertain problem.

// Histogram draws the share of the runs against their cost, with its mean. It needs a solution that has an [ocp.Estimate].
func Histogram(p ocp.Problem, s *ocp.Solution) (*Figure, error) {
	b, err := histogram(s, p.Maximize, 190)
	if err != nil {
		return nil, err
	}
	return newFigure(p, s, "Histogram", b), nil
}

func histogram(s *ocp.Solution, maximize bool, height vg.Length) (block, error) {
	if s == nil {
		return block{}, errNilSolution
	} else if s.Estimate == nil || len(s.Estimate.Histogram.Counts) == 0 {
		return block{}, fmt.Errorf("%w: the solution has no simulated runs", ErrNothingToDraw)
	}
	h, word := s.Estimate.Histogram, scoreWord(maximize)
	if len(h.Edges) != len(h.Counts)+1 || !slices.IsSorted(h.Edges) || !drawable(h.Edges[0]) || !drawable(h.Edges[len(h.Counts)]) || slices.Min(h.Counts) < 0 || slices.Max(h.Counts) == 0 {
		return block{}, fmt.Errorf("plots: a histogram needs counts that are not negative, and one more finite edge than counts, in rising order")
	}
	edges, total, note := slices.Clone(h.Edges), 0.0, ""
	for _, count := range h.Counts {
		total += float64(count)
	}
	if last := len(edges) - 1; last > 2 { // a bar at an end may reach far out, for a few runs
		width := edges[2] - edges[1]
		if edges[0], edges[last] = edges[1]-width, edges[last-1]+width; h.Edges[0] < edges[0]-width/2 || h.Edges[last] > edges[last]+width/2 {
			note = fmt.Sprintf("the outer bars reach to %s and %s", formatNumber(h.Edges[0], 4), formatNumber(h.Edges[last], 4))
		}
	}
	view := viewOf(spanOf(edges...), everything(), 0)
	if len(edges) == 2 && view.width() > 2*(edges[1]-edges[0]) {
		edges = []float64{view.at(0.48), view.at(0.52)}
	}
	p := &panel{x: axis{name: word, span: view.padded(0.04)}, y: axis{name: "% of the runs", span: span{0, 110 * float64(slices.Max(h.Counts)) / total}}, note: note}
	bars := area{tint: blue}
	for i, count := range h.Counts {
		from, to, top := span{edges[i], edges[i+1]}.at(0.06), span{edges[i], edges[i+1]}.at(0.94), 100*float64(count)/total
		if count > 0 {
			top = max(top, p.y.at(0.004))
			bars.loops = append(bars.loops, polyline{p.unit(from, 0), p.unit(to, 0), p.unit(to, top), p.unit(from, top)})
		}
	}
	if p.add(bars, entry{label: fmt.Sprintf("%.0f runs", total), patch: blue}); p.x.holds(s.Cost) {
		p.add(vertical(p.x.unit(s.Cost), costBoundPen), entry{label: "mean " + word, pen: costBoundPen})
	}
	return block{panels: []*panel{p}, columns: 1, height: height}, nil
}

// area is a layer of filled loops.
type area struct {
	loops []polyline
	tint  color.NRGBA
}

func (a area) draw(f frame) { fill(f.canvas, a.tint, f.path(a.loops)) }

// loadRuns gives each state its band, which its extent then covers, and keeps the arrivals.
func (r *result) loadRuns(e *ocp.Estimate) {
	if e == nil {
		return
	}
	for _, b := range e.Bands {
		i := slices.IndexFunc(r.states, func(x variable) bool { return x.name == b.Name })
		if i < 0 || len(b.Lower) != len(r.time.values) || len(b.Upper) != len(b.Lower) || slices.Equal(b.Lower, b.Upper) ||
			slices.ContainsFunc(slices.Concat(b.Lower, b.Upper), func(v float64) bool { return !drawable(v) }) {
			continue
		}
		x := &r.states[i]
		x.band, x.extent = [2][]float64{b.Lower, b.Upper}, x.extent.with(slices.Min(b.Lower)).with(slices.Max(b.Upper))
	}
	r.arrivals = e.Arrivals
}

// addBand shades where a state is in nine runs of ten.
func (r *result) addBand(p *panel, x variable, colour color.NRGBA, resolution int) {
	if x.band[0] == nil {
		return
	}
	lower, upper := slices.Concat(graphOf(p, r.time.values, x.band[0], resolution)...), slices.Concat(graphOf(p, r.time.values, x.band[1], resolution)...)
	slices.Reverse(upper)
	colour.A = 55
	p.add(area{[]polyline{slices.Concat(lower, upper)}, colour}, entry{label: "5% to 95% of the runs", patch: paled(statePen.color)})
}

// cloud is a layer of small dots.
type cloud []r2.Vec

func (c cloud) draw(f frame) {
	for _, at := range c {
		centre := f.point(at)
		fill(f.canvas, arrivalSymbol.rim, around(centre, 0.95, 0.95).Path())
		fill(f.canvas, arrivalSymbol.color, around(centre, 0.6, 0.6).Path())
	}
}

// addArrivals shows where some runs are at the Mayer time that a panel shades, or at all the times if that is negative.
func (r *result) addArrivals(p *panel, across, up, scored int) {
	var dots cloud
	for _, a := range r.arrivals {
		if scored >= 0 && math.Abs(a.Time-r.mayer.Times[scored]) > 1e-6*r.time.extent.width() || len(a.States) != len(r.states) {
			continue
		}
		valuesOf := func(state int) []float64 {
			i := slices.IndexFunc(a.States, func(x ocp.Series) bool { return x.Name == r.states[state].name })
			return a.States[max(i, 0)].Values
		}
		for run, y := range valuesOf(up) {
			_, jitter := math.Modf(float64(run) * math.Phi) // or the dots at one time would hide one another
			at := p.unit(a.Time+timeMargin*(jitter-0.5)*r.time.extent.width(), y)
			if across != timeIndex && run < len(valuesOf(across)) {
				at = p.unit(valuesOf(across)[run], y)
			}
			if at.X >= 0 && at.X <= 1 && at.Y >= 0 && at.Y <= 1 {
				dots = append(dots, at)
			}
		}
	}
	if dots != nil {
		p.add(dots, entry{label: "arrival of a run", symbol: arrivalSymbol})
	}
}
