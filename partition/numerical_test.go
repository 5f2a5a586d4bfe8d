package partition_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

func bowl(y []float64) float64 { return (y[0]-2)*(y[0]-2) + (y[1]-4)*(y[1]-4) }

// flooredProduct is floor(a b) + (a - 2)^2 + (b - 4)^2.
func flooredProduct() partition.Problem {
	return partition.Problem{
		Variables: []inner.Variable{{Name: "a", Start: 1, Min: new(-5.0), Max: new(5.0)}, {Name: "b", Start: 3, Min: new(1.0), Max: new(9.0)}},
		Indices:   []outer.Variable{{Name: "p"}},
		Index:     func(x, y []float64) { x[0] = y[0] * y[1] },
		Objective: func(y []float64) float64 { return math.Floor(y[0]*y[1]) + bowl(y) },
	}
}

// bowlOnProduct scans the slice a b = p, for b up to most.
func bowlOnProduct(p, most float64) float64 {
	least := math.Inf(1)
	for _, b := range floats.Span(make([]float64, 100_000), 1, most) {
		least = min(least, bowl([]float64{p / b, b}))
	}
	return least
}

// plateauInfima tries the upper edge of each plateau, since the bowl falls as
// the product rises to 8.
func plateauInfima(mostB float64) (infima []float64) {
	for p := -3.0; p <= 8; p++ {
		infima = append(infima, p-1+bowlOnProduct(p, mostB))
	}
	return infima
}

func TestFlooredProduct(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*partition.Problem)
		mostB  float64
	}{
		"objective only": {func(*partition.Problem) {}, 9},
		"smooth part":    {func(p *partition.Problem) { p.Smooth = bowl }, 9},
		"derivatives": {func(p *partition.Problem) {
			p.Smooth = bowl
			p.SmoothGradient = func(dst, y []float64) { dst[0], dst[1] = 2*(y[0]-2), 2*(y[1]-4) }
			p.IndexJacobian = func(dst [][]float64, y []float64) { dst[0][0], dst[0][1] = y[1], y[0] }
		}, 9},
		"joint":             {func(p *partition.Problem) { p.InnerIterations = 2 }, 9},
		"joint, one step":   {func(p *partition.Problem) { p.InnerIterations, p.Smooth = 1, bowl }, 9},
		"joint, at a bound": {func(p *partition.Problem) { p.InnerIterations, p.Variables[1].Max = 3, new(3.0) }, 3},
		"at a bound":        {func(p *partition.Problem) { p.Variables[1].Max = new(3.0) }, 3},
		"constrained":       {capB, 3},
		"joint, constrained": {func(p *partition.Problem) {
			capB(p)
			p.InnerIterations = 3
		}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			p := flooredProduct()
			c.change(&p)
			// The search is local, and three plateaus are within 2% of each other.
			infima := plateauInfima(c.mostB)
			for seed := range uint64(6) {
				r, err := partition.Minimize(t.Context(), p, outer.DirectSearch{Radius: 2}, &outer.Settings{Seed: seed})
				if err != nil {
					t.Fatal(err)
				}
				reached := func(infimum float64) bool { return math.Abs(r.Value-infimum) < 1e-5 }
				if r.Status != outer.Converged || r.Failures > 0 || !slices.ContainsFunc(infima, reached) || r.Value != p.Objective(r.Y) {
					t.Errorf("got %+v, want one of %v", r, infima)
				}
				if reached(slices.Min(infima)) {
					return
				}
			}
			t.Errorf("no seed reached %g", slices.Min(infima))
		})
	}
}

func capB(p *partition.Problem) {
	p.Constraints = []inner.Constraint{{Max: new(9.0)}}
	p.Constrain = func(c, y []float64) { c[0] = y[1] * y[1] }
}

func TestSlicesOnAndBesideAJump(t *testing.T) {
	for _, x := range []float64{3, 3 - 1e-10, 3 + 1e-10, 3 - 1e-6, 0, -1e-11, 7} {
		p := flooredProduct()
		p.Indices[0].Min, p.Indices[0].Max = &x, &x
		r := minimize(t, p, nil)
		if !r.Feasible() || math.Abs(r.Y[0]*r.Y[1]-x) > 1e-14 || math.Abs(bowl(r.Y)-bowlOnProduct(x, 9)) > 1e-7 {
			t.Errorf("slice %v: got %+v, want a bowl of %g", x, r, bowlOnProduct(x, 9))
		}
	}
}

