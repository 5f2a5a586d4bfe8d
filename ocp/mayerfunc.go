package ocp

import (
	"errors"
)

// MayerFunc returns the Mayer cost of the problem as Go code, whatever form it
// has, with the times that it reads on a solution. Reads lists the components
// that its jumps read or, if it is Smooth, those that it reads at all. Cost is
// nil if there is no Mayer cost, if that reads a control or the whole horizon, or if there
// is a Simulator. It serves one goroutine at a time.
func (p Problem) MayerFunc(s *Solution) (Mayer, error) {
	if p.Simulator != nil {
		return Mayer{}, nil
	}
	if p.hasFreePhase() {
		ends := p.endsOf(s)
		if ends == nil {
			return Mayer{}, errors.New("ocp: the ends of the phases are free, so the Mayer cost needs a solution that has them")
		}
		p.fixEnds(ends)
	}
	m, err := p.prepared()
	if err != nil || p.Mayer.Cost == nil && p.Mayer.Formula == "" {
		return Mayer{}, err
	}
	tf := p.End
	if s != nil && len(s.Time) > 0 {
		tf = s.Time[len(s.Time)-1]
	}
	score, err := m.MayerFunc(tf)
	return Mayer{Times: score.Times, Cost: score.Code, Reads: score.Reads, Smooth: score.Code != nil && !score.Jumps}, public(err)
}
