package shooting

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// Fork returns the same transcription with working memory of its own, for
// another goroutine. Points and warm starts pass between the two.
func (t *Transcription) Fork() *Transcription {
	fork := *t
	fork.scheme.Workers = 1 // the others have forks of their own
	fork.stages, fork.hamiltonian, fork.unwinder, fork.spare = t.newStages(t.grid, fork.scheme), nil, nil, nil
	fork.hamiltonianTape = nil
	return &fork
}

// Simulate fills in the states of a trajectory from its initial state, controls
// and parameters, by the steps of the transcription. It returns the outcome,
// which has no multipliers, and the Euclidean norm of its scaled violations.
func (in *Instance) Simulate(tr *Trajectory) (*Outcome, float64) {
	t, size := in.t, in.NodeSize()
	z, rows := t.Pack(tr), make([]float64, in.Rows())
	t.stages.evaluate(rows, z)
	arrays := t.stages.arrays
	for k := range in.Stages {
		arrays[arrayZ].Data, arrays[arrayGrid].Data = z[k*size:], t.stages.arrays[arrayGrid].Data[k*arrays[arrayGrid].Stride:]
		arrays[arrayLoads].Data = t.stages.arrays[arrayLoads].Data[k*arrays[arrayLoads].Stride:]
		t.stages.values.Run(1, arrays[:])
		for i, x := range tr.States {
			z[(k+1)*size+i] += rows[i]
			x[k+1] = z[(k+1)*size+i] * t.scale.variable[i]
		}
	}
	r := stage.Result{Point: stage.Point{Z: t.Pack(tr), Y: make([]float64, len(rows)), Bound: make([]float64, len(z))}, Rows: rows}
	r.Cost = in.evaluator.Values(rows, r.Z)
	r.Measure(&in.Problem)
	squares := 0.0
	for row, value := range rows {
		if !in.Ignores(row) {
			excess := in.Excess(row, value)
			squares += excess * excess
		}
	}
	for i, v := range r.Z {
		excess := max(0, in.Lower[i]-v, v-in.Upper[i])
		squares, r.Violation = squares+excess*excess, max(r.Violation, excess)
	}
	r.Status = stage.Converged
	return in.Outcome(r), math.Sqrt(squares)
}