func TestIndexWithNoSlopeAtTheStart(t *testing.T) {
	// The slices are circles, and the best point of each is opposite to the pull.
	p := partition.Problem{
		Variables: make([]inner.Variable, 2),
		Indices:   []outer.Variable{{Min: new(4.0), Max: new(4.0)}},
		Index:     func(x, y []float64) { x[0] = floats.Dot(y, y) },
		Objective: func(y []float64) float64 { return 3*y[0] - 4*y[1] },
	}
	if r := minimize(t, p, nil); math.Abs(r.Value+10) > 1e-7 {
		t.Errorf("got %+v, want -10", r)
	}
}

func TestNumericalOracleOnBouchet(t *testing.T) {
	for _, b := range bench.Bouchet(1) {
		p := b.Problem(b.Starts[1])
		p.Oracle, p.Variables = nil, make([]inner.Variable, len(p.Start))
		switch b.Name {
		case "two-indices", "ten-indices": // their slices have a kink at the optimum
			continue
		case "radial", "large-radial", "product":
			p.Variables[0].Min = new(0.0)
		case "large-product":
			p.Start = b.Starts[0]
			unorder(&p)
		}
		t.Run(b.Name, func(t *testing.T) {
			r, err := partition.Minimize(t.Context(), p, outer.DirectSearch{}, nil)
			if err != nil {
				t.Fatal(err)
			}
			if !b.Solved(r) || r.Value > 1e-4 {
				t.Errorf("ended at %v with %g: %s", r.X, r.Value, r.Message)
			}
		})
	}
}

// unorder frees the large product problem from the order of its variables, which
// only picks one of many equal optima.
func unorder(p *partition.Problem) {
	for i := range p.Variables {
		p.Variables[i].Min = new(0.0)
	}
	p.Smooth = func(y []float64) (skew float64) {
		var products [20]float64
		for l := range products {
			products[l] = floats.Prod(y[5*l : 5*l+5])
		}
		for _, a := range products {
			terms := 1.0
			for _, b := range products {
				terms *= 1 + (a/b-1)*(a/b-1)
			}
			skew += math.Log(terms)
		}
		return skew
	}
	p.Objective = func(y []float64) float64 {
		x := make([]float64, 1)
		p.Index(x, y)
		return math.Exp(1/(x[0]-4)) + math.Sqrt(math.Abs(x[0]-4))/5 + p.Smooth(y)
	}
}

// twoSums has slices only within a disc, and starts outside it.
func twoSums() partition.Problem {
	return partition.Problem{
		Variables:   slices.Repeat([]inner.Variable{{Start: 2}}, 4),
		Indices:     make([]outer.Variable, 2),
		Index:       func(x, y []float64) { x[0], x[1] = y[0]+y[1], y[2]+y[3] },
		Constraints: []inner.Constraint{{Name: "ball", Max: new(4.0)}},
		Constrain:   func(c, y []float64) { c[0] = floats.Dot(y, y) },
		Objective: func(y []float64) float64 {
			return math.Abs(y[0]+y[1]-1) + math.Abs(y[2]+y[3]) + math.Cosh(y[0]-y[1]-y[2])
		},
	}
}

func TestInfeasibleSlicesLeadBackFromAnyStart(t *testing.T) {
	for _, start := range []float64{-3, 1.3, 1.7, 2.4, 5} {
		p := twoSums()
		p.Variables = slices.Repeat([]inner.Variable{{Start: start}}, 4)
		if r, err := partition.Minimize(t.Context(), p, outer.DirectSearch{LeastStep: 1e-3}, nil); err != nil || math.Abs(r.Value-1) > 1e-2 || r.Violation > 0 {
			t.Errorf("from %v: got %+v and error %v, want 1", start, r, err)
		}
	}
}

func TestInfeasibleSlicesLeadToFeasibleOnes(t *testing.T) {
	p, method := twoSums(), outer.DirectSearch{LeastStep: 1e-4}
	want, err := partition.Minimize(t.Context(), p, method, nil)
	if err != nil || want.Status != outer.Converged || math.Abs(want.Value-1) > 1e-3 || floats.Dot(want.Y, want.Y) > 4+1e-6 {
		t.Fatalf("got %+v and error %v, want 1", want, err)
	}
	if got, _ := partition.Minimize(t.Context(), p, method, &outer.Settings{Workers: 4}); !reflect.DeepEqual(got, want) {
		t.Errorf("four workers give %+v, one gives %+v", got, want)
	}

	p = flooredProduct()
	p.Indices[0].Min = new(50.0)
	if r, _ := partition.Minimize(t.Context(), p, method, nil); r.Status != outer.Infeasible || math.Abs(r.Violation-5) > 1e-3 || !finiteValue(r) {
		t.Errorf("got %+v, want a violation of 5, with a value", r)
	}
}

