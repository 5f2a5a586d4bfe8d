package shooting

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Style chooses among the ways to guess. The zero value is the usual one.
type Style struct {
	// Hold keeps a state at its initial value, where it would be simulated.
	Hold bool
	// Follow simulates every state that has an initial value, wherever it should end.
	Follow bool
	// Stretch, if not zero, multiplies a free horizon.
	Stretch float64
	// Level, if not zero, puts each control and parameter that has both bounds at that share of its range.
	Level float64
	// Shake, if set, adds random smooth bumps, of a size in keeping with Scales.
	Shake  *rand.Rand
	Scales []float64
}

// Guess returns the model's starting trajectory on a grid. A state that has a
// guess follows it. One with an initial value is simulated, unless that blows up
// or leads away from its final value; it then runs straight there.
func Guess(m *Model, grid timeline.Grid, style Style) *Trajectory {
	return m.completed(anchoredGuess(m, grid, style))
}

func (m *Model) completed(tr *Trajectory) *Trajectory {
	if m.Complete != nil {
		m.Complete(tr)
	}
	return tr
}

func anchoredGuess(m *Model, grid timeline.Grid, style Style) *Trajectory {
	const mostLinks = 8
	tr := guessOnce(m, grid, style)
	if !slices.ContainsFunc(m.States, func(v Variable) bool { return v.Guess == nil && !isSet(v.Initial) && v.Like == expr.Zero }) {
		return tr
	}
	last := m
	for range mostLinks {
		var changed bool
		if last, changed = anchored(m, last, tr); !changed {
			break
		}
		tr = guessOnce(last, grid, style)
	}
	return tr
}

func guessOnce(m *Model, grid timeline.Grid, style Style) *Trajectory {
	tr := stated(m, grid, style)
	if style.Shake != nil {
		tr.shake(m, style.Shake, style.Scales)
	}
	m.confine(tr)
	m.guessClock(tr, style)
	var open, all []int
	for i, s := range m.States {
		if isSet(s.Initial) && s.Like == expr.Zero && (s.Guess == nil || style.Follow) {
			if all = append(all, i); !isSet(s.Final) {
				open = append(open, i)
			}
		}
	}
	steered := slices.ContainsFunc(m.Controls, func(c Variable) bool { return c.Guess != nil })
	if style.Hold {
		return tr
	}
	if style.Follow || steered && style.Shake == nil && len(all) > len(open) {
		if own := tr.Clone(); own.simulate(m, all) && (style.Follow || own.arrives(m, all)) {
			return own
		}
	}
	if own := tr.Clone(); len(open) > 0 && own.simulate(m, open) {
		return own
	}
	return tr
}

// stated is the guess before any simulation.
func stated(m *Model, grid timeline.Grid, style Style) *Trajectory {
	n, tf := grid.Intervals(), m.End
	tr := &Trajectory{States: table(len(m.States), n+1), Controls: table(len(m.Controls), n)}
	// side puts the time of a node next to a gate into its own leg.
	side := func(k int) float64 {
		if m.IsGate(tr.Time, k) {
			return tr.Time[k] - m.Moment()
		}
		return tr.Time[k]
	}
	value := func(v *Variable, t float64) float64 {
		if style.Level != 0 && finite(v.Upper-v.Lower) {
			return v.Lower + style.Level*(v.Upper-v.Lower)
		}
		return v.guess(m.Start, t, tf)
	}
	for _, p := range m.Parameters {
		tr.Parameters = append(tr.Parameters, value(&p, m.Start))
	}
	if last := len(m.Parameters) - 1; m.FreeEnd {
		if tr.Parameters[last] = m.Parameters[last].guess(m.Start, m.Start, tf); style.Stretch != 0 {
			lower, upper := grid.EndRange()
			tf = m.Parameters[last].clamp(min(max(m.Start+style.Stretch*(m.End-m.Start), lower), upper))
			tr.Parameters[last] = tf
		}
	}
	tr.Time = grid.Times(tf)
	for i, c := range m.Controls {
		for k := range n {
			if c.Within != nil {
				c = m.At(c, tr.Time, k)
			}
			if k > 0 && c.Guess == nil && c.Within == nil {
				tr.Controls[i][k] = tr.Controls[i][0]
			} else {
				tr.Controls[i][k] = value(&c, side(k))
			}
		}
	}
	for i, s := range m.States {
		for k := range tr.Time {
			tr.States[i][k] = s.guess(m.Start, side(k), tf)
		}
		if isSet(s.Initial) {
			tr.States[i][0] = s.Initial
		}
	}
	return tr
}

// arrives reports whether the simulated states end, on average, within half their
// travel of their final values.
func (tr *Trajectory) arrives(m *Model, simulated []int) bool {
	sum := 0.0
	for _, i := range simulated {
		if x, final := tr.States[i], m.States[i].Final; isSet(final) && x[len(x)-1] != final {
			sum += math.Abs(x[len(x)-1]-final)/(max(slices.Max(x), final)-min(slices.Min(x), final)) - 0.5
		}
	}
	return sum < 0
}

