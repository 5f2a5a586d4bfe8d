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

const room = 1e-3

func spliced(path []r2.Vec, d plane.Detour) []r2.Vec {
	return slices.Concat(path[:d.First], d.Points, path[d.Last+1:])
}

func TestDetoursAreTautStrings(t *testing.T) {
	hollow, _ := piecesOf(t, cup)
	quadrant, _ := piecesOf(t, "x > -1 and x < 1 and y < 2")
	ring := []plane.Convex{box(2, -2, 3, 2), box(5, -2, 6, 2), box(2, -2, 6, -1), box(2, 1, 6, 2)}
	for name, c := range map[string]struct {
		pieces []plane.Convex
		from   float64
		want   []float64
	}{
		"a box":            {[]plane.Convex{box(-1, -1, 1, 4)}, -4, []float64{2 + 2*math.Sqrt(10), 12}},
		"boxes that touch": {[]plane.Convex{box(-1, -1, 1, 0), box(-1, 0, 1, 4)}, -4, []float64{2 + 2*math.Sqrt(10), 12}},
		"into a cup":       {hollow, -4, []float64{4 + 2*math.Sqrt(8), 4 + 2*math.Sqrt(8)}},
		"out of a cup":     {hollow, 0, []float64{5 + math.Sqrt(5) + math.Sqrt(8), 5 + math.Sqrt(5) + math.Sqrt(8)}},
		"an endless wall":  {quadrant, -4, []float64{2 + 2*math.Sqrt(13)}},
		"a goal walled in": {ring, -4, nil},
	} {
		t.Run(name, func(t *testing.T) {
			field, path := plane.NewField(c.pieces, room), []r2.Vec{at(c.from, 0), at(4, 0)}
			detours, ok := field.Detours(path)
			if !ok || len(detours) != len(c.want) {
				t.Fatalf("the detours are %v, %v; want %d", detours, ok, len(c.want))
			}
			slices.SortFunc(detours, func(a, b plane.Detour) int { return int(plane.Length(a.Points) - plane.Length(b.Points)) })
			for i, d := range detours {
				fixture.Within(t, "the length", plane.Length(spliced(path, d)), c.want[i], 10*room)
			}
		})
	}
}

func TestDetoursPassAPieceOnBothSides(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	for range 100 {
		piece, end := blob(rng), r2.Scale(5, r2.Unit(anywhere(rng, 1)))
		field, path := plane.NewField([]plane.Convex{piece}, room), sampled([]r2.Vec{r2.Sub(anywhere(rng, 0.3), end), end}, 1+rng.IntN(20))
		detours, _ := field.Detours(path)
		if !field.Crosses(path) || len(detours) != 2 || detours[0].Sweeps(path, piece) == detours[1].Sweeps(path, piece) {
			t.Fatalf("the detours of %v are %v", path, detours)
		}
		for _, d := range detours {
			way := spliced(path, d)
			if way[0] != path[0] || way[len(way)-1] != path[len(path)-1] || field.Crosses(way) || slices.ContainsFunc(sampled(way, 50), func(p r2.Vec) bool { return piece.Depth(p) > 0 }) {
				t.Fatalf("%v is no way round %v", way, piece.Corners)
			}
		}
	}
}

func TestEndWithinAWallMustMoveOut(t *testing.T) {
	field, p := plane.NewField([]plane.Convex{box(0, 0, 1, 4), box(1, 0, 3, 4)}, room), at(0.9, 2)
	for _, path := range [][]r2.Vec{{p, at(9, 2)}, {at(9, 2), p}} {
		if detours, ok := field.Detours(path); ok {
			t.Errorf("%v has the detours %v", path, detours)
		}
	}
	if out := field.Outside(p); !field.Blocks(p) || field.Blocks(out) || plane.Distance(out, at(-room, 2)) > 1e-12 {
		t.Errorf("%v moves out to %v", p, out)
	}
}
