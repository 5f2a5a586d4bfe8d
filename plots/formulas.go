package plots

import (
	"regexp"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/ocp"
)

var (
	// call matches a name that is called, and its argument if that is time alone.
	call       = regexp.MustCompile(`([\pL_][\pL\pN_]*)\s*(?:\[[^()]*?\]\s*)?\((\s*t\s*\))?`)
	identifier = regexp.MustCompile(`[\pL_][\pL\pN_]*`)
	// manyAtOnce matches a range, or a constraint with two limits.
	manyAtOnce = regexp.MustCompile(`\bfor\b.+\.\.|[<>]=.+[<>]=`)
)

// formulasOf lists the text of all the formulas of a problem.
func formulasOf(p ocp.Problem) []string {
	texts := []string{p.LagrangeFormula, p.Mayer.Formula}
	for _, x := range p.States {
		texts = append(texts, x.Rate)
	}
	for _, d := range p.Definitions {
		texts = append(texts, d.Formula)
	}
	for _, k := range slices.Concat(p.Path, p.Integral) {
		texts = append(texts, k.Formula)
	}
	for _, k := range p.Point {
		texts = append(texts, k.Formula)
	}
	for _, ph := range p.Phases {
		texts = append(texts, formulasOf(ocp.Problem{LagrangeFormula: ph.LagrangeFormula, Definitions: ph.Definitions, Path: ph.Path})...)
		for _, x := range ph.States {
			texts = append(texts, x.Rate, x.Reset)
		}
	}
	return texts
}

// calledOnTime returns the names that some formula calls as name(t).
func calledOnTime(p ocp.Problem) map[string]bool {
	names := map[string]bool{}
	for _, text := range formulasOf(p) {
		for _, match := range call.FindAllStringSubmatch(text, -1) {
			if match[2] != "" {
				names[match[1]] = true
			}
		}
	}
	return names
}

// readsHorizon reports whether a formula reads more than states at a few
// times, so that no section through those states can show it.
func readsHorizon(p ocp.Problem, text string) bool {
	calls := call.FindAllStringSubmatch(text, -1)
	if len(calls) == 0 {
		return false
	}
	steered := steeredNames(p)
	return slices.ContainsFunc(calls, func(match []string) bool {
		is := func(name string) bool { return stemOf(name) == match[1] }
		if steered[match[1]] {
			return true
		}
		hidden := slices.ContainsFunc(p.States, func(x ocp.State) bool { return is(x.Name) }) ||
			slices.ContainsFunc(p.Data, func(d ocp.Table) bool { return is(d.Name) })
		return !hidden && slices.Contains([]string{"integral", "peak", "least", "switches", "starts"}, match[1])
	})
}

// steeredNames returns the stems of the controls, and of the definitions that read one in any phase.
func steeredNames(p ocp.Problem) map[string]bool {
	steered, replaced := map[string]bool{}, map[string][]string{}
	for _, u := range p.Controls {
		steered[stemOf(u.Name)] = true
	}
	for _, ph := range p.Phases {
		for _, d := range ph.Definitions {
			replaced[d.Name] = append(replaced[d.Name], d.Formula)
		}
	}
	for _, d := range p.Definitions {
		text := strings.Join(append(replaced[d.Name], d.Formula), " ")
		if slices.ContainsFunc(identifier.FindAllString(text, -1), func(name string) bool { return steered[name] }) {
			steered[stemOf(d.Name)] = true
		}
	}
	return steered
}

// stemOf returns a name without its index.
func stemOf(name string) string {
	stem, _, _ := strings.Cut(name, "[")
	return stem
}

// isPlain reports whether a problem does without data, lists, phases, ranges, discrete controls and scores
// over the horizon. If a plain one cannot be turned into Go code it is at fault;
// any other only loses the decoration that needed the code.
func isPlain(p ocp.Problem) bool {
	return len(p.Data)+len(p.Lists)+len(p.Phases) == 0 &&
		!slices.ContainsFunc(p.States, func(x ocp.State) bool { return stemOf(x.Name) != x.Name }) &&
		!slices.ContainsFunc(p.Controls, func(u ocp.Control) bool { return stemOf(u.Name) != u.Name || u.Values != nil || u.Step != 0 }) &&
		!slices.ContainsFunc(p.Parameters, func(k ocp.Parameter) bool { return stemOf(k.Name) != k.Name }) &&
		!slices.ContainsFunc(p.Definitions, func(d ocp.Definition) bool { return stemOf(d.Name) != d.Name }) &&
		!slices.ContainsFunc(formulasOf(p), func(text string) bool { return manyAtOnce.MatchString(text) || readsHorizon(p, text) })
}

// relaxed returns the problem without its discrete choices, the formulas of its bounds and its scores over
// the horizon. What is left is a function of the solution's variables alone.
func relaxed(p ocp.Problem) ocp.Problem {
	p.Controls, p.Parameters = slices.Clone(p.Controls), slices.Clone(p.Parameters)
	p.States, p.Algebraic = slices.Clone(p.States), slices.Clone(p.Algebraic)
	for i := range p.States {
		p.States[i].MinFormula, p.States[i].MaxFormula = "", ""
	}
	for i := range p.Algebraic {
		p.Algebraic[i].MinFormula, p.Algebraic[i].MaxFormula = "", ""
	}
	for i, u := range p.Controls {
		p.Controls[i] = ocp.Control{Name: u.Name, Min: u.Min, Max: u.Max, Guess: u.Guess}
	}
	for i, k := range p.Parameters {
		p.Parameters[i] = ocp.Parameter{Name: k.Name, Min: k.Min, Max: k.Max, Guess: k.Guess}
	}
	if p.Mayer.Cost == nil && readsHorizon(p, p.Mayer.Formula) {
		p.Mayer = ocp.Mayer{}
	}
	p.Point = slices.DeleteFunc(slices.Clone(p.Point), func(k ocp.PointConstraint) bool { return readsHorizon(p, k.Formula) })
	return p
}
