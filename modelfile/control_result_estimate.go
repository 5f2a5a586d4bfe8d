package modelfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/ocp"
)

// This file stores the feedback of a plan, and what its runs have shown.

// storedRuns holds the figures of an [ocp.Estimate].
type storedRuns struct {
	Estimate  *storedError   `json:"estimate,omitempty"`
	Chances   object[number] `json:"chances,omitzero"`
	Quantiles object[number] `json:"quantiles,omitempty"`
}

type storedError struct {
	StandardError number `json:"standard_error"`
	Samples       whole  `json:"samples"`
}

// storedSpread holds what the pictures show of it.
type storedSpread struct {
	Histogram struct {
		Edges  numbers `json:"edges"`
		Counts []whole `json:"counts"`
	} `json:"histogram"`
	Bands    object[storedBand] `json:"bands,omitempty"`
	Arrivals []storedArrival    `json:"arrivals,omitempty"`
}

type storedBand struct {
	Lower numbers `json:"lower"`
	Upper numbers `json:"upper"`
}

type storedArrival struct {
	Time   number          `json:"time"`
	States object[numbers] `json:"states"`
}

func storeRuns(e *ocp.Estimate) storedRuns {
	if e == nil {
		return storedRuns{}
	}
	return storedRuns{
		Estimate: &storedError{number(e.StandardError), whole(e.Samples)},
		Chances:  append(object[number]{}, each(e.Chances, storeValue)...),
		Quantiles: each(e.Quantiles, func(q ocp.Quantile) member[number] {
			return member[number]{strconv.FormatFloat(q.Share, 'g', -1, 64), number(q.Cost)}
		}),
	}
}

func storeSpread(e *ocp.Estimate) *storedSpread {
	if e == nil {
		return nil
	}
	s := &storedSpread{
		Bands:    each(e.Bands, func(b ocp.Band) member[storedBand] { return member[storedBand]{b.Name, storedBand{b.Lower, b.Upper}} }),
		Arrivals: each(e.Arrivals, func(a ocp.Arrival) storedArrival { return storedArrival{number(a.Time), each(a.States, storeSeries)} }),
	}
	s.Histogram.Edges, s.Histogram.Counts = e.Histogram.Edges, each(e.Histogram.Counts, func(n int) whole { return whole(n) })
	return s
}

func (s *storedResult) estimate() *ocp.Estimate {
	if s.Estimate == nil {
		return nil
	}
	e := &ocp.Estimate{StandardError: float64(s.Estimate.StandardError), Samples: int(s.Estimate.Samples), Chances: each(s.Chances, readValue)}
	for _, q := range s.Quantiles {
		share, err := strconv.ParseFloat(q.name, 64)
		if err != nil {
			share = math.NaN()
		}
		e.Quantiles = append(e.Quantiles, ocp.Quantile{Share: share, Cost: float64(q.value)})
	}
	slices.SortStableFunc(e.Quantiles, func(a, b ocp.Quantile) int { return cmp.Compare(a.Share, b.Share) })
	if spread := s.Spread; spread != nil {
		e.Histogram = ocp.Histogram{Edges: spread.Histogram.Edges, Counts: each(spread.Histogram.Counts, func(n whole) int { return int(n) })}
		e.Bands = each(spread.Bands, func(m member[storedBand]) ocp.Band {
			return ocp.Band{Name: m.name, Lower: m.value.Lower, Upper: m.value.Upper}
		})
		e.Arrivals = each(spread.Arrivals, func(a storedArrival) ocp.Arrival {
			return ocp.Arrival{Time: float64(a.Time), States: each(a.States, readSeries)}
		})
	}
	return e
}

func storeGains(gains []ocp.Gain) (stored object[object[numbers]]) {
	for _, g := range gains {
		i := slices.IndexFunc(stored, func(m member[object[numbers]]) bool { return m.name == g.Control })
		if i < 0 {
			i, stored = len(stored), append(stored, member[object[numbers]]{name: g.Control})
		}
		stored[i].value = append(stored[i].value, member[numbers]{g.State, g.Values})
	}
	return stored
}

func (s *storedResult) gains() (gains []ocp.Gain) {
	for _, control := range s.Gains {
		for _, state := range control.value {
			gains = append(gains, ocp.Gain{Control: control.name, State: state.name, Values: state.value})
		}
	}
	return gains
}

// checkUncertainShape makes sure that the gains and the estimate fit the trajectory.
func checkUncertainShape(s *ocp.Solution) error {
	nodes := len(s.Time)
	has := func(all []ocp.Series, name string) bool {
		return slices.ContainsFunc(all, func(own ocp.Series) bool { return own.Name == name })
	}
	for _, g := range s.Gains {
		if !has(s.Controls, g.Control) || !has(s.States, g.State) {
			return fmt.Errorf(`"gains" leads from %q to %q, which are not a state and a control of the result`, g.State, g.Control)
		} else if len(g.Values) != nodes-1 {
			return fmt.Errorf("the gain from %q to %q has %d values, and a grid of %d times needs %d", g.State, g.Control, len(g.Values), nodes, nodes-1)
		}
	}
	e := s.Estimate
	if e == nil {
		return nil
	}
	if h := e.Histogram; len(h.Counts) > 0 && (len(h.Edges) != len(h.Counts)+1 || !slices.IsSorted(h.Edges)) {
		return fmt.Errorf(`"histogram" has %d counts, and needs %d edges that rise`, len(h.Counts), len(h.Counts)+1)
	}
	for _, b := range e.Bands {
		if len(b.Lower) != nodes || len(b.Upper) != nodes {
			return fmt.Errorf("the band of %q needs %d values on each side, one for each time", b.Name, nodes)
		}
	}
	for _, a := range e.Arrivals {
		if slices.ContainsFunc(a.States, func(x ocp.Series) bool { return len(x.Values) != len(a.States[0].Values) }) {
			return fmt.Errorf("the arrivals at time %v need the same number of values for each state", a.Time)
		}
	}
	return nil
}
