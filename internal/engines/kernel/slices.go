package kernel

import "math"

// strands is the number of partial results that a reduction keeps apart, so
// that they need not wait for each other.
const strands = 8

// reduction is a way to boil two slices down to two numbers.
type reduction int

const (
	sumAbs       reduction = iota // the sum of |x|
	dot                           // the sum of x * y
	maxAbs                        // the greatest |x|, and the sum of x - x
	steepestFall                  // the greatest -y / x
	productRange                  // the greatest and the least x * y
	product                       // the product of x
)

// reducePlain updates the partial results: strands of the first, then of the second.
func reducePlain(kind reduction, x, y []float64, partial *[2 * strands]float64) {
	for i, v := range x {
		first, second := &partial[i%strands], &partial[strands+i%strands]
		switch kind {
		case sumAbs:
			*first += math.Abs(v)
		case dot:
			*first += v * y[i]
		case maxAbs:
			*first, *second = max(*first, math.Abs(v)), *second+(v-v)
		case steepestFall:
			*first = max(*first, -y[i]/v)
		case productRange:
			*first, *second = max(*first, v*y[i]), min(*second, v*y[i])
		case product:
			*first *= v
		}
	}
}

// whole is the length that the vector code takes.
func whole(x []float64) int {
	if !vector {
		return 0
	}
	return len(x) &^ (strands - 1)
}

func reduce(kind reduction, x, y []float64, first, second float64) (partial [2 * strands]float64) {
	for i := range strands {
		partial[i], partial[strands+i] = first, second
	}
	n := whole(x)
	if y = y[:len(x)]; n > 0 {
		reduceVector(kind, x[:n], y[:n], &partial)
	}
	reducePlain(kind, x[n:], y[n:], &partial)
	return partial
}

func sum(p []float64) float64  { return p[0] + p[1] + p[2] + p[3] + (p[4] + p[5] + p[6] + p[7]) }
func most(p []float64) float64 { return max(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]) }

// SumAbs is the sum of the magnitudes.
func SumAbs(x []float64) float64 {
	p := reduce(sumAbs, x, x, 0, 0)
	return sum(p[:])
}

// Dot is the sum of x[i] * y[i], over the length of x.
func Dot(x, y []float64) float64 {
	p := reduce(dot, x, y, 0, 0)
	return sum(p[:])
}

// MaxAbs is the greatest magnitude, or NaN if an element is not finite.
func MaxAbs(x []float64) float64 {
	p := reduce(maxAbs, x, x, 0, 0)
	return most(p[:]) + sum(p[strands:])
}

// SteepestFall is the greatest -dx[i] / x[i], and at least 0.
func SteepestFall(x, dx []float64) float64 {
	p := reduce(steepestFall, x, dx, 0, 0)
	return most(p[:])
}

// ProductRange gives the extremes of x[i] * y[i], which must not be negative.
// With no elements they are +Inf and 0.
func ProductRange(x, y []float64) (least, greatest float64) {
	p := reduce(productRange, x, y, 0, math.Inf(1))
	return min(p[8], p[9], p[10], p[11], p[12], p[13], p[14], p[15]), most(p[:])
}

// SumLogs is the sum of the logarithms. It takes them of products, in runs short
// enough to stay in range for factors from 1e-19 to 1e19.
func SumLogs(x []float64) float64 {
	const run = 16 * strands
	fraction, exponent := 1.0, 0
	for ; len(x) > 0; x = x[min(run, len(x)):] {
		part := x[:min(run, len(x))]
		p := reduce(product, part, part, 1, 0)
		for i, v := range p[:strands] {
			if !(v > 1e-305 && v < 1e305) {
				v = 1
				for j := i; j < len(part); j += strands {
					f, e := math.Frexp(part[j])
					v, exponent = v*f, exponent+e
				}
			}
			f, e := math.Frexp(v * fraction)
			fraction, exponent = f, exponent+e
		}
	}
	return math.Log(fraction) + float64(exponent)*math.Ln2
}

// AddScaledTo sets dst to x + alpha * y, over the length of dst.
func AddScaledTo(dst, x []float64, alpha float64, y []float64) {
	n := whole(dst)
	if x, y = x[:len(dst)], y[:len(dst)]; n > 0 {
		addScaledVector(dst[:n], x, alpha, y)
	}
	addScaledPlain(dst[n:], x[n:], alpha, y[n:])
}

func addScaledPlain(dst, x []float64, alpha float64, y []float64) {
	for i := range dst {
		dst[i] = x[i] + alpha*y[i]
	}
}

// Invert sets dst to 1 / x, over the length of dst.
func Invert(dst, x []float64) {
	n := whole(dst)
	if x = x[:len(dst)]; n > 0 {
		invertVector(dst[:n], x)
	}
	invertPlain(dst[n:], x[n:])
}

func invertPlain(dst, x []float64) {
	for i := range dst {
		dst[i] = 1 / x[i]
	}
}

// Sum adds from left to right. The order of gonum's sum depends on the address of
// the slice, so that two runs could differ in their last bits.
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Subtract takes the first n numbers of each record of x from those of dst. It walks along
// the records, [Lanes] at a time, since that makes longer loops.
func Subtract(dst []float64, dstStride int, x []float64, stride, records, n int) {
	for first := 0; first < records; first += Lanes {
		end := min(first+Lanes, records) * stride
		for i := range n {
			for to, from := first*dstStride+i, first*stride+i; from < end; to, from = to+dstStride, from+stride {
				dst[to] -= x[from]
			}
		}
	}
}
