package model

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file brings Go code into the graph.

// Scalar returns running code with one output. Either function may be nil.
func Scalar(eval func(t float64, x, u []float64) float64, gradient func(dst []float64, t float64, x, u []float64)) (f Code) {
	if f.scalar = eval; eval != nil {
		f.Eval = func(dst []float64, t float64, x, u []float64) { dst[0] = eval(t, x, u) }
	}
	if gradient != nil {
		f.Jacobian = func(dst [][]float64, t float64, x, u []float64) { gradient(dst[0], t, x, u) }
	}
	return f
}

// each returns a loop over points of some width, whose controls start at split.
func (f Code) each(split, width, outputs int) func(dst, in []float64) {
	if scalar := f.scalar; scalar != nil {
		return func(dst, in []float64) {
			for l := range len(in) / width {
				point := in[l*width:][:width:width]
				dst[l] = scalar(point[0], point[1:split:split], point[split:])
			}
		}
	}
	eval := f.Eval
	return func(dst, in []float64) {
		for l := range len(in) / width {
			point := in[l*width:][:width:width]
			eval(dst[l*outputs:][:outputs:outputs], point[0], point[1:split:split], point[split:])
		}
	}
}

// callInPhases calls only the code of the phase at hand.
func (p *parser) callInPhases(name string, outputs int, code PhasedCode) []expr.ID {
	all, numbers := []Code{code.Usual}, make([]float64, len(code.In))
	for i, f := range code.In {
		if f.Eval != nil {
			all, numbers[i] = append(all, f), float64(len(all))
		}
	}
	if len(all) == 1 {
		return p.callRunning(name, outputs, code.Usual)
	}
	split := 1 + len(p.States) + len(p.codeParameters())
	f := &expr.Func{Name: name, Out: outputs, Eval: func(dst, in []float64) {
		last := len(in) - 1
		if clear(dst); all[int(in[last])].Eval != nil {
			all[int(in[last])].Eval(dst, in[0], in[1:split:split], in[split:last:last])
		}
	}}
	return p.call(f, append(p.codeArguments(), p.merger.Choose(numbers)))
}

// callRunning returns the outputs of Go code that reads time, states and controls, or zeros if there is none.
func (p *parser) callRunning(name string, outputs int, own Code) []expr.ID {
	if own.Eval == nil {
		return make([]expr.ID, outputs)
	}
	split := 1 + len(p.States) + len(p.codeParameters())
	f := &expr.Func{Name: name, Out: outputs, Skip: 1, Eval: func(dst, in []float64) {
		own.Eval(dst, in[0], in[1:split:split], in[split:])
	}}
	f.Each = own.each(split, split+len(p.OwnControls()), outputs)
	if own.Jacobian != nil {
		f.Jacobian = func(dst [][]float64, in []float64) { own.Jacobian(dst, in[0], in[1:split:split], in[split:]) }
	}
	return p.call(f, p.codeArguments())
}

func (p *parser) codeArguments() []expr.ID {
	return slices.Concat([]expr.ID{p.Time}, Nodes(p.States), p.codeParameters(), p.ControlNodes()[:len(p.OwnControls())])
}

// codeParameters follow the states in the slice x of Go code: the parameters, the final time if the problem frees it, and the uncertain constants.
func (p *parser) codeParameters() (ids []expr.ID) {
	for _, q := range p.Parameters {
		ids = append(ids, q.Node)
	}
	if p.source.Last().Free {
		ids = append(ids, p.Last().Node)
	}
	return append(ids, p.UncertainNodes()...)
}

// callAtTimes returns the value of Go code that reads the states at some times, and the arguments in which it jumps.
func (p *parser) callAtTimes(name, field string, index int, s Score) (value expr.ID, rough []expr.ID, err error) {
	times, end, eval := s.Times, p.source.Last().End, s.Code
	if len(times) == 0 {
		times = []float64{end}
	}
	args := make([][]expr.ID, len(times))
	p.place = Field(field+".Times", index)
	for i, t := range times {
		if !(t >= p.Start && t <= end) || i > 0 && t <= times[i-1] {
			return 0, nil, p.place.Errorf("the times must rise, and lie from %v to %v; one is %v", p.Start, end, t)
		}
		time := p.Keeping(t)
		args[i] = append(Nodes(p.States), p.codeParameters()...)
		for j, id := range args[i] {
			if j >= len(p.States) && !slices.Contains(p.Redrawn(), id) {
				continue
			} else if args[i][j], err = p.at(id, time); err != nil {
				return 0, nil, p.place.Errorf("%v", err)
			}
		}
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
	if rough, err = roughArguments(Field(field+".Reads", index), args, width-len(p.Uncertain), s.Reads); !s.Jumps {
		rough = nil
	}
	return p.call(f, slices.Concat(args...))[0], rough, err
}

// roughArguments picks the arguments of Go code in which it is not smooth, among the first so many of each time, which the solver chooses.
func roughArguments(place Place, args [][]expr.ID, chosen int, reads [][]int) (rough []expr.ID, err error) {
	if reads == nil {
		for _, own := range args {
			rough = append(rough, own[:chosen]...)
		}
		return rough, nil
	}
	if len(reads) != len(args) {
		return nil, place.Errorf("there are %d lists of components for %d times", len(reads), len(args))
	}
	for i, components := range reads {
		for _, j := range components {
			if j < 0 || j >= len(args[i]) {
				return nil, place.Errorf("component %d does not exist; there are %d", j, len(args[i]))
			} else if j < chosen {
				rough = append(rough, args[i][j])
			}
		}
	}
	return rough, nil
}

func (p *parser) call(f *expr.Func, args []expr.ID) []expr.ID {
	f.In = len(args)
	f.Lower, f.Upper = slices.Repeat([]float64{math.Inf(-1)}, f.In), slices.Repeat([]float64{math.Inf(1)}, f.In)
	f.Scale = slices.Repeat([]float64{1}, f.In)
	return p.Graph.Call(f, args)
}

// Panic describes a panic of the model's Go code, or is empty.
func (m *Model) Panic() string {
	for _, f := range m.Graph.Funcs() {
		if cause := f.Panic(); cause != "" {
			return cause
		}
	}
	return ""
}
