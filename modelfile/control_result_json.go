package modelfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

// resultFormat rises only when a key changes its meaning or goes away. Readers
// skip keys that they do not know, so adding one needs no new format.
const resultFormat = 1

// storedResult is the JSON form of a [Result].
type storedResult struct {
	Format   whole      `json:"format"`
	Status   ocp.Status `json:"status"`
	Message  string     `json:"message,omitempty"`
	Warnings []string   `json:"warnings,omitempty"`
	Feasible *bool      `json:"feasible"`
	Cost     number     `json:"cost"`
	Mayer    number     `json:"mayer"`
	Lagrange number     `json:"lagrange"`
	storedRuns
	Optimality ocp.Optimality `json:"optimality,omitempty"`
	storedBound
	Violation        number                  `json:"violation"`
	IntegrationError number                  `json:"integration_error"`
	Overshoot        number                  `json:"overshoot,omitempty"`
	PontryaginGap    number                  `json:"pontryagin_gap"`
	Time             numbers                 `json:"time"`
	Phases           []storedSpan            `json:"phases,omitempty"`
	States           object[numbers]         `json:"states"`
	Controls         object[numbers]         `json:"controls"`
	Gains            object[object[numbers]] `json:"gains,omitempty"`
	Algebraic        object[numbers]         `json:"algebraic,omitempty"`
	Costates         object[numbers]         `json:"costates"`
	Hamiltonian      numbers                 `json:"hamiltonian"`
	Parameters       object[number]          `json:"parameters"`
	Simulated        object[number]          `json:"simulated,omitempty"`
	Passings         []storedPassing         `json:"passings,omitempty"`
	Pins             []storedPin             `json:"pins,omitempty"`
	JumpDistance     number                  `json:"jump_distance"`
	Leeway           object[number]          `json:"leeway,omitempty"`
	RunnersUp        []storedRunnerUp        `json:"runners_up,omitempty"`
	Optima           []storedOptimum         `json:"optima,omitempty"`
	Spread           *storedSpread           `json:"spread,omitempty"`
	Method           ocp.Method              `json:"method,omitempty"`
	History          []storedProgress        `json:"history,omitempty"`
	Stats            storedStats             `json:"stats"`
	Model            *storedModel            `json:"model,omitempty"`
}

type storedSpan struct {
	Name  string `json:"name"`
	Start number `json:"start"`
	End   number `json:"end"`
}

type storedPassing struct {
	Name string `json:"name"`
	Time number `json:"time"`
}

func storePassing(p ocp.Passing) storedPassing { return storedPassing{p.Name, number(p.Time)} }
func (p storedPassing) passing() ocp.Passing   { return ocp.Passing{Name: p.Name, Time: float64(p.Time)} }

type storedPin struct {
	State    string `json:"state"`
	Time     number `json:"time"`
	Value    number `json:"value"`
	Gradient number `json:"gradient"`
	Miss     number `json:"miss,omitzero"`
}

func storePin(p ocp.Pin) storedPin {
	return storedPin{p.State, number(p.Time), number(p.Value), number(p.Gradient), number(p.Miss)}
}

func (p storedPin) pin() ocp.Pin {
	return ocp.Pin{State: p.State, Time: float64(p.Time), Value: float64(p.Value), Gradient: float64(p.Gradient), Miss: float64(p.Miss)}
}

type storedRunnerUp struct {
	Cost     number         `json:"cost"`
	Mayer    number         `json:"mayer"`
	Lagrange number         `json:"lagrange"`
	At       object[number] `json:"at"`
}

func storeRunnerUp(r ocp.RunnerUp) storedRunnerUp {
	return storedRunnerUp{number(r.Cost), number(r.Mayer), number(r.Lagrange), each(r.At, storeValue)}
}

func (r storedRunnerUp) runnerUp() ocp.RunnerUp {
	return ocp.RunnerUp{Cost: float64(r.Cost), Mayer: float64(r.Mayer), Lagrange: float64(r.Lagrange), At: each(r.At, readValue)}
}

