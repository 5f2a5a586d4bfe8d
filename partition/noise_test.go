package partition_test

import (
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// measuredSum is least at (1, 1), with value 3.
func measuredSum(calls *atomic.Int64) partition.Problem {
	smooth := func(y []float64) float64 { return y[0]*y[0] + y[1]*y[1] }
	return partition.Problem{
		Indices: []outer.Variable{{}}, Variables: []inner.Variable{{Start: -3}, {Start: 1}}, Noisy: true,
		Index:  func(x, y []float64) { x[0] = y[0] + y[1] },
		Smooth: smooth,
		Objective: func(y []float64) float64 {
			k, miss := float64(calls.Add(1)), y[0]+y[1]-3
			return smooth(y) + miss*miss + 0.1*math.Sin(k*k)
		},
	}
}

func TestNoisySlicesArePaidForOnce(t *testing.T) {
	path, calls := filepath.Join(t.TempDir(), "journal"), atomic.Int64{}
	var results []*partition.Result
	for _, workers := range []int{4, 1} {
		journal, err := outer.OpenJournal(path, "sum")
		if err != nil {
			t.Fatal(err)
		}
		r, err := partition.Minimize(t.Context(), measuredSum(&calls), nil, &outer.Settings{MaxEvaluations: 200, Journal: journal, Workers: workers})
		if journal.Close(); err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	r := results[0]
	if int(calls.Load()) != r.Evaluations || !reflect.DeepEqual(r, results[1]) {
		t.Errorf("%d calls gave %+v, and then %+v", calls.Load(), r, results[1])
	}
	if math.Abs(r.Y[0]-1) > 0.1 || math.Abs(r.Y[0]+r.Y[1]-r.X[0]) > 1e-8 || math.Abs(r.Value-3) > 0.08 || r.Estimate.StandardError == 0 {
		t.Errorf("got %+v", r)
	}
}

func TestTheNumericalOracleRefusesToDifferenceNoise(t *testing.T) {
	p := measuredSum(new(atomic.Int64))
	p.Smooth = nil
	if _, err := partition.Minimize(t.Context(), p, nil, nil); err == nil || !strings.Contains(err.Error(), "Smooth") {
		t.Errorf("got %v", err)
	}
}

func TestTheVariablesBelongToTheChosenIndex(t *testing.T) {
	for seed := range uint64(5) {
		p := measuredSum(new(atomic.Int64))
		p.Noisy = false
		r, err := partition.Minimize(t.Context(), p, outer.RobustMads{}, &outer.Settings{MaxEvaluations: 100, Seed: seed, Workers: 1})
		if err != nil || math.Abs(r.Y[0]+r.Y[1]-r.X[0]) > 1e-8 {
			t.Errorf("seed %d: got %+v, %v", seed, r, err)
		}
	}
}

func TestTheNumericalOracleRefusesNoiseThatWasNotDeclared(t *testing.T) {
	for name, change := range map[string]func(p *partition.Problem){
		"objective": func(p *partition.Problem) { p.Smooth = nil },
		"smooth":    func(p *partition.Problem) { p.Smooth = p.Objective },
		"constraint": func(p *partition.Problem) {
			p.Constraints = []inner.Constraint{{Name: "load", Max: new(5.0)}}
			p.Constrain = func(c, y []float64) { c[0] = y[0] + 1e-3*math.Sin(1e12*y[1]) }
		},
	} {
		p := measuredSum(new(atomic.Int64))
		p.Noisy = false
		change(&p)
		if _, err := partition.Minimize(t.Context(), p, nil, nil); err == nil || !strings.Contains(err.Error(), "seems noisy") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestARaisedBudgetOfSlicesPaysOnlyTheDifference(t *testing.T) {
	path, calls := filepath.Join(t.TempDir(), "journal"), atomic.Int64{}
	for _, budget := range []int{80, 100, 160} {
		journal, err := outer.OpenJournal(path, "sum")
		if err != nil {
			t.Fatal(err)
		}
		r, err := partition.Minimize(t.Context(), measuredSum(&calls), nil, &outer.Settings{MaxEvaluations: budget, Journal: journal})
		if journal.Close(); err != nil || int(calls.Load()) != budget || r.Evaluations != budget || math.Abs(r.Y[0]-1) > 0.15 {
			t.Fatalf("after a budget of %d there were %d calls: %+v, %v", budget, calls.Load(), r, err)
		}
	}
}
