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
				code := []Instruction{{Op: op, Dst: 3, A: 1, B: 0, C: 2}, {Op: Foreign}}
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
						case MulAdd, MulSub, NegMulAdd: // one rounding against two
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
