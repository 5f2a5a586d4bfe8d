package modelfile_test

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// storedPhases is as plateau solve wrote it, and must never change. Its model has each kind of entry of a phase.
const storedPhases = "testdata/format1_phases.json"

func TestStoredResultWithPhasesOpensWhole(t *testing.T) {
	result := openWhole(t, storedPhases)

	was := result.Solution
	if len(was.Phases) != 3 || was.Phases[0] != (ocp.Span{Name: "push", End: 1}) || was.Phases[2].End != 4 {
		t.Fatalf("the phases are %+v", was.Phases)
	}
	k, v := slices.Index(was.Time, was.Phases[2].Start), was.States[1].Values
	if k < 0 || was.Time[k+1] != was.Time[k] || math.Abs(v[k+1]-v[k]/2) > 1e-6 {
		t.Errorf("there is no reset at node %d of %v", k, was.Time)
	}
	s, err := ocp.Solve(t.Context(), result.Model.Problem, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !(math.Abs(s.Cost-was.Cost) < 1e-4) {
		t.Errorf("the embedded model solves to %v, not %v", s.Cost, was.Cost)
	}
}
