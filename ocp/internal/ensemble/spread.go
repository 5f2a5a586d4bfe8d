package ensemble

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Spread says how much the runs of a plan differ. It gives the units in which constraints are measured, and the widths of the blur.
type Spread struct {
	// Blur is the share of its standard deviation by which the argument of a jump is blurred.
	Blur float64
	// Carried has what a run carries at each node, and Taps the inputs of the point formulas.
	Carried [][]Moments
	Taps    []Moments
	// Rows has the excess of each inequality at each of its places.
	Rows [][]Moments

	// usual has the size that each state reaches in most runs.
	usual []float64
	// gauges has the units of each inequality at its places, by watch. Steepest bounds the slopes in the states of each watch that looks between nodes.
	gauges   [][]gauge
	steepest [][]float64
	// grazes is how far such a row may be broken between them if all runs agree, and magnitudes is the size of the terms of each row.
	grazes, magnitudes []float64
	// running has a basis for the width of each argument on each interval, and fixed one for each of the others.
	running [][]basis
	fixed   []basis
}

// Moments are those of the values that are finite, and not beyond all doubt.
type Moments struct {
	Mean, SD float64
	count    float64
}

// add takes in some values, by Welford's rule. SD holds the sum of the squares until the moments are closed.
func (m *Moments) add(values []float64) {
	for _, v := range values {
		if math.Abs(v) < far/1e10 {
			m.count++
			gap := v - m.Mean
			m.Mean += gap / m.count
			m.SD += gap * (v - m.Mean)
		}
	}
}

// Size is typical of the values.
func (m Moments) Size() float64 { return math.Abs(m.Mean) + m.SD }

// closeAll finishes the moments of one thing at several places. What differs by rounding alone gets no deviation. It returns the largest deviation and size.
func closeAll(all []Moments) (widest, size float64) {
	for i := range all {
		m := &all[i]
		m.SD = math.Sqrt(m.SD / max(1, m.count))
		size = max(size, m.Size())
	}
	for i := range all {
		if all[i].SD <= 1e-13*size {
			all[i].SD = 0
		}
		widest = max(widest, all[i].SD)
	}
	return widest, size
}

// narrowest is the share of the largest deviation along the horizon that a smaller one counts as.
const narrowest = 0.02

// gauge turns an excess into standard deviations. Where all runs agree it has no inverse, and only tells whether the row holds.
type gauge struct{ tolerance, inverse float64 }

func (g gauge) of(excess float64) float64 {
	switch {
	case g.inverse > 0:
		return min(far, (excess-g.tolerance)*g.inverse)
	case excess <= g.tolerance:
		return -far
	}
	return far
}

// gaugeAt returns that of a spot. A blurred flight leaves the places where all runs agree to the nominal path.
func (s *Spread) gaugeAt(at spot, blurred bool) gauge {
	gauges := s.gauges[at.watch]
	if gauges == nil {
		return gauge{inverse: 1}
	}
	g := gauges[at.place]
	if at.between && g.inverse == 0 {
		g = gauges[at.place+1]
	}
	if g.inverse == 0 && blurred {
		g.tolerance = math.Inf(1)
	} else if g.inverse == 0 && at.between {
		g.tolerance = max(g.tolerance, s.grazes[at.watch])
	}
	return g
}

// basis is what the width of an argument follows: a deviation, the size of the argument, and how far it moves in one step.
type basis struct{ deviation, size, move float64 }

// sureWidth is the share of its size that stands for the deviation of what has none.
const sureWidth = 0.03

func basisOf(m Moments, widest, size float64) basis {
	size = cmp.Or(size, 1)
	return basis{deviation: cmp.Or(max(m.SD, narrowest*widest), sureWidth*size), size: size}
}

// width is that of argument j, on an interval if it is running.
func (s *Spread) width(a *blur.Argument, running bool, j, interval int) float64 {
	const logistic = 0.55 // the scale of the logistic distribution whose deviation is 1
	var b basis
	switch {
	case s == nil || s.running == nil:
		return 0
	case running:
		b = s.running[j][interval]
	default:
		b = s.fixed[j]
	}
	switch width := logistic * s.Blur * b.deviation; {
	case a.Kind == blur.Sharp:
		return forgiven * b.size
	case a.Kind == blur.Cone:
		return width / 1000
	case a.Kind == blur.Kink:
		return width
	case a.Periodic:
		return min(blur.WidestStair, max(width, b.move/3))
	default:
		return max(width, b.move/3)
	}
}

