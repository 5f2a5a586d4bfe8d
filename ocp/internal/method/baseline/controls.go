// Package baseline holds the plain direct searches that the thesis compares its method with.
package baseline

import (
	"context"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/pins"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Pinned is direct search over exact pins, with the progressive barrier and no search step.
func Pinned(ctx context.Context, task *search.Task, first *search.Trial) error {
	mode := pins.Exact
	if task.Judge.Scorer().Noisy(first.X) {
		mode |= pins.Noisy
	}
	// Few directions lead to states within reach, so the step shrinks slowly.
	return pins.Search(ctx, task, first, task.OuterOr(outer.DirectSearch{Barrier: outer.ProgressiveBarrier, Radius: 1, Shrink: 0.85, LeastStep: 1e-4}), mode)
}

// Controls moves every control value, parameter and free initial state by
// direct search. A trial is one simulation, and counts as an inner solve.
func Controls(ctx context.Context, task *search.Task) error {
	start := task.Inner.Transcription().Unpack(stage.Point{Z: task.Inner.Transcription().Pack(task.Inner.Guess())})
	var variables []outer.Variable
	eachUnknown(task, start, func(v shooting.Variable, scale float64, value *float64) {
		variables = append(variables, outer.Variable{
			Name: fmt.Sprintf("%s #%d", v.Name, len(variables)), Start: *value, Min: &v.Lower, Max: &v.Upper, Scale: scale / 4,
		})
	})
	try := func(_ context.Context, tools search.Tools, x []float64) (*search.Trial, partition.Optimum) {
		tr := task.Inner.Transcription().Unpack(stage.Point{Z: task.Inner.Transcription().Pack(start)})
		eachUnknown(task, tr, func(_ shooting.Variable, _ float64, value *float64) { *value, x = x[0], x[1:] })
		if task.Score.Model.FreeEnd {
			tr.Time = task.Inner.Transcription().Grid().Times(tr.Parameters[len(tr.Parameters)-1])
		}
		o, violation := tools.Inner.Simulate(tr)
		t := search.Measure(tools.Scorer, o)
		if o.Violation <= smooth.FeasibleWithin {
			violation = 0
		} else {
			o.Status = stage.Infeasible
		}
		broken, _ := tools.Scorer.Broken()
		if value := tools.Scorer.Cost() + o.Lagrange; finite(value + violation) {
			return t, partition.Optimum{Value: &value, Violation: violation + broken}
		}
		return t, partition.Optimum{Value: new(math.Inf(1))}
	}
	e := search.Batches{Task: task, Try: try, Keep: func(t *search.Trial) {
		task.Judge.Confirm(ctx, t)
		task.Judge.Offer(t)
	}}
	method := task.OuterOr(outer.DirectSearch{Covering: outer.NoCovering{}, Barrier: outer.ProgressiveBarrier, Opportunistic: true, LeastStep: 1e-5})
	if len(variables) > 0 {
		if _, err := e.Minimize(ctx, variables, method); err != nil {
			return err
		}
	}
	if task.Judge.Best() == nil { // nothing to move, or no time to
		var x []float64
		for _, v := range variables {
			x = append(x, v.Start)
		}
		t, _ := try(ctx, task.Tools(), x)
		task.Judge.Offer(t)
	}
	return nil
}

// eachUnknown visits what a simulation starts from.
func eachUnknown(task *search.Task, tr *shooting.Trajectory, visit func(v shooting.Variable, scale float64, value *float64)) {
	scales := task.Inner.Transcription().Scales()
	for i, v := range task.Score.Model.States {
		if math.IsNaN(v.Initial) {
			visit(v, scales[i], &tr.States[i][0])
		}
	}
	for i, v := range task.Score.Model.Parameters {
		visit(v, scales[len(task.Score.Model.States)+i], &tr.Parameters[i])
	}
	for i, v := range task.Score.Model.Controls {
		for k := range tr.Controls[i] {
			visit(task.Score.Model.At(v, tr.Time, k), scales[len(task.Score.Model.States)+len(task.Score.Model.Parameters)+i], &tr.Controls[i][k])
		}
	}
}

func finite(x float64) bool { return x-x == 0 }
