package labels

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file takes the labels across a stage, many at a time.

// formulas are those of a stage. The roots are the states after it, its cost, the path constraints, and the outputs of the ledger.
type formulas struct {
	inputs, pointInputs []expr.ID
	// loaded holds the inputs on the guide.
	loaded []float64
	roots  []expr.ID
	checks []check
	// constants computes what is the same for all labels, and the roots read that through variables of their own.
	constants *expr.Program
	standIns  []expr.ID
	settled   []float64
	// guided holds the coordinates of the guide after each stage.
	guided [][]float64
}

// check is a path constraint at the start of a stage, or at its end. One that is only for the last stage says so.
type check struct {
	model.Constraint
	last bool
}

func (s *Sweeper) compile() {
	g, moving := s.Graph, slices.Concat(model.Nodes(s.States), s.ControlNodes())
	roots := append(slices.Clone(s.After), s.StageCost())
	for _, c := range s.Path {
		if c.Lower == c.Upper && g.Depends(s.continuousNodes(), c.Node) && g.Depends(moving[:len(s.States)], c.Node) {
			continue // only a smooth solve can meet it
		}
		s.checks, roots = append(s.checks, check{c, false}), append(roots, s.AtStage(c.Node))
		if atLast, atEach := s.HoldsAtEnd(c); atLast {
			s.checks, roots = append(s.checks, check{c, !atEach}), append(roots, s.AtEnd(c.Node))
		}
	}
	roots = append(roots, s.outputs...)
	varies, images := g.Varying(moving, roots...), map[expr.ID]expr.ID{}
	var constants []expr.ID
	var find func(id expr.ID)
	find = func(id expr.ID) {
		n := g.Node(id)
		if _, seen := images[id]; seen || n.Op == expr.Const {
			return
		} else if !varies[id] && n.Op != expr.Arg {
			images[id], constants = g.Var(), append(constants, id)
			s.standIns = append(s.standIns, images[id])
			return
		}
		images[id] = -1
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			find(a)
		}
	}
	for _, id := range roots {
		find(id)
	}
	standIns := map[expr.ID]expr.ID{}
	for _, id := range constants {
		standIns[id] = images[id]
	}
	for _, id := range roots {
		s.roots = append(s.roots, g.Substitute(id, standIns))
	}
	s.inputs, s.pointInputs = s.StageInputs(), s.PointInputs()[len(s.Readings):]
	s.constants, s.settled = g.Program(s.inputs, constants), make([]float64, len(constants)+1)
	s.loaded = s.constants.In()
}

func (s *Sweeper) loadConstants() {
	s.Load(s.loaded, s.guide, s.k)
	s.constants.Eval(s.settled[:len(s.standIns)], nil)
}

// stepper is what one goroutine needs.
type stepper struct {
	*Sweeper
	tape *tape.Tape
	// in holds the states and the controls of the tries that wait, and out their roots.
	in, out  []float64
	tries    []try
	programs []*expr.Program
	resets   *expr.Program
	made     list
	count    int
}

// try is a way from a label.
type try struct {
	parent    int32
	far       bool
	successor *successor
}

// batch is the number of labels whose tries are evaluated together.
const batch = 32

func (s *Sweeper) stepper(i int) *stepper {
	if i < len(s.steppers) {
		return s.steppers[i]
	}
	var inputs, outputs []tape.Port
	for j, id := range slices.Concat(model.Nodes(s.States), s.ControlNodes()) {
		inputs = append(inputs, tape.Port{Node: id, Offset: j})
	}
	for j, id := range s.standIns {
		inputs = append(inputs, tape.Port{Node: id, Array: 1, Offset: j})
	}
	for j, id := range s.roots {
		outputs = append(outputs, tape.Port{Node: id, Array: 2, Offset: j})
	}
	w := &stepper{Sweeper: s, tape: tape.Compile(s.Graph, inputs, outputs)}
	if s.Resets != nil {
		w.resets = s.Graph.Program(s.inputs, s.Resets)
	}
	s.steppers = append(s.steppers, w)
	return w
}

