package ocp_test

import (
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// The double integrator of Bouchet's section 7.3.1, with the numbers of examples/.
const horizon, x0, v0 = 4.0, 0.3, 1.0

// effort is the least Lagrange cost of stopping at x with n constant pieces of
// control, or with any control if n is infinite.
func effort(x, n float64) float64 {
	offset := x - x0 - v0*horizon/2
	return (v0*v0/horizon + 12*offset*offset/(horizon*horizon*horizon)/(1-1/(n*n))) / (2 * horizon)
}

func doubleIntegratorInGo() ocp.Problem {
	return ocp.Problem{
		End:      horizon,
		States:   []ocp.State{{Name: "x", Initial: new(x0)}, {Name: "v", Initial: new(v0), Final: new(0.0)}},
		Controls: []ocp.Control{{Name: "u"}},
		Dynamics: func(dx []float64, _ float64, x, u []float64) { dx[0], dx[1] = x[1], u[0] },
		Lagrange: func(_ float64, _, u []float64) float64 { return u[0] * u[0] / (2 * horizon) },
		Mayer:    ocp.Mayer{Cost: func(x [][]float64) float64 { return math.Ceil(x[0][0]) }},
	}
}

func TestDoubleIntegratorMatchesClosedForm(t *testing.T) {
	stop, optimum := 0.0, math.Inf(1)
	for x := -100.0; x < 100; x++ {
		if cost := x + effort(x, 100); cost < optimum {
			stop, optimum = x, cost
		}
	}
	file := load(t, "../examples/double_integrator.toml")
	mixed, withDerivatives := file, doubleIntegratorInGo()
	mixed.Mayer = withDerivatives.Mayer
	withDerivatives.Jacobian = func(dst [][]float64, _ float64, _, _ []float64) { dst[0][1], dst[1][2] = 1, 1 }
	withDerivatives.LagrangeGradient = func(dst []float64, _ float64, _, u []float64) { dst[2] = u[0] / horizon }
	for name, p := range map[string]ocp.Problem{
		"file": file, "Go": doubleIntegratorInGo(), "Go with derivatives": withDerivatives, "file with a Go score": mixed,
	} {
		t.Run(name, func(t *testing.T) {
			s := converge(t, p, nil)
			within(t, "the cost", s.Cost, optimum, 1e-5)
			within(t, "the Mayer cost", s.Mayer, stop, 0)
			within(t, "the Lagrange cost", s.Lagrange, effort(stop, 100), 1e-5)

			// The continuous optimum is a cubic; 100 pieces follow it to O(h^2).
			for _, time := range []float64{0, 0.51, 1.777, 2, 3.99, horizon} {
				r := time / horizon
				x := x0 + r*r*(3-2*r)*(stop-x0) + r*(1-r)*(1-r)*horizon*v0
				v := 6*r*(1-r)*(stop-x0)/horizon + (1-r)*(1-3*r)*v0
				within(t, "x", s.StateAt(time)[0], x, 1e-3)
				within(t, "v", s.StateAt(time)[1], v, 2e-3)
			}
			for k, u := range s.Controls[0].Values {
				middle := (s.Time[k] + s.Time[k+1]) / 2
				r := middle / horizon
				within(t, "u", u, 6*(1-2*r)*(stop-x0)/(horizon*horizon)+(6*r-4)*v0/horizon, 1e-3)
				within(t, "ControlAt", s.ControlAt(middle)[0], u, 0)
			}
		})
	}
}

// Between nodes a constant control gives a parabola, which a straight line would miss.
func TestStateAtFollowsTheDynamics(t *testing.T) {
	p := load(t, "../examples/double_integrator.toml")
	p.Intervals = 4
	s := converge(t, p, nil)
	x, v, u := s.States[0].Values[1], s.States[1].Values[1], s.Controls[0].Values[1]
	within(t, "x", s.StateAt(1.5)[0], x+v/2+u/8, 1e-9)
	within(t, "x before the start", s.StateAt(-1)[0], x0, 0)
	within(t, "v after the end", s.StateAt(9)[1], 0, 0)
}
