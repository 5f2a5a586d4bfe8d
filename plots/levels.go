package plots

import (
	"math"
	"slices"
	"sort"
	"strings"
)

// levels sorts the values of a field into shades.
type levels struct {
	// cuts[k] is the least value of level k. The first admits every number.
	cuts []float64
	// exact says that each level is one value. Its label then names that value;
	// otherwise it names the cut, and the first is empty.
	exact  bool
	labels []string
}

// levelsOf gives each value a level of its own if there are few, and otherwise
// bins them. It returns no level if all values are NaN.
func levelsOf(values []float64) levels {
	const mostExact = 48
	distinct := distinctValues(values)
	if len(distinct) == 0 {
		return levels{}
	}
	if len(distinct) > mostExact {
		return binned(distinct)
	}
	l := levels{cuts: []float64{math.Inf(-1)}, exact: true, labels: formatApart(distinct)}
	for k := 1; k < len(distinct); k++ {
		l.cuts = append(l.cuts, (distinct[k-1]+distinct[k])/2)
	}
	return l
}

// distinctValues sorts the numbers among values. Those that differ only by
// rounding, as 0.1 + 0.2 and 0.3 do, count as one.
func distinctValues(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Compact(slices.Clone(values)), math.IsNaN)
	slices.Sort(sorted)
	rounding := 1e-15 * min(1, spanOf(sorted...).width())
	var distinct []float64
	for _, v := range sorted {
		if math.Abs(v) < rounding {
			v = 0
		}
		if len(distinct) == 0 || v-distinct[len(distinct)-1] > max(1e-12*math.Abs(v), 1e-280) {
			distinct = append(distinct, v)
		}
	}
	return distinct
}

func binned(distinct []float64) levels {
	const mostBins = 24
	whole := span{distinct[0], distinct[len(distinct)-1]}
	step := tidyStep(whole.width() / mostBins)
	cuts := slices.DeleteFunc(whole.multiples(step), func(v float64) bool { return v <= whole.lo })
	labels := formatMultiples(cuts, step)

	// A large penalty would leave all the rest in one bin of equal width.
	if bulk := distinct[len(distinct)*7/8] - distinct[len(distinct)/8]; bulk < 2*step {
		cuts = nil
		for k := 1; k < mostBins/2; k++ {
			cuts = append(cuts, distinct[k*len(distinct)/(mostBins/2)])
		}
		labels = formatApart(cuts)
	}
	return levels{cuts: slices.Insert(cuts, 0, math.Inf(-1)), labels: slices.Insert(labels, 0, "")}
}

// of returns the level of v, or -1 for NaN.
func (l levels) of(v float64) int {
	if math.IsNaN(v) {
		return -1
	}
	return sort.Search(len(l.cuts), func(k int) bool { return l.cuts[k] > v }) - 1
}

// roundest returns the level whose cut is zero, or else has fewest significant digits.
func (l levels) roundest() int {
	best, fewest := 0, math.MaxInt
	for k := 1; k < len(l.cuts); k++ {
		mantissa, _, _ := strings.Cut(l.labels[k], "e")
		digits := strings.Trim(strings.ReplaceAll(mantissa, ".", ""), "−0")
		if len(digits) < fewest || len(digits) == fewest && digits == "1" {
			best, fewest = k, len(digits)
		}
	}
	return best
}
