// Package answer audits and measures the trajectories of the methods that work on a frame.
package answer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// Answer is a trajectory with its audit. The methods that report something take nil for none.
type Answer struct {
	Frame *frame.Frame
	Path  *model.Trajectory
	Audit audit.Report
	// Hamiltonian is nil, or has a value for each interval.
	Hamiltonian []float64
	Warnings    []string
	// Leans is set if it stands on an edge that an error may cross, and Strays if its controls miss the score when the
	// dynamics are followed more closely. OffTip is set if a better cost lies on a plateau of no width.
	Leans, Strays, OffTip bool
	// Misses is set if the method knows of a violation that the audit has let pass.
	Misses bool
	// Size is that of the terms of the cost that the unknowns can change, and Allowed the gap of a proof.
	Size, Allowed float64
}

// Feasible reports whether the answer has passed its audit.
func (a *Answer) Feasible() bool {
	return a != nil && a.Audit.Passed() && !a.Misses && finite(a.Cost())
}

// Cost is the audit's.
func (a *Answer) Cost() float64 { return a.Audit.Mayer + a.Audit.Lagrange }

// Allows reports whether a gap is that of a proof.
func (a *Answer) Allows(gap float64) bool { return gap <= a.Allowed+1e-13*math.Abs(a.Cost()) }

// Within reports whether a bound proves the answer.
func (a *Answer) Within(bound float64) bool { return a.Feasible() && a.Allows(a.Cost()-bound) }

// Vouch returns a bound less what the distance from the edges may have cost, or -Inf if the answer refutes it.
func (a *Answer) Vouch(bound float64) float64 {
	if bound > a.Cost()+a.Allowed+1e-12*math.Abs(a.Cost()) {
		return math.Inf(-1)
	}
	return min(bound, a.Cost()) - a.Allowed/100
}

// Outcome is what a solve has found.
type Outcome struct {
	// Answer is the best that is feasible or else, if there is one, the nearest to that. It may be nil.
	*Answer
	// Bound is a cost that none is below. It is -Inf if there is no valid one, and +Inf if nothing is feasible.
	Bound float64
}

// Proved reports whether the answer is within its gap of the bound.
func (o *Outcome) Proved() bool { return o.Within(o.Bound) }

// Near reports whether the answer is within a share of its cost of a bound, or within that much.
func (a *Answer) Near(bound, gap float64) bool {
	return a.Feasible() && a.Cost()-bound <= gap*max(1, math.Abs(a.Cost()))
}

// Offer takes an answer, which may be nil, if it is the better one, and reports whether it is.
func (o *Outcome) Offer(a *Answer) bool {
	better := o.Answer == nil || a.Feasible() && (!o.Feasible() || a.Cost() < o.Cost())
	if better {
		o.Answer = a
	}
	return better
}

// Judge audits the trajectories of a frame.
type Judge struct {
	*frame.Frame
	auditor, closer *audit.Auditor
	inputs          []expr.ID
	// middle computes the rates and the running cost in the middle of a stage.
	middle *expr.Program
}

// NewJudge returns that of a frame.
func NewJudge(f *frame.Frame) *Judge {
	g, middle := f.Graph, frame.Point{Time: f.Time, States: model.Nodes(f.States)}
	if !f.Scheme.Discrete {
		middle.Time = f.Middle
		for i, x := range f.States {
			middle.States[i] = g.Scale(0.5, g.Add(x.Node, f.After[i]))
		}
	}
	j := &Judge{Frame: f, auditor: audit.New(f.Written, f.Scheme.Substeps, f.Stages()), inputs: f.StageInputs()}
	j.middle = g.Program(j.inputs, f.At(middle, append(slices.Clone(f.Rates), f.Lagrange)...))
	return j
}

// Examine audits a trajectory, and measures it if it passes.
func (j *Judge) Examine(path *model.Trajectory, claim audit.Claim) *Answer {
	claim.Stations, claim.Sharp = j.Stations, slices.ContainsFunc(j.OwnControls(), func(u model.Control) bool { return u.Values == nil })
	a := &Answer{Frame: j.Frame, Path: path, Audit: *j.auditor.Check(path, claim), Warnings: j.auditor.Extrapolations()}
	a.Audit.Points, a.Audit.Sizes, a.Audit.Intervals = slices.Clone(a.Audit.Points), slices.Clone(a.Audit.Sizes), nil
	if !a.Feasible() {
		return a
	}
	var least float64
	if a.Size, least = j.measure(a); a.Size > 1e-9*least {
		least = 0
	}
	a.Allowed = search.Gap * max(a.Size, least)
	for k := 0; k < j.Stages() && path.Costates != nil; k++ {
		j.Load(j.middle.In(), path, k)
		j.middle.Run()
		a.Hamiltonian = append(a.Hamiltonian, j.middle.Out(len(j.States)))
		for i, costate := range path.Costates {
			a.Hamiltonian[k] += costate[k+1] * j.middle.Out(i)
		}
	}
	return a
}

