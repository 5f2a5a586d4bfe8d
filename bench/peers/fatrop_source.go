//go:build fatrop

package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// inC spells the operations of smooth formulas.
var inC = map[expr.Op]string{
	expr.Neg: "-A", expr.Add: "A + B", expr.Sub: "A - B", expr.Mul: "A * B", expr.Div: "A / B", expr.Pow: "pow(A, B)",
	expr.Sqrt: "sqrt(A)", expr.Exp: "exp(A)", expr.Log: "log(A)", expr.Abs: "fabs(A)", expr.Sign: "(A > 0) - (A < 0)",
	expr.Sin: "sin(A)", expr.Cos: "cos(A)", expr.Tan: "tan(A)", expr.Sinh: "sinh(A)", expr.Cosh: "cosh(A)", expr.Tanh: "tanh(A)",
}

// source writes the functions that fatrop.cpp loads, as straight-line C.
type source struct {
	strings.Builder
	g      *expr.Graph
	inputs map[expr.ID]string
}

// source returns the values, the sparse Jacobians and the sparse weighted Hessians of a form.
func (f *form) source() string {
	g, all := f.g, slices.Concat(f.controls, f.states)
	s := &source{g: g, inputs: map[expr.ID]string{f.share: "p[0]", f.weight: "p[1]"}}
	s.name("u", raws(f.controls))
	s.name("x", raws(f.states))
	for i, x := range all {
		s.inputs[x.unit], s.inputs[x.inverse] = fmt.Sprintf("p[%d]", 2+2*i), fmt.Sprintf("p[%d]", 3+2*i)
	}
	s.WriteString("#include <math.h>\n")
	cost, mayer := g.Mul(f.weight, f.cost), g.Mul(f.weight, f.mayer)
	s.block("step", f.next, cost, raws(all))
	s.column("cost", []expr.ID{cost})
	s.column("cost_slopes", g.Gradient([]expr.ID{cost}, []expr.ID{expr.One}, raws(all)))
	s.column("mayer", []expr.ID{mayer})
	s.column("mayer_slopes", g.Gradient([]expr.ID{mayer}, []expr.ID{expr.One}, raws(f.states)))
	for kind, rows := range f.rows {
		var equal, unequal, lower, upper []expr.ID
		for _, r := range rows {
			if r.lower == r.upper {
				equal = append(equal, g.Sub(r.node, r.lower))
			} else {
				unequal, lower, upper = append(unequal, r.node), append(lower, r.lower), append(upper, r.upper)
			}
		}
		vars, extra := raws(all), expr.Zero
		if kind == lastStage {
			vars, extra = raws(f.states), mayer
		}
		s.block(fmt.Sprint("equal", kind), equal, extra, vars)
		s.block(fmt.Sprint("unequal", kind), unequal, expr.Zero, vars)
		s.column(fmt.Sprint("lower", kind), lower)
		s.column(fmt.Sprint("upper", kind), upper)
	}
	return s.String()
}

func (s *source) name(array string, ids []expr.ID) {
	for i, id := range ids {
		s.inputs[id] = fmt.Sprintf("%s[%d]", array, i)
	}
}

// block writes some rows, their Jacobian, and the Hessian of y . rows + cost.
func (s *source) block(name string, rows []expr.ID, cost expr.ID, vars []expr.ID) {
	g, y := s.g, s.g.Vars(len(rows))
	s.name("y", y)
	s.column(name, rows)
	s.matrix(name+"_slopes", g.Jacobian(rows, vars))
	s.matrix(name+"_bends", g.Hessian(g.Gradient(append(slices.Clone(rows), cost), append(y, expr.One), vars), vars))
}

func (s *source) matrix(name string, m [][]expr.ID) {
	var nonzeros []expr.ID
	fmt.Fprintf(s, "const int %s_places[] = {", name)
	for i, row := range m {
		for j, id := range row {
			if id != expr.Zero {
				nonzeros = append(nonzeros, id)
				fmt.Fprintf(s, "%d, %d, ", j, i)
			}
		}
	}
	s.WriteString("0};\n")
	s.column(name, nonzeros)
}

// pieceSize is the most operations in one C function. The compiler's time grows far faster than their number.
const pieceSize = 2000

func (s *source) column(name string, roots []expr.ID) {
	const parameters = "(const double *u, const double *x, const double *p, const double *y, double *restrict out, double *restrict kept)"
	order, piece := s.schedule(roots)
	kept, stores := map[expr.ID]int{}, map[expr.ID]string{}
	for _, id := range order {
		for _, a := range s.operands(id) {
			if home, computed := piece[a]; computed && home != piece[id] && kept[a] == 0 {
				kept[a] = len(kept) + 1
				stores[a] = fmt.Sprintf(" kept[%d] = v%d;", kept[a], a)
			}
		}
	}
	spell := func(id expr.ID, in int) string {
		switch v, isConst := s.g.Value(id); {
		case isConst && math.IsInf(v, 0):
			return fmt.Sprintf("(%v * INFINITY)", math.Copysign(1, v))
		case isConst:
			return fmt.Sprintf("(%x)", v)
		case s.inputs[id] != "":
			return s.inputs[id]
		case piece[id] != in:
			return fmt.Sprintf("kept[%d]", kept[id])
		}
		return fmt.Sprint("v", id)
	}
	var body strings.Builder
	fmt.Fprintf(&body, "static double kept[%d];\n", len(kept)+1)
	for i, id := range roots {
		home, computed := piece[id]
		if store := fmt.Sprintf(" out[%d] = %s;", i, spell(id, home)); computed {
			stores[id] += store
		} else {
			body.WriteString(store)
		}
	}
	for n, ids := range slices.Collect(slices.Chunk(order, pieceSize)) {
		if len(order) > pieceSize {
			s.WriteString("__attribute__((noinline)) ")
		}
		fmt.Fprintf(s, "static void %s_%d%s {\n", name, n, parameters)
		for _, id := range ids {
			text := inC[s.g.Node(id).Op] // an unknown operation fails to compile
			for i, a := range s.operands(id) {
				text = strings.ReplaceAll(text, "AB"[i:i+1], spell(a, n))
			}
			fmt.Fprintf(s, "double v%d = %s;%s\n", id, text, stores[id])
		}
		s.WriteString("}\n")
		fmt.Fprintf(&body, " %s_%d(u, x, p, y, out, kept);", name, n)
	}
	fmt.Fprintf(s, "const int %s_count = %d;\n", name, len(roots))
	fmt.Fprintf(s, "void %s_at(const double *u, const double *x, const double *p, const double *y, double *out) {\n%s\n}\n", name, body.String())
}

func (s *source) operands(id expr.ID) []expr.ID {
	n := s.g.Node(id)
	return []expr.ID{n.A, n.B}[:min(2, n.Op.Arity())]
}

// schedule returns the operations under some roots, and the piece of each.
func (s *source) schedule(roots []expr.ID) (order []expr.ID, piece map[expr.ID]int) {
	piece = map[expr.ID]int{}
	for _, id := range s.g.Reach(roots...) {
		if s.g.Node(id).Op.Arity() > 0 {
			piece[id], order = len(order)/pieceSize, append(order, id)
		}
	}
	return order, piece
}
