package ensemble

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/implicit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// step returns what a run carries at the end of a piece, by one step of the model's scheme.
func (w writer) step() ([]expr.ID, error) {
	m := w.Model
	g, tableau, states := m.Graph, m.Scheme.Tableau, w.carried[:w.States]
	rates := w.rewritten(&w.running, m.InMiddle(w.middle, slices.Concat(m.Rates, w.sums))...)
	g.Loose = true
	defer func() { g.Loose = false }()
	// rises[i] is how much all that is integrated would rise over the piece, at the rates of stage i.
	rises := make([][]expr.ID, len(tableau.B))
	riseAt := func(share float64, x []expr.ID) []expr.ID {
		own := g.Template(w.on(g.Const(share), false, rates)...).With(states, x)
		for j, rate := range own {
			own[j] = g.Mul(w.span, rate)
		}
		return own
	}
	advanced := func(from []expr.ID, weights []float64) []expr.ID {
		x := slices.Clone(from)
		for i, weight := range weights {
			for j := 0; j < len(x) && weight != 0; j++ {
				x[j] = g.Add(x[j], g.Scale(weight, rises[i][j]))
			}
		}
		return x
	}
	if tableau.Implicit() {
		if err := w.solveStages(rises, func(i int) []expr.ID { return riseAt(tableau.C[i], advanced(states, tableau.A[i])) }); err != nil {
			return nil, err
		}
	} else {
		for i := range rises {
			rises[i] = riseAt(tableau.C[i], advanced(states, tableau.A[i]))
		}
	}
	next := advanced(w.carried[:len(rates)], tableau.B)
	if cost := w.States; m.Scheme.Trapezoid {
		next[cost] = g.Add(w.carried[cost], g.Scale(0.5, g.Add(riseAt(0, states)[cost], riseAt(1, next[:cost])[cost])))
	}
	for _, i := range w.lagged {
		next = append(next, w.blend(w.closing, w.control(i, expr.One), w.carried[len(next)]))
	}
	if w.lagged != nil {
		next = append(next, w.blend(w.closing, w.length, w.carried[len(next)]))
	}
	return next, nil
}

// solveStages finds the rises of an implicit scheme, given the rise of each stage as a formula of them all.
func (w writer) solveStages(rises [][]expr.ID, rise func(stage int) []expr.ID) error {
	g := w.Model.Graph
	system := implicit.System{Graph: g, Time: w.from}
	for i := range rises {
		rises[i] = g.Vars(w.States)
	}
	unknowns, stages := slices.Concat(rises...), make([][]expr.ID, len(rises))
	for i := range rises {
		stages[i] = rise(i)
		for j, id := range rises[i] {
			system.Unknowns = append(system.Unknowns, implicit.Unknown{Node: id, Lower: math.Inf(-1), Upper: math.Inf(1)})
			system.Residuals = append(system.Residuals, g.Sub(id, stages[i][j]))
		}
	}
	roots, fault := system.Eliminate()
	if fault != nil {
		return model.Field("Scheme.Tableau", -1).Errorf("the implicit steps of this model are too large to be taken for thousands of runs; use an explicit integrator with substeps")
	}
	for i, own := range stages {
		rises[i] = slices.Concat(roots[i*w.States:][:w.States], g.Template(own[w.States:]...).With(unknowns, roots))
	}
	return nil
}
