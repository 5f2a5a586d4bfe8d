package ocp

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file brings the problem's Go code into the expression graph.

// code is running Go code, with its first derivatives or nil.
type code struct {
	eval     func(dst []float64, t float64, x, u []float64)
	jacobian func(dst [][]float64, t float64, x, u []float64)
	// scalar is what eval wraps, if it has one output.
	scalar func(t float64, x, u []float64) float64
}

func scalarCode(eval func(t float64, x, u []float64) float64, gradient func(dst []float64, t float64, x, u []float64)) (f code) {
	if f.scalar = eval; eval != nil {
		f.eval = func(dst []float64, t float64, x, u []float64) { dst[0] = eval(t, x, u) }
	}
	if gradient != nil {
		f.jacobian = func(dst [][]float64, t float64, x, u []float64) { gradient(dst[0], t, x, u) }
	}
	return f
}

// each returns a loop over points of some width, whose controls start at split.
func (f code) each(split, width, outputs int) func(dst, in []float64) {
	if scalar := f.scalar; scalar != nil {
		return func(dst, in []float64) {
			for l := range len(in) / width {
				point := in[l*width:][:width:width]
				dst[l] = scalar(point[0], point[1:split:split], point[split:])
			}
		}
	}
	eval := f.eval
	return func(dst, in []float64) {
		for l := range len(in) / width {
			point := in[l*width:][:width:width]
			eval(dst[l*outputs:][:outputs:outputs], point[0], point[1:split:split], point[split:])
		}
	}
}

// dynamicsCode and lagrangeCode return the outputs of the Go code that the problem and its phases have.
func (c *compiled) dynamicsCode() []expr.ID {
	p := c.problem
	return c.callInPhases("Dynamics", len(p.States), code{eval: p.Dynamics, jacobian: p.Jacobian}, func(ph *Phase) code { return code{eval: ph.Dynamics} })
}

func (c *compiled) lagrangeCode() expr.ID {
	p := c.problem
	return c.callInPhases("Lagrange", 1, scalarCode(p.Lagrange, p.LagrangeGradient), func(ph *Phase) code { return scalarCode(ph.Lagrange, nil) })[0]
}

// callInPhases calls only the code of the phase at hand.
func (c *compiled) callInPhases(name string, outputs int, usual code, own func(ph *Phase) code) []expr.ID {
	all, numbers := []code{usual}, make([]float64, len(c.problem.Phases))
	for i := range numbers {
		if f := own(&c.problem.Phases[i]); f.eval != nil {
			all, numbers[i] = append(all, f), float64(len(all))
		}
	}
	if len(all) == 1 {
		return c.callRunning(name, outputs, usual)
	}
	split := 1 + len(c.codeStates())
	f := &expr.Func{Name: name, Out: outputs, Eval: func(dst, in []float64) {
		last := len(in) - 1
		if clear(dst); all[int(in[last])].eval != nil {
			all[int(in[last])].eval(dst, in[0], in[1:split:split], in[split:last:last])
		}
	}}
	return c.call(f, slices.Concat([]expr.ID{c.Time}, c.codeStates(), shooting.Nodes(c.Controls), []expr.ID{c.merger.Choose(numbers)}))
}

// callRunning returns the outputs of Go code that reads time, states and controls, or zeros if there is none.
func (c *compiled) callRunning(name string, outputs int, own code) []expr.ID {
	if own.eval == nil {
		return make([]expr.ID, outputs)
	}
	split := 1 + len(c.codeStates())
	f := &expr.Func{Name: name, Out: outputs, Skip: 1, Eval: func(dst, in []float64) {
		own.eval(dst, in[0], in[1:split:split], in[split:])
	}}
	f.Each = own.each(split, split+len(c.Controls), outputs)
	if own.jacobian != nil {
		f.Jacobian = func(dst [][]float64, in []float64) { own.jacobian(dst, in[0], in[1:split:split], in[split:]) }
	}
	return c.call(f, slices.Concat([]expr.ID{c.Time}, c.codeStates(), shooting.Nodes(c.Controls)))
}

// codeStates is the slice x of Go code: the problem's own states, its parameters, and the final time if that is free.
func (c *compiled) codeStates() []expr.ID {
	p := c.problem
	x := shooting.Nodes(slices.Concat(c.States[:len(p.States)], c.Parameters[:len(p.Parameters)]))
	if p.FreeEnd != nil {
		x = append(x, c.end)
	}
	return x
}

// callAtTimes returns the value of Go code that reads the states at some
// times, and its arguments, time by time.
func (c *compiled) callAtTimes(name, field string, index int, times []float64, eval func(x [][]float64) float64) (expr.ID, [][]expr.ID, error) {
	if len(times) == 0 {
		times = []float64{c.problem.End}
	}
	args := make([][]expr.ID, len(times))
	for i, t := range times {
		if !(t >= c.origin() && t <= c.problem.End) || i > 0 && t <= times[i-1] {
			return 0, nil, fault(field, index, "the times must rise, and lie from %v to %v; one is %v", c.Start, c.problem.End, t)
		}
		states, err := c.statesAt(c.noted(c.instantAt(t)))
		if args[i] = states; err != nil {
			return 0, nil, fault(field, index, "%v", err)
		}
		args[i] = append(args[i], c.codeStates()[len(c.problem.States):]...)
	}
	width := len(args[0])
	rows := sync.Pool{New: func() any { return new(make([][]float64, len(times))) }}
	f := &expr.Func{Name: name, Out: 1, Eval: func(dst, in []float64) {
		x, _ := rows.Get().(*[][]float64)
		for i := range *x {
			(*x)[i] = in[i*width : (i+1)*width : (i+1)*width]
		}
		dst[0] = eval(*x)
		rows.Put(x)
	}}
	return c.call(f, slices.Concat(args...))[0], args, nil
}

// instantAt returns a time that keeps its share of a free horizon, or of its phase, as the problem guesses them.
func (c *compiled) instantAt(t float64) shooting.Instant {
	if g := c.Graph; c.Clock != nil {
		guesses := c.nominalEnds(nil)
		guesses[len(guesses)-1] = c.problem.End
		i, _ := slices.BinarySearch(guesses[:len(guesses)-1], t)
		start, from := append([]float64{c.Start}, guesses...)[i], append([]expr.ID{g.Const(c.Start)}, c.endNodes...)[i]
		share := (t - start) / (guesses[i] - start)
		at, _ := c.stopAt(g.Add(g.Scale(1-share, from), g.Scale(share, c.endNodes[i]))) // it is such a sum
		return at
	} else if !c.FreeEnd {
		return shooting.Instant{Fixed: t}
	}
	share := (t - c.Start) / (c.End - c.Start)
	return shooting.Instant{Fixed: c.Start * (1 - share), Share: share}
}

func (c *compiled) call(f *expr.Func, args []expr.ID) []expr.ID {
	f.In = len(args)
	f.Lower, f.Upper = slices.Repeat([]float64{math.Inf(-1)}, f.In), slices.Repeat([]float64{math.Inf(1)}, f.In)
	f.Scale = slices.Repeat([]float64{1}, f.In)
	c.Calls[f] = args
	return c.Graph.Call(f, args)
}

// firstPanic describes a panic of the problem's Go code, or is empty.
func (c *compiled) firstPanic() string {
	for _, f := range c.Graph.Funcs() {
		if cause := f.Panic(); cause != "" {
			return cause
		}
	}
	return ""
}