func storeSeries(s ocp.Series) member[numbers] { return member[numbers]{s.Name, s.Values} }
func readSeries(m member[numbers]) ocp.Series  { return ocp.Series{Name: m.name, Values: m.value} }

func storeValue(v ocp.Value) member[number] { return member[number]{v.Name, number(v.Value)} }
func readValue(m member[number]) ocp.Value  { return ocp.Value{Name: m.name, Value: float64(m.value)} }

type storedOptimum struct {
	Cost   number `json:"cost"`
	Starts whole  `json:"starts"`
}

type storedProgress struct {
	InnerSolves whole  `json:"inner_solves"`
	Cost        number `json:"cost"`
	storedBound
}

// storedBound has at most one of its two.
type storedBound struct {
	Lower *number `json:"lower_bound,omitempty"`
	Upper *number `json:"upper_bound,omitempty"`
}

func storeBound(bound *float64, maximize bool) storedBound {
	if maximize {
		return storedBound{Upper: (*number)(bound)}
	}
	return storedBound{Lower: (*number)(bound)}
}

func (b storedBound) bound() *float64 { return (*float64)(cmp.Or(b.Lower, b.Upper)) }

type storedStats struct {
	InnerSolves     whole  `json:"inner_solves"`
	InnerIterations whole  `json:"inner_iterations"`
	Seconds         number `json:"seconds"`
	Calls           whole  `json:"calls,omitempty"`
	Sweeps          whole  `json:"sweeps,omitempty"`
	Modes           whole  `json:"modes,omitempty"`
	Pieces          whole  `json:"pieces,omitempty"`
	Rounds          whole  `json:"rounds,omitempty"`
	Windows         whole  `json:"windows,omitempty"`
	Labels          whole  `json:"labels,omitempty"`
	Routes          whole  `json:"routes,omitempty"`
	Runs            whole  `json:"runs,omitempty"`
}

func storeStats(s ocp.Stats) storedStats {
	return storedStats{whole(s.InnerSolves), whole(s.InnerIterations), number(s.Elapsed.Seconds()), whole(s.Calls), whole(s.Sweeps), whole(s.Modes), whole(s.Pieces), whole(s.Rounds), whole(s.Windows), whole(s.Labels), whole(s.Routes), whole(s.Runs)}
}

type storedModel struct {
	File      string            `json:"file"`
	Text      string            `json:"text"`
	Intervals whole             `json:"intervals,omitempty"`
	Set       map[string]string `json:"set,omitempty"`
	Data      []extract         `json:"data,omitempty"`
}

func store(r Result) *storedResult {
	s := r.Solution
	maximize := s.Bound != nil && *s.Bound > s.Cost
	if r.Model != nil {
		maximize = r.Model.Problem.Maximize
	}
	return &storedResult{
		Optimality: s.Optimality, storedBound: storeBound(s.Bound, maximize),
		storedRuns: storeRuns(s.Estimate), Spread: storeSpread(s.Estimate), Gains: storeGains(s.Gains),
		Format:           resultFormat,
		Status:           s.Status,
		Message:          s.Message,
		Warnings:         s.Warnings,
		Feasible:         &s.Feasible,
		Cost:             number(s.Cost),
		Mayer:            number(s.Mayer),
		Lagrange:         number(s.Lagrange),
		Violation:        number(s.Violation),
		IntegrationError: number(s.IntegrationError),
		Overshoot:        number(s.Overshoot),
		Optima:           each(s.Optima, func(o ocp.LocalOptimum) storedOptimum { return storedOptimum{number(o.Cost), whole(o.Starts)} }),
		PontryaginGap:    number(s.PontryaginGap),
		Hamiltonian:      s.Hamiltonian,
		Passings:         each(s.Passings, storePassing),
		Pins:             each(s.Pins, storePin),
		Time:             s.Time,
		Phases:           each(s.Phases, func(p ocp.Span) storedSpan { return storedSpan{p.Name, number(p.Start), number(p.End)} }),
		States:           each(s.States, storeSeries),
		Controls:         each(s.Controls, storeSeries),
		Algebraic:        each(s.Algebraic, storeSeries),
		Costates:         each(s.Costates, storeSeries),
		Parameters:       each(s.Parameters, storeValue),
		Simulated:        each(s.Simulated, storeValue),
		JumpDistance:     number(s.JumpDistance),
		Leeway:           each(s.Leeway, storeValue),
		RunnersUp:        each(s.RunnersUp, storeRunnerUp),
		History: each(s.History, func(p ocp.Progress) storedProgress {
			return storedProgress{whole(p.InnerSolves), number(p.Cost), storeBound(p.Bound, maximize)}
		}),
		Method: s.Method,
		Stats:  storeStats(s.Stats),
		Model:  storeModel(r.Model),
	}
}

