// Package method is the table of the ways to deal with a score that jumps. Each says whether it
// accepts a program, splits its score between the inner solver and a search, and runs that search.
package method

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method/baseline"
	"github.com/plateau-opt/plateau/ocp/internal/method/opaque"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/method/schedule"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/pins"
	"github.com/plateau-opt/plateau/ocp/internal/score"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// Name names a method.
type Name string

// The default gives a formula to the plateau search, and Go code to Opaque. Through makes one smooth
// solve, for a model whose pins are constraints.
const (
	Default  Name = ""
	Opaque   Name = "opaque"
	Smoothed Name = "smoothed"
	Controls Name = "controls"
	Pinned   Name = "pinned"
	Through  Name = "through"
)

// Names lists those that a user may ask for.
var Names = []Name{Default, Opaque, Smoothed, Controls, Pinned}

// Chooses reports whether a method gives a model to the plateau search, which alone makes discrete choices.
func (n Name) Chooses(m *model.Model) bool {
	return n == Default && m.Opaque == nil && m.Jumping == nil && m.PinTexts == nil
}

// Problem is a program with its score split for a method.
type Problem struct {
	*staged.Program
	Method Name
	Score  score.Score
	// Landscape is set if the score goes to the plateau search.
	Landscape *jumps.Landscape
	// MostIntervals keeps the matrices of all the stages within memory. [Problem.CheckSize] finds it.
	MostIntervals int
	stage         stage.Shape
}

// Write completes a program for a method, or says why that does not accept it.
func Write(program *staged.Program, name Name) (*Problem, error) {
	p := &Problem{Program: program, Method: name}
	p.Score = score.Score{Model: &program.Model, Cost: program.Cost}
	for _, c := range p.Conditions {
		p.Score.Conditions = append(p.Score.Conditions, c.Constraint)
	}
	if len(p.Modes) > 0 && !name.Chooses(p.Written) {
		return nil, errors.New("ocp: discrete choices need the default method, no pins, and a score that is a formula")
	} else if err := p.split(); err != nil {
		return nil, err
	}
	p.warnOfRoughness()
	return p, nil
}

// Search finds the best trajectory, and leaves it with the judge of the task. It returns the
// trial of the smooth part alone, if it made one.
func (p *Problem) Search(ctx context.Context, task *search.Task, inner *smooth.Solver) (first *search.Trial, err error) {
	judge := task.Judge
	if p.Method == Controls {
		return nil, baseline.Controls(ctx, task)
	} else if !p.Score.Searched() {
		t := judge.Measure(inner.Rescaled(ctx, inner.First(ctx)))
		if len(p.Score.Rough) > 0 {
			judge.Confirm(ctx, t)
		}
		judge.Offer(t)
		return t, nil
	}
	if first = p.first(ctx, task, inner); len(p.Modes) > 0 && !task.Seeded {
		task.Hints = schedule.Hints(ctx, p.Program, task, first)
	}
	switch {
	case first.Status == stage.Infeasible && (len(p.Modes) == 0 || inner.Transcription().Convex()) || first.Status == stage.Undefined && task.Hints == nil,
		ctx.Err() != nil && len(p.Modes) > 0:
		judge.Offer(first)
		return first, nil
	case p.Landscape != nil:
		return first, plateau.Search(ctx, task, p.Landscape, first)
	case p.Method == Pinned:
		return first, baseline.Pinned(ctx, task, first)
	}
	return first, opaque.Search(ctx, task, first)
}

// Relax solves a relaxation of the jumps of the score.
func (p *Problem) Relax(ctx context.Context, task *search.Task, inner *smooth.Solver) search.Relaxed {
	t := p.first(ctx, task, inner)
	if p.Landscape != nil && t.Status != stage.Infeasible && t.Status != stage.Undefined {
		return plateau.Relax(ctx, task, p.Landscape, t)
	} else if t.Status != stage.Converged {
		return search.Relaxed{Trial: t, Value: math.Inf(1), Failed: t.Status != stage.Infeasible}
	}
	return search.Relaxed{Trial: t, Value: t.Value, Unbounded: p.Score.Searched()}
}

// first is the trial that the plateau search starts from. On a route, that is the guess as it stands.
func (p *Problem) first(ctx context.Context, task *search.Task, inner *smooth.Solver) *search.Trial {
	if task.Routed && p.Landscape != nil && len(p.Modes) == 0 {
		return task.Judge.Measure(inner.Unsolved())
	}
	return First(ctx, task.Judge, inner)
}

// First solves the smooth part alone, for a search to start from.
func First(ctx context.Context, judge *search.Judge, inner *smooth.Solver) *search.Trial {
	t := judge.Measure(inner.First(ctx))
	if t.Status != stage.Converged && t.Status != stage.Infeasible && t.Status != stage.Undefined { // it may have no minimum
		t.X, t.Cost = inner.Transcription().PointValues(inner.Guess()), math.Inf(1)
	}
	return t
}

// Decode rebuilds an objective of one of the searches.
func (p *Problem) Decode(encoded []byte) (o shooting.Objective, err error) {
	if len(encoded) == 0 {
		return o, nil
	}
	switch r := wire.Read(encoded); r.Word() {
	case "pins":
		return pins.Decode(&p.Score, r), r.Close()
	case "holds":
		return shooting.DecodeHolds(r), r.Close()
	case "walls":
		return plateau.Decode(&p.Model, p.Landscape, r), r.Close()
	}
	return o, wire.ErrMalformed
}

// SamePlateau reports whether the score is known to have no jump between two trajectories of the model.
func (p *Problem) SamePlateau(a, b *model.Trajectory) bool {
	x, y := p.PointValuesOf(a), p.PointValuesOf(b)
	return x != nil && y != nil && p.Score.NewScorer().SamePlateau(x, y)
}

// warnOfRoughness points out jumps and kinks where the inner solver expects none.
func (p *Problem) warnOfRoughness() {
	warn := func(where string) {
		p.Warnings = append(p.Warnings, where+" may have a jump or a kink, which the solver does not see")
	}
	rates, cost, constraints := shooting.Rough(&p.Model, p.Scheme)
	if rates {
		warn("the dynamics")
	}
	if cost {
		warn("the Lagrange cost")
	}
	for _, k := range p.Point {
		if !slices.ContainsFunc(p.Conditions, func(rule staged.Condition) bool { return rule.Name == k.Name }) && k.Penalty == 0 && len(p.Graph.Rough(p.PointInputs(), k.Node)) > 0 {
			constraints = append(constraints, k.Name)
		}
	}
	for _, name := range constraints {
		warn(fmt.Sprintf("the constraint %q", name))
	}
}

func finite(x float64) bool { return x-x == 0 }
