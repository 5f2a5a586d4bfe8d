package model

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file puts a trajectory on other nodes.

// CountGates counts them.
func (tr *Trajectory) CountGates() (n int) {
	for _, gate := range tr.Gates {
		if gate {
			n++
		}
	}
	return n
}

// newNode is a spot that becomes a node. Gate says whether a gate starts there.
type newNode struct {
	Spot
	phase int
	gate  bool
}

// at returns the trajectory at some spots, with straight lines between its nodes.
func (tr *Trajectory) at(spots []newNode) *Trajectory {
	out := &Trajectory{Origin: tr.Origin, Parameters: tr.Parameters, Ends: tr.Ends}
	read := func(values []float64) (own []float64) {
		for _, s := range spots[:len(spots)-(len(tr.Time)-len(values))] {
			own = append(own, Blend(values, len(tr.Time), min(s.Interval, len(values)-1), s.Share))
		}
		return own
	}
	out.Time = read(tr.Time)
	for _, x := range tr.States {
		out.States = append(out.States, read(x))
	}
	for _, u := range tr.Controls {
		out.Controls = append(out.Controls, read(u))
	}
	for i := 0; i < len(spots) && slices.ContainsFunc(spots, func(s newNode) bool { return s.gate }); i++ {
		out.Phases, out.Gates = append(out.Phases, spots[i].phase), append(out.Gates, spots[i].gate)
	}
	return out
}

// Divided returns the trajectory with each interval but the gates cut into equal parts.
func (tr *Trajectory) Divided(parts int) *Trajectory {
	var spots []newNode
	for k := range tr.Time {
		spots = append(spots, newNode{Spot{k, 0}, tr.PhaseAt(k), tr.IsGate(k)})
		for j := 1; j < parts && k < len(tr.Time)-1 && !tr.IsGate(k); j++ {
			spots = append(spots, newNode{Spot{k, float64(j) / float64(parts)}, tr.PhaseAt(k), false})
		}
	}
	return tr.at(spots)
}

// Gated returns a guess on its own nodes as an audit takes it, with a gate where each phase ends. It is nil if the guess lacks a variable, or is of another scheme.
func (tr *Trajectory) Gated(m *Model) *Trajectory {
	own := new(*tr)
	own.Controls = tr.Controls[:len(m.OwnControls())]
	for i, u := range own.Controls {
		if linear := m.Scheme.LinearControls && m.Controls[i].Values == nil; u == nil || linear != (len(u) == len(tr.Time)) {
			return nil
		}
	}
	if len(tr.Ends) != len(m.Phases) || slices.ContainsFunc(tr.Parameters, math.IsNaN) {
		return nil
	}
	var spots []newNode
	for k, phase := 0, 0; k < len(tr.Time); k++ {
		ends := phase < len(m.Phases)-1 && k < len(tr.Time)-1 && Nearest(tr.Time, tr.Ends[phase]-tr.Origin) <= k
		repeated := k+1 < len(tr.Time) && tr.Time[k+1] == tr.Time[k]
		if spots = append(spots, newNode{Spot{k, 0}, phase, ends || repeated}); ends {
			if phase++; !repeated {
				spots = append(spots, newNode{Spot{k, 0}, phase, false})
			}
		}
	}
	out := own.at(spots)
	m.FillPrevious(out)
	return out
}

// Regridded returns the trajectory with a node at each of some rising times that lie inside intervals, and without the gates within
// a phase. It also returns the interval that each new one is a part of.
func (tr *Trajectory) Regridded(times []float64) (out *Trajectory, sources []int) {
	var spots []newNode
	for k, start := range tr.Time {
		if !tr.IsGate(k) || tr.PhaseAt(k) != tr.PhaseAt(k+1) {
			spots = append(spots, newNode{Spot{k, 0}, tr.PhaseAt(k), tr.IsGate(k)})
		}
		for ; k+1 < len(tr.Time) && len(times) > 0 && times[0]-tr.Origin < tr.Time[k+1]; times = times[1:] {
			spots = append(spots, newNode{Spot{k, (times[0] - tr.Origin - start) / (tr.Time[k+1] - start)}, tr.PhaseAt(k), false})
		}
	}
	for _, s := range spots[:len(spots)-1] {
		sources = append(sources, s.Interval)
	}
	return tr.at(spots), sources
}

// ReadingTimes returns the first and the last time of each reading, for the parameters and the ends of a trajectory.
func (m *Model) ReadingTimes(tr *Trajectory) []float64 {
	var ids []expr.ID
	for _, r := range m.Readings {
		ids = append(ids, r.From, r.To)
	}
	times := make([]float64, len(ids))
	m.Graph.Program(m.PointInputs()[len(m.Readings):], ids).Eval(times, slices.Concat(tr.Parameters, tr.Ends))
	return times
}

// Stations returns the nodes that are nearest to those times.
func (m *Model) Stations(tr *Trajectory) (stations [][2]int) {
	times := m.ReadingTimes(tr)
	for i, r := range m.Readings {
		first, last := tr.NodeAt(times[2*i]), tr.NodeAt(times[2*i+1])
		if r.Kind != At && tr.IsGate(first) && first < last {
			first++
		}
		stations = append(stations, [2]int{first, last})
	}
	return stations
}

// NodeAt is the first of the nodes that are nearest to a time.
func (tr *Trajectory) NodeAt(time float64) int {
	k := Nearest(tr.Time, time-tr.Origin)
	for k > 0 && tr.Time[k-1] == tr.Time[k] {
		k--
	}
	return k
}
