package integrators

import (
	"errors"
	"math"
	"testing"
)

func implicitTableaux() []Tableau {
	trapezoid := Tableau{Name: "singular", Order: 2, A: [][]float64{nil, {0.5, 0.5}}, B: []float64{0.5, 0.5}, C: []float64{0, 1}}
	return []Tableau{Gauss2(), Gauss4(), Gauss6(), Radau1(), Radau3(), Radau5(), trapezoid}
}

// protheroRobinson has the solution sin t + x(0) exp(-rate t).
func protheroRobinson(rate float64) Func {
	return func(dx []float64, t float64, x []float64) { dx[0] = math.Cos(t) - rate*(x[0]-math.Sin(t)) }
}

func robertson(dx []float64, _ float64, x []float64) {
	dx[0] = -0.04*x[0] + 1e4*x[1]*x[2]
	dx[2] = 3e7 * x[1] * x[1]
	dx[1] = -dx[0] - dx[2]
}

func wantClose(t *testing.T, got, want []float64, relative float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= relative*math.Abs(want[i])) {
			t.Errorf("got %v, want %v within %g", got, want, relative)
			return
		}
	}
}

func TestImplicitOrder(t *testing.T) {
	if RK4().Implicit() || dormandPrince().Implicit() || (Tableau{}).Implicit() {
		t.Error("an explicit tableau passes for implicit")
	}
	for _, tab := range implicitTableaux() {
		stepper := must(NewFixed(tab, 2))
		errorWith := func(steps int) float64 {
			x := coupledExact(0.5)
			if err := stepper.Advance(coupled, x, 0.5, 3.5, steps); err != nil {
				t.Fatal(err)
			}
			return coupledError(x, 3.5)
		}
		if order := math.Log2(errorWith(24) / errorWith(48)); !tab.Implicit() || math.Abs(order-float64(tab.Order)) > 0.25 {
			t.Errorf("%s has order %.2f, want %d; implicit: %v", tab.Name, order, tab.Order, tab.Implicit())
		}
	}
}

func TestFixedRadauStepsOverTransients(t *testing.T) {
	for _, tab := range []Tableau{Radau1(), Radau3(), Radau5()} {
		x := []float64{1}
		if err := must(NewFixed(tab, 1)).Advance(protheroRobinson(1e12), x, 0, 2, 4); err != nil {
			t.Fatal(err)
		}
		wantClose(t, x, []float64{math.Sin(2)}, 1e-11)
	}
}

func TestFixedImplicitErrors(t *testing.T) {
	stepper := must(NewFixed(Radau1(), 1))
	square := func(dx []float64, _ float64, x []float64) { dx[0] = x[0] * x[0] }
	x := []float64{1}
	wantError(t, stepper.Advance(square, x, 0, 1, 1), "take more steps") // y = 1 + y² has no real root
	wantError(t, stepper.Advance(coupled, x, 0, 1, 1), "panicked at t = 1")

	// The first Newton step towards y = 1 - 10 sqrt(y) leaves the domain.
	drain := func(dx []float64, _ float64, x []float64) { dx[0] = -math.Sqrt(x[0]) }
	if err := stepper.Advance(drain, x, 0, 10, 1); err != nil {
		t.Fatal(err)
	}
	wantClose(t, x, []float64{math.Pow(math.Sqrt(26)-5, 2)}, 1e-12)
}

func TestStiffMeetsToleranceEverywhere(t *testing.T) {
	for _, rate := range []float64{0, 1, 1e2, 1e4, 1e6, 1e12} {
		for _, tol := range []float64{1e-4, 1e-8, 1e-11} {
			settings := &Settings{RelTol: tol, AbsTol: []float64{tol}, Stiff: true}
			check := func(x []float64, at float64) {
				t.Helper()
				if e := math.Abs(x[0] - math.Sin(at) - math.Exp(-rate*at)); !(e < 10*tol) {
					t.Fatalf("rate %g, tolerance %g: error %g at t = %g", rate, tol, e, at)
				}
			}
			x := []float64{1}
			path := must(Solve(t.Context(), protheroRobinson(rate), x, 0, 5, settings))
			if err := must(NewAdaptive(1, settings)).Advance(protheroRobinson(rate), x, 0, 5); err != nil {
				t.Fatal(err)
			}
			check(x, 5)
			for at := 5.0; at > 1e-14; at *= 0.93 {
				if err := path.At(x, at); err != nil {
					t.Fatal(err)
				}
				check(x, at)
			}
		}
	}
}

