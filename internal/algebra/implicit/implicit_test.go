package implicit_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/algebra/implicit"
)

func Example() {
	g := expr.New()
	z, p := g.Var(), g.Var()
	roots, _ := implicit.System{
		Graph:     g,
		Unknowns:  []implicit.Unknown{{Node: z, Lower: 0, Upper: math.Inf(1)}},
		Residuals: []expr.ID{g.Sub(g.Mul(z, z), p)},
	}.Eliminate()
	out := make([]float64, 2)
	g.Program([]expr.ID{p}, []expr.ID{roots[0], g.Jacobian(roots, []expr.ID{p})[0][0]}).Eval(out, []float64{4})
	fmt.Println(out)
	// Output: [2 0.25]
}

var free = implicit.Unknown{Lower: math.Inf(-1), Upper: math.Inf(1)}

// system reads residuals in z, y and w, which are all like one unknown, and in the arguments p and q.
func system(t *testing.T, text string, like implicit.Unknown) (s implicit.System, args []expr.ID) {
	t.Helper()
	g := expr.New()
	s.Graph, args = g, g.Vars(2)
	scope := formula.Scope{Graph: g, Names: map[string]expr.ID{"p": args[0], "q": args[1]}}
	residuals := strings.Split(text, ";")
	for _, name := range []string{"z", "y", "w"}[:len(residuals)] {
		like.Node = g.Var()
		scope.Names[name], s.Unknowns = like.Node, append(s.Unknowns, like)
	}
	for _, residual := range residuals {
		id, err := scope.Parse(residual)
		if err != nil {
			t.Fatal(err)
		}
		s.Residuals = append(s.Residuals, id)
	}
	return s, args
}

func eliminate(t *testing.T, text string, like implicit.Unknown) (g *expr.Graph, args, roots []expr.ID) {
	t.Helper()
	s, args := system(t, text, like)
	roots, fault := s.Eliminate()
	if fault != nil {
		t.Fatalf("%s: %+v", text, fault)
	}
	return s.Graph, args, roots
}

func at(g *expr.Graph, args, outputs []expr.ID, x ...float64) []float64 {
	out := make([]float64, len(outputs))
	g.Program(args, outputs).Eval(out, x)
	return out
}

func near(got, want float64) bool {
	return math.Abs(got-want) <= 1e-12*math.Abs(want) || math.IsNaN(got) && math.IsNaN(want)
}

