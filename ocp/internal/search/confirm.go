package search

import (
	"context"
	"math"
	"slices"
)

// breach returns a move within the margin that worsens the score at one of the points, or nil.
func (j *Judge) breach(points ...[]float64) []float64 {
	for _, x := range points {
		if margin := j.task.Margin; margin > 0 {
			if distance, move := j.scorer.NearestJump(x, 2*margin, j.task.Seed); distance < margin {
				for i := range move {
					move[i] *= margin
				}
				return move
			}
		}
	}
	return nil
}

// Confirm replays a trial that would be the best, and takes its cost away unless
// the replay keeps its score, margin included. It returns where the replay went,
// and the move that breaks the margin if one does.
func (j *Judge) Confirm(ctx context.Context, t *Trial) (replayed, breach []float64) {
	if !j.beats(t) {
		return nil, nil
	} else if j.task.Margin > 0 && j.leansOnStates(t) {
		t.Cost, j.record.Fragile = math.Inf(1), true
		return nil, nil
	}
	// A jump and a constraint that share an edge conflict by less than a solve's tolerance, and a trial may claim both.
	const inexact = 1e-10
	if j.task.Audit != nil && t.Violation > inexact && !j.task.Audit(t) {
		if j.unconfirmed == nil {
			j.unconfirmed = new(*t)
		}
		t.Cost = math.Inf(1)
		return nil, nil
	}
	x, err := j.replay(ctx, t)
	holds := err == nil
	if same := j.task.Score.Holds; holds && same != nil {
		var exactly bool
		holds, exactly = same(t.X, x, j.task.Inner.Transcription().PointScales())
		t.Leans = t.Leans || !exactly
	} else if holds {
		holds = j.scorer.At(x) <= t.Mayer+ReplayTolerance(t)
	}
	if breach = j.breach(t.X); breach == nil && holds {
		breach = j.breach(x)
	}
	if breach != nil {
		j.record.Fragile = true
	} else if !holds && (j.unconfirmed == nil || t.Cost < j.unconfirmed.Cost) {
		j.unconfirmed = new(*t)
	}
	if breach != nil || !holds {
		t.Cost = math.Inf(1)
	}
	return x, breach
}

// leansOnStates reports whether a trial has its score only because a state to which the margin applies is taken to be on an edge.
func (j *Judge) leansOnStates(t *Trial) bool {
	if !t.Leans {
		return false
	}
	sizes := j.task.Inner.Transcription().PointScales()
	for i := range sizes {
		if j.task.Score.Model.Shaky(i) {
			sizes[i] = 0
		}
	}
	score, _ := j.scorer.Near(t.X, sizes, 0)
	return score > t.Mayer
}

// ReplayTolerance is by how much a replay may score worse without having crossed a jump.
func ReplayTolerance(t *Trial) float64 {
	if size := math.Abs(t.Mayer) + math.Abs(t.Lagrange); finite(size) {
		return 2e-5 * size
	}
	return 0
}

// replay returns the PointInputs that a trial's controls reach in open loop,
// and a little further from the trial's own, since the replay errs too.
func (j *Judge) replay(ctx context.Context, t *Trial) ([]float64, error) {
	const further = 0.03
	if j.task.OnGrid {
		return slices.Clone(t.X), nil
	}
	x, err := j.task.Inner.Transcription().Replay(ctx, j.task.Inner.Transcription().Unpack(t.Point))
	for i := range x {
		x[i] += further * (x[i] - t.X[i])
	}
	return x, err
}
