package outer

import "github.com/plateau-opt/plateau/internal/sampling"

var _ Poll = OrthogonalPoll{}

// OrthogonalPoll polls both ways along each vector of an orthogonal basis. The
// basis is the Householder reflection I - 2 v v' of a new random unit vector v
// at every iteration, so that the directions become dense in the sphere.
type OrthogonalPoll struct{}

// NewPoll implements [Poll].
func (OrthogonalPoll) NewPoll() OffsetFunc {
	var v []float64
	var offsets [][]float64
	return func(g *Gate, it Iteration) [][]float64 {
		n := g.Dim()
		if v == nil {
			v = make([]float64, n)
			for range 2 * n {
				offsets = append(offsets, make([]float64, n))
			}
		}
		sampling.Sphere(v, g.Rand())
		for i := range n {
			forth, back := offsets[2*i], offsets[2*i+1]
			for j := range n {
				entry := -2 * v[i] * v[j]
				if i == j {
					entry++
				}
				forth[j], back[j] = it.Step*entry, -it.Step*entry
			}
		}
		return offsets
	}
}