// Resample returns an earlier trajectory on a grid, stretched to its horizon.
// Where it has no values for a variable, or NaN for a parameter, the usual guess
// stands in.
func Resample(m *Model, grid timeline.Grid, from *Trajectory) *Trajectory {
	last := len(from.Time) - 1
	span := from.Time[last] - from.Time[0]
	tr := anchoredGuess(m, grid, Style{Hold: true, Stretch: span / (m.End - m.Start)})
	for i, v := range from.Parameters {
		if finite(v) && (!m.FreeEnd || i < len(m.Parameters)-1) {
			tr.Parameters[i] = m.Parameters[i].clamp(v)
		}
	}
	pace := span / (tr.Time[len(tr.Time)-1] - m.Start)
	fill := func(dst, src []float64) {
		for k, j := 0, 0; k < len(dst) && src != nil; k++ {
			t := tr.Time[k]
			if len(dst) < len(tr.Time) {
				t = (t + tr.Time[k+1]) / 2
			}
			if m.Legs == nil { // legs are already at their nominal times
				t = from.Time[0] + pace*(t-m.Start)
			}
			for j < last-1 && (from.Time[j+1] < t || from.Time[j+1] <= t+m.Moment() && m.IsGate(tr.Time, k-1) && len(dst) == len(tr.Time)) {
				j++
			}
			if dst[k] = src[j]; len(src) > last && from.Time[j+1] > from.Time[j] {
				dst[k] += (src[j+1] - src[j]) * (t - from.Time[j]) / (from.Time[j+1] - from.Time[j])
			}
		}
	}
	clamp := func(vars []Variable, dst, src [][]float64) {
		for i, v := range vars {
			fill(dst[i], src[i])
			for k, x := range dst[i] {
				dst[i][k] = v.clamp(x)
			}
		}
	}
	clamp(m.States, tr.States, from.States)
	clamp(m.Controls, tr.Controls, from.Controls)
	m.confine(tr)
	m.setClock(tr, func(_, last int, _ float64) float64 { return tr.States[m.Clock.Time][last] })
	if from.Costates != nil && !slices.ContainsFunc(from.Costates, func(x []float64) bool { return x == nil }) {
		tr.Costates = table(len(m.States), len(tr.Time))
		for i, costate := range tr.Costates {
			fill(costate, from.Costates[i])
		}
	}
	return m.completed(tr)
}

// shake moves the guess off whatever symmetry or singular point it sits on.
func (tr *Trajectory) shake(m *Model, rng *rand.Rand, scales []float64) {
	bump := func(x []float64, v Variable, size, phase float64) {
		a, b, c := rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()
		for k := range x {
			s := math.Pi * float64(k) / float64(max(1, len(x)-1))
			x[k] = v.clamp(x[k] + size*(a*math.Sin(s+phase)+b*math.Sin(2*s+phase)+c*math.Sin(3*s+phase)/2))
		}
	}
	for i, v := range m.States {
		phase := 0.0
		if !isSet(v.Initial) {
			phase = 1
		}
		bump(tr.States[i], v, scales[i]/8, phase)
	}
	scales = scales[len(m.States):]
	for i, v := range m.Parameters {
		if !m.FreeEnd || i < len(m.Parameters)-1 {
			bump(tr.Parameters[i:i+1], v, scales[i]/8, 1)
		}
	}
	for i, v := range m.Controls {
		bump(tr.Controls[i], v, scales[len(m.Parameters)+i], 1)
	}
}

func (v *Variable) guess(start, t, tf float64) float64 {
	x := math.NaN()
	if v.Guess != nil {
		x = v.Guess(t, tf)
	}
	switch {
	case isSet(x):
	case isSet(v.Initial) && isSet(v.Final):
		x = v.Initial + (v.Final-v.Initial)*(t-start)/(tf-start)
	case isSet(v.Initial):
		x = v.Initial
	case isSet(v.Final):
		x = v.Final
	default:
		x = 0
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
	gates, x := NewGates(m), make([]float64, len(tr.States))
	for k := range n {
		if m.IsGate(tr.Time, k) {
			for i := range x {
				x[i] = tr.States[i][k]
			}
			gates.Cross(x, tr, k)
			for _, i := range open {
				tr.States[i][k+1] = m.clampAt(&m.States[i], tr.Time, k+1, x[i])
			}
			continue
		}
		h := tr.Time[k+1] - tr.Time[k]
		tr.Load(in, k)
		in[0] += Hair * h
		program.Run()
		for j, i := range open {
			slope[j] = program.Out(j)
			tr.States[i][k+1] = m.States[i].clamp(tr.States[i][k] + h*slope[j])
		}
		tr.Load(in, k+1)
		in[0] -= Hair * h
		program.Run()
		for j, i := range open {
			tr.States[i][k+1] = m.clampAt(&m.States[i], tr.Time, k, tr.States[i][k]+h*(slope[j]+program.Out(j))/2)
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
