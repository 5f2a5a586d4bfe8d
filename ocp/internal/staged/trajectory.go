package staged

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file carries trajectories between a program and its model.

// Report returns a trajectory as the model's user knows it. The two may share their series.
func (p *Program) Report(tr *shooting.Trajectory) *model.Trajectory {
	m, n := p.Written, len(p.Written.States)
	out := &model.Trajectory{Origin: p.Origin, Time: tr.Time, States: tr.States[:n:n], Controls: tr.Controls, Parameters: tr.Parameters[:len(m.Parameters)], Ends: make([]float64, len(m.Phases))}
	if tr.Costates != nil {
		out.Costates = tr.Costates[:n:n]
	}
	if p.Clock != nil {
		out.Time = p.RealTimes(tr.Time, tr.States[p.Clock.Time])
	}
	for i, ph := range m.Phases {
		if out.Ends[i] = ph.End; ph.Free && p.FreeEnd {
			out.Ends[i] = p.Origin + tr.Parameters[len(tr.Parameters)-1]
		} else if ph.Free {
			out.Ends[i] = p.Origin + out.Time[p.NodeOf(timeline.Instant{Fixed: p.Line.Ends[i]}, tr.Time)]
		}
	}
	for k := 0; k < len(tr.Time) && len(p.Legs) > 1; k++ {
		out.Phases, out.Gates = append(out.Phases, p.LegAt(tr.Time, k).Phase), append(out.Gates, p.IsGate(tr.Time, k))
	}
	if p.Centred() {
		out.States = slices.Clone(out.States)
		for i, centre := range p.centres {
			out.States[i] = make([]float64, len(tr.Time))
			for k, x := range tr.States[i] {
				out.States[i][k] = m.States[i].Clamp(centre + x)
			}
		}
	}
	if p.OnGrid {
		out.Controls = p.ownControls(tr)
		m.FillPrevious(out)
	}
	return out
}

// Mixed is [Program.Report] for a relaxation. Each discrete control has the mean of its values by their weights, and each discrete parameter its nearest.
func (p *Program) Mixed(tr *shooting.Trajectory) *model.Trajectory {
	out := p.Report(tr).Clone()
	for _, ch := range p.Choices {
		for k := 0; k < len(tr.Time)-1 && ch.Control >= 0; k++ {
			value := ch.Values[0]
			for i, c := range ch.Weights {
				value += tr.Controls[c][k] * (ch.Values[i+1] - ch.Values[0])
			}
			out.Controls[ch.Control][k] = value
		}
	}
	for i, q := range p.Written.Parameters {
		if q.Values != nil {
			out.Parameters[i] = q.Values[model.Nearest(q.Values, out.Parameters[i])]
		}
	}
	p.Written.FillPrevious(out)
	return out
}

func (p *Program) ownControls(tr *shooting.Trajectory) [][]float64 {
	controls, s := make([][]float64, len(p.controls)), p.Round(tr, false)
	for i, c := range p.controls {
		if c >= 0 {
			controls[i] = tr.Controls[c]
		}
	}
	for number, ch := range p.Choices {
		for k := 0; k < len(s.Places[number]) && ch.Control >= 0; k++ {
			controls[ch.Control] = append(controls[ch.Control], ch.Values[s.Places[number][k]])
		}
	}
	return controls
}

// EndsOf returns the ends of a trajectory's phases as the program counts time, or nil if it has none.
func (p *Program) EndsOf(tr *model.Trajectory) (ends []float64) {
	for _, end := range tr.Ends {
		ends = append(ends, end-p.Origin)
	}
	return ends
}

// Resume turns an earlier trajectory of the model into a guess on a grid. A variable that it lacks keeps the model's guess.
func (p *Program) Resume(from *model.Trajectory, grid timeline.Grid) *shooting.Trajectory {
	tr := &shooting.Trajectory{Time: slices.Clone(from.Time), States: make([][]float64, len(p.States)), Controls: make([][]float64, len(p.Controls))}
	floats.AddConst(from.Origin-p.Origin, tr.Time)
	for i, x := range from.States {
		tr.States[i] = slices.Clone(x)
		floats.AddConst(-p.centres[i], tr.States[i])
	}
	if len(from.Costates) == len(p.States) { // they only speed the start up
		tr.Costates = from.Costates
	}
	for i, c := range p.controls {
		if c >= 0 {
			tr.Controls[c] = from.Controls[i]
		}
	}
	for _, ch := range p.Choices {
		for i := 0; i < len(ch.Weights) && ch.Control >= 0; i++ {
			for _, u := range from.Controls[ch.Control][:min(len(from.Controls[ch.Control]), len(tr.Time)-1)] {
				tr.Controls[ch.Weights[i]] = append(tr.Controls[ch.Weights[i]], ch.Weight(i, model.Nearest(ch.Values, u)))
			}
		}
	}
	tr.Parameters = slices.Concat(from.Parameters, slices.Repeat([]float64{math.NaN()}, len(p.Parameters)-len(from.Parameters)))
	if p.Legs != nil {
		actual := tr.Time
		if tr.Time = p.Line.NominalTimes(actual, p.EndsOf(from)); p.Clock != nil {
			tr.States[p.Clock.Time] = actual
			floats.AddConst(p.Start-actual[0], actual)
		}
	}
	if tr = shooting.Resample(&p.Model, grid, tr); len(p.Modes) == 0 {
		return tr
	}
	return p.Following(tr, p.Observe(tr, p.Round(tr, false)))
}

// PointValuesOf returns the point inputs on a trajectory of a model without phases, or nil unless those are all the model's own.
func (p *Program) PointValuesOf(tr *model.Trajectory) (x []float64) {
	if len(p.Modes) > 0 {
		return nil
	}
	end := tr.Ends[0] - p.Origin
	for i, s := range p.Samples {
		if p.Hidden(i) {
			return nil
		}
		k, share := model.Interval(tr.Time, s.Time.At(end)+(p.Origin-tr.Origin))
		x = append(x, model.Blend(tr.States[s.State], len(tr.Time), k, share)-p.centres[s.State])
	}
	if x = append(x, tr.Parameters...); p.FreeEnd {
		x = append(x, end)
	}
	return x
}

// Hidden reports whether a point input is none of the model's states at a time, parameters and free ends.
func (p *Program) Hidden(i int) bool {
	return i < len(p.Samples) && p.Samples[i].State >= len(p.Written.States) && !slices.Contains(p.Written.FreeEnds(), p.Samples[i].Node)
}

// Shown returns what the user knows a value of a point input as.
func (p *Program) Shown(i int, value float64) float64 {
	if i < len(p.Samples) && p.Samples[i].State < len(p.centres) {
		return value + p.centres[p.Samples[i].State]
	} else if slices.Contains(p.Written.FreeEnds(), p.PointInputs()[i]) {
		return value + p.Origin
	}
	return value
}

// Centred reports whether some state is counted from its initial value.
func (p *Program) Centred() bool {
	return slices.ContainsFunc(p.centres, func(c float64) bool { return c != 0 })
}

// Control returns the place among the program's controls of one of the model's, or -1 if that is discrete or hidden.
func (p *Program) Control(i int) int { return p.controls[i] }
