package replan

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file says which parameters are used up. One that only chooses a time is not, until that has come.

// commit settles those that the past has read. A target that was missed keeps its time open, if it can be passed later.
func (l *Loop) commit() {
	planned := l.plan.Path.Parameters
	open := make([]bool, len(planned))
	for j := range open {
		open[j] = l.isTime(j) && (l.past.Parameters == nil || math.IsNaN(l.past.Parameters[j]))
	}
	values, overdue := slices.Clone(planned), map[int]float64{}
	for _, r := range l.chosen {
		for _, time := range [2]expr.ID{r.From, r.To} {
			for _, j := range expr.Marked(l.Graph.Reads(l.ParameterNodes(), time)) {
				if t := l.timeOf(time, planned).At(l.ends); open[j] && t < l.now-l.past.Slack {
					overdue[j], values[j] = t, l.now
				}
			}
		}
	}
	for again := true; again; { // one that is settled may hold back another that must come before it
		again = false
		for j := range open {
			if t, late := overdue[j]; late && open[j] && !l.reopens(j, t, values) {
				open[j], values[j], again = false, planned[j], true
			}
		}
	}
	for j := range open {
		if open[j] {
			values[j] = math.NaN()
		}
	}
	l.past.Parameters = values
}

// reopens reports whether parameter j, whose time has gone by, may be chosen again beside some values of the others.
func (l *Loop) reopens(j int, time float64, values []float64) bool {
	i := slices.IndexFunc(l.past.Moments, func(m rewrite.Moment) bool { return l.same(m.Time, time) })
	if i < 0 || l.course == nil {
		return false
	}
	then := l.past.Moments[i]
	passed := slices.ContainsFunc(l.plan.Passings, func(p course.Passing) bool { return p.Name == l.Parameters[j].Name })
	o := course.Overdue{Parameter: j, Kept: passed && l.onCourse}
	o.Inputs = slices.Concat([]float64{time}, then.States, l.plan.Path.Parameters, then.Controls, []float64{float64(then.Phase)}, l.ends)
	return l.course.Reopens(o, l.now, values, l.ends)
}

// isTime reports whether parameter j chooses a time, and nothing that happens before that depends on it.
func (m *meter) isTime(j int) bool {
	q := m.Parameters[j]
	reads := func(ids ...expr.ID) bool { return m.Graph.Depends([]expr.ID{q.Node}, ids...) }
	return q.Values == nil && slices.ContainsFunc(m.chosen, func(r model.Reading) bool { return reads(r.From, r.To) }) && !reads(m.Running()...) &&
		!slices.ContainsFunc(m.Readings, func(r model.Reading) bool { return r.Kind != model.At && reads(r.Of) }) &&
		!slices.ContainsFunc(m.Point, func(row model.Constraint) bool { return row.Initial && reads(row.Node) })
}

// timeOf is a time of a reading under some values of the parameters. [newMeter] has found its faults.
func (m *meter) timeOf(time expr.ID, parameters []float64) model.Moment {
	t, _, _ := m.Times(rewrite.Timed(m.Model, model.Reading{From: time, To: time}, parameters))
	return t
}

// isChosen reports whether the last plan has chosen a time.
func (l *Loop) isChosen(t float64) bool {
	return slices.ContainsFunc(l.chosen, func(r model.Reading) bool { return l.same(l.timeOf(r.From, l.plan.Path.Parameters).At(l.ends), t) })
}
