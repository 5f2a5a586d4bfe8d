package modelfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

// literal returns the value of a TOML number, or NaN if no float64 holds it.
func (n *node) literal() float64 {
	digits := strings.ReplaceAll(n.text, "_", "")
	if whole, err := strconv.ParseInt(digits, 0, 64); err == nil {
		return float64(whole)
	}
	if value, err := strconv.ParseFloat(digits, 64); err == nil {
		return value
	}
	return math.NaN()
}

// formula returns the text of a formula, for which a number may stand.
func (r *reader) formula(n *node) string {
	switch {
	case n == nil:
		return ""
	case n.isNumber():
		return strconv.FormatFloat(r.number(n), 'g', -1, 64)
	case !n.isString():
		r.wrongKind(n, "a formula in quotes")
	case strings.TrimSpace(n.text) == "":
		r.fail(n.at, fmt.Sprintf("%q holds an empty formula", n.key))
	}
	return n.text + r.constants.binding
}

// number returns a finite number, for which a formula over constants may stand.
func (r *reader) number(n *node) float64 {
	if n == nil || r.err != nil {
		return 0
	}
	var value float64
	switch {
	case n.isNumber():
		value = n.literal()
	case n.isString():
		var err error
		if value, err = r.constants.evaluate(n.text + r.constants.binding); err != nil {
			r.failInFormula(n, err)
		}
	default:
		r.wrongKind(n, "a number, or a formula in quotes")
	}
	if !isFinite(value) {
		r.fail(n.at, fmt.Sprintf("%q must be a finite number, and %s is not", n.key, n.text))
	}
	return value
}

// numbers returns a list of numbers, for which the name of a list may stand.
func (r *reader) numbers(n *node) []float64 {
	if n != nil && n.isString() {
		if list, ok := r.constants.parser.Lists[strings.TrimSpace(n.text)]; ok {
			return slices.Clone(list)
		}
	}
	if n != nil && len(n.items()) == 0 {
		r.fail(n.at, fmt.Sprintf("%q is an empty list", n.key))
	}
	return each(n.items(), r.number)
}

func isFinite(x float64) bool {
	return !math.IsNaN(x) && !math.IsInf(x, 0)
}

func (r *reader) optional(n *node) *float64 {
	if n == nil {
		return nil
	}
	return new(r.number(n))
}

// count returns a whole number of at least 1, or 0 for a missing key.
func (r *reader) count(n *node) int {
	if n == nil {
		return 0
	}
	// A formula such as "1.1 * 100" misses its whole number by a rounding error.
	const slack = 1e-12
	value := r.number(n)
	whole := math.Round(value)
	if whole < 1 || whole > math.MaxInt32 || math.Abs(value-whole) > slack*whole {
		r.fail(n.at, fmt.Sprintf("%q must be a whole number from 1 to %d, not %g", n.key, math.MaxInt32, value))
		return 0
	}
	return int(whole)
}

// bounds returns the min and max of a table. An infinite bound is no bound.
func (r *reader) bounds(table *node) (lower, upper *float64) {
	return r.lower(table.get("min")), r.upper(table.get("max"))
}

func (r *reader) lower(n *node) *float64 { return r.bound(n, "-inf") }
func (r *reader) upper(n *node) *float64 { return r.bound(n, "inf") }

// bound returns nil for a missing key, and for the infinity that leaves its side open.
func (r *reader) bound(n *node, open string) *float64 {
	if n != nil && strings.TrimPrefix(n.text, "+") == open {
		if _, isConstant := r.constants.values["inf"]; n.isNumber() || !isConstant {
			return nil
		}
	}
	return r.optional(n)
}

// guess returns a formula in t and tf as a function.
func (r *reader) guess(n *node) (f func(t, tf float64) float64) {
	text := r.formula(n)
	if n == nil || r.err != nil {
		return nil
	}
	r.constants.nominally(func() {
		var err error
		if f, err = r.constants.function(text); err != nil {
			r.failInFormula(n, err)
		}
	})
	return f
}

func (r *reader) failInFormula(n *node, err error) {
	offset, cause := explain(err)
	r.fail(r.offsetIn(n, offset), cause)
}

// explain splits the error of a formula into its offset and its cause.
func explain(err error) (offset int, cause string) {
	if e, ok := errors.AsType[*formula.Error](err); ok {
		return e.Offset, e.Cause
	}
	return nowhere, err.Error()
}

// isNumbers reports whether a value is a list, or the name of one.
func (r *reader) isNumbers(n *node) bool {
	return n != nil && (n.isList() || n.isString() && r.constants.parser.Lists[strings.TrimSpace(n.text)] != nil)
}

// longest is numbers for the lengths of stays, which may be inf.
func (r *reader) longest(n *node) []float64 {
	if len(n.items()) == 0 || n.isString() && r.isNumbers(n) {
		return r.numbers(n)
	}
	return each(n.items(), func(item *node) float64 { return *cmp.Or(r.upper(item), new(math.Inf(1))) })
}
