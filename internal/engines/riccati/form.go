package riccati

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/limit/memory"
)

// standardForm turns every row into an equation by appending auxiliary
// variables: a slack for an inequality, and an excess for each side of an
// elastic row.
type standardForm struct {
	variables int // those of the problem; the auxiliary ones follow
	aux       []auxiliary
	target    []float64 // the right side of each row
	ignored   []int32   // rows without bounds
	damped    []int32   // variables that the barrier also charges for
	fixed     []int32   // variables with equal bounds

	// Bound b is sign[b] * (v[bounded[b]] - limit[b]) >= 0.
	bounded     []int32
	sign, limit []float64
	angleBounds []int32
}

// auxiliary adds sign times its value to one row, and price times it to the cost.
type auxiliary struct {
	row         int
	sign, price float64
}

// relaxation widens inequality rows, so that one which can only just be met
// leaves an interior.
const relaxation = 1e-10

func (f *standardForm) build(p *stage.Problem) {
	f.variables = p.Variables()
	f.aux, f.ignored, f.fixed = f.aux[:0], f.ignored[:0], f.fixed[:0]
	most := 2*f.variables + p.Stages*p.Paths + 16
	f.bounded, f.sign, f.limit = slices.Grow(f.bounded[:0], most), slices.Grow(f.sign[:0], most), slices.Grow(f.limit[:0], most)
	f.target = resize(f.target, len(p.RowLower))
	for i, lower := range p.Lower {
		if lower == p.Upper[i] {
			f.fixed = append(f.fixed, int32(i))
		} else {
			f.bound(i, lower, p.Upper[i])
		}
	}
	f.damped, f.angleBounds = f.damped[:0], f.angleBounds[:0]
	for _, place := range p.Damped {
		for i := place; i < f.variables; i += p.NodeSize() {
			f.damped = append(f.damped, int32(i))
		}
	}
	for b := 0; b < len(f.bounded) && len(p.Angles) > 0; b++ {
		if slices.Contains(p.Angles, int(f.bounded[b])%p.NodeSize()) {
			f.angleBounds = append(f.angleBounds, int32(b))
		}
	}
	for r, lower := range p.RowLower {
		upper := p.RowUpper[r]
		switch {
		case lower == upper:
			f.target[r] = lower
		case p.Ignores(r):
			f.ignored = append(f.ignored, int32(r))
		default:
			f.append(auxiliary{row: r, sign: -1}, lower-relaxation, upper+relaxation)
		}
		if price := p.Penalty[r]; price > 0 {
			if !math.IsInf(lower, 0) {
				f.append(auxiliary{r, 1, price}, 0, math.Inf(1))
			}
			if !math.IsInf(upper, 0) {
				f.append(auxiliary{r, -1, price}, 0, math.Inf(1))
			}
		}
	}
}

func (f *standardForm) append(a auxiliary, lower, upper float64) {
	f.bound(f.variables+len(f.aux), lower, upper)
	f.aux = append(f.aux, a)
}

func (f *standardForm) bound(i int, lower, upper float64) {
	if lower >= -math.MaxFloat64 {
		f.bounded, f.sign, f.limit = append(f.bounded, int32(i)), append(f.sign, 1), append(f.limit, lower)
	}
	if upper <= math.MaxFloat64 {
		f.bounded, f.sign, f.limit = append(f.bounded, int32(i)), append(f.sign, -1), append(f.limit, upper)
	}
}

func (f *standardForm) dampedSum(v []float64) (sum float64) {
	for _, i := range f.damped {
		sum += v[i]
	}
	return sum
}

// iterate is a primal point with what the line search needs to know of it.
type iterate struct {
	v []float64
	// slack is the distance to each bound. It is stepped on its own, since a
	// difference would lose its digits next to the bound.
	slack    []float64
	rows     []float64
	residual []float64
	// cost includes the prices of the auxiliary variables, and plainCost does not.
	cost, plainCost float64
	theta           float64 // the sum of the residuals' sizes
	logs            float64 // the sum of the slacks' logarithms, less that of the damped variables
}

func (it *iterate) resize(f *standardForm) {
	it.v, it.slack = room(it.v, f.variables+len(f.aux)), room(it.slack, len(f.bounded))
	it.rows, it.residual = room(it.rows, len(f.target)), room(it.residual, len(f.target))
}

func (it *iterate) barrier(mu float64) float64 { return it.cost - mu*it.logs }

// evaluate completes an iterate from v and slack, and reports whether it is finite.
func (s *Solver) evaluate(it *iterate) bool {
	it.plainCost = s.p.Values(it.rows, it.v[:s.form.variables])
	return s.measure(it)
}

func (s *Solver) measure(it *iterate) bool {
	f := &s.form
	kernel.AddScaledTo(it.residual, it.rows, -1, f.target)
	it.cost = it.plainCost
	for j, a := range f.aux {
		value := it.v[f.variables+j]
		it.residual[a.row] += a.sign * value
		it.cost += a.price * value
	}
	for _, r := range f.ignored {
		it.residual[r] = 0
	}
	it.theta, it.logs = kernel.SumAbs(it.residual), kernel.SumLogs(it.slack)-f.dampedSum(it.v)
	all := it.theta + it.cost + it.logs
	return all-all == 0
}

// resize returns n zeros, in the memory of x if it is large enough.
func resize(x []float64, n int) []float64 {
	if n <= cap(x) {
		clear(x[:n])
	}
	return room(x, n)
}

// room is resize for numbers that are written before they are read.
func room(x []float64, n int) []float64 {
	if n > cap(x) {
		return memory.Numbers(n + 32)[:n] // problems in a row differ by a few point rows
	}
	return x[:n]
}
