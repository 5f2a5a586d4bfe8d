package ocp_test

import (
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// The block gains speed at 6 - 2 and loses it at 6 + 2, so 4 m from rest to rest take sqrt(3) s.
const block = `
[time]
end = { min = 0.1, max = 20, guess = 3 }
intervals = 12
[states]
x = { rate = "v", initial = 0, final = 4 }
v = { rate = "push - 2 * sign(v)", initial = 0, final = 0 }
[controls]
push = { min = -6, max = 6 }
[cost]
mayer = "tf"
`

func TestAJumpAtARestingValueTakesTheSideThatTheStateMovesInto(t *testing.T) {
	const friction, rest = "2 * sign(v)", "initial = 0, final = 0"
	stop := []string{`"tf"`, `"tf"` + "\n[constraints]\npoint = [\"x(tf / 2) == 4\", \"v(tf / 2) == 0\"]", "intervals = 12", "intervals = 24"}
	farthest := []string{"{ min = 0.1, max = 20, guess = 3 }", "2", ", final = 4", "", ", final = 0", "", `"tf"`, `"-x(tf)"`}
	for name, c := range map[string]struct {
		edits []string
		want  float64
	}{
		"from rest":          {nil, math.Sqrt(3)},
		"backwards":          {[]string{"final = 4", "final = -4"}, math.Sqrt(3)},
		"a comparison":       {[]string{friction, "if(v > 0, 2, -2)"}, math.Sqrt(3)},
		"on a belt":          {[]string{friction, "2 * sign(v - 273.15)", `"v"`, `"v - 273.15"`, rest, "initial = 273.15, final = 273.15"}, math.Sqrt(3)},
		"in millimetres":     {[]string{friction, "2000 * sign(v)", "final = 4", "final = 4000", "min = -6, max = 6", "min = -6000, max = 6000"}, math.Sqrt(3)},
		"out and back":       {append([]string{"final = 4", "final = 0"}, stop...), 2 * math.Sqrt(3)},
		"a stop on the way":  {append([]string{"final = 4", "final = 8"}, stop...), 2 * math.Sqrt(3)},
		"as far as it goes":  {farthest, -8},
		"on and off":         {append([]string{"min = -6, max = 6", "values = [-6, 0, 6]"}, farthest...), -8},
		"an edge in a place": {append([]string{friction, "if(x > 0, 2, 0)"}, farthest...), -8},
		"a fee for moving":   {append([]string{friction, "0", "[cost]", "[cost]\nlagrange = \"if(v > 0, 1, 0)\""}, farthest...), 2 - 12},
		"staying at rest":    {append([]string{"[cost]", "[cost]\nlagrange = \"if(v > 0, 9, 0)\""}, farthest...), 0},
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, parse(t, strings.NewReplacer(c.edits...).Replace(block)), &ocp.Settings{Workers: 1})
			within(t, "the cost", s.Cost, c.want, 1e-5)
		})
	}
}

// A path constraint holds at the nodes themselves, so there an edge stays on the side that the formula gives it.
func TestAPathConstraintReadsARestingValueAsWritten(t *testing.T) {
	s := converge(t, parse(t, `[time]
end = 1
intervals = 4
[states]
v = { rate = "u", initial = 0 }
[controls]
u = { min = 0, max = 1 }
[cost]
mayer = "-v(tf)"
[constraints]
path = ["u <= if(v > 0, 1, 0.5)"]`), nil)
	if u := s.Controls[0].Values; u[0] > 0.5+1e-6 || u[1] < 1-1e-6 {
		t.Errorf("the controls are %v", u)
	}
}
