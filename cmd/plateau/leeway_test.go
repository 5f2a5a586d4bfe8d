package main

import "testing"

// The fine and the bonus leave tf at 3 and k at 1, each on a jump. The toll does not bind, and is 0.5 away.
const timetable = `
[time]
end = { min = 1, max = 6 }
[parameters]
k = { min = 0, max = 1.9 }
w = { min = 0, max = 4 }
[states]
x = { initial = 0, rate = "u", final = 3 }
[controls]
u = {}
[cost]
lagrange = "u^2"
mayer = "ceil(tf) - 2 * floor(k) + k^2 + (w - 1)^2 + (w > 1.5)"
`

func TestTheMarginSpeaksOfParametersAndAFreeEnd(t *testing.T) {
	path := tempFile(t, "m.toml", timetable)
	out := expect(t, exitFeasible, "solve", path, "--runners-up", "2").stdout
	contains(t, out, "cost        5", " in tf to the nearest", " in k to the nearest", "0.5 in w to the nearest", "near k = ", ", tf = ")
	contains(t, expect(t, exitFeasible, "solve", path, "--margin", "0.1", "--json").stdout, `"leeway"`, "the margin is for states alone, and tf is")
}
