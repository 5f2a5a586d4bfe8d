package ocp_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp"
)

// transcribed returns the first problem that a solve hands to its engine.
func transcribed(t *testing.T, p ocp.Problem) (first *stage.Problem, z []float64) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	probe := engineFunc(func(ctx context.Context, p *stage.Problem, start stage.Point, s stage.Settings) stage.Result {
		if first == nil {
			first, z = p, start.Z
		}
		cancel()
		return new(riccati.Solver).Solve(ctx, p, start, s)
	})
	if _, err := ocp.Solve(stage.WithEngine(ctx, probe), p, nil); err != nil {
		t.Fatal(err)
	}
	return first, z
}

const everything = `
[time]
start = 0.5
end = { min = 1, max = 3, guess = 2 }
intervals = 5
[parameters]
k = { guess = 0.7 }
[states]
x = { rate = "v * cos(a) + k * sin(t * x)", initial = 1, guess = 1 }
v = { rate = "u / (2 + x^2) - 0.1 * exp(-v) * tf", final = 0.3 }
[controls]
u = { guess = 0.4 }
a = { guess = 0.2 }
[cost]
lagrange = "hypot(u, 1) * x + k^2 * t"
mayer = "x(1.1) * v(tf) + atan(v(tf / 2)) * tf"
[constraints]
path = ["u^2 + x * a <= 9", "x * v * t <= 20"]
point = ["x(tf) * k >= v(0.5)^2"]
integral = ["log(1 + u^2) * v <= 5"]
`

