package ocp_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

var plateauFormulas = flag.Int("formulas", 120, "how many random Mayer formulas to solve")

// plateauWriter writes random Mayer formulas of X and Y.
type plateauWriter struct{ *rand.Rand }

func (w plateauWriter) number(lo, hi float64) string {
	return fmt.Sprintf("%.3f", lo+(hi-lo)*w.Float64())
}

// expand picks a pattern, and fills each of its letters in a random way.
func (w plateauWriter) expand(patterns ...string) string {
	var out strings.Builder
	for _, r := range patterns[w.IntN(len(patterns))] {
		switch r {
		case 'N':
			out.WriteString(w.number(-1.5, 1.5))
		case 'P':
			out.WriteString(w.number(0.3, 2))
		case 'L': // linear
			out.WriteString(w.expand("(X - N)", "(Y - N)", "(N * X + N * Y - N)", "(Y - X - N)"))
		case 'D': // a distance
			out.WriteString(w.expand("K", "K", "hypot(X - N, Y - N)"))
		case 'K': // one whose corners are kinks, which the tip of a cone is not
			out.WriteString(w.expand("abs(L)", "max(abs(X - N), abs(Y - N))", "(abs(X - N) + abs(Y - N))"))
		case 'Q':
			out.WriteString(w.expand("L", "L", "D", "min(L, L)", "max(L, L)"))
		case 'C':
			out.WriteString(w.expand("L > 0", "L <= 0", "D < P", "D >= P", "(L > 0 and L < 0)", "(L >= 0 or D < P)", "not (N < X < 1.6)"))
		case 'S':
			out.WriteString(w.expand("floor(P * Q)", "ceil(2 * P * Q)", "round(3 * Q)", "sign(L)"))
		case 'T':
			out.WriteString(w.expand("N * S", "N * S", "if(C, N, N)", "if(C, -P, 0)", "if(C, N, if(C, N, N))", "N * K", "N * L",
				"if(C, N * L, N)", "0.1 * S * L", "N * min(S, 2)", "N * abs(S)", "N * cos(S)", "if(C, N * S, N)", "min(K, K + N)"))
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

// plateauPlane has constant optimal controls, so that reaching (x, y) costs x² + y².
func plateauPlane(mayer string, limit *float64) ocp.Problem {
	p := ocp.Problem{
		End: 1, Intervals: 2, LagrangeFormula: "u^2 + w^2",
		States:   []ocp.State{{Name: "x", Rate: "u", Initial: new(0.0)}, {Name: "y", Rate: "w", Initial: new(0.0)}},
		Controls: []ocp.Control{{Name: "u"}, {Name: "w"}},
		Mayer:    ocp.Mayer{Formula: strings.NewReplacer("X", "x(1)", "Y", "y(1)").Replace(mayer)},
	}
	if limit != nil {
		for i := range p.Controls {
			p.Controls[i].Min, p.Controls[i].Max = new(-*limit), limit
		}
	}
	return p
}

// plateauBruteForce samples a square, and then ever smaller ones around the best point.
func plateauBruteForce(rng *rand.Rand, mayer func(...float64) float64, limit float64) (least float64, at [2]float64) {
	least = math.Inf(1)
	x := make([]float64, 2)
	for radius, samples := limit, 10000; radius > 1e-5; radius, samples = radius/3, 200 {
		centre := at
		for range samples {
			for i := range x {
				x[i] = centre[i] + radius*(2*rng.Float64()-1)
			}
			if v := mayer(x...) + x[0]*x[0] + x[1]*x[1]; v < least && max(math.Abs(x[0]), math.Abs(x[1])) < limit {
				least, at = v, [2]float64(x)
			}
		}
	}
	return least, at
}

func TestRandomMayerFormulasMatchBruteForce(t *testing.T) {
	for seed := range *plateauFormulas {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			w := plateauWriter{rand.New(rand.NewPCG(uint64(seed), 1))}
			text := w.expand("T + T", "T + T + T", "T + T + T + T")
			mayer, err := formula.Func(text, nil, "X", "Y")
			if err != nil {
				t.Fatal(err)
			}
			p, limit := plateauPlane(text, nil), 5.0
			if seed%2 == 1 {
				limit = 1.2345
				p = plateauPlane(text, &limit)
			}
			least, at := plateauBruteForce(w.Rand, mayer.At, limit)
			s := plateauSolve(t, p, nil)
			t.Logf("%d solves in %v: %s", s.Stats.InnerSolves, s.Stats.Elapsed, text)
			// The ceiling of a distance is least at a single point.
			doubts := slices.DeleteFunc(slices.Clone(s.Warnings), func(w string) bool { return strings.Contains(w, plateauTouched) })
			if s.Status != ocp.Converged || len(doubts) > 0 || !(s.Cost <= least+1e-5*max(1, math.Abs(least))) {
				t.Errorf("%s %q with %v, but %v is possible at %v", s.Status, doubts, s.Cost, least, at)
			}
			openLoopCheck(t, p, s)
		})
	}
}
