package shooting

import (
	"math"

	"github.com/plateau-opt/plateau/internal/expr"
)

// Guess returns the model's starting trajectory on a grid. A state that has a
// guess follows it; one with both ends fixed runs straight between them. The
// others are simulated, if simulate is set and they do not blow up, and
// otherwise keep their one known value.
func Guess(m *Model, grid Grid, simulate bool) *Trajectory {
	n := grid.intervals()
	tr := &Trajectory{Time: grid.Times(m.End), States: table(len(m.States), n+1), Controls: table(len(m.Controls), n)}
	for _, p := range m.Parameters {
		tr.Parameters = append(tr.Parameters, p.guess(m, m.Start))
	}
	for i, c := range m.Controls {
		for k := range n {
			tr.Controls[i][k] = c.guess(m, tr.Time[k])
		}
	}
	var open []int
	for i, s := range m.States {
		for k, t := range tr.Time {
			tr.States[i][k] = s.guess(m, t)
		}
		if isSet(s.Initial) {
			tr.States[i][0] = s.Initial
			if s.Guess == nil && !isSet(s.Final) {
				open = append(open, i)
			}
		}
	}
	if simulate && len(open) > 0 && !tr.simulate(m, open) {
		return Guess(m, grid, false)
	}
	return tr
}

func (v Variable) guess(m *Model, t float64) float64 {
	x := 0.0
	switch {
	case v.Guess != nil:
		x = v.Guess(t, m.End)
	case isSet(v.Initial) && isSet(v.Final):
		x = v.Initial + (v.Final-v.Initial)*(t-m.Start)/(m.End-m.Start)
	case isSet(v.Initial):
		x = v.Initial
	case isSet(v.Final):
		x = v.Final
	}
	return v.clamp(x)
}

// simulate integrates the open states by Heun's method, with the other
// variables as they are. It reports whether the result is fit for a guess.
func (tr *Trajectory) simulate(m *Model, open []int) bool {
	rates := make([]expr.ID, len(open))
	for j, i := range open {
		rates[j] = m.Rates[i]
	}
	program := m.Graph.Program(m.Inputs(), rates)
	in, slope, n := program.In(), make([]float64, len(open)), len(tr.Time)-1
	for k := range n {
		h := tr.Time[k+1] - tr.Time[k]
		tr.load(in, k)
		program.Run()
		for j, i := range open {
			slope[j] = program.Out(j)
			tr.States[i][k+1] = m.States[i].clamp(tr.States[i][k] + h*slope[j])
		}
		tr.load(in, k+1)
		program.Run()
		for j, i := range open {
			tr.States[i][k+1] = m.States[i].clamp(tr.States[i][k] + h*(slope[j]+program.Out(j))/2)
		}
	}
	// Over the second half, t^5 grows by this factor; instability grows by more.
	const growth = 32
	for _, i := range open {
		early, all := largest(tr.States[i][:n/2+1]), largest(tr.States[i])
		if !finite(all) || early > 0 && all > growth*early {
			return false
		}
	}
	return true
}

// largest is the greatest magnitude in x, and is not finite if an element is not.
func largest(x []float64) float64 {
	size, poison := 0.0, 0.0
	for _, v := range x {
		if a := math.Abs(v); a > size {
			size = a
		}
		poison += v - v
	}
	return size + poison
}
