package piecewise_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// A trial has functions whose ends are whole numbers of a unit, from -reach to reach, so that ends often meet.
// The units are not exact in binary. All that is wanted is computed in whole numbers, where it is.
type trial struct {
	*testing.T
	*rand.Rand
	seed       uint64
	unit, cost float64
	scale      piecewise.Scale
}

const reach = 8

func trials(t *testing.T, check func(trial)) {
	for seed := range uint64(3000) {
		unit, cost := []float64{1, 0.1, 1.0 / 3, 7e-9, 3e8}[seed%5], []float64{1, 1e-7, 1.1e9}[seed%3]
		if check(trial{t, rand.New(rand.NewPCG(seed, 1)), seed, unit, cost, piecewise.Scale(reach * unit)}); t.Failed() {
			return
		}
	}
}

func (t trial) whole(most int) float64 { return float64(t.IntN(2*most+1) - most) }

// function has jumps, kinks, gaps and single points.
func (t trial) function() (f piecewise.Function) {
	for lo := t.whole(2) - reach + 2; lo < reach; {
		p := piecewise.Piece{Lo: lo, Hi: min(lo+float64(t.IntN(4)), reach), Slope: t.whole(2), Offset: t.whole(6)}
		if last := len(f) - 1; last >= 0 && t.IntN(2) == 0 {
			p.Offset = f[last].At(lo) - p.Slope*lo
		}
		f, lo = append(f, p), p.Hi+float64(t.IntN(4)/3)
	}
	return f
}

func (t trial) piece(p piecewise.Piece) piecewise.Piece {
	return piecewise.Piece{Lo: p.Lo * t.unit, Hi: p.Hi * t.unit, Slope: p.Slope * t.cost / t.unit, Offset: p.Offset * t.cost}
}

func (t trial) inUnits(f piecewise.Function) (g piecewise.Function) {
	for _, p := range f {
		g = t.scale.Append(g, t.piece(p))
	}
	return g
}

// valueOf is the definition of a function.
func valueOf(f piecewise.Function, x float64) float64 {
	least := math.Inf(1)
	for _, p := range f {
		if p.Lo <= x && x <= p.Hi {
			least = min(least, p.Slope*x+p.Offset)
		}
	}
	return least
}

func (t trial) equal(what string, x, got, want float64) {
	t.Helper()
	if got /= t.cost; got != want && !(math.Abs(got-want) < 1e-9) {
		t.Errorf("seed %d: %s at %g is %g, want %g", t.seed, what, x, got, want)
	}
}

// agree compares a function with its definition at the ends and between them, and checks its order.
func (t trial) agree(what string, f piecewise.Function, want func(x float64) float64) {
	t.Helper()
	for x := -reach - 1.0; x <= reach+1; x += 0.125 {
		t.equal(what, x, t.scale.At(f, x*t.unit), want(x))
	}
	for i, p := range f {
		if p.Lo > p.Hi || i > 0 && f[i-1].Hi > p.Lo {
			t.Errorf("seed %d: %s is out of order: %v", t.seed, what, f)
		}
	}
}

func TestAppendKeepsEveryValue(t *testing.T) {
	trials(t, func(t trial) {
		f := t.function()
		t.agree("the function", t.inUnits(f), func(x float64) float64 { return valueOf(f, x) })
	})
}

func TestMinIsTheLowerOfTwo(t *testing.T) {
	trials(t, func(t trial) {
		f, g, shift := t.function(), t.function(), t.whole(3)
		t.agree("the minimum", t.scale.Min(nil, t.inUnits(f), t.inUnits(g), shift*t.cost), func(x float64) float64 {
			return min(valueOf(f, x), valueOf(g, x)+shift)
		})
		if own := t.inUnits(f); len(t.scale.Min(nil, own, own, 0)) > len(own) {
			t.Errorf("seed %d: the minimum of a function and itself has more pieces", t.seed)
		}
	})
}

func TestAddIsTheSum(t *testing.T) {
	trials(t, func(t trial) {
		f, g := t.function(), t.function()
		t.agree("the sum", t.scale.Add(nil, t.inUnits(f), t.inUnits(g)), func(x float64) float64 { return valueOf(f, x) + valueOf(g, x) })
	})
}

