package mean

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/method/mean/descent"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// candidate is a plan with what some runs have shown of it. It does not change.
type candidate struct {
	// origin is the solve that it comes from, and descent has moved it since unless that is nil.
	origin  *drive.Result
	descent *descent.Descent
	grid    *ensemble.Grid
	plan    ensemble.Plan
	spread  *ensemble.Spread

	// sound is set if its nominal path meets what it must. Audit is nil if that is the origin's own.
	sound bool
	audit *audit.Report
	// mean is that of the cost, and blanks is the share of the runs in which that has no value.
	mean, blanks float64
	// scale is the size of a change in the cost that matters. Steady is set if the cost is the same in all runs.
	scale  float64
	steady bool
	// excesses has, for each inequality, by how many deviations it misses the target. Shortfall adds up by what shares of the runs they do.
	excesses  []float64
	shortfall float64
	// tied marks the rows whose chance is that of some discrete values, and so may equal the one that is asked for.
	tied []bool
	// worth is about the mean that it would have with its chances just met. Hopeful is set if a descent may yet close a small gap to them.
	worth   float64
	hopeful bool
}

// met reports whether it meets its chances.
func (c *candidate) met() bool { return c.sound && c.shortfall == 0 }

// beats orders candidates as they stand.
func (c *candidate) beats(other *candidate) bool {
	return other == nil || cmp.Or(compareTruths(other.sound, c.sound), cmp.Compare(c.shortfall, other.shortfall), cmp.Compare(c.mean, other.mean)) < 0
}

// nearlyMet is the excess that a descent will still put right.
const nearlyMet = 0.25

func (c *candidate) nearlyMeets() bool {
	return c.hopeful && c.blanks == 0 && !slices.ContainsFunc(c.excesses, func(e float64) bool { return e > nearlyMet })
}

// promises orders them as they might end.
func (c *candidate) promises(other *candidate) bool {
	far := func(c *candidate) float64 {
		if c.nearlyMeets() {
			return 0
		}
		return c.shortfall
	}
	hope := func(c *candidate) float64 { return c.worth - 1e-4*c.scale*truth(c.descent != nil) }
	return other == nil || cmp.Or(compareTruths(other.sound, c.sound), cmp.Compare(far(c), far(other)), cmp.Compare(hope(c), hope(other))) < 0
}

