package integrators

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// coupled is nonlinear and depends on time, so that every order condition counts.
func coupled(dx []float64, t float64, x []float64) {
	dx[0] = x[0] * math.Cos(t)
	dx[1] = -x[1] * x[1] * x[0] * math.Cos(t)
}

func coupledExact(t float64) []float64 {
	e := math.Exp(math.Sin(t))
	return []float64{e, 1 / (1 + e)}
}

func coupledError(x []float64, t float64) float64 {
	return floats.Distance(x, coupledExact(t), math.Inf(1))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func TestOrder(t *testing.T) {
	ralston := Tableau{Name: "short rows", Order: 2, A: [][]float64{nil, {2.0 / 3}}, B: []float64{0.25, 0.75}, C: []float64{0, 2.0 / 3}}
	for _, tab := range []Tableau{Euler(), Heun(), Midpoint(), RK4(), ThreeEighths(), dormandPrince(), ralston} {
		stepper := must(NewFixed(tab, 2))
		errorWith := func(steps int) float64 {
			x := coupledExact(0.5)
			if err := stepper.Advance(coupled, x, 0.5, 3.5, steps); err != nil {
				t.Fatal(err)
			}
			return coupledError(x, 3.5)
		}
		if order := math.Log2(errorWith(100) / errorWith(200)); math.Abs(order-float64(tab.Order)) > 0.25 {
			t.Errorf("%s has order %.2f, want %d", tab.Name, order, tab.Order)
		}
	}
}

func TestBadTableau(t *testing.T) {
	for want, spoil := range map[string]func(*Tableau){
		"no stages":       func(tab *Tableau) { *tab = Tableau{} },
		"must be equal":   func(tab *Tableau) { tab.C = tab.C[:1] },
		"B sum to NaN":    func(tab *Tableau) { tab.B[0] = math.NaN() },
		"3 entries":       func(tab *Tableau) { tab.A[0] = make([]float64, 3) },
		"but C[1] is 0.5": func(tab *Tableau) { tab.C[1] = 0.5 },
	} {
		tab := Heun()
		spoil(&tab)
		_, err := NewFixed(tab, 1)
		wantError(t, err, want)
	}
}

func TestFixedErrors(t *testing.T) {
	stepper := must(NewFixed(RK4(), 1))
	still := func(dx []float64, _ float64, _ []float64) { dx[0] = 0 }
	huge := func(dx []float64, _ float64, _ []float64) { dx[0] = 1e308 }
	root := func(dx []float64, t float64, _ []float64) { dx[0] = math.Sqrt(1 - t) }
	x := []float64{1}
	wantError(t, stepper.Advance(nil, x, 0, 1, 1), "is nil")
	wantError(t, stepper.Advance(still, nil, 0, 1, 1), "got 0 states")
	wantError(t, stepper.Advance(still, x, 0, math.Inf(1), 1), "not finite")
	wantError(t, stepper.Advance(still, []float64{math.NaN()}, 0, 1, 1), "initial state 0 is NaN")
	wantError(t, stepper.Advance(still, x, 0, 1, 0), "number of steps")
	wantError(t, stepper.Advance(huge, x, 0, 10, 1), "state 0 is +Inf at t = 5")
	wantError(t, stepper.Advance(root, x, 0, 2, 2), "rate of state 0 is NaN at t = 1.5")
	wantError(t, stepper.Advance(coupled, x, 0, 1, 1), "panicked at t = 0")
	wantError(t, new(Fixed).Advance(still, nil, 0, 1, 1), "NewFixed")
}
