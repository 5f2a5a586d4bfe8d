package modelfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/modelfile/internal/nomad"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/blackbox"
)

// readOutputs declares the names of [blackbox], which stand for more variables in the formulas.
func (r *reader) readOutputs(f *formulas, table *node) {
	r.checkKeys(table, "command", "inputs", "outputs", "timeout", "shell", "prefix", "workdir", "scratch", "batch")
	names := r.require(table, "outputs")
	if r.err == nil && len(names.items()) == 0 {
		r.fail(names.at, `"outputs" needs a name for each number that the program prints`)
	}
	for _, item := range names.items() {
		output := &node{key: r.string(item), keyAt: item.at}
		if _, taken := f.Names[output.key]; taken {
			r.fail(item.at, fmt.Sprintf("the name %q is taken; choose another for this output", output.key))
		}
		f.printed = append(f.printed, f.Graph.Var())
		r.declare(f, output, f.printed[len(f.printed)-1])
	}
	for _, n := range r.entries(r.root.get("define")) {
		if slices.ContainsFunc(names.items(), func(item *node) bool { return item.text == n.key }) {
			r.fail(n.keyAt, fmt.Sprintf("%q is also an output of [blackbox]; choose another name", n.key))
		}
	}
}

// readProgram makes the problem run the program, and puts its outputs in the formulas.
func (r *reader) readProgram(m *Minimization, f *formulas, table *node) {
	home := folder(m.dir)
	m.Program = r.readCommand(home, table)
	free := len(slices.DeleteFunc(slices.Clone(m.Searched()), func(v outer.Variable) bool { return v.Min != nil && v.Max != nil && *v.Min == *v.Max }))
	m.Settings.Batch, m.Settings.Workers = cmp.Or(r.count(table.get("batch")), free), runtime.GOMAXPROCS(0)
	inputs := r.readInputs(f, table.get("inputs"))
	if r.err != nil {
		return
	}
	run, write := home.simulation(m.Program, len(f.printed)), compile(f.Graph, f.variables, f.expanded(inputs...))
	if m.Partition != nil {
		m.Partition.Simulate, m.Partition.Outputs = f.simulator(inputs, run), len(f.printed)
	}
	formulas := m.Problem.Evaluate
	m.Problem.Evaluate = func(ctx context.Context, c, x []float64) (float64, error) {
		point := make([]float64, len(inputs))
		write(point, x)
		values, blame, err := run(ctx, point)
		if err != nil {
			return 0, err
		}
		value, err := formulas(ctx, c, slices.Concat(x, values))
		return value, blame(err)
	}
}

// readCommand reads the keys of [blackbox] that say how to run the program.
func (r *reader) readCommand(home folder, table *node) *blackbox.Program {
	command := r.require(table, "command")
	p := &blackbox.Program{
		Command: each(command.items(), r.string), Prefix: each(table.get("prefix").items(), r.string),
		Shell: r.bool(table.get("shell")), Timeout: r.duration(table.get("timeout")),
		Dir: home.path(r.string(table.get("workdir"))), Scratch: home.path(r.string(table.get("scratch"))),
	}
	switch {
	case r.err != nil:
	case len(p.Command) == 0 || strings.TrimSpace(p.Command[0]) == "":
		r.fail(command.at, `"command" needs a program`)
	case p.Shell && len(p.Command) > 1:
		r.fail(command.at, `with shell = true, "command" is one line of text`)
	case p.Shell:
		p.Dir = cmp.Or(p.Dir, string(home))
	case command.isString() && strings.Contains(command.text, " "):
		r.fail(command.at, `write the command as a list of words, such as ["./simulate", "--fast"], or add shell = true`)
	default:
		home.locate(p.Command)
	}
	home.locate(p.Prefix)
	return p
}

// folder is the absolute path of the folder that holds a file. It is empty for a stored
// result, which may come from anyone, and so runs no program.
type folder string

func (home folder) simulation(p *blackbox.Program, outputs int) simulation {
	return func(ctx context.Context, inputs []float64) ([]float64, func(error) error, error) {
		if home == "" {
			return nil, nil, errStored
		} else if i := slices.IndexFunc(inputs, func(v float64) bool { return !isFinite(v) }); i >= 0 {
			return nil, nil, fmt.Errorf("input %d of the program is %v", i+1, inputs[i])
		}
		printed, err := p.Run(ctx, inputs)
		if err != nil {
			return nil, nil, err
		}
		values, err := printed.Numbers(outputs)
		return values, printed.Blame, err
	}
}

var errStored = errors.New("the problem of a stored result does not run its program")

// path resolves a name from the folder of the problem file.
func (home folder) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(string(home), name)
}

// locate makes absolute the words that name files beside the problem, since the
// program runs elsewhere.
func (home folder) locate(words []string) {
	for i := 0; i < len(words) && home != ""; i++ {
		isPath := filepath.Base(words[i]) != words[i]
		if info, err := os.Stat(home.path(words[i])); i == 0 && isPath || err == nil && (isPath || !info.IsDir()) {
			words[i] = home.path(words[i])
		}
	}
}

func (r *reader) bool(n *node) bool {
	if n != nil && n.kind != unstable.Bool {
		return r.choice(n, "false", "true") == "true"
	}
	return n != nil && n.text == "true"
}

func (r *reader) duration(n *node) time.Duration {
	if n == nil {
		return 0
	}
	d, err := time.ParseDuration(strings.Join(strings.Fields(strings.ToLower(n.text)), ""))
	if err != nil || d <= 0 {
		r.fail(n.at, fmt.Sprintf(`%q must be a time with its unit, such as "30s", "10m" or "1h30m"`, n.key))
	}
	return d
}

// parseNOMAD reads the source as a parameter file of NOMAD.
func (m *Minimization) parseNOMAD() error {
	if len(m.overrides.Constants) > 0 {
		return m.source.errorAt(nowhere, fmt.Sprintf("cannot set %q: a NOMAD file has no constants", m.overrides.Constants[0].Name))
	}
	open := func(path string) (string, error) {
		src, err := readSource(path, limit.ResultBytes)
		return src.text, err
	}
	if m.dir == "" {
		open = nil
	}
	f, err := nomad.Parse(m.source.text, m.dir, open)
	if e, ok := errors.AsType[*nomad.Error](err); ok {
		return m.source.errorAt(e.Offset, e.Cause)
	}
	m.Warnings = append(m.Warnings, f.Warnings...)
	m.nomad, m.identity, m.Program = f, f.Identity, &f.Program
	m.Problem, m.Objectives, m.Method, m.Settings = f.Problem, f.Objectives, f.Method, f.Settings
	return nil
}
