package ocp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file carries trajectories between the nominal time of legs and the real time of a solution.

// showLegs gives a solution its real times, and drops the gates at which nothing can jump.
func (c *compiled) showLegs(s *Solution, tr *shooting.Trajectory) {
	if c.Legs == nil {
		return
	}
	times, nodes := c.realTimes(tr), []int{0}
	for k := range len(times) - 1 {
		own, next := c.LegAt(tr.Time, k).Phase, c.LegAt(tr.Time, k+1).Phase
		if !c.IsGate(tr.Time, k) || own != next && (c.Phases[next].Resets || c.scheme.LinearControls) {
			nodes = append(nodes, k+1)
		}
	}
	s.flow.nodes = nodes
	for k := 0; k < len(s.Hamiltonian) && c.Clock != nil; k++ { // in nominal time, the clock is one more state
		pace := max(tr.States[c.Clock.Pace][k], math.SmallestNonzeroFloat64)
		s.Hamiltonian[k] = s.Hamiltonian[k]/pace - (tr.Costates[c.Clock.Time][k]+tr.Costates[c.Clock.Time][k+1])/2
	}
	for k := range s.Hamiltonian {
		if c.IsGate(tr.Time, k) {
			s.Hamiltonian[k] = s.Hamiltonian[k-1]
		}
	}
	s.Time, s.Hamiltonian = s.flow.shown(times), s.flow.shown(s.Hamiltonian)
	for _, series := range [...][]Series{s.States, s.Controls, s.Costates} {
		for i := range series {
			series[i].Values = s.flow.shown(series[i].Values)
		}
	}
	start := c.Start
	for _, ph := range c.Phases[:len(c.problem.Phases)] {
		end := times[c.NodeOf(shooting.Instant{Fixed: ph.End}, tr.Time)]
		s.Phases, start = append(s.Phases, Span{ph.Name, start, end}), end
	}
}

// realTimes rise, and meet each end that is fixed to the bit.
func (c *compiled) realTimes(tr *shooting.Trajectory) []float64 {
	if c.Clock == nil {
		return tr.Time
	}
	times, start, first := make([]float64, len(tr.Time)), c.Start, 0
	for last := range times {
		if last+1 < len(times) && !c.IsGate(tr.Time, last) {
			continue
		}
		allowed := c.LegAt(tr.Time, last).Real
		end := max(start, min(max(c.When(tr, last), allowed.Lo), allowed.Hi))
		for k := first; k < last; k++ {
			times[k] = min(end, start+(end-start)*(tr.Time[k]-tr.Time[first])/(tr.Time[last]-tr.Time[first]))
		}
		times[last], start, first = end, end, last+1
	}
	return times
}

// shown picks from the values on the nodes or the intervals of the grid those that the solution has.
func (f *flow) shown(values []float64) (picked []float64) {
	if f.nodes == nil || values == nil {
		return values
	}
	skip := len(f.tr.Time) - len(values)
	for _, node := range f.nodes[skip:] {
		picked = append(picked, values[node-skip])
	}
	return picked
}

// gridInterval is the interval of the grid that the solution shows as number k.
func (f *flow) gridInterval(k int) int {
	if f.nodes == nil {
		return k
	}
	return f.nodes[k+1] - 1
}

// endsOf returns the ends of the phases in an earlier solution, or nil if it has others.
func (p *Problem) endsOf(s *Solution) (ends []float64) {
	if s == nil || len(s.Time) == 0 || !slices.EqualFunc(p.Phases, s.Phases, func(ph Phase, span Span) bool { return ph.Name == span.Name && finite(span.End) }) {
		return nil
	}
	for _, span := range s.Phases {
		ends = append(ends, span.End)
	}
	if ends == nil {
		ends = []float64{s.Time[len(s.Time)-1]}
	}
	if !slices.IsSorted(ends) || ends[len(ends)-1] <= p.Start {
		return nil
	}
	return ends
}

// nominalTimes puts those of an earlier solution on the legs, phase by phase if it has the same.
func (c *compiled) nominalTimes(s *Solution) []float64 {
	own, nominal := append([]float64{s.Time[0]}, c.problem.endsOf(s)...), append([]float64{c.Start}, c.ends...)
	if len(own) != len(nominal) {
		own, nominal = []float64{s.Time[0], s.Time[len(s.Time)-1]}, []float64{c.Start, c.End}
	}
	times := make([]float64, len(s.Time))
	for k, i := 0, 1; k < len(s.Time); k++ {
		for i < len(own)-1 && s.Time[k] > own[i] {
			i++
		}
		if times[k] = nominal[i]; s.Time[k] < own[i] {
			times[k] = nominal[i-1] + (nominal[i]-nominal[i-1])*(s.Time[k]-own[i-1])/(own[i]-own[i-1])
		}
	}
	return times
}

// toNominal gives a trajectory from an earlier solution its nominal times and its clock.
func (c *compiled) toNominal(tr *shooting.Trajectory, s *Solution) {
	if tr.Time = c.nominalTimes(s); c.Clock != nil {
		tr.States[c.Clock.Time] = slices.Clone(s.Time)
		floats.AddConst(c.Start-s.Time[0], tr.States[c.Clock.Time])
	}
}
