package site

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/method/labels"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Options adjust a solve.
type Options struct {
	// Gap, if positive, is the share of the cost within which the search ends. MaxSolves, if positive, limits the linear programs and the windows.
	Gap                float64
	MaxSolves, Workers int
	Seed               uint64
	// Guess may be nil.
	Guess *model.Trajectory
	// Progress is told of each gain in the cost, which is NaN until it is feasible, or in the bound.
	Progress func(solves int, cost, bound float64)
}

// Work counts the linear programs, the rounds over all the blocks, the labels and the windows.
type Work struct {
	Programs, Rounds, Labels, Windows int
}

// Plus adds the work of another solve.
func (w Work) Plus(other Work) Work {
	return Work{w.Programs + other.Programs, w.Rounds + other.Rounds, w.Labels + other.Labels, w.Windows + other.Windows}
}

// Outcome is what a solve has found.
type Outcome struct {
	answer.Outcome
	Work Work
	// Spent is set if the budget has ended it. Choices counts the whole columns.
	Spent   bool
	Choices int
	// Blame names a constraint that not even the relaxation can meet with the others, if there is one.
	Blame string
}

// search holds what a solve needs.
type search struct {
	*Problem
	Options
	Outcome
	program *linear.Program
	// plain is the graph before the program added to it.
	plain *expr.Graph
	judge *answer.Judge

	// rows are those of the program, clear of the open edges. Owners holds the block of each column, or -1, and shared whether a shared term reads it.
	rows            []lp.Row
	sharedRows      []int
	owners          []int
	shared          []bool
	sizes, rowSizes []float64
	// fines holds the cost of breaking each row by a unit, and stageCost is typical of what a column can cost.
	fines     []float64
	stageCost float64

	regions []*region
	// splits is how many more the regions may have, and staged is set unless they make all the choices.
	splits int
	staged bool
	// relaxed is the bound of the whole program's relaxation, and whole that of a branch and bound over it.
	relaxed, whole float64
	best           *plan
	// refuted is the last answer that the audit has failed, although it met the rows.
	refuted *answer.Answer
	// spent is about the nanoseconds of work so far, counted the same on every machine.
	spent float64
	told  [2]float64

	peaks   []peakLane
	worths  []float64
	walks   [lanes]walk
	pricers []*planner
	sweeper *labels.Sweeper
	index   *index
	rng     *rand.Rand
}

// Solve gets a schedule first, and then improves it until it is proved, nothing helps any more, or the budget is spent.
// It returns an error if the model is not linear after all, or its relaxation has no solution to start from.
func (p *Problem) Solve(ctx context.Context, o Options) (Outcome, error) {
	s, err := p.newSearch(ctx, o)
	if err == nil {
		err = s.run(ctx)
	}
	return s.finish(ctx), err
}

func (p *Problem) newSearch(ctx context.Context, o Options) (s *search, err error) {
	s = &search{Problem: p, Options: o, plain: p.Graph.Clone(), judge: answer.NewJudge(p.Frame), whole: math.Inf(-1), rng: rand.New(rand.NewPCG(o.Seed, lanes))}
	if s.Bound = math.Inf(-1); o.Guess != nil {
		if a := s.judge.Adopt(o.Guess); a.Feasible() {
			s.Answer = a
		}
	}
	if s.program, err = linear.Write(ctx, p.Frame, p.parts.Sharing); err == nil {
		s.Choices, s.owners = s.program.Chooses(), s.program.Owners(p.parts.owners)
	}
	return s, err
}

var errNoRelaxation = errors.New("the relaxation has no solution; the cost may have no optimum")

func (s *search) run(ctx context.Context) error {
	root, work := s.relax(ctx, s.program.Columns, math.Inf(-1))
	if s.spent, s.Work.Programs = work, 1; root == nil {
		s.approach(ctx)
		return nil
	} else if s.regions = []*region{root}; root.relaxed.x == nil || root.relaxed.broken && !finite(root.bound) || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), errNoRelaxation)
	}
	s.relaxed = root.bound
	s.measure(root.relaxed.x)
	s.findPeaks()
	s.findWorths()
	if root.wide, s.splits = s.findWide(), 8; !s.staged {
		s.splits = 200
	}
	s.report()
	s.startFromGuess(ctx)
	s.branch(ctx, 2e6+work)
	for r := s.next(ctx); r != nil && s.goesOn(ctx); r = s.next(ctx) {
		s.begin(ctx, r)
		s.reopen(ctx, r)
	}
	s.improveAll(ctx)
	return nil
}

