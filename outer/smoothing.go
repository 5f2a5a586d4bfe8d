package outer

import (
	"math"
	"slices"
)

const (
	// smoothedReach cuts the kernel at four widths, where its weight is 3e-4,
	// so that a steep wall far away cannot outweigh the points nearby.
	smoothedReach = 4
	// smoothedCeiling tells a value from a stand-in for infinity, such as 1e308.
	smoothedCeiling = 1e300
)

// smoothedPoint is a feasible point with the kernel's mean of the values around it.
type smoothedPoint struct {
	Point
	position               []float64 // the scaled offset from the start
	weight, mean, variance float64
	probed                 bool // close neighbours have been evaluated
}

// include updates the mean itself, since a sum of values could overflow.
func (p *smoothedPoint) include(weight, value float64) {
	p.weight += weight
	share := weight / p.weight
	p.variance = (1 - share) * (p.variance + share*(value-p.mean)*(value-p.mean))
	p.mean = (1-share)*p.mean + share*value
}

// smoothedHistory is the kernel-smoothed objective at the recent feasible points.
type smoothedHistory struct {
	width  float64 // 0 for no smoothing
	points []*smoothedPoint
	learnt int // how much of the gate's history was read
}

// learn takes in the evaluations made since its last call.
func (h *smoothedHistory) learn(g *Gate) {
	history := g.History()
	for _, p := range history[h.learnt:] {
		if !p.Feasible() || p.Value >= smoothedCeiling {
			continue
		}
		position := make([]float64, g.Dim())
		g.Offset(position, history[0].X, p.X)
		h.points = append(h.points, &smoothedPoint{Point: p, position: position})
		h.blend(len(h.points) - 1)
	}
	h.learnt = len(history)
}

// blend starts the mean of point i afresh, and shares values between that
// point and the earlier ones.
func (h *smoothedHistory) blend(i int) {
	p := h.points[i]
	p.weight, p.mean, p.variance = 1, p.Value, 0
	if h.width == 0 {
		return
	}
	for _, q := range h.points[:i] {
		squared := 0.0
		for j, v := range q.position {
			d := (v - p.position[j]) / h.width
			squared += d * d
		}
		if squared < smoothedReach*smoothedReach {
			weight := math.Exp(-squared / 2)
			p.include(weight, q.Value)
			q.include(weight, p.Value)
		}
	}
}

func (h *smoothedHistory) setWidth(width float64) {
	if width == h.width {
		return
	}
	h.width = width
	for i := range h.points {
		h.blend(i)
	}
}

// least returns the earliest point of least smoothed value, or nil if there is none.
func (h *smoothedHistory) least() *smoothedPoint {
	var least *smoothedPoint
	for _, p := range h.points {
		if least == nil || p.mean < least.mean {
			least = p
		}
	}
	return least
}

// forget drops all but the given number of points, oldest first, and never the
// one to keep.
func (h *smoothedHistory) forget(capacity int, keep *smoothedPoint) {
	excess := len(h.points) - capacity
	if excess <= 0 {
		return
	}
	if slices.Contains(h.points[:excess], keep) {
		h.points[excess] = keep
	}
	h.points = slices.Delete(h.points, 0, excess)
}
