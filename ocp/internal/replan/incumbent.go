package replan

import (
	"math"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
)

// As long as the reports bear the last plan out and the problem is the same, what is left of that plan
// is an answer. A solve may not find it again: it keeps clear of edges on which the plan has landed, and
// its grid may lack the plan's nodes. So the plan stays unless the solve does as well.

// holds reports whether what is left of the plan is an answer that waives no constraint for longer than a new one would.
func (l *Loop) holds() bool {
	return l.onCourse && (l.mended <= l.now || l.mended <= l.grid()[1]+l.past.Slack)
}

// outlasts reports whether what is left of the plan is to be preferred to the result of a solve.
func (l *Loop) outlasts(result *drive.Result) bool {
	if !l.onCourse || !usable(result) {
		return l.onCourse
	}
	cost := l.plan.Cost - (l.spent - l.spentBefore)
	size := min(result.CostScale, math.Abs(result.Mayer)+math.Abs(result.Lagrange))
	return l.holds() && l.Sign*(result.Cost-cost) > 1e-6*size+1e-12*math.Abs(cost)
}

// rest returns what is left of the plan, in place of a result. If that search has come to nothing by itself, the plan keeps its status.
func (l *Loop) rest(result *drive.Result) *drive.Result {
	rest := l.plan.Rest(l.spot(l.now), l.spent-l.spentBefore)
	switch result.Status {
	case status.Converged:
		rest.Status, rest.Message = result.Status, ""
	case status.Budget, status.Interrupted:
		rest.Status, rest.Message = result.Status, "the search was cut short, and has found nothing better than what is left of the last plan"
	default:
	}
	rest.Work, rest.Recursion, rest.Site, rest.Routes = result.Work, result.Recursion, result.Site, result.Routes
	return rest
}

func usable(result *drive.Result) bool { return result.Feasible && result.Status != status.Failed }
