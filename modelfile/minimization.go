package modelfile

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Minimization is a minimization problem that remembers the file it came from.
// Its functions are safe for concurrent use.
type Minimization struct {
	Title string
	// Maximize says that the file asks for a maximum. The functions of Problem
	// and Partition then return the negative of its objective.
	Maximize bool
	// Problem is the problem in all its variables, whether or not the file has
	// a partition. An equation makes two constraints, and holds to within 1e-6.
	Problem outer.Problem
	// Partition is nil unless the file has a [partition].
	Partition *partition.Problem

	// Objectives holds the text of each objective. Those after the first are the
	// Extras of Problem.
	Objectives []string
	// Lipschitz, ConstraintLipschitz (one for each constraint of Problem) and
	// Curvature are the constants that the file gives, or zero.
	Lipschitz, Curvature float64
	ConstraintLipschitz  []float64

	formulas  *formulas
	source    source
	overrides Overrides
}

// LoadMinimization reads the minimization problem in the file at path.
func LoadMinimization(path string, overrides *Overrides) (*Minimization, error) {
	data, err := readFile(path, maxModelBytes)
	if err != nil {
		return nil, err
	}
	return ParseMinimization(path, data, overrides)
}

// ParseMinimization reads a minimization problem from the bytes of a file. The
// name stands in messages.
func ParseMinimization(name string, data []byte, overrides *Overrides) (*Minimization, error) {
	src, err := decode(name, data, maxModelBytes)
	if err != nil {
		return nil, err
	}
	root, err := parseDocument(src)
	if err != nil {
		return nil, err
	}
	if isControlModel(root) && !isMinimization(root) {
		return nil, src.errorAt(nowhere, `this is a control model, not a minimization problem; use "plateau solve"`)
	}
	m := &Minimization{source: src}
	if overrides != nil {
		if overrides.Intervals != 0 {
			return nil, src.errorAt(nowhere, "cannot set the intervals: a minimization problem has no grid")
		}
		m.overrides.Constants = slices.Clone(overrides.Constants)
	}
	r := reader{source: src, root: root}
	if r.readMinimization(m); r.err != nil {
		return nil, r.err
	}
	return m, nil
}

func isControlModel(root *node) bool { return root.get("time") != nil || root.get("states") != nil }

func isMinimization(root *node) bool {
	return root.get("variables") != nil || root.get("objective") != nil
}

// Searched returns the coordinates that a method moves: the indices if there
// is a partition, and the variables otherwise.
func (m *Minimization) Searched() []outer.Variable {
	if m.Partition != nil {
		return m.Partition.Indices
	}
	return m.Problem.Variables
}

// Value returns the objective at the variables x, with the sign that the file
// gives it, or NaN if x breaks a constraint or the objective has no value there.
func (m *Minimization) Value(x []float64) float64 {
	c := make([]float64, len(m.Problem.Constraints)+len(m.Problem.Extras))
	value, err := m.Problem.Evaluate(context.Background(), c, x)
	if err != nil || slices.ContainsFunc(c[:len(m.Problem.Constraints)], func(c float64) bool { return !(c <= 0) }) {
		return math.NaN()
	}
	return m.signed(value)
}

// signed turns a value of the minimized function into one of the file's objective.
func (m *Minimization) signed(value float64) float64 {
	if m.Maximize {
		return 0 - value // a maximum of zero is not -0
	}
	return value
}
