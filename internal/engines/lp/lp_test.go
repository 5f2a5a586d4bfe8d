package lp_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// planted returns a problem whose optimum is known, since its costs are made from the conditions of optimality. Its units differ by up to so many decades.
func planted(rng *rand.Rand, decades float64, squares bool) (p *lp.Problem, optimum, size float64) {
	unit := func() float64 { return math.Pow(10, decades*(rng.Float64()-0.5)) }
	// limits puts a value on its lower limit, on its upper, on both or on neither, and returns a price that suits that.
	limits := func(value, unit float64) (lower, upper, price float64) {
		lower, upper = value-unit*[]float64{1, 3, math.Inf(1)}[rng.IntN(3)], value+unit*[]float64{1, 1e6, math.Inf(1)}[rng.IntN(3)]
		switch price = float64(rng.IntN(4)) / unit; rng.IntN(6) {
		case 0, 1:
			return value, upper, price
		case 2:
			return lower, value, -price
		case 3:
			return value, value, price - 1/unit
		}
		return lower, upper, 0
	}
	p = &lp.Problem{Columns: make([]lp.Column, 1+rng.IntN(80)), Rows: make([]lp.Row, rng.IntN(80))}
	x, units, money := make([]float64, len(p.Columns)), make([]float64, len(p.Columns)), unit()
	for j := range p.Columns {
		c := &p.Columns[j]
		units[j] = unit()
		x[j] = units[j] * float64(rng.IntN(7)-2)
		if c.Lower, c.Upper, c.Cost = limits(x[j], units[j]); squares && j%3 == 0 {
			c.Square = 1 / (units[j] * units[j])
			c.Cost -= 2 * c.Square * x[j]
		}
	}
	for i := range p.Rows {
		r, own := &p.Rows[i], unit()
		for k, j := range rng.Perm(len(x)) {
			if k <= i%4 || j == 0 && len(x)%2 == 0 {
				r.Terms = append(r.Terms, lp.Term{Column: int32(j), Factor: own / units[j] * []float64{1, -1, 2, -0.5}[rng.IntN(4)]})
			}
		}
		var price float64
		if r.Lower, r.Upper, price = limits(r.At(x), own); i%7 == 0 {
			r.Penalty = 10 * money / own
		}
		for _, t := range r.Terms {
			p.Columns[t.Column].Cost += price * t.Factor
		}
	}
	for j := range p.Columns {
		c := &p.Columns[j]
		if c.Cost, c.Square = money*c.Cost, money*c.Square; math.Abs(c.Cost*units[j]) < 1e-9*money {
			c.Cost = 0
		}
		size += math.Abs(c.Cost * x[j])
	}
	return p, p.Cost(x), size + money
}

func TestPlantedOptima(t *testing.T) {
	for seed := range uint64(1000) {
		p, optimum, size := planted(rand.New(rand.NewPCG(seed, 0)), float64(seed%3*4), seed%2 == 1)
		s := lp.Solve(t.Context(), p, 1e-9)
		if s.Status != lp.Optimal || math.Abs(s.Cost-optimum) > 1e-6*size || s.Bound > optimum+1e-9*size {
			t.Errorf("seed %d: status %d, cost %v and bound %v; the optimum is %v", seed, s.Status, s.Cost, s.Bound, optimum)
		}
	}
}

func TestPrices(t *testing.T) {
	// Two plants of 3 and of 10 meet a demand of 5, at 1 and at 4 a unit. The first one's limit is a row.
	p := &lp.Problem{
		Columns: []lp.Column{{Upper: 100, Cost: 1}, {Upper: 10, Cost: 4}},
		Rows:    []lp.Row{{Lower: 5, Upper: 5, Terms: []lp.Term{{0, 1}, {1, 1}}}, {Lower: math.Inf(-1), Upper: 6, Terms: []lp.Term{{0, 2}}}},
	}
	s := lp.Solve(t.Context(), p, 1e-10)
	if math.Abs(s.Prices[0]-4)+math.Abs(s.Prices[1]+1.5)+math.Abs(s.Bound-11) > 1e-7 {
		t.Errorf("the prices are %v, and the bound is %v", s.Prices, s.Bound)
	}
}

func TestInfeasible(t *testing.T) {
	// Each two of three unknowns add up to 1, and all three to at least 1.6.
	p := &lp.Problem{Columns: []lp.Column{{Upper: 1, Cost: 1}, {Upper: math.Inf(1)}, {Upper: 1}}}
	for j := range int32(3) {
		p.Rows = append(p.Rows, lp.Row{Lower: 1, Upper: 1, Terms: []lp.Term{{j, 1}, {(j + 1) % 3, 1}}})
	}
	p.Rows = append(p.Rows, lp.Row{Lower: 1.6, Upper: math.Inf(1), Terms: []lp.Term{{0, 1}, {1, 1}, {2, 1}}})
	if s := lp.Solve(t.Context(), p, 1e-9); s.Status != lp.Infeasible {
		t.Errorf("the status is %d", s.Status)
	}
}

// Small problems with whole columns, against the interior-point method on each of their combinations.
func TestBranchAgainstEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for round := range 300 {
		const wholes = 5
		p := &lp.Problem{Constant: 7, Columns: make([]lp.Column, wholes+rng.IntN(6)), Rows: make([]lp.Row, 1+rng.IntN(8))}
		for j := range p.Columns {
			p.Columns[j] = lp.Column{Upper: 1 + float64(min(j/wholes, 1)*rng.IntN(5)), Cost: rng.NormFloat64(), Whole: j < wholes}
		}
		for i := range p.Rows {
			r := &p.Rows[i]
			r.Lower, r.Upper, r.Penalty = []float64{math.Inf(-1), -1, 0.5}[rng.IntN(3)], []float64{0.5, 1.5, math.Inf(1)}[rng.IntN(3)], float64(rng.IntN(5)/4*3)
			for _, j := range rng.Perm(len(p.Columns))[:2+rng.IntN(4)] {
				r.Terms = append(r.Terms, lp.Term{Column: int32(j), Factor: rng.NormFloat64()})
			}
		}
		s, best := lp.Branch(t.Context(), p, lp.Limits{Cutoff: math.Inf(1), Step: 1e-7, Work: 1e9, Certify: round%2 == 0}), math.Inf(1)
		for bits := range 1 << wholes {
			for j := range wholes {
				p.Columns[j].Lower, p.Columns[j].Upper = float64(bits>>j&1), float64(bits>>j&1)
			}
			if own := lp.Solve(t.Context(), p, 1e-10); own.Status == lp.Optimal {
				best = min(best, own.Cost)
			}
		}
		if s.Status != lp.Optimal || math.Abs(s.Cost-best) > 1e-6 || s.Bound > best+1e-8 || round%2 == 0 && s.Bound < best-1e-5 {
			t.Errorf("round %d: status %d, cost %v and bound %v; the optimum is %v", round, s.Status, s.Cost, s.Bound, best)
		}
	}
}
