package audit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A jump that is a choice is read at the start of each interval, and holds throughout it.

// nearnesses are the shares of its size by which a variable may be off, in the order in which they are tried. A claim
// that holds only to the bit is less sure than one that rounding cannot upset. usualNearness serves if none bears it out.
var nearnesses = [...]float64{Rounding, 0, usualNearness, 1e-7}

// Rounding is the least that an audit forgives.
const Rounding = 1e-12

const usualNearness = 2e-9

// edges is what an auditor knows of the jumps that read an unknown.
type edges struct {
	// jumps is set if there is one.
	jumps    bool
	nearness float64
	slack    []float64
	// frozen holds the rates with the choices as inputs. Choices computes those, and levels holds them on each interval.
	frozen  []expr.ID
	choices *expr.Program
	levels  table
	// crossed lists those that can be crossed within an interval.
	crossed []int
	// departures are those that may leave their edge, and band is how far from it each input may start.
	departures []departure
	band       []float64
}

// freeze makes inputs of the choices in some running formulas.
func (a *Auditor) freeze(roots []expr.ID, intervals int) []expr.ID {
	g, choices := a.Graph, a.Choices(roots...)
	a.jumps = len(a.Jumps(a.Running()...))+len(a.Jumps(a.readFormulas()...)) > 0 ||
		slices.ContainsFunc(g.Rough(a.PointInputs(), a.Model.Points()...), func(id expr.ID) bool { return g.Node(id).Op.Jumps() })
	levels := g.Vars(len(choices))
	a.inputs, a.levels, a.frozen = append(a.inputs, levels...), newTable(intervals, len(choices)), roots
	if a.slack = make([]float64, len(a.inputs)); len(choices) > 0 {
		a.choices, a.frozen = g.Program(a.inputs, a.InMiddle(a.middle, choices)), g.Template(roots...).With(choices, levels)
	}
	a.findDepartures(choices, levels)
	for i, id := range choices {
		if !a.Held(g.Argument(id)) {
			a.crossed = append(a.crossed, i)
		}
	}
	return a.frozen
}

// runNear runs a program of the inputs.
func (a *Auditor) runNear(program *expr.Program) { a.runWithin(program, a.slack) }

// runWithin forgives no more than rounding at a plateau of no width, since no trajectory nearby would be on it.
func (a *Auditor) runWithin(program *expr.Program, slack []float64) {
	switch {
	case !a.jumps || a.nearness == 0:
		program.Run()
	case a.nearness > Rounding || a.claim.Sharp:
		program.RunBlunt(slack)
	default:
		program.RunNear(slack)
	}
}

func (a *Auditor) measureSlack() {
	floats.ScaleTo(a.slack[1:], a.nearness, a.inputSizes())
	floats.ScaleTo(a.band[1:], Tolerance, a.inputSizes())
}

// readLevel finds the choices on interval k.
func (a *Auditor) readLevel(k int) {
	a.readStart(k)
	a.depart(k)
}

// readStart finds them at its first node.
func (a *Auditor) readStart(k int) {
	if a.choices == nil {
		return
	}
	a.loadNode(a.choices.In(), k, k)
	a.runNear(a.choices)
	for i := range a.levels.row(k) {
		a.levels.row(k)[i] = a.choices.Out(i)
	}
}

// Strays finds a time within an interval of the last trajectory at which a jump does not have the value that it had at the start.
func (a *Auditor) Strays(flow *model.Flow) (time float64, found bool) {
	for k := 0; k < len(a.Intervals) && a.crossed != nil; k++ {
		for _, share := range [3]float64{0.25, 0.5, 0.75} {
			if a.tr.Time[k+1]-a.tr.Time[k] < 1e-4*a.horizon()/float64(len(a.tr.Time)) {
				break
			}
			a.load(a.choices.In(), k, share)
			copy(a.choices.In()[1:], flow.StateAt(k, share))
			a.runNear(a.choices)
			if slices.ContainsFunc(a.crossed, func(i int) bool { return a.choices.Out(i) != a.levels.row(k)[i] }) {
				return a.tr.When(k, 0), true
			}
		}
	}
	return 0, false
}
