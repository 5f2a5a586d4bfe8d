package modelfile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

const (
	datedEntry = `p = { file = "p.csv", at = "time", values = "price", unit = "h", between = "hold" }`
	datedCSV   = "time,price,secret\n2026-04-03T00:00+02:00,0.5,77\n2026-04-03T01:30+02:00,2,77\n"
)

// loadData loads a model with entries of [data], from a folder that has p.csv too.
func loadData(t *testing.T, entries, csv string) (*Model, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "p.csv"), []byte(csv), 0o666); err != nil {
		t.Fatal(err)
	}
	return Parse(filepath.Join(dir, "m.toml"), []byte("[data]\n"+entries+"\n[time]\nstart = 1\nend = 2\n[states]\nx.rate = 1\n"), nil)
}

func mustLoadData(t *testing.T, entries, csv string) *Model {
	t.Helper()
	m, err := loadData(t, entries, csv)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestDataInEveryForm(t *testing.T) {
	line := ocp.Table{Name: "p", At: [][]float64{{1, 2.5}}, Values: []float64{0.5, 2}, Between: ocp.Linear}
	grid := ocp.Table{Name: "p", At: [][]float64{{0, 1}, {5, 6, 7}}, Values: []float64{1, 2, 3, 4, 5, 6}, Between: ocp.Linear}
	for _, c := range []struct {
		keys, csv string
		want      ocp.Table
	}{
		{`at = [1, "5/2"], values = [0.5, 2]`, "", line},
		{`every = 1.5, values = [0.5, 2]`, "", line},
		{`file = "p.csv", every = 1.5, values = "price"`, datedCSV, line},
		{`file = "p.csv", at = "t", values = "€"`, "t;\x80\r\n1;0,5\r\n2,5;2\r\n", line},
		{`at = [[0, 1], [5, 6, 7]], values = [[1, 2, 3], [4, 5, 6]]`, "", grid},
		{`file = "p.csv", at = ["a", "b"], values = "y"`, "b,a,y\n7,1,6\n7,0,3\n5,0,1\n5,1,4\n6,0,2\n6,1,5", grid},
	} {
		if got := mustLoadData(t, `p = { between = "linear", `+c.keys+" }", c.csv).Problem.Data; !reflect.DeepEqual(got, []ocp.Table{c.want}) {
			t.Errorf("%s gives %v", c.keys, got)
		}
	}
	got := mustLoadData(t, datedEntry, datedCSV).Problem.Data[0]
	if !slices.Equal(got.At[0], line.At[0]) || got.Unit != time.Hour || got.Date.Format(time.RFC3339) != "2026-04-03T00:00:00+02:00" {
		t.Errorf("dates give %v", got)
	}
}

func TestFaultsOfData(t *testing.T) {
	for _, c := range []struct{ keys, csv, want string }{
		{`values = [1, 2]`, "", `m.toml:2:1: "p" needs "at"`},
		{`at = [1, 2], every = 1, values = [1, 2]`, "", "only one"},
		{`every = 0, values = [1, 2]`, "", "positive"},
		{`every = 1, values = [1]`, "", "two points"},
		{`every = 1, values = "y"`, "", `unless "file"`},
		{`at = [2, 1], values = [1, 2]`, "", "must rise"},
		{`at = [1, 2], values = [1]`, "", "1 values"},
		{`at = [[1, 2], [1, 2]], values = [1, 2]`, "", "2 lists"},
		{`file = "q.csv", every = 1, values = "y"`, "", "m.toml:2:34: cannot read"},
		{`file = "p.csv", at = [1, 2], values = "y"`, "", "name of a column"},
		{`file = "p.csv", at = "time", values = "price"`, datedCSV, `needs "unit"`},
		{`file = "p.csv", at = "time", values = "prize"`, datedCSV, `p.csv:1:6: there is no column "prize"; the header has ["time" "price" "secret"]; did you mean "price"?`},
		{`file = "p.csv", at = ["a", "b"], values = "y"`, "a,b,y\n0,0,1\n0,1,1\n1,0,1", "p.csv:4:1: no row has a = 1 and b = 1"},
	} {
		if _, err := loadData(t, `p = { between = "linear", `+c.keys+" }", c.csv); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s gives %v, want %s", c.keys, err, c.want)
		}
	}
	if _, err := loadData(t, "p = { every = 1, values = [1, 2] }", ""); !strings.Contains(fmt.Sprint(err), `lacks the key "between"`) {
		t.Errorf("got %v", err)
	}
}

