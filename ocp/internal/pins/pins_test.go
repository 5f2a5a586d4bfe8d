package pins_test

import (
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/pins"
)

func TestSolveMeetsPinsWithinReachAndNearsOthers(t *testing.T) {
	task, inner := fixture.Task(t, fixture.Problem(t, fixture.Line("floor(x(0.5)) + floor(x(tf))"), method.Opaque))
	first := method.First(t.Context(), task.Judge, inner)
	task.Judge.Offer(first)
	p := pins.New(task, first)
	p.Remember(first)
	for range 3 {
		p.Stiffen()
	}
	met := p.SolveAt(t.Context(), p.Scaled([]float64{0.5, 0.25}), nil)
	fixture.Within(t, "the miss", p.Miss(met), 0, 1e-6)
	fixture.Within(t, "the effort", met.Lagrange, 0.5*1+0.5*0.25, 1e-6)

	missed := p.SolveAt(t.Context(), p.Scaled([]float64{1.5, 3}), nil)
	fixture.Within(t, "the last state", missed.X[1], 2, 1e-5)
	if p.Miss(missed) < 0.1 {
		t.Errorf("pins out of reach are missed by %v", p.Miss(missed))
	}
}
