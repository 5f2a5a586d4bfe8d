package modelfile

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Minimum is the outcome of a search, together with the problem that it solves.
// Its values have the sign of the file's objective, also under maximize, and
// are NaN where there is none.
type Minimum struct {
	Problem *Minimization
	Status  outer.Status
	// Message explains a status other than converged.
	Message string
	// Warnings are reasons to doubt the result.
	Warnings []string
	Feasible bool

	Value, Violation float64
	// Estimate says how well the value of a noisy problem is known, or is nil.
	Estimate *outer.Estimate
	// Bound is what a method has proved no feasible point to be below or, under
	// maximize, above. It is nil without such a proof.
	Bound *float64
	// Front holds the trade-offs between several objectives.
	Front []TradeOff
	// X holds the variables, and Index the indices of a partition, in the order
	// of the file. Either is nil if the search found none.
	X, Index []float64

	// Evaluations counts the points tried, and Failures those that failed.
	// With a partition, each is an inner solve.
	Evaluations, Failures int
	// FirstFailure is the cause of the first of them, or empty.
	FirstFailure string
	Elapsed      time.Duration

	// History holds each improvement of the best feasible value.
	History []Improvement
	// Visited holds every evaluation in order, at the coordinates of
	// [Minimization.Searched], without constraints or error. JSON keeps them only
	// if there are at most two coordinates.
	Visited []outer.Point
}

// Improvement is a new best value, and the number of the evaluation that found it.
type Improvement struct {
	Evaluations int
	Value       float64
}

// Minimize searches the partition if there is one, and the whole problem
// otherwise, and records the search. The method and the settings are those of
// [outer.Minimize], except that Progress sees values as a [Minimum] has them, and
// that nil stands for those of the file. The files that a NOMAD file names are written.
// For a [blackbox] with no MaxEvaluations, the default Effort is [outer.Quick].
func (m *Minimization) Minimize(ctx context.Context, method outer.Method, settings *outer.Settings) (*Minimum, error) {
	s := *cmp.Or(settings, &m.Settings)
	if method == nil {
		method = m.Method
	}
	if s.Remote == nil || m.dir == "" {
		if err := m.checkProgram(); err != nil {
			return nil, err
		}
	}
	if m.Program != nil && m.nomad == nil && s.MaxEvaluations == 0 {
		s.Effort = cmp.Or(s.Effort, outer.Quick)
	}
	if m.Program != nil && method == nil {
		s.Stop = unlessNeverWorked(len(m.Searched()), s.Stop)
	}
	found := &Minimum{Problem: m}
	report := s.Progress
	s.Progress = func(p outer.Progress) {
		p.Last.Value, p.Best.Value = m.valueOf(p.Last), m.valueOf(p.Best)
		if p.Estimate != nil {
			p.Estimate = new(m.signed(*p.Estimate))
		}
		found.record(p)
		if report != nil {
			report(p)
		}
	}

	began := time.Now()
	var result *outer.Result
	if m.Partition == nil {
		var err error
		if result, err = m.search(ctx, method, s); err != nil {
			return nil, fmt.Errorf("%s: %w", m.source.name, err)
		}
		found.X = result.X
	} else {
		split, err := partition.Minimize(ctx, *m.Partition, method, &s)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.source.name, err)
		}
		result, found.X, found.Index = &split.Result, split.Y, split.X
	}
	found.Elapsed = time.Since(began)
	found.Status, found.Message = result.Status, result.Message
	found.Evaluations, found.Failures = result.Evaluations, result.Failures
	found.Warnings, found.Front = slices.Concat(m.Warnings, result.Warnings), each(result.Front, m.tradeOff)
	found.Value, found.Violation, found.Estimate = math.NaN(), math.NaN(), result.Estimate
	if result.LowerBound != nil && isFinite(*result.LowerBound) {
		found.Bound = new(m.signed(*result.LowerBound))
	}
	if result.X != nil {
		found.Feasible = result.Feasible()
		found.Value, found.Violation = m.valueOf(result.Point), finiteOrNaN(result.Violation)
	}
	return found, nil
}

// unlessNeverWorked also stops the search of a program of n variables that has only ever failed.
func unlessNeverWorked(n int, stop func(outer.Progress) error) func(outer.Progress) error {
	return func(p outer.Progress) error {
		if p.Best.Err != nil && p.Evaluations >= limit.FirstFailures(n) {
			return fmt.Errorf("the search gave up after %d calls (if the program works only in places, start at one, or choose a global method)", p.Evaluations)
		}
		if stop == nil {
			return nil
		}
		return stop(p)
	}
}

func (m *Minimization) search(ctx context.Context, method outer.Method, s outer.Settings) (*outer.Result, error) {
	if m.nomad != nil {
		return m.nomad.Minimize(ctx, m.Problem, method, s)
	}
	return outer.Minimize(ctx, m.Problem, method, &s)
}

func (m *Minimization) valueOf(p outer.Point) float64 { return finiteOrNaN(m.signed(p.Value)) }

func finiteOrNaN(x float64) float64 {
	if isFinite(x) {
		return x
	}
	return math.NaN()
}

func (m *Minimum) record(p outer.Progress) {
	m.Visited = append(m.Visited, outer.Point{X: p.Last.X, Value: p.Last.Value, Violation: finiteOrNaN(p.Last.Violation)})
	if m.FirstFailure == "" && p.Last.Err != nil {
		m.FirstFailure = p.Last.Err.Error()
	}
	if p.Improved && p.Best.Feasible() {
		m.History = append(m.History, Improvement{p.Evaluations, p.Best.Value})
	}
}
