package shooting

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// scales holds the typical size of everything in a model. They are powers of
// two, so that scaling rounds nothing.
type scales struct {
	// variable is in the order of [Model.variables].
	variable              []float64
	path, integral, slack []float64
	// cost is the unit of the engines' cost, and whole the size of the model's.
	cost, whole float64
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
		if size[j], limit[j] = largest(series[j]), max(math.Abs(v.Lower), math.Abs(v.Upper)); v.Like != expr.Zero {
			size[j] = 1 // for now
		}
	}
	for i, asked := range askedSizes(m, tr, size) {
		if size[i] = max(size[i], asked); isSet(vars[i].Final) {
			size[i] = max(size[i], math.Abs(vars[i].Final))
		}
	}
	gain, secant := gains(m, tr), newSecant(m, tr)
	for i, row := range gain { // where the terms of its rate cancel, a simulated state is only rounding error
		if size[i] < 1e-12*kernel.Dot(row[:len(size)], size) && vars[i].Initial == 0 {
			size[i] = 0
		}
	}
	passOn(gain, size[:n], limit, tr)
	seen := slices.Clone(size)
	needed := func(j int) float64 {
		for {
			least, driven := math.Inf(1), -1
			for i := range n {
				if i != j && size[i] > 0 && gain[i][j] > 0 && size[i]/gain[i][j] < least {
					least, driven = size[i]/gain[i][j], i
				}
			}
			if driven < 0 || secant.holds(driven, j, min(least, limit[j])) {
				return least
			}
			gain[driven][j] = 0
		}
	}
	reach := func(i int) float64 {
		sum := gain[i][len(vars)]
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
	marks := make([]float64, len(vars))
	if slices.Contains(seen[:n], 0) {
		copy(marks, landmarkSizes(m, tr))
		copy(marks[n+len(m.Parameters):], edgeSizes(m, tr))
	}
	for again := true; again; {
		arbitrary := false
		// Each new size may let an earlier, better rule apply.
		for found := true; found; {
			found = fill(0, n, needed) || fill(0, n, reach) ||
				fill(n, len(vars), func(j int) float64 { return min(4*needed(j), limit[j]) }) ||
				fill(0, n, func(j int) float64 { return limit[j] }) ||
				fill(n, len(vars), func(int) float64 { arbitrary = true; return 1 })
		}
		// A variable that could go far beyond its jumps still has to tell them apart.
		again = false
		for i, mark := range marks {
			if seen[i] == 0 && mark > 0 && (size[i] > 100*mark || arbitrary && size[i] < mark/100) {
				seen[i], again = 4*mark, true
			}
		}
		if again {
			copy(size, seen)
		}
	}
	for j := range size {
		// A guess may be small without being zero.
		if seen[j] > 0 && j < n {
			size[j] = max(size[j], min(reach(j)/1e3, limit[j]))
		} else if seen[j] > 0 && j >= n+len(m.Parameters) {
			if s := min(needed(j), limit[j]); finite(s) {
				size[j] = max(size[j], s)
			}
		}
		size[j] = stage.PowerOfTwo(size[j])
	}
	m.scaleAlike(size, tr)
	return size
}

// scaleAlike sizes each variable that says what it is like, given the sizes of the others.
func (m *Model) scaleAlike(size []float64, tr *Trajectory) {
	vars := m.variables()
	for j, v := range vars {
		if other := slices.IndexFunc(vars, func(o Variable) bool { return o.Node == v.Like }); other >= 0 {
			size[j] = size[other]
		} else if v.Like != expr.Zero {
			program, variation, most := m.Graph.Program(m.Inputs(), []expr.ID{v.Like}), []float64{0}, 0.0
			for p := range probes {
				tr.Load(program.In(), probe(tr, p))
				if program.Run(); finite(program.Out(0)) {
					most = max(most, math.Abs(program.Out(0)))
				}
				addVariation(variation, 1.0/probes, program, vars, size)
			}
			size[j] = stage.PowerOfTwo(max(most, variation[0]))
		}
	}
}

// passOn raises the size of each state that is guessed to be zero after its initial value, which says little
// of it, to what other states can pass on, as a wave does along a chain. Gains around a loop of two are at most 1, so no loop feeds itself.
func passOn(gain [][]float64, size, limit []float64, tr *Trajectory) {
	var quiet []int
	for i, x := range tr.States {
		if x[0] != 0 && largest(x[1:]) == 0 {
			quiet = append(quiet, i)
		}
	}
	for round, grew := 0, true; grew && round < len(quiet); round++ {
		grew = false
		for _, i := range quiet {
			for j, own := range size {
				if v := min(1.4*gain[i][j]*own, limit[i]); j != i && v > 2*size[i] {
					size[i], grew = v, true
				}
			}
		}
	}
}

