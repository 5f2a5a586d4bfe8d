package outer

import (
	"math"
	"slices"
)

// cache numbers the distinct points in the order in which they are asked for. No
// tolerance applies, because two neighbouring floats may lie on either side of a jump.
//
// It is a hash table of its own because a map would copy every point into a key,
// which costs more than a cheap function does.
type cache struct {
	points [][]float64
	slots  []slot // a power of two of them, at most half in use
}

type slot struct {
	hash   uint32
	number uint32 // one more than the position, or 0 if the slot is free
}

// find returns the position of x, or -1.
func (c *cache) find(x []float64) int {
	if len(c.slots) == 0 {
		return -1
	}
	return int(c.slotOf(x, hash(x)).number) - 1
}

// add returns the position of x, and keeps x if it is new.
func (c *cache) add(x []float64) int {
	if 2*len(c.points) >= len(c.slots) {
		c.grow()
	}
	h := hash(x)
	s := c.slotOf(x, h)
	if s.number == 0 {
		c.points = append(c.points, x)
		*s = slot{h, uint32(len(c.points))}
	}
	return int(s.number) - 1
}

func (c *cache) slotOf(x []float64, h uint32) *slot {
	mask := uint32(len(c.slots) - 1)
	for i := h & mask; ; i = (i + 1) & mask {
		if s := &c.slots[i]; s.number == 0 || s.hash == h && slices.Equal(c.points[s.number-1], x) {
			return s
		}
	}
}

func (c *cache) grow() {
	old := c.slots
	c.slots, c.points = make([]slot, max(128, 4*len(old))), slices.Grow(c.points, max(64, len(old)))
	mask := uint32(len(c.slots) - 1)
	for _, s := range old {
		i := s.hash & mask
		for s.number != 0 && c.slots[i].number != 0 {
			i = (i + 1) & mask
		}
		if s.number != 0 {
			c.slots[i] = s
		}
	}
}

func hash(x []float64) uint32 {
	const odd = 0x9e3779b97f4a7c15
	h := uint64(0)
	for _, v := range x {
		if v == 0 {
			v = 0 // -0 is the same point
		}
		h = (h ^ math.Float64bits(v)) * odd
		h ^= h >> 32
	}
	return uint32(h * odd >> 32)
}

// arena hands out short slices from longer ones, to spare the allocator.
type arena []float64

// take returns n zeros. A nil arena allocates them. They always start at a multiple
// of 16 bytes, because the bits of a vectorized sum, such as gonum's, depend on that.
func (a *arena) take(n int) []float64 {
	even := n + n%2
	if a == nil || n == 0 {
		return make([]float64, even)[:n:n]
	}
	if len(*a) < even {
		*a = make([]float64, max(even, 128))
	}
	s := (*a)[:n:n]
	*a = (*a)[even:]
	return s
}
