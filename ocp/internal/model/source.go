package model

// Source is a problem whose formulas are still text. Its declarations have been checked.
type Source struct {
	Declarations
	Lists       map[string][]float64
	Definitions []Definition
	// Rates and Resets have an entry for each state, and Equations one for each algebraic variable.
	Rates, Resets []Phased
	Equations     []Formula
	Lagrange      Phased
	// Go code wins over a formula of the same phase.
	Dynamics, LagrangeCode PhasedCode

	Mayer          Score
	Path, Integral []Rule
	// PhasePaths holds the path constraints of each phase.
	PhasePaths [][]Rule
	Point      []PointRule
	Sizings    []Sizing

	// Calling and Called are the inputs of a simulator, and the names of its outputs.
	Calling []Formula
	Called  []string
	Pins    []string
}

// Formula is a text, which may be empty, with its place.
type Formula struct {
	Text  string
	Place Place
}

// Phased is a formula that phases may replace. In is nil, or has an entry for each phase.
type Phased struct {
	Usual Formula
	In    []Formula
}

// Sizing holds the formulas of the parameters that give a variable its initial value, its final value or its bounds. Any may be empty.
type Sizing struct {
	Name           string
	Initial, Final Formula
	// Bounds holds the min and the max of each phase.
	Bounds [][2]Formula
}

// Definition names a running formula.
type Definition struct {
	Name string
	Phased
}

// Code is running Go code, with its first derivatives or nil. Its x holds the states, the
// parameters, and the final time if that is free.
type Code struct {
	Eval     func(dst []float64, t float64, x, u []float64)
	Jacobian func(dst [][]float64, t float64, x, u []float64)
	// scalar is what Eval wraps, if it has one output.
	scalar func(t float64, x, u []float64) float64
}

// PhasedCode is to Go code what [Phased] is to a formula.
type PhasedCode struct {
	Usual Code
	In    []Code
}

// Rule is a running constraint: a formula, or else Go code between two limits. Name stands for it in messages, unless it is empty.
type Rule struct {
	Name string
	Formula
	Code         Code
	Lower, Upper float64
}

// Score is a point function: a formula, or else Go code that reads the states at some times.
type Score struct {
	Formula
	Code  func(x [][]float64) float64
	Times []float64
	// Jumps is set if the code is not smooth: in the components that Reads lists for each time, or in all if that is nil.
	Jumps bool
	Reads [][]int
}

// PointRule is a point constraint, with limits if it is Go code.
type PointRule struct {
	Name string
	Score
	Lower, Upper float64
}
