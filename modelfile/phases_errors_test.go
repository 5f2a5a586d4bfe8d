package modelfile_test

import (
	"strings"
	"testing"
)

const threePhases = `[time]
end = { max = 400, guess = 150 }
[define]
flow = "0"
[states]
h = { rate = "u", initial = 0 }
m = { rate = "-flow", initial = 1000, min = 400 }
[controls]
u = { min = 0, max = 1 }
[phases.boost]
end = 30
define = { flow = "8" }
[phases.sustain]
end = { guess = 40 }
states = { m = { reset = "m - 100" } }
[phases.coast]
[cost]
mayer = "h(sustain)"
`

func TestFaultsOfPhasesHaveAPlaceAndACause(t *testing.T) {
	const coast = "[phases.coast]\n"
	for _, c := range []struct{ old, broken, cause string }{
		// Keys and names.
		{"[phases.boost]", "[‸phase.boost]", `did you mean "phases"?`},
		{"end = 30", "‸ends = 30", `did you mean "end"?`},
		{"end = 30", "‸duration = 30", "expected end, intervals, define"},
		{"{ guess = 40", "{ ‸mx = 40", `did you mean "max"?`},
		{"reset =", "‸rest =", `did you mean "reset"?`},
		{coast, coast + `cost = { ‸mayer = "h(tf)" }` + "\n", "expected lagrange"},
		{coast, coast + `constraints = { ‸point = ["h(tf) >= 1"] }` + "\n", "expected path"},
		{coast, "[phases.‸h]\n", "already stands for a state"},
		{coast, "[phases.‸boost]\n", "already given on line 10"},
		// Ends.
		{"[phases.boost]\nend = 30", "[phases.‸boost]", "needs an end"},
		{coast, coast + "end = ‸300\n", "takes no end of its own"},
		{"end = { guess = 40 }", "end = ‸20", "an end is a time, not a duration"},
		{"{ guess = 40 }", "{ min = ‸50, max = 40 }", "is above its maximum"},
		{"{ guess = 40 }", "{ max = 35, guess = ‸40 }", "outside its bounds"},
		// What a phase replaces.
		{"{ m = { reset", "{ ‸mass = { reset", `no state "mass" to replace`},
		{`{ flow = "8"`, `{ ‸flw = "8"`, `did you mean "flow"?`},
		{coast, coast + "controls = { ‸w = { max = 0 } }\n", `no control "w" to replace`},
		{coast, coast + "controls = { ‸u = { values = [0, 1] } }\n", "discrete in only some phases"},
		{coast, coast + `constraints = { path = ["h >= 0", "‸q >= 1"] }` + "\n", `unknown name "q"`},
		// Resets.
		{`"m - 100"`, `"m - ‸dry"`, `unknown name "dry"`},
		{`"m - 100"`, `‸"m - u"`, "cannot read the control u"},
		{`"m - 100"`, `‸"floor(m)"`, "must be smooth"},
		{"end = 30", "end = 30\nstates = { m = { reset = ‸\"500\" } }", "nothing comes before the first phase"},
		// Times in the score.
		{"h(sustain)", "h(‸sustian)", `did you mean "sustain"?`},
		{"h(sustain)", "h(‸tf * sustain)", "a sum of multiples"},
		{"h(sustain)", "‸flow", "needs a time here"},
	} {
		if !strings.Contains(threePhases, c.old) {
			t.Fatalf("the model lacks %q", c.old)
		}
		checkFault(t, strings.Replace(threePhases, c.old, c.broken, 1), c.cause)
	}
}
