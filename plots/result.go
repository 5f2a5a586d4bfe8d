package plots

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/ocp"
)

// result is a solution that has been checked against its problem.
type result struct {
	time             variable
	states, controls []variable
	algebraic        []variable
	// constants follow the states in each argument of the Mayer cost and the constraints.
	constants []float64
	mayer     ocp.Mayer
	maximize  bool
	// calendar is nil unless the data have dates.
	calendar *calendar
	phases   []phase

	constraints []*constraint
	// explained lists the labels of the constraints drawn so far, in any panel.
	explained []string

	// zones are the first of zoneCount.
	zones     []*zone
	zoneCount int
	obstacles []*zone
	passings  []passing
	arrivals  []ocp.Arrival
}

// variable is a quantity along the grid.
type variable struct {
	name           string
	values         []float64
	extent, bounds span
	// phaseBounds is nil, or holds the bounds in each phase, of which bounds are the widest.
	phaseBounds []span
	// course holds the values at the nodes and between them, and reach their
	// extent. It may be nil.
	course []float64
	reach  span
	// band holds the lower and the upper edge of the runs at each node, or nil.
	band [2][]float64
	// choices holds the two values of an on/off control, and is otherwise nil.
	choices *span
}

var errNilSolution = errors.New("plots: the solution is nil")

func newResult(p ocp.Problem, s *ocp.Solution) (*result, error) {
	if s == nil {
		return nil, errNilSolution
	}
	if len(s.Time) < 2 || len(s.States)+len(s.Controls) == 0 {
		return nil, fmt.Errorf("%w: the solution has no trajectory", ErrNothingToDraw)
	}
	r := &result{maximize: p.Maximize}
	var err error
	if r.time, err = timeOf(s.Time); err != nil {
		return nil, err
	}
	r.calendar = calendarOf(p, r.time.extent)
	var states, controls []variable
	for _, x := range p.States {
		states = append(states, variable{name: x.Name, bounds: boundsOf(x.Min, x.Max)})
	}
	for _, u := range p.Controls {
		controls = append(controls, variable{name: u.Name, bounds: boundsOf(u.Min, u.Max), choices: choicesOf(u)})
	}
	nodes := len(s.Time)
	if r.states, err = variablesOf("state", states, s.States, nodes, nodes); err != nil {
		return nil, err
	}
	if r.controls, err = variablesOf("control", controls, s.Controls, nodes, nodes-1); err != nil {
		return nil, err
	}
	if r.algebraic, err = variablesOf("algebraic variable", nil, s.Algebraic, nodes, nodes); err != nil {
		return nil, err
	}
	if err := r.loadPhases(p, s); err != nil {
		return nil, err
	}
	r.loadPassings(s)
	r.loadRuns(s.Estimate)
	if p.Mayer.Formula == "" && p.Mayer.Cost == nil {
		return r, nil
	}

	if err := r.loadConstants(p, s); err != nil {
		return nil, err
	}
	r.mayer, err = relaxed(r.settled(p)).MayerFunc(s)
	if r.mayer.Cost == nil && (err != nil || len(r.passings) > 0) {
		if fixed := r.fixedMayerTimes(p, s); fixed != nil {
			r.mayer, err = *fixed, nil
		}
	}
	if err != nil {
		if !isPlain(p) {
			return r, nil
		}
		return nil, fmt.Errorf("plots: %w", err)
	}
	for _, t := range r.mayer.Times {
		if !r.time.extent.padded(1e-9).holds(t) {
			return nil, fmt.Errorf("plots: the Mayer cost reads time %g, but the solution runs from %g to %g", t, s.Time[0], s.Time[nodes-1])
		}
	}
	return r, nil
}

// newPlaneResult adds to a result what only a plane shows.
func newPlaneResult(p ocp.Problem, s *ocp.Solution) (*result, error) {
	r, err := newResult(p, s)
	if err != nil || len(r.states) == 0 {
		return r, err
	}
	r.follow(s)
	r.loadZones(p, s)
	return r, r.loadConstraints(p, s)
}

func (r *result) loadConstants(p ocp.Problem, s *ocp.Solution) error {
	if len(s.Parameters) != len(p.Parameters) {
		return fmt.Errorf("plots: the solution has %d parameters, but the problem has %d", len(s.Parameters), len(p.Parameters))
	}
	r.constants = nil
	for _, parameter := range s.Parameters {
		r.constants = append(r.constants, parameter.Value)
	}
	if p.FreeEnd != nil {
		r.constants = append(r.constants, r.time.extent.hi)
	}
	for _, u := range p.Uncertain {
		if i := slices.IndexFunc(p.Constants, func(k ocp.Value) bool { return k.Name == u.Name }); i >= 0 {
			r.constants = append(r.constants, p.Constants[i].Value)
		}
	}
	return nil
}

