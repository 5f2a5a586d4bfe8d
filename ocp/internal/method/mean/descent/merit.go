package descent

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// merit is the mean cost of a batch, plus a penalty on a quantile of the excess of each row. The quantile is a weighted mean of
// the sorted excesses, and so smooth (Peña-Ordieres, Luedtke and Wächter, SIAM J. Optim. 30, 2020, smooth it in another way).
type merit struct {
	// These hold for a round. Ranks has each row's weight for each place in the sorted runs, and offsets correct the quantiles by what many more runs have shown.
	ranks   [][]float64
	offsets []float64
	runs    int
	// width is typical of how the costs differ. Ceilings has the excess, in each row, of a run that has none.
	width    float64
	ceilings []float64
	// solids marks those rows. Level is the chance, in normal deviations.
	solids []bool
	level  float64

	// forfeit is the cost of a run that has no value. A cost that is too good to be true, below the windfall, counts as none.
	forfeit, windfall float64
	batch             *ensemble.Batch
	mean              float64
	quantiles         []float64
	// orders sorts the runs by each row that can bind.
	orders [][]int
}

const (
	// reach is the excess, in standard deviations, over which the pull of a chance grows by its price.
	reach = 0.3
	// bell is the width, in normal deviations, of the ranks that make up a quantile.
	bell = 0.3
	// lowest is the excess below which a row pulls at nothing.
	lowest = -8.0
)

// newMerit also gives a first price to each row that has none.
func newMerit(batch *ensemble.Batch, rows []ensemble.Row, round Round, prices []float64, scale float64) merit {
	low, high := between(batch.Cost, 0.01)
	m := merit{runs: len(batch.Cost), offsets: make([]float64, len(prices)), width: high - low + scale, level: deviations(round.Chance, len(batch.Cost))}
	about, below := rankWeights(m.runs, m.level, bell), rankWeights(m.runs, m.level-bell, bell/2)
	for i, excesses := range batch.Excess {
		if m.ranks = append(m.ranks, about); rows[i].IsSolid() { // only the runs that keep clear can say by how much
			m.ranks[i] = below
		}
		ceiling := 1.0
		for _, v := range excesses {
			if ensemble.Measured(v) {
				ceiling = max(ceiling, v+1)
			}
		}
		m.ceilings, m.solids = append(m.ceilings, ceiling), append(m.solids, rows[i].IsSolid())
	}
	m = m.of(batch)
	for i, truth := range round.Excesses {
		if !math.IsNaN(truth) && m.orders[i] != nil {
			m.offsets[i] = truth - m.quantiles[i]
		}
	}
	m = m.of(batch)
	for i, q := range m.quantiles {
		if q < -1 { // what it has cost to meet the row says nothing of what holds it here
			prices[i] = min(prices[i], scale)
		}
		prices[i] = max(cmp.Or(prices[i], 0.03*scale/(1+max(0, q)/reach)), leastPrice*scale)
	}
	return m
}

// between returns the costs that leave a share of some of the runs below and above them. They are infinite if no run has a cost.
func between(costs []float64, share float64) (low, high float64) {
	const enough = 256
	var some []float64
	for run := 0; run < len(costs); run += len(costs)/enough | 1 {
		if finite(costs[run]) {
			some = append(some, costs[run])
		}
	}
	if slices.Sort(some); some == nil {
		return math.Inf(1), math.Inf(1)
	}
	out := int(share * float64(len(some)))
	return some[out], some[len(some)-1-out]
}

// deviations is the normal quantile of a share of some runs. It keeps a few from the ends.
func deviations(share float64, runs int) float64 {
	spare := 3 / float64(runs)
	return distuv.UnitNormal.Quantile(min(max(share, spare), 1-spare))
}

// rankWeights are a bell on the scale on which normal runs lie straight.
func rankWeights(runs int, centre, width float64) []float64 {
	n, weights := float64(runs), make([]float64, runs)
	for i := range weights {
		z := distuv.UnitNormal.Quantile((float64(i) + 0.5) / n)
		if off := (z - centre) / width; math.Abs(off) < 3 {
			weights[i] = distuv.UnitNormal.Prob(off) / distuv.UnitNormal.Prob(z)
		}
	}
	floats.Scale(1/kernel.Sum(weights), weights)
	return weights
}

