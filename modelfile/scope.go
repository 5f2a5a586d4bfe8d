package modelfile

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// scope evaluates formulas over the constants that have a value so far.
type scope struct {
	root   *node
	values map[string]float64
	// guessed holds the guess of each free end of a phase, which only other guesses may read.
	guessed map[string]float64
	// uncertain holds the nominal value of each constant that is drawn at random, or reads one that is. The parser lacks those names.
	uncertain map[string]float64
	// parser keeps its names between formulas, so that n constants take time
	// linear in n.
	parser formula.Scope
	// binding follows each formula of the [instance] that is being read.
	binding string
}

func newScope(root *node) *scope {
	s := &scope{root: root, values: make(map[string]float64), guessed: make(map[string]float64), uncertain: make(map[string]float64)}
	s.parser = formula.Scope{Graph: expr.New(), Names: make(map[string]expr.ID), Lists: make(map[string][]float64), Barred: s.barred}
	return s
}

func (s *scope) define(name string, value float64) {
	s.values[name] = value
	s.parser.Names[name] = s.parser.Graph.Const(value)
}

func (s *scope) defineList(name string, values []float64) { s.parser.Lists[name] = values }

// defineTables lets guesses call the data. The faults of a table are left to the problem's own checks.
func (s *scope) defineTables(tables []ocp.Table) {
	s.parser.Functions = map[string]formula.Function{}
	for _, t := range tables {
		s.parser.Functions[t.Name] = formula.Function{Call: func(args []expr.ID) (expr.ID, error) {
			value, err := t.Func()
			if err != nil {
				return 0, err
			} else if len(args) != len(t.At) {
				return 0, fmt.Errorf("%s takes %d arguments, not %d", t.Name, len(t.At), len(args))
			}
			g, numbers := s.parser.Graph, make([]float64, len(args))
			constant := true
			for i, arg := range args {
				v, ok := g.Value(arg)
				numbers[i], constant = v, constant && ok
			}
			if constant {
				return g.Const(value(numbers...)), nil
			}
			return g.Call(&expr.Func{Name: t.Name, In: len(args), Out: 1, Eval: func(dst, in []float64) { dst[0] = value(in...) }}, args)[0], nil
		}}
	}
}

func (s *scope) evaluate(text string) (float64, error) {
	id, err := s.parser.Parse(text)
	if err != nil {
		return 0, err
	}
	if value, ok := s.parser.Graph.Value(id); ok {
		return value, nil
	}
	return math.NaN(), nil
}

// firstMissing returns the first name in a formula that has no value, if any.
func (s *scope) firstMissing(text string) (missing string) {
	parser := s.parser
	parser.Barred = func(name string) string {
		missing, _ = formula.Family(name)
		return "it has no value"
	}
	_, _ = parser.Parse(text) // faults are reported when the formula is evaluated
	return missing
}

// function compiles a formula in t and tf, which may call the Functions of the parser.
func (s *scope) function(text string) (func(t, tf float64) float64, error) {
	parser := s.parser
	if len(s.guessed) > 0 {
		parser.Names = maps.Clone(parser.Names)
	}
	for _, name := range slices.Sorted(maps.Keys(s.guessed)) {
		parser.Names[name] = parser.Graph.Const(s.guessed[name])
	}
	f, err := parser.Func(text, "t", "tf")
	if err != nil {
		return nil, err
	}
	return func(t, tf float64) float64 { return f.At(t, tf) }, nil
}

// barred says why a name that the model has cannot be read here.
func (s *scope) barred(name string) string {
	declares := func(table string) bool { return s.root.get(table).declares(name) }
	if family, isIndexed := formula.Family(name); isIndexed && s.root.get("constants").declares(name) {
		if _, isNumber := s.values[family]; isNumber {
			return ""
		}
		name = family
	}
	switch timed := isControlModel(s.root); {
	case !timed && declares("constants"):
		return fmt.Sprintf("%q has no value yet: a constant reads only those above it", name)
	case !timed:
	case s.hasUncertain(name):
		return fmt.Sprintf("%s is uncertain, and this number must be known before a run, since it shapes the grid or the model", name)
	case name == "t":
		return "t is not a constant, so it cannot be read here"
	case name == "tf" && s.root.get("time", "end").isTable():
		return "tf is not a constant when the end is free, so it cannot be read here"
	case declares("phases"):
		if _, guessed := s.guessed[name]; guessed {
			return fmt.Sprintf("the end of %s is no constant here; tie it down by a point constraint", name)
		}
		return fmt.Sprintf("the end of %s is no constant here; tie it down by a point constraint, or give it a guess for other guesses to read", name)
	case name == "tf":
		return "the end cannot read tf, which is the end itself"
	case declares("constants"):
		return fmt.Sprintf("%q has no value yet: a constant reads only those above it, and the end only those that do not read tf", name)
	}
	for _, table := range []string{"states", "controls", "parameters", "algebraic", "variables", "partition", "define"} {
		if declares(table) {
			return fmt.Sprintf("%q is in [%s], and only names in [constants] can be read here", name, table)
		}
	}
	return ""
}
