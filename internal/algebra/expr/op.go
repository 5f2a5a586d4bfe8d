package expr

import "math"

// Op is the operation of a node.
type Op uint8

// The operations, grouped by their number of operands. A condition is 1 when
// it holds and 0 when it does not.
const (
	Const Op = iota
	// Knob is a constant that can be changed: A is its number.
	Knob
	Var

	Neg
	Sqrt
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Exp
	Log
	Abs
	Floor
	Ceil
	Round
	Sign
	Not
	// Call is one output, or derivative, of a [Func]: A is the argument list,
	// B the function and C the slot.
	Call

	Add
	Sub
	Mul
	Div
	Pow
	Atan2
	Hypot
	Min
	Max
	Less
	LessEq
	And
	Or
	// Held and Spline read a [Table] at A and B, and C numbers the [Lookup]. Held
	// is a step function. Spline counts as smooth, although it may have corners.
	Held
	Spline
	// Arg is a cell of an argument list: A is the value, B the rest or Zero.
	Arg

	If
)

// Arity is the number of operands.
func (op Op) Arity() int {
	switch {
	case op <= Var:
		return 0
	case op <= Call:
		return 1
	case op <= Arg:
		return 2
	}
	return 3
}

// Jumps reports whether the operation is a step function of its operands.
func (op Op) Jumps() bool {
	return op >= Floor && op <= Sign || op == Less || op == LessEq || op == Held
}

// LooksUp reports whether the operation reads a [Table].
func (op Op) LooksUp() bool { return op == Held || op == Spline }

// Kinks reports whether the operation is continuous but has a corner.
func (op Op) Kinks() bool { return op == Abs || op == Min || op == Max }

// IsCondition reports whether the operation yields a truth value.
func (op Op) IsCondition() bool { return op == Not || op >= Less && op <= Or }

// Apply computes an operation other than Const, Knob, Var, Call, Arg and the look-ups.
// NaN in a condition spreads to the result, so that it never passes for false.
func (op Op) Apply(a, b, c float64) float64 {
	switch op {
	case Neg:
		return -a
	case Sqrt:
		return math.Sqrt(a)
	case Sin:
		return math.Sin(a)
	case Cos:
		return math.Cos(a)
	case Tan:
		return math.Tan(a)
	case Asin:
		return math.Asin(a)
	case Acos:
		return math.Acos(a)
	case Atan:
		return math.Atan(a)
	case Sinh:
		return math.Sinh(a)
	case Cosh:
		return math.Cosh(a)
	case Tanh:
		return math.Tanh(a)
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Abs:
		return math.Abs(a)
	case Floor:
		return math.Floor(a)
	case Ceil:
		return math.Ceil(a)
	case Round:
		return math.Round(a)
	case Sign:
		return truth(a > 0, a, 0) - truth(a < 0, a, 0)
	case Not:
		return 1 - a
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Pow:
		return power(a, b)
	case Atan2:
		return math.Atan2(a, b)
	case Hypot:
		return math.Hypot(a, b)
	case Min:
		return min(a, b)
	case Max:
		return max(a, b)
	case Less:
		return truth(a < b, a, b)
	case LessEq:
		return truth(a <= b, a, b)
	case And: // The first operand may guard the domain of the second.
		return If.Apply(a, b, 0)
	case Or:
		return If.Apply(a, 1, b)
	case If:
		switch a {
		case 1:
			return b
		case 0:
			return c
		}
	}
	return math.NaN()
}

func truth(holds bool, a, b float64) float64 {
	switch {
	case holds:
		return 1
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	}
	return 0
}

// power is [math.Pow], to the bit. For a small whole exponent, it multiplies in the same order without first taking the numbers apart.
func power(a, b float64) float64 {
	n := int(b)
	if size := math.Abs(a); !(b >= 2 && b <= 8 && b == float64(n) && size > 1e-30 && size < 1e30) {
		return math.Pow(a, b)
	}
	product := 1.0
	for ; n > 0; n, a = n>>1, a*a {
		if n&1 != 0 {
			product *= a
		}
	}
	return product
}
