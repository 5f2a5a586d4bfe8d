package labels

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file follows the discrete controls. A mode is what their rules must know of the past.

// machine is a discrete control.
type machine struct {
	*model.Control
	// control is its place in the model, and last that of its previous value or -1.
	control, last int
	// fees holds the cost of a start and of a switch, and counts the coordinate that counts them or -1.
	fees   [2]float64
	counts [2]int
	// options holds the places of the values that are tried on the stage at hand, and suggested that nearest to the guide.
	options   []int32
	suggested int32
}

// stay is the place of a machine's value, and the stage on which it took that.
type stay struct {
	place, began int32
}

// A stay may have begun before the start, or so long ago that it no longer matters.
const (
	beforeStart = -1
	longAgo     = -2
)

// modeTable numbers the modes on a node, and lists what can follow each.
type modeTable struct {
	now, next  [][]stay
	numbers    map[string]int32
	successors [][]successor
	key        []byte
}

// successor is a value for each machine, with the mode that it leads to.
type successor struct {
	mode int32
	fee  float64
	// counted lists the coordinates that rise by one, and earlier the values of the hidden controls.
	counted []int
	earlier []setting
	ways    []way
}

type setting struct {
	control int
	value   float64
}

func (t *modeTable) start(machines []*machine) {
	first := make([]stay, len(machines))
	for i, m := range machines {
		first[i] = stay{int32(model.Nearest(m.Values, m.Earlier())), beforeStart}
	}
	t.next, t.numbers = [][]stay{first}, map[string]int32{}
}

func (t *modeTable) number(mode []stay) int32 {
	t.key = t.key[:0]
	for _, s := range mode {
		t.key = binary.AppendVarint(binary.AppendVarint(t.key, int64(s.place)), int64(s.began))
	}
	number, known := t.numbers[string(t.key)]
	if !known {
		number, t.next = int32(len(t.next)), append(t.next, slices.Clone(mode))
		t.numbers[string(t.key)] = number
	}
	return number
}

// findSuccessors lists those of each mode that the front has.
func (s *Sweeper) findSuccessors() {
	t := &s.modes
	t.now, t.next, t.successors = t.next, nil, make([][]successor, len(t.next))
	clear(t.numbers)
	clear(s.ways)
	for _, m := range s.machines {
		s.findOptions(m)
	}
	for _, mode := range s.front.modes {
		if t.successors[mode] != nil {
			continue
		}
		t.successors[mode] = []successor{}
		s.combinations(t.now[mode], func(places []int32) {
			t.successors[mode] = append(t.successors[mode], s.succeed(t.now[mode], places))
			s.work += 300
		})
	}
}

// findOptions takes all the values of a machine or, if those are many, the ends and some around the guide's.
func (s *Sweeper) findOptions(m *machine) {
	const few = 9
	n := int32(len(m.Values))
	m.options, m.suggested = m.options[:0], int32(model.Nearest(m.Values, s.guide.Controls[m.control][s.k]))
	for _, place := range [...]int32{0, m.suggested - n/4, m.suggested - 2, m.suggested - 1, m.suggested, m.suggested + 1, m.suggested + 2, m.suggested + n/4, n - 1} {
		if n > few && place >= 0 && place < n {
			m.options = append(m.options, place)
		}
	}
	for place := int32(0); place < n && n <= few; place++ {
		m.options = append(m.options, place)
	}
}

