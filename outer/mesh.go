package outer

import "math"

// Mesh is a lattice around the poll centre, to which a [DirectSearch] has the
// gate round every new point, those of search steps included. Bounds and the
// grids of stepped variables come before it.
type Mesh int

const (
	// NoMesh leaves points where they are.
	NoMesh Mesh = iota
	// PatternMesh is as wide as the step, as in generalized pattern search.
	PatternMesh
	// AdaptiveMesh shrinks as the square of the step, as in MADS, so that the
	// poll has ever more directions to choose from. It starts at the first step,
	// and is never wider.
	AdaptiveMesh
)

func (m Mesh) size(step, firstStep float64) float64 {
	switch m {
	case PatternMesh:
		return step
	case AdaptiveMesh:
		return min(step*(step/firstStep), firstStep)
	default:
		return 0
	}
}

// lattice is the mesh of one iteration. Its size is scaled, and zero for none.
type lattice struct {
	centre []float64
	size   float64
}

// round moves an allowed point to the mesh. A value on a bound stays there, or
// a minimum on the bound could only be approached.
func (l lattice) round(x []float64, s *space) {
	if l.size == 0 {
		return
	}
	for _, i := range s.free {
		a := &s.axes[i]
		if a.discrete() || x[i] == a.min || x[i] == a.max {
			continue
		}
		width := l.size * a.scale
		// Beyond 2^52 cells the mesh is finer than the floats.
		if k := math.Round((x[i] - l.centre[i]) / width); math.Abs(k) < 1<<52 {
			x[i] = a.project(l.centre[i] + float64(k*width))
		}
	}
}

// roundNew moves a point to the mesh unless it was evaluated before: in MADS
// such points belong to every mesh, and a search step may ask for one again.
func (g *Gate) roundNew(x []float64) {
	if g.mesh.size != 0 && g.cache.find(x) < 0 {
		g.mesh.round(x, &g.space)
	}
}
