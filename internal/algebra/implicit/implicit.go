// Package implicit turns variables that equations fix into expressions of whatever else the
// equations read. It orders them into blocks, solves the linear ones in closed form, and makes each
// other block a call of Newton's method, whose derivatives follow from the implicit function theorem.
package implicit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Unknown is a variable that the equations fix.
type Unknown struct {
	Node expr.ID
	// Guess is where the search for a root starts. One from Lower to Upper is preferred.
	Guess, Lower, Upper float64
}

// System is as many equations as unknowns, in no particular order.
type System struct {
	Graph    *expr.Graph
	Unknowns []Unknown
	// Residuals are zero where the equations hold.
	Residuals []expr.ID
	// Spans, if any, are ranges of the variable Time in each of which the equations must fix the unknowns.
	Time  expr.ID
	Spans []interval.Interval
}

// Defect is why a system is refused.
type Defect int

const (
	// Overdetermined equations read fewer unknowns than there are of them.
	Overdetermined Defect = iota
	// Singular equations have a Jacobian in their unknowns that is singular everywhere.
	Singular
	// TooLarge is a block whose second derivatives would be more than [MostDerivatives].
	TooLarge
)

// MostDerivatives limits the second derivatives of a block that Newton's method solves.
const MostDerivatives = 1_000_000

// Fault names the equations at fault, and the unknowns that they read, in rising order.
type Fault struct {
	Defect              Defect
	Equations, Unknowns []int
	// Span is the one in which they are Singular.
	Span int
}

// Eliminate returns an expression for each unknown that reads none of them. It is NaN where no root is found.
func (s System) Eliminate() ([]expr.ID, *Fault) {
	g, nodes := s.Graph, nodesOf(s.Unknowns)
	reads := make([][]int, len(s.Residuals))
	for i, r := range s.Residuals {
		reads[i] = expr.Marked(g.Reads(nodes, r))
	}
	blocks, fault := order(reads)
	if fault != nil {
		return nil, fault
	}
	solved := slices.Clone(nodes)
	for _, b := range blocks {
		unknowns, residuals := pick(s.Unknowns, b.unknowns), pick(s.Residuals, b.equations)
		if span, singular := s.singular(unknowns, residuals); singular {
			return nil, &Fault{Singular, b.equations, b.unknowns, span}
		}
		residuals = g.Template(residuals...).With(nodes, solved)
		roots := solveLinear(g, nodesOf(unknowns), residuals)
		if roots == nil {
			roots = callNewton(g, unknowns, residuals)
		}
		if roots == nil {
			return nil, &Fault{Defect: TooLarge, Equations: b.equations, Unknowns: b.unknowns}
		}
		for i, j := range b.unknowns {
			solved[j] = roots[i]
		}
	}
	return solved, nil
}

// cancelled is the share of an entry below which elimination has left only rounding of it.
const cancelled = 1e-12

// singular looks for a span in which the Jacobian of a block is singular at each of many random points.
// They come in all sizes, since nothing tells the units.
func (s System) singular(unknowns []Unknown, residuals []expr.ID) (span int, found bool) {
	const trials, decades = 200, 15
	n := len(unknowns)
	g, ids := s.Graph.Extract(slices.Concat([]expr.ID{s.Time}, nodesOf(unknowns), residuals)...)
	time, own := ids[0], ids[1:1+n]
	jacobian := slices.Concat(g.Jacobian(ids[1+n:], own)...)
	inputs := slices.DeleteFunc(g.Reach(jacobian...), func(id expr.ID) bool { return g.Node(id).Op != expr.Var })
	program, matrix, rng := g.Program(inputs, jacobian), newLU(n), rand.New(rand.NewPCG(1, 2))
	isSingular := func(span int) (seen bool) {
		for trial := range trials {
			size := math.Pow(10, decades*(2*rng.Float64()-1)*float64(trial)/trials)
			for i, id := range inputs {
				x := size * rng.NormFloat64()
				if trial%2 == 0 {
					x = math.Abs(x)
				}
				if j := slices.Index(own, id); j >= 0 && trial%4 < 2 {
					x += unknowns[j].start()
				} else if id == time && s.Spans != nil {
					x = s.Spans[span].Lo + rng.Float64()*(s.Spans[span].Hi-s.Spans[span].Lo)
				}
				program.In()[i] = x
			}
			if program.Eval(matrix.a, nil); !allFinite(matrix.a) {
				continue
			}
			if seen = true; matrix.factor(cancelled) {
				return false
			}
		}
		return seen
	}
	for span := range max(1, len(s.Spans)) {
		if isSingular(span) {
			return span, true
		}
	}
	return 0, false
}

// solveLinear returns the roots of a linear block whose pivots are known beforehand: one
// with a single unknown, or with a constant matrix. For any other it returns nil.
func solveLinear(g *expr.Graph, unknowns, residuals []expr.ID) []expr.ID {
	n, jacobian := len(unknowns), slices.Concat(g.Jacobian(residuals, unknowns)...)
	if len(g.Rough(unknowns, residuals...)) > 0 || slices.Contains(g.Reads(unknowns, jacobian...), true) {
		return nil
	}
	right := g.Template(residuals...).With(unknowns, make([]expr.ID, n))
	for i, r := range right {
		right[i] = g.Neg(r)
	}
	if n == 1 {
		return []expr.ID{g.Div(right[0], jacobian[0])}
	}
	if slices.ContainsFunc(g.Reach(jacobian...), func(id expr.ID) bool { return g.Node(id).Op == expr.Var || g.Node(id).Op == expr.Call }) {
		return nil
	}
	matrix := newLU(n)
	for i, entry := range jacobian {
		if entry != expr.Zero {
			matrix.a[i], _ = g.Value(g.Fold(entry))
		}
	}
	if !matrix.factor(cancelled) {
		return nil
	}
	matrix.solveExpressions(g, right)
	return right
}

func nodesOf(unknowns []Unknown) []expr.ID {
	nodes := make([]expr.ID, len(unknowns))
	for i, u := range unknowns {
		nodes[i] = u.Node
	}
	return nodes
}

func pick[T any](all []T, places []int) []T {
	picked := make([]T, len(places))
	for i, place := range places {
		picked[i] = all[place]
	}
	return picked
}

func finite(x float64) bool { return x-x == 0 }

func allFinite(xs []float64) bool {
	return !slices.ContainsFunc(xs, func(x float64) bool { return !finite(x) })
}