func TestMissingRowsAreAWarning(t *testing.T) {
	m := mustLoadData(t, datedEntry, "time,price\n0:00,1\n1:00,1\n2:00,1\n4:00,1\n")
	if len(m.Warnings) != 1 || !strings.HasPrefix(m.Warnings[0], "p.csv:5:1: there is a gap") {
		t.Errorf("got %q", m.Warnings)
	}
}

func TestDoubtfulDatesAreAWarning(t *testing.T) {
	serial := mustLoadData(t, datedEntry, "time,price\n46123,1\n46124,1\n")
	second := strings.NewReplacer("p =", "q =", `"time"`, `"later"`).Replace(datedEntry)
	apart := mustLoadData(t, datedEntry+"\n"+second, "time,later,price\n2026-01-01,2026-01-02,1\n2026-01-02,2026-01-03,1\n")
	if len(serial.Warnings) != 1 || len(apart.Warnings) != 1 {
		t.Errorf("got %q and %q", serial.Warnings, apart.Warnings)
	}
}

func TestListFromAColumn(t *testing.T) {
	src := source{text: `file = "day_ahead.csv"` + "\n" + `values = "eur_per_kwh"`}
	root, _ := parseDocument(src)
	r := reader{source: src, files: dataFiles{dir: "../examples"}}
	r.column(root)
	if got := r.column(root); len(got) != 24 || got[0] != 0.21 || len(r.files.taken) != 1 {
		t.Errorf("got %v, %v", got, r.err)
	}
}

func TestAResultEmbedsItsData(t *testing.T) {
	// The file stays where an absolute path finds it, and must not be read again.
	path := filepath.Join(t.TempDir(), "q.csv")
	if err := os.WriteFile(path, []byte(datedCSV), 0o666); err != nil {
		t.Fatal(err)
	}
	m := mustLoadData(t, strings.Replace(datedEntry, "p.csv", filepath.ToSlash(path), 1), "")
	var out bytes.Buffer
	if err := (Result{m, &ocp.Solution{Status: ocp.Failed}}).WriteJSON(&out); err != nil || strings.Contains(out.String(), "secret") {
		t.Fatal(err, &out)
	}
	for old, damaged := range map[string]string{`"data"`: `"other"`, "5400": "null"} {
		if _, err := ParseResult("r.json", []byte(strings.ReplaceAll(out.String(), " "+old, " "+damaged))); !strings.Contains(fmt.Sprint(err), "do not hold") {
			t.Errorf("without %s: %v", old, err)
		}
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	back, err := ParseResult("r.json", out.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	got, want := back.Model.Problem.Data[0], m.Problem.Data[0]
	if !reflect.DeepEqual(got.At, want.At) || !slices.Equal(got.Values, want.Values) || !got.Date.Equal(want.Date) || back.Model.Identity() != m.Identity() {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestIdentityFollowsTheNumbersOfAFile(t *testing.T) {
	identity := func(old, changed string) string {
		return mustLoadData(t, datedEntry, strings.ReplaceAll(datedCSV, old, changed)).Identity()
	}
	if same := identity("", ""); same != identity(",", ";") || same != identity("77", "78") || same == identity("0.5", "0.6") || same == identity("01:30", "01:45") {
		t.Error("the identity must follow the numbers that are read, and only those")
	}
	if m := mustLoadData(t, "", ""); digest(m.data) != "" {
		t.Error("the identity of a model without files has changed")
	}
}

func TestAMinimumEmbedsItsData(t *testing.T) {
	const text = "[constants]\np = { file = 'day_ahead.csv', values = 'eur_per_kwh' }\n[variables]\nx = { min = 0, max = 1 }\n[objective]\nminimize = 'x + p[1]'\n"
	problem, err := ParseMinimization("../examples/m.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := (&Minimum{Problem: problem, Status: ocp.Failed}).WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	back, err := ParseMinimum("r.json", out.Bytes())
	if err != nil || back.Problem.Value([]float64{0}) != 0.21 || back.Problem.Identity() != problem.Identity() || !strings.Contains(problem.Identity(), " data=") {
		t.Errorf("got %v, %v", back, err)
	}
}
