package outer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

var _ Method = DirectSearch{}

// DirectSearch is the covering direct search method, cDSM, with sufficient
// decrease (Bouchet, PhD thesis, Polytechnique Montréal, 2023, Algorithm 3).
// Its covering step fills a ball around the incumbent with trial points, so
// that it finds the lower side of a jump that polling alone can miss for ever.
//
// Constraints are an extreme barrier: the method minimizes the violation until
// a point is feasible, and from then on accepts only feasible points.
//
// Steps and the radius are in units of [Variable.Scale]. The zero value works.
type DirectSearch struct {
	// Searches run in order at the start of every iteration, until one finds a
	// sufficient decrease. The default is none.
	Searches []Search
	// Covering is the covering oracle. The default is [FarthestPoint].
	Covering Covering
	// Poll gives the poll's offsets. The default is [OrthogonalPoll].
	Poll Poll

	// FirstStep is the size of the first poll. The default is 1.
	FirstStep float64
	// LeastStep ends the run when the step falls below it. The default is
	// 1e-10 times FirstStep.
	LeastStep float64
	// Radius is that of the covering ball. The default is a tenth of FirstStep.
	Radius float64
	// Opportunistic ends a poll or a covering at its first sufficient decrease.
	// That saves evaluations, but makes them one at a time, whatever the number
	// of workers.
	Opportunistic bool
}

// Run implements [Method].
func (m DirectSearch) Run(ctx context.Context, g *Gate) error {
	s, err := m.newRun(g)
	if err != nil {
		return err
	}
	if s.Incumbent, err = g.Start(); err != nil || g.Dim() == 0 {
		return err
	}
	for ; s.Step >= s.leastStep; s.Number++ {
		success := s.search(ctx) || s.refine() || s.cover() || s.poll()
		if g.err != nil {
			return g.err
		}
		if success {
			s.moveTo(g.Best())
		} else {
			s.Step /= 2
			s.smallestStep = min(s.smallestStep, s.Step)
		}
	}
	return nil
}

const (
	// greatestGrowth limits the step, so that a function with no lower bound
	// spends the budget rather than "converge" at the edge of the floats.
	greatestGrowth = 1 << 40
	// greatestReach limits, in first steps, the hunt for a point with a value.
	greatestReach = 1 << 10
)

// directRun is the state of one run. Its steps report whether they found a
// sufficient decrease, and leave errors with the gate.
type directRun struct {
	Iteration
	gate *Gate

	searches                  []SearchFunc
	coverOffsets, pollOffsets OffsetFunc
	gridOffsets               [][]float64
	opportunistic             bool

	firstStep, leastStep float64
	smallestStep         float64 // the least step so far
	trials               [][]float64
}

func (m DirectSearch) newRun(g *Gate) (*directRun, error) {
	err := cmp.Or(checkSize("FirstStep", m.FirstStep), checkSize("LeastStep", m.LeastStep), checkSize("Radius", m.Radius))
	if err != nil {
		return nil, err
	}
	first := cmp.Or(m.FirstStep, 1)
	least := cmp.Or(m.LeastStep, 1e-10*first, first)
	if least > first {
		return nil, fmt.Errorf("LeastStep %g is greater than FirstStep %g", least, first)
	}
	if m.Covering == nil {
		m.Covering = FarthestPoint{}
	}
	if m.Poll == nil {
		m.Poll = OrthogonalPoll{}
	}
	s := &directRun{
		Iteration:    Iteration{Step: first, Radius: cmp.Or(m.Radius, first/10)},
		gate:         g,
		coverOffsets: m.Covering.NewCovering(), pollOffsets: m.Poll.NewPoll(),
		gridOffsets: g.space.gridOffsets(), opportunistic: m.Opportunistic,
		firstStep: first, leastStep: least, smallestStep: first,
	}
	if s.coverOffsets == nil || s.pollOffsets == nil {
		return nil, errors.New("the covering oracle or the poll is a nil function")
	}
	for i, search := range m.Searches {
		var f SearchFunc
		if search != nil {
			f = search.NewSearch()
		}
		if f == nil {
			return nil, fmt.Errorf("the step Searches[%d] is nil", i)
		}
		s.searches = append(s.searches, f)
	}
	return s, nil
}

