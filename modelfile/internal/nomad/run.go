package nomad

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/outer"
)

// limits are the reasons to stop, other than MAX_BB_EVAL.
type limits struct {
	mostEvaluations, mostBlocks, mostSeconds int
	target                                   float64
	whenFeasible, afterPhaseOne              bool
}

func (f *File) readLimits(r *reader) {
	budget := "MAX_BB_EVAL"
	if f.surrogate && r.has("MAX_SURROGATE_EVAL_OPTIMIZATION") {
		budget = "MAX_SURROGATE_EVAL_OPTIMIZATION"
	}
	f.limits = limits{
		mostEvaluations: r.positiveCount("MAX_EVAL", unlimited), mostBlocks: r.positiveCount("MAX_BLOCK_EVAL", unlimited),
		mostSeconds: r.count("MAX_TIME", unlimited), target: math.Inf(-1),
		whenFeasible: r.yes("STOP_IF_FEASIBLE", false), afterPhaseOne: r.yes("STOP_IF_PHASE_ONE_SOLUTION", false),
	}
	if r.has(budget) || r.has("MAX_EVAL") {
		f.Settings.MaxEvaluations = r.positiveCount(budget, f.mostEvaluations)
	}
	if w, given := r.one("F_TARGET"); given {
		f.target = r.real(w)
	}
}

// run follows one search, to stop it and to write its files.
type run struct {
	*File
	began     time.Time
	blockSize int
	cached    map[string]bool
	// budget is that of the charged evaluations. block counts the points of the block under way.
	budget, charges, blocks, block int
	// These count the charged evaluations that did not fail.
	feasible, infeasible int
}

// Minimize searches the file's problem, or one that was made from it. MaxEvaluations
// counts as MAX_BB_EVAL does.
func (f *File) Minimize(ctx context.Context, p outer.Problem, method outer.Method, s outer.Settings) (*outer.Result, error) {
	r := &run{File: f, began: time.Now(), blockSize: max(1, p.BlockSize), budget: cmp.Or(s.MaxEvaluations, 100_000)}
	cache, err := f.loadCache()
	if err != nil {
		return nil, err
	}
	if s.Known, err = r.addStarts(&p, cache.points, s); err != nil {
		return nil, err
	}
	// The limit of the file gives way to a larger budget of the caller's.
	if s.MaxEvaluations = f.mostEvaluations; r.budget > f.Settings.MaxEvaluations {
		s.MaxEvaluations = unlimited
	}
	if len(f.counts) == 0 {
		s.MaxEvaluations = min(s.MaxEvaluations, min(r.budget, unlimited-len(r.cached))+len(r.cached))
	}
	files, err := r.openFiles(s.Seed, cache)
	if err != nil {
		return nil, err
	}
	report, stop := s.Progress, s.Stop
	s.Progress = func(at outer.Progress) {
		if r.count(at) {
			files.note(at)
		}
		files.noteBest(at)
		if report != nil {
			report(at)
		}
	}
	s.Stop = func(at outer.Progress) error {
		if reason := r.reasonToStop(at); reason != nil || stop == nil {
			return reason
		}
		return stop(at)
	}
	result, err := outer.Minimize(ctx, p, method, &s)
	if failure := files.close(result); err == nil && failure != nil {
		result.Warnings = append(result.Warnings, failure.Error())
	}
	return result, err
}

