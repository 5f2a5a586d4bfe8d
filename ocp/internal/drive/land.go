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

// landed returns the answer with its controls and states so moved.
func (r *run) landed(t *search.Trial, cost float64) *model.Trajectory {
	p, m, path := r.problem, r.problem.Written, r.path.Clone()
	scales := t.Instance.Transcription().Scales()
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
	r.landControls(path, scales)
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
		r.landPoints(path, r.examine(path, cost).Points, scales)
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
		edge := from - off*step/(miss(from+step)-off)
		for _, ulps := range [...]float64{0, 1, -1, 4, -4, 64, -64, 4096, -4096} {
			x := edge + ulps*1e-16*max(math.Abs(edge), l.slack[j]/near)
			if miss(x); l.program.Out(0) == want && v.Clamp(x) == x && math.Abs(x-from) <= 4*l.slack[j] {
				return x
			}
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
				path.Load(l.program.In(), k, 0)
				l.program.In()[0] = path.When(k, 0.5)
				path.Controls[i][k] = l.land(first+i, m.Controls[i].Variable)
			}
		}
	}
}

// landPoints does the same for the states and the parameters that the jumps of the score read, given the values of the point inputs.
func (r *run) landPoints(path *model.Trajectory, points, scales []float64) {
	m := r.problem.Written
	g, inputs := m.Graph, m.PointInputs()
	slack, places, vars := make([]float64, len(inputs)), make([]*float64, len(inputs)), make([]model.Variable, len(inputs))
	for i, reading := range m.Readings {
		if j := slices.Index(model.Nodes(m.States), reading.Of); j >= 0 && reading.Kind == model.At {
			slack[i], places[i], vars[i] = jumps.Accuracy*scales[j], &path.States[j][r.stations[i][0]], m.States[j]
		}
	}
	for j, q := range m.Parameters {
		if i := len(m.Readings) + j; q.Values == nil {
			slack[i], places[i], vars[i] = jumps.Accuracy*scales[len(r.problem.States)+j], &path.Parameters[j], q.Variable
		}
	}
	points = slices.Clone(points)
	for _, jump := range g.Rough(inputs, m.Points()...) {
		if !g.Node(jump).Op.Jumps() {
			continue
		}
		l := newLander(g, inputs, jump, slack)
		copy(l.program.In(), points)
		for _, i := range expr.Marked(g.Reads(inputs, jump)) {
			if places[i] != nil {
				points[i] = l.land(i, vars[i])
				*places[i] = points[i]
			}
		}
	}
}
