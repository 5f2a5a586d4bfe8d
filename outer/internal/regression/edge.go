package regression

import (
	"math"
	"slices"
)

// A profile is what an edge adds to the function, across it. Its argument is the
// signed distance from the edge, in spreads of the design.
type profile int

const (
	jump profile = iota
	kink
	cusp
	rightCusp
	leftCusp
	// blunt rises as a kink does, from a smooth bottom. Without it, a smooth function with straight sides would pass for a cone.
	blunt
)

func (p profile) at(t float64) float64 {
	switch p {
	case jump:
		return math.Copysign(0.5, t)
	case kink:
		return math.Abs(t)
	case cusp:
		return 2 * math.Sqrt(math.Abs(t))
	case blunt:
		return math.Sqrt(t*t + 0.25)
	case rightCusp:
		return 2 * math.Sqrt(max(t, 0))
	}
	return 2 * math.Sqrt(max(-t, 0))
}

// A shape is a set of profiles, each with a height of its own. One with two lets the
// sides of its edge differ in slope as well. Shapes are listed as often as they are likely.
var (
	edgeShapes = slices.Concat(
		slices.Repeat([][]profile{{jump}, {jump}, {jump}, {jump, kink}, {kink}, {kink}, {cusp}, {rightCusp, leftCusp}}, 2),
		[][]profile{{kink, rightCusp}, {kink, leftCusp}},
	)
	// curveShapes bend the curve of one among many variables, whose sides may be quite unlike.
	curveShapes = [][]profile{{kink}, {kink, rightCusp}, {kink, leftCusp}}
	tipShapes   = [][]profile{{kink}, {kink}, {cusp}, {blunt}}
)

// These stand for the axis of an edge that follows none.
const (
	oblique = -1
	tip     = -2 // a single point, as of a cone
)

// edge is a plane, a sphere or a point at which the function jumps or bends sharply.
// Its slices never change, so that copies may share them.
type edge struct {
	// normal has length 1 in the region, and then the bend, which multiplies the lift.
	// For a tip it is the position, and 0.
	normal []float64
	offset float64
	// axis is the only variable that the edge reads, or oblique, or tip.
	axis  int
	shape []profile
	// height is the likely size of the heights, in deviations of the noise.
	height float64
	// leeway is about how far the samples let the edge make each motion.
	leeway [motions]float64
}

// motion is a way for an edge to move.
type motion int

const (
	shifting motion = iota
	turning
	bending
	motions
)

// across returns the signed distance of a lifted position from the edge.
func (e *edge) across(lifted []float64) float64 {
	if e.axis != tip {
		return dot(e.normal, lifted) - e.offset
	}
	sum := 0.0
	for j, v := range e.plain() {
		sum += (lifted[j] - v) * (lifted[j] - v)
	}
	return math.Sqrt(sum)
}

// plain is the normal without the bend.
func (e *edge) plain() []float64 { return e.normal[:len(e.normal)-1] }

func (e *edge) bend() float64 { return e.normal[len(e.normal)-1] }

func (e *edge) jumps() bool { return e.shape[0] == jump }

// slope returns the gradient of the distance from an edge that is not a tip.
func (e *edge) slope(r *Region, position []float64) []float64 {
	if e.bend() == 0 {
		return slices.Clone(e.plain())
	}
	return added(e.plain(), e.bend(), r.liftSlope(position))
}

// onto moves a position to a signed distance from the edge, or to the tip.
func (e *edge) onto(r *Region, position []float64, distance float64) []float64 {
	if e.axis == tip {
		return slices.Clone(e.plain())
	}
	for range 3 {
		slope := e.slope(r, position)
		position = added(position, (distance-e.across(r.lifted(position)))/dot(slope, slope), slope)
	}
	return position
}

// moved returns the edge with a multiple of a change added to its normal and, last, to its offset.
func (e edge) moved(c float64, change []float64) edge {
	e.normal, e.offset = added(e.normal, c, change[:len(e.normal)]), e.offset+c*change[len(e.normal)]
	return e.normalized()
}

func (e edge) normalized() edge {
	if length := Length(e.plain()); e.axis != tip {
		e.normal, e.offset = scaled(1/length, e.normal), e.offset/length
	}
	return e
}

// reframed returns the same edge in another region, whose centre lies at an offset from the first's.
func (e edge) reframed(from, to *Region, shift []float64) edge {
	n := from.n
	if e.axis == tip {
		e.normal = append(to.Position(added(from.Offset(e.plain()), -1, shift)), 0)
		return e
	}
	slope, bend := from.gradient(e.plain()), e.bend()/from.squaredSize()
	e.offset -= dot(slope, shift) + bend*dot(shift, shift)
	addScaled(slope, 2*bend, shift)
	e.normal = make([]float64, n+1)
	for j, v := range slope {
		addScaled(e.normal, v, to.out[j*n:][:n])
	}
	e.normal[n] = bend * to.squaredSize()
	return e.normalized()
}