// blankResult is what a file is read into: a figure that it leaves out is
// unknown, not zero.
func blankResult() *storedResult {
	unknown := number(math.NaN())
	return &storedResult{
		Cost: unknown, Mayer: unknown, Lagrange: unknown,
		Violation: unknown, IntegrationError: unknown, PontryaginGap: unknown, JumpDistance: unknown,
	}
}

func (s *storedResult) solution() *ocp.Solution {
	feasible := s.Status == ocp.Converged
	if s.Feasible != nil {
		feasible = *s.Feasible
	}
	distance := float64(s.JumpDistance)
	if math.IsNaN(distance) {
		distance = math.Inf(1)
	}
	return &ocp.Solution{
		Optimality: s.Optimality, Bound: s.bound(), Estimate: s.estimate(), Gains: s.gains(),
		Status:           s.Status,
		Message:          s.Message,
		Warnings:         s.Warnings,
		Feasible:         feasible,
		Cost:             float64(s.Cost),
		Mayer:            float64(s.Mayer),
		Lagrange:         float64(s.Lagrange),
		Violation:        float64(s.Violation),
		IntegrationError: float64(s.IntegrationError),
		Overshoot:        float64(s.Overshoot),
		Optima: each(s.Optima, func(o storedOptimum) ocp.LocalOptimum {
			return ocp.LocalOptimum{Cost: float64(o.Cost), Starts: int(o.Starts)}
		}),
		PontryaginGap: float64(s.PontryaginGap),
		Hamiltonian:   s.Hamiltonian,
		Passings:      each(s.Passings, storedPassing.passing),
		Pins:          each(s.Pins, storedPin.pin),
		Time:          s.Time,
		Phases: each(s.Phases, func(p storedSpan) ocp.Span {
			return ocp.Span{Name: p.Name, Start: float64(p.Start), End: float64(p.End)}
		}),
		States:       each(s.States, readSeries),
		Controls:     each(s.Controls, readSeries),
		Algebraic:    each(s.Algebraic, readSeries),
		Costates:     each(s.Costates, readSeries),
		Parameters:   each(s.Parameters, readValue),
		Simulated:    each(s.Simulated, readValue),
		JumpDistance: distance,
		Leeway:       each(s.Leeway, readValue),
		RunnersUp:    each(s.RunnersUp, storedRunnerUp.runnerUp),
		History: each(s.History, func(p storedProgress) ocp.Progress {
			return ocp.Progress{InnerSolves: int(p.InnerSolves), Cost: float64(p.Cost), Bound: p.bound()}
		}),
		Method: s.Method,
		Stats: ocp.Stats{
			Sweeps:          int(s.Stats.Sweeps),
			Modes:           int(s.Stats.Modes),
			Pieces:          int(s.Stats.Pieces),
			Rounds:          int(s.Stats.Rounds),
			Windows:         int(s.Stats.Windows),
			Labels:          int(s.Stats.Labels),
			Routes:          int(s.Stats.Routes),
			Runs:            int(s.Stats.Runs),
			InnerSolves:     int(s.Stats.InnerSolves),
			InnerIterations: int(s.Stats.InnerIterations),
			Calls:           int(s.Stats.Calls),
			Elapsed:         s.Stats.Seconds.seconds(),
		},
	}
}

