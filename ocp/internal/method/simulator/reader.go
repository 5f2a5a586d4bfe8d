package simulator

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// Sliced returns the job that leaves a simulator out, as a cut says.
func Sliced(job drive.Job, cut rewrite.Cut) drive.Job {
	job.Variant = append(wire.Line(" "), wire.Line{}.Floats(cut.At).Floats(cut.Weights).Floats(cut.Outputs)...)
	job.Edit = func(m *model.Model) (*model.Model, error) {
		m, _, err := rewrite.Slice(m, cut)
		return m, err
	}
	return job
}

// reader reads off the result of a slice what the search needs.
type reader struct {
	free    []bool
	coupled bool
	// rules names each side of the constraints that the outputs decide. Program computes the cost that the slices leave out, and then those.
	rules   []string
	program *expr.Program
}

func newReader(parsed *model.Model) (reader, error) {
	m, parts, err := rewrite.Slice(parsed.Bind(nil), rewrite.Cut{})
	if err != nil {
		return reader{}, err
	}
	g, roots, r := m.Graph, []expr.ID{parts.Cost}, reader{free: parts.Free, coupled: parts.Coupled}
	for _, rule := range parts.Rules {
		if rule.Lower == rule.Upper { // a search never meets an equation to the bit
			_, _, offset := g.Peel(rule.Node)
			band := 1e-6 * cmp.Or(math.Abs(offset), 1)
			rule.Lower, rule.Upper = rule.Lower-band, rule.Upper+band
		}
		if finite(rule.Lower) {
			roots, r.rules = append(roots, g.Sub(g.Const(rule.Lower), rule.Node)), append(r.rules, rule.Name)
		}
		if finite(rule.Upper) {
			roots, r.rules = append(roots, g.Sub(rule.Node, g.Const(rule.Upper))), append(r.rules, rule.Name)
		}
	}
	r.program = g.Program(slices.Concat(parts.Leaves, m.Called), roots)
	return r, nil
}

func (r reader) inputs(s *drive.Result) []float64 { return s.Watched[:len(r.free):len(r.free)] }

// inputSizes are typical of the inputs, or 0 for one that is fixed.
func (r reader) inputSizes(s *drive.Result) []float64 {
	sizes := slices.Clone(s.WatchedSizes[:len(r.free)])
	for i, free := range r.free {
		if free {
			sizes[i] = cmp.Or(sizes[i], 1)
		}
	}
	return sizes
}

// judge returns what gives, for some outputs, the Mayer cost of a result, to be minimized, and then each rule, which holds if it is not positive.
func (r reader) judge(s *drive.Result) func(outputs []float64) []float64 {
	standIn, leaves := s.Watched[len(r.free)], s.Watched[len(r.free)+1:]
	return func(outputs []float64) []float64 {
		values := make([]float64, 1+len(r.rules))
		r.program.Eval(values, slices.Concat(leaves, outputs))
		values[0] += s.Flow.Model.Sign*s.Mayer - standIn
		return values
	}
}
