//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// runVector is runPlain, except that it leaves alone the lanes far beyond the count, and
// also stops at a SinCos, Exp or Log whose argument is too large or too small for it.
func runVector(code []Instruction, registers []Register, arrays []Array, first, count int) int {
	switch {
	case count > 24:
		return run32(code, registers, arrays, first, count)
	case count > 16:
		return run24(code, registers, arrays, first, count)
	case count > 8:
		return run16(code, registers, arrays, first, count)
	}
	return run8(code, registers, arrays, first, count)
}

//go:noescape
func run8(code []Instruction, registers []Register, arrays []Array, first, count int) int

//go:noescape
func run16(code []Instruction, registers []Register, arrays []Array, first, count int) int

//go:noescape
func run24(code []Instruction, registers []Register, arrays []Array, first, count int) int

//go:noescape
func run32(code []Instruction, registers []Register, arrays []Array, first, count int) int

//go:noescape
func gatherVector(elements []float64, multiples []Multiple, registers []Register, lane int)

//go:noescape
func chainVector(c *Chain, memory []float64, records *Records)

// The next three take a length that is a multiple of strands.

//go:noescape
func reduceVector(kind reduction, x, y []float64, partial *[2 * strands]float64)

//go:noescape
func addScaledVector(dst, x []float64, alpha float64, y []float64)

//go:noescape
func invertVector(dst, x []float64)
