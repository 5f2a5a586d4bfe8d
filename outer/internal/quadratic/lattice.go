package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Lattice is a quadratic problem in whole numbers, around the origin.
type Lattice struct {
	// Models holds the objective, then the constraints, which are at most zero.
	Models       []Model
	Lower, Upper []float64
	// Continuous counts the first coordinates, which need not be whole.
	Continuous int
}

// latticeWork limits, roughly, the multiplications of each way to search.
const latticeWork = 2e7

// shortlist keeps the best feasible points that it is offered.
type shortlist struct {
	*Lattice
	most   int
	points [][]float64
	rises  []float64
	// bar is the rise of the objective that a point must stay below.
	bar  float64
	work int
	// slopes has room for one at each depth of a walk.
	slopes []float64
}

// Candidates returns up to count feasible points, the best first. They are lower than the
// origin, unless that is infeasible. Without models there are none.
func (l *Lattice) Candidates(count int) [][]float64 {
	if len(l.Models) == 0 {
		return nil
	}
	s := &shortlist{Lattice: l, most: count}
	if !l.feasible(make([]float64, len(l.Lower))) {
		s.bar = math.Inf(1)
	}
	s.enumerate()
	n := len(l.Lower)
	s.work, s.slopes = 0, make([]float64, 2*n*n)
	for length := 1; length <= 2*n && s.work < latticeWork; length++ {
		s.walk(make([]float64, n), l.Models[0].Gradient, 0, l.Continuous, length)
	}
	return s.points
}

func (l *Lattice) feasible(z []float64) bool {
	for i := range l.Models[1:] {
		if !(l.Models[1+i].At(z) <= 0) {
			return false
		}
	}
	return true
}

func (s *shortlist) offer(z []float64, rise float64) {
	if !(rise < s.bar) {
		return
	}
	s.work += len(z) * len(z) * len(s.Models) / 4
	for i := s.Continuous; i < len(z); i++ {
		if z[i] < s.Lower[i] || z[i] > s.Upper[i] {
			return
		}
	}
	if !s.feasible(z) || slices.ContainsFunc(s.points, func(p []float64) bool { return slices.Equal(p, z) }) {
		return
	}
	s.keep(z, rise)
}

func (s *shortlist) keep(z []float64, rise float64) {
	k, _ := slices.BinarySearch(s.rises, rise)
	s.points, s.rises = slices.Insert(s.points, k, slices.Clone(z)), slices.Insert(s.rises, k, rise)
	if len(s.points) >= s.most {
		s.points, s.rises, s.bar = s.points[:s.most], s.rises[:s.most], s.rises[s.most-1]
	}
}

// walk offers the points that lie a number of unit steps beyond z, in the coordinates from
// first on. It needs no convexity. The slope and the rise are the objective's at z.
func (s *shortlist) walk(z, slope []float64, rise float64, first, steps int) {
	n := len(z)
	if s.work += n; steps == 0 {
		s.offer(z, rise)
		return
	}
	next := s.slopes[(steps-1)*n:][:n]
	for i := first; i < n && s.work < latticeWork; i++ {
		row := s.Models[0].Hessian[i*n:][:n]
		for _, sign := range [...]float64{1, -1} {
			if to := z[i] + sign; z[i]*sign >= 0 && to >= s.Lower[i] && to <= s.Upper[i] {
				z[i] = to
				s.walk(z, floats.AddScaledTo(next, slope, sign, row), rise+sign*slope[i]+row[i]/2, i, steps-1)
				z[i] -= sign
			}
		}
	}
}

// enumerate offers the points below the bar of a convex objective, by the method of Schnorr
// and Euchner (1994) in a reduced basis.
func (s *shortlist) enumerate() {
	n, objective := len(s.Lower), &s.Models[0]
	basis, factor := reduce(objective.Hessian, n, s.Continuous)
	if factor == nil {
		return
	}
	// In the basis, twice the rise at y is |factor' y + shift|^2 - |shift|^2.
	shift := Apply(make([]float64, n), basis, objective.Gradient)
	forward(factor, shift)
	y, z, columns := make([]float64, n), make([]float64, n), transpose(basis, n)
	var descend func(i int, rise float64)
	descend = func(i int, rise float64) {
		if s.work += 2 * n; i < 0 {
			s.work += n * n
			s.offer(Apply(z, columns, y), rise)
			return
		}
		pivot, residual := factor[i*n+i], shift[i]
		for j := i + 1; j < n; j++ {
			residual += factor[j*n+i] * y[j]
		}
		if y[i] = -residual / pivot; i < s.Continuous {
			descend(i-1, rise)
			return
		}
		nearest := math.Round(y[i])
		side := math.Copysign(1, y[i]-nearest)
		y[i] = nearest
		for k := 1.0; s.work < latticeWork; k++ {
			r := pivot*y[i] + residual
			if !(rise+r*r/2 < s.bar) {
				return
			}
			descend(i-1, rise+r*r/2)
			y[i], side = y[i]+k*side, -side
		}
	}
	descend(n-1, -floats.Dot(shift, shift)/2)
}

// reduce returns, as rows, a basis of the lattice that is short and nearly orthogonal in the
// measure of a Hessian (Lenstra, Lenstra and Lovász, 1982), and the Cholesky factor of the
// Hessian in it. The first vectors stay as they are. Both are nil without convexity.
func reduce(hessian []float64, n, first int) (basis, factor []float64) {
	basis, factor = Identity(n), slices.Clone(hessian)
	if !cholesky(factor, n) {
		return nil, nil
	}
	for i := range n {
		clear(factor[i*n+i+1 : (i+1)*n])
	}
	row := func(a []float64, i int) []float64 { return a[i*n:][:n] }
	for k, swaps := first+1, 0; k < n && swaps < 100*n*n; {
		for j := k - 1; j >= first; j-- {
			q := math.Round(factor[k*n+j] / factor[j*n+j])
			floats.AddScaled(row(factor, k), -q, row(factor, j))
			floats.AddScaled(row(basis, k), -q, row(basis, j))
		}
		a, b := factor[k*n+k-1], factor[k*n+k]
		length := math.Hypot(a, b)
		if !(length < 0.99*math.Abs(factor[(k-1)*n+k-1])) {
			k++
			continue
		}
		for j := range n {
			basis[k*n+j], basis[(k-1)*n+j] = basis[(k-1)*n+j], basis[k*n+j]
			factor[k*n+j], factor[(k-1)*n+j] = factor[(k-1)*n+j], factor[k*n+j]
		}
		for i := k - 1; i < n; i++ { // a rotation makes the factor triangular again
			u, v := factor[i*n+k-1], factor[i*n+k]
			factor[i*n+k-1], factor[i*n+k] = (a*u+b*v)/length, (a*v-b*u)/length
		}
		k, swaps = max(k-1, first+1), swaps+1
	}
	return basis, factor
}
