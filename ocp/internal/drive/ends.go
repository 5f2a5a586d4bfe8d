package drive

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
)

// Nodes keep their order, so a free end cannot pass a time at which a formula jumps or reads
// a state. These improvements lay the horizon out again, with an end that is held there put across.

// followEdges keeps the jumps in time on nodes while a free final time moves past them, ever further.
func (d *driver) followEdges() improvement {
	const mostMoves, near = 16, 1e-5
	var best *run
	leap, moves := 1e-3, 0
	return func(ctx context.Context, kept *run, tried *attempt) (*run, *plan) {
		r := kept
		if tried != nil {
			r = tried.run
		}
		p := r.problem
		if !r.edgesMove {
			return kept, nil
		}
		end := r.path.Time[len(r.path.Time)-1]
		lower, upper := p.Line.EndRange()
		first, last := r.plan.grid.EndRange()
		fits, horizon := p.Line.EdgesFit(end, p.MostIntervals), end-p.Start
		held := end-first <= near*horizon && first > lower || last-end <= near*horizon && last < upper
		if (fits || held) && r.sound() {
			if best != nil && r.cost() >= best.cost() {
				return best, nil
			}
			best = r
		}
		if moves++; fits && !held || moves > mostMoves || r.spent() || ctx.Err() != nil {
			return cmp.Or(best, r), nil
		}
		if held {
			end, leap = end+math.Copysign(leap, (end-first)-(last-end))*horizon, min(0.5, 8*leap)
		}
		o := r.plan.options
		o.Ends = []float64{p.Origin + min(max(end, lower), upper)}
		next := d.afresh(o, r.path)
		next.scheme, next.solves, next.stretched = r.plan.scheme, r.plan.solves, true
		return cmp.Or(best, r), next
	}
}

// crossFences does the same for the ends of phases, for as long as that pays.
func (d *driver) crossFences() improvement {
	const mostMoves = 64
	leap, moves := 0.0, 0
	return func(ctx context.Context, best *run, tried *attempt) (*run, *plan) {
		switch {
		case tried == nil:
		case tried.run != nil && (!best.sound() || tried.sound() && best.cost()-tried.cost() > 1e-7*math.Abs(best.cost())):
			best, leap = tried.run, min(0.25, 4*leap+1e-3)
		case leap > 0:
			leap = 0
		case tried.run == nil: // a time that is named would leave the horizon
			return best, nil
		default:
			if ending, _ := tried.verdict(ctx); ending != status.Converged && ending != status.Infeasible {
				best.open = true
				best.judge.Warn("the end of a phase is held at a time that a formula names, and no solve got past that; try a guess beyond it")
			}
			return best, nil
		}
		p := best.problem
		if !p.Line.Fenced() || p.Options.Schedule != nil || best.spent() {
			return best, nil
		}
		o := best.plan.options
		if o.Ends = p.Line.Across(p.EndsOf(best.path), leap); o.Ends == nil {
			return best, nil
		} else if moves++; moves > mostMoves || ctx.Err() != nil {
			best.open, best.held = true, true
			return best, nil
		}
		floats.AddConst(p.Origin, o.Ends)
		next := d.afresh(o, best.path)
		next.stretched, next.optional = true, true
		return best, next
	}
}
