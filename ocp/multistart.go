package ocp

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// solveFromStarts solves from the guess and from varied starts, side by side, and
// returns the best solution with a list of the optima found.
func solveFromStarts(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	c, err := compile(p, s)
	if err != nil {
		return nil, err
	}
	var group errgroup.Group
	group.SetLimit(memory.Copies(c.bytes(s, c.intervals), c.workers(s)))
	solutions, progress := make([]*Solution, s.Starts), sharedProgress(s, c.sign)
	for i := range solutions {
		own := s
		own.Workers, own.Seed, own.Progress = 1, s.Seed+uint64(i), progress(i)
		group.Go(func() (err error) {
			if i == 0 || ctx.Err() == nil {
				solutions[i], err = solveFromStart(ctx, p, own, i)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	unfinished := slices.ContainsFunc(solutions, func(s *Solution) bool { return s == nil || s.Status == Budget || s.Status == Interrupted })
	best := bestOf(slices.DeleteFunc(solutions, func(s *Solution) bool { return s == nil }), c.sign)
	if unfinished && ctx.Err() != nil {
		best.Status, best.Message = endedBy(ctx)
	}
	return best, nil
}

// varied returns the guess of a start after the first.
func (r *run) varied(start int) *shooting.Trajectory {
	rng := rand.New(rand.NewPCG(r.settings.Seed, uint64(start)))
	style := shooting.Style{Shake: rng, Follow: start%3 == 2, Hold: r.plan.scheme.Tableau.Implicit(), Stretch: math.Exp(0.7 * rng.NormFloat64())}
	if start%2 == 0 {
		style.Level = 0.05 + 0.9*rng.Float64()
	}
	for _, scale := range r.inner.Transcription().Scales() {
		style.Scales = append(style.Scales, scale*float64(1+start%4))
	}
	return shooting.Guess(&r.model.Model, r.plan.grid, style)
}

// sharedProgress makes the reports of all starts one series.
func sharedProgress(s Settings, sign float64) func(start int) func(Progress) {
	var mu sync.Mutex
	total, solves := Progress{Cost: math.NaN()}, make([]int, s.Starts)
	return func(start int) func(Progress) {
		if s.Progress == nil {
			return nil
		}
		return func(p Progress) {
			mu.Lock()
			defer mu.Unlock()
			total.InnerSolves, solves[start] = total.InnerSolves+p.InnerSolves-solves[start], p.InnerSolves
			if math.IsNaN(total.Cost) || sign*p.Cost < sign*total.Cost {
				total.Cost = p.Cost
			}
			s.Progress(total)
		}
	}
}

// bestOf gives the best of some solutions the work of all, and their distinct optima.
func bestOf(solutions []*Solution, sign float64) *Solution {
	var stats Stats
	for _, s := range solutions {
		stats.count(s.Stats)
	}
	rank := func(s *Solution) float64 {
		if !s.Feasible {
			return math.Inf(1)
		}
		return sign * s.Cost
	}
	slices.SortStableFunc(solutions, func(a, b *Solution) int { return cmp.Compare(rank(a), rank(b)) })
	best := solutions[0]
	var optima []LocalOptimum
	var shown []*Solution
	for _, s := range solutions {
		if s.Status != Converged {
			continue
		}
		if best.Status != Converged && sameCost(best, s) {
			best = s
		}
		if i := slices.IndexFunc(shown, func(other *Solution) bool { return sameOptimum(other, s) }); i >= 0 {
			optima[i].Starts++
		} else {
			shown, optima = append(shown, s), append(optima, LocalOptimum{Cost: s.Cost, Starts: 1})
		}
	}
	best.Optima, best.Stats = optima, stats
	return best
}

func sameCost(a, b *Solution) bool {
	return math.Abs(a.Cost-b.Cost) <= 1e-5*(math.Abs(a.Mayer)+math.Abs(a.Lagrange))+1e-7*max(a.costScale, b.costScale)
}

// sameOptimum also tells mirror images apart, which cost the same.
func sameOptimum(a, b *Solution) bool {
	if !sameCost(a, b) {
		return false
	}
	for i, x := range a.States {
		other := b.States[i].Values
		for k, v := range x.Values {
			if len(other) == len(x.Values) && math.Abs(v-other[k]) > 0.05*a.flow.scales[i] {
				return false
			}
		}
	}
	return true
}
