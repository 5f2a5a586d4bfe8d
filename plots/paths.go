package plots

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// Path is a solution with the label that a legend gives it.
type Path struct {
	Label    string
	Solution *ocp.Solution
}

// Paths draws several solutions of one problem together, in the planes that
// [Plane] would choose for the last of them, with a dot where each is scored.
// The shading and the path constraints hold all else at that last solution.
func Paths(p ocp.Problem, paths []Path) (*Figure, error) {
	const mostPanels = 3
	if len(paths) == 0 {
		return nil, fmt.Errorf("%w: there is no path", ErrNothingToDraw)
	}
	results := make([]*result, len(paths))
	for i, path := range paths {
		var err error
		if results[i], err = newResult(p, path.Solution); err != nil {
			return nil, fmt.Errorf("%w (path %q)", err, path.Label)
		}
		results[i].follow(path.Solution)
	}
	last, final := results[len(results)-1], paths[len(paths)-1]
	if err := last.loadConstraints(p, final.Solution); err != nil {
		return nil, fmt.Errorf("%w (path %q)", err, final.Label)
	}
	b := block{columns: 1, height: 190}
	for k := range last.mayer.Times {
		if len(last.reads(k)) > 0 && len(b.panels) < mostPanels {
			s := last.newSection(k)
			x, y := s.view()
			b.panels = append(b.panels, pathsPanel(paths, results, s, s.across, s.up, x, y))
		}
	}
	if len(b.panels) == 0 {
		across, up := last.pair(nil)
		b.panels = append(b.panels, pathsPanel(paths, results, nil, across, up, spanOf(), spanOf()))
	}
	return &Figure{title: cmp.Or(p.Title, "State plane"), blocks: []block{b}}, nil
}

// pathsPanel widens the view to hold every path. The section may be nil.
func pathsPanel(paths []Path, results []*result, s *section, across, up int, x, y span) *panel {
	for _, r := range results {
		a, b := r.variable(across).planeView(), r.variable(up).planeView()
		x, y = x.with(a.lo).with(a.hi), y.with(b.lo).with(b.hi)
	}
	p := results[len(results)-1].planePanel(across, up, x, y)
	p.addBounds(results[0].variable(across).bounds, results[0].states[up].bounds)
	if s != nil {
		s.addShading(p, 200, 95)
	}
	results[len(results)-1].addConstraints(p, across, up, 200, 95)
	lines := make([][]polyline, len(results))
	for i, r := range results {
		lines[i] = pathOf(p, r.variable(across).path(), r.variable(up).path())
	}
	p.add(curve{slices.Concat(lines...), casingPen}, entry{})
	marks := landmarks{path: slices.Concat(lines...), rules: p.lines(), shading: p.shading}
	for i, r := range results {
		p.add(curve{lines[i], curvePen(i)}, entry{label: paths[i].Label, pen: curvePen(i)})
		if s == nil {
			continue
		}
		t := r.mayer.Times[s.k]
		if u, v := r.at(r.variable(across), t), r.at(r.variable(up), t); drawable(u) && drawable(v) {
			marks.marks = append(marks.marks, landmark{dot{p.unit(u, v), scoredSymbol}, ""})
		}
	}
	if s != nil {
		p.legend = append(p.legend, entry{label: "scored", symbol: scoredSymbol})
	}
	p.layers = append(p.layers, marks)
	return p
}
