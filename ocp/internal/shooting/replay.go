package shooting

import (
	"context"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// replayer integrates a model under the controls of a trajectory, with an
// adaptive method that shares nothing with the transcription.
type replayer struct {
	*Model
	tr          *Trajectory
	rates, tops *expr.Program
	stepper     *integrators.Adaptive
	gates       *Gates
	updater     *Updater
	// peaks are the rows that tops computes.
	peaks []Constraint
}

func (t *Transcription) newReplayer(tr *Trajectory) (*replayer, error) {
	const tolerance = 1e-11
	m := t.model
	settings := integrators.Settings{RelTol: tolerance, MaxSteps: 10000, Stiff: t.scheme.Tableau.Implicit()}
	for _, scale := range t.scale.variable[:len(m.States)] {
		settings.AbsTol = append(settings.AbsTol, tolerance*scale/10)
	}
	stepper, err := integrators.NewAdaptive(len(m.States), &settings)
	r := &replayer{Model: m, tr: tr, rates: m.Graph.Program(m.Inputs(), m.Rates), stepper: stepper, gates: NewGates(m), updater: m.NewUpdater()}
	r.peaks = slices.DeleteFunc(slices.Clone(m.Path), func(c Constraint) bool { return c.Tops == expr.Zero })
	r.tops = m.Graph.Program(m.Inputs(), functions(r.peaks))
	return r, err
}

// advance carries x across interval k.
func (r *replayer) advance(x []float64, k int) error {
	tr, in := r.tr, r.rates.In()
	if r.IsGate(tr.Time, k) {
		r.gates.Cross(x, tr, k)
		return nil
	}
	from, to, next := tr.Time[k], tr.Time[k+1], r.updater.Next(tr, k, x)
	hair := Hair * (to - from) // a jump in time is read from inside
	tr.Load(in, k)
	err := r.stepper.Advance(func(dx []float64, t float64, x []float64) {
		in[0] = min(max(t, from+hair), to-hair)
		copy(in[1:], x)
		for c, u := range tr.Controls {
			if len(u) == len(tr.Time) {
				in[len(in)-len(tr.Controls)+c] = r.Controls[c].clamp(u[k] + (t-from)/(to-from)*(u[k+1]-u[k]))
			}
		}
		r.rates.Eval(dx, nil)
	}, x, from, to)
	for i, u := range r.Updates {
		x[u.State] = next[i]
	}
	return err
}

// raisePeaks lifts each to what it must stay above at node k.
func (r *replayer) raisePeaks(x []float64, k int) {
	in := r.tops.In()
	for i, row := range r.peaks {
		if row.Off != nil && row.Off[k] {
			continue
		}
		r.tr.Load(in, k)
		in[0] = r.ReadingTime(row, r.tr.Time, k)
		copy(in[1:], x)
		r.tops.Run()
		x[slices.Index(Nodes(r.States), row.Tops)] += max(0, r.tops.Out(i))
	}
}

// ReadingTime is the time of node k, moved to the side on which a path constraint reads the jumps in time.
func (m *Model) ReadingTime(row Constraint, times []float64, k int) float64 {
	if k > 0 && row.Trailing || k == len(times)-1 || m.IsGate(times, k) {
		return times[k] - m.Moment()
	}
	return times[k] + m.Moment()
}

// Replay runs the controls of a trajectory in open loop from its initial
// state, and returns the point values that they really reach.
func (t *Transcription) Replay(ctx context.Context, tr *Trajectory) ([]float64, error) {
	values := t.PointValues(tr)
	if len(t.sampleNode) == 0 {
		return values, nil
	}
	r, err := t.newReplayer(tr)
	if err != nil {
		return nil, err
	}
	x, samples := make([]float64, len(tr.States)), map[int][]int{}
	for i := range x {
		x[i] = tr.States[i][0]
	}
	for i, node := range t.sampleNode {
		samples[node] = append(samples[node], i)
	}
	r.raisePeaks(x, 0)
	for k := range slices.Max(t.sampleNode) {
		if err := r.advance(x, k); err != nil {
			return nil, err
		} else if k%1024 == 1023 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		r.raisePeaks(x, k+1)
		for _, i := range samples[k+1] {
			values[i] = t.model.States[t.model.Samples[i].State].read(x[t.model.Samples[i].State])
		}
	}
	return values, nil
}
