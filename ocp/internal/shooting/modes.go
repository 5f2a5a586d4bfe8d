package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// Slot is a control on one interval, or a parameter. Variable is its place among the states,
// the parameters and the controls. The stage of a parameter is 0.
type Slot struct {
	Variable, Stage int
}

// Hold narrows the bounds of a slot.
type Hold struct {
	Slot
	Lower, Upper float64
}

// Mode is a slot that may take only some rising values. A transcription relaxes it to its bounds.
type Mode struct {
	Slot
	Values []float64
}

// EncodeHolds returns the numbers of an objective that has nothing but holds.
func (o Objective) EncodeHolds() wire.Line {
	line := wire.Line("holds").Int(len(o.Holds))
	for _, h := range o.Holds {
		line = line.Int(h.Variable).Int(h.Stage).Float(h.Lower).Float(h.Upper)
	}
	return line
}

// DecodeHolds rebuilds that objective from the words after the first.
func DecodeHolds(r *wire.Reader) (o Objective) {
	for range r.Count() {
		o.Holds = append(o.Holds, Hold{Slot{r.Int(), r.Int()}, r.Float(), r.Float()})
	}
	return o
}

// Place is that of a slot among the variables of an instance, and unit is what 1 stands for there.
func (t *Transcription) Place(s Slot) (at int, unit float64) {
	return s.Stage*t.shape.NodeSize() + t.place[s.Variable], t.scale.variable[s.Variable]
}

func (t *Transcription) hold(lower, upper []float64, holds []Hold) {
	for _, h := range holds {
		at, unit := t.Place(h.Slot)
		lower[at], upper[at] = max(lower[at], h.Lower/unit), min(upper[at], h.Upper/unit)
	}
}

// Chosen reports whether each mode has one of its values, to the bit, among some point values.
func (m *Model) Chosen(x []float64) bool {
	for i, v := range x[len(x)-len(m.Modes):] {
		if _, found := slices.BinarySearch(m.Modes[i].Values, v); !found {
			return false
		}
	}
	return true
}
