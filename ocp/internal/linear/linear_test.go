package linear_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/engines/lp"
	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// program is that of a line with u from -2 to 2, and a choice w among -1, 0 and 3.
func program(t *testing.T, lagrange, mayer string) *linear.Program {
	t.Helper()
	s := fixture.Line(mayer)
	s.Lagrange, s.Controls = fixture.Running(lagrange), append(s.Controls, s.Controls[0])
	s.Controls[1].Variable, s.Controls[1].Values = fixture.Variable("w", -1, 3), []float64{-1, 0, 3}
	return fixture.Must(linear.Write(t.Context(), fixture.Must(frame.Lay(fixture.Prepared(t, s)))(t), linear.Sharing{}))(t)
}

// With the variables held on any trajectory, the least cost of the program is the audit's, whichever way a formula is pressed.
func TestEachFormulaIsExactOnBothSides(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, formula := range [][2]string{
		{"abs(u) - 2 * max(u, 1) + min(u, w, 0.5)", "0"},
		{"if(u < -1, 3 * u, if(u < 0.5, 1 - u, 4 + 2 * u))", "step(x(1), [-0.2, 0.3], [5, 1, 2])"},
		{"w * u + w^2 + (w == 0) + sqrt(w + 1) / (w + 2)", "switches(w) - 3 * (starts(w) > 1)"},
		{"(u > 0 and w < 1) + 2 * (u < -1 or w > 0) + sign(u - w)", "peak(u + w) - max(x(0.25), x(0.5), x(1))"},
		{"floor(u) - 2 * ceil(u / 0.7) + round(3 * u)", "(integral(abs(u)) > 1) * x(0.5)"},
		{"abs(u - previous(u)) + (w > previous(w)) * u", "u(0.5) * w(0.25)"},
	} {
		for _, sign := range []string{"", "-"} {
			p := program(t, sign+"("+formula[0]+")", sign+"("+formula[1]+")")
			for range 20 {
				tr := p.Frame.Blank()
				for k := range p.Frame.Stages() {
					tr.Controls[0][k], tr.Controls[1][k] = 4*rng.Float64()-2, []float64{-1, 0, 3}[rng.IntN(3)]
				}
				tr.States[0] = nil
				a := answer.NewJudge(p.Frame).Adopt(tr)
				x, held := p.Point(a.Path), lp.Problem{Columns: slices.Clone(p.Columns), Rows: p.Rows, Constant: p.Constant}
				for j := range p.SharedCosts {
					held.Columns[j].Lower, held.Columns[j].Upper = x[j], x[j]
				}
				least := lp.Branch(t.Context(), &held, lp.Limits{Cutoff: math.Inf(1), Step: 1e-9, Work: 1e9})
				fixture.Within(t, sign+formula[0]+" at its point", p.Cost(x), a.Cost(), 1e-9)
				fixture.Within(t, sign+formula[0]+" at its least", least.Cost, a.Cost(), 1e-6)
				if i := slices.IndexFunc(p.Rows, func(r lp.Row) bool { return r.Excess(x) > 1e-9 }); i >= 0 {
					t.Fatalf("%s%s: a trajectory breaks %s", sign, formula[0], p.Blame(i))
				}
			}
		}
	}
}

func TestOnlyWhatIsNotConvexNeedsWholeColumns(t *testing.T) {
	plain := program(t, "u", "0").Chooses()
	for formula, want := range map[[2]string]int{
		{"3 * max(u, 0) - max(-u, 0)", "peak(u)"}:   0,
		{"max(u, 0) - 3 * max(-u, 0)", "0"}:         4,
		{"0", "step(peak(u), [0.5, 1], [1, 2, 4])"}: 2,
		{"if(u > 1, 5 + 2 * u, u) + (u > 1)", "0"}:  4,
	} {
		if got := program(t, formula[0], formula[1]).Chooses() - plain; got != want {
			t.Errorf("%v has %d, want %d", formula, got, want)
		}
	}
}

func TestAFileHasNamesThatDiffer(t *testing.T) {
	s := fixture.Line("7 + (x(1) > 0.5)")
	s.Lagrange, s.Path = fixture.Running("u"), []model.Rule{{Formula: fixture.Formula("u <= 0 or u >= 1")}}
	p := fixture.Must(linear.Write(t.Context(), fixture.Must(frame.Lay(fixture.Prepared(t, s)))(t), linear.Sharing{}))(t)
	var file bytes.Buffer
	if err := p.WriteMPS(&file, &p.Problem); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{" E rate_of_x@3\n", " L u<=0_or_u>=1@2#2\n", " u@1 cost 0.25\n", " constant cost 7\n", " FR bound x@2\n", " UP bound x_above 1\n"} {
		if !strings.Contains(file.String(), line) {
			t.Errorf("the file lacks %q:\n%s", line, &file)
		}
	}
}