// checkDerivatives compares a transcription's derivatives with differences of its values.
func checkDerivatives(t *testing.T, model ocp.Problem) {
	t.Helper()
	p, z := transcribed(t, model)
	rng := rand.New(rand.NewPCG(1, 1))
	y, size, w := make([]float64, p.Rows()), p.NodeSize(), p.Width()
	for i := range z[:len(z)-p.Controls] {
		z[i] += 0.05 * rng.NormFloat64()
	}
	for r := range y {
		y[r] = rng.NormFloat64()
	}
	d := stage.NewDerivatives(&p.Shape)
	p.Differentiate(d, z, y)
	for i, v := range d.Jacobian {
		if v != 0 && !d.Pattern[i%len(d.Pattern)] {
			t.Errorf("element %d of the Jacobian is %v, and not in its pattern", i, v)
		}
	}

	// The dense matrices that the stages and blocks stand for.
	jacobian, hessian := map[[2]int]float64{}, map[[2]int]float64{}
	add := func(m map[[2]int]float64, row, node int, values []float64) {
		for j, v := range values[1:][:size] {
			m[[2]int{row, node*size + j}] += v
		}
	}
	for r := range p.StageRows() {
		add(jacobian, r, r/p.StageSize(), d.Jacobian[r*w:])
		if i := r % p.StageSize(); i < p.States {
			jacobian[[2]int{r, (r/p.StageSize()+1)*size + i}] = -1
		}
	}
	for v := range p.Stages * size {
		add(hessian, v, v/size, d.Hessian[v*w:])
	}
	row := 0
	for b, block := range p.Blocks {
		for range block.Rows {
			add(jacobian, p.StageRows()+row, block.Node, d.PointJacobian[row*w:])
			row++
		}
		for i := range p.States {
			add(hessian, block.Node*size+i, block.Node, d.PointHessian[(b*p.States+i)*w:])
		}
	}

	const h = 1e-6
	for j := range z[:len(z)-p.Controls] {
		var cost [2]float64
		var rows, gradient [2][]float64
		for side, step := range []float64{h, -h} {
			moved, there := slices.Clone(z), stage.NewDerivatives(&p.Shape)
			moved[j] += step
			rows[side] = make([]float64, len(y))
			cost[side] = p.Values(rows[side], moved)
			p.Differentiate(there, moved, y)
			gradient[side] = there.Gradient
		}
		check := func(what string, got, ahead, behind float64) {
			want := (ahead - behind) / (2 * h)
			if !(math.Abs(got-want) <= 1e-6*(1+math.Abs(want))) {
				t.Fatalf("%s in variable %d is %v, want %v", what, j, got, want)
			}
		}
		check("the cost's derivative", d.CostGradient[j], cost[0], cost[1])
		for r := range y {
			check("a row's derivative", jacobian[[2]int{r, j}], rows[0][r], rows[1][r])
			cost[0], cost[1] = cost[0]+y[r]*rows[0][r], cost[1]+y[r]*rows[1][r]
		}
		check("the Lagrangian's derivative", d.Gradient[j], cost[0], cost[1])
		for i := j; i < len(z); i++ {
			check("a second derivative", hessian[[2]int{i, j}], gradient[0][i], gradient[1][i])
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	checkDerivatives(t, parse(t, everything))
}

func TestIterationsAllocateNothing(t *testing.T) {
	river := load(t, "../examples/zermelo_targets.toml")
	river.Mayer = ocp.Mayer{}
	river.Point = []ocp.PointConstraint{{Formula: "hypot((x1(20) + 175) / 20, (x2(20) - 6) / 2) <= 1"}, {Formula: "x2(40) <= 1"}}
	p, z := transcribed(t, river)
	var solver riccati.Solver
	allocations := func(iterations int) float64 {
		return testing.AllocsPerRun(3, func() {
			r := solver.Solve(context.Background(), p, stage.Point{Z: z}, stage.Settings{Tolerance: 1e-8, MaxIterations: iterations})
			if r.Iterations != iterations {
				t.Fatalf("the solve ended after %d of %d iterations", r.Iterations, iterations)
			}
		})
	}
	if few, many := allocations(1), allocations(15); many != few {
		t.Errorf("1 iteration makes %v allocations, and 15 make %v", few, many)
	}
}

// From a dozen unknowns on, the derivatives are sums of rows. Five intervals leave the second group of stages short.
func TestDerivativesOfManyStates(t *testing.T) {
	for states, time := range map[int]string{9: `substeps = 2; quadrature = "trapezoid"`, 14: `controls = "linear"; integrator = "heun"`, 26: ""} {
		checkDerivatives(t, model(t, "end = { guess = 2 }; intervals = 5;"+time,
			fmt.Sprintf(`"x[i]" = { for = "i in 1..%d", rate = "if(i > 1, x[i-1], u) * cos(x[i] * t) - (2 + x[1]^2)^0.3", initial = "i / 20" }`, states), "u = { guess = 0.3 }",
			`lagrange = "u^2 * x[2] + abs(x[3] + 9)"; mayer = "x[1](1) * x[4](tf)";[constraints]; path = ["x[5] * u <= 4"]; integral = ["x[6]^2 <= 50"]`))
	}
}

// The helpers make the derivatives of some stages while the sweep reads those of others.
func TestALargeSolveHasTheSameBitsOnAnyWorkers(t *testing.T) {
	p := model(t, "end = 3; intervals = 43",
		`"x[i]" = { for = "i in 1..12", rate = "v[i]", initial = "sin(i) / 2", guess = 0.1, max = 0.6 };`+
			`"v[i]" = { for = "i in 1..12", rate = "sinh(if(i > 1, x[i-1], u) - x[i]) + sinh(if(i < 12, x[i+1], 0) - x[i])", initial = 0 }`,
		"u = { min = -0.3, max = 0.3 }", `lagrange = "u^2 + sum(x[i]^2 for i in 1..12)"; mayer = "x[2](1.5)^2";[constraints]; path = ["v[1]^2 <= 0.3"]`)
	want := converge(t, p, &ocp.Settings{Workers: 1})
	for _, workers := range []int{2, 5} {
		if got := converge(t, p, &ocp.Settings{Workers: workers}); got.Cost != want.Cost || !reflect.DeepEqual(got.States, want.States) {
			t.Errorf("%d workers give %v, and one gives %v", workers, got.Cost, want.Cost)
		}
	}
}

// BenchmarkWorkers solves large models on one core and on two.
func BenchmarkWorkers(b *testing.B) {
	for _, name := range []string{"chain_39", "chain_drop_39", "chain_57"} {
		p := load(b, "../bench/peers/testdata/"+name+".toml")
		b.Run(name, func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
			least := [2]time.Duration{time.Hour, time.Hour}
			for b.Loop() {
				for i := range least {
					runtime.GOMAXPROCS(i + 1)
					for range 10 {
						s, err := ocp.Solve(b.Context(), p, &ocp.Settings{Workers: i + 1})
						if err != nil || s.Status != ocp.Converged {
							b.Fatal(s, err)
						}
						least[i] = min(least[i], s.Stats.Elapsed)
					}
				}
			}
			b.ReportMetric(1e3*least[0].Seconds(), "one-core-ms")
			b.ReportMetric(1e3*least[1].Seconds(), "two-cores-ms")
			b.ReportMetric(least[0].Seconds()/least[1].Seconds(), "times-faster")
		})
	}
}

// The thrust of this model lies on a circle, along which the filter alone lets the steps creep on some grids.
func TestStepsDoNotCreepAlongACurvedRow(t *testing.T) {
	p := load(t, "../testdata/smooth/orbit_raising.toml")
	for _, p.Intervals = range []int{150, 200, 300, 400, 625} {
		s := converged(t)(ocp.Solve(t.Context(), p, nil))
		if within(t, "the radius", s.Cost, 1.52527, 1e-5); s.Stats.InnerIterations > 300 {
			t.Errorf("%d intervals take %d iterations", p.Intervals, s.Stats.InnerIterations)
		}
	}
}
