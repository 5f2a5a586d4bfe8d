package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/tape"
)

// Errors estimates what each interval loses by its integration, from steps half
// as long: in the states, relative to their sizes, and in the cost.
func (o *Outcome) Errors() (states, cost []float64) {
	t := o.Instance.t
	scheme := t.scheme
	scheme.Substeps, scheme.Trapezoid = 2*scheme.Substeps, false
	fine, rows := t.newStages(t.grid, scheme), make([]float64, t.shape.StageRows())
	t.stages.evaluate(rows, o.Z)
	cost = slices.Clone(t.stages.arrays[arrayCost].Data)
	fine.evaluate(rows, o.Z)

	// Halving the steps leaves this share of the error.
	left := math.Pow(0.5, float64(max(1, scheme.Tableau.Order)))
	states = make([]float64, t.shape.Stages)
	for i := range t.shape.States {
		size := 1e-3 // a state that stays at zero is judged by its scale
		for j := i; j < len(o.Z); j += t.shape.NodeSize() {
			if a := math.Abs(o.Z[j]); a > size {
				size = a
			}
		}
		factor := 1 / size / (1 - left)
		for k := range states {
			r := k*t.shape.StageSize() + i
			if e := factor * math.Abs(rows[r]-o.Rows[r]); !(e <= states[k]) {
				states[k] = e
			}
		}
	}
	for k, c := range fine.arrays[arrayCost].Data {
		cost[k] = math.Abs(c-cost[k]) * t.scale.cost / (1 - left)
	}
	return states, cost
}

// hamiltonian evaluates the Hamiltonian and the path constraints on every interval.
type hamiltonian struct {
	model *Model
	tape  *tape.Tape
	// A record of in holds the model's Inputs and the costates, and one of out
	// the Hamiltonian, the path constraints and the Hamiltonian's gradient in the states.
	in, out  tape.Array
	n        int
	controls int // the offset of the first

	tr *Trajectory
	// starts holds the costates just after each node. They jump there if a
	// constraint on the states is active.
	starts [][]float64
}

func (o *Outcome) newHamiltonian(tr *Trajectory) *hamiltonian {
	in, t := o.Instance, o.Instance.t
	m, g := t.model, t.model.Graph.Clone()
	g.Loose = true
	costates := g.Vars(len(m.States))
	total := g.Add(m.Lagrange, g.Dot(costates, m.Rates))
	for i, c := range m.Integral {
		total = g.Add(total, g.Scale(o.Y[t.firstIntegral+i]*t.scale.cost/t.scale.integral[i], c.Node))
	}
	inputs := append(m.Inputs(), costates...)
	outputs := g.Template(append([]expr.ID{total}, functions(m.Path)...)...).With(nil, nil)
	outputs = append(outputs, g.Gradient(outputs[:1], []expr.ID{expr.One}, Nodes(m.States))...)
	h := &hamiltonian{
		tr: tr, starts: tr.Costates,
		model: m, tape: tape.Compile(g, ports(inputs, 0, 0), ports(outputs, 1, 0)), n: in.Stages, controls: 1 + t.firstIntegral,
		in:  tape.Array{Data: make([]float64, in.Stages*len(inputs)), Stride: len(inputs)},
		out: tape.Array{Data: make([]float64, in.Stages*len(outputs)), Stride: len(outputs)},
	}
	if t.scheme.Tableau.Implicit() { // a step back along stiff costates would blow up
		return h
	}
	h.moveTo(0.5)
	h.values(nil)
	h.starts = table(len(m.States), h.n)
	for i, starts := range h.starts {
		for k := range starts {
			if starts[k] = tr.Costates[i][k+1] + (tr.Time[k+1]-tr.Time[k])*h.out.Data[k*h.out.Stride+1+len(m.Path)+i]; !finite(starts[k]) {
				starts[k] = tr.Costates[i][k]
			}
		}
	}
	return h
}

// moveTo sets the inputs at the same share of each interval.
func (h *hamiltonian) moveTo(share float64) {
	in, stride := h.in.Data, h.in.Stride
	blend := func(from, to []float64) {
		for k := range h.n {
			in[k*stride] = from[k] + share*(to[k]-from[k])
		}
		in = in[1:]
	}
	blend(h.tr.Time, h.tr.Time[1:])
	for _, x := range h.tr.States {
		blend(x, x[1:])
	}
	for _, p := range h.tr.Parameters {
		constant := slices.Repeat([]float64{p}, h.n)
		blend(constant, constant)
	}
	for _, u := range h.tr.Controls {
		blend(u, u[len(u)-h.n:])
	}
	for i, costate := range h.tr.Costates {
		blend(h.starts[i], costate[1:])
	}
}

