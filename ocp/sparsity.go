package ocp

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file finds which derivatives of running Go code vanish, and guards against being wrong.

// sparseCode is what a model knows of the sparsity of its Go code.
type sparseCode struct {
	sought bool
	// funcs are those that have a sparsity, and refuted is set once an answer has contradicted one.
	funcs   []*expr.Func
	refuted bool
	rows    []float64
}

// solve makes all the runs of a solve. It shows the last to keep, unless that is nil.
// If they trust a sparsity and do not end well, it makes them again without.
func (c *compiled) solve(ctx context.Context, s Settings, first plan, keep func(*run)) (*Solution, error) {
	c.findSparsity(s, first)
	solution, err := c.solveOnce(ctx, s, first, keep)
	if err != nil {
		return nil, err
	}
	again := c.sparse.refuted
	if solution.Status != Converged {
		again = c.sparse.funcs != nil && ctx.Err() == nil
	}
	if !again {
		return solution, nil
	}
	for _, f := range c.sparse.funcs {
		f.Sparsity = nil
	}
	c.sparse, first.inner = sparseCode{sought: true}, nil
	spent := solution.Stats
	if solution, err = c.solveOnce(ctx, s, first, keep); err == nil {
		solution.Stats.count(spent)
	}
	return solution, err
}

// findSparsity probes the running Go code near the guess. A search goes without, because
// it also relies on the solves that do not become its answer.
func (c *compiled) findSparsity(s Settings, first plan) {
	const probes = 6
	if c.sparse.sought || len(c.Calls) == 0 || len(c.score.Pinned)+len(c.score.Rough) > 0 || c.discrete || c.held != nil || c.Clock != nil || s.Method == Controls {
		return
	}
	c.sparse.sought = true
	c.FitDifferences(nil)
	guess, inputs := first.earlier, c.Inputs()
	if guess == nil {
		guess = shooting.Guess(&c.Model, first.grid, shooting.Style{Hold: true})
	}
	for _, f := range c.Graph.Funcs() {
		args := c.Calls[f]
		if f.Jacobian != nil || len(args) == 0 || args[0] != c.Time {
			continue
		}
		program, points, sizes := c.Graph.Program(inputs, args), make([][]float64, probes), make([]float64, f.In)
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
		if sizes[0] = 0; c.FreeEnd { // only then does the solver move the time
			sizes[0] = points[0][0] - c.Start
		}
		if f.Sparsity = f.Probe(points, sizes); f.Sparsity != nil {
			c.sparse.funcs = append(c.sparse.funcs, f)
		}
	}
}

// verifySparsity tests the sparsity wherever the steps of an answer call the Go code.
func (c *compiled) verifySparsity(o *shooting.Outcome) {
	s := &c.sparse
	if s.funcs == nil {
		return
	}
	p := &o.Instance.Problem
	s.rows = slices.Grow(s.rows[:0], p.Rows())[:p.Rows()]
	s.refuted = s.refuted || !expr.Verify(s.funcs, func() { p.Values(s.rows, o.Z) })
}

// withSparsity appends to a setup the sparsity in use, if there is any.
func (c *compiled) withSparsity(setup wire.Line) wire.Line {
	if c.sparse.funcs == nil {
		return setup
	}
	for _, f := range c.Graph.Funcs() {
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
func (c *compiled) readSparsity(r *wire.Reader) {
	if !r.More() {
		return
	}
	for _, f := range c.Graph.Funcs() {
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
