package modelfile

import (
	"path/filepath"
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/modelfile/internal/nomad"
	"github.com/plateau-opt/plateau/ocp"
)

// Model is a control problem that remembers the file it came from.
type Model struct {
	// Problem is valid as loaded. A program may change it, but a [Result]
	// embeds the text of the file, which knows nothing of such changes.
	Problem ocp.Problem
	// Warnings are doubts about how the file was read.
	Warnings []string

	source    source
	root      *node
	overrides Overrides
	data      []extract
	home      folder
}

// Overrides replace values of a model file. The zero value, or nil, replaces none.
type Overrides struct {
	// Intervals replaces the number of grid intervals, unless it is 0.
	Intervals int
	// Constants replace the formulas of entries of [constants], so whatever
	// depends on them follows. Of two with one name, the later counts.
	Constants []ocp.Definition
}

// Load reads the model in the file at path.
func Load(path string, overrides *Overrides) (*Model, error) {
	data, err := readFile(path, limit.ModelBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, overrides)
}

// Parse reads a model from the bytes of a file. The name stands in messages, and its
// folder is where the CSV files that the model names are looked for.
func Parse(name string, data []byte, overrides *Overrides) (*Model, error) {
	return parseModel(name, dataFiles{dir: filepath.Dir(name)}, data, overrides)
}

// With returns the model with more of its constants replaced, so that whatever depends on them
// follows. It reads no file again, and leaves the formulas of the problem to be checked by a solver.
func (m *Model) With(constants []ocp.Definition) (*Model, error) {
	next := *m
	next.overrides.Constants = append(slices.DeleteFunc(slices.Clone(m.overrides.Constants), func(old ocp.Definition) bool {
		return slices.ContainsFunc(constants, func(d ocp.Definition) bool { return d.Name == old.Name })
	}), constants...)
	r := reader{source: m.source, root: m.root, files: dataFiles{embedded: m.data}, home: m.home}
	if next.Problem = r.readProblem(next.overrides); r.err != nil {
		return nil, r.err
	}
	return &next, nil
}

func parseModel(name string, files dataFiles, data []byte, overrides *Overrides) (*Model, error) {
	src, err := decode(name, data, limit.ModelBytes)
	if err != nil {
		return nil, err
	}
	if nomad.Is(src.text) {
		return nil, src.otherKind(ErrMinimization)
	}
	root, err := parseDocument(src)
	if err != nil {
		return nil, err
	}
	if isMinimization(root) && !isControlModel(root) {
		return nil, src.otherKind(ErrMinimization)
	}
	m := &Model{source: src, root: root, Warnings: src.warnings}
	if overrides != nil {
		m.overrides = *overrides
		m.overrides.Constants = slices.Clone(overrides.Constants)
	}
	if files.dir != "" {
		dir, err := filepath.Abs(files.dir)
		if err != nil {
			return nil, err
		}
		m.home = folder(dir)
	}
	r := reader{source: src, root: root, files: files, home: m.home}
	if m.Problem = r.readProblem(m.overrides); r.err != nil {
		return nil, r.err
	}
	m.data, m.Warnings = r.files.taken, slices.Concat(m.Warnings, r.files.warnings)
	if err := m.Problem.Validate(); err != nil {
		return nil, m.Locate(err)
	}
	return m, nil
}
