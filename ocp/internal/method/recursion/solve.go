package recursion

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
)

// Options adjust a solve.
type Options struct {
	// Gap, if positive, is the share of the cost within which no finer sweep is made.
	Gap float64
	// Memory, if set, keeps the sweeps for the next solve, and has those of the last.
	Memory *Memory
}

// Work counts the sweeps and the pieces that they made.
type Work struct {
	Sweeps, Modes, Pieces int
}

// Plus adds the work of another solve.
func (w Work) Plus(other Work) Work {
	return Work{w.Sweeps + other.Sweeps, max(w.Modes, other.Modes), w.Pieces + other.Pieces}
}

// Outcome is what a solve has found, and its work.
type Outcome struct {
	answer.Outcome
	Work Work
	// Hurried is set if a sweep has kept fewer pieces, to meet the deadline.
	Hurried bool
}

// solver holds what all the sweeps of a solve share.
type solver struct {
	*Problem
	Options
	Outcome
	// best is the answer, with its plan.
	best planned
	// judge is that of the store at hand, once it has an answer.
	judge *judge
	// sizes are those of the best answer, once there is one.
	sizes []size
	// used holds the sweeps that the answer has come from.
	used, made []*sweep
	// loose is set if the numbers of the model are read as rounded.
	loose bool
}

// Solve finds the best schedule and a bound. After an error, the outcome holds what had been found by then.
func (p *Problem) Solve(ctx context.Context, o Options) (Outcome, error) {
	s := &solver{Problem: p, Options: o}
	s.Bound = math.Inf(1)
	err := s.solveStores(ctx)
	if err == nil && (p.Exact() || s.Proved() || math.IsInf(s.Bound, 1)) && p.leading.rounded() {
		err = s.solveLoosely(ctx)
	}
	switch {
	case err != nil:
		s.Bound = math.Inf(-1)
	case math.IsInf(s.Bound, 1):
		err = s.approach(ctx)
	case s.Feasible():
		s.Bound = s.Vouch(s.Bound)
	}
	return s.Outcome, err
}

// solveStores sweeps under each combination of the parameters.
func (s *solver) solveStores(ctx context.Context) error {
	for i := range s.combinations() {
		own, err := s.leading, error(nil)
		if i > 0 {
			own, err = s.under(s.parameters(i))
		}
		if err != nil {
			return err
		} else if s.loose {
			own = own.loosened()
		}
		if err = s.solveStore(ctx, own); err != nil {
			return err
		}
	}
	s.Memory.keep(s.used)
	return nil
}

// solveStore sweeps until the answer is proved, or no remedy is left.
func (s *solver) solveStore(ctx context.Context, own *store) error {
	const mostRounds = 8
	bound, before, spare := math.Inf(-1), s.Answer, planned{}
	s.made, s.judge = nil, nil
	with, err := s.firstSettings(ctx, own)
	for round, doubted := 0, false; round < mostRounds && err == nil; round++ {
		var w *sweep
		if w, err = s.sweep(ctx, own, with); err != nil {
			break
		}
		least, _ := w.least()
		if math.IsInf(least, 1) && !doubted && slices.Contains(w.strict(), true) {
			with.closed, doubted = true, true // sizes that are far too large would make a wall of an edge
			continue
		} else if math.IsInf(least, 1) || !own.bent && s.sizes != nil && before.Feasible() && (least >= before.Cost() || s.loose && before.Within(least)) {
			if !own.unsure {
				bound = least
			}
			break
		}
		var a planned
		if a, err = s.answer(ctx, w); err != nil {
			break
		}
		if sizes, misjudged := w.remeasure(a, least); misjudged || with.closed {
			with.sizes, with.closed, spare = sizes, false, cmp.Or(spare, a)
			continue
		} else if !own.unsure {
			bound = max(bound, least)
		}
		if a = s.clearOfEdges(ctx, w, a, bound); s.Offer(a.Answer) {
			s.best, s.sizes = a, with.sizes
		}
		if s.Within(bound) || s.Near(bound, s.Gap) || !w.sharpen(&with) {
			break
		}
	}
	if spare.Feasible() && (!s.Feasible() || spare.Cost() < s.Cost()-s.Allowed) { // the sweeps after it have lost what it had
		s.Answer, s.best, bound = spare.Answer, spare, math.Inf(-1)
	}
	if s.Bound = min(s.Bound, bound); s.Answer != before || s.used == nil {
		s.used = s.made
	}
	return err
}

