package drive

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file finds which derivatives of running Go code vanish, and guards against being wrong.

// sparseCode is what a driver knows of the sparsity of its Go code.
type sparseCode struct {
	sought bool
	// funcs are those that have a sparsity, and refuted is set once an answer has contradicted one.
	funcs   []*expr.Func
	refuted bool
	rows    []float64
}

// findSparsity probes the running Go code near the guess. A search goes without, because
// it also relies on the solves that do not become its answer.
func (d *driver) findSparsity(first plan) {
	const probes = 6
	p := first.problem
	if d.sparse.sought || len(p.Calls) == 0 || !p.Score.Smooth() || p.OnGrid || p.Clock != nil || d.Method == method.Through || d.Method == method.Controls {
		return
	}
	d.sparse.sought = true
	p.FitDifferences(nil)
	guess, inputs := first.earlier, p.Inputs()
	if guess == nil {
		guess = shooting.Guess(&p.Model, first.grid, shooting.Style{Hold: true})
	}
	for _, f := range d.written.Graph.Funcs() {
		args := p.Calls[f]
		if f.Jacobian != nil || len(args) == 0 || args[0] != p.Time {
			continue
		}
		program, points, sizes := p.Graph.Program(inputs, args), make([][]float64, probes), make([]float64, f.In)
		for n := range points {
			guess.Load(program.In(), (2*n+1)*(len(guess.Time)-1)/(2*probes))
			points[n] = make([]float64, f.In)
			program.Eval(points[n], nil)
			for i, v := range points[n] {
				sizes[i] = max(sizes[i], math.Abs(v))
			}
		}
		for i, size := range sizes {
			if !(size > 1e-9) {
				sizes[i] = 1
			}
		}
		if sizes[0] = 0; p.FreeEnd { // only then does the solver move the time
			sizes[0] = points[0][0] - p.Start
		}
		if f.Sparsity = f.Probe(points, sizes); f.Sparsity != nil {
			d.sparse.funcs = append(d.sparse.funcs, f)
		}
	}
}

// verifySparsity tests the sparsity wherever the steps of an answer call the Go code.
func (d *driver) verifySparsity(o *shooting.Outcome) {
	s := &d.sparse
	if s.funcs == nil {
		return
	}
	p := &o.Instance.Problem
	s.rows = slices.Grow(s.rows[:0], p.Rows())[:p.Rows()]
	s.refuted = s.refuted || !expr.Verify(s.funcs, func() { p.Values(s.rows, o.Z) })
}

// withSparsity appends to a setup the sparsity in use, if there is any.
func (d *driver) withSparsity(setup wire.Line) wire.Line {
	if d.sparse.funcs == nil {
		return setup
	}
	for _, f := range d.written.Graph.Funcs() {
		var slots []int
		if f.Sparsity != nil {
			slots = f.Sparsity.Slots()
		}
		setup = setup.Int(len(slots))
		for _, slot := range slots {
			setup = setup.Int(slot)
		}
		setup = setup.Bool(f.Sparsity != nil)
	}
	return setup
}

// readSparsity gives a worker's Go code the sparsity that ends a setup, if one does.
func (d *driver) readSparsity(r *wire.Reader) {
	if !r.More() {
		return
	}
	for _, f := range d.written.Graph.Funcs() {
		slots := make([]int, r.Count())
		for i := range slots {
			slots[i] = r.Int()
		}
		if r.Bool() {
			f.Sparsity = f.SparsityOf(slots)
			r.Require(f.Sparsity != nil)
		}
	}
}
