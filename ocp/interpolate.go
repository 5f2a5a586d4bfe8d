package ocp

import "github.com/plateau-opt/plateau/ocp/internal/model"

// StateAt returns the states at time t, or at the nearer end for a time outside
// the horizon. Between nodes it integrates the dynamics; a solution that did not
// come from [Solve] has none, and joins its nodes by straight lines.
func (s *Solution) StateAt(t float64) []float64 {
	if len(s.Time) < 2 {
		return nil
	}
	k, share := model.Interval(s.Time, t)
	if r := s.source; r != nil && share > 0 && share < 1 {
		if r.Shown != nil {
			k = r.Shown[k+1] - 1
		}
		return r.Flow.StateAt(k, share)
	}
	return s.blend(s.States, k, share)
}

// ControlAt returns the controls at time t, or at the nearer end for a time
// outside the horizon. At a node it gives those of the interval that starts there.
func (s *Solution) ControlAt(t float64) []float64 {
	if len(s.Time) < 2 {
		return nil
	}
	k, share := model.Interval(s.Time, t)
	return s.blend(s.Controls, k, share)
}

func (s *Solution) blend(series []Series, k int, share float64) []float64 {
	out := make([]float64, len(series))
	for i, own := range series {
		out[i] = model.Blend(own.Values, len(s.Time), k, share)
	}
	return out
}
