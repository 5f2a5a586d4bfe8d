package modelfile

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// Locate turns an [*ocp.ProblemError] about the model's problem, such as
// [ocp.Solve] returns, into an [*Error] that points into the file. It returns
// any other error as it is.
func (m *Model) Locate(err error) error {
	e, ok := errors.AsType[*ocp.ProblemError](err)
	if !ok || m.root == nil {
		return err
	}
	return m.source.errorAt(m.place(e), e.Cause)
}

// place is the offset of the narrowest part of the file that e is known to concern.
func (m *Model) place(e *ocp.ProblemError) int {
	if e.Field == "Intervals" && m.overrides.Intervals != 0 {
		return nowhere
	}
	inner, inPhase := strings.CutPrefix(e.Field, "Phases.")
	if phases := m.root.get("phases"); inPhase && inner != "Name" && phases != nil && 0 <= e.Index && e.Index < len(phases.children) {
		own := ocp.ProblemError{Field: inner, Index: -1, Offset: e.Offset}
		if head, rest, indexed := strings.Cut(inner, "["); indexed {
			number, part, _ := strings.Cut(rest, "]")
			own.Field = head + part
			own.Index, _ = strconv.Atoi(number)
		}
		return m.placeUnder(phases.children[e.Index], &own)
	}
	return m.placeUnder(m.root, e)
}

// placeUnder looks in the whole file, or in one phase.
func (m *Model) placeUnder(n *node, e *ocp.ProblemError) int {
	field, part, _ := strings.Cut(strings.TrimPrefix(e.Field, "Simulator."), ".")
	top := n == m.root
	if derived := m.derived(); top && field == "Definitions" && e.Index >= len(derived) {
		e = &ocp.ProblemError{Field: e.Field, Index: e.Index - len(derived), Offset: e.Offset}
	} else if top && field == "Definitions" && e.Index >= 0 {
		return m.source.offsetIn(derived[e.Index], e.Offset)
	}
	for _, key := range keysOf(field) {
		if key == "time" && !top {
			continue
		}
		next := n.get(key)
		if next == nil {
			return n.keyAt
		}
		n = next
	}
	if e.Index >= 0 && !n.isString() {
		entries := m.entriesOf(field, n)
		if e.Index >= len(entries) {
			return n.keyAt
		}
		n = entries[e.Index]
	}
	switch {
	case field == "End":
		part = "guess" // of a free end
	case e.Field == "Scheme.Tableau":
		part = "integrator"
	case part == "Dwells":
		part = "dwell"
	case part != "Formula":
		part = strings.TrimSuffix(part, "Formula") // one key holds a number or a formula
	}
	if value := n.get(part); value != nil {
		n = value
	}
	if part == "Name" || n.isTable() || n.isList() {
		return n.keyAt
	}
	return m.source.offsetIn(n, e.Offset)
}

// entriesOf returns the part of a table or a list behind each item of a field of [ocp.Problem].
func (m *Model) entriesOf(field string, n *node) []*node {
	switch field {
	case "Constants", "Lists":
		return slices.DeleteFunc(slices.Clone(n.children), func(entry *node) bool { return holdsList(entry) != (field == "Lists") || m.derives(entry) })
	case "States", "Controls", "Parameters", "Algebraic", "Definitions":
		r := reader{source: m.source, root: m.root, constants: newScope(m.root)}
		r.constants.define("tf", m.Problem.End)
		for _, k := range m.Problem.Constants {
			r.constants.define(k.Name, k.Value)
		}
		for _, list := range m.Problem.Lists {
			r.constants.defineList(list.Name, list.Values)
		}
		return each(r.members(n, limit.Definitions), func(entry instance) *node { return entry.node })
	}
	return n.children
}

// keysOf gives the keys that lead to the value of a field of [ocp.Problem].
func keysOf(field string) []string {
	switch field {
	case "Start", "Intervals":
		return []string{"time", field}
	case "Scheme":
		return []string{"time"}
	case "End", "FreeEnd":
		return []string{"time", "end"}
	case "Lists":
		return []string{"constants"}
	case "Definitions":
		return []string{"define"}
	case "Dynamics":
		return []string{"states"}
	case "Lagrange", "LagrangeFormula":
		return []string{"cost", "lagrange"}
	case "Inputs", "Outputs":
		return []string{"blackbox", field}
	case "Mayer":
		return []string{"cost", "mayer"}
	case "Path", "Point", "Integral", "Chance":
		return []string{"constraints", field}
	}
	return []string{field}
}
