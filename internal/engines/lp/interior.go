package lp

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// This file is Mehrotra's predictor-corrector method (1992), with a proximal term for columns that have no limits and rows that repeat others.

// interior is the state of that method. The unknowns always lie strictly within their limits.
type interior struct {
	*normal
	x, y []float64
	// gaps holds the distance of each column from its lower limit and from its upper one, and duals their multipliers. Without a limit those are 1 and 0.
	gaps, duals [][2]float64
	limits      int
	// primal and dual are the residuals of the rows and of the columns.
	primal, dual []float64
	// The step has dx, dy and change, which is that of the duals. Aims holds what it is to add to each product of a gap and its dual.
	dx, dy, weights, spare []float64
	change, aims, earlier  [][2]float64
}

const proximal, shift = 1e-10, 1e-11

func solveInterior(ctx context.Context, p *Problem, tolerance float64) *Solution {
	const mostIterations, patience, acceptable = 200, 12, 300
	solution := &Solution{Status: Stalled, Bound: math.Inf(-1)}
	n, err := newNormal(ctx, newStandard(split(p)))
	if err != nil {
		return solution
	}
	s, each := newInterior(n), 110*float64(len(n.columns)+len(n.right))+8*float64(len(n.Values))+n.Work/2
	least, x, y := math.Inf(1), slices.Clone(s.x), slices.Clone(s.y)
	solution.Work = 8 * each
	for iteration, last := 0, 0; iteration < mostIterations; iteration++ {
		mean, distance := s.measure()
		if distance < least {
			if distance < 0.9*least || least > 1e-4 {
				last = iteration
			}
			least, x, y = distance, append(x[:0], s.x...), append(y[:0], s.y...)
		} else if s.refutes() {
			return &Solution{Status: Infeasible, Cost: math.Inf(1), Bound: math.Inf(1), Work: solution.Work}
		}
		if least <= tolerance || ctx.Err() != nil || !finite(mean) || iteration > last+patience && (least < 1e-4 || iteration > last+4*patience) {
			break
		}
		s.step(mean)
		solution.Work += each
	}
	if s.x, s.y = x, y; least <= acceptable*tolerance {
		solution.Status = Optimal
	}
	s.report(p, solution)
	return solution
}

func newInterior(n *normal) *interior {
	const room = 4
	columns, rows := len(n.columns), len(n.right)
	numbers := func(n int) []float64 { return make([]float64, n) }
	pairs := func() [][2]float64 { return make([][2]float64, columns) }
	s := &interior{
		normal: n, x: numbers(columns), dual: numbers(columns), dx: numbers(columns), weights: numbers(columns),
		y: numbers(rows), primal: numbers(rows), dy: numbers(rows), spare: numbers(rows), gaps: pairs(), duals: pairs(), change: pairs(), aims: pairs(),
	}
	for j, c := range n.columns {
		inside := min(room, (c.Upper-c.Lower)/2)
		s.x[j] = min(max(0, c.Lower+inside), c.Upper-inside)
		for side, gap := range [2]float64{s.x[j] - c.Lower, c.Upper - s.x[j]} {
			if s.gaps[j][side] = 1; finite(gap) {
				gap = max(gap, inside)
				s.gaps[j][side], s.duals[j][side] = gap, (1+max(0, float64(1-2*side)*c.Cost)*min(gap, room))/gap
				s.limits++
			}
		}
	}
	return s
}

