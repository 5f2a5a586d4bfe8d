package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// wall is the plane that touches a hidden wall at a point.
type wall struct {
	on     Point     // just inside
	normal []float64 // of length 1, outwards
	// doubt is the error to expect in an entry of the normal, and turn how far one moved at the
	// last survey.
	doubt, turn float64
}

// level is how far a point is beyond the plane.
func (w *wall) level(g *Gate, x []float64) float64 {
	d := make([]float64, g.Dim())
	g.Offset(d, w.on.X, x)
	return floats.Dot(w.normal, d)
}

// continues reports whether two planes may touch one smooth surface. Each point then lies about
// as far under the plane of the other, which across a corner is a matter of chance.
func (w *wall) continues(g *Gate, other *wall) bool {
	const sharpest = 100 // curvature
	a, b, way := w.level(g, other.on.X), other.level(g, w.on.X), g.distance(w.on.X, other.on.X)
	doubt := 3 * (w.doubt + other.doubt)
	return math.Abs(a-b) <= 0.3*(math.Abs(a)+math.Abs(b))+doubt*way+surveyWidth*doubt &&
		floats.Distance(w.normal, other.normal, 2) <= sharpest*(way+clearing)+doubt*math.Sqrt(float64(g.Dim()))
}

const (
	// surveyWidth is the distance between the rays that measure a normal.
	surveyWidth = 1e-5
	// clearing is how far they keep from other walls and from the bounds.
	clearing = 10 * surveyWidth
	// nearby is the distance within which a point is at a wall.
	nearby = 0.01
)

// ray brackets the place where a line passes out through a wall.
type ray struct {
	from, direction []float64
	// The line is inside at the length in, and beyond the wall at out. Either is infinite until
	// it is found, by ever longer strides from the guess.
	in, out       float64
	guess, stride float64
	inside        Point
}

func newRay(from, direction []float64, guess, stride float64) *ray {
	return &ray{from: from, direction: direction, in: math.Inf(-1), out: math.Inf(1), guess: guess, stride: stride}
}

// next returns the length to try.
func (r *ray) next() float64 {
	switch {
	case finite(r.in) && finite(r.out):
		return (r.in + r.out) / 2
	case finite(r.in):
		return r.in + max(r.stride, 2*(r.in-r.guess))
	case finite(r.out):
		return r.out - max(r.stride, 2*(r.guess-r.out))
	}
	return r.guess
}

// surveyor measures the walls of a function.
type surveyor struct {
	g *Gate
	// height is that of the jump at a wall, and slope the gradient on its inner side.
	height float64
	slope  []float64
}

// beyond reports whether there is a wall between a point inside and another.
func (s *surveyor) beyond(inside, p Point) bool {
	if !modelled(p) {
		return true
	}
	d := make([]float64, s.g.Dim())
	s.g.Offset(d, inside.X, p.X)
	return p.Value-inside.Value-floats.Dot(s.slope, d) > s.height/2
}

// cross narrows the brackets of rays near a point inside, side by side. It reports whether all
// of them met a wall within reach of their guesses.
func (s *surveyor) cross(inside Point, tolerance, reach float64, rays ...*ray) bool {
	d := make([]float64, s.g.Dim())
	for open := slices.Clone(rays); len(open) > 0; {
		trials := make([][]float64, len(open))
		for i, r := range open {
			if !(math.Abs(r.next()-r.guess) <= reach) {
				return false
			}
			trials[i] = make([]float64, len(r.from))
			s.g.Move(trials[i], r.from, floats.ScaleTo(d, r.next(), r.direction))
		}
		points, err := s.g.EvaluateAll(trials)
		if err != nil { // the gate keeps it
			return false
		}
		for i, r := range open {
			if s.beyond(inside, points[i]) {
				r.out = r.next()
			} else {
				r.in, r.inside = r.next(), points[i]
			}
		}
		open = slices.DeleteFunc(open, func(r *ray) bool { return r.out-r.in <= max(tolerance, 1e-15*math.Abs(r.next())) })
	}
	return true
}

// survey measures the wall that a ray has crossed, by a parallel ray beside it along each axis.
// It starts from a guess of the normal, and returns nil unless the rays agree on a plane.
func (s *surveyor) survey(centre *ray, guess *wall, doubt float64) *wall {
	g, u := s.g, centre.direction
	slant, tolerance := floats.Dot(guess.normal, u), doubt*surveyWidth
	if !s.cross(centre.inside, tolerance/4, math.Inf(1), centre) {
		return nil
	}
	w := &wall{on: centre.inside, normal: make([]float64, g.Dim()), doubt: doubt}
	rays := make([]*ray, g.Dim())
	for j, d := range g.alongAxes(surveyWidth) {
		from := make([]float64, len(w.on.X))
		g.Move(from, w.on.X, d)
		rays[j] = newRay(from, u, -surveyWidth*guess.normal[j]/slant, surveyWidth*max(guess.turn, guess.doubt, doubt)/slant)
	}
	if !s.cross(w.on, 2*tolerance, 300*surveyWidth, rays...) {
		return nil
	}
	for j, r := range rays {
		w.normal[j] = -r.next() / surveyWidth
	}
	// There is one ray more than a plane needs, and so a check.
	size := floats.Norm(w.normal, 2)
	if miss := math.Abs(floats.Dot(w.normal, u) - 1); !(miss < 0.01+3*doubt) {
		return nil
	}
	floats.Scale(1/size, w.normal)
	w.turn = floats.Distance(w.normal, guess.normal, 2) / math.Sqrt(float64(g.Dim()))
	return w
}
