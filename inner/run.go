package inner

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// run makes the solves of one call of [Minimize], which share its iterations.
type run struct {
	*scaled
	method           Method
	iterations, most int
	last             stage.Status // of the latest attempt
}

func (r *run) minimize(ctx context.Context, guess *Result) *Result {
	if guess != nil && guess.Status != Converged && guess.Status != "" {
		guess = nil
	}
	result := r.solveFirst(ctx, guess)
	const mostRepeats = 5
	for range mostRepeats {
		from, ok := r.reconsider(result)
		if r.cut && result.Status == Converged { // its check was not finished
			return r.result(ctx, stage.Result{Status: stage.Interrupted})
		} else if !ok {
			break
		}
		again := r.result(ctx, r.solve(ctx, from))
		if again.Status == Failed {
			break
		}
		result = again
	}
	return result
}

// solveFirst moves the start, further each time, for as long as the functions
// or their derivatives are not finite there.
func (r *run) solveFirst(ctx context.Context, guess *Result) *Result {
	const mostMoves = 40
	start, rng := r.start(guess), rand.New(rand.NewPCG(1, 2))
	z, end := start, stage.Result{Status: stage.Undefined}
	for move := 0; move < mostMoves && end.Status == stage.Undefined && r.iterations <= move; move++ {
		if at := r.evaluate(z); at.defined() {
			r.resize(r.measure(at))
			end = r.solve(ctx, r.warm(z, guess))
		} else if ctx.Err() != nil {
			end.Status = stage.Interrupted
		}
		z, guess = make([]float64, len(start)), nil
		for i, v := range start {
			z[i] = v + 0.01*math.Pow(1.25, float64(move))*rng.NormFloat64()
		}
		z = r.clamp(z)
	}
	return r.result(ctx, end)
}

// reconsider returns the start for another solve, if a result may be bettered.
// The method may have left a better point behind, or the functions may be so much
// flatter at the end that the tolerance was too loose.
func (r *run) reconsider(result *Result) (stage.Point, bool) {
	const flatter, lower = 1e-3, 1e-4
	_, _, feasible := r.violation(r.best)
	back := stage.Point{Z: r.best.z, Y: make([]float64, r.Rows())} // warm, so that it stays near
	if result.Status != Converged {
		return back, feasible && r.last == stage.Infeasible
	}
	if feasible && r.best.values[0] < result.Value-max(lower, 1e4*r.tolerance)*r.size[0] {
		return back, true
	}
	at := r.evaluate(r.start(result))
	sizes := r.measure(at)
	for i, size := range sizes {
		if size < flatter*r.size[i] {
			r.resize(sizes)
			return r.warm(at.z, result), true
		}
	}
	return stage.Point{}, false
}

// solve runs the method, and by default the other one after a numerical failure.
func (r *run) solve(ctx context.Context, from stage.Point) stage.Result {
	end := r.attempt(ctx, cmp.Or[Method](r.method, InteriorPoint{}), from)
	if r.method == nil && (end.Status == stage.Stalled || end.Status == stage.Undefined && end.Iterations > 0) {
		switch other := r.attempt(ctx, AugmentedLagrangian{}, from); other.Status {
		case stage.Converged, stage.Infeasible, stage.Interrupted:
			return other
		}
	}
	return end
}

func (r *run) attempt(ctx context.Context, m Method, from stage.Point) stage.Result {
	if r.cut {
		return stage.Result{Status: stage.Interrupted}
	}
	end := m.engine(r.scaled).Solve(ctx, &r.Problem, from, stage.Settings{Tolerance: r.tolerance, MaxIterations: r.most - r.iterations})
	if r.cut { // the verdict rests on unfinished derivatives
		end.Status = stage.Interrupted
	}
	r.iterations, r.last = r.iterations+end.Iterations, end.Status
	return end
}
