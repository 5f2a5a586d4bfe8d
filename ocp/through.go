package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Through returns the trajectory of least smooth cost through some pins. The jumps of the
// score then have no say, and Mayer is the score at the pins.
//
// A pin holds a state at a time, even at an end where the problem fixes it, or else a
// parameter or "tf". With a free end, its time is one for the guess of that end, and moves as
// Mayer.Times do unless the score names it. The solution has the same pins in the same order,
// each with its Gradient. If they are out of reach it is [Infeasible], and each has its Miss.
//
// Uncertain constants have their nominal values. The problem is compiled again only if the states or the times differ from those of the last call.
func (s *Solver) Through(ctx context.Context, pins []Pin) (*Solution, error) {
	for _, pin := range pins {
		if !finite(pin.Value) {
			return nil, fmt.Errorf("ocp: the pin of %s has the value %v", pin.State, pin.Value)
		}
	}
	if !slices.EqualFunc(pins, s.pins, func(a Pin, b rewrite.Pin) bool { return a.State == b.Name && a.Time == b.Time }) {
		s.held.Session = nil
	}
	s.pins = s.pins[:0]
	for _, pin := range pins {
		s.pins = append(s.pins, rewrite.Pin{Name: pin.State, Time: pin.Time, Value: pin.Value})
	}
	if err := s.hold(); err != nil {
		return nil, err
	}
	s.held.SetPins(s.pins)
	solution, err := s.held.solve(ctx)
	for i := 0; i < len(pins) && err == nil; i++ {
		own := &solution.Pins[i]
		own.State, own.Time, own.Value = pins[i].State, pins[i].Time, pins[i].Value
	}
	return solution, err
}

// hold makes sure of a session for the pins.
func (s *Solver) hold() error {
	if s.held.Session != nil {
		return nil
	}
	job, err := s.parsed()
	if err != nil {
		return err
	}
	job.Settings = drive.Settings{Method: method.Through, Seed: job.Seed, Workers: job.Workers, Gonum: job.Gonum, Spare: job.Spare, Refine: job.Refine}
	job.Edit = func(m *model.Model) (*model.Model, error) { return rewrite.Through(m, s.pins) }
	s.held.Session, err = drive.NewSession(job)
	return public(err)
}

// Partition returns the problem as one that any method of package outer can drive. Its
// indices are what the jumps read, or the Pins of the settings, and its oracle is
// [Solver.Through]. The pins say what each index is: give them the best index as their
// values, and Through returns its trajectory. Under Maximize, the oracle negates the cost.
//
// Partition makes one smooth solve, for the start and the scales. The oracle takes one call
// at a time, and the solver must not be used otherwise meanwhile.
func (s *Solver) Partition(ctx context.Context) (partition.Problem, []Pin, error) {
	job, err := s.parsed()
	if err != nil {
		return partition.Problem{}, nil, err
	} else if ctx == nil {
		return partition.Problem{}, nil, errNoContext
	}
	job.Method = method.Pinned
	indices, moved, err := drive.Indices(ctx, job)
	if err != nil {
		return partition.Problem{}, nil, public(err)
	}
	problem, pins := partition.Problem{Indices: indices}, make([]Pin, len(moved))
	for j, pin := range moved {
		pins[j] = Pin(pin)
	}
	var mu sync.Mutex
	asked := slices.Clone(pins)
	problem.Oracle = func(ctx context.Context, x []float64) (partition.Optimum, error) {
		mu.Lock()
		defer mu.Unlock()
		for j := range asked {
			asked[j].Value = x[j]
		}
		solution, err := s.Through(ctx, asked)
		if err != nil {
			return partition.Optimum{}, err
		}
		return optimumOf(solution, problem.Indices, job.Model.Sign)
	}
	return problem, pins, nil
}

// optimumOf has the controls and the parameters as its point.
func optimumOf(s *Solution, indices []outer.Variable, sign float64) (o partition.Optimum, err error) {
	switch {
	case s.Feasible:
		for _, u := range s.Controls {
			o.Y = append(o.Y, u.Values...)
		}
		for _, p := range s.Parameters {
			o.Y = append(o.Y, p.Value)
		}
		o.Value = new(sign * s.Cost)
	case s.Status == Infeasible:
		o.Violation = s.Violation
		for j, pin := range s.Pins {
			o.Violation = math.Hypot(o.Violation, pin.Miss/indices[j].Scale)
		}
	default:
		err = errors.New(s.Message)
	}
	return o, err
}
