package course

import (
	"math"
	"slices"
)

// This file shares the intervals of the grid between the legs.

func (p *Problem) intervals() (n int) {
	for _, own := range p.counts {
		n += own
	}
	return n
}

// shareIntervals gives the legs of each phase its intervals, by their lengths. One whose end is chosen gets a few more, in case it grows.
func (l *layout) shareIntervals() {
	const spare = 0.15
	for first := 0; first < len(l.legs); {
		legs := l.legs[first:]
		legs = legs[:1+slices.IndexFunc(legs, func(g leg) bool { return l.points[g.last].kind == phaseEnd })]
		start, n := l.points[legs[0].first].time, l.Problem.counts[legs[0].phase]
		whole, shares := l.points[legs[len(legs)-1].last].time-start, make([]float64, len(legs))
		chosen, sum := 0.0, 0.0
		for _, g := range legs {
			if l.points[g.last].chosen() {
				chosen++
			}
		}
		for i, g := range legs {
			share := (l.points[g.last].time - l.points[g.first].time) / whole
			if !finite(share) {
				share = 1
			} else if l.points[g.last].chosen() && !l.snap {
				share = max(share, spare/chosen)
			}
			sum += share
			shares[i] = sum
		}
		for i, used := 0, 0; i < len(legs); i++ {
			legs[i].intervals = max(1, min(int(math.Round(float64(n)*shares[i]/sum)), n-(len(legs)-1-i))-used)
			if l.points[legs[i].last].kind == crossing && legs[i].intervals > 1 && i < len(legs)-1 {
				legs[i].intervals = 1
			}
			used += legs[i].intervals
		}
		first += len(legs)
	}
	if l.snap {
		l.snapEnds()
	}
}

// snapEnds moves the ends of the legs so that the intervals between two fixed times, or two ends of phases, are equal.
func (l *layout) snapEnds() {
	places, times := []int{0}, []float64{l.points[0].time}
	for first, last := 0, 0; last < len(l.legs); last++ {
		if kind := l.points[l.legs[last].last].kind; kind != phaseEnd && kind != named {
			continue
		}
		from, to, n, used := times[len(times)-1], l.points[l.legs[last].last].time, 0, 0
		for _, g := range l.legs[first : last+1] {
			n += g.intervals
		}
		for _, g := range l.legs[first : last+1] {
			used += g.intervals
			places, times = append(places, g.last), append(times, to-(to-from)*float64(n-used)/float64(n))
		}
		first = last + 1
	}
	l.warp(places, times)
}
