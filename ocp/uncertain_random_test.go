package ocp_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/ocp"
)

var noisyModels = flag.Int("noisy", 12, "compare this many random linear models under normal noise with their closed forms")

// noisyModel is x' = A x + b u + c gust + d bias, from a start that is off by a multiple of e. Its first state pays a quadratic
// miss and a tier, and its last must end above a floor. All that a plan does in it is normal, with or without feedback.
type noisyModel struct {
	a                       *mat.Dense
	b, c, d, e              []float64
	intervals, held         int
	length, unit, money     float64
	miss, edge, tier, floor float64
	chance                  float64
	feedback                bool
}

func randomNoisyModel(rng *rand.Rand) noisyModel {
	n := 1 + rng.IntN(3)
	between := func(low, high float64) float64 { return low + (high-low)*rng.Float64() }
	vector := func(low, high float64) (v []float64) {
		for range n {
			v = append(v, between(low, high))
		}
		return v
	}
	m := noisyModel{
		a: mat.NewDense(n, n, nil), b: vector(0.5, 1.5), c: vector(-0.4, 0.4), d: vector(-0.15, 0.15), e: vector(-0.2, 0.2),
		intervals: 6 * (1 + rng.IntN(3)), held: 1 + rng.IntN(3), length: between(1, 3), unit: math.Pow(10, between(-2, 3)), money: math.Pow(10, between(-3, 4)),
		miss: between(0, 1), edge: between(0.5, 2), tier: between(1, 6), floor: between(-0.5, 1.5), chance: []float64{0.8, 0.9, 0.95, 0.99}[rng.IntN(4)], feedback: rng.IntN(2) == 0,
	}
	for i := range n {
		m.a.SetRow(i, vector(-0.5, 0.3))
	}
	return m
}

func (m noisyModel) step() float64 { return m.length / float64(m.intervals) }

// text writes the states in a unit, and the cost in some money.
func (m noisyModel) text() string {
	var states strings.Builder
	var fed []string
	for i := range m.b {
		rate := fmt.Sprintf("%v * (%v * u + %v * gust + %v * bias)", m.unit, m.b[i], m.c[i], m.d[i])
		for j := range m.b {
			rate += fmt.Sprintf(" + %v * x%d", m.a.At(i, j), j)
		}
		if fmt.Fprintf(&states, "x%d = { rate = %q, initial = \"%v * off\" }\n", i, rate, m.unit*m.e[i]); m.feedback {
			fed = append(fed, fmt.Sprintf(`"x%d"`, i))
		}
	}
	return fmt.Sprintf(`
time = { end = %v, intervals = %d }
constants = { gust = 0, bias = 0, off = 0 }
uncertain = { gust = { sd = 1, every = %v }, bias = { sd = 1 }, off = { sd = 1 } }
controls.u = { feedback = [%s] }
cost = { lagrange = "%[5]v * u^2", mayer = "%[5]v * (%v * (x0(tf) / %v)^2 + if(x0(tf) >= %v, 0, %v))" }
constraints = { point = ["x%d(tf) >= %v"], chance = %v }
[states]
%s`, m.length, m.intervals, float64(m.held)*m.step(), strings.Join(fed, ", "), m.money, m.miss, m.unit, m.edge*m.unit, m.tier, len(m.b)-1, m.floor*m.unit, m.chance, &states)
}

// truth carries each state as its mean, and then its loading on the start, the bias and each gust.
func (m noisyModel) truth(s *ocp.Solution) (cost, chance float64) {
	n, columns := len(m.b), 3+m.intervals
	system := mat.NewDense(n+3, n+3, nil)
	for i := range n {
		system.SetRow(i, append(mat.Row(nil, i, m.a), m.b[i], m.c[i], m.d[i]))
	}
	system.Scale(m.step(), system)
	var flow mat.Dense
	flow.Exp(system)
	x := mat.NewDense(n+3, columns, nil)
	x.SetCol(1, append(m.e[:n:n], 0, 0, 0))
	x.Set(n+2, 2, 1)
	for k := range m.intervals {
		u, gust := make([]float64, columns), make([]float64, columns)
		u[0], gust[3+k/m.held] = s.Controls[0].Values[k], 1
		for i, gain := range s.Gains {
			floats.AddScaled(u, gain.Values[k]*m.unit, x.RawRowView(i))
			u[0] -= gain.Values[k] * s.States[i].Values[k]
		}
		cost += m.step() * floats.Dot(u, u)
		x.SetRow(n, u)
		x.SetRow(n+1, gust)
		x.Mul(&flow, mat.DenseCopyOf(x))
	}
	law := func(row []float64) distuv.Normal { return distuv.Normal{Mu: row[0], Sigma: floats.Norm(row[1:], 2)} }
	first := x.RawRowView(0)
	return m.money * (cost + m.miss*floats.Dot(first, first) + m.tier*law(first).CDF(m.edge)), law(x.RawRowView(n - 1)).Survival(m.floor)
}

func TestRandomLinearModelsUnderNormalNoise(t *testing.T) {
	t.Parallel()
	covered, mostExcess := 0, 0.0
	for seed := range uint64(*noisyModels) {
		m := randomNoisyModel(rand.New(rand.NewPCG(seed, 26)))
		s := solve(t, parse(t, m.text()), &ocp.Settings{Seed: seed})
		if s.Status != ocp.Converged {
			t.Errorf("seed %d is %s: %s\n%s", seed, s.Status, s.Message, m.text())
			continue
		}
		cost, chance := m.truth(s)
		off, stated := math.Abs(s.Cost-cost), s.Estimate.Chances[0].Value
		if mostExcess = max(mostExcess, stated-chance); off <= 2*s.Estimate.StandardError {
			covered++
		}
		if off > 5*s.Estimate.StandardError+1e-4*cost || stated > chance+0.02 || chance < m.chance-0.002 {
			t.Errorf("seed %d reports %v ± %v and a chance of %v; the truth is %v and %v\n%s", seed, s.Cost, s.Estimate.StandardError, stated, cost, chance, m.text())
		}
	}
	t.Logf("%d of %d lie within two standard errors, and the stated chances are at most %.4f too high", covered, *noisyModels, mostExcess)
	if n := float64(*noisyModels); float64(covered) < min(0.9*n, n-3) {
		t.Errorf("only %d of %v means lie within two standard errors of the truth", covered, n)
	}
}
