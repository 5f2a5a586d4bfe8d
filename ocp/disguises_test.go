package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// This file draws schedules of one store, x' = u, whose numbers are all whole. Each edge belongs to its better side, and the
// constraints are differences of the states. So even a continuous control has a whole optimum, which enumeration finds.
// Each is then solved in other units, from another time, beside a constant and within generous bounds.

// walk is a schedule with its states.
type walk struct{ u, x []float64 }

// clause is a term of the cost or a constraint: its text in a disguise, and its value. That of a constraint is 0 or +Inf.
type clause struct {
	place string
	text  func(d disguise) string
	value func(w walk) float64
}

type store struct {
	steps    int
	values   []float64
	discrete bool
	dwell    int
	clauses  []clause
}

// disguise holds the units of the state, the control, the time and the cost, and what is added to three of those.
type disguise struct {
	x, u, t, cost           float64
	offset, start, constant float64
	maximize                bool
	// generous is 1 if a path constraint keeps the control far within its bounds, and 2 if a steep cost does.
	generous int
}

func (d disguise) state(at string) string { return fmt.Sprintf("((x%s - %v) / %v)", at, d.offset, d.x) }
func (d disguise) control() string        { return fmt.Sprintf("(u / %v)", d.u) }
func (d disguise) time(k int) string      { return fmt.Sprintf("%.17g", d.start+float64(k)*d.t) }

func oneOf[T any](rng *rand.Rand, all ...T) T { return all[rng.IntN(len(all))] }

func charge(when bool, amount float64) float64 {
	if when {
		return amount
	}
	return 0
}

func drawClause(rng *rand.Rand, s *store) clause {
	a, e, k := float64(1+rng.IntN(4)), float64(rng.IntN(3)-1), 1+rng.IntN(s.steps)
	running := func(format string, f func(k int, u float64) float64) clause {
		return clause{"lagrange", func(d disguise) string {
			return strings.NewReplacer("U", d.control(), "A", fmt.Sprint(a), "E", fmt.Sprint("(", e, ")"), "T", d.time(k)).Replace(format)
		}, func(w walk) (sum float64) {
			for k, u := range w.u {
				sum += f(k, u)
			}
			return sum
		}}
	}
	point := func(place, format string, f func(w walk) float64) clause {
		return clause{place, func(d disguise) string {
			return strings.NewReplacer("U", d.control(), "A", fmt.Sprint(a), "E", fmt.Sprint("(", e, ")"), "X", d.state("("+d.time(k)+")"), "Y", d.state("")).Replace(format)
		}, f}
	}
	broken := func(when bool) float64 { return charge(when, math.Inf(1)) }
	all := []clause{
		running("if(t < T, A, -1) * U", func(i int, u float64) float64 { return (charge(i < k, a+1) - 1) * u }),
		running("A * abs(U - E)", func(_ int, u float64) float64 { return a * math.Abs(u-e) }),
		running("-A * max(U, E)", func(_ int, u float64) float64 { return -a * max(u, e) }),
		running("if(U > E, A, 0)", func(_ int, u float64) float64 { return charge(u > e, a) }),
		running("if(U > E + 1, A + U - E, if(U > E, U - E, 0))", func(_ int, u float64) float64 { return charge(u > e+1, a) + max(0, u-e) }),
		point("mayer", "if(X >= A, -3 * A, 0)", func(w walk) float64 { return charge(w.x[k] >= a, -3*a) }),
		point("mayer", "-A * floor((X - E) / 2)", func(w walk) float64 { return -a * math.Floor((w.x[k]-e)/2) }),
		point("mayer", "if(peak(U) > E, 2 * A, 0)", func(w walk) float64 { return charge(slices.Max(w.u) > e, 2*a) }),
		point("mayer", "A * ceil(peak(Y) / 2)", func(w walk) float64 { return a * math.Ceil(slices.Max(w.x)/2) }),
		point("point", "X <= E or X >= E + A", func(w walk) float64 { return broken(w.x[k] > e && w.x[k] < e+a) }),
		point("point", "X >= A", func(w walk) float64 { return broken(w.x[k] < a) }),
		point("path", "U <= 0 or U >= 2", func(w walk) float64 {
			return broken(slices.ContainsFunc(w.u, func(u float64) bool { return u > 0 && u < 2 }))
		}),
		point("path", "Y <= A", func(w walk) float64 { return broken(slices.Max(w.x) > a) }),
	}
	if s.discrete {
		all = append(all, point("mayer", "(A - 2.5) * starts(u)", func(w walk) (sum float64) {
			for i, u := range w.u {
				sum += charge(u != s.values[0] && (i == 0 || w.u[i-1] == s.values[0]), a-2.5)
			}
			return sum
		}))
	}
	return oneOf(rng, all...)
}

func drawStore(rng *rand.Rand) *store {
	s := &store{steps: 3 + rng.IntN(3), values: []float64{-1, 0, 1, 2}, discrete: rng.IntN(2) == 0}
	if s.discrete {
		s.values, s.dwell = oneOf(rng, []float64{0, 1}, []float64{-1, 0, 2}, s.values), oneOf(rng, 0, 0, 2)
	}
	for range 2 + rng.IntN(3) {
		s.clauses = append(s.clauses, drawClause(rng, s))
	}
	return s
}

func drawDisguise(rng *rand.Rand) disguise {
	d := disguise{
		x: oneOf(rng, 1, 1e-6, 1e3), u: oneOf(rng, 1, 1e-3, 1e6), t: oneOf(rng, 1, 0.25, 3600), cost: oneOf(rng, 1, 1e-7, 1e5),
		start: oneOf(rng, 0, -7, 1.7e9), generous: oneOf(rng, 0, 0, 1, 2), maximize: rng.IntN(3) == 0,
	}
	d.offset, d.constant = oneOf(rng, 0, 0, 273.0)*d.x, oneOf(rng, 0, 1e6)*d.cost
	return d
}

