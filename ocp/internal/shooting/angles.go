package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// findAngles looks for controls that act as angles do: their effect stops growing with
// them. The distance at which it does is their size, however weak the effect.
func (t *Transcription) findAngles(tr *Trajectory) {
	m := t.model
	program := m.Graph.Program(m.Inputs(), m.Rates)
	in, first := program.In(), len(m.States)+len(m.Parameters)
	tr.Load(in, probe(tr, probes/2))
	for c, v := range m.Controls { // an angle has no effect while its thrust is zero
		j := first + c
		in[1+j] = v.away(in[1+j], t.scale.variable[j]/8)
	}
	centre, near, far := make([]float64, len(m.Rates)), make([]float64, len(m.Rates)), make([]float64, len(m.Rates))
	program.Eval(centre, nil)
	for c, v := range m.Controls {
		if v.Like != expr.Zero {
			continue
		}
		j := first + c
		x := in[1+j]
		// spread is the most that the rates change at a distance, on the sides
		// that have room for a longer one.
		spread := func(dst []float64, distance, room float64) {
			clear(dst)
			for _, side := range [2]float64{-1, 1} {
				if in[1+j] = x + side*distance; v.clamp(x+side*room) == x+side*room {
					program.Run()
					for i, c := range centre {
						dst[i] = max(dst[i], math.Abs(program.Out(i)-c))
					}
				}
			}
		}
	search:
		for size := t.scale.variable[j] / 64; size <= 128*t.scale.variable[j]; size *= 2 {
			spread(near, size, 2*size)
			spread(far, 2*size, 2*size)
			for i, change := range near {
				if change > 1e-9*math.Abs(centre[i]) && far[i] < 1.35*change {
					t.scale.variable[j], t.angles = size, append(t.angles, t.place[j])
					break search
				}
			}
		}
		in[1+j] = x
	}
}

type unwinder struct {
	program *expr.Program
	values  [][]float64
}

// Unwind removes the jumps by whole turns from each control that the model reads
// only as an angle. They mean nothing, and would spoil a picture or an interpolation.
func (t *Transcription) Unwind(tr *Trajectory) {
	m := t.model
	if len(t.angles) == 0 || t.scheme.LinearControls {
		return
	}
	if t.unwinder == nil {
		outputs := m.Running()
		t.unwinder = &unwinder{m.Graph.Program(m.Inputs(), outputs), table(3, len(outputs))}
	}
	program, values := t.unwinder.program, t.unwinder.values
	for _, place := range t.angles {
		j := slices.Index(t.place, place)
		v, u, turn := m.Controls[j-t.firstIntegral], tr.Controls[j-t.firstIntegral], 2*math.Pi
		if t.scale.variable[j] > 2*math.Pi {
			turn = 360
		}
		// same reports whether no function tells a moved control from the one at node k.
		same := func(k int, moved float64) bool {
			tr.Load(program.In(), k)
			for i, at := range [3]float64{u[k], moved, u[k] + (moved-u[k])/math.Abs(moved-u[k])*turn/4} {
				program.In()[1+j] = at
				program.Eval(values[i], nil)
			}
			for i, own := range values[0] {
				if !(math.Abs(values[1][i]-own) <= 1e-12*(math.Abs(own)+math.Abs(values[2][i]-own))) {
					return false
				}
			}
			return true
		}
		last := 0.0
		for k := range u {
			if moved := u[k] - turn*math.Round((u[k]-last)/turn); moved != u[k] && m.clampAt(&v, tr.Time, k, moved) == moved && same(k, moved) {
				u[k] = moved
			}
			last = u[k]
		}
	}
}
