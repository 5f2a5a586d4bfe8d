package mean

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/outer"
)

// This file searches the mean score over all aims, which takes no solve and no flight.

// group holds terms of the score that share their aims.
type group struct {
	cloud *cloud
	// first is the place of the first of its aims, and units has those of them all.
	first int
	units []float64
	// runs is how many a full score takes, and probes are the points of its scan.
	runs   int
	probes []probe
}

// probe is an aim of a group, with the least that its score is likely to be after some runs.
type probe struct {
	at   []float64
	hope float64
	runs int
}

// findGroups takes the values of the point inputs in some runs of the lead, and on its nominal path.
func (a *aimer) findGroups(terms []expr.ID, runs, nominal [][]float64) {
	m := a.Model
	g, inputs := m.Graph, m.PointInputs()
	spacing := 0.8
	if m.HasDiscreteLaw() { // which leaves the narrow features of a score as they are
		spacing = 0.02
	}
	var formulas []expr.ID
	for _, term := range terms {
		read := slices.DeleteFunc(g.Reach(term), func(id expr.ID) bool { return !slices.Contains(inputs, id) })
		formulas = slices.DeleteFunc(formulas, func(other expr.ID) bool {
			shares := g.Depends(read, other)
			if shares {
				term = g.Add(term, other)
			}
			return shares
		})
		formulas = append(formulas, term)
	}
	for _, formula := range formulas {
		own, reach := &group{first: len(a.inputs)}, 0.0
		moved := slices.DeleteFunc(expr.Marked(g.Reads(inputs, formula)), func(i int) bool {
			return i < len(m.Readings) && !g.Depends(m.Unknowns(), m.Readings[i].Of)
		})
		for _, i := range moved {
			centre, size := nominal[i][0], max(math.Abs(nominal[i][0]), a.extent(i))
			_, deviation := stat.PopMeanStdDev(slices.DeleteFunc(slices.Clone(runs[i]), func(v float64) bool { return !finite(v) }), nil)
			if !(deviation > 1e-9*size) {
				deviation = cmp.Or(size, 1) / 30
			}
			a.inputs, a.centre, a.units, own.units = append(a.inputs, i), append(a.centre, centre), append(a.units, deviation), append(own.units, deviation)
			reach = max(reach, 3*size/deviation)
		}
		if len(moved) > 0 {
			own.cloud = newCloud(g, append(inputs, m.UncertainNodes()...), formula, runs, moved...)
			work := len(formulas) * (len(g.Reach(formula)) + 300*len(g.Calls(formula)))
			own.runs = min(len(runs[0]), afford(work, 1e6, 512, len(runs[0])))
			own.scan(max(30, reach), spacing, afford(work, 2e6, 256, 8192), rand.NewPCG(a.Seed, scanStream))
			a.groups = append(a.groups, own)
		}
	}
}

// extent is how far a point input has come along the nominal path of the lead, if it is a state.
func (a *aimer) extent(input int) float64 {
	m := a.Model
	if input < len(m.Readings) {
		if i := slices.Index(model.Nodes(m.States), m.Readings[input].Of); i >= 0 {
			path, _ := a.from.grid.Trajectory(a.from.plan)
			return slices.Max(path.States[i]) - slices.Min(path.States[i])
		}
	}
	return 0
}

// A scan starts with a few runs at each point, and takes up to many for those that may be the best.
const fewRuns, manyRuns = 32, 1024

// scan covers nested boxes, from one that is several times a reach down to one that so many points cover closely.
func (g *group) scan(reach, spacing float64, most int, source rand.Source) {
	const nesting, mostBoxes = 3, 12
	n := len(g.units)
	g.probes = []probe{{at: make([]float64, n)}}
	for i, radius := 0, nesting*reach; i < mostBoxes; i, radius = i+1, radius/nesting {
		enough := math.Pow(2*radius/spacing, float64(n))
		count := int(min(enough, float64(most)/float64(1+min(n/3, 3))))
		if i == 0 {
			count = min(count, most/4)
		}
		shares := mat.NewDense(count, n, nil)
		samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(n, nil), Src: source}.Sample(shares)
		for row := range count {
			at := shares.RawRowView(row)
			floats.AddConst(-0.5, at)
			floats.Scale(2*radius, at)
			g.probes = append(g.probes, probe{at: at})
		}
		if float64(count) >= enough-1 || radius < 3 {
			break
		}
	}
	for i := range g.probes {
		g.measure(&g.probes[i], fewRuns)
	}
}

