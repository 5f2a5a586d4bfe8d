package answer

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file measures the cost of an answer, and how near that is to a jump.

// measure adds up the terms of the cost that the unknowns can change, without their signs, and each for no
// more than they can change it by. Least stands in for that if all the terms vanish.
func (j *Judge) measure(a *Answer) (size, least float64) {
	const share = 1.0 / 30
	g, horizon := j.Graph, j.Grid[len(j.Grid)-1]-j.Grid[0]
	varying := func(root expr.ID, unknowns []expr.ID) []expr.ID {
		terms := g.Terms(root)
		varies := g.Varying(unknowns, terms...)
		return slices.DeleteFunc(terms, func(id expr.ID) bool { return !varies[id] })
	}
	running, point := varying(j.AtStage(j.Lagrange), j.Unknowns()), varying(j.Mayer, j.PointInputs())
	runningRanges, pointRanges := j.typicalRanges(a, running, point)
	least = math.Inf(1)
	add := func(value, width float64) {
		if value = min(math.Abs(value), width); finite(value) {
			size += value
		}
		if width > 0 {
			least = min(least, share*width)
		}
	}
	program, sums := g.Program(j.inputs, running), make([]float64, len(running))
	for k := 0; k < len(j.Grid)-1 && len(running) > 0; k++ {
		j.Load(program.In(), a.Path, k)
		program.Run()
		for i := range sums {
			sums[i] += (j.Grid[k+1] - j.Grid[k]) * math.Abs(program.Out(i))
		}
	}
	for i, id := range running {
		add(sums[i], horizon*(runningRanges[id].Hi-runningRanges[id].Lo))
	}
	program = g.Program(j.PointInputs(), point)
	program.Eval(nil, a.Audit.Points)
	for i, id := range point {
		add(program.Out(i), pointRanges[id].Hi-pointRanges[id].Lo)
	}
	if !finite(least) {
		least = 0
	}
	return size, least
}

// typicalRanges encloses some running formulas and some point formulas, while each variable stays within twice its size.
func (j *Judge) typicalRanges(a *Answer, running, point []expr.ID) (ofRunning, ofPoint []interval.Interval) {
	box := j.Box()
	for i, size := range a.Audit.Sizes {
		if typical := box[1+i].Meet(interval.Interval{Lo: -2 * size, Hi: 2 * size}); size > 0 && !typical.Empty() {
			box[1+i] = typical
		}
	}
	for _, r := range j.Readings {
		running = append(running, r.Of)
	}
	ofRunning = interval.Over(j.Graph, append(j.Inputs(), j.Middle), append(box, box[0]), running...)
	var read []interval.Interval
	for i, r := range j.Readings {
		within, lasts := ofRunning[r.Of], interval.Point(j.Grid[j.Stations[i][1]]-j.Grid[j.Stations[i][0]])
		if r.Kind == model.Integral {
			within = interval.Apply(expr.Mul, within, lasts, lasts)
		} else if r.Kind > model.Peak {
			within = interval.Interval{Hi: float64(len(j.Grid) - 1)}
		}
		read = append(read, within)
	}
	read = append(append(read, box[1+len(j.States):][:len(j.Parameters)]...), box[len(box)-1])
	return ofRunning, interval.Over(j.Graph, j.PointInputs(), read, point...)
}

// term is one of the Mayer cost, or a point constraint.
type term struct {
	model.Constraint
	isCost bool
}

// scored returns the terms of the Mayer cost and the point constraints that jump.
func scored(f *frame.Frame) (terms []term) {
	g := f.Graph
	for _, id := range g.Terms(f.Mayer) {
		terms = append(terms, term{Constraint: model.Constraint{Node: id}, isCost: true})
	}
	for _, c := range f.Point {
		terms = append(terms, term{Constraint: c})
	}
	return slices.DeleteFunc(terms, func(t term) bool {
		return !slices.ContainsFunc(g.Reach(t.Node), func(id expr.ID) bool { return g.Node(id).Op.Jumps() })
	})
}

