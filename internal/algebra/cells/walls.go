package cells

import (
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

// This file cuts the cell at hand by the sides of kinks and jumps.

// A hair is a share of the span of what a form reads, and a smaller one of its size, which is just clear of the rounding.
// An answer keeps a whole hair from an edge where it can. A cell leaves out only the smaller part beside an edge that is
// not its own, since a bound knows nothing of the points that no cell has.
const hairOfSpan, hairOfSize = 1e-8, 2e-11

func (s *Splitter) hair(f Form) float64 {
	span := 0.0
	for j, a := range f.Terms {
		span += math.Abs(a) * s.Variables[j].Span
	}
	return hairOfSpan*span + hairOfSize*s.size(f)
}

// sole returns the one variable that a form reads, or -1.
func sole(f Form) int {
	found := -1
	for j, a := range f.Terms {
		if a != 0 && found >= 0 {
			return -1
		} else if a != 0 {
			found = j
		}
	}
	return found
}

// add cuts the cell by a wall.
func (s *Splitter) add(w Wall) {
	slack := s.Slack(w.Form)
	lo, hi := s.bounds(w.Form)
	s.measure(w.Form)
	switch j := sole(w.Form); {
	case !(lo <= slack) || w.Equation && hi < -slack:
		s.empty = true
	case w.Terms == nil || hi+w.Room <= 0 && !w.Equation:
	case j >= 0:
		if s.Box[j].Cut(w.Terms[j], w.Constant, slack); w.Equation {
			s.Box[j].Cut(-w.Terms[j], -w.Constant, slack)
		}
		if s.Box[j].Settle(); w.Room > 0 {
			s.Walls = append(s.Walls, w)
		}
	default:
		// An empty cell costs little until it has been split a few more times.
		const few = 3
		s.Walls = append(s.Walls, w)
		s.empty = s.empty || len(s.Walls) > few && s.depth == len(s.path) && s.depth > few && s.isEmpty()
	}
}

// measure notes the sizes that a wall suggests. A constant that is only a hair, or rounding, suggests none.
func (s *Splitter) measure(f Form) {
	constant := math.Abs(f.Constant)
	for j, a := range f.Terms {
		if constant < s.Finest[j]*math.Abs(a) && constant > 1e-6*f.Size && f.Size > 0 {
			s.Finest[j] = min(constant, f.Size) / math.Abs(a)
		}
	}
}

// bounds encloses a form on the cell, by its box and by the walls that are parallel to the form.
func (s *Splitter) bounds(f Form) (lo, hi float64) {
	lo, hi = f.Constant, f.Constant
	for j, a := range f.Terms {
		if a > 0 {
			lo, hi = lo+a*s.Box[j].Lo, hi+a*s.Box[j].Hi
		} else if a < 0 {
			lo, hi = lo+a*s.Box[j].Hi, hi+a*s.Box[j].Lo
		}
	}
	for i := 0; i < len(s.Walls) && f.Terms != nil; i++ {
		w := &s.Walls[i]
		factor := multiple(f.Terms, w.Terms)
		end := f.Constant - factor*w.Constant
		if factor > 0 || factor < 0 && w.Equation {
			hi = min(hi, end)
		}
		if factor < 0 || factor > 0 && w.Equation {
			lo = max(lo, end)
		}
	}
	return lo, hi
}

// multiple returns what b must be multiplied by to get a, or 0.
func multiple(a, b []float64) (factor float64) {
	for j := range a {
		switch {
		case (a[j] == 0) != (b[j] == 0):
			return 0
		case a[j] == 0:
		case factor == 0:
			factor = a[j] / b[j]
		case piecewise.Sum(a[j], -factor*b[j]) != 0:
			return 0
		}
	}
	return factor
}

func (s *Splitter) isEmpty() bool {
	s.system.Reset(len(s.Variables))
	s.Describe(&s.system, false, func(j int) int { return j })
	return s.system.Project(0) == polyhedron.Empty
}

// Describe adds the cell to a system, in which each variable has a column. With room, it keeps its distance from the edges.
func (s *Splitter) Describe(system *polyhedron.System, room bool, column func(variable int) int) {
	for j, span := range s.Box {
		if span.Lo > -math.MaxFloat64 {
			system.Add(span.Lo, piecewise.Rounding*math.Abs(span.Lo), span.Lo == span.Hi)[column(j)] = -1
		}
		if span.Hi < math.MaxFloat64 && span.Lo < span.Hi {
			system.Add(-span.Hi, piecewise.Rounding*math.Abs(span.Hi), false)[column(j)] = 1
		}
	}
	for _, w := range s.Walls {
		if room {
			w.Constant += w.Room
		} else if sole(w.Form) >= 0 {
			continue
		}
		terms := system.Add(w.Constant, s.Slack(w.Form), w.Equation)
		for j, a := range w.Terms {
			terms[column(j)] = a
		}
	}
}

// Fragile reports whether the cell has a wall to keep a distance from.
func (s *Splitter) Fragile() bool {
	for _, w := range s.Walls {
		if w.Room > 0 {
			return true
		}
	}
	return false
}

// isLower picks a side of a kink, and reports whether a is below b on it.
func (s *Splitter) isLower(a, b Form) bool {
	f := s.Sum(a, -1, b)
	lo, hi := s.bounds(f)
	if slack := s.Slack(f); hi <= slack || lo >= -slack || f.Terms == nil {
		return hi <= slack
	} else if s.choose(2) == 0 {
		s.add(Wall{Form: f})
		return true
	}
	s.add(Wall{Form: s.Sum(Form{}, -1, f)})
	return false
}

// isBelow picks a side of the jump of a < b, or of a <= b unless it is strict, and reports whether that holds there.
func (s *Splitter) isBelow(a, b Form, strict bool) bool {
	f := s.Sum(a, -1, b)
	if f.Terms == nil {
		slack := s.Slack(f)
		return f.Constant < -slack || !strict && f.Constant <= slack
	}
	sides := [2]Wall{s.edge(f, a, b, strict), s.edge(s.Sum(Form{}, -1, f), a, b, !strict)}
	side, possible := 0, 0
	for i, w := range sides {
		if lo, _ := s.bounds(w.Form); lo <= s.Slack(w.Form) {
			side, possible = i, possible+1
		}
	}
	if possible == 2 {
		side = s.choose(2)
	}
	s.add(sides[side])
	return side == 0
}

// edge is the wall f <= 0 of a jump that compares a and b.
func (s *Splitter) edge(f, a, b Form, open bool) Wall {
	w := Wall{Form: f}
	if open && !s.Closed {
		w.Constant += hairOfSize * s.size(f)
		for j, factor := range f.Terms {
			s.Strict[j] = s.Strict[j] || factor != 0
		}
	}
	// A variable that is exact can stand on the very number that it is compared with.
	isBare := func(f Form, j int) bool { return f.Term(j) == 1 && f.Constant == 0 }
	if j := sole(f); j >= 0 && s.Variables[j].Exact && !s.Derived && (f.Size == 0 || isBare(a, j) && b.Terms == nil || isBare(b, j) && a.Terms == nil) {
		return w
	}
	w.Room = s.hair(f)
	for j, factor := range f.Terms {
		if v := s.Variables[j]; s.Derived || !v.Exact {
			w.Room += s.Doubt * math.Abs(factor) * v.Size
		}
	}
	return w
}

// level picks one of the levels of a staircase, which is i from edge(i) to edge(i + 1). Lowest and highest are those that it
// may have. An edge for which strict is set belongs to the level above it.
func (s *Splitter) level(f Form, lowest, highest float64, edge func(i float64) (at float64, strict bool)) float64 {
	const mostLevels = 1000
	if !(highest-lowest < mostLevels) {
		s.err, s.empty = ErrTooMany, true
		return 0
	}
	for lowest < highest && !s.empty {
		middle := math.Floor((lowest + highest + 1) / 2)
		if at, strict := edge(middle); s.isBelow(f, number(at), strict) {
			highest = middle - 1
		} else {
			lowest = middle
		}
	}
	return lowest
}
