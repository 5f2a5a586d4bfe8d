package main

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"
)

// The best control is (goal + wind(t)) / 2, within its bounds.
const follower = `
[time]
end = 4
intervals = 8
[constants]
k = 1
goal = "2 * k"
most = 9
[data]
wind = { every = 1, values = [0, 2, 4, 6], between = "hold" }
[states]
x = { rate = "u", initial = 0 }
[controls]
u = { max = "most" }
[cost]
lagrange = "(u - goal)^2 + (u - wind(t))^2"
`

type exchange struct {
	line, status string
	apply        float64
	message      string
}

func converse(t *testing.T, flags solveFlags, slide bool, script []exchange) (replies []reply) {
	t.Helper()
	flags.method = defaultMethod
	l, err := newLoop(tempFile(t, "model.toml", follower), flags, slide)
	if err != nil {
		t.Fatal(err)
	}
	var in, out bytes.Buffer
	for _, e := range script {
		in.WriteString("\r\n" + e.line + "\r\n")
	}
	if err := l.serve(t.Context(), &in, &out); err != nil || strings.Count(out.String(), "\n") != len(script) {
		t.Fatalf("%v\n%s", err, &out)
	}
	decoder := json.NewDecoder(&out)
	for _, e := range script {
		var r reply
		if err := decoder.Decode(&r); err != nil || string(r.Status) != e.status || math.Abs(r.Apply["u"]-e.apply) > 1e-5 ||
			!strings.Contains(r.Message, e.message) || (r.Cost != nil) != (e.status == "converged") {
			t.Errorf("%.80s: %+v (%v)", e.line, r, err)
		}
		replies = append(replies, r)
	}
	return replies
}

func TestReplanAnswersEveryLine(t *testing.T) {
	replies := converse(t, solveFlags{}, false, []exchange{
		{`nonsense`, "error", 0, "not JSON"},
		{`{"time": 0.5, "states": {"x": 7}, "plan": true}`, "converged", 1, ""},
		{`{"time": 1, "state": {}}`, "error", 2, `unknown key "state"`},
		{`{"states": {"x": 1}}`, "error", 1, `"time"`},
		{`{"time": "1"}`, "error", 1, "string cannot stand in time"},
		{`{"time": 1} {}`, "error", 2, "one a line"},
		{`{"time": 0}`, "error", 1, "backwards"},
		{`{"time": 2, "states": {"y": 1}, "set": {"k": 5}}`, "error", 3, `no state "y"`},
		{`{"time": 1, "set": {"q": 5}}`, "error", 2, `cannot set "q"`},
		{`{"time": 1, "data": {"rain": [1]}}`, "error", 2, `no "rain"`},
		{`{"time": 1, "data": {"wind": [1]}}`, "error", 2, "1 values for 4 points"},
		{`{"time": 1, "data": {"wind": {"every": 1, "values": [1, 1]}}}`, "error", 2, "past the data"},
		{strings.Repeat(" ", 5000) + `{"time": 1, "states": {"x": null}, "set": {"most": 8}}`, "converged", 2, ""},
		{`{"time": 1.2, "set": {"k": 2}}`, "converged", 3, ""},
		{`{"time": 1.5, "data": {"wind": {"every": 2, "values": [-2, 10]}}}`, "converged", 1, ""},
		{`{"time": 2, "set": {"k": "1 + 2"}}`, "converged", 2, ""},
		{`{"time": 3.5, "set": {"most": 5}}`, "converged", 5, ""},
		{`{"time": 4}`, "finished", 5, "ended"},
	})
	if plan := replies[1].Plan; plan == nil || len(plan.Time) != 8 || plan.States["x"][0] != 7 || len(plan.Controls["u"]) != 7 {
		t.Errorf("the plan is %+v", plan)
	}
}

func TestReplanNamesThePhasesThatAreLeft(t *testing.T) {
	l, err := newLoop(tempFile(t, "model.toml", follower+"[phases.early]\nend = 1\n[phases.late]\n"), solveFlags{method: defaultMethod}, false)
	if err != nil {
		t.Fatal(err)
	}
	line, err := json.Marshal(l.answer(t.Context(), []byte(`{"time": 1.5}`)))
	if err != nil {
		t.Fatal(err)
	}
	contains(t, string(line), `"phases":[{"name":"late","start":1.5,"end":4}]`)
}

func TestReplanSlidesAsFarAsItsData(t *testing.T) {
	converse(t, solveFlags{}, true, []exchange{
		{`{"time": 0}`, "converged", 1, ""},
		{`{"time": 1}`, "failed", 2, "past the data"},
		{`{"time": 9, "data": {"wind": {"at": [9, 12], "values": [8, 0]}}}`, "converged", 5, ""},
	})
}

func TestReplanOutOfTime(t *testing.T) {
	converse(t, solveFlags{searchFlags: searchFlags{timeout: time.Nanosecond}}, false, []exchange{
		{`{"time": 0}`, "budget", 0, "time ran out"},
		{`{"time": 1}`, "budget", 0, "time ran out"},
	})
}

func TestReplanRefusesWhatMakesNoSense(t *testing.T) {
	model := tempFile(t, "model.toml", follower)
	contains(t, expect(t, exitBadInput, "replan", model, "--journal", "j").stderr, "cannot take --journal")
	contains(t, expect(t, exitBadInput, "replan", model, "--out", "o").stderr, "cannot take --out")
	contains(t, expect(t, exitBadInput, "replan", "../../examples/staged_rocket.toml", "--slide").stderr, "phases")
}
