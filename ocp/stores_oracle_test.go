package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// A storeCase is a schedule of one store whose numbers are whole, and whose edges belong to their cheaper sides. Its
// constraints form a network, so it has a best schedule in whole numbers, which stands on edges exactly.
type storeCase struct {
	// text is a model file. Its formulas call the level and the flow in whole numbers L and F, and the hour H.
	text                       string
	hours, capacity, flow, low int
	first                      situation
	// move returns the situation after an hour with a flow, and its cost. That is infinite if a rule forbids it.
	move func(hour int, now situation, flow int) (situation, float64)
	last func(situation) float64
}

type situation struct{ level, on, stayed, peak int }

// enumerate tries every flow in every situation that can be reached.
func (c storeCase) enumerate() float64 {
	reached := map[situation]float64{c.first: 0}
	for hour := range c.hours {
		next := map[situation]float64{}
		for now, spent := range reached {
			for flow := c.low; flow <= c.flow; flow++ {
				after, cost := c.move(hour, now, flow)
				if known, seen := next[after]; after.level >= 0 && after.level <= c.capacity && (!seen || spent+cost < known) {
					next[after] = spent + cost
				}
			}
		}
		reached = next
	}
	best := math.Inf(1)
	for end, spent := range reached {
		best = min(best, spent+c.last(end))
	}
	return best
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func forbiddenUnless(holds bool) float64 { return 1/oneIf(holds) - 1 }

func wholes(rng *rand.Rand, count, lo, hi int) (values []int, list string) {
	for range count {
		values = append(values, lo+rng.IntN(hi-lo+1))
	}
	return values, strings.ReplaceAll(fmt.Sprint(values), " ", ", ")
}

func pickOf[T comparable](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// orders has a fee for each order, a discount on all of one that is large enough, and a rent for a second shed.
func orders(rng *rand.Rand, hours int) storeCase {
	demand, demands := wholes(rng, hours, 0, 4)
	fee, large, shed := 2+rng.IntN(6), 4+rng.IntN(4), 3+rng.IntN(4)
	price := pickOf(rng, "if(F >= LARGE, 2, 3) * F", "3 * F - F * (not F < LARGE)", "step(F, [LARGE], [3, 2]) * F")
	return storeCase{
		hours: hours, capacity: 12, flow: 9, first: situation{level: 2},
		text: fmt.Sprintf(`discrete = true
RATE = F - demand(H)
LAGRANGE = %d * (F > 0) + %s + 0.25 * L + 1.5 * (L > %d)
[data]
demand = { HELD, values = [%s] }`, fee, strings.ReplaceAll(price, "LARGE", fmt.Sprint(large)), shed, strings.Trim(demands, "[]")),
		move: func(hour int, now situation, flow int) (situation, float64) {
			return situation{level: now.level + flow - demand[hour]},
				float64(fee)*oneIf(flow > 0) + (3-oneIf(flow >= large))*float64(flow) + 0.25*float64(now.level) + 1.5*oneIf(now.level > shed)
		},
		last: func(situation) float64 { return 0 },
	}
}

// reservoir is in continuous time. Its turbine has a least flow, and there are prizes for a level within a band, some of no width.
func reservoir(rng *rand.Rand, hours int) storeCase {
	inflow, inflows := wholes(rng, hours, 0, 3)
	price, prices := wholes(rng, hours, -2, 9)
	floor, _ := wholes(rng, hours, 1, 9)
	width, _ := wholes(rng, hours, 0, 2)
	var prizes []string
	for k := 2; k < hours; k += 3 {
		prizes = append(prizes, fmt.Sprintf("7 * (L@%d >= %d and L@%[1]d <= %[3]d)", k+1, floor[k], floor[k]+width[k]))
	}
	return storeCase{
		hours: hours, capacity: 10, flow: 5, first: situation{level: 5},
		text: fmt.Sprintf(`RATE = inflow(H) - F
LAGRANGE = -price(H) * F
MAYER = -(%s)
[constraints]
path = ["%s"]
point = ["L@%d >= 5"]
[data]
inflow = { HELD, values = %s }
price = { HELD, values = %s }`, strings.Join(prizes, " + "), pickOf(rng, "F <= 0 or F >= 2", "min(F, 2 - F) <= 0", "F >= 2 * (F > 0)"), hours, inflows, prices),
		move: func(hour int, now situation, flow int) (situation, float64) {
			level := now.level + inflow[hour] - flow
			won := hour%3 == 2 && level >= floor[hour] && level <= floor[hour]+width[hour]
			return situation{level: level}, forbiddenUnless(flow != 1) - float64(price[hour]*flow) - 7*oneIf(won)
		},
		last: func(end situation) float64 { return forbiddenUnless(end.level >= 5) },
	}
}

// chiller has a machine with a least load, a dwell and a fee for each start. Its draw is billed by the tier
// of its peak, and what the roof gives beyond that may sell for more than it would cost.
func chiller(rng *rand.Rand, hours int) storeCase {
	demand, demands := wholes(rng, hours, 1, 3)
	roof, roofs := wholes(rng, hours, 0, 4)
	price, prices := wholes(rng, hours, 1, 6)
	dwell, tier := 1+rng.IntN(3), 2+rng.IntN(2)
	return storeCase{
		hours: hours, capacity: 9, flow: 5, first: situation{level: 4, stayed: dwell, peak: -9},
		text: fmt.Sprintf(`discrete = true
ON = { values = [0, 1], dwell = %d }
RATE = %s - demand(H)
LAGRANGE = price(H) * max(F - roof(H), 0) + 3 * min(F - roof(H), 0)
MAYER = 2 * starts(on) + 6 * (peak(F - roof(H)) > %d) + 9 * (peak(F - roof(H)) > %d)
[constraints]
path = ["F <= 5 * on", "F >= 3 * on"]
[data]
demand = { HELD, values = %s }
roof = { HELD, values = %s }
price = { HELD, values = %s }`, dwell, pickOf(rng, "F", "on * F"), tier, tier+1, demands, roofs, prices),
		move: func(hour int, now situation, flow int) (situation, float64) {
			draw := flow - roof[hour]
			after := situation{now.level + flow - demand[hour], min(flow, 1), min(now.stayed+1, dwell), max(now.peak, draw)}
			if after.on != now.on {
				after.stayed = 1
			}
			return after, forbiddenUnless((flow == 0 || flow >= 3) && (after.on == now.on || now.stayed == dwell)) +
				float64(price[hour]*max(draw, 0)+3*min(draw, 0)) + 2*oneIf(after.on > now.on)
		},
		last: func(end situation) float64 { return 6*oneIf(end.peak > tier) + 9*oneIf(end.peak > tier+1) },
	}
}