// values returns the score of some runs at an aim. One that has none counts as the worst.
func (g *group) values(at []float64, runs int) []float64 {
	values := g.cloud.values(floats.MulTo(make([]float64, len(at)), at, g.units), runs)
	if !finite(floats.Max(values) - floats.Min(values) + kernel.Sum(values)) {
		return []float64{math.Inf(1)}
	}
	return values
}

func (g *group) measure(p *probe, runs int) {
	const optimism = 1.5
	mean, deviation := stat.PopMeanStdDev(g.values(p.at, runs), nil)
	if p.runs, p.hope = runs, mean; runs < manyRuns && finite(deviation) {
		p.hope -= optimism * deviation / math.Sqrt(float64(runs))
	}
}

func (g *group) mean(at []float64, runs int) float64 {
	values := g.values(at, runs)
	return kernel.Sum(values) / float64(len(values))
}

// score is the mean of the aimed terms.
func (a *aimer) score(x []float64) (total float64) {
	for _, g := range a.groups {
		total += g.mean(x[g.first:][:len(g.units)], g.runs)
	}
	return total
}

// bestProbes returns some aims that differ from one in a group alone, and lie apart: the best by the scan and the model of the smooth cost.
func (a *aimer) bestProbes(g *group, from []float64, count int) (found [][]float64) {
	const mostMeasures = 400
	type entry struct {
		*probe
		floor float64
	}
	with := func(p *probe) []float64 {
		return slices.Replace(slices.Clone(from), g.first, g.first+len(p.at), p.at...)
	}
	order := func(e, f entry) int { return cmp.Compare(e.hope+e.floor, f.hope+f.floor) }
	entries, x := make([]entry, len(g.probes)), slices.Clone(from)
	for i := range g.probes {
		copy(x[g.first:], g.probes[i].at)
		entries[i] = entry{&g.probes[i], a.floor(x)}
	}
	slices.SortStableFunc(entries, order)
	for measures := 0; len(entries) > 0 && len(found) < count; {
		e := entries[0]
		switch x := with(e.probe); {
		case slices.ContainsFunc(found, func(other []float64) bool { return floats.Distance(x, other, 2) < 2*apart }):
			entries = entries[1:]
		case e.runs >= manyRuns || measures >= mostMeasures && e.runs > fewRuns:
			found, entries = append(found, x), entries[1:]
		default:
			g.measure(e.probe, min(manyRuns, 6*e.runs))
			place, _ := slices.BinarySearchFunc(entries[1:], e, order)
			copy(entries, entries[1:place+1])
			entries[place], measures = e, measures+1
		}
	}
	return found
}

// leads returns the aims that promise most, the best first. From the best visit, it moves one group after the other, and ends with a direct search.
func (a *aimer) leads(ctx context.Context) [][]float64 {
	const kept = 3
	type lead struct {
		x       []float64
		promise float64
	}
	start := slices.MinFunc(a.visits, func(v, w visit) int { return cmp.Compare(v.value, w.value) }).at
	all := []lead{{start, a.promise(start)}}
	for _, g := range a.groups {
		for _, x := range a.bestProbes(g, all[0].x, kept) {
			all = append(all, lead{x, a.promise(x)})
		}
		slices.SortStableFunc(all, func(l, m lead) int { return cmp.Compare(l.promise, m.promise) })
	}
	all = all[:min(len(all), kept+1)]
	for i, l := range all {
		problem := outer.Problem{Func: a.promise}
		for _, x := range l.x {
			problem.Variables = append(problem.Variables, outer.Variable{Start: x, Scale: 0.4})
		}
		method := outer.DirectSearch{Covering: outer.NoCovering{}, LeastStep: 0.3, Opportunistic: true}
		if found, err := outer.Minimize(ctx, problem, method, &outer.Settings{Seed: a.Seed, MaxEvaluations: 10 + 6*min(len(l.x), 10)}); err == nil && found.X != nil {
			all[i] = lead{found.X, found.Value}
		}
	}
	slices.SortStableFunc(all, func(l, m lead) int { return cmp.Compare(l.promise, m.promise) })
	aims := make([][]float64, len(all))
	for i, l := range all {
		aims[i] = l.x
	}
	return aims
}
