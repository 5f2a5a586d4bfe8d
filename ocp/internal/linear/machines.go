package linear

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file writes the rules of the controls: their values, stays, slews and counts. The stays have the rows of Rajan and Takriti (2005).

// hasRules reports whether a control has stays, or is counted.
func (w *writer) hasRules(node expr.ID) bool {
	return slices.ContainsFunc(w.Controls, func(u model.Control) bool { return u.Node == node && (u.Dwell != nil || u.Longest != nil) }) ||
		slices.ContainsFunc(w.Readings, func(r model.Reading) bool { return r.Kind > model.Peak && r.Of == node })
}

func (w *writer) writeChoices() {
	for i, series := range w.series {
		for k := 0; len(series) > 1 && k < int(series[0].Count); k++ {
			w.stage = w.ColumnLabels[int(series[0].First)+k].Stage
			w.addRow(w.label("one_value_of_"+w.Variables()[i].Name, false), w.takes(i, 0, k), 0, math.Inf(1))
		}
	}
	for i, u := range w.OwnControls() {
		for place := 0; place < len(u.Values) && len(u.Values) > 1; place++ {
			if u.Dwell != nil {
				w.keepDwell(i, place)
			}
			if u.Longest != nil {
				w.keepLongest(i, place)
			}
		}
		if u.Slew != nil && u.Slew[0] > 0 {
			w.keepSlew(i)
		}
	}
}

// takes is 1 where a variable has the value at a place.
func (w *writer) takes(variable, place, k int) form {
	series := w.series[variable]
	if place > 0 {
		return bit(series[place-1].First + int32(k))
	}
	f := number(1)
	for _, s := range series {
		f = f.plus(-1, bit(s.First+int32(k)))
	}
	f.truth = true
	return f
}

// has is the same for a control, also before the start.
func (w *writer) has(control, place, k int) form {
	if u := &w.Controls[control]; k < 0 {
		return number(truth(u.Values[place] == u.Earlier()))
	}
	return w.takes(len(w.States)+len(w.Parameters)+control, place, k)
}

// enters is 1 where a control changes to the value at a place.
func (w *writer) enters(control, place, k int) form {
	u := &w.Controls[control]
	if place == 0 && len(u.Values) == 2 {
		return w.leavesValue(control, 1, k)
	}
	w.stage = int32(k)
	return w.both(w.has(control, place, k), w.has(control, place, k-1).not(), "start_of_"+u.Name)
}

func (w *writer) leavesValue(control, place, k int) form {
	return w.enters(control, place, k).plus(-1, w.has(control, place, k)).plus(1, w.has(control, place, k-1))
}

// entries lists the changes to a value on each stage.
func (w *writer) entries(control, place int) (all []form) {
	for k := range w.Stages() {
		all = append(all, w.enters(control, place, k))
	}
	return all
}

// keepDwell lets no stay that began less than its dwell ago have ended.
func (w *writer) keepDwell(control, place int) {
	u := &w.Controls[control]
	dwell, name := u.Dwell[0][place]*(1-model.StayRounding), "dwell_of_"+u.Name
	var entries []form
	for k, first := 0, 0; k < w.Stages() && w.err == nil; k++ {
		for first < k && w.Grid[k]-w.Grid[first] >= dwell {
			first++
		}
		if first < k && entries == nil {
			entries = w.entries(control, place)
		}
		if w.stage = int32(k); u.Values[place] == u.Earlier() && w.Grid[k]-u.Since < dwell {
			w.limit(name, w.has(control, place, k), 1, math.Inf(1))
		} else if first < k {
			w.addRow(w.label(name, true), total(entries[first:k+1]).plus(-1, w.has(control, place, k)), math.Inf(-1), 0)
		}
	}
}

// keepLongest has each stay begin recently enough.
func (w *writer) keepLongest(control, place int) {
	u := &w.Controls[control]
	longest := u.Longest[place] * (1 + model.StayRounding)
	var entries []form
	for k, first := 0, 0; k < w.Stages() && w.err == nil; k++ {
		for first <= k && w.Grid[k+1]-w.Grid[first] > longest {
			first++
		}
		if first == 0 && (u.Values[place] != u.Earlier() || w.Grid[k+1]-u.Counted <= longest) {
			continue
		} else if entries == nil {
			entries = w.entries(control, place)
		}
		w.stage = int32(k)
		w.addRow(w.label("longest_stay_of_"+u.Name, true), w.has(control, place, k).plus(-1, total(entries[first:k+1])), math.Inf(-1), 0)
	}
}

func (w *writer) keepSlew(control int) {
	u := &w.Controls[control]
	last := number(u.Before)
	for k := range w.Stages() {
		most := u.Slew[0] * (w.Grid[max(k, 1)] - w.Grid[max(k, 1)-1])
		if w.stage = int32(k); u.Values != nil {
			most *= 1 + model.StayRounding
		}
		if k > 0 || !math.IsNaN(u.Before) {
			w.limit("slew_of_"+u.Name, w.control(control, k).plus(-1, last), -most, most)
		}
		last = w.control(control, k)
	}
}

// changes counts the starts or the switches of a control.
func (w *writer) changes(r model.Reading) form {
	control := w.places[r.Of] - len(w.States) - len(w.Parameters)
	var parts []form
	for k := 0; k < w.Stages() && len(w.Controls[control].Values) > 1; k++ {
		for place := 0; place < len(w.Controls[control].Values) && (place == 0 || r.Kind == model.Switches); place++ {
			parts = append(parts, w.leavesValue(control, place, k))
		}
	}
	return total(parts)
}
