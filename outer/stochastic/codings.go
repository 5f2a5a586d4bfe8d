package stochastic

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer"
)

// Coding is the form of the genes of [Genetic].
type Coding int

const (
	// Real blends the parents' values, and mutates by normal steps. It needs a box.
	Real Coding = iota
	// Bits writes each variable as a Gray code: 24 bits across its range, or as
	// many as its steps need. It crosses at two points, and flips bits. It needs a box.
	Bits
	// Permutation tries other orders of the start values, as for a tour. It uses
	// order crossover, and reverses stretches. Fixed variables keep their places.
	Permutation
)

// genes makes points in one coding.
type genes interface {
	random() []float64
	breed(a, b []float64) []float64
}

func (c Coding) genes(g *outer.Gate) (genes, error) {
	if c == Permutation {
		return newOrders(g)
	}
	lower, upper, err := g.Box()
	switch r := (reals{g.Rand(), lower, upper}); {
	case err != nil:
		return nil, err
	case c == Real:
		return r, nil
	case c == Bits:
		return newBitStrings(r, g.Variables()), nil
	}
	return nil, fmt.Errorf("there is no Coding %d", c)
}

type reals struct {
	rng          *rand.Rand
	lower, upper []float64
}

func (r reals) random() []float64 { return sampling.Box(r.lower, r.upper, r.rng) }

func (r reals) breed(a, b []float64) []float64 {
	child := make([]float64, len(a))
	for i := range child {
		child[i] = a[i] + (2*r.rng.Float64()-0.5)*(b[i]-a[i])
		if r.rng.IntN(4*len(a)) == 0 { // at any scale from a third of the range down to a millionth
			child[i] += r.rng.NormFloat64() * (r.upper[i] - r.lower[i]) / 3 * math.Pow(1e-6, r.rng.Float64()*r.rng.Float64())
		}
		child[i] = mirror(child[i], r.lower[i], r.upper[i])
	}
	return child
}

type bitStrings struct {
	reals
	bits  []int // of each variable
	total int
}

func newBitStrings(r reals, variables []outer.Variable) bitStrings {
	s := bitStrings{reals: r}
	for i, v := range variables {
		bits := 24.0
		if width := r.upper[i] - r.lower[i]; width == 0 {
			bits = 0
		} else if v.Step > 0 {
			bits = min(max(math.Ceil(math.Log2(width/v.Step+1)), 1), 52)
		}
		s.bits, s.total = append(s.bits, int(bits)), s.total+int(bits)
	}
	return s
}

func (s bitStrings) breed(a, b []float64) []float64 {
	from, to := stretch(s.rng, s.total)
	child, position := slices.Clone(a), 0
	for i, bits := range s.bits {
		if bits == 0 {
			continue
		}
		unit := (s.upper[i] - s.lower[i]) / float64(uint64(1)<<bits-1)
		gray := func(v float64) uint64 { k := uint64(math.Round((v - s.lower[i]) / unit)); return k ^ k>>1 }
		parents, k := [2]uint64{gray(a[i]), gray(b[i])}, uint64(0)
		for bit := bits - 1; bit >= 0; bit, position = bit-1, position+1 {
			gene := parents[0]
			if from <= position && position < to {
				gene = parents[1]
			}
			if gene >>= bit; s.rng.IntN(s.total) == 0 {
				gene++
			}
			k = k<<1 | (k^gene)&1
		}
		child[i] = s.lower[i] + float64(k)*unit
	}
	return child
}

// stretch returns a random part of a string, from its first place to the one after its last.
func stretch(rng *rand.Rand, length int) (from, to int) {
	a, b := rng.IntN(length+1), rng.IntN(length+1)
	return min(a, b), max(a, b)
}

type orders struct {
	rng   *rand.Rand
	start []float64
	free  []int
}

func newOrders(g *outer.Gate) (genes, error) {
	o := orders{rng: g.Rand()}
	for i, v := range g.Variables() {
		if o.start = append(o.start, v.Start); *v.Min != *v.Max {
			o.free = append(o.free, i)
		}
	}
	x, allowed, nowhere := slices.Clone(o.start), make([]float64, len(o.start)), make([]float64, g.Dim())
	for _, from := range o.free {
		for _, i := range o.free {
			x[i] = o.start[from]
		}
		if g.Move(allowed, x, nowhere); !slices.Equal(allowed, x) {
			return nil, fmt.Errorf("a permutation gives each start to every variable, but the bounds or the step of one forbid %g", o.start[from])
		}
	}
	if len(o.free) > 1 && !slices.ContainsFunc(o.free, func(i int) bool { return o.start[i] != o.start[o.free[0]] }) {
		return nil, errors.New("a permutation reorders the start values, but they are all equal")
	}
	return o, nil
}

func (o orders) random() []float64 {
	x := slices.Clone(o.start)
	o.rng.Shuffle(len(o.free), func(i, j int) { x[o.free[i]], x[o.free[j]] = x[o.free[j]], x[o.free[i]] })
	return x
}

// breed keeps a stretch of a in place, and fills in the rest in the order of b.
func (o orders) breed(a, b []float64) []float64 {
	from, to := stretch(o.rng, len(o.free))
	child, kept := slices.Clone(a), map[float64]int{}
	for _, i := range o.free[from:to] {
		kept[a[i]]++
	}
	open := slices.Concat(o.free[:from], o.free[to:])
	for _, i := range o.free {
		if kept[b[i]]--; kept[b[i]] < 0 {
			child[open[0]], open = b[i], open[1:]
		}
	}
	if o.rng.IntN(2) == 0 {
		for from, to = stretch(o.rng, len(o.free)); from < to-1; from, to = from+1, to-1 {
			child[o.free[from]], child[o.free[to-1]] = child[o.free[to-1]], child[o.free[from]]
		}
	}
	return child
}
