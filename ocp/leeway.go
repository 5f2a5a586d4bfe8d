package ocp

import (
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// measureLeeway says how near the parameters and a free end are to a jump. A margin
// is in the units of the states, so it does not hold for them.
func (r *run) measureLeeway(s *Solution, t *search.Trial) {
	c, scales := r.model, r.inner.Transcription().PointScales()
	for _, i := range c.score.Rough {
		name := c.PointName(i)
		continuous := func(p Parameter) bool { return p.Name == name && len(p.Values) == 0 && p.Step == 0 }
		if i < len(c.Samples) || name != "tf" && !slices.ContainsFunc(c.problem.Parameters, continuous) {
			continue
		}
		leeway := r.judge.Scorer().Leeway(t.X, i, 4*scales[i])
		if !finite(leeway) {
			continue
		}
		if s.Leeway = append(s.Leeway, Value{name, leeway}); leeway < r.settings.Margin {
			r.judge.Warn("the margin is for states alone, and %s is %.2g from a worse plateau; to allow for an error in it, move the edge in the formula", name, leeway)
		}
	}
}
