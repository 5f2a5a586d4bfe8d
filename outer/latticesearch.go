package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

// latticeSearch moves several stepped variables at once. In a valley that runs askew to the
// grid, or along a constraint, every neighbour of a point may be worse though it is far from
// the best. The step measures quadratic models on the grid, and searches the grid on those.
// If they show nothing better, a [gridWalk] goes on from there.
type latticeSearch struct{}

func (latticeSearch) NewSearch() SearchFunc {
	w := new(gridWalk)
	return whenSettled(func(g *Gate) error { return searchLattice(g, w) })
}

// patch is a lattice around a point. Its coordinates count steps, and those of the
// continuous variables come first.
type patch struct {
	g      *Gate
	centre Point
	// variables holds the variable of each coordinate, and units its step. The step leads
	// away from the nearer bound.
	variables []int
	units     []float64
	quadratic.Lattice
}

func searchLattice(g *Gate, w *gridWalk) error {
	s := newPatch(g, g.Best())
	if n := len(s.variables); n == s.Continuous || n > mostModelVariables || !modelled(s.centre) {
		return nil
	}
	if err := s.measure(g.EvaluateAll); err != nil {
		return err
	}
	for _, z := range s.Candidates(2*len(s.variables) + 4) {
		if _, err := g.Evaluate(s.point(z)); err != nil || !g.space.sameChoices(s.centre.X, g.Best().X) {
			return err
		}
	}
	return w.walk(s)
}

func newPatch(g *Gate, centre Point) *patch {
	const continuousUnit = 0.01
	s := &patch{g: g, centre: centre}
	for _, stepped := range []bool{false, true} {
		s.Continuous = len(s.variables)
		for _, i := range g.space.free {
			a := &g.space.axes[i]
			if a.values != nil || a.discrete() != stepped {
				continue
			}
			unit, down, up := a.step, a.project(a.min)-s.centre.X[i], a.project(a.max)-s.centre.X[i]
			if !stepped {
				unit = min(continuousUnit*a.scale, (up-down)/4)
			}
			if up < -down {
				unit, down, up = -unit, up, down
			}
			s.variables, s.units = append(s.variables, i), append(s.units, unit)
			s.Lower, s.Upper = append(s.Lower, down/unit-1e-6), append(s.Upper, up/unit+1e-6)
		}
	}
	return s
}

func (s *patch) point(z []float64) []float64 {
	x := slices.Clone(s.centre.X)
	for j, i := range s.variables {
		x[i] += z[j] * s.units[j]
	}
	return x
}

// predicts reports whether the models have, at z, the outputs of a point.
func (s *patch) predicts(z []float64, p Point) bool {
	for k, m := range s.Models {
		if !modelled(p) || math.Abs(m.At(z)-p.output(k)) > 1e-6*math.Abs(p.output(k)-m.Value)+1e-9*floats.Norm(m.Gradient, 1) {
			return false
		}
	}
	return true
}

// measure interpolates the models at two points along each axis, and one in each plane of
// two axes. There are none unless all of those have values.
func (s *patch) measure(evaluate func(xs [][]float64) ([]Point, error)) error {
	n := len(s.variables)
	var trials [][]float64
	add := func(i, j int, count float64) {
		z := make([]float64, n)
		z[i]++
		z[j] += count
		trials = append(trials, s.point(z))
	}
	second := make([]float64, n) // where the second point of an axis lies; 0 if it has no room
	for i := range n {
		if s.Lower[i] <= -1 {
			second[i] = -1
		} else if s.Upper[i] >= 2 {
			second[i] = 2
		}
		add(i, i, 0)
		add(i, i, second[i]-1)
		for j := range i {
			add(i, j, 1)
		}
	}
	points, err := evaluate(trials)
	if points == nil || slices.ContainsFunc(points, func(p Point) bool { return !modelled(p) }) {
		return err
	}
	for k := range 1 + len(s.centre.Constraints) {
		m, rises, rest := quadratic.NewModel(n), make([]float64, n), points
		m.Value = s.centre.output(k)
		for i, t := range second {
			if rises[i] = rest[0].output(k) - m.Value; t != 0 {
				m.Hessian[i*n+i] = rest[1].output(k) - m.Value - t*rises[i] // t (t - 1) / 2 is 1
			}
			m.Gradient[i] = rises[i] - m.Hessian[i*n+i]/2
			for j, p := range rest[2:][:i] {
				h := p.output(k) - m.Value - rises[i] - rises[j]
				m.Hessian[i*n+j], m.Hessian[j*n+i] = h, h
			}
			rest = rest[2+i:]
		}
		if k > 0 { // rounding must not shut out a point that lies on the constraint
			m.Value -= 1e-12 * (math.Abs(m.Value) + floats.Norm(rises, 1))
		}
		s.Models = append(s.Models, m)
	}
	return nil
}
