package labels

import "slices"

// layout says where the numbers of a label are. Its coordinates come first: the states, the last values of continuous controls, and what the score has read so far.
type layout struct {
	coordinates int
	// The controls are those of the stage that has led to it.
	costAt, missAt, rankAt, firstControl, width int
}

// list holds labels.
type list struct {
	width   int
	numbers []float64
	// parents holds the place of each one's among the front.
	parents, modes []int32
}

func (l *list) reset(of layout) {
	l.width, l.numbers, l.parents, l.modes = of.width, l.numbers[:0], l.parents[:0], l.modes[:0]
}

func (l *list) len() int { return len(l.modes) }

func (l *list) at(i int) []float64 { return l.numbers[i*l.width:][:l.width] }

// add returns the numbers of a new label, to be filled in.
func (l *list) add(parent, mode int32) []float64 {
	n := len(l.numbers)
	l.numbers, l.parents, l.modes = slices.Grow(l.numbers, l.width)[:n+l.width], append(l.parents, parent), append(l.modes, mode)
	return l.numbers[n:]
}

func (l *list) dropLast() {
	n := l.len() - 1
	l.numbers, l.parents, l.modes = l.numbers[:n*l.width], l.parents[:n], l.modes[:n]
}

func (l *list) join(other *list) {
	l.numbers, l.parents, l.modes = append(l.numbers, other.numbers...), append(l.parents, other.parents...), append(l.modes, other.modes...)
}

// history holds the states and the controls of the labels on each node after the first, for as long as they have descendants.
type history struct {
	width   int
	records []float64
	parents []int32
	// starts holds where those of each node begin.
	starts []int
	// pruned is their number after the last pruning.
	pruned int
	places []int32
}

func (h *history) reset(width int) {
	h.width, h.records, h.parents, h.starts, h.pruned = width, h.records[:0], h.parents[:0], h.starts[:0], 0
}

func (h *history) open() { h.starts = append(h.starts, len(h.parents)) }

func (h *history) add(parent int32, states, controls []float64) {
	h.records, h.parents = append(append(h.records, states...), controls...), append(h.parents, parent)
}

// at returns a label after stage k, and its parent.
func (h *history) at(k int, i int32) ([]float64, int32) {
	place := h.starts[k] + int(i)
	return h.records[place*h.width:][:h.width], h.parents[place]
}

// prune drops the labels that the front does not descend from, once there are enough for that to pay.
func (h *history) prune() {
	const few = 100_000
	total, last := len(h.parents), len(h.starts)-1
	if total < 3*h.pruned+few {
		return
	}
	h.places = slices.Grow(h.places[:0], total)[:total]
	clear(h.places)
	for k, end := last, total; k >= 0; k, end = k-1, h.starts[k] {
		for i := h.starts[k]; i < end; i++ {
			if k == last {
				h.places[i] = 1
			}
			if h.places[i] > 0 && k > 0 {
				h.places[h.starts[k-1]+int(h.parents[i])] = 1
			}
		}
	}
	kept, before := 0, 0
	for k, start := range h.starts {
		end := total
		if h.starts[k] = kept; k < last {
			end = h.starts[k+1]
		}
		for i := start; i < end; i++ {
			if h.places[i] == 0 {
				continue
			} else if h.places[i] = int32(kept - h.starts[k]); k > 0 {
				h.parents[kept] = h.places[before+int(h.parents[i])]
			}
			copy(h.records[kept*h.width:], h.records[i*h.width:][:h.width])
			kept++
		}
		before = start
	}
	h.records, h.parents, h.pruned = h.records[:kept*h.width], h.parents[:kept], kept
}