func compareTruths(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// assess returns a candidate with another plan, and with the figures of some runs. It is nil if the context ends first.
func (s *search) assess(ctx context.Context, from *candidate, plan ensemble.Plan, draws *ensemble.Draws) *candidate {
	c := &candidate{origin: from.origin, descent: from.descent, grid: from.grid, plan: plan, sound: from.origin.Feasible, hopeful: from.descent != nil && !s.strict}
	if c.descent != nil {
		c.audit = s.auditNominal(c, c.descent.Spread)
		c.sound = c.audit.Passed()
	}
	c.spread = c.grid.Survey(ctx, plan, s.rough)
	batch := c.grid.Fly(ctx, plan, draws, c.spread, true)
	if s.runs += s.rough.Runs + len(batch.Cost); ctx.Err() != nil {
		return nil
	}
	s.assessCost(c, batch)
	c.worth, c.shortfall, c.excesses, c.tied = c.mean, max(0, c.blanks-(1-s.target)), make([]float64, len(s.Rows)), make([]bool, len(s.Rows))
	for i, excesses := range batch.Excess {
		if c.excesses[i] = math.NaN(); excesses != nil {
			s.assessRow(c, i, excesses, float64(batch.Held[i])/float64(draws.Runs))
		}
	}
	return c
}

// assessCost counts a run as the worst if it has no cost, or one far too good to be true. So no plan gains by runs that blow up.
func (s *search) assessCost(c *candidate, batch *ensemble.Batch) {
	const wild, tooGood = 10, 100
	costs := slices.DeleteFunc(slices.Clone(batch.Cost), func(cost float64) bool { return !finite(cost) })
	if c.mean, c.blanks, c.scale = math.Inf(1), 1, s.scale; len(costs) < 2 {
		return
	}
	first := slices.Sorted(slices.Values(costs[:min(len(costs), 4096)]))
	low, high := first[len(first)/100], first[len(first)-1-len(first)/100]
	width := high - low + math.Abs(first[len(first)/2]) + s.scale
	costs = slices.DeleteFunc(costs, func(cost float64) bool { return cost < low-tooGood*width })
	c.mean, _ = meanOf(costs)
	for i, cost := range costs {
		costs[i] = min(max(cost, low-wild*width), high+wild*width)
	}
	tame, deviation := meanOf(costs)
	mayer, _ := meanOf(slices.DeleteFunc(batch.Mayer, func(cost float64) bool { return !(math.Abs(cost-tame) < tooGood*width) }))
	size, most := math.Abs(mayer)+math.Abs(tame-mayer), max(s.scale, math.Abs(tame-s.Model.Sign*s.nominal.Cost))
	if !finite(most) {
		most = s.scale
	}
	c.scale, c.blanks = max(min(size, most), 1e-4*s.scale, s.slightest)+deviation, 1-float64(len(costs))/float64(len(batch.Cost))
	c.steady = deviation <= 1e-9*size
	c.mean += c.blanks * (high - tame + c.scale)
}

// assessRow finds the quantile of a row's excess, given the share of the runs in which it holds.
func (s *search) assessRow(c *candidate, i int, excesses []float64, share float64) {
	const safe, atom = -8, 0.01
	if slices.Max(excesses) <= safe {
		c.excesses[i] = safe
		return
	}
	slices.Sort(excesses)
	runs, chance, level := float64(len(excesses)), s.Model.Chance, s.target
	at := func(share float64) float64 {
		return excesses[min(max(int(math.Ceil(share*runs))-1, 0), len(excesses)-1)]
	}
	discrete := !s.Rows[i].Flat || s.Model.HasDiscreteLaw()
	if lower := 2*chance - level; discrete && at(lower) == at(lower-atom) && at(lower) < at(level) && ensemble.Measured(at(level)) {
		level, c.tied[i] = lower, true
	}
	score := func(share float64) float64 { return distuv.UnitNormal.Quantile(min(max(share, 0.5/runs), 1-0.5/runs)) }
	c.excesses[i] = max(at(level), safe)
	if short := score(level) - score(share); s.Rows[i].Flat || !ensemble.Measured(c.excesses[i]) || s.Rows[i].IsSolid() && short > 2*max(c.excesses[i], 0.02) {
		c.excesses[i] = short // only the share tells how far off it is
	}
	if c.shortfall += max(0, level-share); c.descent != nil {
		c.worth += c.descent.Worth(i, min(c.excesses[i], nearlyMet), c.scale)
	}
}

// auditNominal checks the nominal path of a candidate against the dynamics, the equations, and all else that is the same in every run.
func (s *search) auditNominal(c *candidate, spread *ensemble.Spread) *audit.Report {
	path, _ := c.grid.Trajectory(c.plan)
	m := s.sure()
	claim := audit.Claim{Stations: m.Stations(path), Cost: math.NaN(), Least: make([]float64, len(m.States))}
	for i, series := range spread.Carried[:len(m.States)] {
		claim.Least[i] = slices.MaxFunc(series, func(a, b ensemble.Moments) int { return cmp.Compare(a.SD, b.SD) }).SD
	}
	return new(*audit.New(m, c.grid.Substeps, c.grid.Intervals).Check(path, claim))
}

// offer makes a candidate the lead if it promises more.
func (s *search) offer(c *candidate) {
	if c != nil && c.promises(s.lead) {
		s.lead = c
		s.tell(c)
	}
}

// try flies a candidate on the trial runs, and keeps it if it is the best. It returns it with their figures, or nil.
func (s *search) try(ctx context.Context, c *candidate) *candidate {
	if c = s.assess(ctx, c, c.plan, s.trial); c != nil && c.beats(s.best) {
		s.best = c
		s.tell(c)
	}
	return c
}

func (s *search) tell(c *candidate) {
	p, sign := drive.Progress{Solves: s.work.Solves, Cost: math.NaN()}, s.Model.Sign
	last := len(s.history) - 1
	if c.met() && (last < 0 || c.mean < sign*s.history[last].Cost) {
		s.history, last = append(s.history, drive.Progress{Solves: s.work.Solves, Cost: sign*c.mean + 0}), last+1
	}
	if last >= 0 {
		p.Cost = s.history[last].Cost
	}
	if s.Progress != nil {
		s.Progress(p)
	}
}

// lay returns the candidate of a solve as it stands, with no figures yet. It is nil if the solve has no trajectory.
func (s *search) lay(origin *drive.Result, gains [][]float64) (*candidate, error) {
	path := origin.Path
	if path == nil || len(path.Time) < 2 || slices.ContainsFunc(slices.Concat(slices.Concat(path.States...), slices.Concat(path.Controls...)), func(v float64) bool { return !finite(v) }) {
		return nil, nil //nolint:nilnil // no trajectory is no fault
	}
	grid, plan, err := s.Lay(path, gains, max(origin.Manner.Substeps, s.Model.Scheme.Substeps), false)
	return &candidate{origin: origin, grid: grid, plan: plan}, err
}

// takeUp improves the plan of a solve roughly, and offers it.
func (s *search) takeUp(ctx context.Context, origin *drive.Result) error {
	c, err := s.lay(origin, nil)
	if c != nil && err == nil {
		s.improve(ctx, c)
	}
	return err
}

// takeUpGuess also tries the guess as it stands, if it has all the variables on a grid like the model's.
func (s *search) takeUpGuess(ctx context.Context) {
	m := s.Model
	guess, lacked := s.Guess.WithStates(m)
	path := guess.Gated(m)
	if lacked || path == nil || s.nominal.Path == nil || len(path.Time)-path.CountGates() != len(s.nominal.Path.Time)-s.nominal.Path.CountGates() || spans(m, path) != nil {
		return
	}
	s.takeUpPath(ctx, s.nominal, path, spreadGains(s.Gains, path))
}

// takeUpPath is takeUp for a trajectory like that of a solve, whose states need not be those of the nominal world.
func (s *search) takeUpPath(ctx context.Context, like *drive.Result, path *model.Trajectory, gains [][]float64) {
	origin := &drive.Result{Path: path, Flow: like.Flow, Method: like.Method, Manner: like.Manner, Passings: like.Passings}
	if c, err := s.lay(origin, gains); c != nil && err == nil {
		s.improve(ctx, c)
	}
}

// spreadGains puts gains that are given for each interval of some length on all the intervals of a trajectory.
func spreadGains(gains [][]float64, path *model.Trajectory) (all [][]float64) {
	for _, given := range gains {
		series := make([]float64, len(path.Time)-1)
		for k := range series {
			if len(given) > 0 && path.Time[k+1] > path.Time[k] {
				series[k], given = given[0], given[1:]
			}
		}
		all = append(all, series)
	}
	return all
}
