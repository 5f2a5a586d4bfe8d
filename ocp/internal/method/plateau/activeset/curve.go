package activeset

import "math"

// Curve is a convex piecewise linear function with at least one corner.
type Curve struct {
	// At holds the corners in rising order, and Value the function there.
	At, Value []float64
	// Slope[j] holds before corner j, and the last one after all. An infinite slope is a wall.
	Slope []float64
}

// Band is zero between two limits, which may be infinite, and costs a price for each unit beyond them.
func Band(lower, upper, price float64) *Curve {
	switch open, above := math.IsInf(lower, -1), math.IsInf(upper, 1); {
	case open && above:
		return &Curve{[]float64{0}, []float64{0}, []float64{0, 0}}
	case open:
		return &Curve{[]float64{upper}, []float64{0}, []float64{0, price}}
	case above:
		return &Curve{[]float64{lower}, []float64{0}, []float64{-price, 0}}
	case lower >= upper:
		return &Curve{[]float64{lower}, []float64{0}, []float64{-price, price}}
	}
	return &Curve{[]float64{lower, upper}, []float64{0, 0}, []float64{-price, 0, price}}
}

// Eval is the function at x, or at the wall that x is beyond.
func (c *Curve) Eval(x float64) float64 {
	j := 0
	for j < len(c.At) && c.At[j] < x {
		j++
	}
	corner := min(j, len(c.At)-1)
	if math.IsInf(c.Slope[j], 0) {
		return c.Value[corner]
	}
	return c.Value[corner] + c.Slope[j]*(x-c.At[corner])
}

// Tilted is the least value of the function less y times its argument.
func (c *Curve) Tilted(y float64) float64 {
	if y < c.Slope[0] || y > c.Slope[len(c.At)] {
		return math.Inf(-1)
	}
	j := 0
	for j < len(c.At)-1 && c.Slope[j+1] < y {
		j++
	}
	return c.Value[j] - y*c.At[j]
}

// preimage is the range of the points at which y is a slope of the function. It lies
// at infinity if there is none.
func (c *Curve) preimage(y float64) (lower, upper float64) {
	below, upTo := 0, 0 // how many slopes are less than y, and at most y
	for _, s := range c.Slope {
		if s < y {
			below++
		}
		if s <= y {
			upTo++
		}
	}
	corner := func(j int) float64 {
		switch {
		case j < 0:
			return math.Inf(-1)
		case j >= len(c.At):
			return math.Inf(1)
		}
		return c.At[j]
	}
	return corner(below - 1), corner(upTo - 1)
}

// nextSlope is the first slope past y in a direction.
func (c *Curve) nextSlope(y, direction float64) float64 {
	next := direction * math.Inf(1)
	for _, s := range c.Slope {
		if direction*s > direction*y && direction*s < direction*next {
			next = s
		}
	}
	return next
}
