// Package activeset solves small dense problems
//
//	minimize  q(u) + the sum of curve[i](r[i]),  where r is affine in u,
//
// for a strictly convex quadratic q and convex piecewise linear curves. It is a dual
// method after Goldfarb and Idnani (Math. Program. 27, 1983), in tableau form: when a
// curve changes, a few pivots mend the solution, and every step gives a lower bound.
package activeset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Problem describes q by its minimum. With multipliers y on the rows, those move to Start - Gram y.
type Problem struct {
	Least float64
	Start []float64
	// Gram is symmetric, and stored row by row.
	Gram []float64
	// Unit holds the typical size of each row.
	Unit []float64
}

// Status says how a solve ended.
type Status int

// The ways in which a solve ends.
const (
	Solved Status = iota
	// Beyond means that the problem is infeasible, or that its bound passed the cutoff.
	Beyond
	// Stuck means that rounding kept the method from ending.
	Stuck
)

// Tolerance is by how much, in its unit, a row may miss its curve.
const Tolerance = 2e-8

// doubtful is the most that the rounding of many pivots makes of a miss. A row that nothing can move is taken to be
// met within that. This relaxes the problem, and so loses none that is only just feasible, as one of whole numbers often is.
const doubtful = 1e-6

// Solver holds a solution and its tableau.
//
// An active row sits on a corner of its curve, and its multiplier follows. Any other has
// a fixed multiplier, and its value follows. The first is a row's input, the second its output.
type Solver struct {
	p      *Problem
	curves []*Curve
	active []bool
	// tableau holds in row j the change of every output for a unit of input j.
	tableau       []float64
	input, output []float64
	// lower and upper bound each output. offset is the row's curve, tilted by its multiplier, if it is not active.
	lower, upper, offset []float64
	// probe weighs the rows, and pull is Gram times that. They do not change.
	probe, pull []float64
	// missed is by how much the row is off that the last solve could not mend, in its unit, or 0.
	missed float64
	// Pivots counts those made.
	Pivots int
}

// New returns a solver at the minimum of q.
func New(p *Problem, curves []*Curve) *Solver {
	m := len(p.Start)
	s := &Solver{
		p: p, curves: slices.Clone(curves), active: make([]bool, m), tableau: make([]float64, m*m),
		input: make([]float64, m), output: slices.Clone(p.Start), lower: make([]float64, m), upper: make([]float64, m), offset: make([]float64, m),
	}
	floats.ScaleTo(s.tableau, -1, p.Gram)
	for i := range curves {
		s.probe = append(s.probe, math.Cos(float64(i*i))/p.Unit[i])
		s.free(i)
	}
	for row := range slices.Chunk(p.Gram, max(1, m)) {
		s.pull = append(s.pull, kernel.Dot(row, s.probe))
	}
	return s
}

// CopyFrom makes the solver a copy of another.
func (s *Solver) CopyFrom(other *Solver) {
	s.probe, s.pull = other.probe, other.pull
	s.p, s.curves, s.active = other.p, append(s.curves[:0], other.curves...), append(s.active[:0], other.active...)
	s.tableau, s.input, s.output = append(s.tableau[:0], other.tableau...), append(s.input[:0], other.input...), append(s.output[:0], other.output...)
	s.lower, s.upper, s.offset = append(s.lower[:0], other.lower...), append(s.upper[:0], other.upper...), append(s.offset[:0], other.offset...)
}

// Row returns the value and the multiplier of a row.
func (s *Solver) Row(i int) (value, multiplier float64) {
	if s.active[i] {
		return s.input[i], s.output[i]
	}
	return s.output[i], s.input[i]
}

// Worn reports whether the last solve is not to be believed, because rounding has parted the values from the
// multipliers, as a small pivot can. That matters little to a row which misses its curve by far more.
func (s *Solver) Worn() bool {
	drift := 0.0
	for i, weight := range s.probe {
		value, multiplier := s.Row(i)
		drift += weight*(value-s.p.Start[i]) + s.pull[i]*multiplier
	}
	if s.missed > 0 {
		return !(math.Abs(drift) < s.missed/100)
	}
	return !(math.Abs(drift) < 10*doubtful)
}

// Set replaces the curve of a row.
func (s *Solver) Set(i int, c *Curve) {
	if s.curves[i] == c {
		return
	}
	if s.curves[i] = c; s.active[i] {
		if j := slices.Index(c.At, s.input[i]); j >= 0 && c.Slope[j] <= s.output[i] && s.output[i] <= c.Slope[j+1] {
			s.hold(i, j)
			return
		}
		s.pivot(i)
	}
	s.free(i)
}

