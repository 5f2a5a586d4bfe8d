package outer

import (
	"cmp"
	"math"
	"slices"
)

// Decrease is the gain that a [DirectSearch] asks of a success. Below, s is the
// least step so far, divided by the first.
type Decrease int

const (
	// SufficientDecrease asks for more than (s/3)², in the units of the function.
	SufficientDecrease Decrease = iota
	// RelativeDecrease asks for more than (s/3)² times a hundredth of the median
	// change lately seen, so that the run does not depend on the units of the
	// function, nor on a unit that the constraints share.
	RelativeDecrease
	// SimpleDecrease takes any gain. The theory of convergence then needs a [Mesh].
	SimpleDecrease
)

// relativeUnit is the part of a typical change that counts as one unit. It is
// small because in a narrow valley most trial points climb the walls, by far
// more than the best of them gains.
const relativeUnit = 0.01

// forcing is the forcing function, for values and for violations.
type forcing struct {
	relative                 bool
	leastStep                float64 // so far, in first steps
	valueUnit, violationUnit float64 // zero until a change is seen
	firstValueUnit           float64

	shrunk  bool // since the last calibration
	learnt  int  // how much of the history was read
	changes []float64
}

func newForcing(d Decrease) forcing {
	f := forcing{relative: d == RelativeDecrease, leastStep: 1}
	if !f.relative {
		f.firstValueUnit = 1
	}
	if d == SufficientDecrease {
		f.valueUnit, f.violationUnit = 1, 1
	}
	return f
}

func (f *forcing) value() float64     { return f.in(f.valueUnit) }
func (f *forcing) violation() float64 { return f.in(f.violationUnit) }

func (f *forcing) in(unit float64) float64 {
	third := f.leastStep / 3
	return float64(third * third * unit) // the conversion forbids a fused multiply-add
}

// shrinkTo notes a step, given in first steps.
func (f *forcing) shrinkTo(step float64) {
	if step < f.leastStep {
		f.leastStep, f.shrunk = step, true
	}
}

// calibrate takes the units from the points of the last iteration. Once known
// they change only with the least step: between two such changes every success
// then gains a fixed amount, which is what forces the step to zero.
func (f *forcing) calibrate(centre Point, history []Point) {
	if !f.relative {
		return
	}
	recent := history[f.learnt:]
	if f.shrunk || f.valueUnit == 0 {
		f.valueUnit = cmp.Or(f.unit(recent, func(p Point) float64 { return p.Value - centre.Value }), f.valueUnit)
		f.firstValueUnit = cmp.Or(f.firstValueUnit, f.valueUnit)
	}
	if f.shrunk || f.violationUnit == 0 {
		f.violationUnit = cmp.Or(f.unit(recent, func(p Point) float64 { return p.Violation - centre.Violation }), f.violationUnit)
	}
	f.learnt, f.shrunk = len(history), false
}

// unit rests on the lower median of the changes, which a few huge values cannot
// sway. It is zero if nothing changed.
func (f *forcing) unit(points []Point, change func(Point) float64) float64 {
	f.changes = f.changes[:0]
	for _, p := range points {
		if c := math.Abs(change(p)); c > 0 && finite(c) {
			f.changes = append(f.changes, c)
		}
	}
	if len(f.changes) == 0 {
		return 0
	}
	slices.Sort(f.changes)
	return relativeUnit * f.changes[(len(f.changes)-1)/2]
}