func TestRobertson(t *testing.T) {
	at40 := []float64{0.7158270687, 9.185534765e-6, 0.2841637457}
	x := []float64{1, 0, 0}
	if err := must(NewFixed(Radau5(), 3)).Advance(robertson, x, 0, 40, 200); err != nil {
		t.Fatal(err)
	}
	wantClose(t, x, at40, 1e-6)

	x = []float64{1, 0, 0}
	a := must(NewAdaptive(3, &Settings{RelTol: 1e-10, AbsTol: []float64{1e-20}, MaxSteps: 2000, Stiff: true}))
	if err := a.Advance(robertson, x, 0, 40); err != nil {
		t.Fatal(err)
	}
	wantClose(t, x, at40, 1e-9)
	if err := a.Advance(robertson, x, 40, 1e11); err != nil {
		t.Fatal(err)
	}
	wantClose(t, x, []float64{2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050}, 1e-8)
}

// A fast lag follows a control that jumps at every interval, and a slow one follows it.
func TestStiffReplay(t *testing.T) {
	const intervals = 20
	for _, rate := range []float64{1e3, 1e6, 1e9, 1e16} {
		a := must(NewAdaptive(2, &Settings{RelTol: 1e-11, AbsTol: []float64{1e-12}, Stiff: true}))
		var u, from, to float64
		calls := 0
		lags := func(dx []float64, at float64, x []float64) {
			if calls++; at < from || at > to {
				t.Fatalf("call at %v, outside [%v, %v]", at, from, to)
			}
			dx[0], dx[1] = rate*(u-x[0]), x[0]-x[1]
		}
		x, want := []float64{1, 1}, []float64{1, 1}
		to = 100
		for k := range intervals {
			u, from, to = float64(k%3), to, to+0.1
			if err := a.Advance(lags, x, from, to); err != nil {
				t.Fatal(err)
			}
			fast, slow, share := math.Exp(rate*(from-to)), math.Exp(from-to), (want[0]-u)/(1-rate)
			want[0], want[1] = u+(want[0]-u)*fast, u+share*fast+(want[1]-u-share)*slow
		}
		wantClose(t, x, want, 1e-11)
		t.Logf("rate %g: %d calls an interval", rate, calls/intervals)
		if calls > 2500*intervals {
			t.Errorf("rate %g: too many calls", rate)
		}
	}
}

func TestImplicitRunsBackwardsWithoutAllocating(t *testing.T) {
	adaptive, fixed := must(NewAdaptive(2, &Settings{Stiff: true})), must(NewFixed(Gauss6(), 2))
	x := coupledExact(3)
	allocations := testing.AllocsPerRun(2, func() {
		if err := errors.Join(adaptive.Advance(coupled, x, 3, 0), fixed.Advance(coupled, x, 0, 3, 30)); err != nil {
			t.Fatal(err)
		}
	})
	wantClose(t, x, coupledExact(3), 1e-6)
	if allocations != 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}

func TestStiffFailures(t *testing.T) {
	a := must(NewAdaptive(1, &Settings{MaxSteps: 5000, Stiff: true}))
	for want, rate := range map[string]func(t, x float64) float64{
		"is NaN at t = 0":    func(_, _ float64) float64 { return math.NaN() },
		"is NaN at t = 1.5":  func(t, _ float64) float64 { return math.Sqrt(1.5 - t) },
		"may blow up":        func(_, x float64) float64 { return x * x },
		"at t = 1.797":       func(_, _ float64) float64 { return 1e308 },
		"may oscillate fast": func(t, _ float64) float64 { return 1e6 * math.Cos(1e6*t) },
		"panicked at t = 0":  func(_, _ float64) float64 { panic("broken") },
	} {
		x := []float64{1}
		wantError(t, a.Advance(func(dx []float64, at float64, x []float64) {
			if notFinite(x[0]) {
				t.Errorf("%s: called with %v", want, x)
			}
			dx[0] = rate(at, x[0])
		}, x, 0, 2), want)
	}
}
