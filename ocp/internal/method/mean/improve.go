package mean

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/method/mean/descent"
	"github.com/plateau-opt/plateau/outer"
)

// This file takes one candidate from the solve that proposed it to its local optimum.

// The blur starts at a share of the spread that lets a plan feel the edges around it.
const roughBlur, fineBlur, sharpening = 0.5, 0.25, 0.35

// improve offers a candidate as it stands, and then after a rough descent. It returns the first, or the second if there is feedback, or nil.
func (s *search) improve(ctx context.Context, c *candidate) *candidate {
	if s.Links == nil {
		s.chooseSteps(ctx, c.grid, c.plan)
	}
	if s.lead == nil { // whatever happens, there is a plan to report
		s.drawSamples(c.grid)
		s.lead = &candidate{origin: c.origin, grid: c.grid, plan: c.plan, sound: c.origin.Feasible, shortfall: math.Inf(1), mean: math.Inf(1), worth: math.Inf(1)}
	}
	if c = s.assess(ctx, c, c.plan, s.brief); c == nil {
		return nil
	}
	if s.offer(c); c.sound && c.shortfall < 0.02 && c.mean <= s.lead.worth {
		s.try(ctx, c)
	}
	d := descent.New(ctx, c.grid, c.plan, c.spread, c.origin.Flow.Sizes, c.scale)
	if d == nil {
		s.open = true
		return c
	}
	if c.steady && c.shortfall > 0 && s.slightest == 0 { // a plan that does nothing may cost nothing, and still has to move
		s.slightest = d.Stir(ctx, s.rough)
	}
	moved := new(*c)
	if moved.descent = d; s.Links != nil {
		s.designFeedback(ctx, moved)
		s.chooseSteps(ctx, c.grid, d.Plan)
	}
	moved = s.assess(ctx, moved, d.Plan, s.brief)
	s.first, moved = cmp.Or(s.first, moved), s.descendRoughly(ctx, moved)
	if s.offer(moved); s.Links != nil {
		return moved
	}
	return c
}

// designFeedback gives a descent the gains of the best regulator, by a search over its two weights, unless its own are better.
func (s *search) designFeedback(ctx context.Context, c *candidate) {
	const leastEffort, mostEffort, mostFinal, tries = -8.0, 4.0, 3.0, 24
	d, wanted := c.descent, s.sharesForFeedback(ctx, c)
	judge := func(plan ensemble.Plan) float64 {
		batch, value := c.grid.Fly(ctx, plan, s.rough, c.spread, false), 0.0
		s.runs += len(batch.Cost)
		for _, cost := range batch.Cost {
			value += cost / float64(s.rough.Runs)
		}
		price := c.scale + truth(s.firm)*math.Abs(value-s.Model.Sign*s.nominal.Cost)
		for i, held := range batch.Held {
			value += price * max(0, wanted[i]-float64(held)/float64(s.rough.Runs))
		}
		return value
	}
	problem := outer.Problem{
		Variables: []outer.Variable{{Min: new(leastEffort), Max: new(mostEffort), Scale: 1}, {Min: new(-mostFinal), Max: new(mostFinal), Scale: 1}},
		Func:      func(x []float64) float64 { return judge(d.Regulator(math.Pow(10, x[0]), math.Pow(10, x[1]))) },
	}
	for effort := leastEffort + 2; effort < mostEffort; effort += 2 {
		problem.Starts = append(problem.Starts, []float64{effort, -1})
	}
	found, err := outer.Minimize(ctx, problem, outer.DirectSearch{Covering: outer.NoCovering{}, LeastStep: 0.5}, &outer.Settings{Seed: s.Seed, MaxEvaluations: tries})
	if err == nil && found.X != nil && !(judge(d.Plan) <= found.Value && slices.ContainsFunc(d.Plan.Gains(c.grid.Intervals/2), func(gain float64) bool { return gain != 0 })) {
		d.Plan = d.Regulator(math.Pow(10, found.X[0]), math.Pow(10, found.X[1]))
	}
}

// sharesForFeedback returns the share of the runs in which the gains alone should make each row hold. It is small unless they are to be firm. A plan that stands on a limit
// loses half its runs there, and only a descent can mend that.
func (s *search) sharesForFeedback(ctx context.Context, c *candidate) []float64 {
	const onLimit = 0.1
	shares := make([]float64, len(s.Rows))
	for i, places := range c.grid.Survey(ctx, c.descent.Plan, nil).Rows {
		room, least := math.Inf(1), 0.0
		for j, nominal := range places {
			room, least = min(room, -nominal.Mean), cmp.Or(least, c.spread.Rows[i][j].SD)
		}
		if s.Rows[i].Kind == ensemble.Inequality {
			shares[i] = max(onLimit, s.target*truth(s.firm && room > 2*least))
		}
	}
	return shares
}

// descend makes a round from a candidate, and returns the outcome with the figures of some runs. That is nil if the search has to end.
func (s *search) descend(ctx context.Context, c *candidate, round descent.Round, blur float64, judges *ensemble.Draws) (next *candidate, settled bool) {
	d, spread := c.descent, *c.spread
	if round.Most = min(round.Most, s.left()); round.Most <= 0 {
		return nil, false
	}
	spread.Blur, d.Plan, d.Scale = blur, c.plan, c.scale
	round.Spread, round.Chance, round.Excesses = &spread, s.target, slices.Clone(c.excesses)
	for i := range round.Excesses {
		round.Excesses[i] += round.Slack
	}
	steps, runs := d.Steps, d.Runs
	settled = d.Descend(ctx, round)
	s.work.Solves, s.runs = s.work.Solves+d.Steps-steps, s.runs+d.Runs-runs
	next = s.assess(ctx, c, d.Plan, judges)
	return next, settled
}

