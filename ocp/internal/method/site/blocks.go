package site

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file plans one block at a time, against a mix of the prices of what they share and its true cost. Prices alone
// know how the others would make way, but send all the blocks to the same cheap hour. The true cost alone knows only the present.

// walk is a line of schedules, each planned from the one before.
type walk struct {
	planners []*planner
	rng      *rand.Rand
	last     *plan
	// strayed counts the rounds since it started from the best. Boosts raise the fines on the stages where constraints have stayed broken.
	strayed int
	boosts  []float64
}

// peakLane is the shared peaks of one formula.
type peakLane struct {
	of       expr.ID
	readings []int
}

func (s *search) findPeaks() {
	for _, i := range s.program.SharedPeaks() {
		lane := slices.IndexFunc(s.peaks, func(l peakLane) bool { return l.of == s.Readings[i].Of })
		if lane < 0 {
			lane, s.peaks = len(s.peaks), append(s.peaks, peakLane{of: s.Readings[i].Of})
		}
		s.peaks[lane].readings = append(s.peaks[lane].readings, i)
	}
}

// columnPrices returns what the shared terms make each column cost, at some prices of the rows.
func (s *search) columnPrices(rows []float64) []float64 {
	prices := make([]float64, len(s.program.Columns))
	copy(prices, s.program.SharedCosts)
	for j := len(s.program.SharedCosts); j < len(prices); j++ {
		prices[j] = s.program.Columns[j].Cost
	}
	for _, i := range s.sharedRows {
		for _, t := range s.program.Rows[i].Terms {
			prices[t.Column] -= rows[i] * t.Factor
		}
	}
	return prices
}

// round plans each block once, from a plan within a region, and polishes the result.
func (s *search) round(ctx context.Context, w *walk, r *region, from *plan) (*plan, float64) {
	for _, b := range s.parts.blocks[len(w.planners):] {
		if w.planners = append(w.planners, s.newPlanner(b, true)); ctx.Err() != nil {
			return nil, 0
		}
	}
	share, fine, own := 0.05+0.9*w.rng.Float64(), math.Exp(0.5+3*w.rng.Float64()), w.rng.Float64()
	rows := slices.Clone(r.relaxed.prices)
	for i := 0; i < len(rows) && !from.broken; i++ {
		rows[i] += own * (from.prices[i] - rows[i])
	}
	tr, prices, work := s.program.Trajectory(from.x, rows), s.columnPrices(rows), 0.0
	ceilings := s.ceilingsAt(r.held(from.x))
	for _, i := range w.rng.Perm(len(w.planners)) {
		p := w.planners[i]
		p.setPrices(prices, 1-share)
		for k := range p.share {
			p.share[k] = share
			for j, fines := range p.fines {
				fines[k] = share * fine * w.boosts[k] * s.worths[j]
			}
			for j, own := range p.ceilings {
				if own[k] = ceilings[j][k]; !finite(own[k]) {
					own[k], p.fines[len(p.fines)-len(ceilings)+j][k] = 0, 0
				}
			}
		}
		work += p.replan(ctx, tr)
	}
	next, more := s.polish(ctx, r.held(s.program.Point(tr)))
	for i := 0; next != nil && next.broken && i < len(s.rows); i++ {
		if k := int(s.program.RowLabels[i].Stage); k >= 0 && k < len(w.boosts) && s.breaks(i, next.x) {
			w.boosts[k] = min(2*w.boosts[k], 1e3)
		}
	}
	return next, work + more
}

// ceilingsAt returns for each lane and stage how high the formula of a shared peak can be, at no cost beyond that of a point.
func (s *search) ceilingsAt(x []float64) (ceilings [][]float64) {
	for _, lane := range s.peaks {
		own := slices.Repeat([]float64{math.Inf(1)}, s.Stages())
		for _, i := range lane.readings {
			for k, ceiling := s.Stations[i][0], s.program.Ceiling(i, x); k < s.Stations[i][1]; k++ {
				own[k] = min(own[k], ceiling)
			}
		}
		ceilings = append(ceilings, own)
	}
	return ceilings
}

// findWorths finds what a unit of each shared path constraint and of each shared peak is typically worth.
func (s *search) findWorths() {
	sizes := map[string]float64{}
	for _, i := range s.sharedRows {
		name := s.program.Families[s.program.RowLabels[i].Family].Name
		sizes[name] = max(sizes[name], s.rowSizes[i])
	}
	for _, i := range expr.Marked(s.parts.Path) {
		if c := s.Model.Path[i]; c.Condition || sizes[c.Name] == 0 {
			s.worths = append(s.worths, s.stageCost)
		} else {
			s.worths = append(s.worths, s.stageCost/sizes[c.Name])
		}
	}
	for _, lane := range s.peaks {
		s.worths = append(s.worths, s.stageCost/s.sizes[s.program.PeakColumn(lane.readings[0])])
	}
}

