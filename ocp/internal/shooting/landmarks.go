package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/kink"
)

// This file sizes variables by the distance to the jumps and the kinks that read them.

// landmarkSizes returns how far each state alone would have to move to the median of the landmarks that are linear in it, or 0.
func landmarkSizes(m *Model, tr *Trajectory) []float64 {
	sizes, inputs, g := make([]float64, len(m.States)), m.PointInputs(), m.Graph.Clone()
	roots, states := []expr.ID(nil), []int(nil)
	for i, row := range g.Jacobian(m.Landmarks, inputs[:len(m.Samples)]) {
		for j, slope := range row {
			if v, constant := g.Value(slope); constant && v != 0 {
				state := m.Samples[j].State
				if like, _, _ := g.Peel(m.States[state].Like); slices.Contains(Nodes(m.States), like) { // the peak of a state
					state = slices.Index(Nodes(m.States), like)
				}
				roots, states = append(roots, g.Div(m.Landmarks[i], slope)), append(states, state)
			}
		}
	}
	distances := make([]float64, len(roots))
	g.Program(inputs, roots).Eval(distances, samplesOn(m, tr))
	byState := make([][]float64, len(sizes))
	for k, d := range distances {
		if finite(d) && d != 0 {
			byState[states[k]] = append(byState[states[k]], math.Abs(d))
		}
	}
	for i, all := range byState {
		if slices.Sort(all); all != nil {
			sizes[i] = all[len(all)/2]
		}
	}
	return sizes
}

// edgeSizes returns how far each control alone would have to move to the farthest edge along the path that is linear in it, or 0.
func edgeSizes(m *Model, tr *Trajectory) []float64 {
	sizes, controls := make([]float64, len(m.Controls)), Nodes(m.Controls)
	kinks := slices.DeleteFunc(m.Graph.Rough(controls, m.Lagrange), func(id expr.ID) bool { return !m.Graph.Node(id).Op.Kinks() })
	if len(kinks)+len(m.Modes) == 0 {
		return sizes
	}
	g, arguments := m.Graph.Clone(), []expr.ID(nil)
	for _, id := range kinks {
		_, _, difference := kink.Halves(g, g.Node(id))
		arguments = append(arguments, difference)
	}
	for _, row := range m.Path {
		if row.Tops == expr.Zero {
			arguments = append(arguments, row.Like)
		}
	}
	// The envelope of a product has the bounds in it, and says nothing of where the model changes.
	weights := Nodes(slices.DeleteFunc(slices.Clone(m.Controls), func(u Variable) bool { return !u.Stepwise }))
	arguments = slices.DeleteFunc(arguments, func(id expr.ID) bool { return g.Depends(weights, id) })
	program, slopes := g.Program(m.Inputs(), arguments), g.Jacobian(arguments, controls)
	for p := range probes {
		tr.Load(program.In(), probe(tr, p))
		program.Run()
		for i, row := range slopes {
			for c, id := range row {
				if slope, constant := g.Value(id); constant && finite(program.Out(i)/slope) {
					sizes[c] = max(sizes[c], math.Abs(program.Out(i)/slope))
				}
			}
		}
	}
	return sizes
}