// extend makes the children of the front. The workers take it in whole batches, so that the children keep their order.
func (s *Sweeper) extend() {
	const worthSharing = 600
	parts := max(1, min(s.Workers, s.front.len()/worthSharing))
	batches := (s.front.len() + batch - 1) / batch
	var others sync.WaitGroup
	for i := parts - 1; i >= 0; i-- {
		for j := len(s.steppers); j < i; j++ {
			s.stepper(j)
		}
		w := s.stepper(i)
		w.programs = s.programs()
		if work := func() { w.extend(i*batches/parts*batch, min((i+1)*batches/parts*batch, s.front.len())) }; i > 0 {
			others.Go(work)
		} else {
			work()
		}
	}
	others.Wait()
	s.children, s.steppers[0].made = s.steppers[0].made, s.children
	for i, w := range s.steppers[:parts] {
		if s.work += float64(w.count) * (25 + 0.25*float64(w.tape.Len()) + 2*float64(s.width) + 60*float64(len(s.terms[s.k]))); i > 0 {
			s.children.join(&w.made)
		}
	}
}

func (w *stepper) extend(first, last int) {
	w.made.reset(w.layout)
	w.count = 0
	for parent := first; parent < last; parent++ {
		successors := w.modes.successors[w.front.modes[parent]]
		for i := range successors {
			for _, way := range successors[i].ways {
				w.prepare(try{int32(parent), way.far, &successors[i]}, way.controls)
			}
		}
		if (parent+1)%batch == 0 || parent == last-1 {
			w.flush()
		}
	}
}

// prepare queues a try.
func (w *stepper) prepare(t try, controls []float64) {
	parent, n := w.front.at(int(t.parent)), len(w.States)
	w.tries, w.in = append(w.tries, t), append(append(w.in, parent[:n]...), controls...)
	own := w.in[len(w.in)-len(controls):]
	for _, earlier := range t.successor.earlier {
		own[earlier.control] = earlier.value
	}
	for _, r := range w.recalled {
		last := parent[r.coordinate]
		if reach := w.reach(&w.Controls[r.control]); math.IsNaN(last) {
			last = own[r.control]
		} else if w.guide.IsGate(w.k) {
			own[r.control] = last
		} else {
			own[r.control] = min(max(own[r.control], last-reach), last+reach)
		}
		if r.last >= 0 {
			own[r.last] = last
		}
	}
}

// flush evaluates the tries, and then those between two of them that just meet a bound or the guide.
func (w *stepper) flush() {
	n, width := len(w.States), len(w.States)+len(w.Controls)
	count := len(w.tries)
	w.run(0)
	for i, t := range w.tries[:count] {
		for state := 0; t.far && state < n; state++ {
			near, far := w.out[(i-1)*len(w.roots)+state], w.out[i*len(w.roots)+state]
			lower, upper := w.boundsOf(&w.States[state], w.k+1)
			for _, target := range [3]float64{lower + 1e-10*w.sizes[state], upper - 1e-10*w.sizes[state], w.centre[state]} {
				if share := (target - near) / (far - near); share > 1e-6 && share < 1-1e-6 && (target != w.centre[state] || w.Pull > 0) {
					w.tries, w.in = append(w.tries, t), append(w.in, w.in[(i-1)*width:][:width]...)
					for j, own := n, w.in[len(w.in)-width:]; j < width; j++ {
						own[j] += share * (w.in[i*width+j] - own[j])
					}
				}
			}
		}
	}
	w.run(count)
	for i, t := range w.tries {
		w.arrive(t, w.in[i*width+n:][:width-n], w.out[i*len(w.roots):][:len(w.roots)])
	}
	w.count, w.tries, w.in = w.count+len(w.tries), w.tries[:0], w.in[:0]
}

// run evaluates the tries from one on.
func (w *stepper) run(first int) {
	width, roots := len(w.States)+len(w.Controls), len(w.roots)
	w.out = slices.Grow(w.out[:first*roots], (len(w.tries)-first)*roots)[:len(w.tries)*roots]
	if first < len(w.tries) {
		w.tape.Run(len(w.tries)-first, []tape.Array{{Data: w.in[first*width:], Stride: width}, {Data: w.settled}, {Data: w.out[first*roots:], Stride: roots}})
	}
}