// addStarts adds the cached points that the problem allows, and the first Latin
// hypercube. Without X0, the first of them is the start. It returns the known points.
func (r *run) addStarts(p *outer.Problem, cache []outer.Point, s outer.Settings) ([]outer.Point, error) {
	var more [][]float64
	allowed := allowedBy(p.Variables, cache)
	// What the journal has is the work of this very run, which must take the same path again.
	earlier := slices.DeleteFunc(slices.Clone(allowed), func(at outer.Point) bool {
		return (*journal.File)(s.Journal).Lookup(wire.Point(at.X)) != nil
	})
	if r.hasStart || r.samples+len(earlier) > 0 {
		allowed = earlier
	}
	p.Variables = slices.Clone(p.Variables)
	if err := r.fixAtBest(p.Variables, allowed); err != nil {
		return nil, err
	}
	allowed = allowedBy(p.Variables, allowed)
	// A rerun takes the path of the first run, on which it meets the cached points.
	rerun := r.rerun && (r.hasStart || r.samples > 0)
	for i := 0; i < len(allowed) && !rerun; i++ {
		more = append(more, allowed[i].X)
	}
	if more = append(more, sample(p.Variables, r.samples, s.Seed)...); !r.hasStart && len(more) == 0 {
		return nil, errors.New("there is no start: X0 is missing, and neither the cache file nor a sample gives a point")
	}
	p.Starts = slices.Concat(p.Starts, more)
	for i := 0; i < len(p.Variables) && !r.hasStart; i++ {
		p.Variables[i].Start = more[0][i]
	}
	r.cached = map[string]bool{}
	for _, at := range allowed {
		for i, v := range p.Variables {
			at.X[i] = snap(v, at.X[i])
		}
		if !rerun {
			r.cached[spell(at.X)] = true
		}
	}
	return allowed, nil
}

// sample spreads points over the box. An open side lies ten first steps from the start.
func sample(variables []outer.Variable, count int, seed uint64) [][]float64 {
	lower, upper := make([]float64, len(variables)), make([]float64, len(variables))
	for i, v := range variables {
		reach := 10 * cmp.Or(v.Scale, max(1, math.Abs(v.Start)/10))
		lower[i], upper[i] = *cmp.Or(v.Min, new(v.Start-reach)), *cmp.Or(v.Max, new(v.Start+reach))
	}
	points := sampling.LatinHypercube(count, lower, upper, rand.New(rand.NewPCG(seed, 1)))
	for _, x := range points {
		for i, v := range variables {
			x[i] = snap(v, x[i])
		}
	}
	return points
}

// count reports whether the program made the last evaluation, and not the cache.
func (r *run) count(at outer.Progress) (made bool) {
	if made = len(r.cached) == 0 || !r.cached[spell(at.Last.X)]; made {
		if r.block++; r.charged(at.Last) {
			if r.charges++; at.Last.Feasible() {
				r.feasible++
			} else if at.Last.Err == nil {
				r.infeasible++
			}
		}
	}
	if r.block == r.blockSize || r.block > 0 && at.Pending == 0 {
		r.blocks, r.block = r.blocks+1, 0
	}
	return made
}

// reasonToStop has none within a block, whose other points are paid for.
func (r *run) reasonToStop(at outer.Progress) error {
	switch {
	case r.block > 0:
	case r.charges >= r.budget && len(r.cached) > 0:
		return fmt.Errorf("the budget of %d evaluations is spent, beside %d from the cache file", r.budget, len(r.cached))
	case r.charges >= r.budget:
		return fmt.Errorf("the budget of %d evaluations is spent", r.budget)
	case r.blocks >= r.mostBlocks:
		return fmt.Errorf("all %d blocks of MAX_BLOCK_EVAL are evaluated", r.mostBlocks)
	case time.Since(r.began).Seconds() >= float64(r.mostSeconds):
		return errors.New("MAX_TIME was reached")
	case at.Best.Feasible() && r.whenFeasible:
		return errors.New("a point is feasible, and STOP_IF_FEASIBLE is set")
	case at.Best.Feasible() && at.Best.Value <= r.target:
		return errors.New("F_TARGET was reached")
	case r.afterPhaseOne && r.meetsExtremeBarrier(at.Last):
		return errors.New("a point meets the EB constraints, and STOP_IF_PHASE_ONE_SOLUTION is set")
	}
	return nil
}

func (r *run) meetsExtremeBarrier(p outer.Point) bool {
	for k, c := range p.Constraints {
		if c > 0 && r.types[r.constraints[k]] == "EB" {
			return false
		}
	}
	return p.Err == nil
}
