package drive

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// An interior-point method ends a little off each bound and each edge. This file puts an answer that stands on an
// edge on the very edge, so that the formulas give it its score however they are evaluated. The audit has the last word.

// near is the share of its scale within which a control is on a bound or an edge.
const near = 1e-7

// land audits the answer on its bounds and edges, on its edges alone, and as it is. A move onto one edge may cross another,
// so it keeps the first that needs nothing forgiven, or else the one that needs the least.
func (r *run) land(t *search.Trial) {
	cost, found := t.Mayer+t.Lagrange, r.path
	least := [2]float64{math.NaN()}
	for _, candidate := range [...]func() *model.Trajectory{
		func() *model.Trajectory { return r.onEdges(t, r.onBounds(t, found.Clone())) },
		func() *model.Trajectory { return r.onEdges(t, found.Clone()) },
		func() *model.Trajectory { return found },
	} {
		path := candidate()
		r.audit = r.examine(path, cost)
		fault := [2]float64{r.audit.Forgiven, r.audit.Mayer + r.audit.Lagrange}
		if !r.audit.Passed() {
			fault = [2]float64{math.Inf(1), math.Inf(1)}
		} else if fault[0] == 0 && !(fault[1] > cost+r.judge.Negligible()) {
			r.path = path
			return
		}
		if order := slices.Compare(fault[:], least[:]); order < 0 || math.IsNaN(least[0]) || order == 0 && path == found {
			r.path, least = path, fault
		}
	}
	if r.path != found {
		r.audit = r.examine(r.path, cost)
	}
}

// onBounds moves the unknowns that are nearly on a bound, or nearly zero, there.
func (r *run) onBounds(t *search.Trial, path *model.Trajectory) *model.Trajectory {
	p, m, scales := r.problem, r.problem.Written, t.Instance.Transcription().Scales()
	for i, u := range m.Controls {
		if c := p.Control(i); c >= 0 {
			snap(path.Controls[i], u.Variable, near*scales[len(p.States)+len(p.Parameters)+c])
		}
	}
	for i, q := range m.Parameters {
		snap(path.Parameters[i:][:1], q.Variable, near*scales[len(p.States)+i])
	}
	for i, x := range m.States {
		if math.IsNaN(x.Initial) {
			snap(path.States[i][:1], x, near*scales[i])
		}
	}
	return path
}

// onEdges moves the controls onto the edges that they nearly stand on, has the states follow, and moves those too.
func (r *run) onEdges(t *search.Trial, path *model.Trajectory) *model.Trajectory {
	p, m, scales, cost := r.problem, r.problem.Written, t.Instance.Transcription().Scales(), t.Mayer+t.Lagrange
	m.FillPrevious(path)
	r.landControls(path, scales)
	if m.FillPrevious(path); p.OnGrid && len(m.Readings) > 0 {
		r.landPoints(r.examine(path, cost).Points, r.controlReadings(path, scales))
		m.FillPrevious(path)
	}
	followed, stays := path.Clone(), true
	r.ownAuditor().Follow(followed)
	for i, x := range followed.States {
		stays = stays && floats.Distance(x, path.States[i], math.Inf(1)) <= 10*near*scales[i]
		snap(x, m.States[i], 0)
	}
	if stays {
		path = followed
	}
	if t.Leans {
		r.landPoints(r.examine(path, cost).Points, r.stateReadings(path, scales))
	}
	return path
}

// snap moves each value that is within a distance of a bound, or of zero, onto that.
func snap(values []float64, v model.Variable, distance float64) {
	for k, x := range values {
		values[k] = v.Clamp(x)
		for _, mark := range [3]float64{v.Clamp(0), v.Lower, v.Upper} {
			if math.Abs(x-mark) <= distance {
				values[k] = mark
			}
		}
	}
}

// lander moves one input of a jump.
type lander struct {
	op expr.Op
	// program computes the jump and its two operands.
	program *expr.Program
	slack   []float64
}

func newLander(g *expr.Graph, inputs []expr.ID, jump expr.ID, slack []float64) lander {
	n := g.Node(jump)
	if n.Op.Arity() == 1 {
		n.B = expr.Zero
	}
	return lander{n.Op, g.Program(inputs, []expr.ID{jump, n.A, n.B}), slack}
}

// land moves input j by no more than a few slacks, if that gives the jump the level that it has within them. It returns the input.
func (l lander) land(j int, v model.Variable) float64 {
	const mostSecants = 60
	in := l.program.In()
	from := in[j]
	l.program.RunNear(l.slack)
	want := l.program.Out(0)
	miss := func(x float64) float64 {
		in[j] = x
		l.program.Run()
		argument, edge := l.op.Edge(l.program.Out(1), l.program.Out(2))
		return argument - edge
	}
	off := miss(from)
	if l.program.Out(0) == want {
		return from
	}
	for _, step := range [2]float64{l.slack[j], -l.slack[j]} { // the edge may be a kink, which only one of the two stays clear of
		last, lastOff, edge, edgeOff := from+step, miss(from+step), from, off
		for i := 0; i < mostSecants && edgeOff != lastOff && finite(edgeOff); i++ { // a square takes many
			last, lastOff, edge = edge, edgeOff, edge-edgeOff*(edge-last)/(edgeOff-lastOff)
			for _, ulps := range [...]float64{0, 1, -1, 4, -4, 64, -64, 4096, -4096} {
				x := edge + ulps*1e-16*max(math.Abs(edge), l.slack[j]/near)
				if miss(x); l.program.Out(0) == want && v.Clamp(x) == x && math.Abs(x-from) <= 4*l.slack[j] {
					return x
				}
			}
			edgeOff = miss(edge)
		}
	}
	in[j] = from
	return from
}

