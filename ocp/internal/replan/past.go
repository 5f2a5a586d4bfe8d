package replan

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file keeps the account of what has happened.

// advance moves on to a report. The way there is taken to be that of the last plan, plus a
// miss that changes in a straight line from the last report to this one.
func (l *Loop) advance(r Report) (warnings []string) {
	before, moving := slices.Clone(l.past.States), l.plan != nil && r.Time > l.now
	for i, x := range before {
		if moving && math.IsNaN(x) {
			before[i] = l.plan.Path.States[i][0]
		}
	}
	l.past.States = before
	states, phase := slices.Clone(before), len(l.past.Ends)
	var planned []float64
	if l.plan != nil {
		if planned = l.statesAt(l.spot(r.Time)); moving {
			states, phase = slices.Clone(planned), l.phaseOf(l.spot(r.Time).Interval)
		}
	}
	for i, v := range l.States {
		x, reported := r.States[v.Name]
		if !reported {
			x = states[i]
		}
		if v.Within != nil {
			v.Lower, v.Upper = v.Within[phase].Lo, v.Within[phase].Hi
		}
		// What only rounding puts outside a bound is on it.
		if states[i] = v.Clamp(x); math.Abs(x-states[i]) > 1e-9*max(math.Abs(x), math.Abs(before[i])) || math.IsNaN(before[i]) {
			states[i] = x
		}
	}
	if l.plan != nil {
		l.onCourse = l.onCourse && !l.misses(states, planned)
	}
	if moving {
		s := l.stretchTo(r.Time, states, planned)
		warnings = s.keepMoments()
		s.endPhases()
		s.follow()
		l.past.Nearness = l.plan.Manner.Nearness
	}
	if l.now, l.past.States = r.Time, states; l.committed() {
		l.commit()
	}
	return warnings
}

// spot finds a time in the plan.
func (l *Loop) spot(time float64) model.Spot { return l.plan.Path.Spot(time, l.past.Slack) }

func (l *Loop) statesAt(at model.Spot) []float64 { return l.plan.Flow.StateAt(at.Interval, at.Share) }

// dropped counts the phases that the plan's model lacks.
func (l *Loop) dropped() int { return len(l.Phases) - len(l.plan.Path.Ends) }

// phaseOf is the place in the whole model of the phase of the plan's node k.
func (l *Loop) phaseOf(k int) int { return l.dropped() + l.plan.Path.PhaseAt(k) }

// misses reports whether some states differ from those of the plan by more than a solver's tolerance.
// That is a share of how much a state varies, since its size may only tell of a distant zero.
func (l *Loop) misses(states, planned []float64) bool {
	for i, x := range l.plan.Path.States {
		if math.Abs(states[i]-planned[i]) > 1e-7*(slices.Max(x)-slices.Min(x))+1e-12*l.past.Sizes[i] {
			return true
		}
	}
	return false
}

// grow takes in how large the variables of a new plan are.
func (l *Loop) grow(path *model.Trajectory) {
	for j, size := range l.past.Sizes {
		l.past.Sizes[j] = max(size, kernel.MaxAbs(path.Values(j)))
	}
}

// stretch runs from the loop's present time to a report.
type stretch struct {
	*Loop
	until    float64
	from, to model.Spot
	// ends holds those of all the phases, as the plan has them.
	ends []float64
	// The plan is missed by first and last at the two reports. Resets holds for each state the
	// last gate between them that resets it, or -1. The second report says nothing of it up to there.
	first, last []float64
	resets      []int
}

func (l *Loop) stretchTo(until float64, states, planned []float64) stretch {
	path := l.plan.Path
	s := stretch{Loop: l, until: until, from: l.spot(l.now), to: l.spot(until), ends: slices.Concat(l.ends[:l.dropped()], path.Ends)}
	s.first, s.last, s.resets = l.statesAt(s.from), make([]float64, len(states)), slices.Repeat([]int{-1}, len(states))
	for i, x := range path.States {
		s.first[i], s.last[i] = l.past.States[i]-s.first[i], states[i]-planned[i]
		for k := s.from.Interval; k < s.to.Interval; k++ {
			if path.IsGate(k) && math.Abs(x[k+1]-x[k]) > audit.Tolerance*l.past.Sizes[i] {
				s.resets[i] = k
			}
		}
	}
	return s
}

// miss is by how much state i is off the plan at a time of interval k.
func (s stretch) miss(i, k int, t float64) float64 {
	if k <= s.resets[i] {
		return s.first[i]
	}
	return s.first[i] + (s.last[i]-s.first[i])*(t-s.now)/(s.until-s.now)
}

