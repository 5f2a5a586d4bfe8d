package modelfile_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// mark stands in a test's text where the caret must point.
const mark = "‸"

// checkFault loads a marked text, and checks the place and the cause of its fault.
func checkFault(t *testing.T, marked, cause string) {
	t.Helper()
	var line, column int
	before, after, isPlaced := strings.Cut(marked, mark)
	if isPlaced {
		line = strings.Count(before, "\n") + 1
		column = utf8.RuneCountInString(before[strings.LastIndex(before, "\n")+1:]) + 1
	}
	_, err := modelfile.Parse("m.toml", []byte(before+after), nil)
	e, ok := errors.AsType[*modelfile.Error](err)
	if !ok || e.File != "m.toml" || e.Line != line || e.Column != column || !strings.Contains(e.Cause, cause) {
		t.Errorf("want %q at %d:%d, got\n%v", cause, line, column, err)
	}
}

func TestFaultsHaveAPlaceAndACause(t *testing.T) {
	clean := everyKey(t)
	for _, c := range []struct{ old, broken, cause string }{
		// Keys and tables.
		{"[states]", "[‸sates]", `did you mean "states"?`},
		{"initial = -1", "‸inutial = -1", `expected rate, initial, final, min, max or guess; did you mean "initial"?`},
		{"idle = {}", "idle = { ‸final = 0 }", "expected min, max, guess, values"},
		{"clock = { rate = 1, ", "‸clock = { ", `lacks the key "rate"`},
		{"intervals = 20", "intervals = 20\n‸intervals = 30", "already given on line 6"},
		{"min = -10,", "min = -10, ‸MIN = 0,", "already given on line 16"},
		{"[define]", "[‸controls]", "already given on line 20"},
		{"idle = {}", "idle = {}\n‸idle.min = 0", "already given on line 22"},
		{"[define]", "[[‸define]]", "single brackets"},
		{`"maximize"`, `‸"maximise"`, `did you mean "maximize"?`},

		// Values.
		{"idle = {}", "idle = ‸0", "must be a table with min, max, guess, values, step, dwell, longest, slew, initial or feedback, not a number"},
		{"start = 1", "start = ‸true", "not true"},
		{"start = 1", "start = ‸2024-01-02", "not a date"},
		{"start = 1", "‸start = [1]", "not a list"},
		{"start = 1", "start = ‸nan", "finite"},
		{"max = 10", "max = ‸1e999", "finite"},
		{"max = 10", "max = ‸-inf", "finite"},
		{"intervals = 20", "intervals = ‸20.5", "whole number"},
		{"intervals = 20", "intervals = ‸0", "whole number"},
		{`"Every key, café"`, "‸3", "text in quotes"},
		{`"floor(v(tf))"`, `‸" "`, "empty formula"},

		// Slips in the syntax.
		{"reach = 2.5", "reach = 2‸,5", "write 2.5 or 25"},
		{"min = 0.5,", "min = 0‸,5,", "write 0.5"},
		{"reach = 2.5", "reach = ‸2 * pi", "formula in quotes"},
		{"min = -10", "min = ‸-pi", "formula in quotes"},
		{`rate = "v"`, "rate = ‸v", "formula in quotes"},
		{`rate = "v"`, "rate = ‸“v”", "typographic quote"},
		{"min = -10, max", "min = -10 ‸max", "expected ','"},
		{"idle = {}", "‸€ = {}", "'€'"},
		{"café", "caféc‸\xe9", "save the file as UTF-8"},

		// Constants, bounds and guesses.
		{"reach / 10", "‸raech / 10", `did you mean "reach"?`},
		{"reach = 2.5", `reach = "1 + ‸drag"`, "only those above it"},
		{"reach = 2.5", `reach = "‸tf / 2"`, "the end is free"},
		{"reach = 2.5", "‸tf = 2.5", "reserved"},
		{"reach = 2.5", "‸pi = 2.5", "built into formulas"},
		{"max = 10", `max = "2 * ‸v"`, "is in [states]"},
		{"reach * t / tf", "reach * t / ‸loss", "is in [define]"},

		// What the problem finds wrong with itself.
		{"push - loss", "push - ‸lost", `"loss"`},
		{"drag * v", "drag * ‸w", `"w"`},
		{"-push^2 - idle^2", "-push^2 - ‸idel^2", `"idle"`},
		{"v + push >= -3", "v + ‸psuh >= -3", `"push"`},
		{"v(tf) >= 0", "‸v >= 0", "needs a time"},
		{"push^2 <= 4", "push^2 ‸< 4", "strict"},
		{`["v(tf) >= 0"]`, `"v(tf) >= ‸y"`, `"y"`},
		{"idle = {}", "idle = {}\n‸x = {}", `"x"`},
		{"min = -10,", "min = ‸20,", "20"},
		{"min = 0.5,", "min = ‸3,", "3"},

		// Strings whose content differs from their spelling.
		{`"floor(v(tf))"`, "\"\"\"\nfloor(v(tf))\n  + ‸y\"\"\"", `"y"`},
		{`"floor(v(tf))"`, "'''floor(v(tf))\n  + ‸y'''", `"y"`},
		{`"floor(v(tf))"`, "\"\"\"floor(v(tf)) + \\\n\n   ‸y\"\"\"", `"y"`},
		{`"floor(v(tf))"`, `"\u03c0\t* \x32 − ‸y"`, `"y"`},
		{`"floor(v(tf))"`, `"floor(v(tf)) +‸"`, "end of the formula"},
	} {
		t.Run(c.broken, func(t *testing.T) { checkFault(t, edit(t, clean, c.old, c.broken), c.cause) })
	}
}