// search ends with a look at the history, even if there are no search steps: a
// point that once fell short may be enough now that less is asked.
func (s *directRun) search(ctx context.Context) bool {
	s.gate.suggestedStep = math.Inf(1)
	for _, search := range s.searches {
		if s.gate.stop(ctx.Err()) != nil || s.gate.stop(search(ctx, s.gate, s.Iteration)) != nil || s.decreased() {
			break
		}
	}
	return s.decreased()
}

// refine shortens the step to what the searches suggested.
func (s *directRun) refine() bool {
	s.Step = min(s.Step, max(s.gate.suggestedStep, s.leastStep))
	s.smallestStep = min(s.smallestStep, s.Step)
	return false
}

// cover takes the place of the poll only once the step is within its ball. On a
// slope the farthest point is downhill nearly every time, and the run would
// crawl one radius an iteration. A gain passed over here stays in the history,
// where the next search finds it.
func (s *directRun) cover() bool {
	return s.try(s.coverOffsets(s.gate, s.Iteration)) && s.Step <= s.Radius
}

// poll also tries the grid neighbours, since a short offset rounds to no move
// at all in a stepped variable.
func (s *directRun) poll() bool {
	return s.try(s.pollOffsets(s.gate, s.Iteration)) || s.try(s.gridOffsets) || s.pollWide()
}

// pollWide looks ever farther as the step shrinks, while the incumbent has no
// value: closing in on a point where the function is undefined leads nowhere.
func (s *directRun) pollWide() bool {
	if finite(s.Incumbent.Violation) {
		return false
	}
	wide := s.Iteration
	wide.Step = s.firstStep * min(2*s.firstStep/s.Step, greatestReach)
	return s.try(s.pollOffsets(s.gate, wide))
}

// moveTo accepts a point, and doubles the step if the move was about as long.
// Short moves are no evidence for a longer step, and a series of them would
// drive it beyond all use.
func (s *directRun) moveTo(p Point) {
	move := make([]float64, s.gate.Dim())
	s.gate.Offset(move, s.Incumbent.X, p.X)
	if floats.Norm(move, 2) >= s.Step/2 {
		s.Step = min(2*s.Step, greatestGrowth*s.firstStep, math.MaxFloat64)
	}
	s.Incumbent = p
}

// try evaluates the points at the given offsets from the incumbent, and reports
// whether one of them is both the best so far and a sufficient decrease.
func (s *directRun) try(offsets [][]float64) bool {
	g, x := s.gate, s.Incumbent.X
	for i, d := range offsets {
		if len(d) != g.Dim() {
			g.err = cmp.Or(g.err, fmt.Errorf("an offset has %d values for %d free variables", len(d), g.Dim()))
			return false
		}
		if i == len(s.trials) {
			s.trials = append(s.trials, make([]float64, len(x)))
		}
		g.Move(s.trials[i], x, d)
	}
	batch := len(offsets)
	if s.opportunistic {
		batch = 1
	}
	before := g.Best()
	for i := 0; i < len(offsets); i += batch {
		if _, err := g.EvaluateAll(s.trials[i : i+batch]); err != nil {
			return false
		}
		if g.Best().better(before) && s.decreased() {
			return true
		}
	}
	return false
}

// decreased reports whether the best point beats the incumbent by the forcing
// function of the smallest step so far.
func (s *directRun) decreased() bool {
	ratio := s.smallestStep / s.firstStep / 3
	forcing := ratio * ratio
	best := s.gate.Best()
	if s.Incumbent.Feasible() {
		return best.Value < s.Incumbent.Value-forcing
	}
	return best.Feasible() || best.Violation < s.Incumbent.Violation-forcing
}