// free and hold set the range of a row that is not active, and of one at corner j.

func (s *Solver) free(i int) {
	s.lower[i], s.upper[i] = s.curves[i].preimage(s.input[i])
	s.offset[i] = s.curves[i].Tilted(s.input[i])
}

func (s *Solver) hold(i, j int) {
	c := s.curves[i]
	s.lower[i], s.upper[i], s.offset[i] = c.Slope[j], c.Slope[j+1], c.Value[j]
}

// Solve mends the row that is furthest from its curve until none is off, and returns a lower bound.
func (s *Solver) Solve(cutoff float64) (bound float64, status Status) {
	s.missed = 0
	for range 100 + 30*len(s.curves) {
		worst, bound := s.survey()
		switch {
		case bound >= cutoff:
			return bound, Beyond
		case worst < 0:
			return bound, Solved
		}
		if status := s.mend(worst); status == Beyond {
			return math.Inf(1), Beyond
		} else if status == Stuck {
			break
		}
	}
	return math.Inf(-1), Stuck
}

// survey returns the row that is furthest from its curve, or -1, and the dual value.
func (s *Solver) survey() (worst int, bound float64) {
	worst, bound = -1, s.p.Least
	most := Tolerance
	for i, out := range s.output {
		in := s.input[i]
		if s.active[i] {
			bound += out*(s.p.Start[i]-in)/2 + s.offset[i]
			continue
		}
		bound += in*(s.p.Start[i]+out)/2 + s.offset[i]
		if out < s.lower[i] || out > s.upper[i] {
			if miss := max(s.lower[i]-out, out-s.upper[i]) / s.p.Unit[i]; miss > most {
				worst, most = i, miss
			}
		}
	}
	return worst, bound
}

// mend moves the multiplier of a row until the row is on its curve. It releases each
// active row whose multiplier gets to its limit. The problem is infeasible if nothing ever stops it.
func (s *Solver) mend(p int) Status {
	m, unit := len(s.curves), s.p.Unit
	column := s.tableau[p*m:][:m]
	for range 10 + 2*m + 2*len(s.curves[p].Slope) { // each step releases a row or passes a corner
		direction, target := 1.0, s.upper[p]
		if s.output[p] < s.lower[p] {
			direction, target = -1, s.lower[p]
		}
		miss := direction * (s.output[p] - target)
		if miss <= Tolerance/2*unit[p] {
			return Solved
		}
		slope := s.curves[p].nextSlope(s.input[p], direction)
		step, blocker := direction*(slope-s.input[p]), -1
		if give := -column[p]; give > 1e-10*s.p.Gram[p*m+p] && miss < step*give {
			step, blocker = miss/give, p
		}
		for q, rate := range column {
			if !s.active[q] || math.Abs(rate)*unit[q] < 1e-8*unit[p] {
				continue
			}
			room := s.upper[q] - s.output[q]
			if direction*rate < 0 {
				room = s.output[q] - s.lower[q]
			}
			if room < step*math.Abs(rate) {
				step, blocker = max(0, room/math.Abs(rate)), q
			}
		}
		if math.IsInf(step, 1) && miss > doubtful*unit[p] {
			s.missed = miss / unit[p]
			return Beyond
		} else if math.IsInf(step, 1) {
			s.output[p] = target
			return Solved
		}
		kernel.AddScaledTo(s.output, s.output, direction*step, column)
		switch s.input[p] += direction * step; blocker {
		case -1:
			s.input[p] = slope
		case p:
			s.output[p] = target
			s.pivot(p)
			s.hold(p, slices.Index(s.curves[p].At, target))
			return Solved
		default:
			if s.output[blocker] = s.upper[blocker]; direction*column[blocker] < 0 {
				s.output[blocker] = s.lower[blocker]
			}
			s.pivot(blocker)
			s.free(blocker)
		}
		s.free(p)
	}
	return Stuck
}

// pivot exchanges the input and the output of a row.
func (s *Solver) pivot(k int) {
	m := len(s.curves)
	own := s.tableau[k*m:][:m]
	inverse := 1 / own[k]
	for j := range m {
		if row := s.tableau[j*m:][:m]; j != k && row[k] != 0 {
			factor := -row[k] * inverse
			kernel.AddScaledTo(row, row, factor, own)
			row[k] = factor
		}
	}
	floats.Scale(inverse, own)
	own[k] = inverse
	s.input[k], s.output[k], s.active[k] = s.output[k], s.input[k], !s.active[k]
	s.Pivots++
}
