package labels

import (
	"math"
	"math/bits"
	"slices"
)

// This file chooses the labels that go on. It sorts the children into tiers by their rank, and fits the cells of each to its quota.
// So the best have small cells, and the many poor ones large cells, which still keep a state that only pays off much later.

type selection struct {
	// counts holds for each tier the number of cells along a coordinate.
	counts          [len(tierEnds)]float64
	kept, fit       []int32
	lowest, perCell []float64
	ranks           []float64
	table           []slot
}

// tierEnds holds the number of children up to the end of each tier, and quotas that of the labels that go on, as multiples of the width.
var (
	tierEnds = [...]float64{0.6, 2.5, math.Inf(1)}
	quotas   = [...]float64{0.5, 0.85, 1}
)

type slot struct {
	key   uint64
	rank  float64
	label int32
}

func (s *Sweeper) thin() []int32 {
	const finest = 1e7
	s.fit, s.kept = s.admissible(s.fit[:0]), s.kept[:0]
	if s.work += 25 * float64(len(s.fit)); len(s.fit) <= s.Width {
		s.kept, _ = s.bestOfCells(s.kept, s.fit, finest)
		return s.kept
	}
	rest := s.fit
	for i, end := range tierEnds {
		own := s.best(rest, int(min(end*float64(s.Width), float64(len(s.fit))))-(len(s.fit)-len(rest)))
		before, quota := len(s.kept), int(quotas[i]*float64(s.Width))-len(s.kept)
		if rest = rest[len(own):]; len(own) == 0 {
			break
		}
		var varying int
		s.kept, varying = s.bestOfCells(s.kept, own, s.counts[i])
		got := len(s.kept) - before
		s.counts[i] = min(max(s.counts[i]*math.Pow(float64(min(quota, len(own)))/float64(got), 1.5/float64(varying+1)), 1), finest)
		if most := quota + quota/8; got > most {
			s.kept = s.kept[:before+len(s.best(s.kept[before:], most))]
		}
	}
	return s.kept
}

// admissible lists the children that miss no more than the least, if that is nothing. Otherwise the fines decide.
func (s *Sweeper) admissible(dst []int32) []int32 {
	for i := range s.children.len() {
		if s.children.numbers[i*s.width+s.missAt] == 0 {
			dst = append(dst, int32(i))
		}
	}
	for i, none := 0, len(dst) == 0; i < s.children.len() && none; i++ {
		dst = append(dst, int32(i))
	}
	return dst
}

// bestOfCells appends the best of some labels in each cell and mode. So many cells span them along each coordinate. It also counts those in which they differ.
func (s *Sweeper) bestOfCells(dst, labels []int32, count float64) (_ []int32, varying int) {
	s.lowest, s.perCell = s.lowest[:0], s.perCell[:0]
	for c := range s.coordinates {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, i := range labels {
			if x := s.children.numbers[int(i)*s.width+c]; x < lo || x > hi {
				lo, hi = min(lo, x), max(hi, x)
			}
		}
		if hi-lo > 1e-9*s.sizes[c] {
			varying++
		} else {
			hi = lo + s.sizes[c]
		}
		s.lowest, s.perCell = append(s.lowest, lo), append(s.perCell, 1/(hi-lo))
	}
	shift := 63 - bits.Len(uint(len(labels)))
	s.table = slices.Grow(s.table[:0], 1<<(64-shift))[:1<<(64-shift)]
	clear(s.table)
	for _, i := range labels {
		const odd = 0x9e3779b97f4a7c15
		label, key := s.children.at(int(i)), uint64(s.children.modes[i]+1)*odd
		for c, lo := range s.lowest {
			key = (key ^ key>>29 + uint64(int64(math.Floor((label[c]-lo)*s.perCell[c]*count)))) * odd
		}
		key |= 1
		at := int(key >> shift)
		for s.table[at].key != 0 && s.table[at].key != key {
			at = (at + 1) & (len(s.table) - 1)
		}
		if own := &s.table[at]; own.key == 0 {
			*own, dst = slot{key, label[s.rankAt], int32(len(dst))}, append(dst, i)
		} else if label[s.rankAt] < own.rank {
			own.rank, dst[own.label] = label[s.rankAt], i
		}
	}
	return dst, varying
}

// best moves the best so many of some labels to the front, by Hoare's selection, and returns them.
func (s *Sweeper) best(labels []int32, count int) []int32 {
	s.ranks = s.ranks[:0]
	for _, i := range labels {
		s.ranks = append(s.ranks, s.children.numbers[int(i)*s.width+s.rankAt])
	}
	ranks := s.ranks
	for lo, hi := 0, len(labels)-1; lo < hi && count <= hi; {
		pivot, i, j := ranks[(lo+hi)/2], lo, hi
		for i <= j {
			for ranks[i] < pivot {
				i++
			}
			for ranks[j] > pivot {
				j--
			}
			if i <= j {
				ranks[i], ranks[j], labels[i], labels[j] = ranks[j], ranks[i], labels[j], labels[i]
				i, j = i+1, j-1
			}
		}
		if count <= j {
			hi = j
		} else {
			lo = max(i, lo+1)
			if count < i {
				break
			}
		}
	}
	return labels[:count]
}