// approach finds the trajectory that breaks the constraints least, once the relaxation has shown that none meets them.
func (s *search) approach(ctx context.Context) {
	s.measure(nil)
	s.whole = math.Inf(1)
	columns := slices.Clone(s.program.Columns)
	for j := range columns {
		columns[j].Cost, columns[j].Square = 0, 0
	}
	x := lp.Solve(ctx, &lp.Problem{Columns: columns, Rows: s.softened(true)}, tolerance).X
	if x == nil {
		return
	}
	worst := 0.0
	for i := range s.rows {
		if share := s.rows[i].Excess(x) / s.rowSizes[i]; share > 1.001*worst {
			s.Blame, worst = s.program.Blame(i), share
		}
	}
	p, _ := s.polish(ctx, x)
	s.offer(p)
}

// startFromGuess takes its choices, if it is on the grid.
func (s *search) startFromGuess(ctx context.Context) {
	if s.Guess == nil || s.Choices == 0 {
		return
	} else if tr := s.judge.Resample(s.Guess); tr != nil {
		p, work := s.polish(ctx, s.program.Point(tr))
		s.spent += work
		s.offerAll(nil, []*plan{p})
	}
}

// begin makes the first schedules of a region.
func (s *search) begin(ctx context.Context, r *region) {
	if s.Choices == 0 {
		s.offer(s.appraise(r.relaxed.x, r.relaxed.prices))
		return
	}
	coupled := len(s.parts.blocks) == 1 && len(s.States) > 1
	if !s.staged || !coupled && !s.Feasible() {
		s.roundAndRepair(ctx, r)
	}
	switch {
	case !s.staged || r.best != nil && !r.best.broken || ctx.Err() != nil:
	case coupled:
		s.sweepLabels(ctx, r, firstWidth)
	default:
		s.planBlocks(ctx, r)
	}
}

// roundAndRepair takes the choices that are nearest to a relaxation, and frees windows where they break a rule. That is quickest if the relaxation is tight.
func (s *search) roundAndRepair(ctx context.Context, r *region) {
	const passes = 4
	p, work := s.polish(ctx, r.held(s.program.Point(s.program.Trajectory(r.relaxed.x, nil))))
	s.spent += work
	s.offerAll(r, []*plan{p})
	repair := &slider{search: s, size: smallestWindow, until: s.spent + 3*r.work}
	for more := s.staged && !s.program.Squares(); more && repair.passes < passes && s.best != nil && s.best.broken && s.spent < repair.until && s.goesOn(ctx); {
		_, more = repair.slide(ctx, r)
	}
	s.leading()
}

// budget is the work of a search that has no limit of time or of solves. One that has no schedule yet may take three times that.
const budget = 20e9

// goesOn reports whether there is more to gain, and the means for it.
func (s *search) goesOn(ctx context.Context) bool {
	s.report()
	_, timed := ctx.Deadline()
	switch {
	case ctx.Err() != nil, s.Proved(), s.Gap > 0 && s.Near(s.Bound, s.Gap), math.IsInf(s.Bound, 1):
		return false
	case s.MaxSolves > 0:
		s.Spent = s.Work.Programs+s.Work.Windows >= s.MaxSolves
	case !timed:
		s.Spent = s.spent > 3*budget || s.spent > budget && s.Feasible()
	}
	return !s.Spent
}

// report takes the bound from the regions, and tells of it and of the cost if either has changed.
func (s *search) report() {
	bound, cost := math.Inf(1), math.NaN()
	for _, r := range s.regions {
		bound = min(bound, r.bound)
	}
	if s.Bound = max(bound, s.whole); s.Feasible() {
		cost, s.Bound = s.Cost(), s.Vouch(s.Bound)
	}
	if s.Progress != nil && (cost != s.told[0] && !math.IsNaN(cost) || s.Bound != s.told[1]) {
		s.told = [2]float64{cost, s.Bound}
		s.Progress(s.Work.Programs+s.Work.Windows, cost, s.Bound)
	}
}

func (s *search) finish(ctx context.Context) Outcome {
	if s.Feasible() && s.sizes != nil {
		last, cancel := lastMoment(ctx)
		defer cancel()
		s.clearOfEdges(last)
	}
	if s.Answer == nil && s.best != nil {
		s.Answer = s.examine(s.best)
	} else if s.Answer = cmp.Or(s.Answer, s.refuted); s.Answer == nil {
		s.Answer = s.judge.Idle()
	}
	if s.sizes != nil {
		s.report()
	}
	return s.Outcome
}

// lanes is the number of things that are tried side by side. It never depends on the workers, so neither does the result.
const lanes = 2

func (s *search) inLanes(job func(lane int) (p *plan, work float64)) []*plan {
	plans, works := make([]*plan, lanes), [lanes]float64{}
	var others sync.WaitGroup
	for lane := lanes - 1; lane >= 0; lane-- {
		if own := func() { plans[lane], works[lane] = job(lane) }; lane > 0 && lane < s.Workers {
			others.Go(own)
		} else {
			own()
		}
	}
	others.Wait()
	for _, work := range works {
		s.spent += work
	}
	return plans
}
