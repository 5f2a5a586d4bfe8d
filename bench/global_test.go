package bench_test

import (
	"math"
	"slices"
	"testing"

	"github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
	"github.com/plateau-opt/plateau/outer/direct"
	"github.com/plateau-opt/plateau/outer/lipschitz"
)

func solveGlobal(t *testing.T, p bench.GlobalProblem, m outer.Method, s outer.Settings) *outer.Result {
	t.Helper()
	problem, err := p.Problem()
	if err != nil {
		t.Fatal(err)
	}
	r, err := outer.Minimize(t.Context(), problem, m, &s)
	if err != nil {
		t.Fatalf("%s: %v", p.Name, err)
	}
	return r
}

// bands holds the range of x2 in C1 to C4.
var bands = map[string]func(x float64) (float64, float64){
	"C1": func(x float64) (float64, float64) { return x/2 - 0.5, x/2 + 0.5 },
	"C2": func(x float64) (float64, float64) { return -math.Cos(x-6) - 1.0/3, math.Log(x + 2) },
	"C3": func(x float64) (float64, float64) { return 1.0/3 - math.Log(x+2), math.Sqrt(x*x + 4) },
	"C4": func(x float64) (float64, float64) { return -x*x/4 + x/2 - 1, x*x/4 + x/2 + 1 },
}

// boundingMethods returns those that apply to a problem, with the thesis's tolerance.
func boundingMethods(p bench.GlobalProblem) map[string]outer.Method {
	centres := lipschitz.Centres{Constant: p.Lipschitz, Tolerance: 0.1, ConstraintConstants: slices.Repeat([]float64{p.ConstraintLipschitz}, len(p.Constraints))}
	along := func(c alienor.Curve) alienor.Method {
		return alienor.Method{Curve: c, Constant: p.Lipschitz, Tolerance: 0.1, ConstraintConstants: centres.ConstraintConstants}
	}
	methods := map[string]outer.Method{"centres": centres, "diagonal": lipschitz.Diagonal(centres), "cosine": along(nil), "zig-zag": along(alienor.ZigZag{})}
	if len(p.Lower) == 2 {
		methods["spiral"] = along(alienor.Spiral{})
	}
	if band := bands[p.Name]; band != nil {
		methods["nested"] = alienor.Method{Constant: p.Lipschitz, Tolerance: 0.1, Curve: alienor.Nested{Bounds: func(x []float64) (float64, float64) {
			if len(x) == 0 {
				return -1, 1
			}
			return band(x[0])
		}}}
	}
	return methods
}

func wantEnclosure(t *testing.T, name string, p bench.GlobalProblem, r *outer.Result) {
	t.Helper()
	const digits = 1e-11 // of the published minima
	if r.LowerBound == nil || *r.LowerBound > p.Minimum+digits || r.Feasible() && r.Value < p.Minimum-digits || len(r.Warnings) > 0 ||
		r.Status == outer.Converged && r.Value-*r.LowerBound > 0.1 {
		t.Fatalf("%s on %s: got %+v, with the minimum at %g", name, p.Name, r, p.Minimum)
	}
}

func TestBoundsEncloseGuettalsMinima(t *testing.T) {
	t.Parallel()
	for _, p := range bench.Guettal() {
		for name, method := range boundingMethods(p) {
			for i, budget := range []int{4, 50, 10_000} {
				wantEnclosure(t, name, p, solveGlobal(t, p, method, outer.Settings{MaxEvaluations: budget, Batch: 4 * (i % 2)}))
			}
		}
	}
}

// The counts are those of reference runs of the thesis's algorithms, with its misprints corrected.
func TestBoundingMethodsMeetTheReferenceCounts(t *testing.T) {
	t.Parallel()
	counts := map[string]map[string]int{
		"Exp(2)": {"centres": 11, "diagonal": 71, "cosine": 469},
		"Cos(2)": {"centres": 301, "diagonal": 1775, "cosine": 6811},
		"C1":     {"centres": 269, "diagonal": 1625, "nested": 6543},
		"C2":     {"centres": 7681, "diagonal": 58835, "nested": 162519},
		"C3":     {"centres": 1194, "diagonal": 7985, "nested": 88857},
		"C4":     {"centres": 1341, "diagonal": 10451, "nested": 312505},
	}
	for _, p := range bench.Guettal() {
		for name, count := range counts[p.Name] {
			r := solveGlobal(t, p, boundingMethods(p)[name], outer.Settings{MaxEvaluations: count * 5 / 4})
			if wantEnclosure(t, name, p, r); r.Status != outer.Converged {
				t.Errorf("%s on %s needs more than 1.25 times %d evaluations", name, p.Name, count)
			}
			t.Logf("%s on %s: %d evaluations, reference %d", name, p.Name, r.Evaluations, count)
		}
	}
}

// The counts to within 0.01% are from Jones, Perttunen and Stuckman's paper, whose runs end on whole iterations.
func TestDirectMeetsJonessCounts(t *testing.T) {
	counts := []int{155, 145, 145, 199, 571, 195, 191, 285, 2967}
	for i, p := range bench.Jones() {
		for _, m := range []direct.Method{{}, {LocallyBiased: true}, {OffsetInvariant: true}} {
			needed := 0
			r := solveGlobal(t, p, m, outer.Settings{MaxEvaluations: 6000, Progress: func(at outer.Progress) {
				if at.Best.Value > p.Minimum+1e-4*math.Abs(p.Minimum) {
					needed = at.Evaluations + 1
				}
			}})
			if needed > r.Evaluations || r.Value < p.Minimum-1e-11 || m == (direct.Method{}) && needed > counts[i]*11/10 {
				t.Errorf("%+v on %s: %d evaluations to %g; published: %d to %g", m, p.Name, needed, r.Value, counts[i], p.Minimum)
			}
		}
	}
}
