package mean

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// cloud computes a point formula on some runs, as if all had been shifted alike.
type cloud struct {
	tape *tape.Tape
	// arrays holds the result, the shift, and then the values of each input that the formula reads.
	arrays []tape.Array
	// moved lists the inputs that a shift has a number for.
	moved []int
}

// newCloud takes the values of each of some inputs in each run.
func newCloud(source *expr.Graph, inputs []expr.ID, formula expr.ID, runs [][]float64, moved ...int) *cloud {
	read := expr.Marked(source.Reads(inputs, formula))
	roots := []expr.ID{formula}
	for _, i := range read {
		roots = append(roots, inputs[i])
	}
	g, ids := source.Extract(roots...)
	c := &cloud{arrays: []tape.Array{{Data: make([]float64, len(runs[0])), Stride: 1}, {Data: make([]float64, len(moved))}}, moved: moved}
	var ports []tape.Port
	shifted := slices.Clone(ids[1:])
	for j, i := range read {
		ports, c.arrays = append(ports, tape.Port{Node: ids[1+j], Array: len(c.arrays)}), append(c.arrays, tape.Array{Data: runs[i], Stride: 1})
		if place := slices.Index(moved, i); place >= 0 {
			shift := g.Var()
			ports, shifted[j] = append(ports, tape.Port{Node: shift, Array: 1, Offset: place}), g.Add(shifted[j], shift)
		}
	}
	g.Loose = true
	c.tape = tape.Compile(g, ports, []tape.Port{{Node: g.Replace(ids[0], ids[1:], shifted)}})
	return c
}

// values returns those of the first so many runs. They last until the next call.
func (c *cloud) values(shift []float64, runs int) []float64 {
	copy(c.arrays[1].Data, shift)
	runs = min(runs, len(c.arrays[0].Data))
	c.tape.Run(runs, c.arrays)
	return c.arrays[0].Data[:runs]
}
