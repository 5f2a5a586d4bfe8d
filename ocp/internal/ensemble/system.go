// Package ensemble flies a plan many times under random draws, a block of runs at once. It gives the true figures of the plan. For
// a search it also gives a smooth stand-in for them with its gradient, and the nominal path with its tangent.
//
// A [System] holds the formulas of a model, a [Grid] lays them on the nodes of a trajectory, and a [Plan] holds the numbers.
package ensemble

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/plateau-opt/plateau/internal/algebra/blur"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// System is a model with uncertain constants, as the formulas of one run.
type System struct {
	// Model is as a run sees it: no reading is known beforehand.
	Model *model.Model
	Layout
	// Rows are the constraints, and then the arguments of the sharp jumps.
	Rows []Row

	// Terms are those of the Mayer cost.
	Terms []expr.ID

	// written is the graph before all that the runs add to it.
	written *expr.Graph
	// given has the initial and the final values of the states.
	given []model.Variable
	// globals says what each of those stands for, and fed lists the controls that have feedback.
	globals []global
	fed     []int
	// sums are the running formulas whose integrals a run carries along. The first is the running cost.
	sums []expr.ID
	// lagged lists the controls whose last values it carries, and lines the linear ones.
	lagged, lines []int
	// noisy lists the variables that can differ between runs.
	noisy []expr.ID
	taps  []tap

	symbols
	running, fixed blur.Blur
	// exact is the model as it was written. Smooth is blurred, and has gradients; it is empty unless a search has asked for it.
	exact, smooth form
	// arguments computes those of the running formulas, and pointArguments those of the others.
	arguments, pointArguments *function
	// pointInputs computes the model's, and the uncertain constants.
	pointInputs *function
	// slopesOf holds, by watch, the nominal derivatives by the states of each formula that counts between the nodes.
	slopesOf  map[int][]expr.ID
	functions int
	workers   []*worker
	halted    atomic.Bool
}

// Halt gives up the runs that are under way, and all later ones. The nominal path can still be flown.
func (s *System) Halt() { s.halted.Store(true) }

// Layout gives the places in a node of a plan. The model's states come first, and then what else a run carries along.
type Layout struct {
	States, Carried int
	// Globals are the numbers that hold for the whole horizon, which each node repeats. Lines are where the linear controls start. Controls
	// are the values on the interval that follows, or at its end if they are linear. Each is the place of the first, and Gains follow the Width.
	Globals, Lines, Controls, Width int
	Links                           []model.Link
}

// global is a parameter, the end of a phase, or the initial value of a state that has none.
type global struct {
	node                    expr.ID
	parameter, phase, state int
}

// New compiles a parsed model, for so many goroutines. With gradients, it can serve a search.
func New(parsed *model.Model, workers int, gradients bool) (*System, error) {
	m := parsed.Bind(nil)
	s := &System{given: slices.Clone(m.States)}
	for i := range m.States {
		m.States[i].Initial, m.States[i].Final = math.NaN(), math.NaN()
	}
	m, err := rewrite.Prepare(m)
	if err != nil {
		return nil, err
	}
	s.Model = rewrite.Unfold(m)
	s.Terms = s.Model.Graph.Terms(s.Model.Mayer)
	s.written = s.Model.Graph.Clone()
	s.findNoisy()
	s.findGlobals()
	s.findCarried()
	s.declare()
	s.findTaps()
	s.findRows()
	if err := s.checkFeedback(); err != nil {
		return nil, err
	}
	if err := s.write(gradients); err != nil {
		return nil, err
	}
	for range max(1, workers) {
		s.workers = append(s.workers, s.newWorker())
	}
	return s, nil
}

// startOf returns the formula of the initial value of a state, if it has one.
func (s *System) startOf(state int) (expr.ID, bool) {
	m := s.Model
	for _, row := range m.Point {
		if m.Started(row) == state {
			return m.InitialFormula(row), true
		}
	}
	return m.Graph.Const(s.given[state].Initial), !math.IsNaN(s.given[state].Initial)
}

