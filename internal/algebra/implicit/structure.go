package implicit

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// This file works on the pattern of a system alone: reads[i] lists the unknowns of equation i.

// matching gives equations an unknown each, by augmenting paths.
type matching struct {
	reads [][]int
	// owner holds the equation of each unknown, or -1, and visited marks those that the last search met.
	owner   []int
	visited []bool
}

func newMatching(reads [][]int, unknowns int) *matching {
	return &matching{reads, slices.Repeat([]int{-1}, unknowns), make([]bool, unknowns)}
}

// add reports whether one more equation could be given an unknown.
func (m *matching) add(equation int) bool {
	clear(m.visited)
	return m.augment(equation)
}

func (m *matching) augment(equation int) bool {
	if i := slices.IndexFunc(m.reads[equation], func(j int) bool { return m.owner[j] < 0 }); i >= 0 {
		m.owner[m.reads[equation][i]] = equation
		return true
	}
	for _, j := range m.reads[equation] {
		if m.visited[j] {
			continue
		}
		if m.visited[j] = true; m.augment(m.owner[j]) {
			m.owner[j] = equation
			return true
		}
	}
	return false
}

// block is a least set of equations that must be solved together.
type block struct{ equations, unknowns []int }

// order splits a square system into blocks, each of which reads only its own unknowns and those of earlier ones.
func order(reads [][]int) ([]block, *Fault) {
	m := newMatching(reads, len(reads))
	for i := range reads {
		if !m.add(i) {
			unknowns := expr.Marked(m.visited)
			return nil, &Fault{Defect: Overdetermined, Equations: m.equationsOf(unknowns, i), Unknowns: unknowns}
		}
	}
	return m.components(), nil
}

func (m *matching) equationsOf(unknowns []int, more ...int) []int {
	return slices.Sorted(slices.Values(append(pick(m.owner, unknowns), more...)))
}

// components is Tarjan's algorithm. That of gonum walks maps, and the order here decides
// the numbers of the nodes, and through them the rounding.
func (m *matching) components() (blocks []block) {
	n := len(m.owner)
	depth := make([]int, n) // 0 before a visit, then the height of the stack, and past n once in a block
	var stack []int
	var visit func(j int) int
	visit = func(j int) int {
		if depth[j] > 0 {
			return depth[j]
		}
		stack = append(stack, j)
		depth[j] = len(stack)
		low := depth[j]
		for _, next := range m.reads[m.owner[j]] {
			low = min(low, visit(next))
		}
		if low == depth[j] {
			unknowns := slices.Sorted(slices.Values(stack[low-1:]))
			stack, blocks = stack[:low-1], append(blocks, block{m.equationsOf(unknowns), unknowns})
			for _, member := range unknowns {
				depth[member] = n + 1
			}
		}
		return low
	}
	for j := range n {
		visit(j)
	}
	return blocks
}

// Fixing returns for each unknown an equation that fixes it, or -1 if the equations leave it
// some freedom (Dulmage and Mendelsohn's decomposition). Equation i reads the unknowns reads[i].
func Fixing(reads [][]int, unknowns int) []int {
	m := newMatching(reads, unknowns)
	for i := range reads {
		m.add(i)
	}
	isFree := func(j int) bool { return m.owner[j] < 0 }
	for changed := true; changed; {
		changed = false
		for j, i := range m.owner {
			if i >= 0 && slices.ContainsFunc(reads[i], isFree) {
				m.owner[j], changed = -1, true
			}
		}
	}
	return m.owner
}
