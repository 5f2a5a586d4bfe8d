package alienor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"lukechampine.com/uint128"

	"github.com/plateau-opt/plateau/outer"
)

// Curve is one of the curves of this package.
type Curve interface {
	// lay fits the curve to a box, so that it passes within the density of every point.
	lay(g *outer.Gate, lower, upper []float64, density float64) (path, error)
}

// path is a curve over the places from 0 to end.
type path struct {
	at func(uint128.Uint128) []float64
	// length is how far it would get at its top speed.
	length float64
}

// end is the last place. The integer above the largest is twice that, so a
// wrapping multiplication reduces a phase to one period without rounding.
var end = uint128.From64(1).Lsh(127)

// share returns a place as a share of the end, from 0 to 2.
func share(u uint128.Uint128) float64 { return float64(u.Hi)*0x1p-63 + float64(u.Lo)*0x1p-127 }

// place undoes share.
func place(share float64) uint128.Uint128 { return integer(share * 0x1p127) }

func integer(v float64) uint128.Uint128 {
	hi, lo := math.Modf(v * 0x1p-64)
	return uint128.New(uint64(lo*0x1p64), uint64(hi))
}

// odd rounds up to an odd integer. An even number of sweeps would put the
// first samples, at halves and quarters of the curve, all on one face.
func odd(v float64) uint128.Uint128 { return integer(math.Ceil(min(v, 0x1p126))).Or64(1) }

// Cosine sweeps each variable by a cosine, the first variable fastest.
type Cosine struct{}

func (Cosine) lay(g *outer.Gate, lower, upper []float64, density float64) (path, error) {
	return sweep(lower, upper, density/math.Sqrt(float64(g.Dim()-1))/math.Pi, cosine, math.Pi/2), nil
}

// ZigZag sweeps each variable at a constant speed. It is the shortest of the curves.
type ZigZag struct{}

func (ZigZag) lay(g *outer.Gate, lower, upper []float64, density float64) (path, error) {
	triangle := func(phase float64) float64 { return 1 - math.Abs(1-phase) }
	return sweep(lower, upper, density/math.Sqrt(float64(g.Dim()-1)), triangle, 1), nil
}

// cosine rises from 0 to 1 and falls again, as its phase goes from 0 to 2.
func cosine(phase float64) float64 { return (1 - math.Cos(math.Pi*phase)) / 2 }

// sweep moves each variable by a wave of the given top slope. The variable before
// it crosses its range once for each pitch of this one's.
func sweep(lower, upper []float64, pitch float64, wave func(float64) float64, slope float64) path {
	sweeps := make([]uint128.Uint128, len(lower))
	count, size, length := uint128.From64(1), 1.0, 0.0
	for i := range slices.Backward(lower) {
		if width := upper[i] - lower[i]; width > 0 {
			sweeps[i], length = count, math.Hypot(length, slope*width*size)
			ratio := odd(width / pitch)
			count, size = count.MulWrap(ratio), size*share(ratio)*0x1p127
		}
	}
	return path{length: length, at: func(u uint128.Uint128) []float64 {
		x := make([]float64, len(lower))
		for i := range x {
			x[i] = lower[i] + (upper[i]-lower[i])*wave(share(u.MulWrap(sweeps[i])))
		}
		return x
	}}
}

// Spiral is that of Archimedes, from the centre of the box, for two variables.
// Where it leaves the box, it follows the edge.
type Spiral struct{}

func (Spiral) lay(g *outer.Gate, lower, upper []float64, density float64) (path, error) {
	if g.Dim() < 2 {
		return ZigZag{}.lay(g, lower, upper, density)
	}
	if g.Dim() > 2 {
		return path{}, fmt.Errorf("the spiral takes two variables, not %d; the cosine and zig-zag curves take more", g.Dim())
	}
	// The turns are two densities apart, and one more goes round the corners.
	turns := odd(floats.Distance(lower, upper, 2)/(4*density) + 1)
	count := share(turns) * 0x1p127
	radius := 2 * density * count
	return path{length: radius * math.Hypot(1, 2*math.Pi*count), at: func(u uint128.Uint128) []float64 {
		sin, cos := math.Sincos(math.Pi * share(u.MulWrap(turns.Lsh(1))))
		x := slices.Clone(lower)
		for i := range x {
			if width := upper[i] - lower[i]; width > 0 {
				x[i], cos = x[i]+width/2+radius*share(u)*cos, sin
			}
		}
		return x
	}}, nil
}

// Nested is the cosine curve on a part of the box in which the range of each
// variable depends on those before it. Points outside that part are neither
// tried nor covered by the bound, so the start must lie in it, unless the
// problem's constraints rule it out.
type Nested struct {
	// Bounds returns the range of the variable that follows those in x. Neither end
	// may change faster than the fastest of x does.
	Bounds func(x []float64) (lower, upper float64)
}

func (c Nested) lay(g *outer.Gate, lower, upper []float64, density float64) (path, error) {
	if c.Bounds == nil {
		return path{}, errors.New("the nested curve needs Bounds")
	}
	var start []float64
	for i, v := range g.Variables() {
		if lo, hi := c.Bounds(start); g.Constraints() == 0 && !(lo <= v.Start && v.Start <= hi) {
			return path{}, fmt.Errorf("variable %d starts at %g, outside its nested bounds [%g, %g]", i, v.Start, lo, hi)
		}
		start = append(start, v.Start)
	}
	// The thesis's density holds in the maximum norm.
	n := float64(len(lower))
	alpha := density / (max(1, n-1) * math.Sqrt(n))
	sweeps := make([]uint128.Uint128, len(lower))
	var before, speed, length float64
	for i := range lower {
		sweeps[i] = odd(math.Pi / (2 * alpha) * before)
		travel := (upper[i] - lower[i]) * share(sweeps[i]) * 0x1p127
		before, speed = 2*before+travel, speed+math.Pi*travel/2
		length = math.Hypot(length, speed)
	}
	return path{length: length, at: func(u uint128.Uint128) []float64 {
		x := make([]float64, len(lower))
		for i := range x {
			lo, hi := c.Bounds(x[:i:i])
			lo, hi = max(lo, lower[i]), min(hi, upper[i])
			x[i] = min(lo+(hi-lo)*cosine(share(u.MulWrap(sweeps[i]))), hi)
		}
		return x
	}}, nil
}
