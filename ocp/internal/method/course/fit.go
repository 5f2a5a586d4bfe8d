package course

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file works the dynamics backward: it finds the headings, speeds and controls under which some states move as a track has them.

// fit does so for the points from first to last. The variables that the rates of the known states read come first, then those that their rates read.
// It reports whether the known states can move about as fast as that.
func (p *Problem) fit(t track, first, last int, known []int) (follows bool) {
	var missed, wanted float64
	m, done, phases := p.base, slices.Clone(known), t.phases()
	variables := slices.Delete(m.Variables(), len(m.States), len(m.States)+len(m.Parameters))
	for k := first; k < len(t.points); k++ {
		t.points[k].values = slices.Clone(t.points[k].values)
	}
	for reach := 0; known != nil; reach = 1 + (last-first)/8 { // a second derivative needs smoothing
		var rates []expr.ID
		for _, i := range known {
			rates = append(rates, m.Rates[i])
		}
		f := fitter{probe: p.newProbe(t, rates...), model: m, variables: variables, want: make([]float64, len(known))}
		f.free = slices.DeleteFunc(expr.Marked(m.Graph.Reads(model.Nodes(variables), rates...)), func(j int) bool { return slices.Contains(done, j) })
		f.measure(t)
		arrival := slices.Clone(t.points[last].values)
		for k := first; k <= last; k++ {
			a, b := t.points[max(first, min(k, last-1)-reach)], t.points[min(last, k+1+reach)]
			for r, i := range known {
				f.want[r] = (b.values[i] - a.values[i]) / (b.time - a.time)
			}
			for j := 0; j < len(f.free) && k > first; j++ {
				t.points[k].values[f.free[j]] = t.points[k-1].values[f.free[j]]
			}
			if k > 0 || !slices.ContainsFunc(f.free, func(j int) bool { return j < len(m.States) }) {
				if miss := f.solve(t.points[k], phases[k]); reach == 0 {
					missed, wanted = missed+miss, wanted+floats.Dot(f.want, f.want)
				}
			}
		}
		f.rejoin(t.points[last:], arrival, phases[last])
		done, known = append(done, f.free...), nil
		for _, j := range f.free {
			if j < len(m.States) {
				known = append(known, j)
			}
		}
	}
	return missed <= wanted/4
}

// fitter makes some rates come near what is wanted, by moving the free values of a point.
type fitter struct {
	probe
	model     *model.Model
	variables []model.Variable
	free      []int
	want      []float64
	// sizes holds how far each free value may move in a step.
	sizes []float64
}

func (f *fitter) measure(t track) {
	for _, j := range f.free {
		size := (f.variables[j].Upper - f.variables[j].Lower) / 4
		if !finite(size) {
			size = 1
			for _, q := range t.points {
				size = max(size, math.Abs(q.values[j])/4)
			}
		}
		f.sizes = append(f.sizes, size)
	}
}

// miss is the sum of the squares of what the rates lack, which it writes.
func (f *fitter) miss(lack []float64) float64 {
	f.Eval(lack, nil)
	floats.Sub(lack, f.want)
	return floats.Dot(lack, lack)
}

// solve takes Gauss-Newton steps in one value after the other. Where one stalls far from the goal, as a heading does that points right away from it, it tries a long step. It returns the miss.
func (f *fitter) solve(q point, phase int) float64 {
	const mostSweeps, near = 12, 1e-4
	f.load(q, phase, f.model)
	lack, slope := make([]float64, len(f.want)), make([]float64, len(f.want))
	goal, miss := near*floats.Dot(f.want, f.want), f.miss(lack)
	for sweep, before := 0, inf; sweep < mostSweeps && miss > goal && miss < 0.98*before; sweep++ {
		before = miss
		for i, j := range f.free {
			x, v := &f.In()[f.input(j, f.model)], &f.variables[j]
			from, h := *x, 1e-6*f.sizes[i]
			if from+h > v.Upper {
				h = -h
			}
			f.miss(lack)
			*x = from + h
			f.miss(slope)
			floats.Sub(slope, lack)
			step, best := -h*floats.Dot(slope, lack)/floats.Dot(slope, slope), from
			for _, move := range [3]float64{step, step / 4, math.Copysign(f.sizes[i], step)} {
				*x = v.Clamp(from + move)
				if m := f.miss(lack); m < miss {
					best, miss = *x, m
				}
				if miss < before/4 {
					break
				}
			}
			*x, q.values[j] = best, best
		}
	}
	return miss
}

// rejoin gives the first of some points the values that it had. A heading that has come round by whole turns keeps them from there on.
func (f *fitter) rejoin(points []point, had []float64, phase int) {
	for _, j := range f.free {
		turns, rates := 2*math.Pi*math.Round((points[0].values[j]-had[j])/(2*math.Pi)), [2][]float64{slices.Clone(f.want), slices.Clone(f.want)}
		if len(points) > 1 {
			points[0].values[j] = had[j]
		}
		f.load(points[0], phase, f.model)
		f.Eval(rates[0], nil)
		f.In()[f.input(j, f.model)] += turns
		if f.Eval(rates[1], nil); len(points) > 1 && floats.EqualApprox(rates[0], rates[1], 1e-9) {
			for _, q := range points {
				q.values[j] += turns
			}
		}
	}
}
