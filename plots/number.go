package plots

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// drawable reports whether v is finite, and small enough for differences and
// margins not to overflow.
func drawable(v float64) bool { return math.Abs(v) < 1e300 }

// formatNumber writes v to at most so many significant digits.
func formatNumber(v float64, digits int) string {
	if size := math.Abs(v); size >= 1e-4 && size < 1e6 {
		whole := int(math.Floor(math.Log10(size))) + 1
		return typographic(trimZeros(strconv.FormatFloat(v, 'f', max(0, digits-whole), 64)))
	}
	return formatScientific(v, digits)
}

func formatScientific(v float64, digits int) string {
	if v == 0 {
		return "0" // whatever its sign
	}
	mantissa, exponent, ok := strings.Cut(strconv.FormatFloat(v, 'e', digits-1, 64), "e")
	if !ok {
		return typographic(mantissa) // NaN or an infinity
	}
	power, _ := strconv.Atoi(exponent) // FormatFloat wrote it
	return typographic(trimZeros(mantissa) + "e" + strconv.Itoa(power))
}

// formatApart writes sorted values with as few digits as tell them apart.
func formatApart(values []float64) []string {
	labels := make([]string, len(values))
	for digits := 4; digits <= 17; digits++ {
		for i, v := range values {
			labels[i] = formatNumber(v, digits)
		}
		if len(slices.Compact(slices.Clone(labels))) == len(labels) {
			break
		}
	}
	return labels
}

// formatMultiples writes multiples of a tidy step, all in one notation.
func formatMultiples(values []float64, step float64) []string {
	largest := 0.0
	for _, v := range values {
		largest = max(largest, math.Abs(v))
	}
	decimals := -int(math.Floor(math.Log10(step) + 1e-9))
	labels := make([]string, len(values))
	for i, v := range values {
		if largest >= 1e-3 && (largest < 1e6 || largest < 1e9 && largest > 100*step) {
			labels[i] = typographic(strconv.FormatFloat(v, 'f', max(0, decimals), 64))
		} else {
			labels[i] = formatScientific(v, 13)
		}
	}
	return labels
}

func trimZeros(number string) string {
	if !strings.Contains(number, ".") {
		return number
	}
	return strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
}

func typographic(number string) string { return strings.ReplaceAll(number, "-", "−") }

// tidyStep returns the least of 1, 2 and 5 times a power of ten that is at
// least rough.
func tidyStep(rough float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(rough))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= rough*(1-1e-9) {
			return factor * power
		}
	}
	return 10 * power
}
