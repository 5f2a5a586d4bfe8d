package shooting

import (
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// This file turns a trajectory into an engine's point, and back.

// Pack returns the scaled variables of a trajectory on the same grid.
func (t *Transcription) Pack(tr *Trajectory) []float64 {
	m, size := t.model, t.shape.NodeSize()
	z := make([]float64, t.shape.Variables())
	for j, series := range tr.series() { // a shorter one keeps its last value
		variable, unit := z[t.place[j]:], 1/t.scale.variable[j]
		for k := range tr.Time {
			variable[k*size] = series[min(k, len(series)-1)] * unit
		}
	}
	t.packMemories(z)
	t.packPeaks(z, tr)
	t.packCones(z, tr)
	t.packSlacks(z, tr)
	t.packGates(z)
	for k := 0; k < t.shape.Stages && t.scheme.LinearControls; k++ {
		for place := t.shape.States - t.linear; place < t.shape.States; place++ {
			z[k*size+place+t.linear] = z[(k+1)*size+place] - z[k*size+place]
		}
	}
	clear(z[len(z)-t.shape.Controls:])
	if len(m.Integral) > 0 {
		// With the integrals at zero, their defects are their increments.
		rows := make([]float64, t.shape.StageRows())
		t.stages.evaluate(rows, z)
		for k := range t.shape.Stages {
			for i := t.firstIntegral; i < t.firstIntegral+len(m.Integral); i++ {
				if increment := rows[k*t.shape.StageSize()+i]; finite(increment) {
					z[(k+1)*size+i] = z[k*size+i] + increment
				}
			}
		}
	}
	return z
}

// Start returns the point of a trajectory. It is a warm start if that has
// costates, as a solution on another grid or under other scales does.
func (in *Instance) Start(tr *Trajectory) stage.Point {
	t := in.t
	if tr.Costates == nil {
		return stage.Point{Z: t.Pack(tr)}
	}
	p := stage.Point{Z: t.Pack(tr), Y: make([]float64, in.Rows()), Doubt: 1e-2}
	for i, costate := range tr.Costates {
		for k := range in.Stages {
			if y := costate[k+1] * t.scale.variable[i] / t.scale.cost; finite(y) {
				p.Y[k*in.StageSize()+i] = y
			}
		}
	}
	return p
}

// Unpack returns the trajectory of a point, in the user's units.
func (t *Transcription) Unpack(p stage.Point) *Trajectory {
	m, size, n := t.model, t.shape.NodeSize(), t.shape.Stages
	tr := &Trajectory{States: table(len(m.States), n+1), Controls: table(len(m.Controls), n+min(1, t.linear)), Parameters: t.parameters(nil, p.Z)}
	series := func(dst []float64, j int, v *Variable) {
		z, scale := p.Z[t.place[j]:], t.scale.variable[j]
		for k := range dst {
			dst[k] = v.clamp(z[k*size] * scale)
		}
	}
	for i := range m.States {
		v := &m.States[i]
		if series(tr.States[i], i, v); v.Initial < v.Lower || v.Initial > v.Upper {
			tr.States[i][0] = v.Initial
		}
	}
	for i := range m.Controls {
		tr.Controls[i] = tr.Controls[i][:t.controlValues(i)]
		series(tr.Controls[i], t.firstIntegral+i, &m.Controls[i])
	}
	tf := m.End
	if m.FreeEnd {
		tf = tr.Parameters[len(tr.Parameters)-1]
	}
	tr.Time = t.grid.Times(tf)
	m.confine(tr)
	return tr
}

func (t *Transcription) parameters(values, z []float64) []float64 {
	for j := len(t.model.States); j < t.firstIntegral; j++ {
		values = append(values, z[j]*t.scale.variable[j])
	}
	return values
}

// PointValues returns the model's PointInputs on a trajectory, and then its modes.
func (t *Transcription) PointValues(tr *Trajectory) []float64 {
	m := t.model
	values := make([]float64, 0, len(t.sampleNode)+len(tr.Parameters)+len(m.Modes))
	for i, s := range m.Samples {
		values = append(values, m.States[s.State].read(tr.States[s.State][t.sampleNode[i]]))
	}
	values = append(values, tr.Parameters...)
	for _, mode := range m.Modes {
		if c := mode.Variable - t.firstIntegral; c >= 0 {
			values = append(values, tr.Controls[c][mode.Stage])
		} else {
			values = append(values, tr.Parameters[mode.Variable-len(m.States)])
		}
	}
	return values
}

// PointScales returns the typical sizes of the model's PointInputs.
func (t *Transcription) PointScales() []float64 {
	m := t.model
	sizes := make([]float64, 0, len(m.Samples)+len(m.Parameters))
	for _, s := range m.Samples {
		sizes = append(sizes, t.scale.variable[s.State])
	}
	return append(sizes, t.scale.variable[len(m.States):t.firstIntegral]...)
}
