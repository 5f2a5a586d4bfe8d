package plane_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

func TestCornersAreThoseThatStickOut(t *testing.T) {
	for text, want := range map[string][]r2.Vec{
		square:            {at(-1, -1), at(1, -1), at(1, 1), at(-1, 1)},
		cup:               {at(-2, -2), at(2, -2), at(2, 2), at(-2, 2), at(-2, 1), at(-2, -1)},
		"x > 1 and y < 2": {at(1, 2)},
		"x > 1 or y < 2":  nil,
	} {
		pieces, _ := piecesOf(t, text)
		corners := plane.Corners(pieces, 1e-9)
		if len(corners) != len(want) {
			t.Errorf("%s has the corners %v, want %v", text, corners, want)
		}
		for _, p := range want {
			if i := slices.IndexFunc(corners, func(c plane.Corner) bool { return plane.Distance(c.Apex(0), p) < 1e-9 }); i < 0 {
				t.Errorf("%s has no corner at %v", text, p)
			} else if apex := corners[i].Apex(0.1); covering(pieces, apex) > 0 || math.Abs(plane.Distance(apex, p)-0.1*math.Sqrt2) > 1e-9 {
				t.Errorf("the apex of %v is %v", p, apex)
			}
		}
	}
}

func TestSeparatorKeepsAChordOffAPiece(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for range 200 {
		c, chord, least := blob(rng), []r2.Vec{anywhere(rng, 4), anywhere(rng, 4)}, math.Inf(1)
		line, distance := c.Separator(chord)
		fixture.Within(t, "the gap between the line and the piece", line.Flipped().LeastClearance(c.Corners), 0, 1e-9)
		if _, crosses := c.Cut(chord[0], chord[1]); crosses {
			continue
		}
		for _, p := range sampled(chord, 500) {
			least = min(least, plane.Distance(p, c.Nearest(p)))
		}
		fixture.Within(t, "the distance", distance, least, 0.012)
		fixture.Within(t, "the clearance", line.LeastClearance(chord), distance, 0.0101*distance)
	}
}

func TestSeparatorOfAPathAtRest(t *testing.T) {
	line, distance := box(0, 0, 1, 1).Separator([]r2.Vec{at(4, 5), at(4, 5), at(4, 5)})
	fixture.Within(t, "the distance", distance, 5, 1e-12)
	fixture.Within(t, "the clearance", line.Clearance(at(4, 5)), 5, 1e-12)
}
