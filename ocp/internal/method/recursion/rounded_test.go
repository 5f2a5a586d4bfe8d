package recursion

import (
	"math"
	"testing"
)

func TestHasDigits(t *testing.T) {
	for _, c := range []struct {
		x      float64
		digits int
	}{{0.1, 1}, {-273.15, 5}, {1e-9, 1}, {1000, 1}, {999, 3}, {1.7e9, 2}, {0.3333333333, 10}, {1023.0001, 8}, {9.999999, 7}, {1.0000001e-30, 8}} {
		if !hasDigits(c.x, c.digits) || c.digits > 1 && hasDigits(c.x, c.digits-1) {
			t.Errorf("%v does not have just %d digits", c.x, c.digits)
		}
	}
	for _, x := range []float64{0, math.Inf(1), math.NaN()} {
		if !hasDigits(x, 1) {
			t.Errorf("%v counts as rounded", x)
		}
	}
}
