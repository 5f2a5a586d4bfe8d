package ensemble

import (
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/gonum/stat/samplemv"
	"gonum.org/v1/gonum/stat/sampleuv"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Design says how the draws of different runs are related.
type Design int

const (
	// Independent draws give an honest standard error.
	Independent Design = iota
	// Even draws are for comparing plans. Those that hold for a whole run follow a scrambled Halton sequence, if there are not very many runs.
	Even
	// Stratified draws are for a few runs that are flown again and again. The others are then Latin hypercubes too, and are kept.
	Stratified
)

// MostEven is the number of runs beyond which the Halton sequence takes longer than it saves.
const MostEven = 1 << 15

// Draws are the random numbers of some runs. They depend on nothing but their arguments. Stratified ones are not safe for concurrent use.
type Draws struct {
	Runs         int
	laws         []model.Uncertain
	design       Design
	seed, stream uint64
	// kept holds, for each constant, a value for each run in each period that has been asked for. It is nil where they are made anew.
	kept [][][]float64
}

// NewDraws returns those of a stream. Different streams are independent.
func (s *System) NewDraws(runs int, design Design, seed, stream uint64) *Draws {
	laws := s.Model.Uncertain
	d := &Draws{Runs: runs, laws: laws, design: design, seed: seed, stream: stream, kept: make([][][]float64, len(laws))}
	var once []int
	for i, law := range laws {
		if law.Every == 0 {
			once = append(once, i)
		}
	}
	if design == Independent || runs > MostEven || once == nil {
		return d
	}
	shares := mat.NewDense(runs, len(once), nil)
	samplemv.Halton{Kind: samplemv.Owen, Q: distmv.NewUnitUniform(len(once), nil), Src: d.source(len(laws), 0)}.Sample(shares)
	for j, i := range once {
		values, law := mat.Col(nil, j, shares), distribution(laws[i], nil)
		for run, share := range values {
			values[run] = law.Quantile(min(max(share, 1e-15), 1-1e-15))
		}
		d.kept[i] = [][]float64{values}
	}
	return d
}

// source is that of one constant, in one block or one period.
func (d *Draws) source(law, part int) rand.Source {
	first := rand.NewPCG(scramble(d.seed), scramble(d.stream<<48^uint64(law)<<32^uint64(part)))
	return rand.NewPCG(first.Uint64(), first.Uint64())
}

// scramble spreads each bit of a number over all the others, so that neighbouring seeds give unrelated generators.
func scramble(x uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	for range 3 {
		x = (x ^ x>>31 + 1) * golden
	}
	return x
}

// reserve makes the draws that are kept, for so many periods of each constant.
func (d *Draws) reserve(periods []int) {
	for i := 0; i < len(d.laws) && d.design == Stratified; i++ {
		for period := len(d.kept[i]); period < periods[i]; period++ {
			values := make([]float64, d.Runs)
			sampleuv.LatinHypercube{Q: distribution(d.laws[i], nil), Src: d.source(i, period)}.Sample(values)
			d.kept[i] = append(d.kept[i], values)
		}
	}
}

// fill writes the draws of a constant for a block, one period after the other.
func (d *Draws) fill(dst []float64, law, block int) {
	if d.kept[law] != nil {
		for period := range len(dst) / lanes {
			copy(dst[period*lanes:][:lanes], d.kept[law][period][block*lanes:])
		}
		return
	}
	sampleuv.IIDer{Dist: distribution(d.laws[law], d.source(law, block))}.Sample(dst)
}

type law interface {
	distuv.Rander
	distuv.Quantiler
}

func distribution(u model.Uncertain, source rand.Source) law {
	switch {
	case u.Values != nil:
		return discrete{u.Values, floats.CumSum(slices.Clone(u.Weights), u.Weights), distuv.Uniform{Max: 1, Src: source}}
	case u.Min < u.Max:
		return distuv.Uniform{Min: u.Min, Max: u.Max, Src: source}
	}
	return distuv.Normal{Mu: u.Mean, Sigma: u.SD, Src: source}
}

// discrete has the quantiles that [distuv.Categorical] lacks.
type discrete struct {
	values, sums []float64
	uniform      distuv.Uniform
}

func (d discrete) Rand() float64 { return d.Quantile(d.uniform.Rand()) }

func (d discrete) Quantile(share float64) float64 {
	last := len(d.sums) - 1
	return d.values[sort.Search(last, func(i int) bool { return d.sums[i] > share*d.sums[last] })]
}