// gains estimates how far a unit of variable j moves state i over the horizon,
// or over the state's own time constant or period if that is shorter. A last column
// says how far the state drifts by itself.
func gains(m *Model, tr *Trajectory) [][]float64 {
	g, inputs := m.Graph.Clone(), m.Inputs()
	rows := g.Jacobian(m.Rates, inputs[1:])
	for i, rate := range m.Rates {
		rows[i] = append(rows[i], rate)
	}
	program := g.Program(inputs, slices.Concat(rows...))
	gain := table(len(m.States), len(inputs))
	horizon := tr.Time[len(tr.Time)-1] - tr.Time[0]
	nodes := m.probeNodes(tr)
	for _, k := range nodes {
		tr.Load(program.In(), k)
		program.Run()
		for i, row := range gain {
			for j := range row {
				if v := math.Abs(program.Out(i*len(row) + j)); finite(v) {
					row[j] += v * horizon / float64(len(nodes))
				}
			}
		}
	}
	pace := make([]float64, len(gain))
	for i, row := range gain {
		for j, other := range gain {
			pace[i] = max(pace[i], math.Sqrt(row[j]*other[i]))
		}
	}
	for i, row := range gain {
		for j := range row {
			row[j] /= 1 + pace[i]
		}
	}
	return gain
}

// secant tells whether a slope of the rates is to be believed at a distance. That
// of a bump far away, or of a function that levels off, is not.
type secant struct {
	program *expr.Program
	vars    []Variable
	tr      *Trajectory
}

func newSecant(m *Model, tr *Trajectory) secant {
	return secant{m.Graph.Program(m.Inputs(), m.Rates), m.variables(), tr}
}

// holds reports whether rate i is about as steep over a move of variable j as over a thousandth of it.
func (s secant) holds(i, j int, distance float64) bool {
	const factor = 30
	in := s.program.In()
	var near, far float64
	for _, p := range [3]int{0, probes / 2, probes - 1} {
		s.tr.Load(in, probe(s.tr, p))
		s.program.Run()
		x, centre := in[1+j], s.program.Out(i)
		change := func(d float64) float64 {
			in[1+j] = s.vars[j].away(x, d)
			s.program.Run()
			return math.Abs(s.program.Out(i) - centre)
		}
		if a, b := 1e3*change(distance/1e3), change(distance); finite(a + b) {
			near, far = near+a, far+b
		}
		if near > 0 && far <= factor*near && near <= factor*far && p > 0 {
			return true
		}
	}
	return false
}

func (t *Transcription) findScales(tr *Trajectory) {
	m := t.model
	t.findAngles(tr)
	f, vars := t.form, m.variables()
	// A row is as large as it is with each slack at its kink.
	var kinks []expr.ID
	for _, s := range f.slacks {
		kinks = append(kinks, s.of)
	}
	gauges := nodesOf(f.paths)
	for i, r := range f.paths {
		gauges[i] = cmp.Or(r.Like, r.Node)
	}
	roots := slices.Concat(f.g.Template(gauges...).With(f.slackNodes(), kinks), kinks, functions(m.Integral), []expr.ID{m.Lagrange})
	program, size := f.g.Program(m.Inputs(), roots), make([]float64, len(roots))
	nodes := m.probeNodes(tr)
	for _, k := range nodes {
		tr.Load(program.In(), k)
		addVariation(size, 1/float64(len(nodes)), program, vars, t.scale.variable)
		if m.FreeEnd { // the integral of a constant still varies with the final time
			program.Run()
			if v := math.Abs(program.Out(len(size) - 1)); finite(v) {
				size[len(size)-1] += v / probes
			}
		}
	}
	horizon := tr.Time[len(tr.Time)-1] - tr.Time[0]
	for _, s := range size[len(f.paths):][:len(kinks)] {
		if s == 0 { // its factor vanishes at all the probes
			s = cmp.Or(size[len(size)-1], t.mayerSize()/horizon)
		}
		t.scale.slack = append(t.scale.slack, stage.PowerOfTwo(s))
	}
	for i, r := range slices.Concat(f.paths, f.spans) {
		switch {
		case i >= len(f.paths):
			t.scale.path = append(t.scale.path, slices.Repeat(t.scale.slack[r.slack:][:1], len(f.slacks[r.slack].points))...)
		case r.slack >= 0:
			t.scale.path = append(t.scale.path, t.scale.slack[r.slack])
		default:
			t.scale.path = append(t.scale.path, stage.PowerOfTwo(size[i]))
		}
	}
	for _, s := range size[len(f.paths)+len(kinks) : len(size)-1] {
		t.scale.integral = append(t.scale.integral, stage.PowerOfTwo(horizon*s))
	}
	t.typical = t.PointValues(tr)[:len(m.Samples)+len(m.Parameters)]
	n, running, mayer := float64(t.grid.Intervals()), horizon*size[len(size)-1], t.PointVariation(m.Graph, m.Mayer)[0]
	for i := range t.peaks {
		size := slices.Max(t.PointVariation(m.Graph, t.peaks[i].faces...))
		t.peaks[i].scale, mayer = stage.PowerOfTwo(size), mayer+size
	}
	if running+mayer == 0 { // the jumps alone say what a gain is
		running = cmp.Or(t.mayerSize(), 1)
	}
	if share := t.ceiling / (running + mayer); share < 1 {
		running, mayer = share*running, share*mayer
	}
	t.scale.cost = stage.PowerOfTwo((running + mayer) / n)
	if t.scale.whole = n * t.scale.cost; t.scheme.Light {
		t.scale.cost = stage.PowerOfTwo(running/n + mayer/min(n, 16))
	}
}

// mayerSize is by how much the unknowns can change the whole Mayer cost, or 0.
func (t *Transcription) mayerSize() float64 {
	if size := t.PointWidths(t.model.Stake)[0]; finite(size) {
		return size
	}
	return 0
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
				if d := math.Abs(program.Out(i) - c); finite(d) && d > 1e-13*math.Abs(c) { // less is rounding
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
