package shooting

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Transcription is a model on a grid, scaled and compiled. It is not safe for
// concurrent use.
//
// The states of a node are the model's states, its parameters, its integrals,
// the memories of samples, peaks, the radii of cones, and linear controls. The controls of a stage are then
// the changes of those. The slacks of kinks follow the controls.
type Transcription struct {
	model  *Model
	grid   timeline.Grid
	scheme Scheme
	form   *form
	shape  stage.Shape
	scale  scales
	// typical holds the PointInputs of the trajectory that gave the scales.
	typical []float64
	// origin is that trajectory, and sizes and ceiling are what the transcription was given.
	ceiling float64
	origin  *Trajectory
	sizes   []float64

	// place is where in a node each of [Model.variables] is.
	place         []int
	firstIntegral int
	// linear counts the controls that are broken lines. The change of each follows it by as many places.
	linear int
	// slackPlace is that of the first value of each slack.
	slackPlace []int
	// sampleNode is the node of each sample, and memory the state that holds
	// its value at the later nodes that need it, or 0.
	sampleNode, memory []int
	memories           []memory
	// pointInput holds the place of each of the PointInputs among those.
	pointInput map[expr.ID]int

	// terms are those of the smooth Mayer cost.
	terms []expr.ID
	cones []cone
	peaks []peak

	// convex holds the answer of [Transcription.Convex] once judged is set.
	convex, judged bool

	// These are working memory.
	stages          *stages
	hamiltonian     *hamiltonian
	hamiltonianTape func() *tape.Tape
	unwinder        *unwinder
	spare           []float64

	angles       []int
	lower, upper []float64
	// rows holds the path rows of a stage, and idle those of the grid that could only repeat others.
	rows []Constraint
	idle []int
}

// New transcribes a model, with scales taken from a trajectory on the same grid.
// The size of the cost is at most a ceiling, which may be +Inf.
func New(m *Model, grid timeline.Grid, scheme Scheme, typical *Trajectory, ceiling float64) *Transcription {
	return transcribe(m, grid, scheme, typical, scheme.Shelf.variables(variableScales(m, typical)), ceiling)
}

// Rescaled returns the transcription with scales taken from a solution. A
// variable that is only rounding error there keeps its scale.
func (t *Transcription) Rescaled(solution *Trajectory, ceiling float64) *Transcription {
	return transcribe(t.model, t.grid, t.scheme, solution, t.resized(solution, 1e-7, 1), ceiling)
}

// Grown returns the transcription with larger scales for the variables that have
// outgrown theirs. Those far beyond get room to grow by a further factor.
func (t *Transcription) Grown(iterate *Trajectory, room float64) *Transcription {
	return transcribe(t.model, t.grid, t.scheme, iterate, t.resized(iterate, 1, room), t.ceiling)
}

func (t *Transcription) resized(tr *Trajectory, above, room float64) []float64 {
	sizes := slices.Clone(t.scale.variable)
	for j, x := range tr.series() {
		if size := largest(x); size > 1e3*sizes[j] {
			sizes[j] = stage.PowerOfTwo(room * size)
		} else if size > above*sizes[j] {
			sizes[j] = stage.PowerOfTwo(size)
		}
	}
	return sizes
}

func transcribe(m *Model, grid timeline.Grid, scheme Scheme, typical *Trajectory, sizes []float64, ceiling float64) *Transcription {
	t := &Transcription{model: m, grid: grid, scheme: scheme, scale: scales{variable: slices.Clone(sizes)}, origin: typical, sizes: sizes, ceiling: ceiling}
	t.layOut()
	t.findScales(typical)
	scheme.Shelf.align(&t.scale)
	t.offsetRows()
	t.setBounds()
	t.boundCones()
	t.stages = t.newStages(grid, scheme)
	t.findIdleRows()
	return t
}

// StageShape has the sizes of a stage, on any grid.
func StageShape(m *Model, scheme Scheme) stage.Shape {
	own := *m
	own.Graph = m.Graph.Clone()
	t := &Transcription{model: &own, grid: m.Coarsest(), scheme: scheme}
	t.layOut()
	return t.shape
}

