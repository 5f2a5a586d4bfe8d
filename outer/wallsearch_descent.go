package outer

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

var errBeyondWall = errors.New("the point is beyond a wall")

// wallDescent is sequential quadratic programming in which the planes that touch the walls are
// further constraints. Its points all lie inside the walls.
type wallDescent struct {
	sequential
	surveyor surveyor
	// anchor lies well inside. A line from there meets one wall, where the descent may be at several.
	anchor Point
	walls  []*followed
	// botched counts the surveys that found no plane, as where the function fails at scattered points.
	botched int
	// slack is how far inside a wall a step may land, and doubt the error allowed in a normal.
	slack, doubt float64
	// depth is how far inside the walls the slopes are taken, by differences of some width.
	depth, width float64
}

// descendAlongWalls starts some way inside from a point that lies at a wall of the given height.
func descendAlongWalls(g *Gate, best Point, height float64) {
	const mostBotched = 5
	q := newWallDescent(g, anchorFor(g, best, height), height)
	if !q.differentiateInside() {
		return
	}
	q.begin(max(g.distance(q.at.X, best.X), 0.1))
	for count := 0; count < 20*g.Dim()+50 && q.botched < mostBotched && g.err == nil; count++ {
		d, multipliers := q.step()
		before, slope := q.at, q.lagrangian(multipliers)
		moved, discovered := q.advanceInside(d)
		if discovered {
			continue
		}
		if moved && !q.differentiateInside() {
			break
		}
		turn, surveyed := q.resurvey(floats.Norm(d, 2))
		if moved {
			floats.Add(turn, q.lagrangian(multipliers))
			q.learn(before, floats.SubTo(turn, turn, slope), count)
		} else if !surveyed && !q.lookCloser() {
			break
		}
	}
	q.restore()
}

func newWallDescent(g *Gate, anchor Point, height float64) *wallDescent {
	q := &wallDescent{surveyor: surveyor{g: g, height: height}, anchor: anchor, doubt: 1e-3}
	q.sequential = sequential{g: g, at: anchor, prices: make([]float64, g.Constraints()), land: q.landed}
	// A program that prints few digits shows no slope over a short way.
	q.width = min(max(math.Sqrt(resolution(anchor)/(math.Abs(anchor.Value)+1e-300)), difference), 0.01)
	q.depth = max(1e-3, 2*q.width)
	return q
}

// step minimizes the model inside the planes, and returns the multipliers of the constraints.
func (q *wallDescent) step() (d, multipliers []float64) {
	planes := q.planesAt(q.at)
	first := len(planes)
	for _, w := range q.walls {
		planes = append(planes, quadratic.Model{Value: min(w.level(q.g, q.at.X), 0), Gradient: w.normal})
	}
	d, multipliers = q.inverse.Step(q.slopes[0], planes)
	q.reprice(multipliers)
	residual, pull := slices.Clone(q.slopes[0]), 0.0
	for i, p := range planes {
		floats.AddScaled(residual, multipliers[i], p.Gradient)
	}
	for k, w := range q.walls {
		w.multiplier = multipliers[first+k]
		pull += w.multiplier
	}
	// Each bit of accuracy costs an evaluation for each variable, so ask only for what this step needs.
	if pull > 0 {
		q.doubt = min(max(0.03*floats.Norm(residual, 2)/pull/math.Sqrt(float64(len(d))), 1e-6), 3e-3)
		q.slack = max(0.02*math.Abs(floats.Dot(residual, d))/pull, 1e-13)
	}
	return d, multipliers
}

// advanceInside shortens a step until it gains, or until it finds a wall in the way that the
// planes left out.
func (q *wallDescent) advanceInside(d []float64) (moved, discovered bool) {
	if gain := -floats.Dot(q.slopes[0], d); q.at.Feasible() && gain < 1e-11*min(math.Abs(q.at.Value), math.Abs(q.g.history[0].Value-q.at.Value)) {
		return false, false
	}
	// The bend of a wall that binds is soon lost in shorter steps, and another wall is not.
	excuses := 2 * min(len(q.binding()), 1)
	for length := floats.Norm(d, 2); length > difference && length < greatestGrowth && q.g.err == nil; length /= 3 {
		points, err := searchOffsets(q.g, q.at.X, d)
		if err != nil {
			break
		}
		blocked := q.surveyor.beyond(q.at, points[0])
		if q.take(d) {
			for _, w := range q.walls {
				w.fresh = false
			}
			return true, false
		}
		if blocked {
			if excuses--; excuses < 0 && q.discover(points[0]) {
				return false, true
			}
		}
		floats.Scale(1.0/3, d)
	}
	return false, false
}

// landed leads a point that is beyond the binding walls back inside. Where it cannot, the point fails.
func (q *wallDescent) landed(p Point) Point {
	if !q.surveyor.beyond(q.at, p) {
		return p
	}
	if len(q.binding()) > 0 && p.X != nil {
		way := q.g.distance(q.at.X, p.X)
		r := newRay(p.X, scaledBy(-1, q.inwards(p.X, nil, 0, way)), 0, max(q.slack, min(way*way/100, way/10)))
		if q.surveyor.cross(q.at, q.slack, way, r) {
			return r.inside
		}
	}
	return failedPoint(p.X, errBeyondWall)
}

// differentiateInside extrapolates the slopes from two depths. At the wall there is no room for
// differences, and a square root, the usual cause of one, has no slope.
func (q *wallDescent) differentiateInside() bool {
	g := q.g
	toAnchor := make([]float64, g.Dim())
	g.Offset(toAnchor, q.at.X, q.anchor.X)
	floats.Scale(1/max(floats.Norm(toAnchor, 2), 0.01), toAnchor)
	for _, d := range [][]float64{q.inwards(q.at.X, nil, 0, nearby), toAnchor} {
		points, err := searchOffsets(g, q.at.X, scaledBy(2*q.depth, d), scaledBy(q.depth, d))
		clean := func(p Point, width float64) bool {
			return modelled(p) && q.differentiate(p, width) && floats.Norm(q.slopes[0], math.Inf(1))*width < q.surveyor.height/2
		}
		if err != nil || !clean(points[0], 2*q.width) {
			continue
		}
		if deep := q.slopes; clean(points[1], q.width) {
			for i, slope := range q.slopes {
				floats.Scale(2, slope)
				floats.Sub(slope, deep[i])
			}
			q.surveyor.slope = q.slopes[0]
			return true
		}
	}
	return false
}

// lookCloser takes the slopes next to the walls, for a function that bends too sharply to be
// extrapolated. It reports whether that is news.
func (q *wallDescent) lookCloser() bool {
	least := 30 * q.width
	if q.depth <= least {
		return false
	}
	q.depth = least
	return q.differentiateInside()
}
