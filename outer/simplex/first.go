package simplex

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/internal/prepare"
)

func (m NelderMead) firstSimplex(g *outer.Gate, step float64) [][]float64 {
	switch {
	case len(m.Vertices) > 0:
		return m.Vertices
	case m.LatinHypercube:
		return latinHypercube(g, g.Best().X, step)
	}
	return alongAxes(g, g.Best().X, step)
}

// alongAxes returns x and a step from it along each axis. Where a bound cuts a
// step to less than half of what the other side allows, it takes that side.
func alongAxes(g *outer.Gate, x []float64, step float64) [][]float64 {
	ahead, behind := room(g, x, step), room(g, x, -step)
	xs := [][]float64{x}
	for j := range g.Dim() {
		d := make([]float64, g.Dim())
		d[j] = step
		if math.Abs(ahead[j]) < math.Abs(behind[j])/2 {
			d[j] = -step
		}
		xs = append(xs, prepare.Moved(g, x, d))
	}
	return xs
}

// latinHypercube returns x and a sample of the box around it. The box is cut to
// the bounds first, since projected points would pile up on a face.
func latinHypercube(g *outer.Gate, x []float64, step float64) [][]float64 {
	n := g.Dim()
	lower, upper := room(g, x, -step), room(g, x, step)
	offsets := mat.NewDense(n, n, nil)
	for j := range n {
		for i, stratum := range g.Rand().Perm(n) {
			share := (float64(stratum) + g.Rand().Float64()) / float64(n)
			offsets.Set(i, j, lower[j]+share*(upper[j]-lower[j]))
		}
	}
	xs := [][]float64{x}
	for i := range n {
		xs = append(xs, prepare.Moved(g, x, offsets.RawRowView(i)))
	}
	return xs
}

// room returns how much of a step from x the bounds allow along each axis.
func room(g *outer.Gate, x []float64, step float64) []float64 {
	d := make([]float64, g.Dim())
	floats.AddConst(step, d)
	g.Offset(d, x, prepare.Moved(g, x, d))
	return d
}

func (m NelderMead) checkVertices(g *outer.Gate) error {
	n := g.Dim()
	switch {
	case len(m.Vertices) == 0:
		return nil
	case m.LatinHypercube:
		return errors.New("both Vertices and LatinHypercube are set, but there is only one first simplex")
	case len(m.Vertices) != n+1:
		return fmt.Errorf("there are %d Vertices, but %d free variables need %d", len(m.Vertices), n, n+1)
	}
	for i, x := range m.Vertices {
		if err := g.Check(x); err != nil {
			return fmt.Errorf("the point Vertices[%d]: %w", i, err)
		}
	}
	if n == 0 {
		return nil
	}
	edges := mat.NewDense(n, n, nil)
	for i, x := range m.Vertices[1:] {
		g.Offset(edges.RawRowView(i), m.Vertices[0], x)
	}
	if !(mat.Cond(edges, 1) < 1e14) {
		return errors.New("the Vertices lie in one hyperplane, which a simplex cannot leave")
	}
	return nil
}
