package plots

import (
	"cmp"
	"fmt"
)

// Front draws a Pareto front, in a panel for each pair of its first four
// objectives. Each row of values is a point, with a value for each name.
func Front(title string, names []string, values [][]float64) (*Figure, error) {
	const most = 4
	if len(values) == 0 || len(names) < 2 {
		return nil, fmt.Errorf("%w: there is no front", ErrNothingToDraw)
	}
	columns := make([][]float64, len(names))
	for i, row := range values {
		if len(row) != len(names) {
			return nil, fmt.Errorf("plots: point %d of the front has %d values for %d objectives", i+1, len(row), len(names))
		}
		for k, v := range row {
			columns[k] = append(columns[k], v)
		}
	}
	b := block{columns: 1, height: 270}
	if len(names) > 2 {
		b.columns, b.height = 2, 170
	}
	for up := 1; up < min(len(names), most); up++ {
		for across := range up {
			p := &panel{x: axis{name: names[across], span: spanOf()}, y: axis{name: names[up], span: spanOf()}}
			xs, ys := p.x.admit(columns[across]), p.y.admit(columns[up])
			p.x.frameData(0.04)
			p.y.frameData(0.06)
			for i := range xs {
				if drawable(xs[i]) && drawable(ys[i]) {
					p.add(dot{p.unit(xs[i], ys[i]), betterSymbol}, entry{})
				}
			}
			b.panels = append(b.panels, p)
		}
	}
	return &Figure{title: cmp.Or(title, "Pareto front"), subtitle: fmt.Sprintf("Points on the front: %d", len(values)), blocks: []block{b}}, nil
}
