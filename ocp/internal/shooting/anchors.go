package shooting

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// The point constraints and the Mayer cost say where some states should be, and so
// how large they are. This file reads that off them.

// samplesOn returns the PointInputs of a trajectory.
func samplesOn(m *Model, tr *Trajectory) []float64 {
	var x []float64
	for _, s := range m.Samples {
		x = append(x, tr.States[s.State][m.NodeOf(s.Time, tr.Time)])
	}
	return append(x, tr.Parameters...)
}

// targets returns for each sample the value at which a term of the Mayer cost that
// reads it alone is least, if that term is a square, or else NaN.
func targets(m *Model) []float64 {
	g, found := m.Graph, slices.Repeat([]float64{math.NaN()}, len(m.Samples))
	for _, term := range g.Terms(m.Mayer) {
		square, factor, _ := g.Peel(term)
		if n := g.Node(square); n.Op == expr.Mul && n.A == n.B && factor > 0 {
			base, slope, offset := g.Peel(n.A)
			if i := slices.IndexFunc(m.Samples, func(s Sample) bool { return s.Node == base }); i >= 0 {
				found[i] = -offset / slope
			}
		}
	}
	return found
}

// edgesOf calls visit with the value at which each wanted sample that a point constraint
// reads, moved alone from x, would bring that constraint to its limit.
func edgesOf(m *Model, x []float64, wanted func(s Sample) bool, visit func(c Constraint, s Sample, value float64, broken bool)) {
	inputs := m.PointInputs()
	for _, c := range m.Point {
		var program *expr.Program
		for i, reads := range m.Graph.Reads(inputs[:len(m.Samples)], c.Node) {
			if !reads || !wanted(m.Samples[i]) {
				continue
			}
			if program == nil {
				program = m.Graph.Program(inputs, []expr.ID{c.Node})
			}
			program.Eval(nil, x)
			here, limit := program.Out(0), c.Lower
			if math.Abs(c.Upper-here) < math.Abs(c.Lower-here) {
				limit = c.Upper
			}
			value := root(x[i], func(v float64) float64 {
				program.In()[i] = m.States[m.Samples[i].State].clamp(v)
				program.Run()
				return program.Out(0) - limit
			})
			if finite(value) {
				visit(c, m.Samples[i], value, here < c.Lower || here > c.Upper)
			}
		}
	}
}

// root returns a zero of f near x, or NaN. It knows nothing of the unit of x.
func root(x float64, f func(float64) float64) float64 {
	here := f(x)
	if here == 0 {
		return x
	}
	step := max(1, math.Abs(x))
	if straight := x - here*step/(f(x+step)-here); math.Abs(f(straight)) <= 1e-6*math.Abs(here) {
		return straight
	}
	for step := max(1e-12, 1e-3*math.Abs(x)); step < 1e15; step *= 8 {
		for _, far := range [2]float64{x + step, x - step} {
			if f(far)*here > 0 || !finite(f(far)) {
				continue
			}
			for range 24 {
				if middle := (x + far) / 2; f(middle)*here > 0 {
					x = middle
				} else {
					far = middle
				}
			}
			return far
		}
	}
	return math.NaN()
}

// askedSizes returns how large the point functions ask each state to be, or 0.
func askedSizes(m *Model, tr *Trajectory, known []float64) []float64 {
	sizes := make([]float64, len(m.States))
	if len(m.Samples) == 0 {
		return sizes
	}
	for i, target := range targets(m) {
		if s := m.Samples[i].State; finite(target) {
			sizes[s] = max(sizes[s], math.Abs(m.States[s].clamp(target)))
		}
	}
	edgesOf(m, samplesOn(m, tr), func(Sample) bool { return true }, func(c Constraint, s Sample, value float64, broken bool) {
		// Of several states that could mend a constraint, any may stay as it is.
		if base, _, _ := m.Graph.Peel(c.Node); broken && (base == s.Node || known[s.State] == 0) {
			sizes[s.State] = max(sizes[s.State], math.Abs(value))
		}
	})
	return sizes
}

// anchored returns the model with an initial value for each state that has neither
// that nor a guess, but which a point constraint ties down, given a trajectory. A state
// that is zero takes its size from an inequality too. It reports whether any has changed.
func anchored(m, last *Model, tr *Trajectory) (*Model, bool) {
	next, changed := *m, false
	next.States = slices.Clone(last.States)
	loose := func(s Sample) bool {
		v := m.States[s.State]
		return s.Time == timeline.Instant{Fixed: m.Start} && v.Guess == nil && !isSet(v.Initial) && v.Like == expr.Zero
	}
	edgesOf(m, samplesOn(m, tr), loose, func(_ Constraint, s Sample, value float64, broken bool) {
		if v, now := &next.States[s.State], tr.States[s.State][0]; (broken || now == 0) && math.Abs(value-now) > 1e-6*math.Abs(value) {
			v.Initial, changed = v.clamp(value), true
		}
	})
	return &next, changed
}

// Fitted returns a guess whose states run through the targets of the Mayer cost, as in
// a fit to measurements, or nil if no state has several.
func Fitted(m *Model, guess *Trajectory) *Trajectory {
	found, tr, tf := targets(m), guess.Clone(), guess.Time[len(guess.Time)-1]
	fitted := false
	for state, x := range tr.States {
		points := [][2]float64{{m.Start, x[0]}}
		for i, s := range m.Samples {
			if s.State == state && finite(found[i]) {
				points = append(points, [2]float64{s.Time.At(tf), m.States[state].clamp(found[i])})
			}
		}
		if len(points) < 3 {
			continue
		}
		slices.SortStableFunc(points, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
		for k, t := range tr.Time {
			for len(points) > 1 && points[1][0] <= t {
				points = points[1:]
			}
			if x[k] = points[0][1]; len(points) > 1 {
				x[k] += (points[1][1] - x[k]) * (t - points[0][0]) / (points[1][0] - points[0][0])
			}
		}
		fitted = true
	}
	if !fitted {
		return nil
	}
	return tr
}
