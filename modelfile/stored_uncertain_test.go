package modelfile_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// storedUncertain is as plateau solve wrote it, and must never change. Its model has each kind of distribution, and feedback.
const storedUncertain = "testdata/format1_uncertain.json"

func TestStoredResultWithRunsOpensWhole(t *testing.T) {
	result := openWhole(t, storedUncertain)
	was := result.Solution
	flown, err := ocp.Simulate(t.Context(), result.Model.Problem, was, &ocp.Settings{Runs: 20000})
	if err != nil {
		t.Fatal(err)
	}
	if len(was.Gains) != 1 || !(math.Abs(flown.Cost-was.Cost) < 4*was.Estimate.StandardError) {
		t.Errorf("with %d gains, the plan costs %v, not %v", len(was.Gains), flown.Cost, was.Cost)
	}
}
