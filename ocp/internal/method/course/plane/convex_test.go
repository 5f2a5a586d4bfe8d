package plane_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r2"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method/course/plane"
)

func facing(angle, offset float64) plane.Line {
	return plane.Line{Normal: at(math.Cos(angle), math.Sin(angle)), Offset: offset}
}

func box(left, bottom, right, top float64) plane.Convex {
	return plane.Within([]plane.Line{{Normal: at(0, -1), Offset: -bottom}, {Normal: at(1, 0), Offset: right}, {Normal: at(0, 1), Offset: top}, {Normal: at(-1, 0), Offset: -left}})
}

// blob is a random polygon around the origin.
func blob(rng *rand.Rand) plane.Convex {
	c := box(-2, -2, 2, 2)
	for range 5 {
		c = c.Clip(facing(2*math.Pi*rng.Float64(), 0.5+rng.Float64()))
	}
	return c
}

// sampled returns the points at some equal steps along each chord of a path.
func sampled(path []r2.Vec, steps int) (points []r2.Vec) {
	for k := 1; k < len(path); k++ {
		for i := range steps + 1 {
			points = append(points, plane.Between(path[k-1], path[k], float64(i)/float64(steps)))
		}
	}
	return points
}

func TestHalvesOfAPieceJoinAgain(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 100 {
		c, knife := blob(rng), facing(2*math.Pi*rng.Float64(), 0.4*rng.Float64())
		a, b := c.Clip(knife), c.Clip(knife.Flipped())
		fixture.Within(t, "the area of the halves", area(a, b), area(c), 1e-9)
		whole, ok := plane.Union(a, b)
		if !ok || len(whole.Edges) != len(c.Edges) {
			t.Fatalf("the halves of %v make %v", c, whole)
		}
		fixture.Within(t, "that of their union", area(whole), area(c), 1e-9)
	}
}

func TestClipThroughCornersLeavesNoSlivers(t *testing.T) {
	for line, want := range map[plane.Line]int{facing(math.Pi/4, 0): 3, facing(math.Pi/4, math.Sqrt2): 4, facing(math.Pi/4, -math.Sqrt2): 0, facing(0, 1): 4, facing(0, -1): 0} {
		if got := box(-1, -1, 1, 1).Clip(line); len(got.Edges) != want {
			t.Errorf("%v leaves the corners %v, want %d", line, got.Corners, want)
		}
	}
}

func TestUnionMustBeConvex(t *testing.T) {
	for name, other := range map[string]plane.Convex{"a gap": box(2, 0, 3, 1), "a step": box(1, 0, 2, 2), "a corner": box(1, 1, 2, 2), "a shift": box(1, 0.5, 2, 1.5)} {
		if whole, ok := plane.Union(box(0, 0, 1, 1), other); ok {
			t.Errorf("boxes with %s between them make %v", name, whole.Corners)
		}
	}
}

func TestGrownPieceStaysNear(t *testing.T) {
	fixture.Within(t, "the area", area(box(0, 0, 1, 2).Grown(0.5)), 6, 1e-12)
	needle := plane.Within([]plane.Line{facing(-math.Pi/2, 0), facing(0, 1), facing(math.Pi/2+1e-3, 0)})
	for _, p := range needle.Grown(0.1).Corners {
		if d := plane.Distance(p, needle.Nearest(p)); !(d >= 0.1 && d < 0.15) {
			t.Errorf("the corner %v is %g from the needle", p, d)
		}
	}
}

func TestNearestAndCutAgreeWithSamples(t *testing.T) {
	const steps = 200
	rng := rand.New(rand.NewPCG(7, 8))
	for range 100 {
		c, a, b, least := blob(rng), anywhere(rng, 3), anywhere(rng, 3), math.Inf(1)
		for _, p := range sampled(append(c.Corners, c.Corners[0]), steps) {
			least = min(least, plane.Distance(a, p))
		}
		fixture.Within(t, "the depth of the nearest point", c.Depth(c.Nearest(a)), 0, 1e-12)
		if d := plane.Distance(a, c.Nearest(a)); d > least+1e-12 {
			t.Errorf("the nearest point is %g away, and a sample %g", d, least)
		}
		cut, ok := c.Cut(a, b)
		for i, p := range sampled([]r2.Vec{a, b}, steps) {
			if share := float64(i) / steps; (c.Depth(p) > 0) != (ok && cut.From <= share && share <= cut.To) {
				t.Fatalf("the cut is %v, and the depth at %g is %g", cut, share, c.Depth(p))
			}
		}
		if ok && ((cut.In < 0) != (c.Depth(a) > 0) || (cut.Out < 0) != (c.Depth(b) > 0)) {
			t.Errorf("the cut is %v, between depths of %g and %g", cut, c.Depth(a), c.Depth(b))
		}
	}
}