// planBlocks makes a round on each walk. It reports whether the best plan has gained.
func (s *search) planBlocks(ctx context.Context, r *region) bool {
	const mostStrayed = 4
	plans := s.inLanes(func(lane int) (*plan, float64) {
		w := &s.walks[lane]
		if w.rng == nil {
			w.rng, w.boosts = rand.New(rand.NewPCG(s.Seed, uint64(lane))), slices.Repeat([]float64{1}, s.Stages())
		}
		if w.strayed++; r.best == nil {
			w.last = r.relaxed
		} else if w.last == nil || w.strayed > mostStrayed && !r.best.broken || !r.has(w.last.x) {
			w.last, w.strayed = r.best, 0
		}
		next, work := s.round(ctx, w, r, w.last)
		w.last = next
		return next, work
	})
	s.Work.Rounds += len(plans)
	return s.offerAll(r, plans)
}

// pricer raises the bound of a region. With the shared rows priced and left out, each block is solved exactly on its own (Lagrangian relaxation).
type pricer struct {
	prices, direction []float64
	best, length      float64
}

// raiseBound takes a step of the subgradient method, with Polyak's length. It reports whether the bound has risen.
func (s *search) raiseBound(ctx context.Context, r *region) bool {
	const memory = 0.7
	if r.pricer == nil {
		r.pricer = &pricer{prices: slices.Clone(r.relaxed.prices), direction: make([]float64, len(s.rows)), best: math.Inf(-1), length: 0.2}
	}
	p := r.pricer
	bound, x := s.lagrangian(ctx, r, p.prices)
	if !finite(bound) || ctx.Err() != nil {
		return false
	}
	if bound > p.best {
		p.best, p.length = bound, min(1.3*p.length, 1)
	} else {
		p.length /= 2
	}
	square := 0.0
	for _, i := range s.sharedRows {
		row, y := &s.program.Rows[i], p.prices[i]
		sum := row.At(x)
		slope := min(max(sum, row.Lower), row.Upper) - sum
		if y > 0 {
			slope = row.Lower - sum
		} else if y < 0 {
			slope = row.Upper - sum
		}
		p.direction[i] = memory*p.direction[i] + (1-memory)*slope/s.rowSizes[i]
		square += max(p.direction[i]*p.direction[i], (1-memory)*slope*slope/(s.rowSizes[i]*s.rowSizes[i]))
	}
	for _, i := range s.sharedRows {
		if square > 0 {
			p.prices[i] += p.length * (s.Cost() - bound) / square * p.direction[i] / s.rowSizes[i]
		}
	}
	gain := bound - r.bound
	r.bound = max(r.bound, bound)
	return gain > 0.01*(s.Cost()-r.bound)
}

// lagrangian returns the bound at some prices, and the point that has it. It drops the prices of limits that the rows lack.
func (s *search) lagrangian(ctx context.Context, r *region, rows []float64) (bound float64, x []float64) {
	bound = s.program.SharedConstant
	for _, i := range s.sharedRows {
		row := lp.Column{Lower: s.program.Rows[i].Lower, Upper: s.program.Rows[i].Upper}
		if !finite(row.Least(rows[i])) {
			rows[i] = 0
		}
		bound += row.Least(rows[i])
	}
	prices, tr, leasts := s.columnPrices(rows), s.program.Trajectory(r.relaxed.x, rows), make([]float64, len(s.parts.blocks))
	if s.pricers == nil {
		s.pricers = make([]*planner, len(leasts))
	}
	s.inLanes(func(lane int) (_ *plan, work float64) {
		for i := lane; i < len(leasts) && ctx.Err() == nil; i += lanes {
			if s.pricers[i] == nil {
				s.pricers[i] = s.newPlanner(s.parts.blocks[i], false)
			}
			p := s.pricers[i]
			if p.setPrices(prices, 1); p.recursion == nil || p.held != nil {
				leasts[i] = math.Inf(-1)
				break
			}
			least, own := p.recursion.Least(ctx)
			leasts[i], work = least, work+own+p.replan(ctx, tr)
		}
		return nil, work
	})
	x = s.program.Point(tr)
	for j, c := range r.columns {
		if s.owners[j] < 0 {
			c.Lower, c.Upper = max(c.Lower, s.program.Ranges[j].Lo), min(c.Upper, s.program.Ranges[j].Hi)
			if bound, x[j] = bound+c.Least(prices[j]), c.Cheapest(prices[j]); math.Abs(prices[j])*s.sizes[j] < 1e-6*s.stageCost {
				x[j] = r.relaxed.x[j]
			}
		}
	}
	for _, least := range leasts {
		bound += least
	}
	return bound, x
}
