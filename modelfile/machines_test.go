package modelfile_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

const plant = `[time]
end = 8
[parameters]
size = { min = 0, max = 20 }
[states]
level = { rate = "buy", initial = "size / 2", min = 0, max = "size" }
[controls]
on = { values = [0, 1], dwell = [2, 3], longest = [inf, 6] }
buy = { min = "-size", max = 5 }
[cost]
lagrange = "previous(on) * buy"
mayer = "size"
`

func TestFaultsOfMachinesHaveAPlaceAndACause(t *testing.T) {
	const mayer, phases = "mayer = \"size\"\n", "mayer = \"size\"\n[phases.a]\nend = 3\n[phases.b]\n"
	for _, c := range []struct{ old, broken, cause string }{
		// Stays.
		{"dwell = [2, 3]", "‸dwell = [2, 3, 4]", "on has 2 values, and 3 numbers for its dwell"},
		{"longest = [inf, 6]", "‸longest = [inf, 6, 6]", "3 numbers for its longest stay"},
		{"dwell = [2, 3]", "‸dwell = [2, -3]", "must be positive"},
		{"longest = [inf, 6]", "longest = ‸-1", "must be positive"},
		{"[inf, 6]", "[‸nan, 6]", "finite number"},
		{"longest = [inf, 6]", "‸longest = []", "empty list"},
		{"longest = [inf, 6]", "longest = ‸2.5", "is below its dwell"},
		{"[0, 1], dwell", "[1, 1], ‸dwell", "lists a value twice"},
		{"max = 5", "max = 5, longest = ‸3", "needs a control with values or a step"},
		{mayer, phases + "controls.on.longest = ‸4\n", "a phase cannot replace the longest stay"},
		{mayer, phases + "controls.on = { ‸dwell = [1, 1, 1] }\n", "3 numbers for its dwell"},
		// Previous.
		{"previous(on)", "‸previous(level)", "the name of one control"},
		{"previous(on)", "‸previous(2 * on)", "the name of one control"},
		{"previous(on)", "‸previous(previous(on))", "the name of one control"},
		{`mayer = "size"`, `mayer = "‸previous(on)"`, "only in a running formula"},
		{`mayer = "size"`, `mayer = "‸starts(previous(on))"`, "the name of one control"},
		{"max = 5", "max = 5, initial = ‸1", "or a formula that reads previous(buy)"},
		// Formulas of the parameters.
		{`max = "size"`, `max = "size + ‸buy"`, "buy is no parameter and no constant"},
		{`max = "size"`, `max = "size * ‸t"`, "t is no parameter and no constant"},
		{`max = "size"`, `max = "size + ‸sise"`, `did you mean "size"?`},
		{`max = "size"`, `max = ‸"-1 - size"`, "above its maximum, whatever the parameters are"},
		{`max = "size"`, `max = ‸"sqrt(-1 - size)"`, "no finite value"},
		{`"size / 2"`, `‸"size + 21"`, "outside its bounds, whatever the parameters are"},
		{"[0, 1],", `[0, 1], max = ‸"size",`, "its bounds must be numbers"},
		{"values = [0, 1],", `min = 0, step = 1, max = ‸"size",`, "its bounds must be numbers"},
		{"max = 5", `max = 5, slew = 1, initial = ‸"size"`, "cannot read a parameter"},
		{mayer, phases + `states.level.min = "size * ‸on"` + "\n", "on is no parameter and no constant"},
	} {
		if !strings.Contains(plant, c.old) {
			t.Fatalf("the model lacks %q", c.old)
		}
		broken := strings.Replace(plant, c.old, c.broken, 1)
		if strings.Contains(c.cause, "twice") {
			broken = strings.Replace(broken, "[inf, 6]", "6", 1)
		}
		checkFault(t, broken, c.cause)
	}
	checkFault(t, strings.NewReplacer("end = 8", "end = { max = 8 }", "longest", "‸longest").Replace(plant), "needs a fixed final time")
	checkFault(t, strings.NewReplacer("end = 8", "end = 8\ncontrols = \"linear\"", "previous(on)", "‸previous(buy)").Replace(plant), "buy is linear")
	checkFault(t, strings.NewReplacer(mayer, phases+"controls.on.values = [0, 2]\n", "longest", "‸longest").Replace(plant), "no longest stay for the value 2")
}

func TestAResultWithoutStatesIsWrittenAndRead(t *testing.T) {
	m, err := modelfile.Load("../ocp/testdata/machines/startup_ramp.toml", nil)
	if err != nil {
		t.Fatal(err)
	}
	s, err := ocp.Solve(t.Context(), m.Problem, nil)
	if err != nil {
		t.Fatal(err)
	}
	result := modelfile.Result{Model: m, Solution: s}
	var table, stored bytes.Buffer
	if err := result.WriteCSV(&table); err != nil || !strings.HasPrefix(table.String(), "t,on,coal,gas\n") {
		t.Errorf("%v, in %.40q", err, table.String())
	}
	if err := result.WriteJSON(&stored); err != nil {
		t.Fatal(err)
	}
	if read, err := modelfile.ParseResult("result.json", stored.Bytes()); err != nil || len(read.Solution.Controls) != 3 {
		t.Errorf("the result is read as %+v, with the error %v", read, err)
	}
}
