package bench

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantFault(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

// The counts were computed apart from this package, when the runs were recorded.
func TestSharesOfPeers(t *testing.T) {
	for variant, want := range map[Variant][4][5]float64{
		Smooth:  {{29, 45, 45, 31, 35}, {50, 51, 53, 40, 50}, {20, 35, 38, 14, 21}, {41, 49, 52, 28, 42}},
		Nondiff: {{13, 24, 23, 14, 14}, {38, 25, 29, 23, 34}, {9, 15, 10, 7, 9}, {28, 20, 23, 22, 24}},
		Wild3:   {{29, 43, 45, 32, 35}, {51, 50, 49, 40, 47}, {16, 24, 30, 12, 21}, {45, 39, 44, 30, 35}},
	} {
		set := moreWildSet(t, variant, 0)
		c := must(Compare(t.Context(), set, must(Peers(set))))
		for i, cell := range [][2]float64{{1e-3, 25}, {1e-3, 100}, {1e-5, 25}, {1e-5, 100}} {
			for s, share := range must(c.DataProfile(cell[0])).At(cell[1]) {
				if got := math.Round(53 * share); got != want[i][s] {
					t.Errorf("%s, %s, %v: %v solved, want %v", variant, c.solvers[s], cell, got, want[i][s])
				}
			}
		}
	}
}

// unitProblems have one variable and the value 1 at the start.
func unitProblems(count int) []Problem {
	set := make([]Problem, count)
	for i := range set {
		set[i] = Problem{Index: i + 1, Problem: outer.Problem{
			Variables: []outer.Variable{{}},
			Func:      func(x []float64) float64 { return 1 + x[0]*x[0] },
		}}
	}
	return set
}

// reaching makes a run for each problem that falls to 0 at the given evaluation, or never for 0.
func reaching(solver string, evaluations ...int) []Run {
	runs := make([]Run, len(evaluations))
	for i, at := range evaluations {
		runs[i] = Run{Index: i + 1, Dim: 1, Solver: solver, History: []Improvement{{1, 1}}}
		if at > 0 {
			runs[i].History = append(runs[i].History, Improvement{at, 0})
		}
	}
	return runs
}

func TestProfilesByHand(t *testing.T) {
	runs := slices.Concat(reaching("a", 4, 60), reaching("b", 12, 0))
	check := func(got *Profile, x, a, b []float64) {
		t.Helper()
		if want := (&Profile{[]string{"a", "b"}, x, [][]float64{a, b}}); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	c := must(Compare(t.Context(), unitProblems(2), runs))
	check(must(c.DataProfile(0.1)), []float64{0, 2, 6, 30, 110}, []float64{0, 0.5, 0.5, 1, 1}, []float64{0, 0, 0.5, 0.5, 0.5})
	check(must(c.PerformanceProfile(0.1)), []float64{1, 3, 6}, []float64{1, 1, 1}, []float64{0, 0.5, 0.5})

	runs[3].Coarse = true
	c = must(Compare(t.Context(), unitProblems(2), runs))
	check(must(c.DataProfile(0.1)), []float64{0, 5, 10, 50, 110}, []float64{0, 0.5, 0.5, 1, 1}, []float64{0, 0, 0.5, 0.5, 0.5})
}

func TestSeedsGiveTheMedian(t *testing.T) {
	runs := slices.Concat(reaching("a", 2, 2), reaching("a", 0, 0), reaching("a", 2, 0), reaching("b", 2, 2))
	c := must(Compare(t.Context(), unitProblems(2), runs))
	if got := must(c.DataProfile(0.1)).At(100); !slices.Equal(got, []float64{0.5, 1}) {
		t.Errorf("got shares %v", got)
	}
}

func TestComparisonRefusesBadInput(t *testing.T) {
	_, err := Compare(t.Context(), unitProblems(2), nil)
	wantFault(t, err, "no runs")
	_, err = Compare(t.Context(), unitProblems(2), reaching("a", 2))
	wantFault(t, err, "0 on problem 2")
	_, err = Compare(t.Context(), unitProblems(1), reaching("a", 2, 2))
	wantFault(t, err, "not in the set")
	_, err = must(Compare(t.Context(), unitProblems(1), reaching("a", 2))).DataProfile(math.NaN())
	wantFault(t, err, "tau")
}

func TestRunsRepeatAndSurviveAFile(t *testing.T) {
	set, solver := moreWildSet(t, Noisy3, 1)[6:12], Solver{"cdsm", outer.DirectSearch{}}
	runs, again := must(solver.Run(t.Context(), set, 1, 1)), must(solver.Run(t.Context(), set, 1, 3))
	for i, run := range runs {
		if !slices.Equal(run.History, again[i].History) {
			t.Errorf("problem %d depends on the workers", run.Index)
		}
		if run.History[0] != (Improvement{1, set[i].Problem.Func(startPoint(set[i]))}) || run.bestWithin(100) != set[i].Problem.Func(run.X) {
			t.Errorf("problem %d has the history %v", run.Index, run.History)
		}
		if budget := 100 * (run.Dim + 1); run.Evaluations > budget || run.OutOfBudget && run.Evaluations != budget {
			t.Errorf("problem %d took %d evaluations", run.Index, run.Evaluations)
		}
	}
	var first, second strings.Builder
	err := WriteRuns(&first, runs)
	err = errors.Join(err, WriteRuns(&second, must(ReadRuns(strings.NewReader(first.String()), set))))
	if err != nil || first.String() != second.String() {
		t.Errorf("wrote\n%sand then\n%s%v", &first, &second, err)
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (Solver{Name: "default"}).Run(ctx, unitProblems(3), 0, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestReadRunsNamesTheFault(t *testing.T) {
	_, err := ReadRuns(strings.NewReader(""), nil)
	wantFault(t, err, "first line must be variant,")
	for row, want := range map[string]string{
		"smooth,1,a":                        "wrong number of fields",
		"smooth,x,a,5,4,3,2,1,9,0,solver":   "line 2: index",
		"smooth,1,,5,4,3,2,1,9,0,solver":    "solver must be a name",
		"smooth,1,a,5,NaN,3,2,1,9,0,solver": "best_10",
		"smooth,1,a,5,4,6,2,1,9,0,solver":   "best_25 must be at most",
		"smooth,1,a,5,4,3,2,1,-9,0,solver":  "evals",
		"smooth,1,a,5,4,3,2,1,9,NaN,solver": "wall_s",
		"smooth,1,a,5,4,3,2,1,9,0,tired":    "stop",
	} {
		_, err := ReadRuns(strings.NewReader(recordHeader+"\n"+row), nil)
		wantFault(t, err, want)
	}
}

func TestOverheadSpendsItsBudget(t *testing.T) {
	if _, evaluations, err := (Solver{}).Overhead(t.Context(), 300, 0); err != nil || evaluations != 300 {
		t.Errorf("made %d evaluations: %v", evaluations, err)
	}
}
