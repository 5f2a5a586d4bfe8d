package expr

import (
	"math"
	"slices"
)

// loanReach is how far a mixed derivative is carried, as a share of the size of each input.
const loanReach = 1.0 / 32

// A loan holds the mixed derivatives of one call for later calls in the same run of a tape, such
// as the other stages of a Runge-Kutta step. An error in them can only slow Newton's method.
// Nothing passes from one run to the next, so results do not depend on what was solved before.
type loan struct {
	// at holds the moving inputs and mixed the derivatives, each for all lanes. Both may be empty.
	at, mixed []float64
}

// borrowFrom shares the loan of the call before, if that needs the same derivatives.
func (d *differences) borrowFrom(before *differences) {
	sameEntry := func(a, b entry) bool { return a.output == b.output && a.i == b.i && a.j == b.j }
	same := func(a, b crossing) bool { return slices.EqualFunc(a.entries, b.entries, sameEntry) }
	if !slices.Equal(d.moving, before.moving) || !slices.EqualFunc(d.crossings, before.crossings, same) {
		return
	}
	if before.loan == nil {
		before.loan = new(loan)
	}
	d.loan, d.borrows = before.loan, true
}

// borrow fills in the mixed derivatives, if each lane is near the point at which they were taken.
func (d *differences) borrow(results, args [][]float64) bool {
	if !d.borrows || len(d.loan.at) == 0 {
		return false
	}
	for n, i := range d.moving {
		at := d.loan.at[n*d.lanes:][:d.lanes]
		for l, v := range args[i][:len(at)] {
			if !(math.Abs(v-at[l]) <= loanReach*d.f.size(i, v)) {
				return false
			}
		}
	}
	mixed := d.loan.mixed
	for _, c := range d.crossings {
		for _, e := range c.entries {
			mixed = mixed[copy(results[e.result][:d.lanes], mixed):]
		}
	}
	return true
}

func (d *differences) lend(results, args [][]float64) {
	loan := d.loan
	if loan == nil {
		return
	}
	if loan.at, loan.mixed = loan.at[:0], loan.mixed[:0]; d.faulty {
		return
	}
	for _, i := range d.moving {
		loan.at = append(loan.at, args[i][:d.lanes]...)
	}
	for _, c := range d.crossings {
		for _, e := range c.entries {
			loan.mixed = append(loan.mixed, results[e.result][:d.lanes]...)
		}
	}
}
