//go:build unix

package modelfile_test

import (
	"bytes"
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/outer"
)

// inCopy runs a test in an empty folder, and returns one with spaces in its name that holds the parameter files.
func inCopy(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "my NOMAD's files")
	if err := os.CopyFS(dir, os.DirFS("../testdata/nomad")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	return dir
}

func minimizeFile(t *testing.T, path string) *modelfile.Minimum {
	t.Helper()
	m, err := modelfile.LoadMinimization(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	m.Settings.MaxEvaluations = cmp.Or(m.Settings.MaxEvaluations, 150)
	found, err := m.Minimize(t.Context(), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func linesOf(t *testing.T, path ...string) []string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o777); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestParameterFilesReachTheirOptima(t *testing.T) {
	dir := inCopy(t)
	found := map[string]*modelfile.Minimum{}
	for name, want := range map[string]float64{
		"crescent": -4, "granular": 0.1325, "binary": -90, "fixed": 3, "starts": 0, "sampled": 0,
		"blocks": -2, "hidden": 0, "redirected": 0, "older": 0, "front": 0,
	} {
		m := minimizeFile(t, filepath.Join(dir, name+".txt"))
		if found[name] = m; !m.Feasible || math.Abs(m.Value-want) > 1e-5 {
			t.Errorf("%s: %s with %v (%s%s), want %v", name, m.Status, m.Value, m.Message, m.FirstFailure, want)
		}
		if warned := name == "binary" || name == "older"; warned != (len(m.Warnings) == 1) {
			t.Errorf("%s warns of %q", name, m.Warnings)
		}
	}
	if got := found["binary"].Warnings[0]; !strings.HasSuffix(got, "VARIABLE_GROUP, H_MAX_0, ANISOTROPIC_MESH") {
		t.Errorf("the warning is %q", got)
	}
	if m := found["hidden"]; m.Failures == 0 || m.Evaluations-40 != len(slices.DeleteFunc(m.Visited, func(p outer.Point) bool { return p.X[0] >= 0 || math.IsNaN(p.Value) })) {
		t.Errorf("CNT_EVAL gives %d evaluations, with %d failures", m.Evaluations, m.Failures)
	}

	history, stats := linesOf(t, dir, "history.7.txt"), linesOf(t, dir, "stats.7.txt")
	if best := linesOf(t, dir, "best.7.txt"); len(history) != 90 || len(best) != 1 || !slices.Contains(history, best[0]) || len(strings.Fields(best[0])) != 3 {
		t.Errorf("the history has %d lines, and the solution is %q", len(history), best)
	}
	if columns := strings.Split(stats[0], "\t"); len(columns) != 5 || columns[0] != "1" || len(columns[1]) != len("1.000e+00") || columns[2] != "(" {
		t.Errorf("the statistics begin with %q", columns)
	}
	front := found["front"].Front
	if len(linesOf(t, "front.dat")) != len(front) || len(front) < 10 || slices.ContainsFunc(front, func(p modelfile.TradeOff) bool {
		return math.Sqrt(p.Values[0])+math.Sqrt(p.Values[1]) > 1.2*math.Sqrt(8)
	}) {
		t.Errorf("the front is %v", front)
	}
	if left, _ := filepath.Glob("plateau-*"); len(left) > 0 {
		t.Errorf("%q is left", left)
	}
}

func TestTheCacheSparesTheProgram(t *testing.T) {
	dir := inCopy(t)
	write(t, filepath.Join(dir, "sim"), "#!/bin/sh\ncat \"$1\" >> calls\nawk '{ print ($1 - 0.7)^2 }' \"$1\"\n")
	text := "DIMENSION 1\nBB_EXE sim\nGRANULARITY * 0.1\nLOWER_BOUND * 0\nCACHE_FILE cache\nMAX_BB_EVAL 3\n"
	write(t, filepath.Join(dir, "cache"), "CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ\n(  0.3 ) BB_EVAL_OK ( 0.16 ) SURROGATE_EVAL_NOT_STARTED ( )\n"+
		"( 1.3 ) BB_EVAL_ERROR ( ) SURROGATE_EVAL_NOT_STARTED ( )\n( -5 ) BB_EVAL_OK ( -1 )\n")
	for range 2 {
		minimizeFile(t, write(t, filepath.Join(dir, "p.txt"), text))
	}
	calls := linesOf(t, "calls")
	if slices.Sort(calls); len(slices.Compact(slices.Clone(calls))) != 6 || len(linesOf(t, dir, "cache")) != 2+3+6 ||
		slices.ContainsFunc(calls, func(x string) bool {
			return strings.HasPrefix(x, "0.2999") || strings.HasPrefix(x, "0.3") || strings.HasPrefix(x, "1.3")
		}) {
		t.Errorf("the calls were at %q", calls)
	}
}

func TestTheCacheKeepsASurrogateApart(t *testing.T) {
	dir := inCopy(t)
	write(t, filepath.Join(dir, "real"), "#!/bin/sh\necho 7")
	write(t, filepath.Join(dir, "cheap"), "#!/bin/sh\necho >> calls; echo 1")
	text := "DIMENSION 1\nBB_EXE real\nSURROGATE_EXE cheap\nX0 * 0\nCACHE_FILE cache\nMAX_EVAL 1\nEVAL_SURROGATE_OPTIMIZATION "
	for i, surrogate := range []string{"yes", "no", "yes", "no"} {
		if m := minimizeFile(t, write(t, filepath.Join(dir, "p.txt"), text+surrogate)); m.Value != []float64{1, 7}[i%2] {
			t.Errorf("run %d gives %v", i, m.Value)
		}
	}
	if calls := linesOf(t, "calls"); len(calls) != 1 {
		t.Errorf("the surrogate ran %d times", len(calls))
	}
}

func TestAJournalResumesBesideACache(t *testing.T) {
	dir := inCopy(t)
	write(t, filepath.Join(dir, "sim"), "#!/bin/sh\ncat \"$1\" >> calls\nawk '{ print ($1 - 0.7)^4 }' \"$1\"\n")
	m, err := modelfile.LoadMinimization(write(t, filepath.Join(dir, "p.txt"), "DIMENSION 1\nBB_EXE sim\nX0 * 5\nCACHE_FILE cache"), nil)
	if err != nil {
		t.Fatal(err)
	}
	journal, err := outer.OpenJournal("journal", m.Identity())
	if err != nil {
		t.Fatal(err)
	}
	defer journal.Close()
	for _, budget := range []int{5, 12, 12} {
		if _, err := m.Minimize(t.Context(), nil, &outer.Settings{MaxEvaluations: budget, Journal: journal}); err != nil {
			t.Fatal(err)
		}
	}
	if calls, cache := linesOf(t, "calls"), linesOf(t, dir, "cache"); len(calls) != 12 || len(cache) != 2+12 {
		t.Errorf("there were %d calls, and the cache has %d lines", len(calls), len(cache))
	}
}

func TestASmallBudgetReachesBothEndsOfAFront(t *testing.T) {
	dir := inCopy(t)
	write(t, filepath.Join(dir, "sim"), "#!/bin/sh\nawk '{ print $1^2, ($1 - 2)^2 }' \"$1\"\n")
	front := minimizeFile(t, write(t, filepath.Join(dir, "p.txt"), "DIMENSION 1\nBB_EXE sim\nBB_OUTPUT_TYPE OBJ OBJ\nX0 * 5\nMAX_BB_EVAL 20\nMULTI_OVERALL_BB_EVAL 90")).Front
	if len(front) < 10 || front[0].Values[0] > 1e-4 || front[len(front)-1].Values[1] > 1e-4 {
		t.Errorf("the front is %v", front)
	}
}

func TestBlocksKeepEachAnswerWithItsPoint(t *testing.T) {
	dir := inCopy(t)
	for script, want := range map[string]string{
		`cat "$1"`:                       "1 2 3",
		`echo log; cat "$1"`:             "1 2 3",
		`echo log; cat "$1"; echo done`:  "1 2 3",
		`cat "$1"; echo 9`:               "1 2 3",
		`sed 's/2/oops/' "$1"`:           "1 - 3",
		`head -2 "$1"`:                   "1 2 -",
		`echo log; sed 's/2/oops/' "$1"`: "- - -",
		`echo log; head -2 "$1"`:         "1 - -",
		`sed 's/1/oops/' "$1"`:           "- 2 3",
		`cat "$1"; exit 1`:               "- - -",
	} {
		write(t, filepath.Join(dir, "sim"), "#!/bin/sh\n"+script)
		m := minimizeFile(t, write(t, filepath.Join(dir, "p.txt"), "DIMENSION 1\nBB_EXE sim\nX0 * 1\nX0 1 * 2\nX0 2 * 3\nBB_MAX_BLOCK_SIZE 3\nMAX_BLOCK_EVAL 1"))
		var got []string
		for _, p := range m.Visited {
			got = append(got, map[bool]string{true: "-", false: string('0' + byte(p.Value))}[math.IsNaN(p.Value)])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gives %q, want %s", script, got, want)
		}
	}
}

func TestParameterFileFaults(t *testing.T) {
	const base = "DIMENSION 3\nBB_EXE sim\nX0 * 1\n"
	for text, cause := range map[string]string{
		base + "LOWER_BOUNDS * 0":                                  "p.txt:4:1: unknown keyword LOWER_BOUNDS; did you mean LOWER_BOUND?",
		base + "LOWER_BOUND 0 0 0":                                 "takes ( a b c )",
		base + "LOWER_BOUND [0 0 0]":                               "takes ( a b c )",
		base + "LOWER_BOUND ( 0 0 )":                               "has 2 values, and the DIMENSION is 3",
		base + "LOWER_BOUND 3 0":                                   "variables from 0 to 2",
		base + "LOWER_BOUND * 0,5":                                 "p.txt:4:15: \"0,5\" holds a comma",
		base + "LOWER_BOUND * 2":                                   "variable 0 (x1) is 1, outside its bounds",
		base + "GRANULARITY * 0.3":                                 "not a multiple",
		base + "FIXED_VARIABLE 1 2":                                "fixed at 2, but starts at 1",
		base + "MAX_BB_EVAL 1e3":                                   "plain digits",
		base + "MAX_BB_EVAL 100#note":                              "plain digits",
		base + "MAX_BB_EVAL":                                       "has no value",
		base + "MAX_BB_EVAL = 9":                                   "has no =",
		base + "dimension 3":                                       "DIMENSION is given twice",
		base + "BB_INPUT_TYPE ( R C I )":                           "categorical",
		base + "BB_OUTPUT_TYPE PB":                                 "needs an OBJ",
		base + "BB_OUTPUT_TYPE OBJ EQ":                             "unknown output type",
		base + "STOP_IF_FEASIBLE maybe":                            "yes or no",
		base + "X0 1 0 5":                                          "variable 1 (x2) is not set",
		base + "X0 absent.txt":                                     "no such file",
		"DIMENSION 3\nBB_EXE sim":                                  "there is no start",
		"DIMENSION 3\nBB_EXE a b\nX0 * 1":                          "put several words in quotes",
		"DIMENSION 3\nBB_EXE \"a\nX0 * 1":                          "not closed",
		"DIMENSION 3\nX0 * 1":                                      "BB_EXE is missing",
		base + "REJECT_UNKNOWN_PARAMETERS no\nPERIODIC_VARIABLE 0": "would change the problem",
	} {
		if _, err := modelfile.ParseMinimization("p.txt", []byte(text), nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

// A result may come from anyone, so reading it must start nothing and need nothing.
func TestAStoredResultRunsNoProgram(t *testing.T) {
	example, _ := filepath.Abs("../examples/blackbox/beam.toml")
	dir := inCopy(t)
	for _, path := range []string{filepath.Join(dir, "starts.txt"), example} {
		var stored bytes.Buffer
		want := minimizeFile(t, path)
		if err := want.WriteJSON(&stored); err != nil {
			t.Fatal(err)
		}
		got, err := modelfile.LoadMinimum(write(t, "result.json", stored.String()))
		if err != nil || !slices.Equal(got.X, want.X) {
			t.Fatalf("got %+v, %v", got, err)
		}
		if _, err := got.Problem.Minimize(t.Context(), nil, nil); err == nil || !strings.Contains(err.Error(), "does not run its program") {
			t.Errorf("got %v", err)
		}
	}
}

// With the height at four widths, the stress limit gives 16 w^3 = 4e-4.
func TestBlackboxTable(t *testing.T) {
	m, want := minimizeFile(t, "../examples/blackbox/beam.toml"), 7850*2*4*math.Pow(4e-4/16, 2.0/3)
	if !m.Feasible || math.Abs(m.Value-want) > 1e-5*want {
		t.Errorf("got %s with %v, want %v", m.Status, m.Value, want)
	}
	for table, cause := range map[string]string{
		"command = 'sim --fast'\noutputs = 'f'":        "list of words",
		"command = []\noutputs = 'f'":                  "needs a program",
		"command = 'sim'\noutputs = ['f', 'a']":        `"a" is taken`,
		"command = 'sim'\noutputs = 'f'\ntimeout = 10": "with its unit",
		"command = 'sim'":                              `lacks the key "outputs"`,
		"command = './absent'\noutputs = 'f'":          "cannot run",
	} {
		p, err := modelfile.ParseMinimization("p.toml", []byte("[variables]\na = {}\n[objective]\nminimize = 'f'\n[blackbox]\n"+table), nil)
		if err == nil {
			_, err = p.Minimize(t.Context(), nil, nil)
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", table, err, cause)
		}
	}
}
