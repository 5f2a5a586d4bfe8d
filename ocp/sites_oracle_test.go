package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// A siteCase has a battery, a tank with a heater that has a least load, and a silo with an on/off pump, behind one meter. Its numbers are
// whole, and its edges belong to their cheaper sides. Under any choices its rows form a network, so it has a best schedule in whole numbers.
type siteCase struct {
	hours                                     int
	price, load, draw                         []int
	lists                                     [3]string
	sell, fee, start, least, limit, tier, due int
	dwell, pump                               int
}

func randomSite(rng *rand.Rand, hours int) siteCase {
	c := siteCase{
		hours: hours, sell: pickOf(rng, 0, 1, 4), fee: rng.IntN(4), start: rng.IntN(5), least: pickOf(rng, 1, 2, 3), limit: pickOf(rng, 4, 5, 9),
		tier: pickOf(rng, 0, 7, 30), due: 1 + rng.IntN(hours), dwell: pickOf(rng, 1, 2, 3), pump: pickOf(rng, 1, 2),
	}
	c.price, c.lists[0] = wholes(rng, hours, 2, 9)
	c.load, c.lists[1] = wholes(rng, hours, -2, 2)
	c.draw, c.lists[2] = wholes(rng, hours, 0, 2)
	return c
}

// file writes the case in some units.
func (c siteCase) file(u storeUnits) string {
	return strings.NewReplacer("LEVEL", fmt.Sprint(u.level), "FLOW", fmt.Sprint(u.flow), "MONEY", fmt.Sprint(u.money)).Replace(fmt.Sprintf(`[time]
start = %.0f
end = %.0f
intervals = %d
[data]
price = { every = 1, between = "hold", values = %s }
load = { every = 1, between = "hold", values = %s }
draw = { every = 1, between = "hold", values = %s }
[define]
grid = "load(t) + (flow + heat) / FLOW + %d * on"
[states]
battery = { rate = "LEVEL * flow / FLOW", initial = "LEVEL", min = 0, max = "3 * LEVEL" }
tank = { rate = "heat / FLOW - draw(t)", initial = 102, min = 100, max = 104 }
silo = { rate = "2 * on - 1", initial = 2, min = 0, max = 4 }
[controls]
flow = { min = "-2 * FLOW", max = "2 * FLOW" }
heat = { min = 0, max = "3 * FLOW" }
on = { values = [0, 1], dwell = %d }
[cost]
lagrange = "MONEY * (price(t) * max(grid, 0) - %d * max(-grid, 0) + if(heat > 0, %d, 0))"
mayer = "MONEY * (%d * starts(on) + %d * (peak(grid) > 3)) + %g"
[constraints]
path = ["grid <= %d", "heat <= 0 or heat >= %d * FLOW"]
point = ["battery(%.0f) >= 2 * LEVEL", "tank(tf) >= 102"]
`, u.start, u.start+float64(c.hours), c.hours, c.lists[0], c.lists[1], c.lists[2], c.pump, c.dwell, c.sell, c.fee, c.start, c.tier, u.constant, c.limit, c.least, u.start+float64(c.due)))
}

// enumerate tries all whole flows in every situation that can be reached.
func (c siteCase) enumerate() float64 {
	type situation struct {
		battery, tank, silo, on, held int
		peaked                        bool
	}
	reached := map[situation]float64{{battery: 1, tank: 2, silo: 2}: 0}
	for hour := range c.hours {
		next := map[situation]float64{}
		for now, spent := range reached {
			for try := range 5 * 4 * 2 {
				flow, heat, on := try%5-2, try/5%4, try/20
				grid := c.load[hour] + flow + heat + c.pump*on
				after := situation{now.battery + flow, now.tank + heat - c.draw[hour], now.silo + 2*on - 1, on, max(0, now.held-1), now.peaked || grid > 3}
				if on != now.on {
					after.held = c.dwell - 1
				}
				if min(after.battery, after.tank, after.silo) < 0 || after.battery > 3 || max(after.tank, after.silo) > 4 || grid > c.limit ||
					heat > 0 && heat < c.least || on != now.on && now.held > 0 || hour+1 == c.due && after.battery < 2 {
					continue
				}
				cost := spent + float64(c.price[hour]*max(grid, 0)-c.sell*max(-grid, 0)+c.fee*min(heat, 1)+c.start*max(on-now.on, 0))
				if known, seen := next[after]; !seen || cost < known {
					next[after] = cost
				}
			}
		}
		reached = next
	}
	best := math.Inf(1)
	for end, spent := range reached {
		best = min(best, spent+float64(c.tier)*oneIf(end.peaked)+forbiddenUnless(end.tank >= 2))
	}
	return best
}
