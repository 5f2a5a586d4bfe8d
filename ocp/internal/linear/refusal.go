package linear

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file says what keeps a model from being linear.

var (
	errBent      = errors.New("is not linear")
	errNotFinite = errors.New("has no finite value")
	errTooLarge  = errors.New("would take too many rows")
)

// unboundedError names a variable that a jump reads.
type unboundedError string

func (e unboundedError) Error() string {
	return fmt.Sprintf("has a jump, a concave kink or a product with a choice, which needs a min and a max for %s", string(e))
}

func (w *writer) refusal() error {
	if !errors.Is(w.err, errBent) {
		return fmt.Errorf("%s %w", w.place, w.err)
	}
	// The formula at hand may only read one that is not linear, through the steps of the scheme.
	places, roots := []string{w.place}, []expr.ID{w.root}
	for i, x := range w.States {
		places, roots = append(places, "the rate of "+x.Name), append(roots, w.Rates[i])
	}
	places, roots = append(places, "the Lagrange cost", "the Mayer cost"), append(roots, w.Frame.Lagrange, w.Frame.Mayer)
	for _, c := range slices.Concat(w.Frame.Path, w.Frame.Integral, w.Frame.Point) {
		places, roots = append(places, placeOf(c)), append(roots, c.Node)
	}
	for _, r := range w.Readings {
		places, roots = append(places, "the score"), append(roots, r.Of)
	}
	unknowns := append(w.Unknowns(), w.PointInputs()[:len(w.Readings)]...)
	for _, variables := range [2][]expr.ID{w.ContinuousNodes(), unknowns} {
		for i, root := range roots {
			if _, bent := cells.Shapes(w.Graph, variables, root); bent != nil {
				return fmt.Errorf("the term %s of %s is not linear", w.spell(bent[0], 4), places[i])
			}
		}
	}
	return fmt.Errorf("%s %w", w.place, w.err)
}

func placeOf(c model.Constraint) string { return "the constraint " + strconv.Quote(c.Name) }

// Bent returns the refusal of a program that has squares.
func (p *Program) Bent() error {
	w := newWriter(p.Frame, Sharing{}, false)
	w.err, w.place = errBent, "the cost"
	return w.refusal()
}

var (
	signs = map[expr.Op]string{
		expr.Add: " + ", expr.Sub: " - ", expr.Mul: " * ", expr.Div: " / ", expr.Pow: "^", expr.Less: " < ", expr.LessEq: " <= ", expr.And: " and ", expr.Or: " or ",
	}
	words = map[expr.Op]string{
		expr.Neg: "-", expr.Sqrt: "sqrt", expr.Sin: "sin", expr.Cos: "cos", expr.Tan: "tan", expr.Asin: "asin", expr.Acos: "acos", expr.Atan: "atan",
		expr.Sinh: "sinh", expr.Cosh: "cosh", expr.Tanh: "tanh", expr.Exp: "exp", expr.Log: "log", expr.Abs: "abs", expr.Floor: "floor", expr.Ceil: "ceil",
		expr.Round: "round", expr.Sign: "sign", expr.Not: "not ", expr.Atan2: "atan2", expr.Hypot: "hypot", expr.Min: "min", expr.Max: "max", expr.If: "if",
	}
)

// spell writes a formula down to some depth.
func (w *writer) spell(id expr.ID, depth int) string {
	n := w.Graph.Node(id)
	operand := func(id expr.ID) string {
		if text := w.spell(id, depth-1); signs[w.Graph.Node(id).Op] == "" || depth == 1 {
			return text
		}
		return "(" + w.spell(id, depth-1) + ")"
	}
	switch {
	case n.Op == expr.Var:
		return w.spellVariable(id, depth)
	case n.Op.Arity() == 0:
		return strconv.FormatFloat(w.Graph.Current(id), 'g', 6, 64)
	case depth <= 0 || n.Op == expr.Call:
		return "..."
	case n.Op == expr.Mul && n.A == n.B:
		return operand(n.A) + "^2"
	case signs[n.Op] != "":
		return operand(n.A) + signs[n.Op] + operand(n.B)
	}
	word, operands := words[n.Op], n.Operands()
	arguments := operands[:n.Op.Arity()]
	if n.Op.LooksUp() {
		word, arguments = "table", arguments[:1]
		if i := slices.IndexFunc(w.Tables, func(t model.Table) bool { return t.Table == w.Graph.Lookup(n).Table }); i >= 0 {
			word, arguments = w.Tables[i].Name, operands[:w.Tables[i].Arguments]
		}
	}
	for i, argument := range arguments {
		word += [2]string{"(", ", "}[min(i, 1)] + w.spell(argument, depth-1)
	}
	return word + ")"
}

func (w *writer) spellVariable(id expr.ID, depth int) string {
	if i, known := w.places[id]; known {
		return w.Variables()[i].Name
	}
	i, known := w.readings[id]
	if !known {
		return "t"
	} else if r := w.Readings[i]; r.Kind != model.At {
		return r.Kind.String() + "(" + w.spell(r.Of, depth-1) + ")"
	}
	return fmt.Sprintf("%s(%.10g)", w.spell(w.Readings[i].Of, 0), w.Origin+w.Grid[w.Stations[i][0]])
}

// Blame says in the model's words which constraint a row stands for. A state that must leave its dynamics is kept from its bounds.
func (p *Program) Blame(row int) string {
	l := p.RowLabels[row]
	name := p.Families[l.Family].Name
	if i := slices.IndexFunc(p.Steps, func(rows []int32) bool { return slices.Contains(rows, int32(row)) }); i >= 0 {
		name = "the bounds of " + p.Frame.States[i].Name
	}
	if l.Stage < 0 || strings.HasPrefix(name, "the final value of ") {
		return name
	}
	return fmt.Sprintf("%s at t = %.6g", name, p.Frame.Origin+p.Frame.Grid[l.Stage])
}
