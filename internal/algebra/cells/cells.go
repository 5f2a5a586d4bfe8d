// Package cells splits a box into the polyhedra on which some formulas are affine. It evaluates them on affine forms, and
// tries each side of a jump or a kink that it meets. So it does not matter how a piecewise linear function is spelled.
package cells

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
)

// Form is Terms · z + Constant. Terms is nil if it is a number. Size adds up what made the constant, without the signs.
type Form struct {
	Terms          []float64
	Constant, Size float64
}

// Term is the factor of variable j.
func (f Form) Term(j int) float64 {
	if f.Terms == nil {
		return 0
	}
	return f.Terms[j]
}

// At is the value at a point.
func (f Form) At(z []float64) float64 {
	sum := f.Constant
	for j, a := range f.Terms {
		if a != 0 {
			sum += a * z[j]
		}
	}
	return sum
}

// Wall says that a form is at most zero, or zero if it is an Equation.
type Wall struct {
	Form
	Equation bool
	// Room is zero unless this is the edge of a jump that an error may cross. It is then the distance to keep from it.
	Room float64
}

// Variable is one of a box.
type Variable struct {
	Node   expr.ID
	Lo, Hi float64
	// Size is how large it is, and Span by how much it varies. Exact is set unless its values are computed from others.
	Size, Span float64
	Exact      bool
	// Slices, unless it is 0, cuts its range into so many equal parts. A smooth function of it is the tangent in the middle of each.
	Slices int
}

// Splitter goes through the cells of a box. Between two searches its exported fields may change.
type Splitter struct {
	Variables []Variable
	// Closed gives the edge of each jump to both sides. Otherwise a cell stops just short of one that is not its own.
	Closed bool
	// Blunt keeps an absolute value away from zero, unless its variables are exact or are zero there.
	Blunt bool
	// Doubt is the share of its size by which a variable that is not exact may be off. Derived makes all of them so.
	Doubt   float64
	Derived bool

	// Box and Walls describe the cell at hand. Its firm walls in one variable are part of the box.
	Box   []polyhedron.Span
	Walls []Wall
	// Strict marks the variables in which some cell has stopped short of an edge.
	Strict []bool
	// Finest holds for each variable the least size, other than zero, at which it alone would meet a wall.
	Finest []float64

	graph *expr.Graph
	memory
	// path holds the side that is taken at each fork, of which depth have been passed.
	path   []fork
	depth  int
	empty  bool
	err    error
	system polyhedron.System
}

// fork has the sides from 0 to last.
type fork struct {
	side, last int
}

// ErrTooMany says that the cells cannot be listed.
var ErrTooMany = errors.New("a formula has too many pieces")

// mostCells limits those of one box.
const mostCells = 20_000

// New returns a splitter for formulas that the graph holds already.
func New(g *expr.Graph, variables []Variable) *Splitter {
	n := len(variables)
	return &Splitter{Variables: variables, Box: make([]polyhedron.Span, n), Strict: make([]bool, n), Finest: slices.Repeat([]float64{math.Inf(1)}, n), graph: g, memory: newMemory(g)}
}

// Each calls visit once for each cell. That asks for the same formulas in the same order each time, and finds the cell
// in the splitter once it has. It should stop as soon as the cell is [Splitter.Empty].
func (s *Splitter) Each(visit func()) error {
	s.path, s.err = s.path[:0], nil
	for range mostCells {
		s.begin()
		if visit(); s.err != nil {
			return s.err
		}
		n := len(s.path)
		for n > 0 && s.path[n-1].side == s.path[n-1].last {
			n--
		}
		if s.path = s.path[:n]; n == 0 {
			return nil
		}
		s.path[n-1].side++
	}
	return ErrTooMany
}

func (s *Splitter) begin() {
	s.forget()
	s.Walls, s.depth, s.empty = s.Walls[:0], 0, false
	for j, v := range s.Variables {
		lo, hi := v.Lo, v.Hi
		if v.Slices > 1 && lo < hi {
			i, width := s.choose(v.Slices), (hi-lo)/float64(v.Slices)
			if lo = v.Lo + float64(i)*width; i < v.Slices-1 {
				hi = v.Lo + float64(i+1)*width
			}
		}
		s.Box[j] = polyhedron.Between(lo, hi)
		unit := Form{Terms: s.terms()}
		unit.Terms[j] = 1
		s.keep(v.Node, unit, s.cell)
	}
}

// choose returns the side to take of the next fork.
func (s *Splitter) choose(sides int) int {
	if s.depth++; s.depth > len(s.path) {
		s.path = append(s.path, fork{last: sides - 1})
	}
	return s.path[s.depth-1].side
}

// Empty reports whether the cell at hand is known to have no point, or a formula to have no value on it.
func (s *Splitter) Empty() bool { return s.empty }

// Require keeps the part of the cell on which a formula lies within limits.
func (s *Splitter) Require(id expr.ID, lower, upper float64) {
	f := s.Form(id)
	if lower == upper {
		s.add(Wall{Form: s.Sum(f, -1, number(upper)), Equation: true})
		return
	}
	if upper < math.MaxFloat64 {
		s.add(Wall{Form: s.Sum(f, -1, number(upper))})
	}
	if lower > -math.MaxFloat64 {
		s.add(Wall{Form: s.Sum(number(lower), -1, f)})
	}
}

// Slack is the rounding in the value of a form.
func (s *Splitter) Slack(f Form) float64 { return piecewise.Rounding * s.size(f) }

func (s *Splitter) size(f Form) float64 {
	size := f.Size
	for j, a := range f.Terms {
		size += math.Abs(a) * s.Variables[j].Size
	}
	return size
}
