package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/stage"
)

// scales holds the typical size of everything in a model. They are powers of
// two, so that scaling rounds nothing.
type scales struct {
	// variable is in the order of [Model.variables].
	variable       []float64
	path, integral []float64
	cost           float64
}

// probes is the number of nodes at which a trajectory is examined.
const probes = 7

func probe(tr *Trajectory, j int) int { return j * (len(tr.Time) - 1) / (probes - 1) }

// variableScales reads sizes off a trajectory. Where it is zero throughout,
// they come from the dynamics: a variable is as large as it must be to move
// the states that it drives, or as those that drive it can make it.
func variableScales(m *Model, tr *Trajectory) []float64 {
	vars, n := m.variables(), len(m.States)
	size, limit := make([]float64, len(vars)), make([]float64, len(vars))
	series := tr.series()
	for j, v := range vars {
		size[j], limit[j] = largest(series[j]), max(math.Abs(v.Lower), math.Abs(v.Upper))
	}
	seen := slices.Clone(size)
	gain := gains(m, tr)
	needed := func(j int) float64 {
		least := math.Inf(1)
		for i := range n {
			if i != j && size[i] > 0 && gain[i][j] > 0 {
				least = min(least, size[i]/gain[i][j])
			}
		}
		return least
	}
	reach := func(i int) (sum float64) {
		for j, s := range size {
			if j != i {
				sum += gain[i][j] * s
			}
		}
		return sum
	}
	// fill gives unknown variables the size that a rule finds, and reports whether it found any.
	fill := func(from, to int, rule func(j int) float64) (found bool) {
		for j := from; j < to; j++ {
			if size[j] > 0 {
				continue
			}
			if s := rule(j); s > 0 && finite(s) && limit[j] > 0 {
				size[j], found = min(s, limit[j]), true
			}
		}
		return found
	}
	// Each new size may let an earlier, better rule apply.
	for found := true; found; {
		found = fill(0, n, needed) || fill(0, n, reach) ||
			fill(n, len(vars), func(j int) float64 { return min(4*needed(j), limit[j]) }) ||
			fill(0, n, func(j int) float64 { return limit[j] }) ||
			fill(n, len(vars), func(int) float64 { return 1 })
	}
	for j := range size {
		// A guess may be small without being zero.
		if seen[j] > 0 && j < n {
			size[j] = max(size[j], min(reach(j)/1e3, limit[j]))
		} else if s := min(needed(j), limit[j]); seen[j] > 0 && j >= n+len(m.Parameters) && finite(s) {
			size[j] = max(size[j], s)
		}
		size[j] = stage.PowerOfTwo(size[j])
	}
	return size
}

// gains estimates how far a unit of variable j moves state i over the horizon,
// or over the state's own time constant if that is shorter.
func gains(m *Model, tr *Trajectory) [][]float64 {
	g, inputs := m.Graph.Clone(), m.Inputs()
	program := g.Program(inputs, slices.Concat(g.Jacobian(m.Rates, inputs[1:])...))
	gain := table(len(m.States), len(inputs)-1)
	horizon := tr.Time[len(tr.Time)-1] - tr.Time[0]
	for p := range probes {
		tr.load(program.In(), probe(tr, p))
		program.Run()
		for i, row := range gain {
			for j := range row {
				if v := math.Abs(program.Out(i*len(row) + j)); finite(v) {
					row[j] += v * horizon / probes
				}
			}
		}
	}
	for i, row := range gain {
		damping := 1 + row[i]
		for j := range row {
			row[j] /= damping
		}
	}
	return gain
}

func (t *Transcription) findScales(tr *Trajectory) {
	m := t.model
	t.findWaves(tr)
	program := m.Graph.Program(m.Inputs(), slices.Concat(functions(m.Path), functions(m.Integral), []expr.ID{m.Lagrange}))
	size := make([]float64, len(m.Path)+len(m.Integral)+1)
	vars := m.variables()
	for p := range probes {
		tr.load(program.In(), probe(tr, p))
		addVariation(size, 1.0/probes, program, vars, t.scale.variable)
		if m.FreeEnd { // the integral of a constant still varies with the final time
			program.Run()
			if v := math.Abs(program.Out(len(size) - 1)); finite(v) {
				size[len(size)-1] += v / probes
			}
		}
	}
	horizon := tr.Time[len(tr.Time)-1] - tr.Time[0]
	for i := range m.Path {
		t.scale.path = append(t.scale.path, stage.PowerOfTwo(size[i]))
	}
	for i := range m.Integral {
		t.scale.integral = append(t.scale.integral, stage.PowerOfTwo(horizon*size[len(m.Path)+i]))
	}
	t.typical = t.PointValues(tr)
	cost := horizon*size[len(size)-1] + t.PointVariation(m.Graph, m.Mayer)[0]
	if cost == 0 {
		cost = 1
	}
	t.scale.cost = stage.PowerOfTwo(cost / float64(t.grid.intervals()))
}

// PointVariation is how much point functions change around the first guess.
func (t *Transcription) PointVariation(g *expr.Graph, roots ...expr.ID) []float64 {
	program := g.Program(t.model.PointInputs(), roots)
	copy(program.In(), t.typical)
	vars := make([]Variable, len(t.typical))
	for i := range vars {
		vars[i] = t.model.PointVariable(i)
	}
	size := make([]float64, len(roots))
	addVariation(size, 1, program, vars, t.PointScales())
	return size
}

// addVariation adds to size how much each output changes when the last inputs
// move by their scales. A guess often sits where a derivative is zero or
// infinite, so it uses secants, and first moves the inputs that are near zero.
func addVariation(size []float64, weight float64, program *expr.Program, vars []Variable, scale []float64) {
	const share = 0.1
	in := program.In()[len(program.In())-len(vars):]
	centre, change := make([]float64, len(size)), make([]float64, len(size))
	for j, v := range vars {
		if math.Abs(in[j]) < share*scale[j] {
			in[j] = v.away(in[j], share*scale[j])
		}
	}
	program.Eval(centre, nil)
	for j, v := range vars {
		x := in[j]
		clear(change)
		for _, side := range [2]float64{-share, share} {
			in[j] = v.clamp(x + side*scale[j])
			program.Run()
			for i, c := range centre {
				if d := math.Abs(program.Out(i) - c); finite(d) {
					change[i] = max(change[i], d)
				}
			}
		}
		in[j] = x
		for i, d := range change {
			size[i] += weight * d / share
		}
	}
}
