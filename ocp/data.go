package ocp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Table is a function of one or two arguments, given by its values at some points.
// Past its ends a held table stays level, and the others go on in a straight line.
type Table struct {
	Name string
	// At holds the rising points of each argument.
	At [][]float64
	// Values has one for each point. With two arguments, that of At[0][i] and At[1][j] is number i*len(At[1]) + j.
	Values  []float64
	Between Between
	// Date, unless it is zero, is the date of the start time, and Unit how long a unit of time is. Only pictures read them.
	Date time.Time
	Unit time.Duration
}

// Between says what a [Table] is between its points.
type Between string

const (
	// Hold keeps a value until the next point, and the last one as long as the one before it.
	Hold Between = "hold"
	// Linear joins the values by straight lines.
	Linear Between = "linear"
	// Cubic joins them by the natural spline, which is twice differentiable.
	Cubic Between = "cubic"
)

// Func returns the table as Go code, which is safe for concurrent use. With the
// wrong number of arguments it gives NaN. Any error is a [*ProblemError].
func (t Table) Func() (func(args ...float64) float64, error) {
	fitted, err := t.fit()
	if err != nil {
		return nil, fault("Data", -1, "table %s: %v", t.Name, err)
	}
	return func(args ...float64) float64 {
		if len(args) != len(t.At) {
			return math.NaN()
		}
		var at [2]float64
		copy(at[:], args)
		return fitted.Value(at[0], at[1])
	}, nil
}

// fit checks the table, and joins its values.
func (t Table) fit() (*expr.Table, error) {
	degree, known := map[Between]int{Hold: 0, Linear: 1, Cubic: 3}[t.Between]
	if !known {
		return nil, fmt.Errorf("between is %q, and must be hold, linear or cubic", t.Between)
	}
	if len(t.At) != 1 && len(t.At) != 2 {
		return nil, fmt.Errorf("it has points for %d arguments, and must have them for 1 or 2", len(t.At))
	}
	count := 1
	for _, at := range t.At {
		if count *= len(at); len(at) < 2 {
			return nil, errors.New("each argument needs at least 2 points")
		}
		for i, x := range at {
			if !finite(x - at[0]) {
				return nil, fmt.Errorf("point %d is %v", i+1, x)
			}
			if i > 0 && x <= at[i-1] {
				return nil, fmt.Errorf("the points must rise, but %v follows %v", x, at[i-1])
			}
		}
	}
	if len(t.Values) != count {
		return nil, fmt.Errorf("it has %d values for %d points", len(t.Values), count)
	}
	if i := slices.IndexFunc(t.Values, func(v float64) bool { return !finite(v) }); i >= 0 {
		return nil, fmt.Errorf("value %d is %v", i+1, t.Values[i])
	}
	return expr.NewTable(t.At, t.Values, degree)
}
