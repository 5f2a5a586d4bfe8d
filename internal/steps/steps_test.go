package steps

import (
	"fmt"
	"math"
	"strconv"
	"testing"
)

func TestDecimalStepsGiveTheNearestFloats(t *testing.T) {
	for k := -500; k <= 500; k++ {
		want, _ := strconv.ParseFloat(fmt.Sprintf("%de-3", 300+15*k), 64)
		if got := New(0.3, 0.015).At(float64(k)); got != want {
			t.Errorf("step %d is %v, want %v", k, got, want)
		}
	}
	if got := New(math.Pi, 1.0/3); got.At(0) != math.Pi || got.At(3) != math.Pi+1 {
		t.Errorf("the grid is %v", got)
	}
}
