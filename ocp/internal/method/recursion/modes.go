package recursion

import "slices"

// lane is a part of the mode. On each stage it takes one of its options.
type lane interface {
	size() (states, options int)
	start() int
	// turn returns the state after stage k and the fee for getting there, or -1 if the option is not allowed.
	turn(k, state, option int) (next int, fee float64)
	// end is the cost of the last state.
	end(state int) float64
}

// lanes lists the machines, and then the peaks.
func (s *store) lanes() (lanes []lane) {
	for _, m := range s.machines {
		lanes = append(lanes, m)
	}
	for _, p := range s.peaks {
		lanes = append(lanes, p)
	}
	return lanes
}

// count returns the number of modes, and of choices on a stage.
func (s *store) count() (modes, choices float64) {
	modes, choices = 1, 1
	for i, l := range s.lanes() {
		states, options := l.size()
		modes, choices = modes*float64(states), choices*float64(options)
		if i < len(s.machines) && s.machines[i].lagged {
			choices *= float64(options)
		}
	}
	return modes, choices
}

// choice settles all that is discrete in the formulas of a stage: an option of each lane and, unless that is -1, the option before it.
type choice struct {
	options, earlier []int
}

// modes goes from one to the next. A mode is a number with a digit for each lane.
type modes struct {
	lanes   []lane
	choices []choice
	// digits holds those of each mode, and earlier the options that they stand for.
	digits, earlier [][]int
	// turns holds for each lane what follows from each state and option, on the stage at hand.
	turns   [][]turn
	options []int
	first   int
}

// turn has the next state of a lane as a part of a mode, or -1.
type turn struct {
	next int
	fee  float64
}

func newModes(s *store) *modes {
	m := &modes{lanes: s.lanes(), choices: []choice{{}}, digits: [][]int{nil}, earlier: [][]int{nil}}
	with := func(list []int, last int) []int { return append(slices.Clip(list), last) }
	for i, l := range m.lanes {
		states, options := l.size()
		lagged := i < len(s.machines) && s.machines[i].lagged
		m.turns, m.options, m.first = append(m.turns, make([]turn, states*options)), append(m.options, options), m.first+len(m.digits)*l.start()
		var digits, earlier [][]int
		for state := range states {
			before := -1
			if lagged {
				before = s.machines[i].place(state)
			}
			for mode := range m.digits {
				digits, earlier = append(digits, with(m.digits[mode], state)), append(earlier, with(m.earlier[mode], before))
			}
		}
		var choices []choice
		for _, c := range m.choices {
			for option := range options {
				for before := -1; before < options; before++ {
					if lagged == (before >= 0) {
						choices = append(choices, choice{with(c.options, option), with(c.earlier, before)})
					}
				}
			}
		}
		m.digits, m.earlier, m.choices = digits, earlier, choices
	}
	return m
}

// load turns to stage k.
func (m *modes) load(k int) {
	radix := 1
	for i, l := range m.lanes {
		for j := range m.turns[i] {
			next, fee := l.turn(k, j/m.options[i], j%m.options[i])
			m.turns[i][j] = turn{next * radix, fee}
		}
		radix *= len(m.turns[i]) / m.options[i]
	}
}

// after returns the mode that a choice leads to and its fees, or a negative number if the choice cannot be made in a mode.
func (m *modes) after(mode int, c choice) (next int, fee float64) {
	for i, state := range m.digits[mode] {
		t := m.turns[i][state*m.options[i]+c.options[i]]
		if t.next < 0 || m.earlier[mode][i] != c.earlier[i] {
			return -1, 0
		}
		next, fee = next+t.next, fee+t.fee
	}
	return next, fee
}

// allows reports whether a choice can be made in some mode.
func (m *modes) allows(c choice) bool {
	for mode := range m.digits {
		if next, _ := m.after(mode, c); next >= 0 {
			return true
		}
	}
	return false
}

// end is the cost of the last mode.
func (m *modes) end(mode int) (cost float64) {
	for i, state := range m.digits[mode] {
		cost += m.lanes[i].end(state)
	}
	return cost
}