// values returns the Hamiltonian. Unless dst is nil it reuses that.
func (h *hamiltonian) values(dst []float64) []float64 {
	h.tape.Run(h.n, []tape.Array{h.in, h.out})
	dst = slices.Grow(dst[:0], h.n)
	for k := range h.n {
		dst = append(dst, h.out.Data[k*h.out.Stride])
	}
	return dst
}

// allowed reports whether the last values met the path constraints on interval k.
func (h *hamiltonian) allowed(k int) bool {
	for i, c := range h.model.Path {
		if v := h.out.Data[k*h.out.Stride+1+i]; !(v >= c.Lower && v <= c.Upper) {
			return false
		}
	}
	return true
}

// Pontryagin returns the Hamiltonian in the middle of each interval, and checks
// the minimum principle: gain is the integral of how much lower the Hamiltonian
// gets when one control jumps far up or down, where the constraints allow it.
// The costate equation and the end conditions hold by construction.
func (o *Outcome) Pontryagin(tr *Trajectory) (values []float64, gain float64) {
	h, t := o.newHamiltonian(tr), o.Instance.t
	h.moveTo(0.5)
	values = h.values(nil)
	lowest, own := slices.Clone(values), make([]float64, h.n)
	var tried []float64
	for c, v := range t.model.Controls {
		u := h.in.Data[h.controls+c:]
		for k := range own {
			own[k] = u[k*h.in.Stride]
		}
		for _, jump := range [...]float64{-2, 2, 0} {
			for k, x := range own {
				u[k*h.in.Stride] = v.clamp(x + jump*t.scale.variable[t.firstIntegral+c])
			}
			if jump == 0 {
				break
			}
			tried = h.values(tried)
			for k, value := range tried {
				if value < lowest[k] && h.allowed(k) {
					lowest[k] = value
				}
			}
		}
	}
	for k, value := range values {
		gain += (tr.Time[k+1] - tr.Time[k]) * (value - lowest[k])
	}
	return values, gain
}

// ControlLoss estimates how much each interval adds to the cost by holding the
// controls constant. If the best ones change by du across an interval of length
// h, that is h du'H_uu du / 24, and H_uu du is the drift of H_u over the interval.
// Linear controls lose far less, and get zero.
func (o *Outcome) ControlLoss(tr *Trajectory) []float64 {
	h := o.newHamiltonian(tr)
	loss := make([]float64, h.n)
	if o.Instance.t.scheme.LinearControls {
		return loss
	}
	var values []float64
	for end := range 2 {
		h.moveTo(float64(end))
		for _, side := range [2]int{-1, 1} {
			for c, u := range tr.Controls {
				for k := range u {
					h.in.Data[k*h.in.Stride+h.controls+c] = u[min(max(k+side, 0), h.n-1)]
				}
			}
			values = h.values(values)
			for k, v := range values {
				loss[k] += float64(side*(2*end-1)) * v
			}
		}
	}
	for k := range loss {
		neighbours := float64(max(1, min(k+1, h.n-1)-max(k-1, 0)))
		loss[k] = math.Abs(loss[k]) / neighbours * (tr.Time[k+1] - tr.Time[k]) / 24
	}
	return loss
}

// Gradient returns the derivative of the model's optimal cost with respect to
// each of the PointInputs, were the objective to hold it where it is.
func (o *Outcome) Gradient() []float64 {
	objective, inputs := o.Instance.objective, o.Instance.t.model.PointInputs()
	gradient := make([]float64, len(inputs))
	if g := objective.Graph; g != nil {
		weights := []expr.ID{g.Const(-1)}
		for _, y := range o.Multipliers {
			weights = append(weights, g.Const(-y))
		}
		roots := append([]expr.ID{objective.Cost}, functions(objective.Rows)...)
		g.Program(inputs, g.Gradient(roots, weights, inputs)).Eval(gradient, o.PointValues())
	}
	return gradient
}

// FinalGradient is the derivative of the optimal cost with respect to the
// value at which a state must end.
func (o *Outcome) FinalGradient(state int) float64 {
	t, row := o.Instance.t, 0
	for _, s := range t.model.States[:state] { // their rows come first
		if isSet(s.Final) {
			row++
		}
	}
	return -o.Y[o.Instance.rows[row].index] * t.scale.cost / t.scale.variable[state]
}
