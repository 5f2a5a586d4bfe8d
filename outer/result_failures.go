package outer

import (
	"cmp"
	"fmt"
	"slices"
)

// weighFailures keeps a run that failures have ended from looking like a success.
// Their number alone proves nothing, since they may state a hidden constraint. But a
// point with only failures around it was never compared with its neighbours.
func (g *Gate) weighFailures(r *Result) {
	enough := max(20, 4*(g.Dim()+1))
	if r.Failures == 0 || r.Status != Converged && r.Status != Budget {
		return
	}
	streak := 0
	for streak < len(g.history) && g.history[len(g.history)-1-streak].Err != nil {
		streak++
	}
	var doubt string
	switch {
	case nearlyAll(r.Failures, r.Evaluations):
		first := slices.IndexFunc(g.history, func(p Point) bool { return p.Err != nil })
		doubt = fmt.Sprintf("%d of the %d evaluations failed, the first because: %v", r.Failures, r.Evaluations, g.history[first].Err)
	case streak >= enough:
		doubt = fmt.Sprintf("the last %d evaluations failed, the first of them because: %v", streak, g.history[len(g.history)-streak].Err)
	default:
		return
	}
	if nearlyAll(g.failuresAround(r.X, enough)) {
		r.Status, r.Message = Failed, "the best point is surrounded by failures, and may be far from a minimum: "+doubt
	} else {
		r.Warnings = append(r.Warnings, doubt)
	}
}

func nearlyAll(part, whole int) bool { return whole > 0 && 10*part >= 9*whole }

// failuresAround counts the failures among the evaluations that are nearest to x.
func (g *Gate) failuresAround(x []float64, most int) (failures, among int) {
	type neighbour struct {
		distance float64
		failed   bool
	}
	var near []neighbour
	for _, p := range g.history {
		if !slices.Equal(x, p.X) {
			near = append(near, neighbour{g.distance(x, p.X), p.Err != nil})
		}
	}
	slices.SortStableFunc(near, func(a, b neighbour) int { return cmp.Compare(a.distance, b.distance) })
	among = min(most, len(near))
	for _, n := range near[:among] {
		if n.failed {
			failures++
		}
	}
	return failures, among
}
