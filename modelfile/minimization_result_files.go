package modelfile

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/outer"
)

// mostDrawn is the greatest number of coordinates for which JSON keeps the
// visited points: more cannot be drawn, and would swell the file.
const mostDrawn = 2

// storedMinimum is the JSON form of a [Minimum].
type storedMinimum struct {
	Format       whole               `json:"format"`
	Status       outer.Status        `json:"status"`
	Message      string              `json:"message,omitempty"`
	Warnings     []string            `json:"warnings,omitempty"`
	Feasible     *bool               `json:"feasible"`
	Value        number              `json:"value"`
	Estimate     *storedEstimate     `json:"estimate,omitempty"`
	LowerBound   *number             `json:"lower_bound,omitempty"`
	UpperBound   *number             `json:"upper_bound,omitempty"`
	X            object[number]      `json:"x"`
	Indices      object[number]      `json:"indices,omitempty"`
	Violation    number              `json:"violation"`
	Evaluations  whole               `json:"evaluations"`
	Failures     whole               `json:"failures"`
	FirstFailure string              `json:"first_failure,omitempty"`
	Seconds      number              `json:"seconds"`
	Front        []storedTradeOff    `json:"front,omitempty"`
	History      []storedImprovement `json:"history,omitempty"`
	Visited      *storedVisits       `json:"visited,omitempty"`
	Problem      *storedModel        `json:"problem"`
}

type storedImprovement struct {
	Evaluations whole  `json:"evaluations"`
	Value       number `json:"value"`
}

// storedVisits holds points by column.
type storedVisits struct {
	X         object[numbers] `json:"x"`
	Value     numbers         `json:"value"`
	Violation numbers         `json:"violation"`
}

// WriteJSON writes the result. Numbers keep every bit, and one that is not
// finite becomes null. The text of the problem, its data and its overrides are embedded,
// so [LoadMinimum] needs no other file.
func (m *Minimum) WriteJSON(w io.Writer) error {
	if err := m.checkShape(); err != nil {
		return err
	}
	searched := m.Problem.Searched()
	stored := storedMinimum{
		Format:       resultFormat,
		Status:       m.Status,
		Message:      m.Message,
		Feasible:     &m.Feasible,
		Value:        number(m.Value),
		X:            named(m.Problem.Problem.Variables, m.X),
		Indices:      named(searched, m.Index),
		Violation:    number(m.Violation),
		Evaluations:  whole(m.Evaluations),
		Failures:     whole(m.Failures),
		FirstFailure: m.FirstFailure,
		Seconds:      number(m.Elapsed.Seconds()),
		History:      each(m.History, func(i Improvement) storedImprovement { return storedImprovement{whole(i.Evaluations), number(i.Value)} }),
		Problem:      storeSource(m.Problem.source, m.Problem.overrides, m.Problem.data),
	}
	stored.Warnings, stored.Estimate = m.Warnings, storeEstimate(m.Estimate)
	for _, t := range m.Front {
		stored.Front = append(stored.Front, storedTradeOff{named(m.Problem.Problem.Variables, t.X), t.Values})
	}
	if m.Problem.Maximize {
		stored.UpperBound = (*number)(m.Bound)
	} else {
		stored.LowerBound = (*number)(m.Bound)
	}
	if len(searched) <= mostDrawn && len(m.Visited) > 0 {
		stored.Visited = &storedVisits{
			Value:     each(m.Visited, func(p outer.Point) float64 { return p.Value }),
			Violation: each(m.Visited, func(p outer.Point) float64 { return p.Violation }),
		}
		for i, v := range searched {
			column := each(m.Visited, func(p outer.Point) float64 { return p.X[i] })
			stored.Visited.X = append(stored.Visited.X, member[numbers]{v.Name, column})
		}
	}
	return stored.write(w)
}

