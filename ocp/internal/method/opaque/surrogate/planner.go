package surrogate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/ocp/internal/score"
)

// Planner proposes the points at which Score + V may be least. It works in
// rounds: first it believes its model of V, and then it doubts it more and more,
// so that a dip behind a rise is looked at too.
type Planner struct {
	// Score is +Inf where it is undefined.
	Score        func(x []float64) float64
	Lower, Upper []float64
	Rand         *rand.Rand

	model
	fitted bool
	// reached is the box around the samples, and box the one that is searched.
	reached, box [2][]float64
	// leads are points whose score was once worth a look.
	leads []point
	best  point
	size  float64 // of a change in the cost that matters

	round, spent int
}

// rounds gives the doubt of each round, the share of the cost's size that a
// point must promise to gain, and how far beyond the samples it looks at least.
var rounds = [...]struct{ doubt, gain, reach float64 }{{0, 3e-7, 3}, {0.75, 1e-3, 12}, {1.5, 3e-3, 6}, {0, 1e-2, 100}, {3, 1e-2, 3}}

// Begin sets the first point, the least value that V can have, and the size of the cost.
func (p *Planner) Begin(x []float64, floor, size float64) {
	p.best, p.size = point{x, math.Inf(1)}, size
	p.model = model{floor: floor, prior: size / 100}
	p.reached = [2][]float64{slices.Clone(x), slices.Clone(x)}
}

// Learn records a sample of V, and the true cost there, which may be +Inf.
func (p *Planner) Learn(s Sample, cost float64) {
	p.add(s)
	p.fitted = false
	for i, v := range s.X {
		p.reached[0][i], p.reached[1][i] = min(p.reached[0][i], v), max(p.reached[1][i], v)
	}
	if cost < p.best.cost {
		if cost < p.threshold(1) {
			p.spent = 0
		}
		if p.round > 0 && cost < p.threshold(0) {
			p.round, p.spent = 0, 0
		}
		p.best = point{s.X, cost}
	}
}

func (p *Planner) threshold(round int) float64 {
	if math.IsInf(p.best.cost, 1) {
		return math.MaxFloat64
	}
	return p.best.cost - rounds[round].gain*max(math.Abs(p.best.cost-p.floorOrZero()), p.size/10)
}

func (p *Planner) floorOrZero() float64 {
	if math.IsInf(p.floor, 0) {
		return 0
	}
	return p.floor
}

func (p *Planner) prepare(round int) {
	if !p.fitted {
		p.fit(p.best.x)
		p.fitted = true
	}
	p.doubt(rounds[round].doubt)
}

// CanWin reports whether a point may beat the best one, with moderate doubt.
func (p *Planner) CanWin(x []float64) bool {
	p.prepare(1)
	return p.predict(x, math.Inf(1)) < p.threshold(0)
}

// Next returns the next point to solve at, or nil when none is promising.
func (p *Planner) Next(ctx context.Context) []float64 {
	for ; p.round < len(rounds); p.round, p.spent = p.round+1, 0 {
		patience := 4 + 2*len(p.Lower)
		if p.round == 0 {
			patience *= 3
		}
		// The search of the model is random, so it gets several goes before a round ends.
		for try := 0; try < 5 && p.spent < patience; try++ {
			p.prepare(p.round)
			if found := p.minimize(ctx); ctx.Err() != nil {
				return nil
			} else if found.cost < p.threshold(p.round) {
				p.spent++
				return found.x
			}
		}
	}
	return nil
}

// predict is the cost that the model expects, or any value above the limit.
func (p *Planner) predict(x []float64, limit float64) float64 {
	score := p.Score(x)
	return score + p.at(x, limit-score)
}

// inBox moves x into the box, and returns the square of the distance.
func (p *Planner) inBox(x []float64) (moved float64) {
	for i, v := range x {
		if v < p.box[0][i] {
			x[i] = p.box[0][i]
		} else if v > p.box[1][i] {
			x[i] = p.box[1][i]
		}
		moved += (v - x[i]) * (v - x[i])
	}
	return moved
}

