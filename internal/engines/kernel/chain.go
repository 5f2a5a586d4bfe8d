package kernel

import "slices"

// Chain is a list of sums of pieces of matrix rows, which runs for [Abreast] stages at a time.
// An element of its memory has a number for each of those stages.
type Chain struct {
	Sums  []RowSum
	Terms []Term
}

const (
	// Abreast is the number of stages that a chain works on.
	Abreast = 4
	// Piece is the number of elements in a piece of a row.
	Piece = 4
	// ChainOutputs counts the places to which a chain writes. The first is its own memory.
	ChainOutputs = 4
)

// Multiple is a factor times a register.
type Multiple struct {
	Factor   float64
	Register int32
}

// RowSum makes one sum of the next terms, of which it has at least one, or two sums if its places differ.
type RowSum struct {
	Dst           [2]int32
	Terms, Output int32
}

// Term is a piece of a row with a factor for each of the two sums, all given by their places in memory.
type Term struct {
	Factors [2]int32
	Row     int32
}

// Records holds those of each output for each stage. Where two stages have the same record, the first counts.
type Records [ChainOutputs][Abreast][]float64

// Gather writes an element for each multiple, from the lanes of the registers that begin at one. The caller vouches for the registers.
func Gather(elements []float64, multiples []Multiple, registers []Register, lane int) {
	if elements = elements[:Abreast*len(multiples)]; vector {
		gatherVector(elements, multiples, registers, lane)
	} else {
		gatherPlain(elements, multiples, registers, lane)
	}
}

func gatherPlain(elements []float64, multiples []Multiple, registers []Register, lane int) {
	for i, m := range multiples {
		for k, v := range registers[m.Register][lane:][:Abreast] {
			elements[Abreast*i+k] = m.Factor * v
		}
	}
}

// Run makes the sums. The caller vouches for all places.
func (c *Chain) Run(memory []float64, records *Records) {
	if vector {
		chainVector(c, memory, records)
	} else {
		c.runPlain(memory, records)
	}
}

func (c *Chain) runPlain(memory []float64, records *Records) {
	at := func(place int32) *[Abreast]float64 { return (*[Abreast]float64)(memory[place:]) }
	terms := c.Terms
	for _, s := range c.Sums {
		for half, dst := range s.Dst {
			if half == 1 && dst == s.Dst[0] {
				break
			}
			for j := range int32(Piece) {
				var sum [Abreast]float64
				for _, t := range terms[:s.Terms] {
					a, b := at(t.Factors[half]), at(t.Row+Abreast*j)
					sum = [Abreast]float64{sum[0] + a[0]*b[0], sum[1] + a[1]*b[1], sum[2] + a[2]*b[2], sum[3] + a[3]*b[3]}
				}
				if s.Output == 0 {
					*at(dst + Abreast*j) = sum
					continue
				}
				for k, v := range slices.Backward(sum[:]) {
					records[s.Output][k][dst+j] = v
				}
			}
		}
		terms = terms[s.Terms:]
	}
}