// measure finds the residuals. It returns the mean product of a gap and its dual, and how far the point is from the optimum.
func (s *interior) measure() (mean, distance float64) {
	sizes, cost, worst, products := s.spare, 0.0, 0.0, 0.0
	floor := min(max(kernel.MaxAbs(s.x[:len(s.columnUnits)]), 1e-6), 1) // generous limits may have made the units too large
	price := min(max(kernel.MaxAbs(s.y), 1e-4), 1)
	for i, b := range s.right {
		s.primal[i], sizes[i] = b, floor+math.Abs(b)
	}
	for j := range s.columns {
		c, x, gaps, duals, worth, size := &s.columns[j], s.x[j], &s.gaps[j], &s.duals[j], 0.0, price
		for k := s.start[j]; k < s.start[j+1]; k++ {
			i, a := s.row[k], s.entry[k]
			s.primal[i] -= a * x
			sizes[i] += math.Abs(a * x)
			worth, size = worth+a*s.y[i], size+math.Abs(a*s.y[i])
		}
		s.dual[j] = c.Cost + 2*c.Square*x - worth - duals[0] + duals[1]
		if r := math.Abs(s.dual[j]); !(r <= worst*(size+math.Abs(c.Cost))) {
			worst = r / (size + math.Abs(c.Cost))
		}
		products, cost = products+gaps[0]*duals[0]+gaps[1]*duals[1], cost+math.Abs((c.Cost+c.Square*x)*x)
	}
	for i, r := range s.primal {
		if !(math.Abs(r) <= worst*sizes[i]) {
			worst = math.Abs(r) / sizes[i]
		}
	}
	return products / float64(max(1, s.limits)), max(worst, products/(cost+1e-2*floor*price))
}

// step predicts with no barrier, and then corrects toward the centre that the prediction suggests.
func (s *interior) step(mean float64) {
	for j := range s.weights {
		gaps, duals := &s.gaps[j], &s.duals[j]
		s.weights[j] = 1 / (2*s.columns[j].Square + duals[0]/gaps[0] + duals[1]/gaps[1] + proximal)
		s.aims[j] = [2]float64{-gaps[0] * duals[0], -gaps[1] * duals[1]}
	}
	s.factorize(s.weights, shift)
	primal, dual := s.direct(false)
	predicted := 0.0
	for j, dx := range s.dx {
		gaps, duals, change := &s.gaps[j], &s.duals[j], &s.change[j]
		predicted += (gaps[0]+primal*dx)*(duals[0]+dual*change[0]) + (gaps[1]-primal*dx)*(duals[1]+dual*change[1])
	}
	centre := mean * min(max(math.Pow(predicted/float64(s.limits)/mean, 3), 1e-6), 1)
	trust := min(1, 10*min(primal, dual)) // a prediction that could hardly move says little of the curvature
	for j, dx := range s.dx {
		if s.duals[j][0] > 0 {
			s.aims[j][0] += centre - trust*dx*s.change[j][0]
		}
		if s.duals[j][1] > 0 {
			s.aims[j][1] += centre + trust*dx*s.change[j][1]
		}
	}
	primal, dual = s.direct(true)
	if before := primal + dual; min(primal, dual) < 0.8 {
		s.recentre(centre, min(1, 1.3*primal+0.2), min(1, 1.3*dual+0.2))
		if primal, dual = s.direct(true); primal+dual < before {
			s.aims, s.earlier = s.earlier, s.aims
			primal, dual = s.direct(true)
		}
	}
	share := 1 - max(1e-3, 0.1*(1-min(primal, dual)))
	s.move(share*primal, share*dual)
}

// recentre aims the products that a longer step would leave far from the centre back toward it (Gondzio, 1996). It keeps the earlier aims.
func (s *interior) recentre(centre, primal, dual float64) {
	const spread = 10
	s.earlier = append(s.earlier[:0], s.aims...)
	for j, dx := range s.dx {
		for side, move := range [2]float64{dx, -dx} {
			product := (s.gaps[j][side] + primal*move) * (s.duals[j][side] + dual*s.change[j][side])
			if s.duals[j][side] == 0 {
				continue
			}
			if product < centre/spread {
				s.aims[j][side] += centre/spread - product
			} else if product > centre*spread {
				s.aims[j][side] -= min(product-centre*spread, centre*spread)
			}
		}
	}
}