func (t *Transcription) layOut() {
	m := t.model
	t.form = newForm(m, t.scheme)
	for _, s := range m.Samples {
		t.sampleNode = append(t.sampleNode, t.grid.Node(s.Time, m.End))
	}
	t.pointInput, t.terms = make(map[expr.ID]int, len(m.Samples)), m.Graph.Terms(m.Mayer)
	for i, id := range m.PointInputs() {
		t.pointInput[id] = i
	}
	t.firstIntegral = len(m.States) + len(m.Parameters)
	states := t.firstIntegral + len(m.Integral)
	t.layOutMemories(states)
	states += len(t.memories)
	for _, faces := range m.Peaks {
		t.peaks, states = append(t.peaks, peak{faces: faces, state: states}), states+1
	}
	t.findCones(states)
	states += len(t.cones)
	for j := range t.firstIntegral {
		t.place = append(t.place, j)
	}
	t.placeControls(states)
	states += t.linear
	controls := len(m.Controls)
	for _, s := range t.form.slacks {
		t.slackPlace, controls = append(t.slackPlace, states+controls), controls+len(s.points)
	}
	for _, r := range t.form.paths {
		t.rows = append(t.rows, r.Constraint)
	}
	for _, r := range t.form.spans {
		t.rows = append(t.rows, slices.Repeat([]Constraint{r.Constraint}, len(t.form.slacks[r.slack].points))...)
	}
	if m.Clock != nil && len(m.Legs) > 1 {
		controls++
	}
	t.shape = stage.Shape{Stages: t.grid.Intervals(), States: states, Controls: controls, Paths: len(t.rows)}
}

// findIdleRows lists the rows that would only make the problem degenerate: one that the
// initial values alone satisfy, and one for the side before a node at which nothing jumps.
func (t *Transcription) findIdleRows() {
	m, g := t.model, t.form.g
	t.idleInLegs()
	for i, r := range t.form.paths {
		row := t.shape.States + i
		for k, off := range r.Off {
			if k == t.shape.Stages {
				t.form.paths[i].atEnd = r.atEnd && !off
			} else if off {
				t.idle = append(t.idle, k*t.shape.StageSize()+row)
			}
		}
		if v := m.atStart(g, r.Node) + 0*m.atStart(g, r.trend); r.before && !r.Trailing || r.Lower-1e-12*t.scale.path[i] <= v && v <= r.Upper+1e-12*t.scale.path[i] {
			t.idle = append(t.idle, row)
		}
		if !r.before || r.Trailing {
			continue
		}
		jumps := m.TimeJumps(g, r.Node)
		program, levels := g.Program(m.Clocks(), jumps), table(2, len(jumps))
		for k, time := range t.origin.Time[1:] {
			last, tf := k == t.shape.Stages-1, t.origin.Time[t.shape.Stages]
			program.Eval(levels[0], []float64{time - m.Moment(), tf})
			if program.Eval(levels[1], []float64{min(time+m.Moment(), tf), tf}); last {
				t.form.paths[i].atEnd = !slices.Equal(levels[0], levels[1])
			} else if slices.Equal(levels[0], levels[1]) {
				t.idle = append(t.idle, (k+1)*t.shape.StageSize()+row)
			}
		}
	}
}

// lastNode is the node to which a point function belongs: that of the latest
// sample that it reads, or the end of the grid. Reads lists the PointInputs that it does.
func (t *Transcription) lastNode(g *expr.Graph, id expr.ID) (last int, reads []int) {
	last = -1
	for _, node := range g.Reach(id) {
		if i, ok := t.pointInput[node]; ok {
			if reads = append(reads, i); i < len(t.sampleNode) {
				last = max(last, t.sampleNode[i])
			}
		}
	}
	if last < 0 {
		last = t.grid.Intervals()
	}
	return last, reads
}

// leeway widens the scaled bounds of states. Dynamics can hold a state on its
// bound, which would leave an interior-point method no interior.
const leeway = 1e-9

