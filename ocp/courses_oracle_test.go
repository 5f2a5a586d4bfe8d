package ocp_test

import (
	"math"
	"slices"
)

// These are the oracles of the courses: a visibility graph, and an enumeration of tours.

type (
	spot    [2]float64
	outline []spot
)

func apart(a, b spot) float64 { return math.Hypot(a[0]-b[0], a[1]-b[1]) }

func turn(a, b, c spot) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }

func (o outline) holds(p spot) (in bool) {
	for i, b := range o {
		if a := o[(i+1)%len(o)]; (a[1] > p[1]) != (b[1] > p[1]) && p[0] < a[0]+(p[1]-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
			in = !in
		}
	}
	return in
}

func (o outline) blocks(p, q spot) bool {
	for i, b := range o {
		if a := o[(i+1)%len(o)]; turn(a, b, p)*turn(a, b, q) < 0 && turn(p, q, a)*turn(p, q, b) < 0 {
			return true
		}
	}
	return o.holds(p)
}

// shortestWay is Dijkstra's, over points just outside the corners.
func shortestWay(from, to spot, field []outline) float64 {
	points := []spot{from, to}
	for _, o := range field {
		for i, v := range o {
			a, b := o[(i+len(o)-1)%len(o)], o[(i+1)%len(o)]
			for j := range v {
				v[j] += 1e-7 * ((o[i][j]-a[j])/apart(o[i], a) + (o[i][j]-b[j])/apart(o[i], b))
			}
			points = append(points, v)
		}
	}
	ways, done := slices.Repeat([]float64{math.Inf(1)}, len(points)), make([]bool, len(points))
	for ways[0] = 0; !done[1]; {
		next := 1
		for i := range points {
			if !done[i] && ways[i] < ways[next] {
				next = i
			}
		}
		done[next] = true
		for i, p := range points {
			if way := ways[next] + apart(points[next], p); way < ways[i] && !slices.ContainsFunc(field, func(o outline) bool { return o.blocks(p, points[next]) }) {
				ways[i] = way
			}
		}
	}
	return ways[1]
}

type ring struct {
	centre        spot
	radius, worth float64
}

// bestTour is the least length less worth of a round trip from the origin. It tries each order of each subset, with many points on each rim.
func bestTour(rings []ring) float64 {
	const samples = 120
	var visit func(left []ring, at []spot, costs []float64) float64
	arrive := func(p spot, at []spot, costs []float64) float64 {
		least := math.Inf(1)
		for i, q := range at {
			least = min(least, costs[i]+apart(p, q))
		}
		return least
	}
	visit = func(left []ring, at []spot, costs []float64) float64 {
		best := arrive(spot{}, at, costs)
		for i, r := range left {
			rim, own := make([]spot, samples), make([]float64, samples)
			for k := range rim {
				sin, cos := math.Sincos(2 * math.Pi * float64(k) / samples)
				rim[k] = spot{r.centre[0] + r.radius*cos, r.centre[1] + r.radius*sin}
				own[k] = arrive(rim[k], at, costs) - r.worth
			}
			best = min(best, visit(slices.Delete(slices.Clone(left), i, i+1), rim, own))
		}
		return best
	}
	return visit(rings, []spot{{}}, []float64{0})
}
