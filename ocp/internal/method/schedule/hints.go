// Package schedule finds the schedules of discrete choices that a search tries first.
package schedule

import (
	"context"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/method/labels"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// Hints yields trajectories with every choice made, given the trial of the relaxation. It expects the judge to have seen the solve of each before it makes the next.
func Hints(ctx context.Context, p *staged.Program, task *search.Task, first *search.Trial) iter.Seq[*shooting.Trajectory] {
	return func(yield func(*shooting.Trajectory) bool) {
		relaxed, swept := first.Trajectory(), p.Choices != nil && !p.Scheme.Tableau.Implicit()
		if first.Status != stage.Converged { // a mix of the choices may have no meaning, though each has one
			relaxed = task.Inner.Guess().Clone()
			relaxed.Costates = nil
		}
		if swept && !newSweeps(p, task, relaxed).widen(ctx, yield) || first.Status != stage.Converged {
			return
		}
		// The sweeps try continuous controls at a few values only, and cannot take the steps of an implicit scheme.
		observed := p.Observe(relaxed, p.Round(relaxed, true))
		if (!swept || slices.ContainsFunc(p.Choices, func(ch *staged.Choice) bool { return ch.Control < 0 })) && !yield(p.Following(relaxed, observed)) || !p.Inexact {
			return
		} else if tr := shifted(ctx, p, task, first, observed); tr != nil {
			yield(tr)
		}
	}
}

// sweeps are those of the labels along a relaxation.
type sweeps struct {
	*staged.Program
	task    *search.Task
	sweeper *labels.Sweeper
	guide   *model.Trajectory
	tried   []*model.Trajectory
	// merit is the least so far.
	work, merit float64
}

func newSweeps(p *staged.Program, task *search.Task, relaxed *shooting.Trajectory) *sweeps {
	guide := p.Mixed(relaxed)
	times, m := slices.Clone(guide.Time), p.Written.Clone()
	floats.AddConst(guide.Origin, times)
	m.Graph = m.Graph.Clone()
	return &sweeps{Program: p, task: task, guide: guide, merit: math.Inf(1), sweeper: labels.New(frame.New(m, times, p.Line.Stations(task.Inner.Transcription().Grid())))}
}

// widen makes ever wider sweeps, for as long as that pays. It reports false if the search wants no more.
func (s *sweeps) widen(ctx context.Context, yield func(*shooting.Trajectory) bool) bool {
	const fewModes, narrowest, patience, mostWork = 40, 50, 3, 1.5e9
	judge, few, from := s.task.Judge, len(s.Modes) <= fewModes || s.Inexact && s.guide.Costates == nil, 0
	for width, fruitless := narrowest, 0; fruitless < patience && s.work < mostWork && judge.Spare(ctx); width *= 3 {
		fruitless++
		for i, with := range labels.Cautions(width, s.task.Workers) {
			before := judge.BestCost()
			if finite(before) && i != from && (i > 1 || few) {
				continue
			}
			if !s.try(ctx, with, yield) {
				return false
			} else if judge.BestCost() < before-judge.Negligible() {
				from, fruitless = i, 0
			}
		}
		if few {
			break
		}
	}
	return true
}

// try yields the new schedules of a sweep. One that misses a constraint is worth a solve if something continuous could mend it.
func (s *sweeps) try(ctx context.Context, with labels.Settings, yield func(*shooting.Trajectory) bool) bool {
	o := s.sweeper.Sweep(ctx, s.guide, with)
	s.work, s.task.Labels = s.work+o.Work, s.task.Labels+o.Labels
	for _, found := range o.Found {
		if slices.ContainsFunc(s.tried, func(other *model.Trajectory) bool {
			return slices.EqualFunc(other.Controls, found.Path.Controls, slices.Equal)
		}) {
			continue
		}
		hint := s.Resume(found.Path, s.task.Inner.Transcription().Grid())
		if s.tried = append(s.tried, found.Path); found.Merit < s.merit {
			s.merit, s.task.Nearest = found.Merit, hint
		}
		if (found.Miss < 1e-6 || s.Continuous()) && !yield(hint) {
			return false
		}
	}
	return ctx.Err() == nil
}