func TestRootsMatchClosedForms(t *testing.T) {
	none := math.NaN()
	between := func(lower, upper float64) implicit.Unknown { return implicit.Unknown{Lower: lower, Upper: upper} }
	for _, c := range []struct {
		text string
		like implicit.Unknown
		p    float64
		want []float64
	}{
		{"z^3 + z - p", free, 10, []float64{2}},
		{"z*abs(z) - p", free, -9, []float64{-3}},
		{"z*abs(z) - p", free, 0, []float64{0}},
		{"z^3 - p", implicit.Unknown{Guess: 1, Lower: -2, Upper: 2}, 0, []float64{0}},
		{"z^3 - 2*z + p", free, 4, []float64{-2}},
		{"atan(z - 50) - p", free, 0, []float64{50}},
		{"log(z) - p", free, -30, []float64{math.Exp(-30)}},
		{"log(1 - z) - p", free, -20, []float64{1 - math.Exp(-20)}},
		{"sqrt(z - 7) - p", free, 0.5, []float64{7.25}},
		{"1e-12*(exp(z/0.025) - 1) - p", free, 3, []float64{0.025 * math.Log1p(3e12)}},
		{"if(p > 0, z^3*sqrt(p), z + z^3) - p", free, -2, []float64{-1}},
		{"z^2 - p", between(0, math.Inf(1)), 4, []float64{2}},
		{"z^2 - p", between(math.Inf(-1), 0), 4, []float64{-2}},
		{"z^2 - p", between(-1, 0), 4, []float64{-2}},
		{"sin(z) - p", between(2, 4), 0.5, []float64{5 * math.Pi / 6}},
		{"z^2 - p", free, -1, []float64{none}},
		{"exp(z) - p", free, 0, []float64{none}},
		{"1/(z - 1) - p", free, 0, []float64{none}},
		{"z + sign(z) - p", free, 0.5, []float64{none}},
		{"y - 2*z; z + y - p", free, 6, []float64{2, 4}},
		{"p*y - 1; y^3 + w - z; w + z - 4", free, 0.5, []float64{6, 2, -2}},
		{"p*z + y - 2; z + y*(p + 1) - 3", free, 0, []float64{1, 2}},
		{"z^2 + y^2 - p; 4*z - 3*y", between(0, 100), 25, []float64{3, 4}},
		{"z^2 + y^2 - p; 4*z - 3*y", between(-100, 0), 25, []float64{-3, -4}},
		{"z + y - p; z*abs(z) - 4*y*abs(y)", free, 3, []float64{2, 1}},
		{"z^3 + 0.3*y + z - 10; 7*y - p*z^2", free, 0, []float64{2, 0}},
		{"z^2 + y^2 - p; z - y", free, -1, []float64{none, none}},
	} {
		g, args, roots := eliminate(t, c.text, c.like)
		if got := at(g, args, roots, c.p); !slices.EqualFunc(got, c.want, near) {
			t.Errorf("%s at p = %v: got %v, want %v", c.text, c.p, got, c.want)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for text, want := range map[string][]float64{
		"E*((z/A)^3 + z/A - p)":                                      {2},
		"E*(z/A*abs(z/A) - 0.4*p)":                                   {2},
		"E*(exp(z/A) - p)":                                           {math.Ln10},
		"E*((z/A)^3 + y*A - 1.1*p); (y*A - (z/A)^2 + 1)/E":           {2, 3},
		"E*(z/A + y*A - p/2); (9*z/A*abs(z/A) - 4*y*A*abs(y*A))/E/E": {2, 3},
	} {
		for _, unit := range []float64{1e-12, 1e-6, 1, 1e6, 1e12} {
			for _, scale := range []string{"1e-15", "1", "1e15"} {
				text := strings.NewReplacer("A", fmt.Sprint(unit), "E", scale).Replace(text)
				g, args, roots := eliminate(t, text, free)
				if got := at(g, args, roots, 10); !near(got[0]/unit, want[0]) || len(got) > 1 && !near(got[1]*unit, want[1]) {
					t.Errorf("%s: got %v", text, got)
				}
			}
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	const h, p, q = 1e-5, 0.7, 1.3
	for _, text := range []string{"z^3*q + z - sin(p*q)", "z*abs(z) + p*q", "z^3 + z - p*q; y^3 + y - z; w^3 + w - y*q", "z + exp(y*p) - q; y^3 + y - z*q + w; w^3 + w - p"} {
		g, args, roots := eliminate(t, text, free)
		outputs := slices.Concat(roots, slices.Concat(g.Jacobian(roots, args)...))
		for j, move := range [][2]float64{{h, 0}, {0, h}} {
			exact := at(g, args, slices.Concat(g.Jacobian(outputs, args[j:j+1])...), p, q)
			above, below := at(g, args, outputs, p+move[0], q+move[1]), at(g, args, outputs, p-move[0], q-move[1])
			for i, got := range exact {
				if want := (above[i] - below[i]) / (2 * h); !(math.Abs(got-want) < 1e-8) {
					t.Errorf("%s: output %d has the slope %v in argument %d, want %v", text, i, got, j, want)
				}
			}
		}
	}
}

func TestLinearBlocksNeedNoCall(t *testing.T) {
	g, _, roots := eliminate(t, "z + y - p; z - y - q; w*exp(z) - y^2", free)
	if slices.ContainsFunc(g.Reach(roots...), func(id expr.ID) bool { return g.Node(id).Op == expr.Call }) {
		t.Error("the roots hold a call")
	}
}

func TestTheSameArgumentsGiveTheSameBits(t *testing.T) {
	g, args, roots := eliminate(t, "z + y - p; z*abs(z) - q*y*abs(y)", free)
	want := at(g, args, roots, 0.3, 1.7)
	var group sync.WaitGroup
	for i := range 4 {
		group.Go(func() {
			program, got := g.Program(args, roots), make([]float64, 2)
			program.Eval(got, []float64{float64(i), -1})
			if program.Eval(got, []float64{0.3, 1.7}); !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
	group.Wait()
	if len(g.Funcs()) > 0 {
		t.Error("the call counts as Go code")
	}
}

func TestFaultsNameTheirEquations(t *testing.T) {
	for text, want := range map[string]string{
		"p - q":                             "&{0 [0] [] 0}",
		"z - p; y + w; z^2 - q":             "&{0 [0 2] [0] 0}",
		"floor(z) - p":                      "&{1 [0] [0] 0}",
		"w - p; 0.1*z + 0.3*y; z + 3*y - q": "&{1 [1 2] [0 1] 0}",
		"sin(z*y) - p; q*z*y - 1":           "&{1 [0 1] [0 1] 0}",
		"max(z - 1e6, 0) - p":               "<nil>",
	} {
		s, _ := system(t, text, free)
		if _, fault := s.Eliminate(); fmt.Sprint(fault) != want {
			t.Errorf("%s: got %v, want %s", text, fault, want)
		}
	}
}

func TestFixingLeavesOutWhatHasFreedom(t *testing.T) {
	got := implicit.Fixing([][]int{{0, 1}, {1, 2}, {3, 4}, {4}, {}}, 6)
	if want := []int{-1, -1, -1, 2, 3, -1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
