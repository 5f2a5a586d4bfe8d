package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/ocp"
)

// request is a line that replan reads. Its numbers are pointers, since null would pass for zero.
type request struct {
	Time   *float64                   `json:"time"`
	States map[string]*float64        `json:"states"`
	Set    map[string]json.RawMessage `json:"set"`
	Data   map[string]json.RawMessage `json:"data"`
	Plan   bool                       `json:"plan"`
}

// forecast replaces a table of one argument.
type forecast struct {
	At     []*float64 `json:"at"`
	Every  *float64   `json:"every"`
	Values []*float64 `json:"values"`
}

// reply is a line that replan writes.
type reply struct {
	Status     ocp.Status         `json:"status"`
	Cost       *float64           `json:"cost"`
	Apply      map[string]float64 `json:"apply"`
	Fresh      bool               `json:"fresh"`
	Spent      *float64           `json:"spent,omitempty"`
	Parameters map[string]float64 `json:"parameters,omitempty"`
	Phases     []shownPhase       `json:"phases,omitempty"`
	Iterations int                `json:"iterations"`
	Message    string             `json:"message,omitempty"`
	Warnings   []string           `json:"warnings,omitempty"`
	Plan       *shownPlan         `json:"plan,omitempty"`
}

type shownPhase struct {
	Name  string  `json:"name"`
	Start float64 `json:"start"`
	End   float64 `json:"end"`
}

type shownPlan struct {
	Time     []float64            `json:"time"`
	States   map[string][]float64 `json:"states"`
	Controls map[string][]float64 `json:"controls"`
}

// rejected is the status of the reply to a line that is at fault.
const rejected ocp.Status = "error"

func (l *loop) answer(ctx context.Context, line []byte) reply {
	if l.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, l.timeout)
		defer cancel()
	}
	var q request
	next := *l
	report, err := next.read(line, &q)
	var a *ocp.Answer
	if err == nil {
		a, err = l.solver.Replan(ctx, report)
	}
	if err != nil {
		a = l.refusal(err, q.Time)
	} else {
		*l = next
		l.now, l.last = report.Time, *a
	}
	r := reply{Status: a.Status, Fresh: a.Fresh, Iterations: a.Stats.InnerIterations, Message: a.Message, Warnings: slices.Concat(l.warnings, a.Warnings)}
	if l.warnings = nil; a.Plan == nil {
		return r
	}
	r.Apply, r.Parameters, r.Spent = valuesByName(a.Apply), valuesByName(a.Plan.Parameters), finiteOrNil(a.Spent)
	for _, ph := range a.Plan.Phases {
		r.Phases = append(r.Phases, shownPhase(ph))
	}
	if a.Fresh {
		r.Cost = finiteOrNil(a.Plan.Cost)
	}
	if q.Plan {
		r.Plan = &shownPlan{a.Plan.Time, seriesByName(slices.Concat(a.Plan.States, a.Plan.Algebraic)), seriesByName(a.Plan.Controls)}
	}
	return r
}

// refusal answers a bad line from the last good plan: at the line's time if it has a later one than the last.
func (l *loop) refusal(fault error, time *float64) *ocp.Answer {
	a := &ocp.Answer{Status: rejected, Message: strings.TrimPrefix(fault.Error(), "ocp: "), Plan: l.last.Plan, Apply: l.last.Apply, Spent: l.last.Spent}
	if e, ok := errors.AsType[*ocp.ProblemError](fault); ok { // whose field is a name in Go
		a.Message = e.Cause
	}
	if time != nil && *time > l.now && a.Plan != nil {
		rounding := 1e-9 * (a.Plan.Time[len(a.Plan.Time)-1] - a.Plan.Time[0]) // a node begins its interval
		a.Apply = nil
		for i, u := range a.Plan.ControlAt(*time + rounding) {
			a.Apply = append(a.Apply, ocp.Value{Name: a.Plan.Controls[i].Name, Value: u})
		}
	}
	return a
}

// read turns a line into a report, and takes its constants and forecasts into the loop.
func (l *loop) read(line []byte, q *request) (ocp.Report, error) {
	if len(line) > longestLine {
		return ocp.Report{}, fmt.Errorf("the line is longer than %d bytes", longestLine)
	} else if err := decodeStrictly(line, q, `"time", "states", "set", "data" and "plan"`); err != nil {
		return ocp.Report{}, err
	} else if q.Time == nil {
		return ocp.Report{}, errors.New(`the line lacks the number "time"`)
	}
	report := ocp.Report{Time: *q.Time, States: map[string]float64{}}
	for name, x := range q.States {
		if x != nil { // null stands for a missing measurement
			report.States[name] = *x
		}
	}
	if len(q.Set)+len(q.Data) == 0 {
		return report, nil
	}
	if err := cmp.Or(l.set(q.Set), l.forecast(q.Data, *q.Time)); err != nil {
		return report, err
	}
	p := l.model.Problem
	p.Data = slices.Clone(p.Data)
	for i, table := range p.Data {
		if own, ok := l.forecasts[table.Name]; ok {
			p.Data[i] = own
		}
	}
	report.Problem = &p
	return report, nil
}

