package drive

import (
	"cmp"
	"context"
	"errors"

	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

// These improvements let the changes of a schedule leave the grid: each ends a leg whose length is free.
// That makes the jump of a state exact, and lets on/off controls meet equations.

// loosen plans that for the schedule of a trajectory, or returns nil if it has no meaning.
func (d *driver) loosen(ctx context.Context, r *run, tr *shooting.Trajectory, controls bool) *plan {
	p := r.problem
	if d.written.KeepsGrid() || ctx.Err() != nil || r.edgesMove {
		return nil
	}
	path := p.Report(tr)
	if p.Options.Crossing == staged.Literal && d.first.Inexact { // moving nodes can meet the jumps that this run had to leave unseen
		p, tr = d.first, d.first.Resume(path, r.plan.grid)
	}
	next := d.afresh(p.Loosened(p.Round(tr, controls), path, controls), path)
	next.optional, next.searched = true, r
	return next
}

// loosened reports whether an attempt at that has an answer.
func loosened(ctx context.Context, tried *attempt) bool {
	if tried.run == nil || !tried.sound() {
		return false
	}
	ending, _ := tried.ownVerdict(ctx)
	if t, strays := tried.auditor.Strays(tried.flow()); strays {
		tried.judge.Warn("near t = %.4g the path crosses a jump between two nodes, which the result does not count; use more intervals", t)
	}
	return ending == status.Converged
}

// offGrid follows the glance at an overdetermined problem. If that has found nothing, it takes the
// nearest schedule and moves its changes. If neither has the answer, the whole search is needed after all.
func (d *driver) offGrid() improvement {
	return func(ctx context.Context, kept *run, tried *attempt) (*run, *plan) {
		switch {
		case tried != nil && tried.run != nil && tried.plan.searched == nil:
			return tried.run, nil
		case tried != nil && loosened(ctx, tried):
			tried.open = true
			tried.judge.Warn("no schedule was found that meets the equations on the grid, so the times of the switches were moved off it")
			return tried.run, nil
		case !kept.plan.glance || kept.sound() && !kept.spent() || ctx.Err() != nil:
			return kept, nil
		case tried == nil && !kept.sound() && d.routed && kept.plan.earlier != nil: // that is the relaxation which passes the targets
			if next := d.loosen(ctx, kept, kept.plan.earlier, true); next != nil {
				return kept, next
			}
		case tried == nil && !kept.sound() && (kept.relaxed.Status == stage.Converged || kept.task.Nearest != nil):
			if next := d.loosen(ctx, kept, cmp.Or(kept.task.Nearest, kept.relaxed.Trajectory()), true); next != nil {
				return kept, next
			}
		}
		if kept.plan.hopeless {
			return kept, nil
		}
		whole := d.afresh(kept.plan.options, kept.plan.guess)
		whole.problem = kept.problem
		return kept, whole
	}
}

// moveChanges moves each node at which a state or the time crosses a jump to where it does.
func (d *driver) moveChanges() improvement {
	return func(ctx context.Context, kept *run, tried *attempt) (*run, *plan) {
		p := kept.problem
		if !p.Inexact || p.Options.Schedule != nil || !kept.sound() || kept.adopted {
			return kept, nil
		} else if tried != nil && loosened(ctx, tried) {
			return tried.run, nil
		} else if tried == nil {
			return kept, d.loosen(ctx, kept, kept.trajectory, false)
		} else if e, refused := errors.AsType[*model.Error](tried.refusal); refused {
			kept.judge.Warn("the nodes cannot move to the jumps: %s", e.Cause)
		}
		return kept, nil
	}
}
