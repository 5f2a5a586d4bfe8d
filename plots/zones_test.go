package plots

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestZonesOfPointConstraints(t *testing.T) {
	const disc = "hypot(x1(k) - east[i], x2(k)) <= radius"
	for formula, want := range map[string]int{
		"sum(any(" + disc + " for k in 1..5) for i in 1..2) >= 1": 2,
		"sum(sum(" + disc + " for k in 1..5) for i in 1..2) == 1": 2,
		"any(" + disc + " for k in 1..5) for i in 1..2":           2,
		"not (hypot(x1(tf) - 3, x2(tf)) <= radius)":               1,
		"-1 <= hypot(x1(2) - 3, x2(2)) <= radius":                 1,
		"x1(tf) == x2(tf)":         0,
		"x1(1) + x2(2) <= 1":       0,
		"x1(1) <= 0 or x1(1) >= 1": 0,
		"hypot(x1(2) - 3, x2(2)) <= integral(u1^2) + 0.1 * radius": 0,
	} {
		t.Run(formula, func(t *testing.T) {
			p, s := waves(2, 1, 100)
			p.Constants, p.Lists = []ocp.Value{{Name: "width", Value: 1}}, []ocp.Series{{Name: "east", Values: []float64{0, 3}}}
			p.Definitions = []ocp.Definition{{Name: "speed", Formula: "2 * x1"}, {Name: "radius", Formula: "width / 2"}}
			p.Point = []ocp.PointConstraint{{Formula: formula}}
			panel := mustDraw(t, Plane, p, s).blocks[0].panels[0]
			i := slices.IndexFunc(panel.layers, func(l layer) bool { _, ok := l.(tint); return ok })
			if i >= 0 != (want > 0) {
				t.Fatalf("the layer of zones is at %d, for %d zones", i, want)
			}
			if want == 0 {
				return
			}
			outlines := panel.layers[i+1].(curve).lines
			if len(outlines) != want || !panel.x.holds(3.5) {
				t.Errorf("there are %d outlines, not %d, or the view %v misses the far one", len(outlines), want, panel.x.span)
			}
			wantOn(t, panel, outlines, func(x, y float64) float64 { return math.Min(circle(0, 0.5)(x, y), circle(3, 0.5)(x, y)) / 4 })
		})
	}
}

func TestAxesFollowZones(t *testing.T) {
	p, s := waves(4, 1, 100)
	p.Point = []ocp.PointConstraint{{Formula: "inside(x4(2), x2(2), [[0, 0], [1, 0], [0, 1]])"}}
	wantTexts(t, mustDraw(t, Plane, p, s), "x2", "x4", "t = 2", "zone of a point constraint")
}
