package riccati

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// quadratic is a problem with linear rows A z + b and the cost z'Hz/2 + g'z,
// held as dense matrices that respect the stages.
type quadratic struct {
	*stage.Shape
	a, h *mat.Dense
	b, g *mat.VecDense
}

// randomProblem has every kind of bound and row, and a feasible point at zero.
func randomProblem(rng *rand.Rand, stages, states, controls int) (*stage.Problem, quadratic) {
	p := &stage.Problem{Shape: stage.Shape{
		Stages: stages, States: states, Controls: controls, Paths: 2,
		Blocks: []stage.Block{{Node: 0, Rows: 1}, {Node: stages / 2, Rows: 2}, {Node: stages, Rows: 1}},
	}}
	n, m, size := p.Variables(), p.Rows(), p.NodeSize()
	q := quadratic{&p.Shape, mat.NewDense(m, n, nil), mat.NewDense(n, n, nil), mat.NewVecDense(m, nil), mat.NewVecDense(n, nil)}
	inf := math.Inf(1)
	for i := range n {
		limits := [][2]float64{{-inf, inf}, {-1, inf}, {-0.3, 0.4}}[rng.IntN(3)]
		if i == 0 || i >= n-controls {
			limits = [2]float64{}
		}
		p.Lower, p.Upper = append(p.Lower, limits[0]), append(p.Upper, limits[1])
		if i < n-controls {
			q.g.SetVec(i, rng.NormFloat64())
			q.h.Set(i, i, float64(size))
			for j := i - i%size; j < i; j++ {
				v := 2*rng.Float64() - 1
				q.h.Set(i, j, v)
				q.h.Set(j, i, v)
			}
		}
	}
	for r := range m {
		node, width := q.rowNode(r)
		for j := range width {
			q.a.Set(r, node*size+j, rng.NormFloat64()/2)
		}
		limits, penalty := [][2]float64{{-inf, 0.2}, {-0.1, 0.3}, {-inf, inf}}[rng.IntN(3)], float64(rng.IntN(2))
		switch {
		case r < p.StageRows() && r%p.StageSize() < states:
			limits, penalty = [2]float64{}, 0
			q.a.Set(r, (node+1)*size+r%p.StageSize(), -1)
		case r == m-1:
			limits, penalty = [2]float64{}, 0
		}
		p.RowLower, p.RowUpper, p.Penalty = append(p.RowLower, limits[0]), append(p.RowUpper, limits[1]), append(p.Penalty, penalty)
	}
	p.Functions = q
	return p, q
}

// rowNode gives the node of a row, and how many of its variables the row reads.
func (q quadratic) rowNode(r int) (node, width int) {
	if r < q.StageRows() {
		return r / q.StageSize(), q.NodeSize()
	}
	r -= q.StageRows()
	for _, b := range q.Blocks {
		if r -= b.Rows; r < 0 {
			return b.Node, q.States
		}
	}
	panic("no such row")
}

func (q quadratic) Values(rows, z []float64) (cost float64) {
	for r := range rows {
		rows[r] = q.b.AtVec(r) + dot(q.a.RawRowView(r), z)
	}
	for i, v := range z {
		cost += v * (q.g.AtVec(i) + dot(q.h.RawRowView(i), z)/2)
	}
	return cost
}

func (q quadratic) Differentiate(d *stage.Derivatives, z, y []float64) {
	size, w := q.NodeSize(), q.Width()
	for i := range z {
		d.CostGradient[i] = q.g.AtVec(i) + dot(q.h.RawRowView(i), z)
		d.Gradient[i] = d.CostGradient[i]
		for r, v := range y {
			d.Gradient[i] += v * q.a.At(r, i)
		}
		lower := q.h.RawRowView(i)[i-i%size : i+1]
		if i < q.Stages*size {
			copy(d.Hessian[i*w+1:], lower)
		} else if i%size < q.States {
			copy(d.PointHessian[((len(q.Blocks)-1)*q.States+i%size)*w+1:], lower)
		}
	}
	for r := range y {
		node, width := q.rowNode(r)
		row := q.a.RawRowView(r)[node*size:][:width]
		if r < q.StageRows() {
			copy(d.Jacobian[r*w+1:], row)
		} else {
			copy(d.PointJacobian[(r-q.StageRows())*w+1:], row)
		}
	}
}

func dot(a, b []float64) (sum float64) {
	for i, v := range b {
		sum += a[i] * v
	}
	return sum
}

var settings = stage.Settings{Tolerance: 1e-8, MaxIterations: 200}

