package plots

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/outer"
)

// descent is a search in n coordinates whose first point fails.
func descent(n int) Search {
	s := Search{Evaluations: 4, FoundAt: []int{2, 3}, Values: []float64{2, 1}, Status: outer.Budget}
	for i := range n {
		s.Variables = append(s.Variables, outer.Variable{Name: "xyz"[i : i+1], Min: new(1.0)})
	}
	for k, value := range []float64{math.NaN(), 2, 1, 3} {
		s.Visited = append(s.Visited, outer.Point{X: []float64{float64(4 - k), float64(1 + k*k), 1}[:n], Value: value})
	}
	s.Best = s.Visited[2].X
	return s
}

func TestSearchOverview(t *testing.T) {
	for n := 1; n <= 2; n++ {
		bounded := func(x []float64) float64 {
			if x[0] < 1 {
				t.Errorf("called at %v, beyond the bounds", x)
			}
			if x[0] > 3.5 {
				panic("no value")
			}
			return math.Floor(x[0])
		}
		for _, f := range []func([]float64) float64{nil, bounded} {
			s := descent(n)
			s.Func = f
			figure, err := SearchOverview(s)
			if err != nil {
				t.Fatal(err)
			}
			var svg strings.Builder
			if err := figure.Encode(&svg, SVG); err != nil {
				t.Fatal(err)
			}
			for _, text := range []string{"Minimum 1; status: budget", "visited, not feasible", "1 at evaluation 3", "start"} {
				if !strings.Contains(svg.String(), text) {
					t.Errorf("%d coordinates: no %q in the picture", n, text)
				}
			}
		}
	}
}

func TestSearchWithoutPicture(t *testing.T) {
	if _, err := Landscape(descent(3)); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("three coordinates: %v", err)
	}
	if _, err := SearchOverview(Search{}); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("no search: %v", err)
	}
	broken := descent(2)
	broken.Best, broken.FoundAt = []float64{1}, nil
	for _, draw := range []func(Search) (*Figure, error){Landscape, SearchConvergence} {
		if _, err := draw(broken); err == nil || errors.Is(err, ErrNothingToDraw) {
			t.Errorf("lengths that differ: %v", err)
		}
	}
}
