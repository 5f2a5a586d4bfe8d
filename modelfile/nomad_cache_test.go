//go:build unix

package modelfile_test

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// bowl returns a parameter file whose program counts its calls.
func bowl(t *testing.T, settings string) string {
	t.Helper()
	write(t, "bowl.sh", "#!/bin/sh\necho >> calls\nawk '{printf \"%.17g %.17g\\n\", ($1-2)^2+3*($2+1)^2, $1-4}' \"$1\"\n")
	return write(t, "param.txt", "DIMENSION 2\nBB_EXE \"$sh bowl.sh\"\nBB_OUTPUT_TYPE OBJ PB\nCACHE_FILE cache.txt\n"+settings)
}

func TestAVariableIsFixedAtTheBestCachedPoint(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "cache.txt", "( 0 0 ) BB_EVAL_OK ( 7 -4 )\n( 4.25 -1 ) BB_EVAL_OK ( 5.0625 0.25 )\n( 0.5 0 ) BB_EVAL_OK ( 5.25 -3.5 )\n( 2 2 ) BB_EVAL_ERROR ( )\n")
	if m := minimizeFile(t, bowl(t, "FIXED_VARIABLE 0\nMAX_BB_EVAL 15\n")); m.X[0] != 0.5 || math.Abs(m.Value-2.25) > 1e-4 {
		t.Errorf("got %v at %v, want 2.25 at [0.5 -1]", m.Value, m.X)
	}
}

func TestARerunCountsTheCachedPoints(t *testing.T) {
	t.Chdir(t.TempDir())
	minimizeFile(t, bowl(t, "X0 ( 1 1 )\nMAX_BB_EVAL 10\n"))
	m := minimizeFile(t, bowl(t, "X0 ( 1 1 )\nMAX_BB_EVAL 15\nUSE_CACHE_FILE_FOR_RERUN true\n"))
	if calls := len(linesOf(t, "calls")); calls != 15 || m.Evaluations != 15 {
		t.Errorf("%d calls in all and %d evaluations, want 15 of each", calls, m.Evaluations)
	}
}

func TestStatisticsAreNumbersOrDashes(t *testing.T) {
	t.Chdir(t.TempDir())
	m := minimizeFile(t, bowl(t, "X0 0 ( 5 0 )\nX0 1 ( 1 1 )\nX0 2 ( 2 0 )\nMAX_BB_EVAL 3\nDISPLAY_ALL_EVAL yes\n"+
		"RNG_ALT_SEEDING true\nUSER_SEARCH false\nH_MIN 0.0\nSTATS_FILE stats.txt BBE poll_size FEAS_BBE INF_BBE f= OBJ\n"))
	want := []string{"1\t-\t0\t1\tf=\t12", "2\t-\t1\t1\tf=\t13", "3\t-\t2\t1\tf=\t3"}
	if got := linesOf(t, "stats.0.txt"); !slices.Equal(got, want) || !strings.Contains(m.Warnings[0], "POLL_SIZE") {
		t.Errorf("got %q with the warnings %q", got, m.Warnings)
	}
}
