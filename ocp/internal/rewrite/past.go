package rewrite

import "github.com/plateau-opt/plateau/ocp/internal/model"

// Past is what has happened since the start of a model.
//
// The audit of a plan takes a value that misses an edge by a share of its size to be on it. A nearness
// is that share, for the plan that led to a value. With it, the value stays on the side that it had.
type Past struct {
	// States holds those at the present time, or NaN for one that a plan may choose.
	States   []float64
	Nearness float64
	// Sizes says how large the states, the parameters and the controls have been in any plan.
	Sizes []float64
	// Parameters is nil until time has passed. It then holds those that have been used, and NaN for one that may still be chosen.
	Parameters []float64
	// Moments are the named times that have passed. Two times within Slack are one.
	Moments []Moment
	Slack   float64
	// Ends holds the last moment of each phase that has ended, before any reset.
	Ends []Moment
	// Tallies holds what each integral and each peak has come to, in the order of
	// the readings, and Used the same for each integral constraint. Both may be nil.
	Tallies []Tally
	Used    []float64
	// Controls has an entry for each of the user's own.
	Controls []History
	// Slides is set if the whole horizon moves along, with the times that it names.
	Slides bool
}

// Moment holds the states at a time, and the controls that followed in its phase or else led up to it.
type Moment struct {
	Time             float64
	Phase            int
	States, Controls []float64
	Nearness         float64
}

// Tally is an integral or a peak so far.
type Tally struct {
	Value, Size, Nearness float64
}

// History says what a control has been since when and since which phase, and how often it changed. The value may be NaN.
type History struct {
	Value, Since     float64
	Phase            int
	Switches, Starts float64
}

// Take notes the value of a control from a time on. Values is nil for a continuous one.
func (h *History) Take(values []float64, value, time float64, phase int) {
	if values != nil {
		if value = values[model.Nearest(values, value)]; value != h.Value {
			if h.Since, h.Phase, h.Switches = time, phase, h.Switches+1; h.Value == values[0] {
				h.Starts++
			}
		}
	}
	h.Value = value
}
