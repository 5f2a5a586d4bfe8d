// Package formula turns the text of a formula into an expression.
package formula

import (
	"fmt"
	"maps"
	"math"
	"strings"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Error is a fault in the text of a formula.
type Error struct {
	// Offset counts bytes from the start of the text.
	Offset int
	Cause  string
}

func (e *Error) Error() string { return fmt.Sprintf("at offset %d: %s", e.Offset, e.Cause) }

// Scope gives meaning to the names in a formula.
type Scope struct {
	Graph *expr.Graph
	// Names and Series hold an indexed name as [Indexed] spells it.
	Names map[string]expr.ID
	// Series holds the names that are read at a time, as in x(20).
	Series map[string]func(time expr.ID) (expr.ID, error)
	// Lists holds the names that are read by an index from 1, as in mark[2].
	Lists map[string][]float64
	// Functions holds further functions. Any other meaning of a name hides them.
	Functions map[string]Function
	// Discrete lists the variables that take only a few values, so that == may compare them.
	Discrete []expr.ID
	// Barred says, for a name that exists elsewhere, why it cannot stand here.
	Barred func(name string) (reason string)
	// Site, if set, is told where a call stands before one of the Series or the Functions is called.
	Site *Site
	// Polygon, if set, is told the condition of each inside(...).
	Polygon func(condition expr.ID)
	// Nominal, if set, returns a formula with a value in place of each variable that is an uncertain constant.
	Nominal func(expr.ID) expr.ID
	// KeepDomains leaves 0*sqrt(x) without a value where sqrt(x) has none.
	KeepDomains bool
	// MostInstances, if set, replaces the limit on the constraints that one range makes.
	MostInstances int
}

// Site is the place of a call in a formula.
type Site struct {
	Offset int
	// Call is its text. For gives the values of the ranges around it, as "k = 3", or is empty.
	Call, For string
}

// Name tells the call from the others that its ranges make.
func (s Site) Name() string {
	if s.For == "" {
		return s.Call
	}
	return s.Call + " for " + s.For
}

func (p *parser) tellSite(offset int) {
	if p.Site != nil {
		*p.Site = Site{offset, strings.TrimSpace(p.text[offset:max(offset, p.token.offset)]), describe(p.bound)}
	}
}

// Function is one that a scope adds to the language.
type Function struct {
	// First, if set, is the scope of the first argument.
	First *Scope
	Call  func(args []expr.ID) (expr.ID, error)
}

// Parse returns the expression of a formula, which may end with a [Binding]. Any error
// is an [*Error].
func (s Scope) Parse(text string) (id expr.ID, err error) {
	p := &parser{Scope: s, text: text}
	defer p.catch(&err)
	var parsed expr.ID
	p.single(func() { parsed = p.disjunction() })
	return parsed, nil
}

// Relation is a constraint: Lower <= Left - Right <= Upper, where each limit
// is zero or infinite.
type Relation struct {
	Left, Right  expr.ID
	Lower, Upper float64
	// RightOffset is where the right side starts.
	RightOffset int
}

// ParseRelation reads "left <= right", or the same with >= or ==. Any error is
// an [*Error].
func (s Scope) ParseRelation(text string) (r Relation, err error) {
	p := &parser{Scope: s, text: text}
	defer p.catch(&err)
	p.single(func() {
		if r = p.relation(p.sum()); p.at("<=") || p.at(">=") || p.at("==") {
			fail(p.token.offset, "a constraint has one comparison; write two constraints")
		}
	})
	return r, nil
}

// Constant evaluates a formula over named constants.
func Constant(text string, constants map[string]float64) (float64, error) {
	f, err := Func(text, constants)
	if err != nil {
		return 0, err
	}
	v := f.At()
	if math.IsNaN(v) {
		return 0, &Error{Cause: "the formula has no value (NaN)"}
	}
	return v, nil
}

// Func compiles a formula as a function of the variables, in their order.
func Func(text string, constants map[string]float64, variables ...string) (*Compiled, error) {
	g := expr.New()
	scope := Scope{Graph: g, Names: make(map[string]expr.ID, len(constants)+len(variables))}
	for name, v := range constants {
		scope.Names[name] = g.Const(v)
	}
	return scope.Func(text, variables...)
}

// Func is as the function [Func], in a scope of constants. The variables hide its names.
func (s Scope) Func(text string, variables ...string) (*Compiled, error) {
	g, inputs := s.Graph, s.Graph.Vars(len(variables))
	names := make(map[string]expr.ID, len(s.Names)+len(variables))
	maps.Copy(names, s.Names)
	for i, name := range variables {
		names[name] = inputs[i]
	}
	s.Names = names
	id, err := s.Parse(text)
	if err != nil {
		return nil, err
	}
	if v, ok := g.Value(id); ok {
		return &Compiled{constant: v}, nil
	}
	return &Compiled{program: g.Program(inputs, []expr.ID{id})}, nil
}

// Compiled is a formula of some numbers. It is safe for concurrent use.
type Compiled struct {
	mu       sync.Mutex
	program  *expr.Program // nil for a constant
	constant float64
}

// At is the value of the formula.
func (f *Compiled) At(args ...float64) float64 {
	if f.program == nil {
		return f.constant
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.program.Eval(nil, args)
	return f.program.Out(0)
}

// fail abandons the descent; catch turns that into the error of the entry point.
func fail(offset int, format string, args ...any) {
	panic(&Error{Offset: offset, Cause: fmt.Sprintf(format, args...)})
}

func (p *parser) catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *Error:
		if where := describe(p.bound); where != "" {
			cause.Cause += " (for " + where + ")"
		}
		*err = cause
	default:
		panic(cause)
	}
}