// descendRoughly makes rounds until one gains little. Each takes the spread anew, which feedback can shrink many times over.
// A round that loses has been misled by the blur, and is made again with less.
func (s *search) descendRoughly(ctx context.Context, c *candidate) *candidate {
	const mostRounds, little = 10, 0.01
	best, blur := c, roughBlur
	for i := 0; i < mostRounds && c != nil; i++ {
		next, settled := s.descend(ctx, c, descent.Round{Draws: s.rough, Most: 25, Tolerance: 5e-4, Slack: 0.05}, blur, s.brief)
		if next == nil {
			break
		}
		if next.promises(best) {
			best = next
		} else if s.gains(c, next, little/5) && blur == roughBlur && s.Blurs() {
			blur *= sharpening
			continue
		}
		if overshot := c.met() && !next.nearlyMeets() && next.mean < best.mean; !overshot && (!s.gains(next, c, little) || settled && steady(next, c)) {
			break
		}
		c = next
	}
	return best
}

// gains reports whether a candidate is better than the one before it by a share of the scale, or much nearer to its chances.
func (s *search) gains(next, before *candidate, share float64) bool {
	excess := func(c *candidate) (most float64) {
		for _, e := range c.excesses {
			if e > most {
				most = e
			}
		}
		return most
	}
	if excess(before) > nearlyMet {
		return excess(next) < 0.9*excess(before) || next.shortfall < 0.9*before.shortfall
	}
	return next.worth < before.worth-share*next.scale
}

// steady reports whether a round has left the spread about as it found it.
func steady(next, before *candidate) bool {
	const change = 1.25
	for i, m := range next.spread.Taps {
		if other := before.spread.Taps[i].SD; m.SD > change*other || other > change*m.SD {
			return false
		}
	}
	return !slices.ContainsFunc(next.excesses, func(e float64) bool { return e > nearlyMet })
}

// finish sharpens the blur while that pays, and then makes the chances just hold on the trial runs.
func (s *search) finish(ctx context.Context, c *candidate) {
	const mostRounds, leastBlur, little = 12, 1e-4, 1e-3
	if c.descent != nil {
		c = new(*c)
		s.chooseSteps(ctx, c.grid, c.plan)
	}
	if c = s.try(ctx, c); c == nil || c.descent == nil {
		return
	}
	blur, kept := fineBlur, roughBlur
	for i, idle := 0, 0; i < mostRounds && blur > leastBlur && idle < 2; i++ {
		next, settled := s.descendFinely(ctx, c, blur, 50, fineSlack)
		if next == nil {
			return
		}
		gains := s.gains(next, c, little)
		if idle++; gains {
			idle = 0
		}
		s.falling = next.met() && !settled && s.gains(next, c, 10*little)
		if next.promises(c) {
			c, kept = next, blur
		} else if i > 0 {
			break
		}
		if (settled || !gains) && !s.Blurs() {
			break
		} else if settled || !gains {
			blur *= sharpening
		}
	}
	s.meetChances(ctx, c, min(kept, fineBlur))
}

func (s *search) descendFinely(ctx context.Context, c *candidate, blur float64, most int, slack float64) (next *candidate, settled bool) {
	next, settled = s.descend(ctx, c, descent.Round{Draws: s.fine, Most: most, Tolerance: 2e-5, Slack: slack}, blur, s.trial)
	if next != nil && next.beats(s.best) {
		s.best = next
		s.tell(next)
	}
	return next, settled
}

// fineSlack is how many deviations a chance may be overdone by, twice over.
const fineSlack = 0.004

// meetChances makes short rounds until the chances hold with little to spare. Each that misses leaves the next more slack.
func (s *search) meetChances(ctx context.Context, c *candidate, blur float64) {
	const mostRounds, cheap, mostSlack = 8, 1e-3, 0.2
	for i, slack := 0, fineSlack; i < mostRounds && c != nil && c.descent != nil; i++ {
		if s.best.met() && s.best.mean-c.worth <= cheap*c.scale || i > 0 && c.met() && slices.Max(append(slices.DeleteFunc(slices.Clone(c.excesses), math.IsNaN), -1)) > -3*slack {
			return
		}
		next, _ := s.descendFinely(ctx, c, blur, 12, slack)
		if next != nil && !next.met() {
			if i > 2 && next.shortfall > 0.02 && next.shortfall > 0.9*c.shortfall {
				return
			}
			slack = min(3*slack, mostSlack)
		}
		c = next
	}
}

// crossEdges tries the other side of each edge that holds the lead back and is the same in all runs, such as that of a bonus for arriving early.
func (s *search) crossEdges(ctx context.Context) error {
	const mostEdges = 3
	for i := 0; i < mostEdges && s.lead.descent != nil; i++ {
		c := new(*s.lead)
		c.descent.Plan = c.plan
		if c.descent = c.descent.Across(ctx, s.crossed); c.descent == nil {
			break
		}
		s.offer(s.descendRoughly(ctx, s.assess(ctx, c, c.descent.Plan, s.brief)))
	}
	return nil
}
