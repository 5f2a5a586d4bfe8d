package modelfile_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// sampleResult is the content of testdata/format1.json.
func sampleResult(t testing.TB) modelfile.Result {
	t.Helper()
	model, err := modelfile.Parse("models/m.toml", []byte(everyKey(t)), &modelfile.Overrides{
		Intervals: 2,
		Constants: []ocp.Definition{{Name: "reach", Formula: "1 + 2"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	series := func(name string, values ...float64) ocp.Series { return ocp.Series{Name: name, Values: values} }
	return modelfile.Result{Model: model, Solution: &ocp.Solution{
		Status: ocp.Budget, Message: "out of time", Warnings: []string{"a coarse grid"},
		Cost: 1.0 / 3, Mayer: 1, Lagrange: -2.0 / 3, Feasible: true, Violation: 1e-10,
		IntegrationError: 0.002, PontryaginGap: 1e-6, Hamiltonian: []float64{7, 7.5},
		Pins:         []ocp.Pin{{State: "v", Time: 3, Value: 2, Gradient: -0.25}},
		JumpDistance: 0.125,
		RunnersUp:    []ocp.RunnerUp{{Cost: 2.5, Mayer: 2, Lagrange: 0.5, At: []ocp.Value{{Name: "v(3)", Value: 1}}}},
		Time:         []float64{1, 2, 3},
		States:       []ocp.Series{series("x", -1, 0.1, 3), series("v", 0, 1, 2), series("clock", 0, 1, 2)},
		Controls:     []ocp.Series{series("push", 1, -0.5), series("idle", 0, 0)},
		Costates:     []ocp.Series{series("x", 1, 1, 1), series("v", 2, 1, 0), series("clock", 0, 0, 0)},
		Parameters:   []ocp.Value{{Name: "gain", Value: 2}},
		History:      []ocp.Progress{{InnerSolves: 1, Cost: 0}, {InnerSolves: 4, Cost: 1.0 / 3}},
		Stats:        ocp.Stats{InnerSolves: 9, InnerIterations: 700, Elapsed: 400_000_001 * time.Nanosecond},
	}}
}

// withLaterKeys adds what the stored sample is too old to have.
func withLaterKeys(r modelfile.Result) modelfile.Result {
	r.Solution.Overshoot, r.Solution.Optima = 0.03, []ocp.LocalOptimum{{Cost: 1.0 / 3, Starts: 2}}
	r.Solution.Optimality, r.Solution.Bound, r.Solution.History[1].Bound = ocp.Open, new(0.25), new(0.125)
	r.Solution.Pins[0].Miss, r.Solution.Phases = 1e-9, []ocp.Span{{Name: "boost", Start: 1, End: 1.5}}
	r.Solution.Algebraic = []ocp.Series{{Name: "load", Values: []float64{0.5, 0.25, -1}}}
	r.Solution.Simulated, r.Solution.Stats.Calls = []ocp.Value{{Name: "drag", Value: 3}}, 7
	r.Solution.Method, r.Solution.Stats.Sweeps, r.Solution.Stats.Modes, r.Solution.Stats.Pieces = ocp.Recursion, 2, 3, 40
	r.Solution.Stats.Rounds, r.Solution.Stats.Windows, r.Solution.Stats.Labels = 5, 6, 70
	r.Solution.Passings, r.Solution.Stats.Routes = []ocp.Passing{{Name: "T[1]", Time: 0.5}}, 8
	r.Solution.Leeway = []ocp.Value{{Name: "tf", Value: 0.25}}
	x, u := r.Solution.States[0], r.Solution.Controls[0]
	r.Solution.Gains, r.Solution.Stats.Runs = []ocp.Gain{{Control: u.Name, State: x.Name, Values: u.Values}}, 9
	r.Solution.Estimate = &ocp.Estimate{
		StandardError: 0.5, Samples: 3, Chances: []ocp.Value{{Name: "x <= 1", Value: 0.96}}, Quantiles: []ocp.Quantile{{Share: 0.05, Cost: 2}},
		Histogram: ocp.Histogram{Edges: []float64{2, 4}, Counts: []int{3}}, Bands: []ocp.Band{{Name: x.Name, Lower: x.Values, Upper: x.Values}},
		Arrivals: []ocp.Arrival{{Time: 1.5, States: []ocp.Series{x}}},
	}
	return r
}

func TestLaterKeysReadBack(t *testing.T) {
	want := withLaterKeys(sampleResult(t))
	want.Model = nil // the stored one has no algebraic variable
	got, err := modelfile.ParseResult("r.json", []byte(written(t, want.WriteJSON)))
	if err != nil || !reflect.DeepEqual(got.Solution, want.Solution) {
		t.Errorf("got %+v (%v)\nwant %+v", got, err, want.Solution)
	}
}

func written(t testing.TB, write func(io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	if err := write(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestSampleSetsEveryField(t *testing.T) {
	s := withLaterKeys(sampleResult(t)).Solution
	for _, value := range []reflect.Value{reflect.ValueOf(*s), reflect.ValueOf(s.Stats), reflect.ValueOf(s.History[1]), reflect.ValueOf(s.Pins[0])} {
		for field, v := range value.Fields() {
			if field.IsExported() && v.IsZero() {
				t.Errorf("%v.%s is not in the sample, so nothing shows that result files keep it", value.Type(), field.Name)
			}
		}
	}
}

func TestResultsReadBackWhole(t *testing.T) {
	want := sampleResult(t)
	fresh := written(t, want.WriteJSON)
	stored, err := os.ReadFile("testdata/format1.json")
	if err != nil {
		t.Fatal(err)
	}
	var generic map[string]any
	if err := json.Unmarshal(stored, &generic); err != nil {
		t.Fatal(err)
	}
	sorted, err := json.Marshal(generic)
	if err != nil {
		t.Fatal(err)
	}

	for name, text := range map[string]string{
		"fresh":        fresh,
		"stored":       string(stored),
		"sorted keys":  string(sorted),
		"unknown keys": edit(t, fresh, `"status"`, `"remarks": [1], "status"`),
		"PowerShell":   encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(fresh, "\n", "\r\n")),
	} {
		got, err := modelfile.ParseResult("r.json", []byte(text))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if !reflect.DeepEqual(got.Solution, want.Solution) {
			t.Errorf("%s:\ngot  %+v\nwant %+v", name, got.Solution, want.Solution)
		}
		if p := got.Model.Problem; p.Intervals != 2 || *p.States[0].Final != 3 {
			t.Errorf("%s: the overrides are lost: %+v", name, p)
		}
		if again := written(t, got.WriteJSON); again != fresh {
			t.Errorf("%s: written again, it is\n%s", name, again)
		}
	}
}

func TestNumbersAndNamesKeepEveryBit(t *testing.T) {
	values, names := rapid.SliceOfN(rapid.Float64(), 1, 20), rapid.String()
	for seed := range 200 {
		want := ocp.Series{Name: names.Example(seed), Values: append(values.Example(seed), math.Copysign(0, -1))}
		s := &ocp.Solution{Status: ocp.Failed, Time: make([]float64, len(want.Values)), States: []ocp.Series{want}}
		r, err := modelfile.ParseResult("r.json", []byte(written(t, modelfile.Result{Solution: s}.WriteJSON)))
		if err != nil {
			t.Fatal(err)
		}
		sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
		if got := r.Solution.States[0]; r.Model != nil || got.Name != want.Name || !slices.EqualFunc(got.Values, want.Values, sameBits) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestNotFiniteIsNull(t *testing.T) {
	r := sampleResult(t)
	r.Solution.Cost, r.Solution.States[0].Values[1] = math.Inf(1), math.NaN()
	var compact bytes.Buffer
	if err := json.Compact(&compact, []byte(written(t, r.WriteJSON))); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"cost":null`, `"states":{"x":[-1,null,3],"v":[0,1,2],"clock":`} {
		if !strings.Contains(compact.String(), want) {
			t.Errorf("no %s in %s", want, &compact)
		}
	}
	back, err := modelfile.ParseResult("r.json", compact.Bytes())
	if err != nil || !math.IsNaN(back.Solution.Cost) || !math.IsNaN(back.Solution.States[0].Values[1]) {
		t.Errorf("read back %+v, %v", back.Solution, err)
	}
}

func TestResultWithoutTrajectory(t *testing.T) {
	r := sampleResult(t)
	r.Solution = &ocp.Solution{Status: ocp.Interrupted, Cost: math.NaN()}
	back, err := modelfile.ParseResult("r.json", []byte(written(t, r.WriteJSON)))
	if err != nil || back.Solution.Feasible || len(back.Solution.Time) != 0 {
		t.Errorf("read back %+v, %v", back.Solution, err)
	}
	if got := written(t, r.WriteCSV); got != "t\n" {
		t.Errorf("the CSV is %q", got)
	}
	if (modelfile.Result{}).WriteJSON(io.Discard) == nil || (modelfile.Result{}).WriteCSV(io.Discard) == nil {
		t.Error("a result without a solution was written")
	}
}

func TestBadResults(t *testing.T) {
	good := written(t, sampleResult(t).WriteJSON)
	for want, text := range map[string]string{
		"format 2, and this version":        `{"format": 2, "time": "another type"}`,
		`no "format"`:                       `{"name": "something else"}`,
		"not the result of a control":       `{"format": 1, "status": "converged", "value": 1.5}`,
		"which is JSON":                     small,
		"r.json:1:1: expected a result":     "",
		"expected a result, which starts":   "[1]",
		"not valid JSON":                    good[:len(good)/2],
		`did you mean "budget"?`:            edit(t, good, `"budget"`, `"budgit"`),
		`whole number, not true`:            edit(t, good, "700", "true"),
		`in "x": expected a number or null`: edit(t, good, "0.1,", `"0,1",`),
		`control "push" has 1 values`:       edit(t, good, "1,\n      -0.5", "1"),
		`"hamiltonian" has 3 values`:        edit(t, good, "7.5", "7.5, 8"),
		`state "x" has 2 values`:            edit(t, good, "0.1,", ""),
		`"time" must be finite and rise`:    edit(t, good, "\"time\": [\n    1", "\"time\": [\n    9"),
		"and the embedded model has":        edit(t, good, `"push": [`, `"pull": [`),
		"r.json (embedded model):4:1:":      edit(t, good, "start = 1", "begin = 1"),
	} {
		if _, err := modelfile.ParseResult("r.json", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCSV(t *testing.T) {
	r := sampleResult(t)
	r.Solution.States[1] = ocp.Series{Name: "θ, in °", Values: []float64{1.0 / 3, math.NaN(), 1e-300}}
	r.Solution.Controls[1].Name = "=1+1"
	want := `t,x,"θ, in °",clock,push,'=1+1,costate(x),costate(v),costate(clock)
1,-1,0.3333333333333333,0,1,0,1,2,0
2,0.1,,1,-0.5,0,1,1,0
3,3,1e-300,2,-0.5,0,1,0,0
`
	if got := written(t, r.WriteCSV); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestLinearControlsOnARefinedGrid(t *testing.T) {
	r := sampleResult(t)
	r.Model = parse(t, everyKey(t), &modelfile.Overrides{Intervals: 1})
	r.Solution.Time[1] = 1.25
	r.Solution.Controls = []ocp.Series{{Name: "push", Values: []float64{1, -0.5, 0.75}}, {Name: "idle", Values: []float64{0, 0, 9}}}
	back, err := modelfile.ParseResult("r.json", []byte(written(t, r.WriteJSON)))
	if err != nil || !reflect.DeepEqual(back.Solution, r.Solution) {
		t.Errorf("read back %+v, %v", back.Solution, err)
	}
	if got := written(t, r.WriteCSV); !strings.HasSuffix(got, "\n3,3,2,2,0.75,9,1,0,0\n") {
		t.Errorf("the CSV is\n%s", got)
	}
}

func TestFiguresLeftOutAreUnknown(t *testing.T) {
	r, err := modelfile.ParseResult("r.json", []byte(`{"format": 1, "status": "converged", "time": [0, 1]}`))
	if err != nil || !math.IsNaN(r.Solution.IntegrationError) || !math.IsNaN(r.Solution.PontryaginGap) {
		t.Errorf("read %+v, %v", r.Solution, err)
	}
}

func FuzzParseResult(f *testing.F) {
	for _, text := range damaged(written(f, sampleResult(f).WriteJSON), 200) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := modelfile.ParseResult("r.json", data)
		if err == nil {
			written(t, r.WriteJSON)
			written(t, r.WriteCSV)
		} else if _, ok := errors.AsType[*modelfile.Error](err); !ok {
			t.Errorf("an error without a file: %v", err)
		}
	})
}
