package kernel

import "slices"

// Chain is a list of sums of pieces of matrix rows, which runs for one stage at a time.
// Its memory is that of a tape's registers, read as one list of numbers.
type Chain struct {
	// Gather lists the registers whose value for the stage is first copied, to the places from First on.
	Gather []int32
	First  int32
	Sums   []RowSum
	Terms  []Term
}

const (
	// MostVectors is the longest piece, in vectors of four numbers.
	MostVectors = 6
	// ChainOutputs counts the places to which a chain writes. The first is its own memory.
	ChainOutputs = 4
)

// RowSum makes two sums of the next terms, of which it has at least one. If both go to one place, the first counts.
type RowSum struct {
	Dst             [2]int32
	Terms           int32
	Output, Vectors uint8
}

// Term is a piece of a row with a factor for each of the two sums, all given by their places in memory.
type Term struct {
	Factors [2]int32
	Row     int32
}

// Run writes to the records of one stage, which is in a lane of the registers. The caller vouches for all places.
func (c *Chain) Run(registers []Register, lane int, records *[ChainOutputs][]float64) {
	if !vector {
		c.runPlain(registers, lane, records)
		return
	}
	outputs := [ChainOutputs]*float64{&registers[0][0]}
	for i, record := range records[1:] {
		if len(record) > 0 {
			outputs[1+i] = &record[0]
		}
	}
	chainVector(c, registers, lane, &outputs)
}

func (c *Chain) runPlain(registers []Register, lane int, records *[ChainOutputs][]float64) {
	at := func(place int32) *float64 { return &registers[place/Lanes][place%Lanes] }
	for i, r := range c.Gather {
		*at(c.First + int32(i)) = registers[r][lane]
	}
	terms := c.Terms
	for _, s := range c.Sums {
		for half, dst := range slices.Backward(s.Dst[:]) {
			for j := range 4 * int32(s.Vectors) {
				sum := 0.0
				for _, t := range terms[:s.Terms] {
					sum += *at(t.Factors[half]) * *at(t.Row + j)
				}
				if s.Output == 0 {
					*at(dst + j) = sum
				} else {
					records[s.Output][dst+j] = sum
				}
			}
		}
		terms = terms[s.Terms:]
	}
}
