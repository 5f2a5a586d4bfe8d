package shooting

import (
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// hamiltonian evaluates the Hamiltonian and the path constraints on every interval.
type hamiltonian struct {
	model *Model
	tape  *tape.Tape
	// A record of in holds the model's Inputs and the costates, and one of out
	// the Hamiltonian, the path constraints and the Hamiltonian's gradient in the states.
	in, out  tape.Array
	arrays   [2]tape.Array
	n        int
	controls int // the offset of the first

	tr *Trajectory
	// starts holds the costates just after each node. They jump there if a
	// constraint on the states is active.
	starts, stepped [][]float64

	// These serve [Outcome.Pontryagin]. best holds the control that should move on each interval, and where to.
	own, lowest, tried, middle, slack []float64
	best                              []move
	checked                           *Outcome
}

type move struct {
	control int
	to      float64
}

func (t *Transcription) newHamiltonian() *hamiltonian {
	m, n := t.model, t.shape.Stages
	if t.hamiltonianTape == nil {
		t.hamiltonianTape = t.compileHamiltonian()
	}
	inputs, outputs := len(m.Inputs())+len(m.States)+len(m.Integral), 1+len(m.Path)+len(m.States)
	work := table(4, n)
	h := &hamiltonian{
		model: m, tape: t.hamiltonianTape(), n: n, controls: 1 + t.firstIntegral,
		arrays:  [2]tape.Array{{Data: make([]float64, n*inputs), Stride: inputs}, {Data: make([]float64, n*outputs), Stride: outputs}},
		stepped: table(len(m.States), n), best: make([]move, n), slack: make([]float64, len(m.Path)),
		own: work[0], lowest: work[1], tried: work[2], middle: work[3],
	}
	h.in, h.out = h.arrays[0], h.arrays[1]
	for i, c := range m.Path { // an equation holds only to the tolerance
		if c.Lower == c.Upper {
			h.slack[i] = 1e-7 * t.scale.path[slices.IndexFunc(t.rows, func(r Constraint) bool { return r.Name == c.Name })]
		}
	}
	return h
}

// compileHamiltonian returns what makes the tape once. That reads nothing of the transcription, so another goroutine may call it.
func (t *Transcription) compileHamiltonian() func() *tape.Tape {
	m, g := t.model, t.form.g.Clone()
	g.Loose = true
	costates := g.Vars(len(m.States) + len(m.Integral))
	total := g.Add(m.Lagrange, g.Dot(costates, slices.Concat(m.Rates, functions(m.Integral))))
	inputs, roots, states := append(m.Inputs(), costates...), append([]expr.ID{total}, functions(m.Path)...), Nodes(m.States)
	return sync.OnceValue(func() *tape.Tape {
		outputs := g.Template(roots...).With(nil, nil)
		outputs = append(outputs, g.Gradient(outputs[:1], []expr.ID{expr.One}, states)...)
		return tape.Compile(g, ports(inputs, 0, 0), ports(outputs, 1, 0))
	})
}

// Foresee lets another core, if the scheme has one and the model is large, compile what the check of an outcome will need.
func (t *Transcription) Foresee() {
	if t.hamiltonianTape == nil && t.scheme.Workers > 1 && t.stages.chained && len(t.form.g.Funcs()) == 0 {
		t.hamiltonianTape = t.compileHamiltonian()
		go t.hamiltonianTape()
	}
}

// hamiltonianOn readies the transcription's Hamiltonian for the outcome's trajectory.
func (o *Outcome) hamiltonianOn(tr *Trajectory) *hamiltonian {
	t := o.Instance.t
	if t.hamiltonian == nil {
		t.hamiltonian = t.newHamiltonian()
	}
	h, m := t.hamiltonian, t.model
	h.tr, h.starts = tr, tr.Costates
	for i, scale := range t.scale.integral {
		for k := range h.n {
			h.in.Data[(k+1)*h.in.Stride-len(m.Integral)+i] = o.Y[t.firstIntegral+i] * t.scale.cost / scale
		}
	}
	// A step back would blow up along stiff costates, and has no slope to follow on a kink.
	if t.scheme.Tableau.Implicit() || len(t.form.spans) > 0 {
		return h
	}
	h.moveTo(0.5)
	h.values(h.tried)
	h.starts = h.stepped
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
	share = min(max(share, Hair), 1-Hair)
	blend(h.tr.Time, h.tr.Time[1:])
	for _, x := range h.tr.States {
		blend(x, x[1:])
	}
	for _, p := range h.tr.Parameters {
		for k := range h.n {
			in[k*stride] = p
		}
		in = in[1:]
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
	h.tape.Run(h.n, h.arrays[:])
	dst = slices.Grow(dst[:0], h.n)
	for k := range h.n {
		dst = append(dst, h.out.Data[k*h.out.Stride])
	}
	return dst
}

// allowed reports whether the last values met the path constraints on interval k.
func (h *hamiltonian) allowed(k int) bool {
	for i, c := range h.model.Path {
		c.Lower, c.Upper = c.Lower-h.slack[i], c.Upper+h.slack[i]
		if v := h.out.Data[k*h.out.Stride+1+i]; !(v >= c.Lower && v <= c.Upper) {
			return false
		}
	}
	return true
}

// Principle is a check of Pontryagin's minimum principle. The costate equation and
// the end conditions hold by construction.
type Principle struct {
	// Hamiltonian has a value for the middle of each interval.
	Hamiltonian []float64
	// Gain is the integral of how much lower the Hamiltonian gets when one control
	// jumps far up or down, where the constraints allow it.
	Gain float64
}

// Pontryagin checks the minimum principle along the outcome's trajectory, which may be nil.
// The Hamiltonian lasts until another outcome of the transcription is checked.
func (o *Outcome) Pontryagin(tr *Trajectory) Principle {
	t := o.Instance.t
	if o.principle.Hamiltonian != nil && t.hamiltonian.checked == o {
		return o.principle
	}
	if tr == nil {
		tr = o.Trajectory()
		o.read = tr
	}
	h := o.hamiltonianOn(tr)
	h.moveTo(0.5)
	h.checked, o.principle = o, Principle{Hamiltonian: h.values(h.middle)}
	copy(h.lowest, h.middle)
	for c, v := range t.model.Controls {
		if t.model.isTied(v) {
			continue
		}
		u, scale := h.in.Data[h.controls+c:], t.scale.variable[t.firstIntegral+c]
		try := func(factor, jump float64) {
			for k, x := range h.own {
				u[k*h.in.Stride] = t.model.clampAt(&v, tr.Time, k, factor*x+jump)
			}
			for k, value := range h.values(h.tried) {
				if value < h.lowest[k] && h.allowed(k) && !o.heldBetween(k) {
					h.lowest[k], h.best[k] = value, move{c, u[k*h.in.Stride]}
				}
				u[k*h.in.Stride] = h.own[k]
			}
		}
		for k := range h.own {
			h.own[k] = u[k*h.in.Stride]
		}
		try(1, -2*scale)
		try(1, 2*scale)
		if width := v.Upper - v.Lower; finite(width) && width > 8*scale { // the scale may be too small
			try(1, -width)
			try(1, width)
		}
		if v.Lower < 0 && v.Upper > 0 && len(t.model.Path) > 0 { // a mirror image keeps the length of a direction
			try(-1, 0)
		}
	}
	for k, value := range h.middle {
		o.principle.Gain += (tr.Time[k+1] - tr.Time[k]) * (value - h.lowest[k])
	}
	return o.principle
}

// Improved returns the outcome's trajectory with the controls that lower the Hamiltonian.
func (o *Outcome) Improved() *Trajectory {
	tr := o.Trajectory()
	o.Pontryagin(tr)
	h := o.Instance.t.hamiltonian
	for k, best := range h.best {
		if h.lowest[k] < h.middle[k] {
			tr.Controls[best.control][k] = best.to
		}
	}
	tr.Costates = nil
	return tr
}

// heldBetween reports whether the controls of interval k are bound by a row that holds between its nodes.
func (o *Outcome) heldBetween(k int) bool {
	in := o.Instance
	for i, r := range in.t.form.paths {
		if r.trend != expr.Zero && math.Abs(o.Y[k*in.StageSize()+in.States+i]) > 1e-6 {
			return true
		}
	}
	return false
}

// Caution estimates how much each interval adds to the cost because the rows that
// hold between its nodes keep it further from a constraint than it need be.
func (o *Outcome) Caution(tr *Trajectory) []float64 {
	in, t := o.Instance, o.Instance.t
	loss := make([]float64, in.Stages)
	for i, r := range t.form.paths {
		if r.trend == expr.Zero {
			continue
		}
		program := t.form.g.Program(t.model.Inputs(), []expr.ID{r.Node})
		for k := range loss {
			for end := range 2 {
				tr.Load(program.In(), k+end)
				program.Run()
				room := min(program.Out(0)-r.Lower, r.Upper-program.Out(0))
				loss[k] += math.Abs(o.Y[k*in.StageSize()+in.States+i]) * t.scale.cost * room / t.scale.path[i] / 4
			}
		}
	}
	return loss
}

// ControlLoss estimates how much each interval adds to the cost by holding the
// controls constant. If the best ones change by du across an interval of length
// h, that is h du'H_uu du / 24, and H_uu du is the drift of H_u over the interval.
// Linear controls lose far less, and get zero.
func (o *Outcome) ControlLoss(tr *Trajectory) []float64 {
	h := o.hamiltonianOn(tr)
	loss := make([]float64, h.n)
	if o.Instance.t.scheme.LinearControls {
		return loss
	}
	var values []float64
	for end := range 2 {
		h.moveTo(float64(end))
		for _, side := range [2]int{-1, 1} {
			for c, u := range tr.Controls {
				for k := 0; k < len(u) && !h.model.Controls[c].Stepwise; k++ {
					other := min(max(k+side, 0), h.n-1)
					if h.model.IsGate(tr.Time, other) {
						other = k
					}
					h.in.Data[k*h.in.Stride+h.controls+c] = u[other]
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
