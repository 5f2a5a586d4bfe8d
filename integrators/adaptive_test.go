package integrators

import (
	"context"
	"errors"
	"math"
	"testing"
)

func TestSolveMeetsTolerance(t *testing.T) {
	for _, tol := range []float64{1e-4, 1e-8, 1e-12} {
		for _, end := range []float64{5, -5, 0} {
			path := must(Solve(t.Context(), coupled, coupledExact(0), 0, end, &Settings{RelTol: tol, AbsTol: []float64{tol}}))
			times := path.Times()
			for i := range 101 {
				times = append(times, end*float64(i)/100)
			}
			x := make([]float64, 2)
			for _, at := range times {
				if err := path.At(x, at); err != nil {
					t.Fatal(err)
				}
				if e := coupledError(x, at); !(e < 100*tol) {
					t.Fatalf("tolerance %g: error %g at t = %g", tol, e, at)
				}
			}
		}
	}
}

// A method of order 4 errs by h^5 in one step: this holds for the interpolant,
// and for the embedded method whose error is the estimate.
func TestOrderOfInterpolantAndEstimate(t *testing.T) {
	errorsWith := func(h float64) (dense, estimate float64) {
		a := must(NewAdaptive(2, &Settings{AbsTol: []float64{1}}))
		x := coupledExact(1)
		a.method.begin(coupled, 1, x)
		estimate, _ = a.method.try(coupled, x, span{1, 1 + h, h}, true)
		p, q := a.method.piece(0, x[0], h), a.method.piece(1, x[1], h)
		return coupledError([]float64{p.at(0.3), q.at(0.3)}, 1+0.3*h), estimate
	}
	dense, estimate := errorsWith(0.02)
	denseHalf, estimateHalf := errorsWith(0.01)
	for name, ratio := range map[string]float64{"interpolant": dense / denseHalf, "estimate": estimate / estimateHalf} {
		if power := math.Log2(ratio); math.Abs(power-5) > 0.25 {
			t.Errorf("the error of the %s falls as h^%.2f, want h^5", name, power)
		}
	}
}

func TestReplayTakesOneStepAnInterval(t *testing.T) {
	const intervals = 100_000
	a := must(NewAdaptive(1, nil))
	var u, from, to float64
	calls := 0
	lag := func(dx []float64, at float64, x []float64) {
		if calls++; at < from || at > to {
			t.Fatalf("call at %v, outside [%v, %v]", at, from, to)
		}
		dx[0] = u - x[0]
	}
	x, want := []float64{1}, 1.0
	for k := range intervals {
		u, from, to = float64(k%3), to, float64(k+1)*1e-4
		if err := a.Advance(lag, x, from, to); err != nil {
			t.Fatal(err)
		}
		want = u + (want-u)*math.Exp(from-to)
	}
	if math.Abs(x[0]-want) > 1e-10 || calls > 7*intervals+50 {
		t.Errorf("got %v in %d calls, want %v in 7 an interval", x[0], calls, want)
	}
}

func TestAdvanceDoesNotAllocate(t *testing.T) {
	adaptive, fixed := must(NewAdaptive(2, nil)), must(NewFixed(RK4(), 2))
	x := coupledExact(0)
	allocations := testing.AllocsPerRun(10, func() {
		if err := errors.Join(adaptive.Advance(coupled, x, 0, 3), fixed.Advance(coupled, x, 3, 0, 50)); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}

func TestToleranceOfEachState(t *testing.T) {
	f := func(dx []float64, t float64, _ []float64) { dx[0], dx[1] = 1, 1e-11*math.Cos(10*t) }
	x := []float64{0, 0}
	if err := must(NewAdaptive(2, &Settings{AbsTol: []float64{1, 1e-20}})).Advance(f, x, 0, 10); err != nil {
		t.Fatal(err)
	}
	if want := 1e-12 * math.Sin(100); math.Abs(x[1]-want) > 1e-18 {
		t.Errorf("the small state is %g, want %g", x[1], want)
	}
}

func TestLongStepOutOfDomainIsRetried(t *testing.T) {
	a := must(NewAdaptive(1, nil))
	a.size = 100
	drain := func(dx []float64, _ float64, x []float64) { dx[0] = -math.Pow(x[0], 1.5) }
	x := []float64{1}
	if err := a.Advance(drain, x, 0, 18); err != nil || math.Abs(x[0]-0.01) > 1e-8 {
		t.Errorf("got %v, %v, want 0.01", x[0], err)
	}
}

func TestSpanOfOneRoundingUnit(t *testing.T) {
	if err := must(NewAdaptive(2, nil)).Advance(coupled, coupledExact(1), 1, math.Nextafter(1, 2)); err != nil {
		t.Error(err)
	}
}

func TestAdaptiveFailures(t *testing.T) {
	a := must(NewAdaptive(1, &Settings{MaxSteps: 5000}))
	for want, rate := range map[string]func(t, x float64) float64{
		"is NaN at t = 0":    func(_, _ float64) float64 { return math.NaN() },
		"is NaN at t = 1.5":  func(t, _ float64) float64 { return math.Sqrt(1.5 - t) },
		"may blow up":        func(_, x float64) float64 { return x * x },
		": state 0 is":       func(_, _ float64) float64 { return 1e308 },
		"5000 steps reached": func(_, x float64) float64 { return -1e9 * x },
		"panicked at t = 0":  func(_, _ float64) float64 { panic("broken") },
	} {
		x := []float64{1}
		err := a.Advance(func(dx []float64, at float64, x []float64) {
			if notFinite(x[0]) {
				t.Errorf("%s: called with %v", want, x)
			}
			dx[0] = rate(at, x[0])
		}, x, 0, 2)
		wantError(t, err, want)
		if notFinite(x[0]) {
			t.Errorf("%s: left the state at %v", want, x)
		}
	}
}

func TestSolveErrors(t *testing.T) {
	for want, settings := range map[string]*Settings{
		"RelTol is -1":   {RelTol: -1},
		"MaxSteps is -1": {MaxSteps: -1},
		"3 values for 2": {AbsTol: []float64{1, 1, 1}},
		"AbsTol[1] is 0": {AbsTol: []float64{1, 0}},
	} {
		_, err := Solve(t.Context(), coupled, coupledExact(0), 0, 1, settings)
		wantError(t, err, want)
	}
	_, err := Solve(t.Context(), coupled, nil, 0, 1, nil)
	wantError(t, err, "number of states is 0")

	path := must(Solve(t.Context(), coupled, coupledExact(0), 0, 1, nil))
	wantError(t, path.At(make([]float64, 2), 1.5), "outside the span")
	wantError(t, path.At(make([]float64, 2), math.NaN()), "outside the span")
	wantError(t, path.At(nil, 0.5), "length 0")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, coupled, coupledExact(0), 0, 1, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

func TestARetriedStepDoesNotAllocate(t *testing.T) {
	a, x := must(NewAdaptive(1, nil)), []float64{1}
	drain := func(dx []float64, _ float64, x []float64) { dx[0] = -math.Pow(x[0], 1.5) }
	allocations := testing.AllocsPerRun(10, func() {
		a.size, x[0] = 100, 1
		if err := a.Advance(drain, x, 0, 18); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}
