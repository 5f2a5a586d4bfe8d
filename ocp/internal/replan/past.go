package replan

import (
	"fmt"
	"math"
	"slices"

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
	states := slices.Clone(before)
	var planned []float64
	if moving {
		planned = l.plan.StateAt(r.Time)
		copy(states, planned)
	}
	for i, v := range l.States {
		x, reported := r.States[v.Name]
		if !reported {
			x = states[i]
		}
		// What only rounding puts outside a bound is on it.
		if states[i] = v.Clamp(x); math.Abs(x-states[i]) > 1e-9*max(math.Abs(x), math.Abs(before[i])) || math.IsNaN(before[i]) {
			states[i] = x
		}
	}
	if moving {
		s := stretch{Loop: l, until: r.Time, first: l.plan.StateAt(l.now), last: planned}
		for i := range states {
			s.first[i], s.last[i] = before[i]-s.first[i], states[i]-s.last[i]
		}
		warnings = s.keepMoments()
		s.follow()
	}
	if l.now, l.past.States = r.Time, states; l.committed() {
		l.past.Parameters = l.plan.Path.Parameters
	}
	return warnings
}

// stretch runs from the loop's present time to a report. The plan is missed by first and last at its ends.
type stretch struct {
	*Loop
	until       float64
	first, last []float64
}

// missing adds to the plan's states at a time what they are missed by.
func (s stretch) missing(states []float64, t float64) []float64 {
	for i := range states {
		states[i] += s.first[i] + (s.last[i]-s.first[i])*(t-s.now)/(s.until-s.now)
	}
	return states
}

// keepMoments records the scored times that pass.
func (s stretch) keepMoments() (warnings []string) {
	p := &s.past
	for _, t := range s.times {
		if p.Slides || t < s.now-p.Slack || t >= min(s.until, s.end())-p.Slack ||
			slices.ContainsFunc(p.Moments, func(m rewrite.Moment) bool { return math.Abs(m.Time-t) <= p.Slack }) {
			continue
		}
		m := rewrite.Moment{Time: t, States: p.States, Controls: s.plan.ControlAt(t + p.Slack)}
		if t > s.now+p.Slack {
			m.States = s.missing(s.plan.StateAt(t), t)
			warnings = append(warnings, fmt.Sprintf("the scored time %v passed with no report, so its states are estimated from the plan and the reports around it", t))
		}
		p.Moments = append(p.Moments, m)
	}
	return warnings
}

// follow adds up the running cost, the tallies and the changes of the controls.
func (s stretch) follow() {
	p, path := &s.past, s.plan.Path
	if p.Tallies == nil && p.Used == nil && !p.Slides {
		p.Used, p.Tallies = make([]float64, len(s.Integral)), make([]float64, len(s.tallies))
		for i, t := range s.tallies {
			if t.peak {
				p.Tallies[i] = math.Inf(-1)
			}
		}
	}
	for k, _ := model.Interval(path.Time, s.now+p.Slack-path.Origin); k < len(path.Time)-1 && path.When(k, 0) < s.until-p.Slack; k++ {
		if from, to := max(path.When(k, 0), s.now), min(path.When(k+1, 0), s.until); from < to {
			s.add(s.measure(k, from, to), from, to)
			for i, u := range path.Controls[:len(p.Controls)] {
				p.Controls[i].Take(s.Controls[i].Values, model.Blend(u, len(path.Time), k, (to-path.When(k, 0))/(path.Time[k+1]-path.Time[k])), from)
			}
		}
	}
}

// add takes in the outputs at the ends and in the middle of a part of an interval.
func (s stretch) add(values [3][]float64, from, to float64) {
	p, middle := &s.past, (from+to)/2
	integral := func(j int) float64 { return (to - from) * (values[0][j] + 4*values[1][j] + values[2][j]) / 6 }
	s.spent += integral(0)
	for i := range min(len(p.Tallies), len(s.tallies)) {
		t := s.tallies[i]
		switch first, last := t.from.At(s.plan.Path.Ends), t.to.At(s.plan.Path.Ends); {
		case t.peak && first == last && math.Abs(from-first) <= p.Slack:
			p.Tallies[i] = values[0][1+i]
		case middle < first || middle > last:
		case t.peak:
			p.Tallies[i] = max(p.Tallies[i], values[0][1+i], values[2][1+i])
		default:
			p.Tallies[i] += integral(1 + i)
		}
	}
	for i := range min(len(p.Used), len(s.Integral)) {
		p.Used[i] += integral(1 + len(s.tallies) + i)
	}
}

// measure returns the meter's outputs after the rates, at the ends and in the middle of a part
// of interval k. The plan's states there are those of the cubic that has the rates of both nodes.
func (s stretch) measure(k int, from, to float64) (values [3][]float64) {
	path, flow, n := s.plan.Path, &s.plan.Flow, len(s.States)
	first, last, length := flow.StateAt(k, 0), flow.StateAt(k, 1), path.Time[k+1]-path.Time[k]
	if s.Scheme.Discrete {
		out := s.at(path, k, 0, s.missing(first, from))[n:]
		return [3][]float64{out, out, out}
	}
	before, after := s.at(path, k, 0, first), s.at(path, k, 1, last)
	for j, t := range [3]float64{from, (from + to) / 2, to} {
		share, x := (t-path.When(k, 0))/length, make([]float64, n)
		for i := range x {
			rise := last[i] - first[i]
			x[i] = first[i] + share*rise + share*(1-share)*((1-share)*(length*before[i]-rise)-share*(length*after[i]-rise))
		}
		if s.Scheme.Tableau.Implicit() { // such rates say little of an interval
			x = flow.StateAt(k, share)
		}
		values[j] = s.at(path, k, share, s.missing(x, t))[n:]
	}
	return values
}
