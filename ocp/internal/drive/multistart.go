package drive

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// solveFromStarts solves from the guess and from varied starts, side by side, and
// returns the best result with a list of the optima found.
func (d *driver) solveFromStarts(ctx context.Context) (*Result, error) {
	job := d.Job
	if d.site != nil || d.course != nil || d.recursion != nil && (d.recursion.Exact() || d.lowerFirst() != nil) { // it has no start to vary
		result, err := d.solveFrom(ctx, 0)
		if err == nil && result.Status == status.Converged {
			result.Optima = []Optimum{{result.Cost, job.Starts}}
		}
		return result, err
	}
	var group errgroup.Group
	group.SetLimit(memory.Copies(d.first.Bytes(job.Gonum, d.first.Line.Intervals), d.workers()))
	results, progress := make([]*Result, job.Starts), sharedProgress(job.Settings, d.written.Sign)
	for i := range results {
		own := job
		own.Workers, own.Seed, own.Progress = 1, job.Seed+uint64(i), progress(i)
		own.Branch = own.Branch || i > 0
		group.Go(func() error {
			if i > 0 && ctx.Err() != nil {
				return nil //nolint:nilerr // the first start has the status
			}
			d, err := newDriver(own)
			if err == nil {
				results[i], err = d.solveFrom(ctx, i)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	unfinished := slices.ContainsFunc(results, func(r *Result) bool { return r == nil || r.Status == status.Budget || r.Status == status.Interrupted })
	best := bestOf(slices.DeleteFunc(results, func(r *Result) bool { return r == nil }), d.written.Sign)
	if unfinished && ctx.Err() != nil {
		best.Status, best.Message = EndedBy(ctx)
	}
	return best, nil
}

// varied returns the guess of a start after the first.
func (r *run) varied(start int) *shooting.Trajectory {
	rng := rand.New(rand.NewPCG(r.Seed, uint64(start)))
	style := shooting.Style{Shake: rng, Follow: start%3 == 2, Hold: r.plan.scheme.Tableau.Implicit(), Stretch: math.Exp(0.7 * rng.NormFloat64())}
	if start%2 == 0 {
		style.Level = 0.05 + 0.9*rng.Float64()
	}
	for _, scale := range r.inner.Transcription().Scales() {
		style.Scales = append(style.Scales, scale*float64(1+start%4))
	}
	return shooting.Guess(&r.problem.Model, r.plan.grid, style)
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
			total.Solves, solves[start] = total.Solves+p.Solves-solves[start], p.Solves
			if math.IsNaN(total.Cost) || sign*p.Cost < sign*total.Cost {
				total.Cost = p.Cost
			}
			s.Progress(total)
		}
	}
}

// bestOf gives the best of some results the work of all, and their distinct optima.
func bestOf(results []*Result, sign float64) *Result {
	var work smooth.Work
	for _, s := range results {
		work = work.Plus(s.Work)
	}
	rank := func(s *Result) float64 {
		if !s.Feasible {
			return math.Inf(1)
		}
		return sign * s.Cost
	}
	slices.SortStableFunc(results, func(a, b *Result) int { return cmp.Compare(rank(a), rank(b)) })
	best := results[0]
	var optima []Optimum
	var shown []*Result
	for _, s := range results {
		if s.Status != status.Converged {
			continue
		}
		if best.Status != status.Converged && sameCost(best, s) {
			best = s
		}
		if i := slices.IndexFunc(shown, func(other *Result) bool { return sameOptimum(other, s) }); i >= 0 {
			optima[i].Starts++
		} else {
			shown, optima = append(shown, s), append(optima, Optimum{Cost: s.Cost, Starts: 1})
		}
	}
	best.Optima, best.Work = optima, work
	return best
}

func sameCost(a, b *Result) bool {
	return math.Abs(a.Cost-b.Cost) <= 1e-5*(math.Abs(a.Mayer)+math.Abs(a.Lagrange))+1e-7*max(a.CostScale, b.CostScale)
}

// sameOptimum also tells mirror images apart, which cost the same.
func sameOptimum(a, b *Result) bool {
	if !sameCost(a, b) {
		return false
	}
	for i, x := range a.Path.States {
		other := b.Path.States[i]
		for k, v := range x {
			if len(other) == len(x) && math.Abs(v-other[k]) > 0.05*a.Flow.Sizes[i] {
				return false
			}
		}
	}
	return true
}
