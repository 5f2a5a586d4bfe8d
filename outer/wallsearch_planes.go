package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// followed is a wall and its part in the last step.
type followed struct {
	*wall
	multiplier float64
	// fresh reports whether it was surveyed from the present point.
	fresh bool
}

func (q *wallDescent) binding() []*followed {
	return slices.DeleteFunc(slices.Clone(q.walls), func(w *followed) bool { return w.multiplier == 0 })
}

// discover surveys the wall between the anchor and a point beyond, and reports whether it is news.
func (q *wallDescent) discover(beyond Point) bool {
	g, u := q.g, make([]float64, q.g.Dim())
	g.Offset(u, q.anchor.X, beyond.X)
	length := floats.Norm(u, 2)
	floats.Scale(1/length, u)
	r := newRay(q.anchor.X, u, 0, 0)
	r.in, r.out, r.inside = 0, length, q.anchor
	// Judged from the last point inside, the bend of the function cannot pass for a jump.
	for ; length > surveyWidth; length /= 2 {
		if !q.surveyor.cross(r.inside, 0.6*length, math.Inf(1), r) {
			return false
		}
	}
	if points, err := searchOffsets(g, r.from, scaledBy(r.out, u)); err != nil || !q.surveyor.beyond(r.inside, points[0]) {
		return false
	}
	w := q.surveyor.survey(r, &wall{normal: u, turn: 1 / math.Sqrt(float64(len(u)))}, q.doubt)
	if w == nil {
		q.botched++
		return false
	}
	if twin := q.twin(w, nil); twin != nil && twin.multiplier > 0 {
		return false
	}
	w.turn = 0 // the guess was no earlier survey
	q.walls = append(q.walls, &followed{wall: w})
	return true
}

// twin returns another wall with all but the same plane, or nil.
func (q *wallDescent) twin(w *wall, not *followed) *followed {
	for _, other := range q.walls {
		if other != not && floats.Distance(w.normal, other.normal, 2) < 0.01+2*(w.doubt+other.doubt)*math.Sqrt(float64(len(w.normal))) {
			return other
		}
	}
	return nil
}

// resurvey measures the binding walls from the present point, after a step of some length. It
// returns the change in their normals, times their multipliers, and whether any needed it.
func (q *wallDescent) resurvey(length float64) (turn []float64, surveyed bool) {
	turn = make([]float64, q.g.Dim())
	for _, w := range q.binding() {
		if w.fresh && w.doubt < 3*q.doubt {
			continue
		}
		surveyed, w.fresh = true, true
		found := q.surveyAgain(w, length)
		switch {
		case found == nil:
			w.wall = nil
		case found.continues(q.g, w.wall):
			floats.AddScaled(turn, w.multiplier, found.normal)
			floats.AddScaled(turn, -w.multiplier, w.normal)
			w.wall = found
			if twin := q.twin(found, w); twin != nil {
				twin.wall, twin.fresh, w.wall = found, true, nil
			}
		case q.twin(found, w) != nil: // the plane was an old one of that wall
			w.wall = nil
		default: // another wall was in the way
			w.fresh = false
			q.walls = append(q.walls, &followed{wall: found, fresh: true})
		}
		q.walls = slices.DeleteFunc(q.walls, func(w *followed) bool { return w.wall == nil })
	}
	return turn, surveyed
}

// surveyAgain looks for a wall where its plane is, from a point and in a direction that keep clear of the others.
func (q *wallDescent) surveyAgain(w *followed, length float64) *wall {
	g, from := q.g, make([]float64, len(q.at.X))
	g.Move(from, q.at.X, scaledBy(clearing, q.inwards(q.at.X, nil, 1, nearby)))
	u := q.inwards(from, w, 0, nearby+2*math.Abs(w.level(g, from)))
	floats.Scale(1/floats.Norm(u, 2), u)
	slant := floats.Dot(u, w.normal)
	if !(slant > 0.01) {
		return nil
	}
	guess := max(0, -w.level(g, from)/slant)
	way := g.distance(w.on.X, from)
	r := newRay(from, u, guess, (max(w.doubt, w.turn)*way+surveyWidth*w.doubt)/slant)
	if !q.surveyor.cross(q.at, surveyWidth, 2*(length+way+guess)+nearby, r) {
		return nil
	}
	return q.surveyor.survey(r, w.wall, q.doubt)
}

// inwards returns the shortest offset from x that goes one unit inside each wall within reach, but
// one unit out through the wall that it is to meet, if there is one. It also goes a share of a unit
// inside the bounds that are that near.
func (q *wallDescent) inwards(x []float64, meet *followed, share, reach float64) []float64 {
	n := q.g.Dim()
	var planes []quadratic.Model
	for _, w := range q.walls {
		switch {
		case w == meet:
			planes = append(planes, quadratic.Model{Value: 1, Gradient: scaledBy(-1, w.normal)})
		case meet != nil && floats.Dot(w.normal, meet.normal) > 0.98: // likely the same wall
		case meet != nil && w.level(q.g, x) > -reach:
			planes = append(planes, quadratic.Model{Value: 0.1, Gradient: w.normal})
		case w.level(q.g, x) > -reach:
			planes = append(planes, quadratic.Model{Value: 1, Gradient: w.normal})
		}
	}
	for _, bound := range q.boundsAt(x) {
		if bound.Value > -min(reach, nearby/10) {
			planes = append(planes, quadratic.Model{Value: share, Gradient: bound.Gradient})
		}
	}
	d, _ := quadratic.NewInverse(n, 1).Step(make([]float64, n), planes)
	return d
}
