// Package polyhedron projects a few linear inequalities and equations onto their first variables, by
// Fourier and Motzkin's elimination with Chernikov's rule. Each row that it derives keeps the accuracy of
// the rows that it came from, however generous the other bounds are.
package polyhedron

import (
	"math"
	"math/bits"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// Row is Terms · z + Constant <= 0, or == 0 for an Equation. It holds if it is off by no more than Slack.
type Row struct {
	Terms           []float64
	Constant, Slack float64
	Equation        bool
	// parents marks the given rows that it was derived from.
	parents uint64
}

// System is a set of rows. Its zero value is ready for Reset, and it allocates only while it grows.
type System struct {
	width      int
	rows, next []Row
	numbers    []float64
	// eliminated lists the variables in the order in which they went, with the rows that held each then.
	eliminated []level
	held       []Row
}

type level struct {
	variable, first, last int
}

// mostRows ends an elimination whose rows multiply.
const mostRows = 4000

// Reset leaves no rows, and so many variables.
func (s *System) Reset(width int) {
	s.width, s.rows, s.numbers, s.eliminated, s.held = width, s.rows[:0], s.numbers[:0], s.eliminated[:0], s.held[:0]
}

// Add adds a row, and returns its terms, which are zero, to be filled in.
func (s *System) Add(constant, slack float64, equation bool) []float64 {
	terms := s.terms()
	s.rows = append(s.rows, Row{terms, constant, slack, equation, 1 << (len(s.rows) % 64)})
	return terms
}

func (s *System) terms() []float64 {
	n := len(s.numbers)
	if n+s.width > cap(s.numbers) {
		s.numbers, n = make([]float64, 0, 2*cap(s.numbers)+16*s.width), 0
	}
	s.numbers = s.numbers[:n+s.width]
	clear(s.numbers[n:])
	return s.numbers[n : n+s.width : n+s.width]
}

// Rows are valid until the next Reset.
func (s *System) Rows() []Row { return s.rows }

// Outcome says how a projection ended.
type Outcome int

// Empty means that the rows contradict each other whatever the variables that are kept.
const (
	Projected Outcome = iota
	Empty
	TooLarge
)

// Project eliminates all the variables but the first few.
func (s *System) Project(kept int) Outcome {
	for steps := 0; s.dropConstants(); {
		if pivot, j := s.equation(kept); j >= 0 {
			s.substitute(pivot, j)
		} else if j := s.cheapest(kept); j < 0 {
			return Projected
		} else if steps++; !s.pair(j, steps+1) {
			return TooLarge
		}
	}
	return Empty
}

// dropConstants removes the rows that have no terms left, and reports whether they hold.
func (s *System) dropConstants() bool {
	n := 0
	for _, r := range s.rows {
		empty := true
		for _, a := range r.Terms {
			empty = empty && a == 0
		}
		if !empty {
			s.rows[n], n = r, n+1
		} else if !(r.Constant <= r.Slack) || r.Equation && r.Constant < -r.Slack {
			return false
		}
	}
	s.rows = s.rows[:n]
	return true
}

// equation finds one that holds a variable which is to go. The last variable in it is its pivot.
func (s *System) equation(kept int) (row, variable int) {
	for i, r := range s.rows {
		for j := s.width - 1; j >= kept && r.Equation; j-- {
			if r.Terms[j] != 0 {
				return i, j
			}
		}
	}
	return 0, -1
}

// cheapest is the variable whose elimination makes the fewest rows, or -1 if no row holds one that is to go.
func (s *System) cheapest(kept int) int {
	best, fewest := -1, math.MaxInt
	for j := kept; j < s.width; j++ {
		var above, below int
		for _, r := range s.rows {
			if r.Terms[j] > 0 {
				above++
			} else if r.Terms[j] < 0 {
				below++
			}
		}
		if made := above*below - above - below; above+below > 0 && made < fewest {
			best, fewest = j, made
		}
	}
	return best
}

func (s *System) substitute(pivot, j int) {
	equation := s.rows[pivot]
	s.eliminated, s.held = append(s.eliminated, level{j, len(s.held), len(s.held) + 1}), append(s.held, equation)
	s.rows = append(s.rows[:pivot], s.rows[pivot+1:]...)
	equation.parents = 0
	for i, r := range s.rows {
		if r.Terms[j] != 0 {
			s.rows[i] = s.combine(r, equation, j)
		}
	}
}

// pair joins each lower limit of a variable with each upper one. A row with more parents than some most is implied by others.
func (s *System) pair(j, most int) bool {
	first := len(s.held)
	s.next = s.next[:0]
	for _, r := range s.rows {
		if r.Terms[j] == 0 {
			s.next = append(s.next, r)
		} else {
			s.held = append(s.held, r)
		}
	}
	s.eliminated = append(s.eliminated, level{j, first, len(s.held)})
	for _, upper := range s.held[first:] {
		for _, lower := range s.held[first:] {
			if upper.Terms[j] > 0 && lower.Terms[j] < 0 && bits.OnesCount64(upper.parents|lower.parents) <= most {
				s.next = append(s.next, s.combine(upper, lower, j))
			}
		}
		if len(s.next) > mostRows {
			return false
		}
	}
	s.rows, s.next = s.next, s.rows
	return true
}

// combine adds to a row the multiple of another that cancels variable j.
func (s *System) combine(r, other Row, j int) Row {
	factor, terms := -r.Terms[j]/other.Terms[j], s.terms()
	for i := range terms {
		terms[i] = piecewise.Sum(r.Terms[i], factor*other.Terms[i])
	}
	terms[j] = 0
	return Row{terms, r.Constant + factor*other.Constant, r.Slack + math.Abs(factor)*other.Slack, r.Equation, r.parents | other.parents}
}

// Lift completes a point of the projection, whose other variables are zero. Each that has a choice stays as near to zero as it can.
func (s *System) Lift(z []float64) {
	for _, l := range slices.Backward(s.eliminated) {
		within := Everywhere()
		for _, r := range s.held[l.first:l.last] {
			rest := r.Constant
			for j, a := range r.Terms {
				rest += a * z[j]
			}
			if within.Cut(r.Terms[l.variable], rest, r.Slack); r.Equation {
				within.Cut(-r.Terms[l.variable], -rest, r.Slack)
			}
		}
		within.Settle()
		z[l.variable] = min(max(0, within.Lo), within.Hi)
	}
}
