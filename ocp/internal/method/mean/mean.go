// Package mean finds the one plan with the best mean cost, for a model with uncertain constants.
//
// Solves of known worlds propose plans: the nominal one, others aimed elsewhere, and others that keep room from their
// constraints and their edges. A descent improves each on a few runs, many more choose among them, and fresh ones give the figures.
package mean

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"strings"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/method/mean/descent"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// Job is a model with uncertain constants.
type Job struct {
	// Job solves the nominal model. Uncertain is the model as it was parsed.
	drive.Job
	Uncertain *model.Model
	// Runs, unless it is 0, is the number of fresh ones. Gains is nil, or holds those of the guess, by link and by interval of some length.
	Runs  int
	Gains [][]float64
}

// search holds what one solve has found.
type search struct {
	Job
	*ensemble.System
	samples
	// nominal is the result in the nominal world, and scale is typical of its smooth cost. A change by slightest matters, however small the cost is.
	nominal          *drive.Result
	scale, slightest float64
	// best is the best plan that has been tried on all the trial runs, and lead the best that is still being improved.
	// First is the one from which the first descent began.
	best, lead, first *candidate

	// audited is the model that a nominal path must meet, and crossed marks the edges whose other side has been tried.
	audited *model.Model
	crossed map[descent.Edge]bool

	// work counts each step of a descent as a solve. Known counts those that have a budget of their own.
	work        smooth.Work
	runs, known int
	history     []drive.Progress
	warnings    []string
	// open is set if some choice was left to the solves of known worlds, and finished once the search has ended by itself.
	// Falling is set if the mean was still falling in its last round, and strict once a plan must meet its chances to lead.
	// Firm is set once cheap gains have missed the chances.
	open, finished, falling, strict, firm bool
}

func newSearch(job Job, gradients bool) (s *search, err error) {
	workers := job.Workers
	if workers == 0 && len(job.Uncertain.Graph.Funcs()) == 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	job.Steered = job.Uncertain.Links != nil
	s = &search{Job: job, crossed: map[descent.Edge]bool{}}
	s.System, err = ensemble.New(job.Uncertain, workers, gradients)
	return s, err
}

// Solve finds the best plan. An error means that no search could be made.
func Solve(ctx context.Context, job Job) (*Result, error) {
	s, err := newSearch(job, true)
	if err != nil {
		return nil, err
	}
	defer s.haltAfter(ctx)()
	if err := s.start(ctx); err != nil {
		return nil, err
	} else if s.lead == nil {
		return s.unplanned(), nil
	}
	if err := s.explore(ctx); err != nil {
		return nil, err
	}
	if s.best != nil && !s.best.met() && s.lead.nearlyMeets() { // the lead was taken on trust
		s.lead = new(*s.best)
		s.strict, s.lead.hopeful = true, false
		if err := s.explore(ctx); err != nil {
			return nil, err
		}
	}
	s.finished = ctx.Err() == nil && s.left() > 0
	return s.report(ctx), nil
}

// explore looks for a better lead in each way, and finishes the best.
func (s *search) explore(ctx context.Context) error {
	for _, way := range []func(context.Context) error{s.firmUp, s.keepRoom, s.restart, s.aim, s.takeCare, s.visitWorlds, s.stepParameters, s.crossEdges} {
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the report says what ended the search
		} else if err := way(ctx); err != nil && !errors.Is(err, errSpent) {
			return err
		}
	}
	s.finish(ctx, s.lead)
	return nil
}

// start solves the nominal model, and takes up its trajectory and that of the guess.
func (s *search) start(ctx context.Context) (err error) {
	if s.nominal, err = s.solveKnown(ctx, s.Job.Job); err != nil {
		return err
	}
	if s.scale = cmp.Or(s.nominal.CostScale, 1); strings.HasPrefix(s.nominal.Message, halt.ErrAbort.Error()) {
		return nil
	}
	if s.Journal != nil || s.Remote != nil {
		s.warnings = append(s.warnings, "only the nominal solve is journalled or sent to workers; the search for the mean is made here, and anew each time")
	}
	if err := s.takeUp(ctx, s.nominal); err != nil {
		return err
	}
	if s.Guess != nil {
		s.takeUpGuess(ctx)
	}
	if s.lead == nil || !s.lead.sound || s.nominal.Status == status.Failed { // the cost may have a least mean, and yet no least nominal value
		if idle, err := drive.Guess(ctx, s.Job.Job); err == nil {
			s.scale, s.slightest = cmp.Or(idle.CostScale, 1), 0
			return s.takeUp(ctx, idle)
		}
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