// moment estimates how things stood at a spot, which is at a time.
func (s stretch) moment(at model.Spot, t float64) rewrite.Moment {
	m := rewrite.Moment{Time: t, Phase: s.phaseOf(at.Interval), States: s.statesAt(at), Controls: s.plan.Path.ControlsAt(at), Nearness: s.plan.Manner.Nearness}
	for i := range m.States {
		m.States[i] += s.miss(i, at.Interval, t)
	}
	return m
}

// keepMoments records the scored times that pass.
func (s stretch) keepMoments() (warnings []string) {
	p := &s.past
	for _, when := range s.times {
		t := when.At(s.ends)
		if p.Slides || t < s.now-p.Slack || t >= min(s.until, s.end())-p.Slack ||
			slices.ContainsFunc(p.Moments, func(m rewrite.Moment) bool { return math.Abs(m.Time-t) <= p.Slack }) {
			continue
		}
		m := s.moment(s.spot(t), t)
		if t > s.now+p.Slack && !s.isChosen(t) {
			warnings = append(warnings, fmt.Sprintf("the scored time %v passed with no report, so its states are estimated from the plan and the reports around it", t))
		} else if t <= s.now+p.Slack {
			m.States, m.Nearness = p.States, max(m.Nearness, p.Nearness)
		}
		p.Moments = append(p.Moments, m)
	}
	return warnings
}

// endPhases records the ends that pass.
func (s stretch) endPhases() {
	for k := s.from.Interval; k < s.to.Interval; k++ {
		if phase := s.phaseOf(k); s.phaseOf(k+1) > phase {
			s.past.Ends = append(s.past.Ends, s.moment(model.Spot{Interval: k - 1, Share: 1}, s.ends[phase]))
		}
	}
}

// follow adds up the running cost, the tallies and the changes of the controls.
func (s stretch) follow() {
	p := &s.past
	if p.Tallies == nil && p.Used == nil && !p.Slides {
		p.Used, p.Tallies = make([]float64, len(s.Integral)), make([]rewrite.Tally, len(s.tallies))
		for i, t := range s.tallies {
			if t.peak {
				p.Tallies[i].Value = math.Inf(-1)
			}
		}
	}
	for k := s.from.Interval; k <= s.to.Interval; k++ {
		from, to := model.Spot{Interval: k}, model.Spot{Interval: k, Share: 1}
		if k == s.from.Interval {
			from = s.from
		}
		if k == s.to.Interval {
			to = s.to
		}
		if s.plan.Path.IsGate(k) || to.Share <= from.Share {
			continue
		}
		part := s.plan.Flow.Between(from, to)
		part.Ends, part.Phases, part.Gates = s.ends, []int{s.phaseOf(k), s.phaseOf(k)}, nil
		s.add(part, k)
		for i, u := range part.Controls[:len(p.Controls)] {
			p.Controls[i].Take(s.Controls[i].Values, u[len(u)-1], part.When(0, 0), s.phaseOf(k))
		}
	}
}

// add takes in a part of the plan's interval k. Its integrals are as far off as its middle is, and its peaks as its ends are.
func (s stretch) add(part *model.Trajectory, k int) {
	p, from, middle, to := &s.past, part.When(0, 0), part.When(0, 0.5), part.When(1, 0)
	lagrange, values, sizes := s.measure(part, k, middle, middle)
	s.spent += s.Sign * lagrange
	for i := range min(len(p.Used), len(s.Integral)) {
		p.Used[i] += values[len(s.tallies)+i]
	}
	var peaks []int
	for i, t := range s.tallies[:min(len(p.Tallies), len(s.tallies))] {
		first, last, own := t.from.At(s.ends), t.to.At(s.ends), &p.Tallies[i]
		if (middle < first || middle > last) && (!t.instant() || math.Abs(from-first) > p.Slack) {
			continue
		} else if own.Nearness = max(own.Nearness, s.plan.Manner.Nearness); t.peak {
			peaks = append(peaks, i)
		} else {
			own.Value, own.Size = own.Value+values[i], own.Size+sizes[i]
		}
	}
	if peaks != nil {
		_, values, sizes = s.measure(part, k, from, to)
	}
	for _, i := range peaks {
		own := &p.Tallies[i]
		own.Value, own.Size = max(own.Value, values[i]), max(own.Size, sizes[i])
	}
}

// measure has the meter read a part of the plan's interval k, with its two nodes off by the misses at two times.
func (s stretch) measure(part *model.Trajectory, k int, first, last float64) (lagrange float64, values, sizes []float64) {
	if s.Scheme.Discrete { // a step reads only its start
		first = part.When(0, 0)
	}
	part = part.Clone()
	for i, x := range part.States {
		x[0], x[1] = x[0]+s.miss(i, k, first), x[1]+s.miss(i, k, last)
	}
	return s.auditor.Measure(part, audit.Claim{Stations: s.stations, Least: s.past.Sizes}, s.plan.Manner)
}
