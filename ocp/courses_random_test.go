package ocp_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

var courseModels = flag.Int("courses", 10, "the number of random models in each test of courses")

// unitSpeed is the least time from the origin to a point.
func unitSpeed(to spot) string {
	return fmt.Sprintf(`time = { end = { min = 0.01, max = 300 }, intervals = 100 }
states.x = { rate = "cos(a)", initial = 0, final = %v }
states.y = { rate = "sin(a)", initial = 0, final = %v }
controls.a = {}
`, to[0], to[1])
}

// randomField returns polygons between the origin and a goal 20 to its right. They need not be convex, and may overlap.
func randomField(rng *rand.Rand, n int) (field []outline, rules string) {
	for len(field) < n {
		size := min(2, 7/math.Sqrt(float64(n)))
		centre, o, corners := spot{2.5 + 15*rng.Float64(), 10*rng.Float64() - 5}, outline{}, 4+rng.IntN(4)
		for k := range corners {
			sin, cos := math.Sincos(2 * math.Pi * (float64(k) + 0.6*rng.Float64()) / float64(corners))
			r := size * (0.3 + 0.7*rng.Float64())
			o = append(o, spot{centre[0] + r*cos, centre[1] + r*sin})
		}
		field, rules = append(field, o), rules+fmt.Sprintf("%q,\n", "not inside(x, y, "+strings.ReplaceAll(fmt.Sprint(o), " ", ", ")+")")
	}
	return field, "constraints.path = [\n" + rules + "]\n"
}

// randomRings returns some that do not hold the origin, with the terms of a cost that pays for them. With times, those are parameters.
func randomRings(rng *rand.Rand, n int, times bool) (rings []ring, terms, parameters string) {
	for len(rings) < n {
		r := ring{spot{20*rng.Float64() - 10, 20*rng.Float64() - 10}, 0.3 + rng.Float64(), 2 + 14*rng.Float64()}
		if apart(r.centre, spot{}) < 2 || slices.ContainsFunc(rings, func(o ring) bool { return apart(o.centre, r.centre) < o.radius+r.radius }) {
			continue
		}
		distance := fmt.Sprintf("least(hypot(x - %v, y - %v))", r.centre[0], r.centre[1])
		if rings = append(rings, r); times {
			distance = fmt.Sprintf("hypot(x(T%d) - %v, y(T%[1]d) - %[3]v)", len(rings), r.centre[0], r.centre[1])
			parameters += fmt.Sprintf("parameters.T%d = { min = 0, max = 300 }\n", len(rings))
		}
		terms += fmt.Sprintf(" - %v * (%s <= %v)", r.worth, distance, r.radius)
	}
	return rings, terms, parameters
}

func fieldModel(seed uint64, n int) (field []outline, text string) {
	field, rules := randomField(rand.New(rand.NewPCG(seed, 2)), n)
	return field, unitSpeed(spot{20, 0}) + "cost.mayer = \"tf\"\n" + rules
}

func tourModel(seed uint64, n int) (rings []ring, text string) {
	rings, terms, parameters := randomRings(rand.New(rand.NewPCG(seed, 3)), n, seed%2 == 0)
	return rings, unitSpeed(spot{}) + parameters + "cost.mayer = \"tf" + terms + "\"\n"
}

func TestFieldsAgreeWithAVisibilityGraph(t *testing.T) {
	for seed := range uint64(*courseModels) {
		field, text := fieldModel(seed, 1+int(seed%12))
		s := converge(t, parse(t, text), &ocp.Settings{Workers: 1})
		agree(t, fmt.Sprint("the way through field ", seed), s.Cost, shortestWay(spot{}, spot{20, 0}, field), 5e-4)
		for k, x, y := 1, s.States[0].Values, s.States[1].Values; k < len(x); k++ {
			if slices.ContainsFunc(field, func(o outline) bool { return o.blocks(spot{x[k-1], y[k-1]}, spot{x[k], y[k]}) }) {
				t.Errorf("field %d: the path enters an obstacle before node %d", seed, k)
			}
		}
	}
}

func TestToursAgreeWithAnEnumeration(t *testing.T) {
	for seed := range uint64(*courseModels) {
		rings, text := tourModel(seed, 2+int(seed%4))
		s := converge(t, parse(t, text), &ocp.Settings{Workers: 1})
		if want := bestTour(rings); math.Abs(s.Cost-want) > 0.015 || s.Optimality == ocp.Proved {
			t.Errorf("tour %d is %s at %v, want %v", seed, s.Optimality, s.Cost, want)
		}
	}
}

// The reports tell only the time, so the states are those of the plan.
func TestAnUndisturbedCourseEarnsItsPromise(t *testing.T) {
	for seed := range uint64(*courseModels) {
		rng := rand.New(rand.NewPCG(seed, 4))
		_, rules := randomField(rng, rng.IntN(4))
		_, terms, parameters := randomRings(rng, 1+rng.IntN(3), rng.IntN(2) == 0)
		text := unitSpeed(spot{20, 0}) + parameters + "cost.mayer = \"tf" + terms + "\"\n" + rules
		s, promised := planner(t, parse(t, text), &ocp.Settings{Workers: 1}), math.Inf(1)
		for now, end := 0.0, 1.0; now < end; now += end * (0.1 + 0.2*rng.Float64()) {
			a, err := s.Replan(t.Context(), ocp.Report{Time: now})
			if err != nil || !a.Fresh || a.Spent+a.Plan.Cost > promised+1e-4 {
				t.Fatalf("seed %d, at %v, after a promise of %v: %+v (%v)\n%s", seed, now, promised, a, err, text)
			}
			promised, end = min(promised, a.Spent+a.Plan.Cost), a.Plan.Time[len(a.Plan.Time)-1]
		}
	}
}

// BenchmarkCourses solves another random model in each round.
func BenchmarkCourses(b *testing.B) {
	run := func(name string, model func(seed uint64) string) {
		b.Run(name, func(b *testing.B) {
			var seconds []float64
			local := 0.0
			for b.Loop() {
				s := solve(b, parse(b, model(uint64(1000+len(seconds)))), &ocp.Settings{Workers: 1})
				if seconds = append(seconds, s.Stats.Elapsed.Seconds()); s.Optimality == ocp.Local {
					local++
				}
			}
			slices.Sort(seconds)
			b.ReportMetric(seconds[len(seconds)/2], "median-s")
			b.ReportMetric(seconds[len(seconds)-1], "worst-s")
			b.ReportMetric(local, "local")
		})
	}
	for _, n := range []int{3, 5, 8, 10, 15} {
		run(fmt.Sprint("rings=", n), func(seed uint64) string { _, text := tourModel(seed, n); return text })
	}
	for _, n := range []int{3, 6, 12, 25, 50} {
		run(fmt.Sprint("obstacles=", n), func(seed uint64) string { _, text := fieldModel(seed, n); return text })
	}
}