// Replay follows the controls of an answer by far shorter steps. If they then miss their score, it returns the share of
// their sizes by which the states may be off.
func (j *Judge) Replay(a *Answer) (doubt float64) {
	const shorter = 8
	m := j.Written
	if m.Scheme.Discrete || len(m.Graph.Rough(m.PointInputs(), m.Points()...)) == 0 || a.Audit.Drift.Share < 1e-14 {
		return 0
	} else if j.closer == nil {
		j.closer = audit.New(m, shorter*m.Scheme.Substeps, j.Stages())
	}
	followed := a.Path.Clone()
	j.closer.Follow(followed)
	points := j.closer.Check(followed, audit.Claim{Stations: j.Stations, Cost: math.NaN()}).Points
	if a.Strays = j.jumpsUp(a, points); !a.Strays {
		return 0
	}
	for i, x := range followed.States {
		for k := range x {
			if off := math.Abs(x[k]-a.Path.States[i][k]) / a.Audit.Sizes[i]; off > doubt {
				doubt = off
			}
		}
	}
	return min(3*max(doubt, a.Audit.Drift.Share), 1)
}

// Followed returns a trajectory with the states that its controls lead to. If those stray by more than a share of
// their size, as they do under unstable dynamics, it keeps its own.
func (j *Judge) Followed(tr *model.Trajectory, share float64) *model.Trajectory {
	followed := tr.Clone()
	j.auditor.Follow(followed)
	for i, x := range followed.States {
		size := max(slices.Max(tr.States[i]), -slices.Min(tr.States[i]))
		if !(floats.Distance(x, tr.States[i], math.Inf(1)) <= share*size) {
			return tr
		}
		for k := range x {
			if clamped := j.States[i].Clamp(x[k]); math.Abs(clamped-x[k]) <= 1e-8*size {
				x[k] = clamped
			}
		}
	}
	return followed
}

// Idle returns the answer whose controls all stay as they are, for want of any other.
func (j *Judge) Idle() *Answer {
	tr := j.resting()
	j.auditor.Follow(tr)
	return j.Examine(tr, audit.Claim{Cost: math.NaN()})
}

func (j *Judge) resting() *model.Trajectory {
	tr := j.Blank()
	for i, x := range j.States {
		if tr.States[i][0] = x.Initial; math.IsNaN(x.Initial) {
			tr.States[i][0] = x.Clamp(0)
		}
	}
	for i, u := range j.OwnControls() {
		if tr.Controls[i] = slices.Repeat([]float64{u.Clamp(0)}, j.Stages()); u.Values != nil {
			tr.Controls[i] = slices.Repeat([]float64{u.Earlier()}, j.Stages())
		}
	}
	j.FillPrevious(tr)
	return tr
}

// Adopt returns a guess as an answer, or nil unless it is on the grid. One that lacks states is simulated.
func (j *Judge) Adopt(guess *model.Trajectory) *Answer {
	given, simulated := guess.WithStates(j.Written)
	path := j.resting().Adopting(given, j.Written)
	if path == nil {
		return nil
	} else if simulated {
		j.auditor.Follow(path)
	}
	return j.Examine(path, audit.Claim{Cost: math.NaN()})
}

// Resample returns the controls and the states of a guess on any grid, at the times of this one. It is nil if the guess lacks a variable.
func (j *Judge) Resample(guess *model.Trajectory) *model.Trajectory {
	tr, own := j.Blank(), len(j.OwnControls())
	if len(guess.Time) < 2 || slices.ContainsFunc(slices.Concat(guess.States, guess.Controls[:own]), func(x []float64) bool { return x == nil }) || slices.ContainsFunc(guess.Parameters, math.IsNaN) {
		return nil
	}
	at := func(values []float64, t float64) float64 {
		k, share := model.Interval(guess.Time, t+j.Origin-guess.Origin)
		return model.Blend(values, len(guess.Time), k, share)
	}
	for k, t := range j.Grid {
		for i, x := range tr.States {
			x[k] = at(guess.States[i], t)
		}
		for i := 0; i < own && k < j.Stages(); i++ {
			tr.Controls[i][k] = at(guess.Controls[i], (t+j.Grid[k+1])/2)
		}
	}
	copy(tr.Parameters, guess.Parameters)
	j.FillPrevious(tr)
	return tr
}

func finite(x float64) bool { return x-x == 0 }
