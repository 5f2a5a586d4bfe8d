package tape

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// sums is the second part of a tape that [Rows] has compiled. It runs on groups of stages, from the last to the first.
type sums struct {
	kernel.Chain
	// outputs lists the arrays that it writes.
	outputs []int
	// multiples tells where the code leaves the factors, and factors holds them for each group.
	multiples []kernel.Multiple
	factors   []float64
	// memory holds that of each goroutine, once it has run. It has size numbers: the factors, the unit vectors, and the rows.
	memory [][]float64
	size   int

	// left counts the groups that Finish has not yet seen done. Task is nil until it shares them.
	left int
	task *task
}

func (s *sums) begin(stages int) {
	s.left, s.task = (stages+kernel.Abreast-1)/kernel.Abreast, nil
	s.factors = slices.Grow(s.factors[:0], s.left*kernel.Abreast*len(s.multiples))
}

// factorsOf returns those of the group that begins at a stage.
func (s *sums) factorsOf(stage int) []float64 {
	return s.factors[stage*len(s.multiples) : (stage+kernel.Abreast)*len(s.multiples)]
}

func (s *sums) gather(registers []kernel.Register, first, count int) {
	for lane := 0; lane < count; lane += kernel.Abreast {
		kernel.Gather(s.factorsOf(first+lane), s.multiples, registers, lane)
	}
}

// Finish completes the run from its last stage down to a given one at least, and returns the first stage that is complete. Other goroutines
// go on with the earlier stages meanwhile, so once it has been called, it must be called until it returns 0.
func (t *Tape) Finish(stage int) int {
	s := t.sums
	if s == nil {
		return 0
	} else if s.task == nil && s.left > 1 && t.shared() {
		s.task = t.crew.post(s.left, t.sum)
	}
	for ; s.left*kernel.Abreast > stage; s.left-- {
		if s.task != nil {
			s.task.await(s.left - 1)
		} else {
			t.sum(0, s.left-1)
		}
	}
	return s.left * kernel.Abreast
}

func (t *Tape) sum(worker, group int) {
	s, first := t.sums, group*kernel.Abreast
	if s.memory[worker] == nil {
		s.memory[worker] = make([]float64, s.size)
		units := s.memory[worker][kernel.Abreast*len(s.multiples):]
		for j := range kernel.Piece {
			for k := range kernel.Abreast {
				units[j*pieceSize+j*kernel.Abreast+k] = 1
			}
		}
	}
	var records kernel.Records
	for i, array := range s.outputs {
		for k, a := 0, t.arrays[array]; k < kernel.Abreast; k++ {
			records[1+i][k] = a.Data[min(first+k, t.stages-1)*a.Stride:]
		}
	}
	copy(s.memory[worker], s.factorsOf(first))
	s.Run(s.memory[worker], &records)
}
