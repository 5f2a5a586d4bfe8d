package examples_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/examples"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// rocket holds the numbers of staged_rocket.toml in SI units. Its methods use nothing of Plateau.
type rocket struct {
	g, exhaust, prize, fee, booster, first, second float64
}

// apogee flies the two burns by the midpoint rule, and the coast as a parabola.
func (r rocket) apogee(boost, sustain float64) float64 {
	const steps = 400
	h, v, m := 0.0, 0.0, 1000.0
	burn := func(flow, duration float64) {
		dt := duration / steps
		for range steps {
			a := r.exhaust*flow/(m-flow*dt/2) - r.g
			h, v, m = h+v*dt+a*dt*dt/2, v+a*dt, m-flow*dt
		}
	}
	burn(r.first, boost)
	m -= r.booster
	burn(r.second, sustain)
	return h + v*v/(2*r.g)
}

// enumerate returns the best value of each whole second of the first burn. Fuel that is left
// could always lift the rocket higher, so the second burn empties the tank.
func (r rocket) enumerate() (values map[int]float64, best float64) {
	const shortest, longest, parts = 1, 20, 40
	values, best = map[int]float64{}, math.Inf(-1)
	for i := shortest * parts; i <= longest*parts; i++ {
		boost, second := float64(i)/parts, (i+parts-1)/parts
		fuel := 1000 - 400 - r.booster - r.first*boost
		if fuel < 0 {
			break
		}
		for km, top := 0.0, r.apogee(boost, fuel/r.second); 1000*km <= top; km++ {
			value := r.prize*km - r.fee*float64(second)
			if before, ok := values[second]; !ok || value > before {
				values[second], best = value, max(best, value)
			}
		}
	}
	return values, best
}

// model rewrites the example with these numbers, in units of so many metres, seconds and kilograms.
func (r rocket) model(t *testing.T, metres, seconds, kilograms float64) ocp.Problem {
	t.Helper()
	data, err := examples.Files.ReadFile("staged_rocket.toml")
	if err != nil {
		t.Fatal(err)
	}
	text := string(data)
	for _, change := range [][2]string{
		{"max = 400, guess = 150", fmt.Sprintf("max = %v, guess = %v", 400/seconds, 150/seconds)},
		{"min = 1, max = 20, guess = 10", fmt.Sprintf("min = %v, max = %v, guess = %v", 1/seconds, 20/seconds, 10/seconds)},
		{"{ guess = 40", fmt.Sprint("{ guess = ", 40/seconds)},
		{"g = 9.81", fmt.Sprint("g = ", r.g*seconds*seconds/metres)},
		{"exhaust = 2000", fmt.Sprint("exhaust = ", r.exhaust*seconds/metres)},
		{"prize = 10", fmt.Sprint("prize = ", r.prize)},
		{"fee = 12", fmt.Sprint("fee = ", r.fee)},
		{"initial = 1000, min = 400", fmt.Sprintf("initial = %v, min = %v", 1000/kilograms, 400/kilograms)},
		{`flow = "25"`, fmt.Sprintf(`flow = "%v"`, r.first*seconds/kilograms)},
		{`flow = "8"`, fmt.Sprintf(`flow = "%v"`, r.second*seconds/kilograms)},
		{"m - 100", fmt.Sprint("m - ", r.booster/kilograms)},
		{"h(tf) / 1000", fmt.Sprint("h(tf) / ", 1000/metres)},
		{"ceil(boost)", fmt.Sprintf("ceil(%v * boost)", seconds)},
	} {
		if strings.Count(text, change[0]) != 1 {
			t.Fatalf("the example should have %q once", change[0])
		}
		text = strings.Replace(text, change[0], change[1], 1)
	}
	model, err := modelfile.Parse("staged_rocket.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return model.Problem
}

// check solves the model, compares it with the enumeration, and returns the seconds paid for.
func (r rocket) check(t *testing.T, metres, seconds, kilograms float64) int {
	t.Helper()
	s, err := ocp.Solve(t.Context(), r.model(t, metres, seconds, kilograms), nil)
	if err != nil {
		t.Fatal(err)
	}
	boost, sustain := s.Phases[0].End*seconds, (s.Phases[1].End-s.Phases[1].Start)*seconds
	paid := int(math.Ceil(boost))
	values, best := r.enumerate()
	if s.Status != ocp.Converged || math.Abs(s.Cost-best) > 1e-9*math.Abs(best) || values[paid] != best {
		t.Errorf("%+v: %s at %v with a burn of %v s, want %v; warnings %q", r, s.Status, s.Cost, boost, best, s.Warnings)
	}
	if earned := r.prize*math.Floor(r.apogee(boost, sustain)/1000) - r.fee*float64(paid); earned != best {
		t.Errorf("%+v: burns of %v and %v s earn %v, want %v", r, boost, sustain, earned, best)
	}
	return paid
}

var stagedRocket = rocket{g: 9.81, exhaust: 2000, prize: 10, fee: 12, booster: 100, first: 25, second: 8}

func TestTheFeeShortensTheRocketsFirstBurn(t *testing.T) {
	free := stagedRocket
	free.fee = 0
	if with, without := stagedRocket.check(t, 1, 1, 1), free.check(t, 1, 1, 1); with+3 > without {
		t.Errorf("the first burn takes %d s with the fee, and %d s without", with, without)
	}
}

func TestTheRocketInOtherUnits(t *testing.T) {
	stagedRocket.check(t, 1000, 60, 1000)
	stagedRocket.check(t, 0.3048, 1, 0.45359237)
	stagedRocket.check(t, 0.01, 0.001, 0.001)
}

func TestOtherRockets(t *testing.T) {
	for _, r := range []rocket{
		{g: 9.81, exhaust: 2000, prize: 10, fee: 5, booster: 100, first: 25, second: 8},
		{g: 9.81, exhaust: 2600, prize: 3, fee: 7, booster: 60, first: 20, second: 6},
		{g: 3.71, exhaust: 1200, prize: 1000, fee: 450, booster: 150, first: 15, second: 4},
	} {
		r.check(t, 1, 1, 1)
	}
}
