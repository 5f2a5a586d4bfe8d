package modelfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// Result is a solution together with the model that it solves.
type Result struct {
	// Model is nil for a problem that did not come from a file.
	Model    *Model
	Solution *ocp.Solution
}

// WriteJSON writes the whole result. Numbers keep every bit, and one that is
// not finite becomes null. The text of the model, its data and its overrides are
// embedded, so [LoadResult] needs no other file.
func (r Result) WriteJSON(w io.Writer) error {
	if err := checkShape(r.Solution); err != nil {
		return fmt.Errorf("modelfile: %w", err)
	}
	return newEncoder(w).Encode(store(r))
}

func newEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false) // models are full of < and >
	encoder.SetIndent("", "  ")
	return encoder
}

// LoadResult reads the JSON result in the file at path.
func LoadResult(path string) (*Result, error) {
	data, err := readFile(path, limit.ResultBytes)
	if err != nil {
		return nil, err
	}
	return ParseResult(path, data)
}

// ParseResult reads a result from what [Result.WriteJSON] wrote. The name stands
// in messages. A null becomes NaN, and keys that it does not know are skipped.
func ParseResult(name string, data []byte) (*Result, error) {
	src, err := decodeJSON(name, data)
	if err != nil {
		return nil, err
	}
	return parseResult(src)
}

// decodeJSON also mends, outside strings, the spaces and minus signs that pasting brings in.
func decodeJSON(name string, data []byte) (source, error) {
	src, err := decode(name, data, limit.ResultBytes)
	if err == nil && strings.ContainsFunc(src.text, func(r rune) bool { return r == unicodeMinus || r >= utf8.RuneSelf && unicode.IsSpace(r) }) {
		src.text = string(standardize(src.text))
	}
	return src, err
}

func parseResult(src source) (*Result, error) {
	stored, err := parseStored(src)
	if err != nil {
		return nil, err
	}
	r := &Result{Solution: stored.solution()}
	if err := checkShape(r.Solution); err != nil {
		return nil, src.errorAt(nowhere, err.Error())
	}
	if stored.Model == nil {
		return r, nil
	}
	r.Model, err = parseModel(src.name+" (embedded model)", dataFiles{embedded: stored.Model.Data}, []byte(stored.Model.Text), stored.Model.overrides())
	if err != nil {
		return nil, err
	}
	r.Model.source.name = stored.Model.File
	if err := checkNames(r.Model.Problem, r.Solution); err != nil {
		return nil, src.errorAt(nowhere, err.Error())
	}
	return r, nil
}

func parseStored(src source) (*storedResult, error) {
	if err := checkFormat(src); err != nil {
		return nil, err
	}
	stored := blankResult()
	if err := json.Unmarshal([]byte(src.text), stored); err != nil {
		return nil, jsonError(src, err)
	}
	if stored.Time == nil {
		return nil, src.errorAt(nowhere, `this is not the result of a control problem: it has no "time"`)
	}
	return stored, checkStatus(src, &stored.Status)
}

// checkFormat comes first, because a newer format may give a key another type.
func checkFormat(src source) error {
	var header struct {
		Format whole `json:"format"`
	}
	if err := json.Unmarshal([]byte(src.text), &header); err != nil {
		return jsonError(src, err)
	}
	switch {
	case header.Format < 1:
		return src.errorAt(nowhere, `this is not a result of Plateau: it has no "format" of 1 or more`)
	case header.Format > resultFormat:
		return src.errorAt(nowhere, fmt.Sprintf(
			"the result has format %d, and this version of Plateau reads up to format %d; use a newer version", header.Format, resultFormat))
	}
	return nil
}

// checkStatus also puts it in lower case.
func checkStatus(src source, stored *ocp.Status) error {
	status := strings.ToLower(strings.TrimSpace(string(*stored)))
	*stored = ocp.Status(status)
	statuses := []string{string(ocp.Converged), string(ocp.Budget), string(ocp.Interrupted), string(ocp.Infeasible), string(ocp.Failed)}
	if !slices.Contains(statuses, status) {
		return src.errorAt(nowhere, fmt.Sprintf("unknown status %q%s", status, advice(status, statuses)))
	}
	return nil
}