func (t *Transcription) setBounds() {
	m, size, n := t.model, t.shape.NodeSize(), t.shape.Stages
	t.lower = slices.Repeat([]float64{math.Inf(-1)}, t.shape.Variables())
	t.upper = slices.Repeat([]float64{math.Inf(1)}, t.shape.Variables())
	set := func(j, from, to int, lower, upper, widen float64) {
		lower, upper = lower/t.scale.variable[j]-widen, upper/t.scale.variable[j]+widen
		if d := t.form.domain[j]; max(lower, d.Lo/t.scale.variable[j]) < min(upper, d.Hi/t.scale.variable[j]) && from < n {
			lower, upper = max(lower, d.Lo/t.scale.variable[j]), min(upper, d.Hi/t.scale.variable[j])
		}
		for i := from*size + t.place[j]; i < to*size; i += size {
			t.lower[i], t.upper[i] = lower, upper
		}
	}
	for j, v := range m.variables() {
		switch {
		case j < len(m.States):
			set(j, 0, 1, v.Lower, v.Upper, 0)
			if !v.Implied {
				set(j, 1, n+1, v.Lower, v.Upper, leeway)
			}
			if isSet(v.Initial) {
				set(j, 0, 1, v.Initial, v.Initial, 0)
			}
			if isSet(v.Final) { // a point row holds it
				set(j, n, n+1, math.Inf(-1), math.Inf(1), 0)
			}
		case j < t.firstIntegral:
			if m.FreeEnd && j == t.firstIntegral-1 {
				lower, upper := t.grid.EndRange()
				v.Lower, v.Upper = max(v.Lower, lower), min(v.Upper, upper)
			}
			set(j, 0, 1, v.Lower, v.Upper, 0)
		case t.isLinear(j-t.firstIntegral) && v.Lower == v.Upper:
			set(j, 0, 1, v.Lower, v.Upper, 0)
			for i := t.place[j] + t.linear; i < n*size; i += size {
				t.lower[i], t.upper[i] = 0, 0
			}
		default:
			set(j, 0, t.controlValues(j-t.firstIntegral), v.Lower, v.Upper, 0)
		}
	}
	for i, s := range t.form.slacks {
		for k := 0; k < n && s.radius; k++ {
			t.lower[k*size+t.slackPlace[i]] = 0
		}
	}
	for i := range m.Integral {
		t.lower[t.firstIntegral+i], t.upper[t.firstIntegral+i] = 0, 0
	}
	for _, c := range t.memories {
		t.lower[c.place], t.upper[c.place] = 0, 0
	}
	t.boundLegs()
	t.hold(t.lower, t.upper, m.Holds)
	clear(t.lower[n*size+t.shape.States:])
	clear(t.upper[n*size+t.shape.States:])
}

// controlValues is the number of values of control c.
func (t *Transcription) controlValues(c int) int {
	if t.isLinear(c) {
		return t.shape.Stages + 1
	}
	return t.shape.Stages
}

// scratch returns n zeros, which last until the next call.
func (t *Transcription) scratch(n int) []float64 {
	t.spare = slices.Grow(t.spare[:0], n)[:n]
	clear(t.spare)
	return t.spare
}

// Refresh takes in new knobs, bounds and initial values of the model. It reports false
// if those need another transcription. [Instance.Renew] then passes them on.
func (t *Transcription) Refresh() bool {
	for i, v := range t.model.States {
		if isSet(v.Initial) && !t.form.domain[i].Has(v.Initial) || t.scheme.Between {
			return false
		}
	}
	t.idle, t.convex, t.judged = nil, t.provedConvex(), true
	t.findIdleRows()
	t.setBounds()
	t.boundCones()
	return true
}

// Grid returns the nodes.
func (t *Transcription) Grid() timeline.Grid { return t.grid }

// Scales returns the typical sizes of the states, parameters and controls.
func (t *Transcription) Scales() []float64 { return t.scale.variable }

// CostScale is the typical size of the smooth cost.
func (t *Transcription) CostScale() float64 { return t.scale.whole }

// stateName names state i of a node.
func (t *Transcription) stateName(i int) string {
	m := t.model
	switch {
	case i < t.firstIntegral:
		return m.variables()[i].Name
	case i < t.firstIntegral+len(m.Integral):
		return fmt.Sprintf("the integral in %q", m.Integral[i-t.firstIntegral].Name)
	}
	if j := slices.Index(t.place, i); j >= 0 {
		return m.variables()[j].Name
	}
	if j := slices.Index(t.memory, i); j >= 0 {
		return m.States[m.Samples[j].State].Name
	}
	return "a term of the Mayer cost"
}

// isLinear reports whether control c is a broken line.
func (t *Transcription) isLinear(c int) bool {
	return t.scheme.LinearControls && !t.model.Controls[c].Stepwise
}

// placeControls puts the linear ones among the states, from a first place on, and the others after their changes.
func (t *Transcription) placeControls(first int) {
	for c := range t.model.Controls {
		if t.isLinear(c) {
			t.linear++
		}
	}
	next := [2]int{first + 2*t.linear, first}
	for c := range t.model.Controls {
		kind := 0
		if t.isLinear(c) {
			kind = 1
		}
		t.place = append(t.place, next[kind])
		next[kind]++
	}
}

// offsetRows adds to each path row what it asks for as a share of its scale.
func (t *Transcription) offsetRows() {
	g := t.form.g
	for i, r := range t.form.paths {
		t.form.paths[i].Node = g.Add(r.Node, g.Scale(t.scale.path[i], r.Offset))
	}
}
