package outer

import (
	"cmp"
	"math"
	"slices"
)

const (
	// noiseProbeShare is the length of a probe, in polls.
	noiseProbeShare = 1.0 / 128
	// noiseMemory is the number of polls whose median decides, so that neither
	// an outlier nor a probe across a jump does.
	noiseMemory = 7
	// Noise blurs a poll if it makes more than noiseBlurred of the change across
	// it, and leaves it clear below noiseClear. A plain slope reads as 1/64.
	noiseBlurred, noiseClear = 0.2, 0.2 / 3
	// noiseLeastWidth, in first steps, is where noise counts as weak: smoothing
	// it would cost more accuracy than it gives.
	noiseLeastWidth = 0.005
)

// noiseGauge chooses the width of a kernel: a quarter of the poll that
// noise blurs. It reads only ratios of differences, so it is blind to the
// function's unit and to a constant added to it.
type noiseGauge struct {
	firstStep float64
	width     float64
	shares    []float64 // of noise in the recent polls, oldest first
}

// observe takes a poll of the given size, which it reorders, and the two values
// of a probe at its centre. The centre's own value is of no use: it was chosen
// for being low.
func (n *noiseGauge) observe(size float64, poll []Point, forth, back float64) {
	share := math.Abs(forth-back) / math.Abs(noiseMedianPoint(poll, forth).Value-forth)
	if !finite(share) || max(forth, back) >= smoothedCeiling {
		return
	}
	n.shares = append(n.shares, share)
	if len(n.shares) > noiseMemory {
		n.shares = n.shares[1:]
	}
	sorted := slices.Sorted(slices.Values(n.shares))
	switch median := sorted[(len(sorted)-1)/2]; {
	case min(median, share) > noiseBlurred: // the median alone lags behind a growing poll
		n.width = max(n.width, size/4)
	case median < noiseClear:
		n.width = min(n.width, size/8)
	}
	if n.width < noiseLeastWidth*n.firstStep {
		n.width = 0
	}
}

// noiseMedianPoint reorders the points, and returns the one whose value is at
// the median distance from v.
func noiseMedianPoint(points []Point, v float64) Point {
	slices.SortFunc(points, func(p, q Point) int { return cmp.Compare(math.Abs(p.Value-v), math.Abs(q.Value-v)) })
	return points[(len(points)-1)/2]
}
