package mean

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// samples are the sets of runs of a search. Their sizes follow the operations in a run, and never the clock, so that a seed gives the same bits.
type samples struct {
	// A descent flies rough or fine again and again. Brief tells plans apart, and trial does so for good and sets the chances.
	rough, fine, brief, trial *ensemble.Draws
	// fresh is the number of the runs that give the figures, and target the share of the trial runs in which each row is to hold.
	fresh  int
	target float64
}

// These number the streams of random numbers. Each report takes the next from freshStream on.
const (
	roughStream = iota
	fineStream
	briefStream
	trialStream
	scanStream
	freshStream
)

// afford returns how many runs of some work a budget of operations buys, from a least to a most. Runs that are very long get fewer than the least.
func afford(work int, budget float64, least, most int) int {
	const dearest, block = 60, 64
	runs := min(max(budget/float64(work), min(float64(least), dearest*budget/float64(work))), float64(most))
	return max(2, int(math.Round(runs/block))) * block
}

// freshRuns is their default number. It is enough to see a constraint fail some tens of times.
func freshRuns(g *ensemble.Grid) int {
	const budget, usual = 4e8, 10_000
	runs := afford(g.Work(), budget, int(min(max(usual, 50/(1-g.Model.Chance)), 100*usual)), 1<<20)
	if g.Model.Chance < 0.9995 {
		runs = min(runs, 1<<18)
	}
	if runs < 1.01*usual && runs > 0.99*usual {
		return usual
	}
	return runs
}

func (s *search) drawSamples(g *ensemble.Grid) {
	const certainty = 2.5 // standard errors
	work, chance := g.Work(), s.Model.Chance
	redrawn := slices.ContainsFunc(s.Model.Uncertain, func(u model.Uncertain) bool { return u.Every > 0 })
	least := 512
	if redrawn {
		least = 1024
	}
	s.fresh = freshRuns(g)
	trials := s.fresh
	if !slices.ContainsFunc(s.Rows, func(row ensemble.Row) bool { return row.Noisy && row.Kind == ensemble.Inequality }) {
		trials = min(trials, ensemble.MostEven)
	}
	s.rough = s.NewDraws(afford(work, 1e6, least/4, 1024), ensemble.Stratified, s.Seed, roughStream)
	s.fine = s.NewDraws(afford(work, 8e6, least, 8192), ensemble.Stratified, s.Seed, fineStream)
	s.brief = s.NewDraws(min(trials, afford(work, 3e7, 2048, 8192)), ensemble.Even, s.Seed, briefStream)
	s.trial = s.NewDraws(trials, ensemble.Even, s.Seed, trialStream)
	s.target = min(1, chance+certainty*math.Sqrt(chance*(1-chance)*(1/float64(trials)+1/float64(s.fresh))))
}

// chooseSteps gives a grid the steps that a few runs of a plan need.
func (s *search) chooseSteps(ctx context.Context, g *ensemble.Grid, plan ensemble.Plan) {
	g.ChooseSteps(ctx, plan, s.NewDraws(64, ensemble.Even, s.Seed, roughStream))
}
