package multistart

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// Tunneling alternates a descent with a search for a lower point (Levy and
// Montalvo, 1985). That search minimizes the height above the best minimum,
// divided by a pole there that pushes it away. It needs no bounds.
type Tunneling struct {
	// Local is as in [Uniform], and serves both phases.
	Local outer.Method
	// Patience is how many tunnels in a row may find nothing lower. The default is 30.
	Patience int
}

// Run implements [outer.Method].
func (m Tunneling) Run(_ context.Context, g *outer.Gate) error {
	s, err := begin(g, m.Local, m.Patience, 30)
	offset := make([]float64, g.Dim())
	for err == nil && s.patient() {
		minimum, start := s.best, make([]float64, len(s.best.X))
		sampling.Sphere(offset, g.Rand())
		floats.Scale(math.Ldexp(0.5, s.idle%5), offset)
		g.Move(start, minimum.X, offset)
		_, err = g.Descend(s.local, start, 20*(g.Dim()+1), func(p outer.Point) (float64, bool) {
			if !minimum.Feasible() {
				return p.Value, gains(p, minimum)
			}
			g.Offset(offset, minimum.X, p.X)
			return min((p.Value-minimum.Value)/(floats.Dot(offset, offset)+1e-12), math.MaxFloat64), gains(p, minimum)
		})
		if err == nil && gains(g.Best(), minimum) {
			_, err = s.descend(g.Best().X)
		} else {
			s.idle++
		}
	}
	return s.end(err)
}