func storeModel(m *Model) *storedModel {
	if m == nil || m.root == nil {
		return nil
	}
	return storeSource(m.source, m.overrides, m.data)
}

func storeSource(src source, overrides Overrides, data []extract) *storedModel {
	// Results get passed around, and the folders of a machine are its owner's business.
	stored := &storedModel{
		File:      filepath.Base(src.name),
		Text:      src.text,
		Intervals: whole(overrides.Intervals),
		Set:       make(map[string]string),
		Data:      data,
	}
	for _, c := range overrides.Constants {
		stored.Set[c.Name] = c.Formula
	}
	return stored
}

func (m *storedModel) overrides() *Overrides {
	o := &Overrides{Intervals: int(m.Intervals)}
	for name, formula := range m.Set {
		o.Constants = append(o.Constants, ocp.Definition{Name: name, Formula: formula})
	}
	return o
}

// appendNumber writes the shortest text that reads back as x, or else missing.
func appendNumber(dst []byte, x float64, missing string) []byte {
	if !isFinite(x) {
		return append(dst, missing...)
	}
	return strconv.AppendFloat(dst, x, 'g', -1, 64)
}

// number is a float64 that is null in JSON when it is not finite.
type number float64

func (x number) seconds() time.Duration {
	return time.Duration(math.Round(float64(x) * float64(time.Second)))
}

func (x number) MarshalJSON() ([]byte, error) {
	return appendNumber(nil, float64(x), "null"), nil
}

func (x *number) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*x = number(math.NaN())
		return nil
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(strings.ReplaceAll(strings.Trim(string(data), `"`), string(unicodeMinus), "-")), 64)
	if err != nil && data[0] == '"' && bytes.ContainsRune(data, ',') {
		return fmt.Errorf("expected a number or null, not %.40s; write a decimal point", data)
	} else if err != nil {
		return fmt.Errorf("expected a number or null, not %.40s", data)
	}
	*x = number(value)
	return nil
}

// numbers is a list of [number], which is [] in JSON when it is nil.
type numbers []float64

func (xs numbers) MarshalJSON() ([]byte, error) {
	data := []byte{'['}
	for i, x := range xs {
		if i > 0 {
			data = append(data, ',')
		}
		data = appendNumber(data, x, "null")
	}
	return append(data, ']'), nil
}

func (xs *numbers) UnmarshalJSON(data []byte) error {
	var items []number
	if err := json.Unmarshal(data, &items); err != nil {
		return err
	}
	*xs = make(numbers, len(items))
	for i, x := range items {
		(*xs)[i] = float64(x)
	}
	return nil
}

// object is a JSON object that keeps the order of its keys.
type object[T any] []member[T]

type member[T any] struct {
	name  string
	value T
}

func (o object[T]) MarshalJSON() ([]byte, error) {
	data := []byte{'{'}
	for i, m := range o {
		name, err := json.Marshal(m.name)
		if err != nil {
			return nil, err
		}
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			data = append(data, ',')
		}
		data = append(append(append(data, name...), ':'), value...)
	}
	return append(data, '}'), nil
}

func (o *object[T]) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	if token, err := decoder.Token(); err != nil || token != json.Delim('{') {
		return fmt.Errorf("expected an object with a key for each variable, not %.40s", data)
	}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		m := member[T]{name: fmt.Sprint(key)}
		if err := decoder.Decode(&m.value); err != nil {
			return fmt.Errorf("in %q: %w", m.name, err)
		}
		*o = append(*o, m)
	}
	return nil
}

// whole is a count, which other tools may write back as 3.0 or "3".
type whole int

func (n *whole) UnmarshalJSON(data []byte) error {
	var x number
	if err := x.UnmarshalJSON(data); err != nil || float64(x) != math.Trunc(float64(x)) || math.Abs(float64(x)) > 1<<53 {
		return fmt.Errorf("expected a whole number, not %.40s", data)
	}
	*n = whole(x)
	return nil
}
