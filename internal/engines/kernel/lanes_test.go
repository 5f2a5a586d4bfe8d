package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func near(a, b, tolerance float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= tolerance
}

func TestRunMatchesPlain(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range []float64{1e-9, 1, 30, 690, 1e4, 1e8, 1e12, math.Inf(1)} {
		for op := range Foreign {
			for _, count := range []int{1, 7, 8, 13, 16, 24, 25, Lanes} {
				registers := make([]Register, 4)
				for r := range registers {
					for i := range Lanes {
						registers[r][i] = size * (2*rng.Float64() - 1)
					}
				}
				data := make([]float64, 3*(Lanes+2))
				for i := range data {
					data[i] = rng.Float64()
				}
				plain, plainData := slices.Clone(registers), slices.Clone(data)
				code := []Instruction{{Op: op, Dst: 3, A: 1, B: 0, C: 2, K: -0.5}, {Op: Foreign}}
				if n := Run(code, registers, []Array{{data, 3}}, 2, count); n != 1 {
					t.Fatalf("opcode %d: ran %d instructions, want 1", op, n)
				}
				runPlain(code, plain, []Array{{plainData, 3}}, 2, count)
				if !slices.Equal(data, plainData) {
					t.Errorf("opcode %d, %d lanes: the arrays differ", op, count)
				}
				for r := range registers {
					for i, got := range registers[r][:count] {
						want := plain[r][i]
						tolerance := 1e-15 * math.Abs(want)
						switch op {
						case MulAdd: // one rounding against two
							tolerance += 2e-16 * size * size
						case SinCos:
							tolerance += 2e-16 * min(size, 1)
						}
						if !near(got, want, tolerance) {
							t.Fatalf("opcode %d, size %g: got %v, want %v", op, size, got, want)
						}
					}
				}
			}
		}
	}
}

func TestRunAgreesOnSpecialValues(t *testing.T) {
	values := []float64{0, 1, -1, 0.7, 1 + 1e-12, 5e-324, 3e-300, 2e300, math.Inf(1), math.NaN()}
	for op := Log; op <= Select; op++ {
		for _, a := range values {
			registers := make([]Register, 4)
			for i := range Lanes {
				registers[0][i], registers[1][i], registers[2][i] = a, values[i%len(values)], 7
			}
			Run([]Instruction{{Op: op, Dst: 3, B: 1, C: 2}}, registers, nil, 0, Lanes)
			for i, got := range registers[3] {
				if want := computeOne(op, a, registers[1][i], 7); !near(got, want, 4e-16*math.Abs(want)) {
					t.Fatalf("opcode %d of %v and %v is %v, want %v", op, a, registers[1][i], got, want)
				}
			}
		}
	}
}

func TestChainMatchesPlain(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	registers, c := make([]Register, 16), Chain{}
	for r := range registers {
		for i := range Lanes {
			registers[r][i] = rng.NormFloat64()
		}
	}
	for i := range int32(12) {
		first := 6*Lanes + i*Piece*Abreast
		c.Sums = append(c.Sums, RowSum{Dst: [2]int32{first, first + i/2%2*4*Lanes}, Terms: 1 + i, Output: i % 2})
		for range 1 + i {
			c.Terms = append(c.Terms, Term{[2]int32{2*Lanes + Abreast*rng.Int32N(4), 3 * Lanes}, 3*Lanes + Abreast*rng.Int32N(Lanes/2)})
		}
	}
	const record = 16 * Lanes
	records := func(all []float64) *Records { return &Records{1: {all, all[record:], all[2*record:], all[2*record:]}} }
	var memory []float64
	for _, r := range registers {
		memory = append(memory, r[:]...)
	}
	plain, got, want := slices.Clone(memory), make([]float64, 3*record), make([]float64, 3*record)
	multiples := []Multiple{{1, 0}, {-0.3, 1}}
	Gather(memory[2*Lanes:], multiples, registers, 8)
	gatherPlain(plain[2*Lanes:], multiples, registers, 8)
	c.Run(memory, records(got))
	c.runPlain(plain, records(want))
	for i := range want {
		if !near(got[i], want[i], 1e-13) || !near(memory[i%record], plain[i%record], 1e-13) {
			t.Fatalf("element %d differs", i)
		}
	}
}