// arrive makes the label of a try, unless a formula has no value.
func (w *stepper) arrive(t try, controls, roots []float64) {
	s, n := w.Sweeper, len(w.States)
	label := w.made.add(t.parent, t.successor.mode)
	copy(label[n:s.rankAt], s.front.at(int(t.parent))[n:])
	copy(label, roots[:n])
	copy(label[s.firstControl:], controls)
	label[s.costAt] += roots[n] + t.successor.fee
	for _, coordinate := range t.successor.counted {
		label[coordinate]++
	}
	for _, r := range s.recalled {
		label[r.coordinate] = controls[r.control]
	}
	gate, last, misses := s.guide.IsGate(s.k), s.k == s.Stages()-1, 0.0
	if gate {
		w.reset(label)
	}
	for i := 0; i < len(s.checks) && !gate; i++ {
		if c := &s.checks[i]; last || !c.last {
			misses += miss(roots[n+1+i], c.Lower, c.Upper, s.rowSizes[i])
		}
	}
	for i := range s.States {
		x := &s.States[i]
		lower, upper := s.boundsOf(x, s.k+1)
		if last && !math.IsNaN(x.Final) {
			lower, upper = x.Final, x.Final
		}
		room := min(s.Margin*s.sizes[i], (upper-lower)/4)
		misses += miss(label[i], lower+room, upper-room, s.sizes[i])
	}
	label[s.missAt] += misses
	if s.take(label, roots[n+1+len(s.checks):]); w.programs != nil {
		s.settle(label, w.programs)
	}
	rank, square := label[s.costAt]+s.fine*label[s.missAt], 0.0
	for i, centre := range s.centre {
		off := label[i] - centre
		if rank += s.costates[i] * off; s.Pull > 0 {
			square += off * off / (s.sizes[i] * s.sizes[i])
		}
	}
	if label[s.rankAt] = rank + s.Pull*s.fine*square; !finite(label[s.rankAt]) {
		w.made.dropLast()
	}
}

// reset carries the states of a label into the next phase.
func (w *stepper) reset(label []float64) {
	if n := len(w.States); w.resets != nil && w.guide.PhaseAt(w.k) != w.guide.PhaseAt(w.k+1) {
		w.Load(w.resets.In(), w.guide, w.k+1)
		copy(w.resets.In()[1:], label[:n])
		w.resets.Eval(label[:n], nil)
	}
}

// switchSteps returns the most by which a machine can move each state in a few stages, on the guide.
func (s *Sweeper) switchSteps() []float64 {
	program, steps := s.Graph.Program(s.inputs, s.After), make([]float64, len(s.States))
	for k := 0; k < s.Stages(); k += 1 + s.Stages()/8 {
		for _, m := range s.machines {
			ends := [2][]float64{make([]float64, len(steps)), make([]float64, len(steps))}
			for i, value := range [2]float64{m.Values[0], m.Values[len(m.Values)-1]} {
				s.Load(program.In(), s.guide, k)
				program.In()[1+len(s.States)+len(s.Parameters)+m.control] = value
				program.Eval(ends[i], nil)
			}
			for i := range steps {
				if step := math.Abs(ends[1][i] - ends[0][i]); finite(step) {
					steps[i] = max(steps[i], step)
				}
			}
		}
	}
	return steps
}

// followGuide finds the coordinates of the guide and their sizes, and those of the constraints. It returns the size of its cost.
func (s *Sweeper) followGuide() (cost float64) {
	n, label := len(s.States), make([]float64, s.width)
	program := s.Graph.Program(slices.Concat(model.Nodes(s.States), s.ControlNodes(), s.standIns), s.roots)
	roots, lowest, highest := make([]float64, len(s.roots)), make([]float64, len(s.checks)), make([]float64, len(s.checks))
	s.guided = s.guided[:0]
	for s.k = range s.Stages() {
		s.loadConstants()
		controls := s.loaded[1+n+len(s.Parameters):][:len(s.Controls)]
		program.Eval(roots, slices.Concat(s.loaded[1:][:n], controls, s.settled))
		for i, x := range s.guide.States {
			label[i] = x[s.k+1]
		}
		for _, r := range s.recalled {
			label[r.coordinate] = controls[r.control]
		}
		s.take(label, roots[n+1+len(s.checks):])
		for i := n; i < s.coordinates; i++ {
			if !finite(label[i]) {
				label[i] = 0
			}
			s.sizes[i] = max(s.sizes[i], math.Abs(label[i]))
		}
		for i, v := range roots[n : n+1+len(s.checks)] {
			if !finite(v) {
				continue
			}
			if i == 0 {
				cost += math.Abs(v)
			} else {
				lowest[i-1], highest[i-1] = min(lowest[i-1], v), max(highest[i-1], v)
			}
		}
		programs := s.programs()
		cost += s.sizeTerms(label, programs)
		s.settle(label, programs)
		s.guided = append(s.guided, slices.Clone(label[:s.coordinates]))
	}
	s.rowSizes = s.rowSizes[:0]
	for i, c := range s.checks {
		if s.rowSizes = append(s.rowSizes, highest[i]-lowest[i]); !(s.rowSizes[i] > 1e-6) && s.rowSizes[i] < 1e-6*slices.Max(highest) || s.rowSizes[i] == 0 || c.Condition {
			s.rowSizes[i] = 1
		}
	}
	return cost
}