func (s *store) cost(u []float64) (sum float64) {
	w := walk{u, []float64{0}}
	for k, since := 0, -s.dwell; k < len(u); k++ {
		if w.x = append(w.x, w.x[k]+u[k]); k == 0 && u[0] != s.values[0] || k > 0 && u[k] != u[k-1] {
			sum, since = sum+charge(k-since < s.dwell, math.Inf(1)), k
		}
	}
	for _, c := range s.clauses {
		sum += c.value(w)
	}
	return sum
}

// optimum is the least cost of the schedules that begin with u.
func (s *store) optimum(u []float64) float64 {
	if len(u) == s.steps {
		return s.cost(u)
	}
	least := math.Inf(1)
	for _, v := range s.values {
		least = min(least, s.optimum(append(u, v)))
	}
	return least
}

func (s *store) problem(d disguise) ocp.Problem {
	p := ocp.Problem{
		Start: d.start, End: d.start + float64(s.steps)*d.t, Intervals: s.steps, Maximize: d.maximize,
		States:   []ocp.State{{Name: "x", Rate: fmt.Sprintf("%v * %s / %v", d.x, d.control(), d.t), Initial: &d.offset}},
		Controls: []ocp.Control{{Name: "u", Min: new(-d.u), Max: new(2 * d.u), Dwell: float64(s.dwell) * d.t}},
	}
	sums := map[string]string{}
	if u := &p.Controls[0]; s.discrete {
		for _, v := range s.values {
			u.Values = append(u.Values, v*d.u)
		}
	} else if d.generous == 1 {
		u.Min, u.Max, p.Path = new(-1e4*d.u), new(1e4*d.u), []ocp.Constraint{{Formula: "-1 <= " + d.control() + " <= 2"}}
	} else if d.generous == 2 {
		u.Min, u.Max, sums["lagrange"] = new(-1e4*d.u), new(1e4*d.u), " + 200 * max(0, -1 - U) + 200 * max(0, U - 2)"
		sums["lagrange"] = strings.ReplaceAll(sums["lagrange"], "U", d.control())
	}
	if d.generous > 0 {
		p.States[0].Min, p.States[0].Max = new(-1e6*d.x), new(1e6*d.x)
	}
	for _, c := range s.clauses {
		switch c.place {
		case "path":
			p.Path = append(p.Path, ocp.Constraint{Formula: c.text(d)})
		case "point":
			p.Point = append(p.Point, ocp.PointConstraint{Formula: c.text(d)})
		default:
			sums[c.place] += " + (" + c.text(d) + ")"
		}
	}
	p.LagrangeFormula = fmt.Sprintf("%v * (0%s) / %v", d.sign()*d.cost, sums["lagrange"], d.t)
	p.Mayer.Formula = fmt.Sprintf("%v * (0%s) + %v", d.sign()*d.cost, sums["mayer"], d.constant)
	return p
}

func (d disguise) sign() float64 { return 1 - charge(d.maximize, 2) }

// plain undoes the disguise of a cost.
func (d disguise) plain(cost float64) float64 { return (cost - d.constant) / (d.sign() * d.cost) }

func TestClaimsHoldInEveryDisguise(t *testing.T) {
	t.Run("default", func(t *testing.T) { checkDisguises(t, "", 400) })
	t.Run("branch", func(t *testing.T) { checkDisguises(t, ocp.Branch, 400) })
}

func checkDisguises(t *testing.T, method ocp.Method, seeds uint64) {
	const tolerance = 3e-3
	feasible, proved := 0, 0
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 22))
		s := drawStore(rng)
		want := s.optimum(nil)
		for _, d := range []disguise{{x: 1, u: 1, t: 1, cost: 1}, drawDisguise(rng), drawDisguise(rng)} {
			if math.IsInf(want, 1) { // no cost can stand in for a limit then
				d.generous = min(d.generous, 1)
			}
			p := s.problem(d)
			got := solve(t, p, &ocp.Settings{Method: method})
			fault := ""
			switch cost := d.plain(got.Cost); {
			case got.Feasible == math.IsInf(want, 1) || got.Feasible != (got.Status == ocp.Converged):
				fault = "the wrong verdict"
			case !got.Feasible:
				continue
			case math.Abs(cost-want) > tolerance:
				fault = "not the optimum"
			case got.Bound != nil && d.plain(*got.Bound) > want+tolerance/100:
				fault = "a false bound"
			case s.discrete && math.Abs(s.cost(wholeNumbers(got.Controls[0].Values, d.u))-cost) > tolerance:
				fault = "not what its controls earn"
			}
			if fault != "" {
				t.Errorf("seed %d in %+v is %s: %s and %s at %v, want %v; %s %q\n%s\n%s\n%+v %+v", seed, d, fault, got.Status, got.Optimality, d.plain(got.Cost), want,
					got.Message, got.Warnings, p.LagrangeFormula, p.Mayer.Formula, p.Path, p.Point)
			}
			if feasible++; got.Optimality == ocp.Proved {
				proved++
			}
		}
	}
	if proved < feasible*95/100 {
		t.Errorf("only %d of %d are proved", proved, feasible)
	}
}

func wholeNumbers(values []float64, unit float64) (whole []float64) {
	for _, v := range values {
		whole = append(whole, math.Round(v/unit))
	}
	return whole
}