// forgiven is the share of its size within which an argument that is the same in all runs is on its edge.
const forgiven = 1e-11

// softness is that of the peak which is a tap, or of the highest excess of a row.
func (s *Spread) softness(watch int) float64 {
	if watch >= len(s.Taps) {
		return max(0.1, s.Blur/2)
	}
	return s.Blur / 4 * basisOf(s.Taps[watch], 0, s.Taps[watch].Size()).deviation
}

// Survey flies a plan as it was written, and measures its spread. Without draws, it flies the nominal path.
func (g *Grid) Survey(ctx context.Context, plan Plan, draws *Draws) *Spread {
	s := &survey{Grid: g, Spread: &Spread{Blur: 1, Taps: make([]Moments, len(g.taps)), gauges: make([][]gauge, len(g.watches))}}
	s.Carried, s.arguments = table[Moments](g.Carried, g.Intervals+1), table[Moments](len(g.running.Arguments), g.Intervals)
	s.pointArguments = make([]Moments, len(g.fixed.Arguments))
	for i, row := range g.Rows {
		s.Rows = append(s.Rows, make([]Moments, max(len(g.watches[len(g.taps)+i].places), int(truth(!row.Running)))))
	}
	s.measureSlopes(plan)
	g.visit(ctx, plan, draws, s.Spread, s.take)
	s.close()
	return s.Spread
}

func table[T any](rows, width int) [][]T {
	all, cells := make([][]T, rows), make([]T, rows*width)
	for i := range all {
		all[i] = cells[i*width:][:width:width]
	}
	return all
}

// survey holds the sums of one.
type survey struct {
	*Grid
	*Spread
	arguments      [][]Moments
	pointArguments []Moments
}

func (s *survey) findUsual(f *flight, b *block) {
	const most = 0.8
	for i := range f.States {
		sizes := make([]float64, b.count)
		for _, first := range f.first {
			for lane, x := range column(b.statesAt(f, first), i)[:b.count] {
				if sizes[lane] = max(sizes[lane], math.Abs(x)); math.IsNaN(x) {
					sizes[lane] = math.Inf(1)
				}
			}
		}
		slices.Sort(sizes)
		s.usual = append(s.usual, sizes[int(most*float64(b.count))])
	}
}

func (s *survey) take(w *worker, f *flight, b *block) {
	const stray = 100 // times its usual size, a state says nothing of the others
	g := s.Grid
	if s.usual == nil {
		s.findUsual(f, b)
	}
	for _, lane := range w.drop(f, b, s.usual, stray) {
		for i := lane; i < len(b.states); i += lanes {
			b.states[i] = math.NaN()
		}
	}
	values := make([]float64, lanes*max(len(s.arguments), len(s.pointArguments)))
	for k := range g.Intervals + 1 {
		carried := b.statesAt(f, f.first[k])
		for i, series := range s.Carried {
			series[k].add(column(carried, i)[:b.count])
		}
		if k < g.Intervals && len(s.arguments) > 0 {
			l := b.leg(f, k)
			w.enter(f, &l, 0)
			w.compute(g.arguments, values)
			for j, series := range s.arguments {
				series[k].add(column(values, j)[:b.count])
			}
		}
	}
	for i, row := range g.Rows {
		if row.Running && row.Kind == Inequality {
			w.look(f, b, len(g.taps)+i)
			for j, at := range w.spots {
				s.Spread.Rows[i][j].add(w.valuesAt(at))
			}
		}
	}
	w.tapAll(f, b, false)
	w.compute(g.pointArguments, values)
	for j := range s.pointArguments {
		s.pointArguments[j].add(column(values, j)[:b.count])
	}
	for i := range s.Taps {
		s.Taps[i].add(column(b.taps, i)[:b.count])
	}
	for i, row := range g.Rows {
		if !row.Running {
			s.Spread.Rows[i][0].add(column(b.points, row.output)[:b.count])
		}
	}
}