// findNoisy follows the uncertain constants through the dynamics and the feedback.
func (s *System) findNoisy() {
	m := s.Model
	s.noisy = m.UncertainNodes()
	reaches := func(id expr.ID, from ...expr.ID) {
		if !slices.Contains(s.noisy, id) && s.isNoisy(from...) {
			s.noisy = append(s.noisy, id)
		}
	}
	for count := -1; count < len(s.noisy); {
		count = len(s.noisy)
		for i, x := range m.States {
			start, _ := s.startOf(i)
			if reaches(x.Node, start, m.Rates[i]); m.Resets != nil {
				reaches(x.Node, m.Resets[i])
			}
		}
		for _, link := range m.Links {
			reaches(m.Controls[link.Control].Node, m.States[link.State].Node)
		}
		for _, u := range m.Controls[len(m.OwnControls()):] {
			reaches(u.Node, m.Controls[u.Of].Node)
		}
	}
}

func (s *System) isNoisy(roots ...expr.ID) bool { return s.Model.Graph.Depends(s.noisy, roots...) }

func (s *System) findGlobals() {
	m := s.Model
	for i, q := range m.Parameters {
		if q.Values == nil && q.Lower < q.Upper {
			s.globals = append(s.globals, global{q.Node, i, -1, -1})
		}
	}
	for i, ph := range m.Phases {
		if ph.Free {
			s.globals = append(s.globals, global{ph.Node, -1, i, -1})
		}
	}
	for i := range m.States {
		if _, known := s.startOf(i); !known {
			s.globals = append(s.globals, global{m.Graph.Var(), -1, -1, i})
		}
	}
}

// findCarried lays a node out. After the states come the sums, the last value of some controls and, with those, the length of the last interval.
func (s *System) findCarried() {
	m := s.Model
	s.sums = []expr.ID{m.Lagrange}
	integrands := model.Functions(m.Integral)
	for _, r := range m.Readings {
		if r.Kind == model.Integral {
			integrands = append(integrands, r.Of)
		}
	}
	for _, id := range integrands {
		if !slices.Contains(s.sums[1:], id) {
			s.sums = append(s.sums, id)
		}
	}
	for i, u := range m.OwnControls() {
		if m.Scheme.LinearControls && u.Values == nil {
			s.lines = append(s.lines, i)
		} else if u.Slew != nil || m.PreviousOf(i) >= 0 {
			s.lagged = append(s.lagged, i)
		}
		if slices.ContainsFunc(m.Links, func(link model.Link) bool { return link.Control == i }) {
			s.fed = append(s.fed, i)
		}
	}
	s.States, s.Links = len(m.States), m.Links
	s.Carried = s.States + len(s.sums) + len(s.lagged) + min(1, len(s.lagged))
	s.Globals, s.Lines = s.Carried, s.Carried+len(s.globals)
	s.Controls = s.Lines + len(s.lines)
	s.Width = s.Controls + len(m.OwnControls())
}

// LineOf returns the place in a node at which a linear control starts, or -1 for any other.
func (s *System) LineOf(control int) int {
	if j := slices.Index(s.lines, control); j >= 0 {
		return s.Lines + j
	}
	return -1
}

// Written returns the model with its initial and final values, in a graph of its own in which all its nodes keep their IDs.
func (s *System) Written() *model.Model {
	m := s.Model.Clone()
	m.Graph = s.written.Clone()
	for i, x := range s.given {
		m.States[i].Initial, m.States[i].Final = x.Initial, x.Final
	}
	return m
}

// Blurs reports whether the blur changes any formula.
func (s *System) Blurs() bool {
	return slices.ContainsFunc(slices.Concat(s.running.Arguments, s.fixed.Arguments), func(a *blur.Argument) bool { return a.Kind == blur.Ramp || a.Kind == blur.Kink }) ||
		slices.ContainsFunc(s.Model.Readings, func(r model.Reading) bool { return r.Kind == model.Peak })
}

// Chooses reports whether the model makes a choice on each interval, or has a discrete parameter. A descent leaves those as they are.
func (s *System) Chooses() bool {
	return s.Model.Chooses() || slices.ContainsFunc(s.Rows, func(row Row) bool { return row.Kind == Side && row.Running })
}

func finite(x float64) bool { return x-x == 0 }