func (l *loop) set(values map[string]json.RawMessage) error {
	var constants []ocp.Definition
	for _, name := range slices.Sorted(maps.Keys(values)) {
		var value any
		_ = json.Unmarshal(values[name], &value) // which leaves nil after a fault
		switch value.(type) {
		case float64, string:
			constants = append(constants, ocp.Definition{Name: name, Formula: fmt.Sprint(value)})
		default:
			return fmt.Errorf("cannot set %q: it needs a number or a formula", name)
		}
	}
	if constants == nil {
		return nil
	}
	model, err := l.model.With(constants)
	if err == nil {
		l.model = model
	}
	return err
}

func (l *loop) forecast(data map[string]json.RawMessage, now float64) error {
	l.forecasts = maps.Clone(l.forecasts)
	for _, name := range slices.Sorted(maps.Keys(data)) {
		i := slices.IndexFunc(l.model.Problem.Data, func(t ocp.Table) bool { return t.Name == name })
		if i < 0 {
			return fmt.Errorf("the model has no %q in [data]", name)
		}
		table, replaced := l.forecasts[name]
		if !replaced {
			table = l.model.Problem.Data[i]
		}
		if err := refill(&table, data[name], now); err != nil {
			return fmt.Errorf("the data of %q: %w", name, err)
		}
		l.forecasts[name] = table
	}
	return nil
}

// refill gives a table new values: a plain list for the points that it has, or a forecast.
func refill(table *ocp.Table, text json.RawMessage, now float64) (err error) {
	var f forecast
	if bytes.HasPrefix(text, []byte("[")) {
		err = decodeStrictly(text, &f.Values, "")
	} else {
		err = decodeStrictly(text, &f, `"values", and "at" or "every"`)
	}
	switch {
	case err != nil:
		return err
	case slices.Contains(f.At, nil) || slices.Contains(f.Values, nil):
		return errors.New("null is not a number")
	case f.At != nil && f.Every != nil:
		return errors.New(`"every" stands for "at"; give only one of them`)
	case (f.At != nil || f.Every != nil) && len(table.At) != 1:
		return errors.New(`a table of two arguments keeps its points; give only "values", row after row`)
	}
	var at []float64
	table.Values = nil
	for k, v := range f.Values {
		if table.Values = append(table.Values, *v); f.Every != nil {
			at = append(at, now+float64(k)**f.Every)
		}
	}
	for _, x := range f.At {
		at = append(at, *x)
	}
	if f.At != nil || f.Every != nil {
		table.At = [][]float64{at}
	}
	return nil
}

// forms says what the keys of a line hold.
var forms = map[string]string{
	"time":   "; write a number, in the model's unit of time",
	"states": `; write numbers by name, as in {"x": 1.5}`,
}

// decodeStrictly reads one JSON value that has no keys but those named, and words its faults without Go's types.
func decodeStrictly(text []byte, into any, keys string) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if q, isLine := into.(*request); isLine && wrong.Field == "time" {
			q.Time = nil
		}
		return fmt.Errorf("a JSON %s cannot stand in %s%s", wrong.Value, cmp.Or(wrong.Field, "this place"), forms[wrong.Field])
	}
	switch {
	case err == nil && len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0:
		return errors.New("something follows the JSON object; write one a line")
	case err == nil:
		return nil
	}
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fmt.Errorf("unknown key %s; expected %s", key, keys)
	}
	if e, ok := errors.AsType[*json.SyntaxError](err); ok && bytes.HasPrefix(text[max(e.Offset-1, 0):], []byte("NaN")) {
		return errors.New("NaN is not JSON; write null for a state that was not measured")
	}
	return fmt.Errorf("the line is not JSON: %w", err)
}

func finiteOrNil(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

func valuesByName(values []ocp.Value) map[string]float64 {
	named := make(map[string]float64, len(values))
	for _, v := range values {
		named[v.Name] = v.Value
	}
	return named
}

func seriesByName(series []ocp.Series) map[string][]float64 {
	named := make(map[string][]float64, len(series))
	for _, s := range series {
		named[s.Name] = s.Values
	}
	return named
}
