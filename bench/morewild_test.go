package bench

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"
)

func moreWildSet(t *testing.T, variant Variant, seed uint64) []Problem {
	t.Helper()
	set, err := MoreWild(variant, seed)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func startPoint(p Problem) []float64 {
	var x []float64
	for _, v := range p.Problem.Variables {
		x = append(x, v.Start)
	}
	return x
}

func TestMoreWildMatchesBenDFO(t *testing.T) {
	data, err := os.ReadFile("testdata/more-wild-problems.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for k, variant := range []Variant{Smooth, Nondiff, Wild3} {
		set := moreWildSet(t, variant, 0)
		if len(set) != 53 {
			t.Fatalf("%s has %d problems", variant, len(set))
		}
		for i, p := range set {
			row, x := rows[i+1], startPoint(p)
			if strconv.Itoa(p.Index) != row[0] || strconv.Itoa(len(x)) != row[2] || p.Name != row[5] {
				t.Errorf("problem %d is %s with n = %d, want %v", p.Index, p.Name, len(x), row[:6])
			}
			for _, column := range []int{6 + k, 9 + k} {
				want, err := strconv.ParseFloat(row[column], 64)
				if got := p.Problem.Func(x); err != nil || !scalar.EqualWithinRel(got, want, 1e-11) {
					t.Errorf("problem %d: %s = %v, want %s", p.Index, rows[0][column], got, row[column])
				}
				floats.AddConst(0.1, x)
			}
		}
	}
}

func TestMoreWildBranches(t *testing.T) {
	for _, test := range []struct {
		index   int
		variant Variant
		x       []float64 // nil is the start with every other component negated
		want    float64
	}{
		{15, Nondiff, nil, 25.702616272616275},
		{17, Nondiff, nil, 1.0312},
		{26, Nondiff, nil, 77.77081399219098},
		{35, Nondiff, nil, 75.5},
		{36, Nondiff, nil, 8.9535842248096262},
		{37, Nondiff, nil, 34.156382690737928},
		{26, Wild3, nil, 1470.6296136670335},
		{39, Nondiff, nil, 76},
		{9, Smooth, []float64{1, 1, 1}, 24.407287525380994},
		{9, Smooth, []float64{0, -1, 1}, 226},
	} {
		p, x := moreWildSet(t, test.variant, 0)[test.index-1], test.x
		if x == nil {
			x = startPoint(p)
			for j := 0; j < len(x); j += 2 {
				x[j] = -x[j]
			}
		}
		if got := p.Problem.Func(x); !scalar.EqualWithinRel(got, test.want, 1e-11) {
			t.Errorf("%s %d at %v = %v, want %v", test.variant, test.index, x, got, test.want)
		}
	}
}

func TestRandomNoiseIsFixedBySeedAndPoint(t *testing.T) {
	for _, variant := range []Variant{Noisy3, StochasticWeak, StochasticMedium, StochasticStrong} {
		at := func(seed uint64, x ...float64) float64 { return moreWildSet(t, variant, seed)[6].Problem.Func(x) }
		if a, b := at(1, 0, 2), at(1, math.Copysign(0, -1), 2); a != b {
			t.Errorf("%s gives %v and then %v", variant, a, b)
		}
		if at(1, 0, 2) == at(2, 0, 2) {
			t.Errorf("%s ignores the seed", variant)
		}
	}
}

// Close to the origin Rosenbrock's function is 1, so only the noise on the value shows.
func TestNoiseHasItsVariance(t *testing.T) {
	for variant, want := range map[Variant]float64{
		Noisy3: 4e-6 / 3, StochasticWeak: 0.01, StochasticMedium: 0.2, StochasticStrong: 1,
	} {
		f := moreWildSet(t, variant, 3)[6].Problem.Func
		values := make([]float64, 4000)
		for i := range values {
			values[i] = f([]float64{0, float64(i) * 1e-15})
		}
		mean, variance := stat.MeanVariance(values, nil)
		if math.Abs(mean-1) > 0.1*math.Sqrt(want) || !scalar.EqualWithinRel(variance, want, 0.1) {
			t.Errorf("%s has mean %v and variance %v, want 1 and %v", variant, mean, variance, want)
		}
	}
}

func TestDeterministicNoiseMovesThePoint(t *testing.T) {
	at := func(v Variant, x ...float64) float64 { return moreWildSet(t, v, 0)[6].Problem.Func(x) }
	p := 1000 * (at(Wild3, 2, 3)/at(Smooth, 2, 3) - 1)
	for variant, amplitude := range map[Variant]float64{DeterministicWeak: 0.001, DeterministicStrong: 0.1} {
		k := 1 + amplitude*p
		if got, want := at(variant, 2, 3), k*at(Smooth, 2*k, 3*k); !scalar.EqualWithinRel(got, want, 1e-10) {
			t.Errorf("%s gives %v, want %v", variant, got, want)
		}
	}
}

func TestUnknownVariant(t *testing.T) {
	if _, err := MoreWild("rough", 0); err == nil || !strings.Contains(err.Error(), `"rough"; the variants are smooth`) {
		t.Errorf("got %v", err)
	}
}
