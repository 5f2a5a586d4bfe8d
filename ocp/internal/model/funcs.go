package model

import (
	"math"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file turns the formulas of a prepared model into Go code, which serves one goroutine at a time.
// Phases must have fixed ends.

// phaseAt is the place of the phase that holds a time. An end belongs to the next.
func (m *Model) phaseAt(t float64) int {
	return sort.Search(len(m.Phases)-1, func(i int) bool { return m.Phases[i].End > t })
}

// RunningFunc returns a running formula with the arguments of [Code]. Those do not settle one that reads previous(u), so it is NaN.
func (m *Model) RunningFunc(id expr.ID) func(t float64, x, u []float64) float64 {
	if m.Graph.Depends(m.ControlNodes()[len(m.OwnControls()):], id) {
		return func(float64, []float64, []float64) float64 { return math.NaN() }
	}
	program, controls := m.Graph.Program(m.Inputs(), []expr.ID{id}), len(m.States)+len(m.Parameters)
	return func(t float64, x, u []float64) float64 {
		in := program.In()
		copy(in[1:][:controls], x)
		copy(in[1+controls:][:len(m.Controls)], u)
		if in[0], in[1+controls+len(m.Controls)] = t, float64(m.phaseAt(t)); len(x) > controls {
			in[len(in)-1] = x[controls]
		}
		program.Run()
		return program.Out(0)
	}
}

// MayerFunc returns the Mayer cost in the user's sense, with the times that it reads under a final
// time. Unless it jumps, Reads lists all that it reads. It has no code if states at times do not settle it.
func (m *Model) MayerFunc(tf float64) (s Score, err error) {
	g, ends := m.Graph, []float64{tf}
	read := expr.Marked(g.Reads(m.PointInputs()[:len(m.Readings)], m.Mayer))
	times := make([]float64, len(m.Readings))
	for _, i := range read {
		when, _, err := m.Times(m.Readings[i])
		if r := m.Readings[i]; err != nil || r.Kind != At || g.Depends(m.ControlNodes(), r.Of) {
			return Score{}, err
		}
		times[i] = when.At(ends)
		s.Times = append(s.Times, times[i])
	}
	if s.Times = slices.Compact(slices.Sorted(slices.Values(s.Times))); s.Times == nil {
		s.Times = ends
	}
	// The arguments have a row for each time: the states, the parameters, and the final time if it is free.
	rest := slices.Concat(m.ParameterNodes(), m.FreeEnds())
	width := len(m.States) + len(rest)
	arguments := g.Vars(width * len(s.Times))
	copy(arguments[len(arguments)-len(rest):], rest)
	var from, to []expr.ID
	for _, i := range read {
		k, _ := slices.BinarySearch(s.Times, times[i])
		phase, row := m.phaseAt(math.Nextafter(times[i], math.Inf(-1))), arguments[width*k:][:len(m.States)]
		from = append(from, m.Readings[i].Node)
		to = append(to, g.Replace(m.Readings[i].Of, append(Nodes(m.States), m.Time, m.Phase), slices.Concat(row, []expr.ID{g.Const(times[i]), g.Const(float64(phase))})))
	}
	roots := g.Template(append([]expr.ID{m.Mayer}, m.Opaque...)...).With(from, to)
	marks := g.Reads(arguments, append(g.Rough(arguments, roots[0]), roots[1:]...)...)
	if s.Jumps = slices.Contains(marks, true); !s.Jumps {
		marks = g.Reads(arguments, roots[0])
	}
	for row := range slices.Chunk(marks, width) {
		s.Reads = append(s.Reads, expr.Marked(row))
	}
	program := g.Program(arguments, roots[:1])
	s.Code = func(x [][]float64) float64 {
		for i := range s.Times {
			copy(program.In()[i*width:][:width], x[i])
		}
		program.Run()
		return m.Sign*program.Out(0) + 0
	}
	return s, nil
}