// of returns the merit of another batch of the round.
func (m merit) of(batch *ensemble.Batch) merit {
	m.batch, m.mean, m.quantiles, m.orders = batch, 0, slices.Repeat([]float64{lowest}, len(m.offsets)), make([][]int, len(m.offsets))
	low, high := between(batch.Cost, 0.25)
	if len(batch.Cost) < m.runs || !finite(low) { // the time ran out, or all runs blew up
		m.mean = math.Inf(1)
		return m
	}
	m.forfeit, m.windfall = high+4*(m.width+high-low), low-100*(m.width+high-low)
	for _, cost := range batch.Cost {
		if !m.counts(cost) {
			cost = m.forfeit
		}
		m.mean += cost / float64(len(batch.Cost))
	}
	for i, excesses := range batch.Excess {
		if excesses == nil || slices.Max(excesses) <= lowest {
			continue
		}
		order := make([]int, len(excesses))
		for run := range order {
			order[run] = run
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(excesses[a], excesses[b]), a-b) })
		m.orders[i], m.quantiles[i] = order, m.offsets[i]
		for rank, weight := range m.ranks[i] {
			if v := excesses[order[rank]]; v > 0 && !ensemble.Measured(v) {
				m.quantiles[i] += weight * m.ceilings[i]
			} else {
				m.quantiles[i] += weight * max(v, lowest)
			}
		}
		if m.solids[i] { // so that no step gains by going straight through a thin wall
			held := sort.Search(len(order), func(rank int) bool { return excesses[order[rank]] > 0 })
			if short := m.level - deviations(float64(held)/float64(len(order)), len(order)); short > 1 {
				m.quantiles[i] = max(m.quantiles[i], short-1)
			}
		}
	}
	return m
}

func (m merit) counts(cost float64) bool { return cost > m.windfall && cost < m.forfeit }

// pull is the slope of the penalty on a quantile, for a price of 1. It is exponential where the chance is met, and straight beyond.
func pull(quantile float64) float64 {
	if quantile < 0 {
		return math.Exp(quantile / reach)
	}
	return 1 + quantile/reach
}

func (m merit) value(prices []float64) float64 {
	sum := m.mean
	for i, q := range m.quantiles {
		if q < 0 {
			sum += prices[i] * reach * pull(q)
		} else {
			sum += prices[i] * (reach + q + q*q/(2*reach))
		}
	}
	return sum
}

// weights are the derivatives of the value by the outcomes of the runs.
func (m merit) weights(prices []float64) ensemble.Weights {
	const negligible = 1e-7
	costs := m.batch.Cost
	w := ensemble.Weights{Cost: make([]float64, len(costs)), Excess: make([][]float64, len(prices))}
	for run, cost := range costs {
		if m.counts(cost) {
			w.Cost[run] = 1 / float64(len(costs))
		}
	}
	for i, order := range m.orders {
		if order == nil || pull(m.quantiles[i]) < negligible {
			continue
		}
		w.Excess[i] = make([]float64, len(costs))
		for rank, run := range order {
			if v := m.batch.Excess[i][run]; ensemble.Measured(v) && v > lowest {
				w.Excess[i][run] = prices[i] * pull(m.quantiles[i]) * m.ranks[i][rank]
			}
		}
	}
	return w
}

// bends has, for each row, the ratio of the second derivative of its penalty to the first.
func (m merit) bends() []float64 {
	bends := make([]float64, len(m.quantiles))
	for i, q := range m.quantiles {
		bends[i] = 1 / (reach + max(0, q))
	}
	return bends
}

// miss returns the most by which a chance is missed, or is overdone at more than a negligible cost. Worth is about the cost of putting all that right.
func (m merit) miss(prices []float64, negligible float64) (miss, worth float64) {
	for i, q := range m.quantiles {
		if own := prices[i] * pull(q) * math.Abs(q); q > 0 || own > negligible {
			miss, worth = max(miss, math.Abs(q)), worth+own
		}
	}
	return miss, worth
}

// A price stays between these shares of the scale.
const leastPrice, mostPrice = 1e-4, 1e5

// reprice is the update of the multipliers.
func (m merit) reprice(prices []float64, scale float64) {
	for i, q := range m.quantiles {
		prices[i] = min(max(prices[i]*max(pull(q), 0.2), leastPrice*scale), mostPrice*scale)
	}
}
