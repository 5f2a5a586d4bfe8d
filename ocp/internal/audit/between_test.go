package audit_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// arc adds a second state to a line. It moves along y = x², with nodes at x = 0, 0.25, 0.5, 0.75 and 1.
func arc(mayer string) (*model.Source, *model.Trajectory) {
	s, tr := fixture.Line(mayer), fixture.Path(1, 1, 1, 1)
	s.States, s.Rates = append(s.States, fixture.Variable("y", math.Inf(-1), math.Inf(1))), append(s.Rates, fixture.Running("2 * x * u"))
	tr.States = append(tr.States, []float64{0, 0.0625, 0.25, 0.5625, 1})
	return s, tr
}

func TestLeastLooksBetweenTheNodes(t *testing.T) {
	for mayer, want := range map[string]float64{
		"least(y - 0.6 * x)":       -0.09,
		"-peak(0.6 * x - y)":       -0.0875,
		"least(hypot(x, y - 0.9))": math.Sqrt(0.65),
		"least(abs(x - 0.37))":     0,
		"least(x + y + 2)":         2,
		"least(3 - x - y)":         1,
	} {
		s, tr := arc(mayer)
		fixture.Within(t, mayer, check(t, s, tr, math.NaN()).Mayer, want, 1e-4)
	}
}

func TestPolygonsAreSolidBetweenTheNodes(t *testing.T) {
	box := func(left, bottom, right, top float64) string {
		return fmt.Sprintf("not inside(x, y, [[%g, %g], [%g, %[2]g], [%[3]g, %g], [%[1]g, %[4]g]])", left, bottom, right, top)
	}
	// The arc passes (0.6, 0.36), where the chord between its nodes is at 0.375.
	for name, c := range map[string]struct {
		rule   string
		passes bool
	}{
		"a wall between two nodes":    {box(0.55, -1, 0.7, 2), false},
		"a very thin wall":            {box(0.61, -1, 0.61+1e-7, 2), false},
		"a cut corner":                {box(0.6, -1, 0.7, 0.37), false},
		"a graze":                     {box(0.6, -1, 0.7, 0.3605), true},
		"a near miss":                 {box(0.6, -1, 0.7, 0.355), true},
		"a corner on the chord alone": {box(0.55, 0.365, 0.6, 2), true},
		"a wall that is no polygon":   {"x <= 0.55 or x >= 0.7", true},
	} {
		s, tr := arc("")
		s.Path = []model.Rule{{Formula: fixture.Formula(c.rule)}}
		if r := check(t, s, tr, math.NaN()); r.Passed() != c.passes {
			t.Errorf("with %s the audit passes: %v; its worst is %q", name, r.Passed(), r.Violation.Where())
		}
	}
}
