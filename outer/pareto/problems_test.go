package pareto_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/pareto"
)

// known is a problem, and the hypervolume of its true front below a reference point.
type known struct {
	name      string
	problem   outer.Problem
	reference []float64
	volume    float64
}

// share runs the default settings of NSGA2, and returns the part of the true hypervolume that it covers.
func (k known) share(t testing.TB, settings outer.Settings) float64 {
	t.Helper()
	var values [][]float64
	for _, p := range solve(t, k.problem, pareto.NSGA2{}, settings).Front {
		values = append(values, append([]float64{p.Value}, p.Extras...))
	}
	return hypervolume(values, k.reference) / k.volume
}

func solve(t testing.TB, p outer.Problem, m outer.Method, settings outer.Settings) *outer.Result {
	t.Helper()
	r, err := outer.Minimize(t.Context(), p, m, &settings)
	if err != nil || r.Status == outer.Failed {
		t.Fatal(r, err)
	}
	return r
}

// hypervolume adds up slices across the last objective.
func hypervolume(points [][]float64, reference []float64) (volume float64) {
	last := len(reference) - 1
	points = slices.SortedFunc(slices.Values(points), func(a, b []float64) int { return cmp.Compare(a[last], b[last]) })
	top := reference[last]
	for i, p := range slices.Backward(points) {
		if p[last] >= top {
			continue
		}
		section := 1.0
		if last > 0 {
			section = hypervolume(points[:i+1], reference[:last])
		}
		volume, top = volume+section*(top-p[last]), p[last]
	}
	return volume
}

func unitBox(n int, start float64) []outer.Variable {
	return slices.Repeat([]outer.Variable{{Start: start, Min: new(0.0), Max: new(1.0)}}, n)
}

// shape is the second objective of a problem of Zitzler, Deb and Thiele (2000), over g.
// The front is where g = 1, and volume is its hypervolume below (1, 1).
type shape struct {
	h      func(f, g float64) float64
	volume float64
}

var (
	convex  = shape{func(f, g float64) float64 { return 1 - math.Sqrt(f/g) }, 2.0 / 3}
	concave = shape{func(f, g float64) float64 { return 1 - f*f/g/g }, 1.0 / 3}
	// This volume is a sum over 200,000 points of the front.
	broken = shape{func(f, g float64) float64 { return 1 - math.Sqrt(f/g) - f/g*math.Sin(10*math.Pi*f) }, 1.0444}
)

// zdt takes a function that gives the first objective and g.
func zdt(name string, s shape, n int, parts func(x []float64) (f, g float64)) known {
	return known{name: name, reference: []float64{1, 1}, volume: s.volume, problem: outer.Problem{
		Variables: unitBox(n, 0.5), Extras: []string{"f2"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			f, g := parts(x)
			c[0] = g * s.h(f, g)
			return f, nil
		},
	}}
}

// onBounds is the usual form, whose front lies on the lower bounds.
func onBounds(x []float64) (f, g float64) {
	for _, v := range x[1:] {
		g += 9 * v / float64(len(x)-1)
	}
	return x[0], 1 + g
}

func inside(j int) float64 { return 0.5 + 0.2*math.Sin(float64(3*j)) }

// shifted has its front inside the box, at a kink.
func shifted(x []float64) (f, g float64) {
	y := slices.Clone(x)
	for j := 1; j < len(y); j++ {
		y[j] = math.Abs(x[j] - inside(j))
	}
	return onBounds(y)
}

// rotated has its front inside the box, askew to every axis: its parts read a cosine transform of x.
func rotated(x []float64) (f, g float64) {
	n, y := float64(len(x)), make([]float64, len(x))
	for i := range y {
		for j, v := range x {
			y[i] += math.Sqrt(2/n) * math.Cos(math.Pi/n*(float64(i)+0.5)*(float64(j)+0.5)) * (v - inside(j))
		}
		if i > 0 {
			y[i] *= 4 * y[i]
		}
	}
	y[0] = min(max(0.5+y[0], 0), 1)
	return onBounds(y)
}

// inUnits multiplies the second objective, and adds to it.
func inUnits(k known, factor, offset float64) known {
	evaluate := k.problem.Evaluate
	k.problem.Evaluate = func(ctx context.Context, c, x []float64) (float64, error) {
		f, err := evaluate(ctx, c, x)
		c[0] = offset + factor*c[0]
		return f, err
	}
	k.reference, k.volume = []float64{k.reference[0], offset + factor*k.reference[1]}, factor*k.volume
	return k
}

// failing fails at a tenth of the points, and lacks the second objective at another tenth.
func failing(k known) known {
	evaluate := k.problem.Evaluate
	k.problem.Evaluate = func(ctx context.Context, c, x []float64) (float64, error) {
		f, err := evaluate(ctx, c, x)
		switch int(1e7*(f+c[0])) % 10 {
		case 3:
			err = errors.New("no value")
		case 7:
			c[0] = math.NaN()
		}
		return f, err
	}
	return k
}

// mixed has two categories, each with one right value, and two stepped variables.
func mixed() known {
	k := zdt("mixed", convex, 6, func(x []float64) (f, g float64) {
		return x[0], 1 + min(math.Abs(x[1]-3), 1) + min(math.Abs(x[2]-50), 1) + math.Abs(x[3]-0.2) + math.Abs(x[4]-0.9) + x[5]
	})
	v := k.problem.Variables
	v[1] = outer.Variable{Values: &[]float64{1, 2, 3, 50, 1000}}
	v[2], v[3].Step, v[4].Step = v[1], 0.1, 0.1
	return k
}

// dtlz2 has an eighth of the unit sphere as its front.
func dtlz2() known {
	return known{name: "DTLZ2", reference: []float64{1.1, 1.1, 1.1}, volume: 1.331 - math.Pi/6, problem: outer.Problem{
		Variables: unitBox(12, 0.1), Extras: []string{"f2", "f3"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			radius := 1.0
			for _, v := range x[2:] {
				radius += (v - 0.5) * (v - 0.5)
			}
			up, out := math.Sincos(x[0] * math.Pi / 2)
			sin, cos := math.Sincos(x[1] * math.Pi / 2)
			c[0], c[1] = radius*out*sin, radius*up
			return radius * out * cos, nil
		},
	}}
}

// outsideDisc has a constraint as its front, and an infeasible start.
func outsideDisc() known {
	return known{name: "constrained", reference: []float64{1, 1}, volume: 1 - math.Pi/4, problem: outer.Problem{
		Variables: unitBox(2, 0.5), Constraints: []string{"radius"}, Extras: []string{"y"},
		Evaluate: func(_ context.Context, c, x []float64) (float64, error) {
			c[0], c[1] = 1-math.Hypot(x[0], x[1]), x[1]
			return x[0], nil
		},
	}}
}
