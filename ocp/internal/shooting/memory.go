package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
)

// memory is a state of the transcription that carries the value of one of the model's
// states from the node of a sample to the later nodes that compare with it. It then takes the next.
type memory struct {
	place, state int
	// loads lists the nodes at which it takes a value, and until is the last that needs the last of them.
	loads []int
	until int
}

// layOutMemories places them from a first state on.
func (t *Transcription) layOutMemories(first int) {
	m := t.model
	until, order := slices.Clone(t.sampleNode), make([]int, len(m.Samples))
	for _, tie := range slices.Concat(m.Ties, functions(m.Point), t.terms, slices.Concat(m.Peaks...)) {
		last, reads := t.lastNode(m.Graph, tie)
		for _, i := range reads {
			if i < len(until) {
				until[i] = max(until[i], last)
			}
		}
	}
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return t.sampleNode[a] - t.sampleNode[b] })
	t.memory = make([]int, len(m.Samples))
	for _, i := range order {
		node, state := t.sampleNode[i], m.Samples[i].State
		if until[i] == node {
			continue
		}
		j := slices.IndexFunc(t.memories, func(c memory) bool { return c.state == state && c.until <= node })
		if j < 0 {
			j, t.memories = len(t.memories), append(t.memories, memory{place: first + len(t.memories), state: state})
		}
		c := &t.memories[j]
		c.loads, c.until, t.memory[i] = append(c.loads, node), until[i], c.place
	}
}

func (t *Transcription) packMemories(z []float64) {
	size := t.shape.NodeSize()
	for _, c := range t.memories {
		value, loads := 0.0, c.loads
		for k := range t.shape.Stages {
			if len(loads) > 0 && loads[0] == k {
				value, loads = z[k*size+c.state], loads[1:]
			}
			z[(k+1)*size+c.place] = value
		}
	}
}

// connectMemories returns what each stage adds to each state, beside the dynamics. It is nil without memories.
func (s *stages) connectMemories(t *Transcription) (changes []expr.ID) {
	if len(t.memories) == 0 {
		return nil
	}
	g, loading := s.g, s.g.Vars(len(t.memories))
	data := make([]float64, len(loading)*t.shape.Stages)
	changes = make([]expr.ID, s.n)
	for j, c := range t.memories {
		for _, k := range c.loads {
			data[k*len(loading)+j] = 1
		}
		changes[c.place] = g.Mul(loading[j], g.Sub(s.z[c.state], s.z[c.place]))
	}
	s.arrays[arrayLoads], s.inputs = tape.Array{Data: data, Stride: len(loading)}, append(s.inputs, ports(loading, arrayLoads, 0)...)
	return changes
}