func TestFaultsOfAWholeFile(t *testing.T) {
	checkFault(t, "", "[time] is missing")
	checkFault(t, "[time]\nend = 1", "no state and no control")
	checkFault(t, "[‸time]", `lacks the key "end"`)
	checkFault(t, `‸{"format": 1}`, "JSON")
	checkFault(t, "‸```toml\n"+small, "Markdown")
	checkFault(t, strings.Repeat("a.", 15)+"‸a.a = 1", "at most 16 parts")
	checkFault(t, "\x89PNG\x00\x00", "not a text file")
	checkFault(t, edit(t, small, `"T"`, `"‸quarter"`), "the end only those that do not read tf")
	checkFault(t, edit(t, small, `"T"`, `"‸tf"`), "the end itself")
}

func TestExcerpt(t *testing.T) {
	long := strings.Repeat("1 + ", 50)
	for text, want := range map[string]string{
		"\t速度 = 1":                               "\n     速度 = 1\n     ^",
		"title = '速度' x":                         "\n    title = '速度' x\n                   ^",
		"title = 'a\x1b[2J'":                     "\n    title = 'a\uFFFD[2J'\n              ^",
		"time.end = '" + long + "?" + long + "'": "\n    ..." + long[:64] + "?" + long[:31] + "...\n" + strings.Repeat(" ", 71) + "^",
	} {
		if _, err := modelfile.Parse("m.toml", []byte(text), nil); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got\n%v\nwant it to end in%s", err, want)
		}
	}
}

func TestLocateFallsBackToWhatItKnows(t *testing.T) {
	m := parse(t, everyKey(t), nil)
	for fault, line := range map[ocp.ProblemError]int{
		{Field: "End", Index: -1, Offset: -1}:            5,
		{Field: "Intervals", Index: -1, Offset: -1}:      6,
		{Field: "States.Unheard", Index: 1, Offset: 900}: 17,
		{Field: "States.Rate", Index: 1, Offset: 900}:    17,
		{Field: "States.Rate", Index: 7, Offset: -1}:     15,
		{Field: "Mayer.Times", Index: 3, Offset: -1}:     30,
		{Field: "Unheard", Index: -1, Offset: -1}:        0,
	} {
		if e, ok := errors.AsType[*modelfile.Error](m.Locate(&fault)); !ok || e.Line != line {
			t.Errorf("%+v: got %v, want line %d", fault, e, line)
		}
	}
	if err := m.Locate(io.EOF); !errors.Is(err, io.EOF) {
		t.Errorf("another error became %v", err)
	}
}

// damaged returns seeded variants of a text, with pieces cut, copied and inserted.
func damaged(text string, count int) []string {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{`"`, `"""`, "'", `\`, "\n", "[", "]", "{", "}", ",", ".", "=", "#", "−", "θ", "\xff", "null", "1e999", ""}
	variants := make([]string, count)
	for i := range variants {
		at, from := random.IntN(len(text)), random.IntN(len(text))
		piece := pieces[random.IntN(len(pieces))]
		if i%4 == 0 {
			piece = text[from:min(len(text), from+random.IntN(30))]
		}
		variants[i] = text[:at] + piece + text[min(len(text), at+random.IntN(4)):]
		if i%10 == 0 {
			variants[i] = text[:at]
		}
	}
	return variants
}

func FuzzParse(f *testing.F) {
	for _, text := range damaged(everyKey(f), 500) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, err := modelfile.Parse("m.toml", data, nil)
		if e, ok := errors.AsType[*modelfile.Error](err); err != nil && (!ok || e.Cause == "" || !utf8.ValidString(e.Error())) {
			t.Errorf("a poor error: %#v", err)
		}
	})
}
