// Package minheap is a priority queue that needs no boxing of its items.
package minheap

import "slices"

// Heap yields its least item first. Less must be set.
type Heap[T any] struct {
	Less  func(a, b *T) bool
	items []T
}

// Len returns the number of items.
func (h *Heap[T]) Len() int { return len(h.items) }

// Least returns the least item, which stays in the heap.
func (h *Heap[T]) Least() *T { return &h.items[0] }

// Reserve makes room for n more items.
func (h *Heap[T]) Reserve(n int) { h.items = slices.Grow(h.items, n) }

// Clear removes every item, and keeps their room.
func (h *Heap[T]) Clear() { h.items = h.items[:0] }

// Push adds an item.
func (h *Heap[T]) Push(item T) {
	h.items = append(h.items, item)
	s := h.items
	for i := len(s) - 1; i > 0 && h.Less(&s[i], &s[(i-1)/2]); i = (i - 1) / 2 {
		s[i], s[(i-1)/2] = s[(i-1)/2], s[i]
	}
}

// Pop removes the least item.
func (h *Heap[T]) Pop() T {
	var zero T
	least, last := h.items[0], len(h.items)-1
	h.items[0], h.items[last] = h.items[last], zero
	h.items = h.items[:last]
	s := h.items
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && h.Less(&s[child+1], &s[child]) {
			child++
		}
		if !h.Less(&s[child], &s[i]) {
			break
		}
		s[i], s[child] = s[child], s[i]
	}
	return least
}