// WriteCSV writes a row for each visited point. The columns are its number, its
// coordinates, its value and its violation; all but the coordinates are named
// in brackets, as no variable can be. A number that is not finite is an empty cell.
//
// With several objectives, the rows are the points of the front instead.
func (m *Minimum) WriteCSV(w io.Writer) error {
	if err := m.checkShape(); err != nil {
		return err
	}
	if len(m.Problem.Objectives) > 1 {
		return m.writeFront(w)
	}
	out := csv.NewWriter(w)
	row := append([]string{"(evaluation)"}, each(m.Problem.Searched(), func(v outer.Variable) string { return inert(v.Name) })...)
	if err := out.Write(append(row, "(value)", "(violation)")); err != nil {
		return err
	}
	cell := func(x float64) string { return string(appendNumber(nil, x, "")) }
	for k, p := range m.Visited {
		row = append(append(row[:0], strconv.Itoa(k+1)), each(p.X, cell)...)
		if err := out.Write(append(row, cell(p.Value), cell(p.Violation))); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func (m *Minimum) checkShape() error {
	if m == nil || m.Problem == nil {
		return errors.New("modelfile: the minimum has no problem")
	}
	searched := len(m.Problem.Searched())
	fits := (m.X == nil || len(m.X) == len(m.Problem.Problem.Variables)) && (m.Index == nil || len(m.Index) == searched)
	for _, p := range m.Visited {
		fits = fits && len(p.X) == searched
	}
	if !fits {
		return errors.New("modelfile: a point of the minimum does not have the size of its problem")
	}
	return nil
}

func named(variables []outer.Variable, values []float64) object[number] {
	var o object[number]
	for i, value := range values {
		o = append(o, member[number]{variables[i].Name, number(value)})
	}
	return o
}

// LoadMinimum reads the JSON result of a minimization in the file at path.
func LoadMinimum(path string) (*Minimum, error) {
	data, err := readFile(path, limit.ResultBytes)
	if err != nil {
		return nil, err
	}
	return ParseMinimum(path, data)
}

// ParseMinimum reads what [Minimum.WriteJSON] wrote, as [ParseResult] reads a solution.
func ParseMinimum(name string, data []byte) (*Minimum, error) {
	_, m, err := parseAnyResult(name, data)
	if err == nil && m == nil {
		err = &Error{File: name, Cause: "this is the result of a control problem, not of a minimization"}
	}
	return m, err
}

// LoadAnyResult reads a result of either kind, and returns nil for the other.
func LoadAnyResult(path string) (*Result, *Minimum, error) {
	data, err := readFile(path, limit.ResultBytes)
	if err != nil {
		return nil, nil, err
	}
	return parseAnyResult(path, data)
}

func parseAnyResult(name string, data []byte) (*Result, *Minimum, error) {
	src, err := decodeJSON(name, data)
	if err != nil {
		return nil, nil, err
	}
	var keys struct{ X, Time json.RawMessage }
	if json.Unmarshal([]byte(src.text), &keys) == nil && keys.X != nil && keys.Time == nil {
		m, err := parseMinimum(src)
		return nil, m, err
	}
	result, err := parseResult(src)
	return result, nil, err
}

func parseMinimum(src source) (*Minimum, error) {
	if err := checkFormat(src); err != nil {
		return nil, err
	}
	stored := storedMinimum{Value: number(math.NaN()), Violation: number(math.NaN())}
	if err := json.Unmarshal([]byte(src.text), &stored); err != nil {
		return nil, jsonError(src, err)
	}
	if err := checkStatus(src, &stored.Status); err != nil {
		return nil, err
	}
	if stored.Problem == nil {
		return nil, src.errorAt(nowhere, `the result has no "problem"`)
	}
	problem, err := parseMinimization(src.name+" (embedded problem)", dataFiles{embedded: stored.Problem.Data}, []byte(stored.Problem.Text), stored.Problem.overrides())
	if err != nil {
		return nil, err
	}
	problem.source.name = stored.Problem.File
	m, err := stored.minimum(problem)
	if err != nil {
		return nil, src.errorAt(nowhere, err.Error())
	}
	return m, nil
}

func (s *storedMinimum) minimum(problem *Minimization) (*Minimum, error) {
	visited, err := s.Visited.points(problem.Searched())
	if err = errors.Join(err, inOrder("x", s.X, problem.Problem.Variables), inOrder("indices", s.Indices, problem.Searched())); err != nil {
		return nil, err
	}
	feasible := s.Status == outer.Converged
	if s.Feasible != nil {
		feasible = *s.Feasible
	}
	front, err := readFront(s.Front, problem)
	if err != nil {
		return nil, err
	}
	value := func(m member[number]) float64 { return float64(m.value) }
	return &Minimum{
		Warnings:     s.Warnings,
		Front:        front,
		Estimate:     s.Estimate.estimate(),
		Bound:        (*float64)(cmp.Or(s.LowerBound, s.UpperBound)),
		Problem:      problem,
		Status:       s.Status,
		Message:      s.Message,
		Feasible:     feasible,
		Value:        float64(s.Value),
		Violation:    float64(s.Violation),
		X:            each(s.X, value),
		Index:        each(s.Indices, value),
		Evaluations:  int(s.Evaluations),
		Failures:     int(s.Failures),
		FirstFailure: s.FirstFailure,
		Elapsed:      s.Seconds.seconds(),
		History:      each(s.History, func(i storedImprovement) Improvement { return Improvement{int(i.Evaluations), float64(i.Value)} }),
		Visited:      visited,
	}, nil
}

// inOrder puts the members of an object, if it has any, in the order of the variables.
func inOrder[T any](key string, o object[T], variables []outer.Variable) error {
	if len(o) == 0 {
		return nil
	}
	names := each(variables, func(v outer.Variable) string { return v.Name })
	return arrange(key, o, func(m member[T]) string { return m.name }, names)
}

func (s *storedVisits) points(searched []outer.Variable) ([]outer.Point, error) {
	if s == nil {
		return nil, nil
	}
	if err := inOrder("visited", s.X, searched); err != nil {
		return nil, err
	}
	fits := len(s.X) > 0 && len(s.Violation) == len(s.Value)
	for _, column := range s.X {
		fits = fits && len(column.value) == len(s.Value)
	}
	if !fits {
		return nil, fmt.Errorf(`"visited" has %d values, and needs as many violations and as many of each coordinate`, len(s.Value))
	}
	points := make([]outer.Point, len(s.Value))
	for k := range points {
		x := each(s.X, func(column member[numbers]) float64 { return column.value[k] })
		points[k] = outer.Point{X: x, Value: s.Value[k], Violation: s.Violation[k]}
	}
	return points, nil
}