// The dense system has the variables, the rows' multipliers and the bounds'
// multipliers as unknowns, with nothing eliminated. The recursion weights an
// equation by the stiffness, which costs it about nine digits.
func TestStepMatchesDenseSolve(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 1))
		p, q := randomProblem(rng, 2+rng.IntN(5), 1+rng.IntN(5), 1+rng.IntN(4))
		start := make([]float64, p.Variables())
		for i := range start {
			start[i] = rng.NormFloat64()
		}
		var s Solver
		s.prepare(p, settings)
		if !s.start(stage.Point{Z: start}) {
			t.Fatal("no start")
		}
		for r := range s.y {
			if !p.Ignores(r) {
				s.y[r] = rng.NormFloat64()
			}
		}
		if s.optimality(); !s.newtonStep(t.Context()) || s.inertia.shift != 0 {
			t.Fatalf("seed %d: a convex problem needed the shift %v", seed, s.inertia.shift)
		}

		f := &s.form
		n, m := len(s.now.v), len(s.y)
		size := n + m + len(f.bounded)
		k, rhs := mat.NewDense(size, size, nil), make([]float64, size)
		for i := range f.variables {
			copy(k.RawRowView(i), q.h.RawRowView(i))
			for r := range m {
				k.Set(i, n+r, q.a.At(r, i))
				k.Set(n+r, i, q.a.At(r, i))
			}
		}
		for j, a := range f.aux {
			k.Set(f.variables+j, n+a.row, a.sign)
			k.Set(n+a.row, f.variables+j, a.sign)
		}
		for i, g := range s.newton.gradient {
			rhs[i] = -g
		}
		for r, v := range s.now.residual {
			rhs[n+r] = -v
		}
		for b, i := range f.bounded {
			k.Set(int(i), n+m+b, -f.sign[b])
			k.Set(n+m+b, int(i), f.sign[b]*s.dual[b])
			k.Set(n+m+b, n+m+b, s.now.slack[b])
			rhs[i] += f.sign[b] * s.dual[b]
			rhs[n+m+b] = s.mu - s.now.slack[b]*s.dual[b]
		}
		hold := func(i int) {
			clear(k.RawRowView(i))
			k.Set(i, i, 1)
			rhs[i] = 0
		}
		for _, i := range f.fixed {
			hold(int(i))
		}
		for _, r := range f.ignored {
			hold(n + int(r))
		}
		var want mat.VecDense
		if err := want.SolveVec(k, mat.NewVecDense(size, rhs)); err != nil {
			t.Fatal(err)
		}
		d := s.newton.step
		for i, got := range slices.Concat(d.v, d.y, d.dual) {
			if math.Abs(got-want.AtVec(i)) > 1e-4*(1+math.Abs(want.AtVec(i))) {
				t.Fatalf("seed %d: unknown %d of %d + %d + %d is %v, want %v", seed, i, n, m, len(f.bounded), got, want.AtVec(i))
			}
		}
	}
}

// The conditions checked here prove optimality, since the problem is convex.
func TestSolutionMeetsOptimalityConditions(t *testing.T) {
	var s Solver // one workspace serves problems of every shape
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 2))
		p, q := randomProblem(rng, 2+rng.IntN(8), 1+rng.IntN(4), 1+rng.IntN(3))
		r := s.Solve(t.Context(), p, stage.Point{Z: make([]float64, p.Variables())}, settings)
		if r.Status != stage.Converged || r.Violation > 1e-8 {
			t.Fatalf("seed %d: %v with violation %v", seed, r.Status, r.Violation)
		}
		d := stage.NewDerivatives(&p.Shape)
		q.Differentiate(d, r.Z, r.Y)
		for i, g := range d.Gradient {
			if moved := min(max(r.Z[i]-g, p.Lower[i]), p.Upper[i]) - r.Z[i]; math.Abs(moved) > 1e-4 || math.Abs(g-r.Bound[i]) > 1e-6 {
				t.Errorf("seed %d: variable %d has gradient %v and multiplier %v", seed, i, g, r.Bound[i])
			}
		}
		for row, y := range r.Y {
			want := r.Rows[row] + y - min(max(r.Rows[row]+y, p.RowLower[row]), p.RowUpper[row])
			if rho := p.Penalty[row]; rho > 0 {
				want = min(max(want, -rho), rho)
			}
			if math.Abs(y-want) > 1e-4 {
				t.Errorf("seed %d: row %d has value %v and multiplier %v", seed, row, r.Rows[row], y)
			}
		}
		if again := s.Solve(t.Context(), p, r.Point, settings); again.Status != stage.Converged || again.Iterations > r.Iterations/2+2 {
			t.Errorf("seed %d: a warm start at the solution was %v after %d iterations, against %d cold", seed, again.Status, again.Iterations, r.Iterations)
		}
	}
}

func TestInfeasibleIsNotFailure(t *testing.T) {
	p, q := randomProblem(rand.New(rand.NewPCG(1, 3)), 6, 2, 1)
	for i := p.Stages * p.NodeSize(); i < p.Variables()-p.Controls; i++ {
		p.Lower[i], p.Upper[i] = -1, 1
	}
	q.b.SetVec(p.Rows()-1, 100)
	var s Solver
	r := s.Solve(t.Context(), p, stage.Point{Z: make([]float64, p.Variables())}, settings)
	if r.Status != stage.Infeasible || r.Worst != p.Rows()-1 {
		t.Errorf("got %v in row %d, want infeasible in row %d", r.Status, r.Worst, p.Rows()-1)
	}
	q.b.SetVec(3, math.NaN())
	if r = s.Solve(t.Context(), p, stage.Point{Z: make([]float64, p.Variables())}, settings); r.Status != stage.Undefined || !math.IsNaN(r.Violation) {
		t.Errorf("with a NaN row, got %v and violation %v", r.Status, r.Violation)
	}
}