func (s *survey) close() {
	g := s.Grid
	for _, series := range s.Carried {
		closeAll(series)
	}
	for i := range s.Taps {
		closeAll(s.Taps[i : i+1])
	}
	s.running = table[basis](len(s.arguments), g.Intervals)
	for j, series := range s.arguments {
		widest, size := closeAll(series)
		moves := truth(!g.Model.Held(g.System.running.Arguments[j].Node)) / float64(g.Steps)
		for k, m := range series {
			b := basisOf(m, widest, size)
			b.move = moves * max(math.Abs(series[min(k+1, len(series)-1)].Mean-m.Mean), math.Abs(m.Mean-series[max(k-1, 0)].Mean))
			s.running[j][k] = b
		}
	}
	for j := range s.pointArguments {
		_, size := closeAll(s.pointArguments[j : j+1])
		s.fixed = append(s.fixed, basisOf(s.pointArguments[j], 0, size))
	}
	s.findGauges()
}

// findGauges forgives a row what an audit would, but no more than is small beside its deviation.
func (s *survey) findGauges() {
	const tolerance, slight = 1e-6, 1e-5
	g := s.Grid
	s.magnitudes = s.measureRows()
	for i, row := range g.Rows {
		widest, _ := closeAll(s.Rows[i])
		own := make([]gauge, len(s.Rows[i]))
		for j, m := range s.Rows[i] {
			if own[j].tolerance = tolerance * s.magnitudes[i]; m.SD > 0 {
				own[j] = gauge{min(own[j].tolerance, slight*m.SD), 1 / max(m.SD, narrowest*widest)}
			}
		}
		if row.Kind == Inequality {
			s.gauges[len(g.taps)+i] = own
		}
	}
}

// measureRows adds up the terms of each row, with each variable at its size.
func (s *survey) measureRows() []float64 {
	g, m := s.Grid, s.Model
	inputs := slices.Concat(g.carried, m.ControlNodes()[:g.Width-g.Controls], g.inputs(true), m.UncertainNodes(), []expr.ID{m.Time, g.length, g.opening, m.Phase})
	var sizes []float64
	for _, series := range s.Carried {
		sizes = append(sizes, slices.MaxFunc(series, func(a, b Moments) int { return cmp.Compare(a.Size(), b.Size()) }).Size())
	}
	for _, u := range g.base.Controls[:g.Width-g.Controls] {
		sizes = append(sizes, max(slices.Max(u), -slices.Min(u)))
	}
	for i, t := range g.taps {
		if sizes = append(sizes, s.Taps[i].Size()); slices.Contains(g.carried, t.of) {
			sizes[len(sizes)-1] = sizes[slices.Index(g.carried, t.of)]
		}
	}
	sizes = append(sizes, g.start...)
	for _, u := range m.Uncertain {
		sizes = append(sizes, u.Mean)
	}
	sizes = append(sizes, g.base.When(0, 0.5), g.base.Time[1]-g.base.Time[0], 1, 0)
	magnitudes := make([]float64, len(g.Rows))
	for i, row := range g.Rows {
		program := m.Graph.Program(inputs, row.terms)
		program.Eval(nil, sizes)
		for j := range row.terms {
			if term := math.Abs(program.Out(j)); term < far/1e10 {
				magnitudes[i] += term
			}
		}
		for _, at := range s.Rows[i] {
			magnitudes[i] = max(magnitudes[i], math.Abs(at.Mean))
		}
	}
	return magnitudes
}

// measureSlopes finds, on the nominal path, how fast each watch that looks between the nodes changes with each state that it reads.
func (s *survey) measureSlopes(plan Plan) {
	const graze, safety = 1e-3, 1.2
	g, m := s.Grid, s.Model
	s.steepest, s.grazes = make([][]float64, len(g.watches)), make([]float64, len(g.watches))
	tr, _ := g.Trajectory(plan)
	for i, own := range g.watches {
		if !own.between {
			continue
		}
		slopes := g.slopesOf[i]
		program, steepest := m.Graph.Program(m.Inputs(), slopes), 0.0
		for _, p := range own.places {
			tr.Load(program.In(), p.interval, 0)
			program.Run()
			norm := 0.0
			for j := range slopes {
				norm = math.Hypot(norm, program.Out(j))
			}
			if finite(norm) {
				steepest = max(steepest, norm)
			}
		}
		s.steepest[i] = make([]float64, g.States)
		for j, slope := range slopes {
			if x := tr.States[j]; slope != expr.Zero {
				s.steepest[i][j], s.grazes[i] = safety*steepest, math.Hypot(s.grazes[i], graze*(slices.Max(x)-slices.Min(x)))
			}
		}
	}
}
