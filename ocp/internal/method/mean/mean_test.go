package mean_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/mean"
)

func job(t *testing.T, mayer string) mean.Job {
	t.Helper()
	j := mean.Job{Job: fixture.Job(t, fixture.Drifting(mayer))}
	j.Uncertain, j.Model = j.Model, j.Model.Nominal()
	return j
}

// The nominal optimum is in the narrow window, and no slope leads from there to the wide one.
func TestTheAimLeaps(t *testing.T) {
	r := fixture.Must(mean.Solve(t.Context(), job(t, "-10 * (1.5 <= x(tf) <= 1.55) - 6 * (-1.9 <= x(tf) <= -1)")))(t)
	law, least := distuv.Normal{Sigma: 0.2}, math.Inf(1)
	for u := -2.0; u < 0; u += 1e-3 {
		least = min(least, u*u-6*(law.CDF(-1-u)-law.CDF(-1.9-u)))
	}
	if fixture.Within(t, "the mean cost", r.Cost, least, 0.02); r.Status != status.Converged {
		t.Error(r.Status, r.Message)
	}
}

func TestABudgetEndsTheSearch(t *testing.T) {
	j := job(t, "if(x(tf) >= 1, 0, 5)")
	j.MaxSolves = 4
	if r := fixture.Must(mean.Solve(t.Context(), j))(t); r.Status != status.Budget || r.Work.Solves > 4 || r.Estimate == nil {
		t.Error(r.Status, r.Work.Solves, r.Message)
	}
}