func finiteValue(r *partition.Result) bool { return math.Abs(r.Value) < math.Inf(1) }

func TestNumericalOracleKeepsToBounds(t *testing.T) {
	p := flooredProduct()
	p.Variables[1].Max = new(3.0)
	index, objective := p.Index, p.Objective
	check := func(y []float64) {
		if !(math.Abs(y[0]) <= 5 && 1 <= y[1] && y[1] <= 3) {
			t.Errorf("called at %v", y)
		}
	}
	p.Index = func(x, y []float64) { check(y); index(x, y) }
	p.Objective = func(y []float64) float64 { check(y); return objective(y) }
	minimize(t, p, &outer.Settings{MaxEvaluations: 40})
}

func TestSliceThatCannotBeSolved(t *testing.T) {
	p := flooredProduct()
	p.Smooth = func([]float64) float64 { panic("broken") }
	if r := minimize(t, p, &outer.Settings{MaxEvaluations: 5}); r.Feasible() || !strings.Contains(fmt.Sprint(r.Err), "broken") {
		t.Errorf("got %+v, want the panic", r)
	}
}

func TestBadNumericalInput(t *testing.T) {
	for want, spoil := range map[string]func(*partition.Problem){
		"needs an Index":        func(p *partition.Problem) { p.Index = nil },
		"needs an Objective":    func(p *partition.Problem) { p.Objective = nil },
		"1 values for 2":        func(p *partition.Problem) { p.Start = []float64{1} },
		"3 Indices, but only 2": func(p *partition.Problem) { p.Indices = make([]outer.Variable, 3) },
		"but no Smooth":         func(p *partition.Problem) { p.SmoothGradient = func(_, _ []float64) {} },
		"but no Constrain":      func(p *partition.Problem) { p.ConstraintJacobian = func([][]float64, []float64) {} },
		"InnerIterations is -1": func(p *partition.Problem) { p.InnerIterations = -1 },
		`variable "b"`:          func(p *partition.Problem) { p.Variables[1].Max = new(0.0) },
		"Constrain":             func(p *partition.Problem) { p.Constraints = make([]inner.Constraint, 1) },
	} {
		p := flooredProduct()
		spoil(&p)
		if _, err := partition.Minimize(t.Context(), p, nil, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

// TestManyVariablesAtTheirBounds projects a point onto simplices. A third of
// the variables end at zero.
func TestManyVariablesAtTheirBounds(t *testing.T) {
	const n = 100
	wish := floats.Span(make([]float64, n), -1, 2)
	misfit := func(y []float64) (sum float64) {
		for i, v := range y {
			sum += (v - wish[i]) * (v - wish[i])
		}
		return sum
	}
	const total = 60.0
	best := make([]float64, n)
	for low, high := 0.0, 2.0; high-low > 1e-14; {
		cut := (low + high) / 2
		for i, w := range wish {
			best[i] = max(w-cut, 0)
		}
		if floats.Sum(best) > total {
			low = cut
		} else {
			high = cut
		}
	}
	for _, exact := range []bool{false, true} {
		calls := 0
		p := partition.Problem{
			Variables: slices.Repeat([]inner.Variable{{Start: 0.5, Min: new(0.0)}}, n),
			Indices:   make([]outer.Variable, 1),
			Index:     func(x, y []float64) { x[0] = floats.Sum(y) },
			Objective: func(y []float64) float64 {
				calls++
				return misfit(y) + 100*math.Floor(floats.Sum(y)/total)
			},
		}
		if exact {
			p.Smooth = misfit
			p.SmoothGradient = func(dst, y []float64) { floats.Scale(2, floats.SubTo(dst, y, wish)) }
		}
		r, err := partition.Minimize(t.Context(), p, outer.DirectSearch{}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(r.Value-misfit(best)) > 1e-7 || calls > 20*n*r.Evaluations {
			t.Errorf("got %.12g at %v in %d calls for %d slices, want %.12g", r.Value, r.X, calls, r.Evaluations, misfit(best))
		}
	}
}

func TestManyVariablesOutOfReach(t *testing.T) {
	p := partition.Problem{
		Variables: slices.Repeat([]inner.Variable{{Min: new(0.0), Max: new(1.0)}}, 50),
		Indices:   []outer.Variable{{Min: new(53.0), Max: new(53.0)}},
		Index:     func(x, y []float64) { x[0] = floats.Sum(y) },
		Objective: floats.Sum,
	}
	if r := minimize(t, p, nil); r.Status != outer.Infeasible || r.Violation != 3 || r.Value != 50 {
		t.Errorf("got %+v, want a violation of 3 and a value of 50", r)
	}
}
