package modelfile_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// storedUncertain is as plateau solve wrote it, and must never change. Its model has each kind of distribution, and feedback.
const storedUncertain = "testdata/format1_uncertain.json"

func TestStoredResultWithRunsOpensWhole(t *testing.T) {
	result, err := modelfile.LoadResult(storedUncertain)
	if err != nil {
		t.Fatal(err)
	}
	stored, err := os.ReadFile(storedUncertain)
	again := written(t, result.WriteJSON)
	var now, old any
	if err != nil || json.Unmarshal(stored, &old) != nil || json.Unmarshal([]byte(again), &now) != nil || !keeps(now, old) {
		t.Errorf("it reads back as\n%s (%v)", again, err)
	}
	was := result.Solution
	flown, err := ocp.Simulate(t.Context(), result.Model.Problem, was, &ocp.Settings{Runs: 20000})
	if err != nil {
		t.Fatal(err)
	}
	if len(was.Gains) != 1 || !(math.Abs(flown.Cost-was.Cost) < 4*was.Estimate.StandardError) {
		t.Errorf("with %d gains, the plan costs %v, not %v", len(was.Gains), flown.Cost, was.Cost)
	}
}
