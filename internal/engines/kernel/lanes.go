// Package kernel holds the inner loops that decide Plateau's speed. Each has a
// plain Go form, and an AVX2 twin that is used where the processor has it. The
// tag purego builds without assembly.
package kernel

import "math"

// Lanes is the number of stages that one instruction works on.
const Lanes = 32

// Cached is the number of bytes that a pass over the stages may count on finding in the processor's caches.
const Cached = 4 << 20

// Register holds one value for each lane.
type Register [Lanes]float64

// Opcode is the operation of an [Instruction].
type Opcode uint8

// The assembly dispatches on these numbers.
const (
	MulAdd    Opcode = iota // K*A*B + C
	Mul                     // K*A*B
	AddScaled               // K*A + C
	Store                   // K*A to offset C of array B
	Load                    // from offset C of array B
	Div                     // A/B
	Sqrt                    // of A
	SinCos                  // the sine of A to Dst, its cosine to C
	Exp                     // of A
	Log                     // of A
	Abs                     // of A
	Min                     // of A and B
	Max                     // of A and B
	Less                    // 1 if A < B and else 0, but NaN if either is
	LessEq                  // the same for A <= B
	Select                  // B if A is 1, C if it is 0, and else NaN
	Prefetch                // asks the memory for [Prefetched] numbers of array B, from offset C of the first record on
	// Foreign and all above it are left to the caller.
	Foreign
)

// Prefetched is as many numbers as the processor can wait for, without holding up other work.
const Prefetched = 32

// Instruction is one operation on registers, named by their index.
type Instruction struct {
	Op Opcode
	// Held and Fleeting are hints for the operations up to AddScaled. Held names an operand that
	// is the result of the previous instruction, and Fleeting says that only the next one reads the result, in that way.
	Held         Holding
	Fleeting     bool
	Dst, A, B, C int32
	K            float64
}

// Holding names the operand that the processor still holds, if it is not zero.
type Holding uint8

// The operands that may be held.
const (
	HoldsC Holding = 1 + iota
	HoldsA
)

// Array is a table with one record of Stride numbers for each stage.
type Array struct {
	Data   []float64
	Stride int
}

// Run executes code for count stages, starting at stage first, until it ends
// or meets a Foreign instruction. It returns how many instructions it ran. The
// caller vouches for all register indices and array offsets.
func Run(code []Instruction, registers []Register, arrays []Array, first, count int) int {
	if !vector {
		return runPlain(code, registers, arrays, first, count)
	}
	done := 0
	for done < len(code) {
		done += runVector(code[done:], registers, arrays, first, count)
		if done == len(code) || code[done].Op >= Foreign {
			break
		}
		// An argument is outside the range of the vector polynomials.
		done += runPlain(code[done:done+1], registers, arrays, first, count)
	}
	return done
}

func runPlain(code []Instruction, registers []Register, arrays []Array, first, count int) int {
	for done, in := range code {
		switch {
		case in.Op >= Foreign:
			return done
		case in.Op == Prefetch:
		case in.Op == Load:
			array, dst := arrays[in.B], &registers[in.Dst]
			for i := range dst { // spare lanes repeat the last stage
				dst[i] = array.Data[(first+min(i, count-1))*array.Stride+int(in.C)]
			}
		case in.Op == Store:
			array := arrays[in.B]
			for i, v := range registers[in.A][:count] {
				array.Data[(first+i)*array.Stride+int(in.C)] = in.K*v + 0
			}
		default:
			compute(in.Op, in.K, &registers[in.Dst], &registers[in.A], &registers[in.B], &registers[in.C])
		}
	}
	return len(code)
}

func compute(op Opcode, k float64, dst, a, b, c *Register) {
	switch op {
	case MulAdd:
		for i := range dst {
			dst[i] = k*a[i]*b[i] + c[i]
		}
	case Mul:
		for i := range dst {
			dst[i] = a[i] * b[i] * k
		}
	case AddScaled:
		for i := range dst {
			dst[i] = k*a[i] + c[i]
		}
	case Div:
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	case Sqrt:
		for i := range dst {
			dst[i] = math.Sqrt(a[i])
		}
	case SinCos:
		for i := range dst {
			dst[i], c[i] = math.Sincos(a[i])
		}
	case Exp:
		for i := range dst {
			dst[i] = math.Exp(a[i])
		}
	default:
		for i := range dst {
			dst[i] = computeOne(op, a[i], b[i], c[i])
		}
	}
}

func computeOne(op Opcode, a, b, c float64) float64 {
	switch {
	case op == Log:
		return math.Log(a)
	case op == Abs:
		return math.Abs(a)
	case op == Min:
		return min(a, b)
	case op == Max:
		return max(a, b)
	case op == Select && a == 1:
		return b
	case op == Select && a == 0:
		return c
	case op == Select || math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case a < b || a == b && op == LessEq:
		return 1
	}
	return 0
}
