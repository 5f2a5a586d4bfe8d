package ocp

import (
	"sort"

	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// flow is what a solution needs to follow the dynamics between nodes.
type flow struct {
	model  *shooting.Model
	scales []float64
	// onGrid is set if the model has nothing between its nodes.
	stiff, onGrid bool
	// knobs holds the constants as they were.
	knobs []float64
	tr    *shooting.Trajectory
	// nodes is nil, or holds the node of tr behind each of the solution.
	nodes []int
}

// interval finds the interval that holds a time, and the share of it that has passed.
func (s *Solution) interval(t float64) (k int, share float64) {
	k = sort.Search(len(s.Time)-2, func(k int) bool { return s.Time[k+1] > t })
	if length := s.Time[k+1] - s.Time[k]; length > 0 {
		share = min(max((t-s.Time[k])/length, 0), 1)
	}
	return k, share
}

// StateAt returns the states at time t, or at the nearer end for a time outside
// the horizon. Between nodes it integrates the dynamics; a solution that did not
// come from [Solve] has none, and joins its nodes by straight lines.
func (s *Solution) StateAt(t float64) []float64 {
	if len(s.Time) < 2 {
		return nil
	}
	k, share := s.interval(t)
	if f := s.flow; f != nil && !f.onGrid && share > 0 && share < 1 {
		x, j := blend(s.States, k, 0), f.gridInterval(k)
		for _, hidden := range f.tr.States[len(x):] {
			x = append(x, hidden[j])
		}
		if f.model.Clock != nil {
			t = f.tr.Time[j] + share*(f.tr.Time[j+1]-f.tr.Time[j])
		}
		if simulator, err := shooting.NewSimulator(f.model, f.scales, f.knobs, f.tr, f.stiff); err == nil && simulator.Advance(x, j, t) == nil {
			return x[:len(s.States)]
		}
	}
	return blend(s.States, k, share)
}

// ControlAt returns the controls at time t, or at the nearer end for a time
// outside the horizon. At a node it gives those of the interval that starts there.
func (s *Solution) ControlAt(t float64) []float64 {
	if len(s.Time) < 2 {
		return nil
	}
	k, share := s.interval(t)
	if len(s.Controls) > 0 && len(s.Controls[0].Values) < len(s.Time) {
		share = 0
	}
	return blend(s.Controls, k, share)
}

func blend(series []Series, k int, share float64) []float64 {
	out := make([]float64, len(series))
	for i, s := range series {
		if out[i] = s.Values[k]; share > 0 {
			out[i] = (1-share)*s.Values[k] + share*s.Values[k+1]
		}
	}
	return out
}
