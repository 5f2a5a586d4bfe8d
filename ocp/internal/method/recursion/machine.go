package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// machine is the part of the mode that a discrete control needs: its stay, and its counts. An option is the place of a value.
type machine struct {
	*model.Control
	control int
	times   []float64
	// lagged is set if a formula reads the value on the stage before.
	lagged bool
	// stays lists all that the rules tell apart. Those at a place begin at firsts[place], by their age. It has one entry if the past does not matter.
	stays    []stay
	firsts   []int
	counters []counter
}

// stay is a value that was taken some stages ago. The age is 0 once it no longer matters, and -1 if it was taken before the start.
type stay struct {
	place, age int
}

// counter counts the starts or the switches, up to the last of its costs. Each further one pays the fee, which may be +Inf.
type counter struct {
	onlyStarts bool
	costs      []float64
	fee        float64
}

func newMachine(f *frame.Frame, control int) *machine {
	return &machine{Control: &f.Controls[control], control: control, times: f.Grid}
}

// addCounter takes the cost of each count, and returns a constant that it leaves out of them.
func (m *machine) addCounter(onlyStarts bool, costs []float64) (constant float64) {
	n := len(costs) - 1
	c := counter{onlyStarts: onlyStarts, fee: costs[n] - costs[n-1]}
	if !finite(c.fee) {
		for c.fee = math.Inf(1); n > 0 && !finite(costs[n]); {
			n--
		}
	}
	for n > 0 && math.Abs(costs[n]-costs[n-1]-c.fee) <= 1e-12*math.Abs(costs[n]) {
		n--
	}
	if c.costs = costs[:n+1]; finite(costs[n]) {
		constant = costs[n]
	}
	for i := range c.costs {
		c.costs[i] -= constant
	}
	m.counters = append(m.counters, c)
	return constant
}

func (m *machine) dwell(place int) float64 {
	if m.Dwell == nil {
		return 0
	}
	return m.Dwell[0][place] * (1 - model.StayRounding)
}

func (m *machine) longest(place int) float64 {
	if m.Longest == nil {
		return math.Inf(1)
	}
	return m.Longest[place] * (1 + model.StayRounding)
}

func (m *machine) layStates() {
	if !m.lagged && m.Dwell == nil && m.Longest == nil && m.Slew == nil && m.counters == nil {
		m.stays = []stay{{}}
		return
	}
	for place := range m.Values {
		m.firsts = append(m.firsts, len(m.stays))
		for age := range 1 + m.oldest(place) {
			m.stays = append(m.stays, stay{place, age})
		}
	}
	m.stays = append(m.stays, stay{model.Nearest(m.Values, m.Earlier()), -1})
}

// oldest is the greatest age at which a stay can still matter.
func (m *machine) oldest(place int) (age int) {
	span := m.longest(place)
	if span > m.times[len(m.times)-1]-m.times[0] {
		span = m.dwell(place)
	}
	for k := range m.times {
		for k+age+1 < len(m.times) && m.times[k+age+1]-m.times[k] < span {
			age++
		}
	}
	return age
}

func (m *machine) size() (states, options int) {
	states = len(m.stays)
	for _, c := range m.counters {
		states *= len(c.costs)
	}
	return states, len(m.Values)
}

func (m *machine) start() int { return len(m.stays) - 1 }

// place is that of the value before a stage.
func (m *machine) place(state int) int { return m.stays[state%len(m.stays)].place }

func (m *machine) end(state int) (cost float64) {
	state /= len(m.stays)
	for _, c := range m.counters {
		cost, state = cost+c.costs[state%len(c.costs)], state/len(c.costs)
	}
	return cost
}

func (m *machine) turn(k, state, option int) (next int, fee float64) {
	if m.firsts == nil {
		return 0, 0
	}
	before, counts, radix := m.stays[state%len(m.stays)], state/len(m.stays), len(m.stays)
	if next = m.stayOn(k, before, option); next < 0 {
		return -1, 0
	}
	for _, c := range m.counters {
		count := counts % len(c.costs)
		switch {
		case option == before.place || c.onlyStarts && before.place != 0:
		case count+1 < len(c.costs):
			count++
		case !finite(c.fee):
			return -1, 0
		default:
			fee += c.fee
		}
		next, counts, radix = next+radix*count, counts/len(c.costs), radix*len(c.costs)
	}
	return next, fee
}

// stayOn returns the stay after stage k has taken a value, or -1 if that breaks a rule or the stay before cannot be.
func (m *machine) stayOn(k int, before stay, place int) int {
	began, counted, now, then := m.Since, m.Counted, m.times[k], m.times[k+1]
	switch {
	case before.age > k, before.age == 0 && (k == 0 || m.ends(before.place, m.times[0])), before.age < 0 && k > 0 && !m.matters(before.place, began, counted, now):
		return -1
	case before.age == 0:
		began, counted = math.Inf(-1), math.Inf(1)
	case before.age > 0:
		began, counted = m.times[k-before.age], m.times[k-before.age]
	}
	if now-counted > m.longest(before.place) && k > 0 {
		return -1
	}
	after := stay{place, before.age + max(0, min(before.age, 1))}
	if place != before.place {
		if now-began < m.dwell(before.place) || m.isTooFast(k, before.place, place) {
			return -1
		}
		began, counted, after.age = now, now, 1
	}
	switch {
	case then-counted > m.longest(place):
		return -1
	case !m.matters(place, began, counted, then) || after.age == 0:
		return m.firsts[place]
	case after.age < 0:
		return m.start()
	}
	return m.firsts[place] + after.age
}

// ends reports whether a stay that counts from some time would have to end before the horizon does.
func (m *machine) ends(place int, counted float64) bool {
	return m.times[len(m.times)-1]-counted > m.longest(place)
}

// matters reports whether the age of a stay does at a time.
func (m *machine) matters(place int, began, counted, now float64) bool {
	return now-began < m.dwell(place) || m.ends(place, min(counted, m.times[0]))
}

func (m *machine) isTooFast(k, from, to int) bool {
	if m.Slew == nil || k == 0 && math.IsNaN(m.Before) {
		return false
	}
	k = max(k, 1)
	return math.Abs(m.Values[to]-m.Values[from]) > m.Slew[0]*(m.times[k]-m.times[k-1])*(1+model.StayRounding)
}

// softened returns the machine whose only cost is that of a count which is not allowed.
func (m *machine) softened() *machine {
	soft := *m
	soft.counters = slices.Clone(m.counters)
	broken := func(cost float64) float64 {
		if finite(cost) {
			return 0
		}
		return 1
	}
	for i, c := range m.counters {
		soft.counters[i].costs, soft.counters[i].fee = nil, broken(c.fee)
		for _, cost := range c.costs {
			soft.counters[i].costs = append(soft.counters[i].costs, broken(cost))
		}
	}
	return &soft
}
