package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// Rise is the change of a control's integral over an interval.
type Rise struct {
	Control  expr.ID
	Interval int
	// Length is the rise for a control of 1, and Spread how much it can vary, or 0 if that is not known.
	Length, Spread float64
	// Whole is set if a search holds the control to whole numbers.
	Whole bool
}

// Hold bounds a control on one interval.
type Hold struct {
	Rise
	Lower, Upper float64
}

// EncodeHolds returns the numbers of an objective that has nothing but holds.
func (o Objective) EncodeHolds(m *Model) wire.Line {
	line, controls := wire.Line("holds").Int(len(o.Holds)), Nodes(m.Controls)
	for _, h := range o.Holds {
		line = line.Int(slices.Index(controls, h.Control)).Int(h.Interval).Float(h.Lower).Float(h.Upper)
	}
	return line
}

// DecodeHolds rebuilds that objective from the words after the first.
func DecodeHolds(m *Model, r *wire.Reader) (o Objective) {
	for range r.Count() {
		if i := r.Int(); r.Require(0 <= i && i < len(m.Controls)) {
			o.Holds = append(o.Holds, Hold{Rise{Control: m.Controls[i].Node, Interval: r.Int()}, r.Float(), r.Float()})
		}
	}
	return o
}

func (m *Model) readsOnIntervals(control expr.ID) bool {
	for _, rise := range m.Rises {
		if rise.Control == control {
			return true
		}
	}
	return false
}
