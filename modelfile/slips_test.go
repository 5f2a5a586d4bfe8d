package modelfile_test

import (
	"strings"
	"testing"
)

const coldRoom = `[time]
end = 4
[data]
price = { every = 2, values = [1, 3], between = "hold" }
[states]
T = { rate = "1 - 2 * on", initial = 4 }
[controls]
on = { values = [0, 1] }
[cost]
lagrange = "price(t) * on"
mayer = "starts(on)"
[constraints]
point = "T(tf) <= 4"
`

func TestSlipsOfNewcomersNameTheirCure(t *testing.T) {
	for _, c := range []struct{ old, broken, cause string }{
		{"price(t)", "‸price", "price is a function; write price(...)"},
		{"price(t)", "price‸[t]", "use round brackets"},
		{"price(t)", "‸prise(t)", `did you mean "price"?`},
		{"price(t)", "price(‸time)", `did you mean "t"?`},
		{"price(t)", "‸starts(on)", "only in mayer or point"},
		{"T(tf)", "T(‸end)", `did you mean "tf"?`},
		{`point = "`, `path = "‸`, "only mayer and point read a value at a given time"},
		{"2 * on", "2 * ‸on(t)", "alone, it is the value at t"},
		{"2 * on", "(on ‸? 2 : 0)", "write if(condition, a, b)"},
		{"2 * on", "92‸% * on", "0.05 for 5%"},
		{"[cost]", "[‸objective]", "cost, constraints or phases"},
		{"end = 4", "end = 4\n‸noisy = true", "under [cost]"},
		{"on = {", "on‸[i] = {", `write "on[i]"`},
	} {
		checkFault(t, strings.Replace(coldRoom, c.old, c.broken, 1), c.cause)
	}
}
