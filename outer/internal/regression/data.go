package regression

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Sample is a position in the unit of the region, with its outputs and its weight.
type Sample struct {
	At, Outputs []float64
	Weight      float64
}

// Data holds samples by columns.
type Data struct {
	region *Region
	// roots are the square roots of the weights, and total is the sum of those.
	roots []float64
	total float64
	// coordinates are those of the lifted positions, and squares the squared lengths of the plain ones.
	coordinates [][]float64
	squares     []float64
	// outputs are weighted, and count from levels.
	outputs [][]float64
	levels  []float64
}

// NewData needs at least one sample. It keeps the region, which must not change.
func NewData(region *Region, samples []Sample) *Data {
	// Samples of no weight fill the columns up to a length that vector instructions take whole.
	blank := Sample{At: samples[0].At, Outputs: samples[0].Outputs}
	samples = slices.Concat(samples, slices.Repeat([]Sample{blank}, -len(samples)&7))
	table := func(columns int) [][]float64 {
		t := make([][]float64, columns)
		for j := range t {
			t[j] = make([]float64, len(samples))
		}
		return t
	}
	d := &Data{region: region, levels: blank.Outputs, coordinates: table(region.n + 1), outputs: table(len(blank.Outputs))}
	for i, s := range samples {
		d.roots, d.total, d.squares = append(d.roots, math.Sqrt(s.Weight)), d.total+s.Weight, append(d.squares, dot(s.At, s.At))
		for j, v := range region.lifted(s.At) {
			d.coordinates[j][i] = v
		}
		for k, v := range s.Outputs {
			d.outputs[k][i] = d.roots[i] * (v - d.levels[k])
		}
	}
	return d
}

// Weight returns the total weight of the samples.
func (d *Data) Weight() float64 { return d.total }

func (d *Data) column() []float64 { return make([]float64, len(d.roots)) }

// along writes the product of each lifted position with a direction.
func (d *Data) along(dst, direction []float64) []float64 {
	clear(dst)
	for j, v := range direction {
		if v != 0 {
			kernel.AddScaledTo(dst, dst, v, d.coordinates[j])
		}
	}
	return dst
}

// across writes the distance of each sample from an edge, as [edge.across] gives it.
func (d *Data) across(dst []float64, e *edge) []float64 {
	d.along(dst, e.normal)
	if e.axis == tip {
		apex := dot(e.normal, e.normal)
		for i, square := range d.squares {
			dst[i] = math.Sqrt(max(0, square-2*dst[i]+apex))
		}
		return dst
	}
	for i := range dst {
		dst[i] -= e.offset
	}
	return dst
}

// lifted returns the lifted position of sample i.
func (d *Data) lifted(i int) (position []float64) {
	for _, coordinate := range d.coordinates {
		position = append(position, coordinate[i])
	}
	return position
}
