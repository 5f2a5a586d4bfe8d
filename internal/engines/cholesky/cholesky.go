// Package cholesky factors a sparse matrix that is symmetric and positive semidefinite, as L D L'.
package cholesky

import (
	"context"
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// Factor holds a matrix, and after [Factor.Factorize] its factors.
type Factor struct {
	// Values holds the lower triangle, at the places that [Factor.Place] gives.
	Values []float64
	// Work is about the number of multiplications in one factorization.
	Work float64

	// place holds that of each node in the order of elimination, and owner the supernode of each place.
	place, owner []int32
	supernodes   []supernode
	// The others have an entry for each place.
	pivots, inverses, x []float64
	relative            []int32
	// waiting holds the first supernode that is to update each, or -1.
	waiting []int32
	scaled  []float64
}

// supernode is some columns that have the same rows below them. It is stored row by row, with its own square first.
type supernode struct {
	first, width int32
	// next is another that waits to update the same one, with its rows from done on.
	next, done int32
	start      int
	rows       []int32
}

// ErrDense says that the factors would fill up.
var ErrDense = errors.New("the factors would be too dense")

const widest = 48

// Analyze lays out the factors of a matrix whose entries lie within some cliques of its nodes. It refuses one whose work would be above some most.
func Analyze(ctx context.Context, nodes int, cliques [][]int32, most float64) (*Factor, error) {
	order, below := eliminate(ctx, nodes, cliques, 2*most)
	if err := ctx.Err(); err != nil {
		return nil, err
	} else if order == nil {
		return nil, ErrDense
	}
	order, parents := postorder(order, below)
	f := &Factor{
		place: make([]int32, nodes), owner: make([]int32, nodes), relative: make([]int32, nodes), supernodes: make([]supernode, 0, nodes),
		pivots: make([]float64, nodes), inverses: make([]float64, nodes), x: make([]float64, nodes),
	}
	for i, node := range order {
		f.place[node] = int32(i)
	}
	size, longest := 0, 0
	for first := 0; first < nodes; {
		last := lastOfSupernode(order, parents, below, first)
		s := supernode{first: int32(first), width: int32(last + 1 - first), start: size, rows: below[order[last]]}
		for i, node := range s.rows {
			s.rows[i] = f.place[node]
		}
		slices.Sort(s.rows)
		for ; first <= last; first++ {
			f.owner[first] = int32(len(f.supernodes))
			f.Work += float64((last-first+len(s.rows))*(last-first+len(s.rows))) / 2
		}
		size, longest = size+int(s.width)*(int(s.width)+len(s.rows)), max(longest, int(s.width))
		f.supernodes = append(f.supernodes, s)
	}
	f.packRows()
	f.Values, f.scaled, f.waiting = make([]float64, size), make([]float64, longest*longest), make([]int32, len(f.supernodes))
	return f, nil
}

// packRows stores them in the order in which they are read.
func (f *Factor) packRows() {
	count := 0
	for _, s := range f.supernodes {
		count += len(s.rows)
	}
	all := make([]int32, count)
	for i := range f.supernodes {
		n := copy(all, f.supernodes[i].rows)
		f.supernodes[i].rows, all = all[:n:n], all[n:]
	}
}

// postorder puts each node right after its descendants in the tree of elimination, and the child with the most rows last.
func postorder(order []int32, below [][]int32) (sorted, parents []int32) {
	n := len(order)
	place, sizes, heirs, ends := make([]int32, n), make([]int32, n), slices.Repeat([]int32{-1}, n), make([]int32, n)
	for i, node := range order {
		place[node] = int32(i)
	}
	parents = slices.Repeat([]int32{-1}, n)
	for _, node := range order {
		for _, other := range below[node] {
			if parents[node] < 0 || place[other] < place[parents[node]] {
				parents[node] = other
			}
		}
		if sizes[node]++; parents[node] >= 0 {
			p := parents[node]
			if sizes[p] += sizes[node]; heirs[p] < 0 || len(below[node]) >= len(below[heirs[p]]) {
				heirs[p] = node
			}
		}
	}
	sorted, free := make([]int32, n), int32(n)
	for _, node := range slices.Backward(order) {
		switch p := parents[node]; {
		case p < 0:
			place[node], free = free-1, free-sizes[node]
		case heirs[p] == node:
			place[node] = place[p] - 1
		default:
			place[node], ends[p] = ends[p]-1, ends[p]-sizes[node]
		}
		if sorted[place[node]], ends[node] = node, place[node]; heirs[node] >= 0 {
			ends[node] -= sizes[heirs[node]]
		}
	}
	return sorted, parents
}

// lastOfSupernode joins a column with its ancestors, for as long as that stores few zeros.
func lastOfSupernode(order, parents []int32, below [][]int32, first int) int {
	last, entries := first, len(below[order[first]])
	for ; last+1 < len(order) && last+1-first < widest && parents[order[last]] == order[last+1]; last++ {
		width, rows := last+2-first, len(below[order[last+1]])
		if entries += rows; 5*(width*rows+width*(width-1)/2) > 6*entries+10 {
			break
		}
	}
	return last
}

// Place is where the entry of two nodes of one clique is among the Values.
func (f *Factor) Place(a, b int32) int {
	row, column := max(f.place[a], f.place[b]), min(f.place[a], f.place[b])
	s := &f.supernodes[f.owner[column]]
	i := int(row - s.first)
	if i >= int(s.width) {
		i, _ = slices.BinarySearch(s.rows, row)
		i += int(s.width)
	}
	return s.start + i*int(s.width) + int(column-s.first)
}

// Solve overwrites a right side with the solution.
func (f *Factor) Solve(b []float64) {
	x := f.x
	for node, i := range f.place {
		x[i] = b[node]
	}
	for i := range f.supernodes {
		s := &f.supernodes[i]
		w, l := int(s.width), f.Values[s.start:]
		own := x[s.first:][:w]
		if value, below := own[0], l[1:][:len(s.rows)]; w == 1 {
			for j, row := range s.rows {
				x[row] -= value * below[j]
			}
			continue
		}
		for j := 1; j < w; j++ {
			own[j] -= dot(own[:j], l[j*w:])
		}
		for j, row := range s.rows {
			x[row] -= dot(own, l[(w+j)*w:])
		}
	}
	for i, inverse := range f.inverses {
		x[i] *= inverse
	}
	for i := len(f.supernodes) - 1; i >= 0; i-- {
		s := &f.supernodes[i]
		w, l := int(s.width), f.Values[s.start:]
		own := x[s.first:][:w]
		if sum, below := 0.0, l[1:][:len(s.rows)]; w == 1 {
			for j, row := range s.rows {
				sum += x[row] * below[j]
			}
			own[0] -= sum
			continue
		}
		for j, row := range s.rows {
			subtract(own, x[row], l[(w+j)*w:])
		}
		for j := w - 1; j > 0; j-- {
			subtract(own[:j], own[j], l[j*w:])
		}
	}
	for node, i := range f.place {
		b[node] = x[i]
	}
}

// long is the length from which the vector kernels are worth their call.
const long = 12

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func subtract(a []float64, factor float64, b []float64) {
	if len(a) >= long {
		kernel.AddScaledTo(a, a, -factor, b)
		return
	}
	b = b[:len(a)]
	for i := range a {
		a[i] -= factor * b[i]
	}
}
