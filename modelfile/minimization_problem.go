package modelfile

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/modelfile/internal/nomad"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/blackbox"
	"github.com/plateau-opt/plateau/partition"
)

// Minimization is a minimization problem that remembers the file it came from.
// Its functions are safe for concurrent use.
type Minimization struct {
	Title string
	// Warnings are doubts about how the file was read. A search repeats them in its result.
	Warnings []string
	// Maximize says that the file asks for a maximum. The functions of Problem
	// and Partition then return the negative of its objective.
	Maximize bool
	// Problem is the problem in all its variables, whether or not the file has
	// a partition. An equation makes two constraints, and holds to within 1e-6: less
	// if its terms are below 1, and more if they are above 1e7.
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

	// Program is the external program that Problem runs, or nil. It may be changed.
	Program *blackbox.Program
	// Method and Settings are those that the file asks for, or zero values.
	Method   outer.Method
	Settings outer.Settings

	formulas *formulas
	nomad    *nomad.File
	identity string
	// dir is the folder of the file. It is empty for the problem of a stored result,
	// which may come from anyone, and so touches no file and runs no program.
	dir       string
	source    source
	overrides Overrides
	data      []extract
}

// LoadMinimization reads the minimization problem in the file at path.
func LoadMinimization(path string, overrides *Overrides) (*Minimization, error) {
	data, err := readFile(path, limit.ModelBytes)
	if err != nil {
		return nil, err
	}
	return ParseMinimization(path, data, overrides)
}

// ParseMinimization reads a minimization problem, in TOML or as a parameter file of
// NOMAD, from the bytes of a file. The name stands in messages, and its folder is
// where a program and other files are looked for.
func ParseMinimization(name string, data []byte, overrides *Overrides) (*Minimization, error) {
	dir, err := filepath.Abs(filepath.Dir(name))
	if err != nil {
		return nil, err
	}
	return parseMinimization(name, dataFiles{dir: dir}, data, overrides)
}

func parseMinimization(name string, files dataFiles, data []byte, overrides *Overrides) (*Minimization, error) {
	src, err := decode(name, data, limit.ModelBytes)
	if err != nil {
		return nil, err
	}
	m := &Minimization{source: src, dir: files.dir, Warnings: src.warnings}
	if overrides != nil {
		if overrides.Intervals != 0 {
			return nil, src.errorAt(nowhere, "cannot set the intervals: a minimization problem has no grid")
		}
		m.overrides.Constants = slices.Clone(overrides.Constants)
	}
	if nomad.Is(src.text) {
		err = m.parseNOMAD()
	} else {
		err = m.parseTOML(files)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Minimization) parseTOML(files dataFiles) error {
	root, err := parseDocument(m.source)
	if err != nil {
		return err
	}
	if isControlModel(root) && !isMinimization(root) {
		return m.source.otherKind(ErrControlModel)
	}
	r := reader{source: m.source, root: root, files: files}
	if r.readMinimization(m); r.err == nil {
		m.data, m.Warnings = r.files.taken, slices.Concat(m.Warnings, r.files.warnings)
		m.identity = identity(root, m.overrides, m.data)
	}
	return r.err
}

func (m *Minimization) checkProgram() error {
	switch {
	case m.Program == nil:
		return nil
	case m.dir == "":
		return errStored
	}
	if err := m.Program.Check(); err != nil {
		return fmt.Errorf("%s: %w", m.source.name, err)
	}
	return nil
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
// It runs no external program, and is NaN for a problem that has one.
func (m *Minimization) Value(x []float64) float64 {
	if m.Program != nil {
		return math.NaN()
	}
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