// direct finds the step for the aims, and the most of it that the unknowns and the duals can take.
func (s *interior) direct(careful bool) (primal, dual float64) {
	copy(s.dy, s.primal)
	for j, weight := range s.weights {
		s.dx[j] = weight * (s.aims[j][0]/s.gaps[j][0] - s.aims[j][1]/s.gaps[j][1] - s.dual[j])
		s.spread(s.dy, j, -s.dx[j])
	}
	s.Solve(s.dy)
	for j, weight := range s.weights {
		s.dx[j] += weight * s.worth(j, s.dy)
	}
	for tries := 0; careful && tries < 2 && s.refine(); tries++ {
		continue
	}
	primal, dual = 1, 1
	for j, dx := range s.dx {
		for side, move := range [2]float64{dx, -dx} {
			gap, z := s.gaps[j][side], s.duals[j][side]
			if z == 0 {
				continue
			}
			change := (s.aims[j][side] - z*move) / gap
			if s.change[j][side] = change; gap+primal*move < 0 {
				primal = -gap / move
			}
			if z+dual*change < 0 {
				dual = -z / change
			}
		}
	}
	return primal, dual
}

// refine mends what rounding has left of the rows after the step, and reports whether it had to.
func (s *interior) refine() bool {
	left := s.spare
	for i, r := range s.primal {
		left[i] = r - shift*s.dy[i]
	}
	for j, dx := range s.dx {
		s.spread(left, j, -dx)
	}
	if !(kernel.MaxAbs(left) > max(1e-11, 1e-3*kernel.MaxAbs(s.primal))) {
		return false
	}
	s.Solve(left)
	kernel.AddScaledTo(s.dy, s.dy, 1, left)
	for j, weight := range s.weights {
		s.dx[j] += weight * s.worth(j, left)
	}
	return true
}

func (s *interior) move(primal, dual float64) {
	if s.squares {
		primal, dual = min(primal, dual), min(primal, dual)
	}
	kernel.AddScaledTo(s.y, s.y, dual, s.dy)
	for j, dx := range s.dx {
		s.x[j] += primal * dx
		for side, move := range [2]float64{dx, -dx} {
			if s.duals[j][side] > 0 {
				s.gaps[j][side] += primal * move
				s.duals[j][side] += dual * s.change[j][side]
			}
		}
	}
}

// report writes the point in the problem's units, with the bound that its prices give.
func (s *interior) report(p *Problem, to *Solution) {
	to.X, to.Prices = make([]float64, len(p.Columns)), make([]float64, len(p.Rows))
	for j, c := range p.Columns {
		to.X[j] = min(max(s.x[j]*s.columnUnits[j], c.Lower), c.Upper)
	}
	for i := range to.Prices {
		to.Prices[i] = s.y[i] * s.costUnit / s.rowUnits[i]
	}
	bound, _ := s.lagrangian(1)
	to.Bound = s.constant + s.costUnit*bound
}

// lagrangian is the least over the limits of a multiple of the cost, less what the rows are worth. Size adds up its terms without their signs.
// A column that has no limit, and costs no more than rounding, is taken to stay within a thousand times its value.
func (s *interior) lagrangian(multiple float64) (least, size float64) {
	rounding := 1e-9 * max(multiple, kernel.MaxAbs(s.y))
	for i, b := range s.right {
		least, size = least+b*s.y[i], size+math.Abs(b*s.y[i])
	}
	for j, c := range s.columns {
		cost := multiple*c.Cost - s.worth(j, s.y)
		c.Square *= multiple
		own := c.Least(cost)
		if !finite(own) && math.Abs(cost) <= rounding {
			own = -1e3 * math.Abs(cost) * (1 + math.Abs(s.x[j]))
		} else if !finite(own) {
			return math.Inf(-1), size
		}
		least, size = least+own, size+math.Abs(own)
	}
	return least, size
}

// refutes reports whether the prices prove that the rows cannot hold (Farkas's lemma).
func (s *interior) refutes() bool {
	least, size := s.lagrangian(0)
	return least > 1e-8*size && size > 0
}
