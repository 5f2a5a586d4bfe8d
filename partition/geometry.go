package partition

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// onSlice is the error in an index, relative to the size of its terms, that
	// counts as rounding.
	onSlice = 3e-14
	// mostSteps limits each of the iterations that bring a point onto a slice.
	mostSteps = 50
)

// geometry moves points onto slices, without leaving the bounds. An inner solve
// meets its equations only to its tolerance, which is too coarse for a search
// that closes in on a jump.
type geometry struct {
	problem            *Problem
	lower, upper, unit []float64
}

func newGeometry(p *Problem, start []float64) geometry {
	g := geometry{problem: p}
	for i, v := range p.Variables {
		lower, upper := limits(v.Min, v.Max)
		g.lower, g.upper = append(g.lower, lower), append(g.upper, upper)
		g.unit = append(g.unit, cmp.Or(v.Scale, max(math.Abs(start[i]), min(1, upper-lower)), 1))
	}
	return g
}

func limits(lower, upper *float64) (lo, hi float64) {
	return *cmp.Or(lower, new(math.Inf(-1))), *cmp.Or(upper, new(math.Inf(1)))
}

func (g *geometry) clamp(i int, v float64) float64 { return min(max(v, g.lower[i]), g.upper[i]) }

// bracket returns the ends of a finite difference in variable i, about v.
func (g *geometry) bracket(i int, v float64) (from, to float64) {
	h := 1e-5 * max(g.unit[i], math.Abs(v))
	return g.clamp(i, v-h), g.clamp(i, v+h)
}

// jacobian returns the gradient of each index at y.
func (g *geometry) jacobian(y []float64) [][]float64 {
	m := len(g.problem.Indices)
	rows := slices.Collect(slices.Chunk(make([]float64, m*len(y)), len(y)))
	if g.problem.IndexJacobian != nil {
		g.problem.IndexJacobian(rows, y)
		return rows
	}
	z, above, below := slices.Clone(y), make([]float64, m), make([]float64, m)
	for i, v := range y {
		from, to := g.bracket(i, v)
		if from == to {
			continue
		}
		z[i] = to
		g.problem.Index(above, z)
		z[i] = from
		g.problem.Index(below, z)
		z[i] = v
		for j, row := range rows {
			row[i] = (above[j] - below[j]) / (to - from)
		}
	}
	return rows
}

// chart is a set of directions that cross the slices near some point.
type chart struct {
	*geometry
	jacobian [][]float64
	// size is that of the terms of each index, to which its rounding is in proportion.
	size []float64
	// A unit move along across[j] raises index j by size[j], to first order.
	across [][]float64
}

// chart returns the shortest directions when variable i is measured in units of
// reach[i]; with none, it stays where it is.
func (g *geometry) chart(y []float64, jacobian [][]float64, reach []float64) *chart {
	m := len(jacobian)
	c := &chart{geometry: g, jacobian: jacobian, size: make([]float64, m)}
	g.problem.Index(c.size, y)
	slopes, length := mat.NewDense(m, len(y), nil), make([]float64, m)
	for j, row := range jacobian {
		c.size[j] = math.Abs(c.size[j])
		for i, slope := range row {
			c.size[j] += math.Abs(slope) * max(math.Abs(y[i]), 1e-6*g.unit[i])
		}
		c.size[j] = cmp.Or(c.size[j], 1)
		scaled := floats.MulTo(slopes.RawRowView(j), row, reach)
		length[j] = cmp.Or(floats.Norm(scaled, 2), 1)
		floats.Scale(1/length[j], scaled)
	}
	var gram mat.SymDense
	gram.SymOuterK(1, slopes)
	for j := range m {
		gram.SetSym(j, j, gram.At(j, j)+1e-12) // for indices that depend on each other
	}
	var factor mat.Cholesky
	directions := mat.NewDense(m, len(y), nil)
	if !factor.Factorize(&gram) || factor.SolveTo(directions, slopes) != nil {
		directions.Zero()
	}
	for j := range m {
		d := directions.RawRowView(j)
		floats.Mul(d, reach)
		floats.Scale(c.size[j]/length[j], d)
		c.across = append(c.across, d)
	}
	return c
}

// innerChart favours the variables that have room to move both ways.
func (g *geometry) innerChart(y []float64) *chart {
	reach := make([]float64, len(y))
	for i, v := range y {
		room := max(min(v-g.lower[i], g.upper[i]-v), 1e-4*g.unit[i])
		reach[i] = min(g.unit[i], room, g.upper[i]-g.lower[i])
	}
	return g.chart(y, g.jacobian(y), reach)
}

