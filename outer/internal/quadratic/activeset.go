package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Step minimizes the model with a gradient where each of some planes is at most zero, by the
// dual method of Goldfarb and Idnani (1983), and returns their multipliers too. A plane that
// conflicts with the others is left broken.
func (h *Inverse) Step(gradient []float64, planes []Model) (s, multipliers []float64) {
	n := len(gradient)
	a := activeSet{s: h.Apply(make([]float64, n), gradient), multipliers: make([]float64, len(planes))}
	floats.Scale(-1, a.s)
	lengths, hopeless := make([]float64, len(planes)), make([]bool, len(planes))
	for i, p := range planes {
		lengths[i] = floats.Norm(p.Gradient, 2)
	}
	for range 4 * len(planes) {
		worst, most := -1, 1e-14*floats.Norm(a.s, 2)
		for i, p := range planes {
			if beyond := (p.Value + floats.Dot(p.Gradient, a.s)) / lengths[i]; beyond > most && !hopeless[i] && !slices.Contains(a.active, i) {
				worst, most = i, beyond
			}
		}
		if worst < 0 {
			break
		}
		p := &planes[worst]
		hopeless[worst] = !a.add(worst, p, h.Apply(make([]float64, n), p.Gradient))
	}
	return a.s, a.multipliers
}

// activeSet holds the step that is best on some of the planes.
type activeSet struct {
	s, multipliers []float64
	active         []int
	// images holds the inverse Hessian times each active normal, and factor the rows of the
	// Cholesky factor of their products with those normals.
	images, factor [][]float64
}

// add moves the step to a plane, and lets go of those that no longer hold it back. It
// reports whether the plane could be reached.
func (a *activeSet) add(index int, p *Model, image []float64) bool {
	for {
		row := make([]float64, len(a.active))
		for j, l := range a.factor {
			row[j] = (floats.Dot(a.images[j], p.Gradient) - floats.Dot(l[:j], row[:j])) / l[j]
		}
		// The active multipliers fall at these rates as the new one rises.
		rates, direction := slices.Clone(row), slices.Clone(image)
		for j, l := range slices.Backward(a.factor) {
			rates[j] /= l[j]
			floats.AddScaled(rates[:j], -rates[j], l[:j])
			floats.AddScaled(direction, -rates[j], a.images[j])
		}
		weight, length, leaving := floats.Dot(image, p.Gradient), math.Inf(1), -1
		left := weight - floats.Dot(row, row)
		if left > 1e-11*weight {
			length = (p.Value + floats.Dot(p.Gradient, a.s)) / left
		}
		for j, rate := range rates {
			if share := rate * floats.Norm(a.factor[j], 2); share > 1e-6*math.Sqrt(weight) && a.multipliers[a.active[j]]/rate < length {
				length, leaving = a.multipliers[a.active[j]]/rate, j
			}
		}
		if !(length < math.Inf(1)) {
			return false
		}
		floats.AddScaled(a.s, -length, direction)
		a.multipliers[index] += length
		for j, i := range a.active {
			a.multipliers[i] = max(0, a.multipliers[i]-length*rates[j])
		}
		if leaving < 0 {
			a.active, a.images, a.factor = append(a.active, index), append(a.images, image), append(a.factor, append(row, math.Sqrt(left)))
			return true
		}
		a.drop(leaving)
	}
}

func (a *activeSet) drop(j int) {
	a.active, a.images, a.factor = slices.Delete(a.active, j, j+1), slices.Delete(a.images, j, j+1), slices.Delete(a.factor, j, j+1)
	for ; j < len(a.factor); j++ { // rotations make the factor triangular again
		length := math.Hypot(a.factor[j][j], a.factor[j][j+1])
		cos, sin := a.factor[j][j]/length, a.factor[j][j+1]/length
		for _, l := range a.factor[j:] {
			l[j], l[j+1] = cos*l[j]+sin*l[j+1], cos*l[j+1]-sin*l[j]
		}
		a.factor[j] = a.factor[j][:j+1]
	}
}