func TestComposeFollowsAPath(t *testing.T) {
	trials(t, func(t trial) {
		f, lo := t.function(), t.whole(reach)
		path := piecewise.Piece{Lo: lo, Hi: min(lo+float64(t.IntN(10)), reach), Slope: t.whole(4) / 2, Offset: t.whole(4)}
		cost := piecewise.Piece{Slope: t.whole(2), Offset: t.whole(5)}
		scaled := piecewise.Piece{Lo: path.Lo * t.unit, Hi: path.Hi * t.unit, Slope: path.Slope, Offset: path.Offset * t.unit}
		t.agree("the composition", t.scale.Compose(nil, t.inUnits(f), scaled, t.piece(cost)), func(x float64) float64 {
			if x < path.Lo || x > path.Hi {
				return math.Inf(1)
			}
			return cost.At(x) + valueOf(f, path.At(x))
		})
	})
}

func TestTheLeastValueIsAtADipOrAnEnd(t *testing.T) {
	trials(t, func(t trial) {
		f, slope, lo := t.function(), t.whole(2), t.whole(reach)
		hi, want := lo+float64(t.IntN(reach)), math.Inf(1)
		for x := lo; x <= hi; x++ {
			want = min(want, valueOf(f, x)+slope*x)
		}
		own, tilt := t.inUnits(f), slope*t.cost/t.unit
		least, at := t.scale.Least(own, tilt, lo*t.unit, hi*t.unit)
		if t.equal("the least value", lo, least, want); !math.IsInf(want, 1) {
			t.equal("the value where it is least", at/t.unit, t.scale.At(own, at)+tilt*at, want)
		}
		least = min(valueOf(f, lo)+slope*lo, valueOf(f, hi)+slope*hi) * t.cost
		for _, dip := range t.scale.Dips(nil, own, tilt) {
			if x := math.Round(dip.At / t.unit); lo <= x && x <= hi {
				least = min(least, dip.Value)
			}
		}
		t.equal("the least of the dips and the ends", lo, least, want)
	})
}

func TestThinStaysJustBelow(t *testing.T) {
	trials(t, func(t trial) {
		f, tolerance := t.function(), 3*t.Float64()
		thin := t.scale.Thin(nil, t.inUnits(f), tolerance*t.cost)
		for x := -reach - 1.0; x <= reach+1; x += 0.125 {
			got, want := t.scale.At(thin, x*t.unit)/t.cost, valueOf(f, x)
			if got != want && !(want-tolerance-1e-9 <= got && got <= want+1e-9) {
				t.Errorf("seed %d: at %g it is %g, for %g within %g", t.seed, x, got, want, tolerance)
			}
		}
	})
}

func TestThinLeavesFewPiecesOfAParabola(t *testing.T) {
	var f piecewise.Function
	for i := range 1000 {
		lo, hi := float64(i)/1000, float64(i+1)/1000
		f = append(f, piecewise.Piece{Lo: lo, Hi: hi, Slope: lo + hi, Offset: -lo * hi})
	}
	// No line stays within 0.01 of it over more than 0.2.
	if thin := piecewise.Scale(1).Thin(nil, f, 0.01); len(thin) < 5 || len(thin) > 7 {
		t.Errorf("%d pieces", len(thin))
	}
}

func TestSlopesAtKinksJumpsAndEnds(t *testing.T) {
	inf := math.Inf(1)
	f := piecewise.Function{{Lo: 0, Hi: 1, Slope: -1, Offset: 1}, {Lo: 1, Hi: 2, Slope: 2, Offset: -2}, {Lo: 2, Hi: inf, Offset: 5}}
	for x, want := range map[float64][]float64{0: {-inf, -1}, 0.5: {-1, -1}, 1: {-1, 2}, 2: {2, inf}, 9: {0, 0}} {
		if left, right := piecewise.Scale(1).Slopes(f, x); !slices.Equal([]float64{left, right}, want) {
			t.Errorf("at %g they are %g and %g, want %v", x, left, right, want)
		}
	}
}

func TestAFunctionMayFallWithoutLimit(t *testing.T) {
	inf := math.Inf(1)
	level := piecewise.Function{{Lo: -inf, Hi: inf, Offset: 3}}
	if least, at := piecewise.Scale(1).Least(level, 0, -inf, inf); least != 3 || math.IsInf(at, 0) {
		t.Errorf("a level one is %g at %g", least, at)
	}
	if least, _ := piecewise.Scale(1).Least(level, -1, 0, inf); !math.IsInf(least, -1) {
		t.Errorf("a falling one is at least %g", least)
	}
}
