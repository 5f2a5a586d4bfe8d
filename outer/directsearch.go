package outer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
)

var _ Method = DirectSearch{}

// DirectSearch is the family of directional direct search methods. Its zero
// value is the covering direct search method, cDSM, with sufficient decrease
// (Bouchet, PhD thesis, Polytechnique Montréal, 2023, Algorithm 3). The covering
// step fills a ball around the incumbent with trial points, so that it finds
// the lower side of a jump that polling alone can miss for ever.
//
// [CoordinateSearch], [GPS], [LTMADS], [OrthoMADS] and [RDSM] return the other
// members of the family, whose fields can be changed in turn.
//
// Steps and distances are in units of [Variable.Scale].
type DirectSearch struct {
	// Searches run in order at the start of every iteration, until one finds a
	// sufficient decrease. The default is none.
	Searches []Search
	// Covering is the covering oracle. The default is [FarthestPoint], and
	// [NoCovering] leaves the step out.
	Covering Covering
	// Poll gives the poll's offsets. The default is [OrthogonalPoll].
	Poll Poll

	// Decrease says what gain makes a success. The default is [SufficientDecrease].
	Decrease Decrease
	// Mesh restricts the trial points of every step. The default is [NoMesh].
	Mesh Mesh
	// Barrier is the treatment of constraints. The default is [ExtremeBarrier].
	Barrier Barrier
	// Clearance keeps the result away from jumps. The default does not.
	Clearance Clearance

	// FirstStep is the size of the first poll. The default is 1.
	FirstStep float64
	// LeastStep ends the run when the step falls below it. The default is
	// 1e-10 times FirstStep.
	LeastStep float64
	// Growth, at least 1, multiplies the step after a successful move of half a
	// step or more. The default is 2.
	Growth float64
	// Shrink, below 1, multiplies the step after a failure. The default is 1/2.
	Shrink float64
	// Radius is that of the covering ball. The default is a tenth of FirstStep
	// or, with a Clearance, the sum of its Distance and Span.
	Radius float64
	// Opportunistic ends a poll or a covering at its first sufficient decrease.
	// That saves evaluations, but makes them one [Settings.Batch] at a time.
	Opportunistic bool
	// LastSuccess polls first the directions nearest to that of the last
	// successful move. It implies Opportunistic.
	LastSuccess bool

	heedsEffort bool // set by Default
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
	if err := g.runAtStartScale(ctx, m); err != nil {
		return err
	}
	g.pursuit = newPursuit(g, m)
	defer s.finish()
	for s.recentre(); s.Step >= s.options.LeastStep && !g.pursuit.done(s.Step); s.Number++ {
		success := s.search(ctx) || s.cover() || s.poll()
		if g.err != nil {
			return g.err
		}
		switch {
		case s.barrier.revealed:
			s.retreat()
		case g.pursuit.overdue():
			s.windUp(success)
		case success:
			s.advance()
		case s.barrier.improving():
			s.barrier.tighten()
		default:
			s.shrinkTo(s.Step * s.options.Shrink)
		}
		s.recentre()
	}
	return nil
}

func (m DirectSearch) newRun(g *Gate) (*directRun, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	m = m.withDefaults()
	if m.LeastStep > m.FirstStep {
		return nil, fmt.Errorf("LeastStep %g is greater than FirstStep %g", m.LeastStep, m.FirstStep)
	}
	s := &directRun{
		Iteration: Iteration{Step: m.FirstStep, Radius: m.Radius},
		gate:      g, options: m, barrier: newBarrier(g, m),
		coverOffsets: m.Covering.NewCovering(), pollOffsets: m.Poll.NewPoll(),
		gridOffsets: g.space.gridOffsets(),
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

func (m DirectSearch) check() error {
	switch {
	case m.Growth != 0 && (m.Growth < 1 || !finite(m.Growth)):
		return fmt.Errorf("the factor Growth is %g, but must be finite and at least 1", m.Growth)
	case !(m.Shrink >= 0 && m.Shrink < 1):
		return fmt.Errorf("the factor Shrink is %g, but must be between 0 and 1", m.Shrink)
	case m.Decrease < SufficientDecrease || m.Decrease > SimpleDecrease:
		return fmt.Errorf("there is no Decrease %d", m.Decrease)
	case m.Mesh < NoMesh || m.Mesh > AdaptiveMesh:
		return fmt.Errorf("there is no Mesh %d", m.Mesh)
	case m.Barrier < ExtremeBarrier || m.Barrier > ProgressiveBarrier:
		return fmt.Errorf("there is no Barrier %d", m.Barrier)
	}
	return cmp.Or(checkSize("FirstStep", m.FirstStep), checkSize("LeastStep", m.LeastStep),
		checkSize("Radius", m.Radius), m.Clearance.check())
}

func (m DirectSearch) withDefaults() DirectSearch {
	m.FirstStep = cmp.Or(m.FirstStep, 1)
	m.LeastStep = cmp.Or(m.LeastStep, 1e-10*m.FirstStep, m.FirstStep)
	m.Growth, m.Shrink = cmp.Or(m.Growth, 2), cmp.Or(m.Shrink, 0.5)
	m.Clearance.Span = cmp.Or(m.Clearance.Span, m.Clearance.Distance)
	m.Radius = cmp.Or(m.Radius, m.Clearance.Distance+m.Clearance.Span, m.FirstStep/10)
	m.Opportunistic = m.Opportunistic || m.LastSuccess
	if m.Covering == nil {
		m.Covering = FarthestPoint{}
	}
	if m.Poll == nil {
		m.Poll = OrthogonalPoll{}
	}
	return m
}
