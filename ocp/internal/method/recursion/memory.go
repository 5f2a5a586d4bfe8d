package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
)

// Memory keeps costs to come from one solve to the next. Its owner must only use it for what is left of one and the same
// model, as time passes and the end stays. The zero value is empty.
type Memory struct {
	// sweeps holds the exact one, and then perhaps the careful one.
	sweeps []*sweep
	loose  *Memory
}

// loosely returns the memory of the loose sweeps.
func (m *Memory) loosely() *Memory {
	if m == nil {
		return nil
	} else if m.loose == nil {
		m.loose = new(Memory)
	}
	return m.loose
}

func (m *Memory) keep(sweeps []*sweep) {
	if m != nil {
		m.sweeps = sweeps
	}
}

// settings returns those of the exact sweep, if that may serve a store.
func (m *Memory) settings(s *store) (settings, bool) {
	if m == nil || len(m.sweeps) == 0 || !s.continues(m.sweeps[0].store) {
		return settings{}, false
	}
	return m.sweeps[0].settings, true
}

// lend gives a sweep the functions that it need not make, and reports whether there are any.
func (m *Memory) lend(w *sweep) bool {
	for i := 0; m != nil && i < len(m.sweeps); i++ {
		old := m.sweeps[i]
		if !w.continues(old.store) || (w.penalty > 0) != (old.penalty > 0) || w.doubt > old.doubt || w.closed != old.closed || w.blunt != old.blunt ||
			w.settings.pieces != old.settings.pieces || w.slices != old.slices || !slices.Equal(w.sizes, old.sizes) {
			continue
		}
		// The first stages differ: they may be shorter, and read the past. And the store must be back where the old sweep has looked.
		k, passed := 2, len(old.Grid)-len(w.Grid)
		for _, machine := range w.machines {
			k = max(k, len(machine.stays))
		}
		for k < len(w.Grid) && !old.covers(k+passed, w.store, k) {
			k++
		}
		if k >= len(w.Grid) {
			return false
		}
		copy(w.toCome[k:], old.toCome[k+passed:])
		copy(w.ranges[k:], old.ranges[k+passed:])
		copy(w.lattices[k:], old.lattices[k+passed:])
		w.splitter, w.thinned = newSplitter(w.store, old.settings), old.thinned
		copy(w.stage.Strict, old.strict())
		return true
	}
	return false
}

// covers reports whether a sweep has looked, on node k, wherever another store can be on one of its own nodes.
func (w *sweep) covers(k int, other *store, node int) bool {
	looked, needed := w.lattices[k], other.lattices[node]
	if looked == nil {
		looked = piecewise.Function{{Lo: w.ranges[k].Lo, Hi: w.ranges[k].Hi}}
	} else if needed == nil {
		return false
	}
	if needed == nil {
		needed = piecewise.Function{{Lo: other.ranges[node].Lo, Hi: other.ranges[node].Hi}}
	}
	return !slices.ContainsFunc(needed, func(p piecewise.Piece) bool {
		return w.splitter.scale.At(looked, p.Lo) != 0 || w.splitter.scale.At(looked, p.Hi) != 0
	})
}

// continues reports whether a store is the rest of an earlier one in all that the past could have changed.
func (s *store) continues(old *store) bool {
	passed := len(old.Grid) - len(s.Grid)
	if passed < 0 || s.state != old.state || s.spans != nil || old.spans != nil || s.bounds != old.bounds || len(s.variables) != len(old.variables) ||
		s.Eased || old.Eased || !slices.Equal(s.parameters, old.parameters) || len(s.peaks) != len(old.peaks) || len(s.peaks) > 1 {
		return false
	}
	near := 1e-10 * (old.Grid[len(old.Grid)-1] - old.Grid[0])
	for k := 1; k < len(s.Grid); k++ {
		if math.Abs(s.Origin+s.Grid[k]-old.Origin-old.Grid[k+passed]) > near {
			return false
		}
	}
	for i, p := range s.peaks {
		for k, w := range p.windows {
			other := old.peaks[i].windows[k+passed]
			if p.tiers != old.peaks[i].tiers || (w == nil) != (other == nil) || w != nil && k == w.last-1 && !slices.Equal(w.tiers, other.tiers) {
				return false
			}
		}
	}
	return slices.EqualFunc(s.machines, old.machines, func(a, b *machine) bool {
		n := len(a.stays) - 1 // the last is the stay before the start
		return n == len(b.stays)-1 && slices.Equal(a.stays[:n], b.stays[:n]) && slices.EqualFunc(a.counters, b.counters, func(c, d counter) bool {
			return c.onlyStarts == d.onlyStarts && c.fee == d.fee && slices.Equal(c.costs, d.costs)
		})
	})
}
