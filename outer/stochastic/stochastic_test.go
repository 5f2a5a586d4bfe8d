package stochastic_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/stochastic"
)

func rastrigin(x []float64) (sum float64) {
	for _, v := range x {
		sum += (v-1)*(v-1) + 10*(1-math.Cos(2*math.Pi*v))
	}
	return sum
}

func box(n int, f func([]float64) float64) outer.Problem {
	return outer.Problem{Variables: slices.Repeat([]outer.Variable{{Start: -3, Min: new(-5.12), Max: new(5.12)}}, n), Func: f}
}

func Example() {
	r, err := outer.Minimize(context.Background(), box(3, rastrigin), stochastic.Annealing{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", r.X)
	// Output: [1.000 1.000 1.000]
}

func wantOnMostSeeds(t *testing.T, p outer.Problem, m outer.Method, value float64) {
	t.Helper()
	var values []float64
	for seed := range uint64(5) {
		r, err := outer.Minimize(t.Context(), p, m, &outer.Settings{Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, r.Value)
	}
	if slices.Sort(values); values[3] > value {
		t.Errorf("%#v ends at %v, want at most %g on four seeds of five", m, values, value)
	}
}

var selections = []stochastic.Selection{stochastic.Tournament, stochastic.Elitist, stochastic.Roulette}

func TestManyMinima(t *testing.T) {
	wantOnMostSeeds(t, box(5, rastrigin), stochastic.Annealing{}, 1e-6)
	wantOnMostSeeds(t, box(3, rastrigin), stochastic.CMAES{Population: 60}, 1e-6)
	wantOnMostSeeds(t, box(2, rastrigin), stochastic.CMAES{Population: 60, Gonum: true}, 1e-6)
	wantOnMostSeeds(t, box(1, rastrigin), stochastic.RandomSearch{}, 1e-3)
	for _, s := range selections {
		wantOnMostSeeds(t, box(3, rastrigin), stochastic.Genetic{Selection: s}, 1e-2)
		wantOnMostSeeds(t, box(2, rastrigin), stochastic.Genetic{Selection: s, Coding: stochastic.Bits, Population: 100}, 1e-2)
	}
}

func TestCMAESFollowsAValley(t *testing.T) {
	wantOnMostSeeds(t, box(8, func(x []float64) (sum float64) {
		for i, v := range x[1:] {
			a, b := v-x[i]*x[i], 1-x[i]
			sum += 100*a*a + b*b
		}
		return sum
	}), stochastic.CMAES{}, 1e-10)
}

// The best tour comes from trying all.
func TestTenCityTour(t *testing.T) {
	cities := []complex128{
		0.4 + 0.4439i, 0.2439 + 0.1463i, 0.1707 + 0.2293i, 0.2293 + 0.761i, 0.5171 + 0.9414i,
		0.8732 + 0.6536i, 0.6878 + 0.5219i, 0.8488 + 0.3609i, 0.6683 + 0.2536i, 0.6195 + 0.2634i,
	}
	start := []float64{0, 5, 2, 7, 4, 9, 6, 1, 8, 3}
	p := outer.Problem{Func: func(order []float64) (length float64) {
		visited := 0
		for i, city := range order {
			leg := cities[int(city)] - cities[int(order[(i+1)%len(order)])]
			length, visited = length+math.Sqrt(real(leg)*real(leg)+imag(leg)*imag(leg)), visited|1<<int(city)
		}
		if visited != 1<<len(cities)-1 {
			t.Errorf("%v is no tour", order)
		}
		return length
	}}
	for _, city := range start {
		p.Variables = append(p.Variables, outer.Variable{Start: city})
	}
	best := math.Inf(1)
	var try func(k int)
	try = func(k int) {
		if k == len(start) {
			best = min(best, p.Func(start))
		}
		for i := k; i < len(start); i++ {
			start[k], start[i] = start[i], start[k]
			try(k + 1)
			start[k], start[i] = start[i], start[k]
		}
	}
	try(1)
	for _, s := range selections {
		wantOnMostSeeds(t, p, stochastic.Genetic{Coding: stochastic.Permutation, Selection: s}, best+1e-12)
	}
}

func TestRefusals(t *testing.T) {
	for cause, m := range map[string]outer.Method{
		"all equal":   stochastic.Genetic{Coding: stochastic.Permutation},
		"no Coding":   stochastic.Genetic{Coding: 9},
		"no Selecti":  stochastic.Genetic{Selection: -1},
		"Cooling":     stochastic.Annealing{Cooling: 1},
		"Temperature": stochastic.Annealing{Temperature: math.NaN()},
		"Population":  stochastic.CMAES{Population: 2},
		"Patience":    stochastic.RandomSearch{Patience: -1},
	} {
		if _, err := outer.Minimize(t.Context(), box(2, rastrigin), m, nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