func jsonError(src source, err error) error {
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset := min(max(int(e.Offset)-1, 0), len(src.text))
		if !strings.HasPrefix(strings.TrimSpace(src.text), "{") {
			return src.errorAt(offset, "expected a result, which is JSON and starts with {")
		}
		return src.errorAt(offset, "not valid JSON: "+e.Error())
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return src.errorAt(nowhere, "expected a result, which starts with {")
		}
		return src.errorAt(nowhere, fmt.Sprintf("%q cannot hold this %s", e.Field, e.Value))
	}
	return src.errorAt(nowhere, err.Error())
}

// checkShape makes sure that every series fits the grid. A solve that ended
// before its first trajectory has neither.
func checkShape(s *ocp.Solution) error {
	if s == nil {
		return errors.New("the result has no solution")
	}
	nodes := len(s.Time)
	for i, t := range s.Time {
		if s.Feasible && (!isFinite(t) || i > 0 && t < s.Time[i-1]) {
			return fmt.Errorf(`"time" must be finite and rise, and its entry %d is %g`, i+1, t)
		}
	}
	check := func(kind string, all []ocp.Series) error {
		for _, series := range all {
			if len(series.Values) != nodes {
				return fmt.Errorf("%s %q has %d values, and a grid of %d times needs %d", kind, series.Name, len(series.Values), nodes, nodes)
			}
		}
		return nil
	}
	if err := check("state", s.States); err != nil {
		return err
	}
	if err := check("algebraic variable", s.Algebraic); err != nil {
		return err
	}
	intervals := max(nodes-1, 0)
	for _, u := range s.Controls {
		if n := len(u.Values); n != intervals && n != nodes {
			return fmt.Errorf("control %q has %d values, and a grid of %d times needs %d, or %d if it is linear", u.Name, n, nodes, intervals, nodes)
		}
	}
	if n := len(s.Hamiltonian); n != 0 && n != intervals {
		return fmt.Errorf(`"hamiltonian" has %d values, and a grid of %d times needs %d`, n, nodes, intervals)
	}
	return cmp.Or(check("costate", s.Costates), checkUncertainShape(s))
}

// checkNames makes sure that the trajectory is one of the problem, and puts it
// in the problem's order, since many JSON tools sort the keys of an object.
func checkNames(p ocp.Problem, s *ocp.Solution) error {
	if len(s.Time) == 0 {
		return nil
	}
	states := each(p.States, func(x ocp.State) string { return x.Name })
	controls := each(p.Controls, func(u ocp.Control) string { return u.Name })
	parameters := each(p.Parameters, func(p ocp.Parameter) string { return p.Name })
	seriesName := func(s ocp.Series) string { return s.Name }

	if err := arrange("states", s.States, seriesName, states); err != nil {
		return err
	}
	if err := arrange("controls", s.Controls, seriesName, controls); err != nil {
		return err
	}
	if err := arrange("algebraic", s.Algebraic, seriesName, each(p.Algebraic, func(z ocp.Algebraic) string { return z.Name })); err != nil {
		return err
	}
	if len(s.Costates) > 0 {
		if err := arrange("costates", s.Costates, seriesName, states); err != nil {
			return err
		}
	}
	return arrange("parameters", s.Parameters, func(v ocp.Value) string { return v.Name }, parameters)
}

// arrange sorts items into the order of names, which they must match one to one.
func arrange[T any](key string, items []T, nameOf func(T) string, names []string) error {
	rank := make(map[string]int, len(names))
	for i, name := range names {
		rank[name] = i
	}
	slices.SortStableFunc(items, func(a, b T) int { return rank[nameOf(a)] - rank[nameOf(b)] })
	if got := each(items, nameOf); !slices.Equal(got, names) {
		return fmt.Errorf("%q holds %q, and the embedded model has %q", key, got, names)
	}
	return nil
}