// landControls puts the continuous controls on the edges of the running jumps that they miss by rounding.
func (r *run) landControls(path *model.Trajectory, scales []float64) {
	p, m := r.problem, r.problem.Written
	inputs, first := m.Inputs(), 1+len(m.States)+len(m.Parameters)
	slack := make([]float64, len(inputs))
	for i := range m.Controls {
		if c := p.Control(i); c >= 0 {
			slack[first+i] = near * scales[len(p.States)+len(p.Parameters)+c]
		}
	}
	for _, jump := range m.Choices(m.Running()...) {
		l := newLander(m.Graph, inputs, jump, slack)
		for _, i := range expr.Marked(m.Graph.Reads(m.ControlNodes(), jump)) {
			for k := 0; k < len(path.Time)-1 && p.Control(i) >= 0 && !m.Scheme.LinearControls; k++ {
				if hidden := m.PreviousOf(i); hidden >= 0 { // the interval before may just have moved
					path.Controls[hidden][k] = m.Preceding(path, i, k)
				}
				path.Load(l.program.In(), k, 0)
				l.program.In()[0] = path.When(k, 0.5)
				path.Controls[i][k] = l.land(first+i, m.Controls[i].Variable)
			}
		}
	}
}

// handle moves a point input, whose variable may be off by a slack, from one value to another.
type handle struct {
	model.Variable
	slack float64
	move  func(from, to float64)
}

// stateReadings returns a handle on each point input that is a state at a time or a continuous parameter.
func (r *run) stateReadings(path *model.Trajectory, scales []float64) map[int]handle {
	m, handles := r.problem.Written, map[int]handle{}
	for i, reading := range m.Readings {
		if j := slices.Index(model.Nodes(m.States), reading.Of); j >= 0 && reading.Kind == model.At {
			handles[i] = handle{m.States[j], jumps.Accuracy * scales[j], func(_, to float64) { path.States[j][r.stations[i][0]] = to }}
		}
	}
	for j, q := range m.Parameters {
		if q.Values == nil {
			handles[len(m.Readings)+j] = handle{q.Variable, jumps.Accuracy * scales[len(r.problem.States)+j], func(_, to float64) { path.Parameters[j] = to }}
		}
	}
	return handles
}

// controlReadings returns one on each that is the value or the peak of a multiple of a continuous control.
func (r *run) controlReadings(path *model.Trajectory, scales []float64) map[int]handle {
	p, m, handles := r.problem, r.problem.Written, map[int]handle{}
	for i, reading := range m.Readings {
		base, slope, offset := m.Graph.Peel(reading.Of)
		j := slices.Index(m.ControlNodes(), base)
		if j < 0 || p.Control(j) < 0 || reading.Kind == model.Integral {
			continue
		}
		program, slack := m.Graph.Program([]expr.ID{base}, []expr.ID{reading.Of}), near*scales[len(p.States)+len(p.Parameters)+p.Control(j)]
		read := func(u float64) float64 {
			program.Eval(nil, []float64{u})
			return program.Out(0)
		}
		handles[i] = handle{model.Variable{Lower: math.Inf(-1), Upper: math.Inf(1)}, math.Abs(slope) * slack, func(from, to float64) {
			u, target := path.Controls[j], (to-offset)/slope
			for ulps := 0; ulps < 8 && read(target) > to; ulps++ {
				target = math.Nextafter(target, math.Copysign(math.Inf(1), -slope))
			}
			for k := max(0, r.stations[i][0]-1); k <= min(r.stations[i][1]+1, len(u)-1); k++ {
				if v := read(u[k]); from != to && (v == from || reading.Kind == model.Peak && v > to && v < from) {
					u[k] = m.Controls[j].Clamp(target)
				}
			}
		}}
	}
	return handles
}

// landPoints does the same for what the jumps of the score read, given the values of the point inputs and handles on some.
func (r *run) landPoints(points []float64, handles map[int]handle) {
	m := r.problem.Written
	g, inputs := m.Graph, m.PointInputs()
	slack := make([]float64, len(inputs))
	for i, h := range handles {
		slack[i] = h.slack
	}
	points = slices.Clone(points)
	for _, jump := range g.Rough(inputs, m.Points()...) {
		if !g.Node(jump).Op.Jumps() {
			continue
		}
		l := newLander(g, inputs, jump, slack)
		copy(l.program.In(), points)
		for _, i := range expr.Marked(g.Reads(inputs, jump)) {
			if h, movable := handles[i]; movable {
				from := points[i]
				points[i] = l.land(i, h.Variable)
				h.move(from, points[i])
			}
		}
	}
}
