package direct_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/direct"
)

func Example() {
	side := outer.Variable{Min: new(-4.0), Max: new(5.0)}
	problem := outer.Problem{
		Variables: []outer.Variable{side, side},
		Func:      func(x []float64) float64 { return math.Ceil(math.Hypot(x[0]-3, x[1]+2)) + math.Abs(x[0]-3) },
	}
	r, err := outer.Minimize(context.Background(), problem, direct.Method{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.2f\n", r.Status, r.Value)
	// Output: converged at 1.00
}

func TestAnOffsetChangesOnlyTheOriginal(t *testing.T) {
	path := func(m direct.Method, offset float64) (visited []float64) {
		side := outer.Variable{Min: new(-4.0), Max: new(5.0)}
		_, err := outer.Minimize(t.Context(), outer.Problem{Variables: []outer.Variable{side, side}, Func: func(x []float64) float64 {
			visited = append(visited, x...)
			return offset + math.Round(0x1p20*(math.Sin(3*x[0])+(x[0]-x[1])*(x[0]-x[1])+x[1]/7))/0x1p20 // the sum is exact
		}}, m, &outer.Settings{MaxEvaluations: 300})
		if err != nil {
			t.Fatal(err)
		}
		return visited
	}
	for _, m := range []direct.Method{{}, {OffsetInvariant: true}} {
		if same := slices.Equal(path(m, 0), path(m, 0x1p20)); same != m.OffsetInvariant {
			t.Errorf("%+v: the paths are the same: %v", m, same)
		}
	}
}
