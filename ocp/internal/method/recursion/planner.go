package recursion

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Planner sweeps one store again and again, as the feeds of its frame change. Only its costs may read those. It is not safe for concurrent use.
type Planner struct {
	tracer
	loose *store
	with  *settings
}

// NewPlanner returns that of a frame without parameters, or says why the recursion does not take it.
func NewPlanner(f *frame.Frame) (*Planner, error) {
	s, err := read(f, nil)
	if err != nil {
		return nil, err
	} else if modes, choices := s.count(); modes > mostModes/8 || choices > mostChoices/8 {
		return nil, errManyChoices
	}
	p := &Planner{tracer: newTracer(s)}
	if s.rounded() {
		p.loose = s.loosened()
	}
	return p, nil
}

// Plan returns the best trajectory, or nil if none is found. It is not audited. Work is about the nanoseconds that it takes.
func (p *Planner) Plan(ctx context.Context) (path *model.Trajectory, work float64) {
	w, err := p.sweep(ctx, p.store, false)
	if err != nil {
		return nil, 0
	} else if least, _ := w.least(); finite(least) {
		if plan, err := w.follow(ctx); err == nil {
			path = p.trace(plan)
		}
	}
	return path, w.effort()
}

// Least returns a cost that no trajectory is below, or -Inf.
func (p *Planner) Least(ctx context.Context) (bound, work float64) {
	bound = math.Inf(1)
	for _, s := range [2]*store{p.store, p.loose} {
		if s == nil {
			continue
		}
		w, err := p.sweep(ctx, s, true)
		if err != nil || s.unsure {
			return math.Inf(-1), work
		}
		least, _ := w.least()
		bound, work = min(bound, least), work+w.effort()
	}
	return bound, work
}

func (p *Planner) sweep(ctx context.Context, own *store, closed bool) (*sweep, error) {
	const pieces = 400
	s := &solver{}
	if p.with == nil {
		with, err := s.firstSettings(ctx, p.store)
		if err != nil {
			return nil, err
		}
		with.pieces, with.slices, p.with = min(with.pieces, pieces), min(with.slices, 12), &with
	}
	with := *p.with
	with.closed = closed
	return s.sweep(ctx, own, with)
}

func (w *sweep) effort() float64 {
	return float64(w.cells*(300+100*len(w.variables)*len(w.variables)+20*len(w.Feeds))) + 150*float64(w.work.Pieces)
}