// combinations visits the values that the machines can take together. If those are too many, it keeps to the ones that
// differ in one machine at most from going on as before, or from the guide.
func (s *Sweeper) combinations(mode []stay, visit func(places []int32)) {
	const most = 64
	allowed, count := make([][]int32, len(s.machines)), 1
	for i, m := range s.machines {
		for _, place := range slices.Compact(slices.Sorted(slices.Values(append(m.options, mode[i].place)))) {
			if s.allows(m, mode[i], place) {
				allowed[i] = append(allowed[i], place)
			}
		}
		count = min(count*len(allowed[i]), most+1)
	}
	places := make([]int32, len(allowed))
	for number := 0; number < count && count <= most; number++ {
		for i, rest := 0, number; i < len(allowed); i, rest = i+1, rest/len(allowed[i]) {
			places[i] = allowed[i][rest%len(allowed[i])]
		}
		visit(places)
	}
	for from := 0; from < 2 && count > most; from++ {
		for i, m := range s.machines {
			if places[i] = [2]int32{mode[i].place, m.suggested}[from]; !slices.Contains(allowed[i], places[i]) {
				places[i] = allowed[i][0]
			}
		}
		visit(places)
		for i, own := range slices.Clone(places) {
			for _, places[i] = range allowed[i] {
				if places[i] != own {
					visit(places)
				}
			}
			places[i] = own
		}
	}
}

// timesOf returns when a stay began, for its dwell and for its longest stay, and the phase of that.
func (s *Sweeper) timesOf(m *machine, own stay) (began, counted float64, phase int) {
	switch own.began {
	case beforeStart:
		return m.Since, m.Counted, 0
	case longAgo:
		return math.Inf(-1), math.Inf(1), 0
	}
	return s.Grid[own.began], s.Grid[own.began], s.guide.PhaseAt(int(own.began))
}

// holds reports whether a stay must go on at a time.
func (s *Sweeper) holds(m *machine, own stay, now float64) bool {
	began, _, phase := s.timesOf(m, own)
	return m.Dwell != nil && now-began < m.Dwell[phase][own.place]*(1-model.StayRounding)
}

// outlasts reports whether a stay would be too long by a time.
func (s *Sweeper) outlasts(m *machine, own stay, then float64) bool {
	_, counted, _ := s.timesOf(m, own)
	return m.Longest != nil && then-counted > m.Longest[own.place]*(1+model.StayRounding)
}

func (s *Sweeper) allows(m *machine, own stay, place int32) bool {
	phase := s.guide.PhaseAt(s.k)
	switch {
	case s.guide.IsGate(s.k):
		return place == own.place
	case m.Allowed != nil && !slices.Contains(m.Allowed[phase], m.Values[place]):
		return false
	case place == own.place:
		return !s.outlasts(m, own, s.Grid[s.k+1])
	case s.holds(m, own, s.Grid[s.k]), s.outlasts(m, stay{place, int32(s.k)}, s.Grid[s.k+1]):
		return false
	}
	return math.Abs(m.Values[place]-m.Values[own.place]) <= s.reach(m.Control)*(1+model.StayRounding)
}

// reach is the most by which a control may differ from the stage before.
func (s *Sweeper) reach(u *model.Control) float64 {
	k := max(s.k, 1)
	if s.guide.IsGate(k - 1) {
		k--
	}
	if u.Slew == nil || u.Slew[s.guide.PhaseAt(s.k)] == 0 || s.k == 0 && math.IsNaN(u.Before) {
		return math.Inf(1)
	}
	return u.Slew[s.guide.PhaseAt(s.k)] * (s.Grid[k] - s.Grid[k-1])
}

func (s *Sweeper) succeed(mode []stay, places []int32) successor {
	next, after := successor{ways: s.waysOf(places)}, slices.Clone(mode)
	for i, m := range s.machines {
		if m.last >= 0 {
			next.earlier = append(next.earlier, setting{m.last, m.Values[mode[i].place]})
		}
		for kind, counts := range [2]bool{mode[i].place == 0, true} {
			if counts && places[i] != mode[i].place {
				if next.fee, after[i] = next.fee+m.fees[kind], (stay{places[i], int32(s.k)}); m.counts[kind] >= 0 {
					next.counted = append(next.counted, m.counts[kind])
				}
			}
		}
		if !s.holds(m, after[i], s.Grid[s.k+1]) && !s.outlasts(m, after[i], s.Grid[s.Stages()]) {
			after[i].began = longAgo
		}
		if m.Dwell == nil && m.Longest == nil && m.Slew == nil && m.last < 0 && m.fees == [2]float64{} && m.counts == [2]int{-1, -1} {
			after[i].place = 0
		}
	}
	next.mode = s.modes.number(after)
	return next
}