// firstSettings are those that have served before, or else a guess.
func (s *solver) firstSettings(ctx context.Context, own *store) (with settings, err error) {
	const exactPieces, bentPieces = 2000, 120
	if kept, found := s.Memory.settings(own); found {
		return kept, nil
	}
	with = settings{sizes: own.guessSizes(), pieces: exactPieces, slices: own.affordableSlices()}
	if own.bent {
		with.pieces = bentPieces
	}
	if len(s.sizes) == len(with.sizes) && s.Feasible() {
		with.sizes = s.sizes
		return with, nil
	}
	with.sizes[0], err = own.findReach(ctx, with)
	return with, err
}

// affordableSlices is how many to cut each variable into that needs tangents.
func (s *store) affordableSlices() int {
	const work, fewest, most = 40_000, 9, 64
	modes, choices := s.count()
	bent := 0.0
	for _, v := range s.variables {
		bent += float64(v.Slices)
	}
	cells := min(max(work/(float64(s.Stages())*max(modes, choices)), fewest), most)
	return max(2, int(math.Pow(cells, 1/max(bent, 1))))
}

func (s *solver) sweep(ctx context.Context, own *store, with settings) (w *sweep, err error) {
	if own.ranges == nil {
		if _, err = own.findReach(ctx, with); err != nil {
			return nil, err
		}
	}
	w = &sweep{splitter: newSplitter(own, with), toCome: make([][]piecewise.Function, len(own.Grid))}
	if !s.Memory.lend(w) {
		w.work.Sweeps = 1
	}
	w.work.Modes = len(w.digits)
	err = w.run(ctx)
	s.Hurried = s.Hurried || w.thinned && w.pace.most > 0
	if s.Work = s.Work.Plus(w.work); s.Memory != nil {
		s.made = append(slices.DeleteFunc(s.made, func(old *sweep) bool { return with.penalty == 0 || old.penalty > 0 }), w)
	}
	return w, err
}

func (s *solver) answer(ctx context.Context, w *sweep) (planned, error) {
	p, err := w.follow(ctx)
	if err != nil {
		return planned{}, err
	}
	if s.judge == nil {
		s.judge = newJudge(w.store)
	}
	return s.judge.examine(p), nil
}

// clearOfEdges replaces an answer that an error could rob of its score by one that keeps a little distance, wherever there is room.
func (s *solver) clearOfEdges(ctx context.Context, w *sweep, a planned, bound float64) planned {
	if !a.Feasible() && !a.OffTip {
		return a
	}
	doubt := s.judge.Replay(a.Answer)
	if !a.plan.leans && !a.OffTip && doubt == 0 {
		return a
	}
	with := w.settings
	with.blunt = a.OffTip
	with.doubt, with.penalty = doubt, max(a.Size, a.Allowed)/float64(w.Stages())*min(max(300*doubt, 1e-5), 1)
	if with.penalty == 0 {
		with.penalty = 1
	}
	careful, err := s.sweep(ctx, w.store, with)
	var safer planned
	if err == nil {
		safer, err = s.answer(ctx, careful)
	}
	if err != nil || !safer.Feasible() {
		return a
	}
	safer.OffTip = a.OffTip
	if s.judge.Replay(safer.Answer); safer.Within(bound) || !a.Feasible() || !a.Within(bound) && safer.Cost() <= a.Cost()+a.Allowed || a.Strays && !safer.Strays {
		return safer
	}
	return a
}

// sharpen asks for more pieces and more tangents, if a sweep has lacked them and there is time for more.
func (w *sweep) sharpen(with *settings) bool {
	const mostPieces, mostCells = 20_000_000, 40_000_000
	if !w.bent {
		with.pieces *= 8
		return w.thinned && w.work.Pieces <= mostPieces/8
	}
	with.pieces, with.slices = 3*with.pieces, 3*with.slices
	return !w.unsure && 9*w.work.Pieces*w.slices <= mostCells
}

// approach finds the trajectory that breaks the constraints least.
func (s *solver) approach(ctx context.Context) error {
	const pieces = 64
	soft := s.leading.softened()
	soft.ranges, s.Memory, s.sizes = nil, nil, nil
	with, err := s.firstSettings(ctx, soft)
	if err != nil {
		return err
	}
	with.pieces = pieces
	w, err := s.sweep(ctx, soft, with)
	if err != nil {
		return err
	} else if least, _ := w.least(); !finite(least) {
		return errors.New("the rules of the machines leave no schedule")
	}
	p, err := w.follow(ctx)
	if err != nil {
		return err
	}
	p.cost = math.NaN()
	s.Answer = newJudge(s.leading).examine(p).Answer
	if s.Misses = s.Audit.HidesMiss(s.Path); s.Feasible() { // but its cost has played no part
		s.Bound = math.Inf(-1)
	}
	return nil
}