// minimize searches the model: widely by jumps from known places, and then
// closely around the best of those.
func (p *Planner) minimize(ctx context.Context) point {
	const walks, mostLeads = 6, 24
	n, width := len(p.Lower), 0.0
	p.box = [2][]float64{make([]float64, n), make([]float64, n)}
	for i := range n {
		reach := max(rounds[p.round].reach, p.reached[1][i]-p.reached[0][i])
		p.box[0][i], p.box[1][i] = max(p.Lower[i], p.reached[0][i]-reach), min(p.Upper[i], p.reached[1][i]+reach)
		width = max(width, p.box[1][i]-p.box[0][i])
	}
	starts := append(slices.Clone(p.leads), point{x: p.best.x})
	for i, s := range starts {
		starts[i].cost = p.predict(s.x, math.Inf(1))
	}
	slices.SortStableFunc(starts, byCost)
	ends := []point{starts[0]}
	for w := range walks {
		start := starts[min(w, len(starts)-1)]
		if w >= walks/2 {
			start = point{make([]float64, n), math.Inf(1)}
			for i := range start.x {
				start.x[i] = p.box[0][i] + p.Rand.Float64()*(p.box[1][i]-p.box[0][i])
			}
		}
		ends = append(ends, p.walk(start, 60*n))
	}
	slices.SortStableFunc(ends, byCost)
	p.leads = starts[:min(len(starts), mostLeads)]
	for _, end := range ends[:3] {
		if !slices.ContainsFunc(p.leads, func(l point) bool { return floats.Distance(l.x, end.x, 2) < 1e-3*width }) {
			p.leads = append(p.leads, end)
		}
	}

	f := func(x []float64) float64 {
		moved := p.inBox(x)
		return p.predict(x, math.Inf(1)) + moved*p.size
	}
	best, least := ends[0], 1e-8
	if p.round > 0 {
		least = 1e-4
	}
	// A step in keeping with the distance still to go keeps the strategy on its plateau.
	sigma := min(width/100, floats.Distance(best.x, p.best.x, 2)/4+width*math.Pow(10, -3-2*p.Rand.Float64()))
	return evolve(ctx, p.Rand, f, best, sigma, least, 40+25*n)
}

// walk descends by jumps of all lengths, each in a few coordinates. Scores are
// often sums over times, whose targets are then found one by one.
func (p *Planner) walk(start point, jumps int) point {
	best, x := point{slices.Clone(start.x), start.cost}, make([]float64, len(start.x))
	for range jumps {
		copy(x, best.x)
		length := math.Pow(10, -3*p.Rand.Float64()*p.Rand.Float64())
		first := p.Rand.IntN(len(x))
		for k := range 1 + p.Rand.IntN(1+p.Rand.IntN(len(x))) + p.Rand.IntN(2) {
			i := (first + k) % len(x)
			x[i] += length * (p.box[1][i] - p.box[0][i]) * p.Rand.NormFloat64() / 3
		}
		p.inBox(x)
		if cost := p.predict(x, best.cost); cost < best.cost {
			best.cost = cost
			copy(best.x, x)
		}
	}
	return best
}

// Retreat returns a point near x whose score holds up when each coordinate is
// off by as much as slack, or x itself if it finds none. A score may rise by
// tolerance, since it need not be flat between its jumps.
func (p *Planner) Retreat(x, slack []float64, tolerance float64) []float64 {
	limit := p.Score(x) + tolerance
	try, best, least := make([]float64, len(x)), x, math.Inf(1)
	p.prepare(0)
	for distance := 0.0; distance < 1e4 && math.IsInf(least, 1); distance = max(1.2, 1.5*distance) {
		for range 8 * len(x) {
			for i := range try {
				try[i] = min(max(x[i]+distance*slack[i]*(2*p.Rand.Float64()-1), p.Lower[i]), p.Upper[i])
			}
			if p.Score(try) > limit {
				continue
			}
			if v := p.at(try, least); v < least && score.Worst(p.Score, try, slack, limit) <= limit {
				best, least = slices.Clone(try), v
			}
		}
	}
	return best
}
