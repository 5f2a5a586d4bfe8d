package model

import "slices"

// Spot is a share of one interval of a trajectory.
type Spot struct {
	Interval int
	Share    float64
}

// Spot finds a time. One within a slack of a node is on it, and past any gate there.
func (tr *Trajectory) Spot(time, slack float64) Spot {
	time -= tr.Origin
	k, _ := Interval(tr.Time, time+slack)
	if time <= tr.Time[k]+slack {
		return Spot{k, 0}
	} else if time >= tr.Time[k+1] {
		return Spot{k, 1}
	}
	return Spot{k, (time - tr.Time[k]) / (tr.Time[k+1] - tr.Time[k])}
}

// ControlsAt returns the controls at a spot.
func (tr *Trajectory) ControlsAt(at Spot) []float64 {
	controls := make([]float64, len(tr.Controls))
	for i, u := range tr.Controls {
		controls[i] = Blend(u, len(tr.Time), at.Interval, at.Share)
	}
	return controls
}

// Between returns the trajectory from one spot to a later one, each of which becomes a node. Its phases keep their places and their ends.
func (f *Flow) Between(from, to Spot) *Trajectory {
	tr, first, last := f.Trajectory, from.Interval, to.Interval+1
	cut := func(values []float64) []float64 {
		if len(values) < len(tr.Time) {
			return slices.Clone(values[first:last])
		}
		own := slices.Clone(values[first : last+1])
		own[0], own[last-first] = Blend(values, len(values), first, from.Share), Blend(values, len(values), last-1, to.Share)
		return own
	}
	cutAll := func(series [][]float64) (out [][]float64) {
		for _, values := range series {
			out = append(out, cut(values))
		}
		return out
	}
	part := &Trajectory{
		Origin: tr.Origin, Time: cut(tr.Time), States: cutAll(tr.States), Controls: cutAll(tr.Controls), Costates: cutAll(tr.Costates),
		Parameters: tr.Parameters, Ends: tr.Ends,
	}
	before, after := f.StateAt(first, from.Share), f.StateAt(last-1, to.Share)
	for i, x := range part.States {
		x[0], x[last-first] = before[i], after[i]
	}
	if tr.Gates != nil {
		part.Phases, part.Gates = tr.Phases[first:last+1], slices.Clone(tr.Gates[first:last+1])
		part.Gates[last-first] = false
	}
	return part
}

// WithoutPhases returns a trajectory that begins after so many phases, as one of a model that lacks those.
func (tr *Trajectory) WithoutPhases(n int) *Trajectory {
	c := *tr
	c.Ends, c.Phases = tr.Ends[n:], slices.Clone(tr.Phases)
	for k := range c.Phases {
		c.Phases[k] -= n
	}
	return &c
}