// jumpsUp reports whether the score is worse by a jump at some other values of the point inputs than the answer's.
func (j *Judge) jumpsUp(a *Answer, points []float64) bool {
	terms := scored(j.Frame)
	var roots []expr.ID
	for _, t := range terms {
		roots = append(roots, t.Node)
	}
	program, own := j.Graph.Program(j.PointInputs(), roots), make([]float64, len(terms))
	program.Eval(own, a.Audit.Points)
	program.Eval(nil, points)
	rise := 0.0
	for i, t := range terms {
		switch v := program.Out(i); {
		case t.isCost:
			rise += v - own[i]
		case max(t.Lower-v, v-t.Upper) > 1e-6*max(1, math.Abs(v)):
			return true
		}
	}
	return rise > a.Allowed/5
}

// JumpDistance is how far each state, peak, integral or continuous control that the score reads may be off before that jumps for the worse.
func (a *Answer) JumpDistance() float64 {
	f := a.Frame
	terms, distance := scored(f), math.Inf(1)
	if len(terms) == 0 {
		return distance
	}
	g, places, idle := f.Graph, map[expr.ID]int{}, f.First
	for i, id := range f.PointInputs() {
		places[id] = i
	}
	c := cells.New(g, []cells.Variable{{Node: idle, Exact: true}})
	c.Closed = true
	for _, t := range terms {
		read := slices.DeleteFunc(g.Reach(t.Node), func(id expr.ID) bool { return g.Node(id).Op != expr.Var })
		shaky := slices.DeleteFunc(slices.Clone(read), func(id expr.ID) bool { return !isShaky(f, places[id]) })
		for _, moved := range shaky[:min(len(shaky), 1000)] {
			c.Reset()
			for _, id := range read {
				if id != moved {
					c.Give(id, a.Audit.Points[places[id]])
				}
			}
			x, together := a.Audit.Points[places[moved]], float64(min(len(shaky), 2))
			reach := min(together*distance, 4*max(math.Abs(x), slices.Max(a.Audit.Sizes)))
			c.Variables[0] = cells.Variable{Node: moved, Lo: x - reach, Hi: x + reach, Size: math.Abs(x), Exact: true}
			distance = min(distance, nearestRise(c, t, x)/together)
		}
	}
	return distance
}

// isShaky reports whether one of the point inputs may be off.
func isShaky(f *frame.Frame, input int) bool {
	return input < len(f.Readings) && f.Readings[input].Kind <= model.Peak && (f.Readings[input].Kind != model.At || !slices.Contains(f.DiscreteControls(), f.Readings[input].Of))
}

// nearestRise is the distance from x to the nearest place at which a term of one variable jumps up, or is broken.
func nearestRise(c *cells.Splitter, t term, x float64) float64 {
	v := c.Variables[0]
	var least piecewise.Function
	scale := piecewise.Scale(v.Size)
	if err := c.Each(func() {
		var f cells.Form
		if t.isCost {
			f = c.Form(t.Node)
		} else {
			c.Require(t.Node, t.Lower, t.Upper)
		}
		if !c.Empty() {
			least = scale.Min(nil, least, piecewise.Function{{Lo: c.Box[0].Lo, Hi: c.Box[0].Hi, Slope: f.Term(0), Offset: f.Constant}}, 0)
		}
	}); err != nil {
		return 0
	}
	distance := math.Inf(1)
	for i, piece := range least {
		for side, end := range [2]float64{piece.Lo, piece.Hi} {
			next, outward := i+2*side-1, float64(2*side-1)*(end-x)
			if outward < -1e-9*v.Size || end == v.Lo || end == v.Hi {
				continue
			}
			if next < 0 || next == len(least) || [2]float64{least[next].Hi, least[next].Lo}[side] != end ||
				least[next].At(end)-piece.At(end) > 1e-9*(math.Abs(piece.Offset)+math.Abs(piece.Slope*end)) {
				distance = min(distance, max(outward, 0))
			}
		}
	}
	return distance
}
