package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// machine is a small random model whose optimum an enumeration finds. It has a discrete control w, and
// perhaps a continuous one c that would follow w, but pays for its changes.
type machine struct {
	start, length float64
	intervals     int
	// values are in no order. Dwell, late and longest go with them; late holds from the time split, if that is not NaN.
	values, dwell, late, longest []float64
	split, initial               float64
	// prices has one for each unit of time.
	prices []float64
	// These weigh w * previous(w), previous(w) == values[0], abs(w - previous(w)) and w > previous(w).
	product, was, change, rise float64
	// drop limits previous(w) - w. Quota is the least integral of w, or NaN for a model without states.
	drop, quota float64
	// inertia weighs (c - previous(c))^2, or is 0 if there is no c. Before is its initial value, or NaN.
	inertia, before float64
}

func randomMachine(rng *rand.Rand, phased bool) machine {
	pick := func(xs ...float64) float64 { return xs[rng.IntN(len(xs))] }
	m := machine{start: pick(0, 0, 3, 1.7e9), length: pick(4, 5, 6), split: math.NaN(), values: []float64{1, 0, 3}[:2+rng.IntN(2)]}
	m.intervals = int(m.length) + rng.IntN(3)
	rng.Shuffle(len(m.values), func(i, j int) { m.values[i], m.values[j] = m.values[j], m.values[i] })
	for range m.values {
		dwell, late := pick(0, 0, 1, 1.5, 2, 3), pick(0, 1, 2)
		m.dwell, m.late, m.longest = append(m.dwell, dwell), append(m.late, late), append(m.longest, max(dwell, late, pick(1, 2, 2.5, 3, math.Inf(1), math.Inf(1))))
	}
	for range 3 * int(m.length) {
		m.prices = append(m.prices, math.Round(80*rng.Float64()-40)/10)
	}
	if phased {
		m.split = m.start + pick(1, 2, 2.5)
	}
	m.initial, m.drop, m.quota = pick(m.values...), pick(2, 3), pick(math.NaN(), 1, 2.5)
	m.product, m.was, m.change, m.rise = pick(0, 0, 0.7, -0.4), pick(0, 0, 1.1, -1.3), pick(0, 0, 0.6), pick(0, 0, 0, 0.9)
	m.inertia, m.before = pick(0, 0, 2), pick(math.NaN(), -1)
	return m
}

func (m machine) problem() ocp.Problem {
	p := ocp.Problem{Start: m.start, End: m.start + m.length, Intervals: m.intervals}
	p.Controls = []ocp.Control{{Name: "w", Values: m.values, Dwells: m.dwell, Longest: m.longest, Initial: &m.initial}}
	price := ocp.Table{Name: "price", At: [][]float64{nil}, Values: m.prices, Between: ocp.Hold}
	for i := range m.prices {
		price.At[0] = append(price.At[0], m.start+float64(i))
	}
	p.Data = []ocp.Table{price}
	p.LagrangeFormula = fmt.Sprintf("price(t) * w + %v * w * previous(w) + %v * (previous(w) == %v) + %v * abs(w - previous(w)) + %v * (w > previous(w))",
		m.product, m.was, m.values[0], m.change, m.rise)
	p.Path = []ocp.Constraint{{Formula: fmt.Sprintf("previous(w) - w <= %v", m.drop)}}
	if !math.IsNaN(m.quota) {
		p.States = []ocp.State{{Name: "made", Rate: "w", Initial: new(0.0)}}
		p.Point = []ocp.PointConstraint{{Formula: fmt.Sprintf("made(tf) >= %v", m.quota)}}
	}
	if m.inertia > 0 {
		c := ocp.Control{Name: "c", Min: new(-5.0), Max: new(5.0)}
		if !math.IsNaN(m.before) {
			c.Initial = &m.before
		}
		p.Controls, p.LagrangeFormula = append(p.Controls, c), p.LagrangeFormula+fmt.Sprintf(" + (c - w)^2 + %v * (c - previous(c))^2", m.inertia)
	}
	if !math.IsNaN(m.split) {
		p.Phases = []ocp.Phase{{Name: "early", End: &m.split}, {Name: "late", Controls: []ocp.Control{{Name: "w", Dwells: m.late}}}}
	}
	return p
}

// standing is what a machine has done so far: w may change from the time free, and has been held since a time.
type standing struct {
	w, free, since, c, made float64
}

func (m machine) atStart() standing { return standing{m.initial, math.Inf(-1), m.start, m.before, 0} }

// hold returns how things stand after w is held from one time to another, and whether the rules allow that.
func (m machine) hold(s standing, w, from, to float64) (standing, bool) {
	const slack = 1e-5
	i, allowed := slices.Index(m.values, w), s.w-w <= m.drop
	if w != s.w {
		dwell := m.dwell[i]
		if from >= m.split-slack {
			dwell = m.late[i]
		}
		allowed, s.free, s.since = allowed && from >= s.free-slack, from+dwell, from
	}
	s.w, s.made = w, s.made+w*(to-from)
	return s, allowed && to-s.since <= m.longest[i]+slack
}

// best tries every schedule on a grid. It is +Inf if none is feasible.
func (m machine) best(s standing, grid []float64) float64 {
	truth := map[bool]float64{true: 1}
	var walk func(s standing, schedule []float64) float64
	walk = func(s standing, schedule []float64) float64 {
		k, least := len(schedule), math.Inf(1)
		if k == len(grid)-1 && s.made < m.quota-1e-5 {
			return least
		} else if k == len(grid)-1 {
			return m.following(s.c, schedule, grid)
		}
		for _, w := range m.values {
			if next, allowed := m.hold(s, w, grid[k], grid[k+1]); allowed {
				rate := m.prices[int((grid[k]+grid[k+1])/2-m.start)]*w + m.product*w*s.w + m.was*truth[s.w == m.values[0]] + m.change*math.Abs(w-s.w) + m.rise*truth[w > s.w]
				least = min(least, rate*(grid[k+1]-grid[k])+walk(next, append(schedule, w)))
			}
		}
		return least
	}
	return walk(s, nil)
}

// following is the least cost of c under a schedule. The cost still to come is a * (c - b)^2 + rest, in the c before.
func (m machine) following(before float64, schedule, grid []float64) float64 {
	if m.inertia == 0 {
		return 0
	}
	var a, b, rest float64
	for k, w := range slices.Backward(schedule) {
		h := grid[k+1] - grid[k]
		a, b, rest = a+h, (a*b+h*w)/(a+h), rest+a*h/(a+h)*(b-w)*(b-w)
		a = a * h * m.inertia / (a + h*m.inertia)
	}
	if math.IsNaN(before) {
		return rest
	}
	return rest + a*(before-b)*(before-b)
}