func timeOf(grid []float64) (variable, error) {
	for i, t := range grid {
		if !drawable(t) || i > 0 && t < grid[i-1] {
			return variable{}, fmt.Errorf("plots: times must be finite and rising, but Time[%d] is %g", i, t)
		}
	}
	extent := span{grid[0], grid[len(grid)-1]}
	if extent.width() == 0 {
		return variable{}, fmt.Errorf("%w: the trajectory lasts no time", ErrNothingToDraw)
	}
	return variable{name: "time", values: grid, extent: extent, bounds: everything()}, nil
}

func boundsOf(lo, hi *float64) span {
	bounds := everything()
	if lo != nil && drawable(*lo) {
		bounds.lo = *lo
	}
	if hi != nil && drawable(*hi) {
		bounds.hi = *hi
	}
	return bounds
}

// variablesOf pairs the series of a solution with what the problem declares,
// which may be nothing. Each must have a value at every node, or else fewest values.
func variablesOf(kind string, declared []variable, series []ocp.Series, nodes, fewest int) ([]variable, error) {
	if len(declared) > 0 && len(declared) != len(series) {
		return nil, fmt.Errorf("plots: the solution has %d %ss, but the problem has %d", len(series), kind, len(declared))
	}
	variables := make([]variable, len(series))
	for i, s := range series {
		v := variable{bounds: everything()}
		if len(declared) > 0 {
			v = declared[i]
		}
		if v.name != "" && s.Name != "" && v.name != s.Name {
			return nil, fmt.Errorf("plots: %s %d is %q in the solution, but %q in the problem", kind, i+1, s.Name, v.name)
		}
		v.name = cmp.Or(s.Name, v.name, kind+" "+strconv.Itoa(i+1))
		if len(s.Values) < fewest || len(s.Values) > nodes {
			return nil, fmt.Errorf("plots: %s %q has %d values for %d times", kind, v.name, len(s.Values), nodes)
		}
		v.values, v.extent = s.Values, spanOf(s.Values...)
		variables[i] = v
	}
	return variables, nil
}

// at returns the value of a state, or of time itself, at time t.
func (r *result) at(v variable, t float64) float64 {
	grid := r.time.values
	i, _ := slices.BinarySearch(grid, r.time.extent.clamp(t))
	if i == 0 {
		return v.values[0]
	}
	// The optimum sits next to a jump, so a node must give its value to the bit.
	switch share := (t - grid[i-1]) / (grid[i] - grid[i-1]); {
	case share < 1e-6:
		return v.values[i-1]
	case share > 1-1e-6:
		return v.values[i]
	default:
		return v.values[i-1] + share*(v.values[i]-v.values[i-1])
	}
}

// reads lists the states that matter to the Mayer cost at its k-th time.
func (r *result) reads(k int) []int {
	var states []int
	for i := range r.states {
		if k >= len(r.mayer.Reads) || slices.Contains(r.mayer.Reads[k], i) {
			states = append(states, i)
		}
	}
	return states
}

// newFigure heads blocks with the title of the problem and the outcome of the solve.
func newFigure(p ocp.Problem, s *ocp.Solution, defaultTitle string, blocks ...block) *Figure {
	subtitle := "No finite " + scoreWord(p.Maximize)
	if drawable(s.Cost) {
		subtitle = "Cost " + formatNumber(s.Cost, 6)
		if p.Maximize {
			subtitle = "Value " + formatNumber(s.Cost, 6) + ", maximized"
		}
		if e := s.Estimate; e != nil {
			subtitle = fmt.Sprintf("Mean %s %s ± %s", scoreWord(p.Maximize), formatNumber(s.Cost, 6), formatNumber(e.StandardError, 2))
		}
		hasMayer := p.Mayer.Formula != "" || p.Mayer.Cost != nil
		if hasMayer && s.Lagrange != 0 {
			subtitle += fmt.Sprintf(" (Mayer %s, Lagrange %s)", formatNumber(s.Mayer, 6), formatNumber(s.Lagrange, 6))
		}
	}
	// A picture travels without its result, so it must own up to a bad one.
	if s.Status != ocp.Converged && s.Status != "" {
		subtitle += "; status: " + string(s.Status)
		if !s.Feasible && s.Status != ocp.Infeasible {
			subtitle += ", not feasible"
		}
	}
	for _, b := range blocks {
		if b.omitted != "" {
			subtitle += "; " + b.omitted
		}
	}
	return &Figure{title: cmp.Or(p.Title, defaultTitle), subtitle: subtitle, blocks: blocks}
}
