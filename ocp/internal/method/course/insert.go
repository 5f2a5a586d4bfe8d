package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file bends a track through a target.

// probe computes running formulas at the points of a track.
type probe struct {
	*expr.Program
	states, controls int
}

func (p *Problem) newProbe(t track, roots ...expr.ID) probe {
	m := p.base
	r := probe{m.Graph.Program(m.Inputs(), roots), len(m.States), len(m.Controls)}
	in := r.In()[1+len(m.States):]
	copy(in, t.parameters)
	for _, q := range t.points {
		if q.kind == phaseEnd {
			in[len(in)-len(m.Phases)+q.index] = q.time
		}
	}
	return r
}

// input returns the place among the inputs of value j of a point.
func (r probe) input(j int, m *model.Model) int {
	if j < r.states {
		return 1 + j
	}
	return 1 + j + len(m.Parameters)
}

func (r probe) load(q point, phase int, m *model.Model) {
	in := r.In()
	in[0], in[len(in)-len(m.Phases)-1] = q.time, float64(phase)
	for j, v := range q.values {
		in[r.input(j, m)] = v
	}
}

// target is what a passing aims at, seen from a track.
type target struct {
	*Problem
	passing, part int
	goal          goal
	aim           probe
	// moved lists the states that the aim reads, and shortfalls holds it at each point.
	moved      []int
	shortfalls []float64
	track      track
	phases     []int
}

// targetOf returns that of passing i, or a part of it unless that is 0.
func (p *Problem) targetOf(i, part int, t track) *target {
	m, aim := p.base, p.passings[i].goals[part].aim
	g := &target{Problem: p, passing: i, part: part, goal: p.passings[i].goals[part], aim: p.newProbe(t, aim), moved: expr.Marked(m.Graph.Reads(model.Nodes(m.States), aim)), track: t, phases: t.phases()}
	for k, q := range t.points {
		g.aim.load(q, g.phases[k], m)
		if g.aim.Run(); math.IsNaN(g.aim.Out(0)) {
			g.shortfalls = append(g.shortfalls, inf)
		} else {
			g.shortfalls = append(g.shortfalls, g.aim.Out(0))
		}
	}
	return g
}

// nearest returns the point from first to last that falls least short, and a point near it that does not fall short at all.
func (g *target) nearest(first, last int) (k int, reached point) {
	const mostSteps, overshoot = 30, 1.001
	k = first + floats.MinIdx(g.shortfalls[first:last+1])
	reached = g.track.points[k]
	reached.values = slices.Clone(reached.values)
	g.aim.load(reached, g.phases[k], g.base)
	x, slope := g.aim.In()[1:], make([]float64, len(g.moved))
	for step := 0; step < mostSteps && !g.goal.falls; step++ {
		g.aim.Run()
		shortfall := g.aim.Out(0)
		if !(shortfall > 1e-6*g.shortfalls[k] && shortfall > 0) {
			break
		}
		for j, i := range g.moved {
			own, h := x[i], 1e-6*(math.Abs(x[i])+g.extent(i))+1e-12
			x[i] += h
			g.aim.Run()
			slope[j], x[i] = (g.aim.Out(0)-shortfall)/h, own
		}
		length := overshoot * shortfall / floats.Dot(slope, slope)
		for j := 0; j < len(slope) && finite(length); j++ {
			i := g.moved[j]
			x[i] = g.base.States[i].Clamp(x[i] - length*slope[j])
		}
	}
	copy(reached.values, x[:len(g.base.States)])
	return k, reached
}

func (g *target) extent(state int) (size float64) {
	for _, q := range g.track.points {
		size = max(size, math.Abs(q.values[state]-g.track.points[0].values[state]))
	}
	return size
}

// distance is that between two points in some of their values.
func distance(a, b point, among []int) (d float64) {
	for _, i := range among {
		d += (a.values[i] - b.values[i]) * (a.values[i] - b.values[i])
	}
	return math.Sqrt(d)
}

func length(points []point, among []int) (sum float64) {
	for k := 1; k < len(points); k++ {
		sum += distance(points[k-1], points[k], among)
	}
	return sum
}

// remoteness is how far the track must move to pass.
func (g *target) remoteness() float64 {
	k, reached := g.nearest(0, len(g.track.points)-1)
	return distance(g.track.points[k], reached, g.moved)
}

// inserted returns the track with the passing between two of its points, or false if it has no time there. Unless it may bend, the track keeps its shape.
func (g *target) inserted(first, last int, bend bool) (t track, ok bool) {
	const fewestPoints = 24
	t, m := g.track.clone(), mark{passed, g.passing}
	k, reached := g.nearest(first, last)
	if !bend || distance(t.points[k], reached, g.moved) == 0 {
		g.cut(&t, min(max(float64(k), float64(first)+0.3), float64(last)-0.3), m)
		return t, g.retime(&t)
	}
	old, n := t.points[first:last+1], max(fewestPoints, last-first)
	before, after := distance(old[0], reached, g.moved), distance(reached, old[len(old)-1], g.moved)
	tip := min(max(int(math.Round(float64(n)*before/(before+after))), 1), n-1)
	points := make([]point, n+1)
	for j := range points {
		points[j] = g.at(old, float64(j*(len(old)-1))/float64(n))
	}
	shift := floats.SubTo(make([]float64, len(reached.values)), reached.values, points[tip].values)
	for j, q := range points {
		for _, i := range g.moved {
			q.values[i] += shift[i] * min(float64(j)/float64(tip), float64(n-j)/float64(n-tip))
		}
	}
	points[tip].mark = m
	return g.rerouted(t, first, last, points, g.moved, false)
}

// rerouted returns a track with other points from first to last, of which only some states are known. They keep
// the track's speed as far as the time allows or, if they are to be punctual, its times.
func (p *Problem) rerouted(t track, first, last int, points []point, known []int, punctual bool) (out track, ok bool) {
	way, duration := length(points, known), t.points[last].time-t.points[first].time
	speed := max(length(t.points, known)/t.span(), length(t.points[first:last+1], known)/(duration+t.span()/1e3))
	if punctual {
		speed = way / duration
	} else if whole := length(t.points, known); whole < 1e-3*way { // a track that stands still has no speed to keep, and its end may have shrunk to nothing
		speed = way / max(t.span(), p.base.Last().End-p.base.Start)
	}
	for j := range points {
		if points[j].time = 0; j > 0 {
			points[j].time = points[j-1].time + distance(points[j-1], points[j], known)/speed
		}
	}
	last = t.replace(first, last, points)
	if !p.retime(&t) {
		return t, false
	}
	p.fit(t, first, last, known)
	return t, true
}