// miss writes how far the index of y is from x, in units of size, and returns the norm.
func (c *chart) miss(dst, x, y []float64) float64 {
	c.problem.Index(dst, y)
	floats.Sub(dst, x)
	floats.Div(dst, c.size)
	return floats.Norm(dst, 2)
}

// move writes to dst the point y, less t[j] along each direction j. It reports
// whether that is finite.
func (c *chart) move(dst, y, t []float64) bool {
	copy(dst, y)
	for j, d := range c.across {
		floats.AddScaled(dst, -t[j], d)
	}
	for i, v := range dst {
		if !finite(v) {
			return false
		}
		dst[i] = min(max(v, c.lower[i]), c.upper[i])
	}
	return true
}

// land brings y onto the slice x by Newton's method, and reports whether it got
// there. If not, it returns the closest point that it found.
func (g *geometry) land(x, y []float64) (_ []float64, ok bool) {
	y = slices.Clone(y)
	trial, t, rest := make([]float64, len(y)), make([]float64, len(x)), make([]float64, len(x))
	for range mostSteps {
		c := g.freeChart(x, y)
		miss := c.miss(t, x, y)
		ok = miss <= onSlice
		closer := false
		for halvings := 0; miss > 0 && !closer && halvings < mostSteps; halvings++ {
			if closer = c.move(trial, y, t) && c.miss(rest, x, trial) < miss; ok {
				break
			}
			floats.Scale(0.5, t)
		}
		if !closer {
			break
		}
		y, trial = trial, y
	}
	return y, ok
}

// freeChart leaves out the variables that the way to x would push through a bound.
func (g *geometry) freeChart(x, y []float64) *chart {
	jacobian, reach, t := g.jacobian(y), slices.Clone(g.unit), make([]float64, len(x))
	for {
		c, blocked := g.chart(y, jacobian, reach), false
		c.miss(t, x, y)
		for i, v := range y {
			step := 0.0
			for j, d := range c.across {
				step -= t[j] * d[i]
			}
			if reach[i] > 0 && (step < 0 && v == g.lower[i] || step > 0 && v == g.upper[i]) {
				reach[i], blocked = 0, true
			}
		}
		if !blocked {
			return c
		}
	}
}

// restrict returns f at the point where the chart's directions lead from y to
// the slice x, or NaN if they miss it. That is smooth even if f jumps from one
// slice to the next. The function returned serves one goroutine.
func (c *chart) restrict(f func([]float64) float64, x []float64) func([]float64) float64 {
	m := len(x)
	z, work := make([]float64, len(c.unit)), make([]float64, (m+3)*m)
	miss, step, change, inverse := work[:m], work[m:2*m], work[2*m:3*m], work[3*m:]
	// Broyden's method, on the inverse of the slopes along the directions.
	return func(y []float64) float64 {
		clear(work)
		for j := range m {
			inverse[j*m+j] = 1
		}
		copy(z, y)
		norm := c.miss(miss, x, z)
		for steps, last := 0, math.Inf(1); norm > onSlice || norm > 0 && norm < last/4; steps++ {
			for j := range m {
				step[j] = floats.Dot(inverse[j*m:][:m], miss)
			}
			if steps == mostSteps || !c.move(z, z, step) {
				return math.NaN()
			}
			copy(change, miss)
			last, norm = norm, c.miss(miss, x, z)
			floats.Sub(change, miss)
			if squared := floats.Dot(change, change); squared > onSlice*onSlice {
				for j := range m {
					row := inverse[j*m:][:m]
					floats.AddScaled(row, (step[j]-floats.Dot(row, change))/squared, change)
				}
			}
		}
		if !(norm <= onSlice) {
			return math.NaN()
		}
		return f(z)
	}
}

// beside returns a slice a hair from x. Jumps tend to sit at round numbers, as
// trial indices do, and on a jump rounding would pick a side at random. An
// index that is just one of the variables is not rounded, and stays.
func (c *chart) beside(x []float64, side float64) []float64 {
	near := slices.Clone(x)
	for j, row := range c.jacobian {
		if floats.Norm(row, 1) != 1 || floats.Norm(row, math.Inf(1)) != 1 {
			near[j] += side * 20 * onSlice * c.size[j]
		}
	}
	return near
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
