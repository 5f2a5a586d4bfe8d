package shooting

import (
	"context"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Simulator integrates a model under the controls of a trajectory, with an
// adaptive method that shares nothing with the transcription.
type Simulator struct {
	tr       *Trajectory
	program  *expr.Program
	stepper  *integrators.Adaptive
	interval int
	rate     integrators.Func
	model    *Model
	gates    *Gates
}

// NewSimulator returns a simulator for states of the given typical sizes, under the given values of the graph's knobs.
func NewSimulator(m *Model, scales, knobs []float64, tr *Trajectory, stiff bool) (*Simulator, error) {
	const tolerance = 1e-11
	settings := integrators.Settings{RelTol: tolerance, MaxSteps: 10000, Stiff: stiff}
	for _, scale := range scales[:len(m.States)] {
		settings.AbsTol = append(settings.AbsTol, tolerance*scale/10)
	}
	stepper, err := integrators.NewAdaptive(len(m.States), &settings)
	s := &Simulator{tr: tr, program: m.Graph.Program(m.Inputs(), m.Rates), stepper: stepper, model: m, gates: NewGates(m)}
	s.program.Knobs = knobs
	s.rate = func(dx []float64, t float64, x []float64) {
		in, k := s.program.In(), s.interval
		hair := Hair * (tr.Time[k+1] - tr.Time[k]) // a jump in time is read from inside
		in[0] = min(max(t, tr.Time[k]+hair), tr.Time[k+1]-hair)
		copy(in[1:], x)
		for c, u := range tr.Controls {
			if len(u) == len(tr.Time) {
				share := (t - tr.Time[k]) / (tr.Time[k+1] - tr.Time[k])
				in[len(in)-len(tr.Controls)+c] = m.Controls[c].clamp(u[k] + share*(u[k+1]-u[k]))
			}
		}
		s.program.Eval(dx, nil)
	}
	return s, err
}

// Advance carries x from node k to a time within interval k.
func (s *Simulator) Advance(x []float64, k int, to float64) error {
	if s.model.IsGate(s.tr.Time, k) {
		s.gates.Cross(x, s.tr, k)
		return nil
	}
	s.interval = k
	s.tr.Load(s.program.In(), k)
	return s.stepper.Advance(s.rate, x, s.tr.Time[k], to)
}

// Replay runs the controls of a trajectory in open loop from its initial
// state, and returns the PointInputs that they really reach.
func (t *Transcription) Replay(ctx context.Context, tr *Trajectory) ([]float64, error) {
	values := t.PointValues(tr)
	s, err := NewSimulator(t.model, t.scale.variable, t.model.Graph.Knobs(), tr, t.scheme.Tableau.Implicit())
	if err != nil || len(t.sampleNode) == 0 {
		return values, err
	}
	x := make([]float64, len(tr.States))
	for i := range x {
		x[i] = tr.States[i][0]
	}
	for k := range slices.Max(t.sampleNode) {
		if err := s.Advance(x, k, tr.Time[k+1]); err != nil {
			return nil, err
		}
		if k%1024 == 1023 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for i, node := range t.sampleNode {
			if node == k+1 {
				values[i] = x[t.model.Samples[i].State]
			}
		}
	}
	return values, nil
}
