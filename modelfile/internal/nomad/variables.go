package nomad

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/steps"
	"github.com/plateau-opt/plateau/outer"
)

const (
	realType = iota
	integerType
	binaryType
)

// readVariables reads the bounds and the grids. The starts come later.
func (r *reader) readVariables() []outer.Variable {
	lower, upper, steps := r.reals("LOWER_BOUND"), r.reals("UPPER_BOUND"), r.reals("GRANULARITY")
	types := r.vector("BB_INPUT_TYPE", func(w word, _ int) float64 {
		i := slices.IndexFunc([]string{realType: "R", integerType: "I", binaryType: "B"}, w.is)
		if i < 0 {
			r.fail(w, "the type of a variable is R, I or B, not %.40q; categorical variables are not supported", w.text)
		}
		return float64(i)
	})
	variables := make([]outer.Variable, r.n)
	for i := range variables {
		v := outer.Variable{Name: fmt.Sprint("x", i+1), Min: finiteOrNil(lower[i]), Max: finiteOrNil(upper[i])}
		if steps[i] < 0 || math.IsInf(steps[i], 0) || types[i] >= integerType && steps[i] > 1 && steps[i] != math.Trunc(steps[i]) {
			r.fail(r.place("GRANULARITY"), "%s cannot have the granularity %g", describe(i), steps[i])
		} else if steps[i] > 0 {
			v.Step = steps[i]
		}
		if types[i] >= integerType {
			v.Step = max(v.Step, 1)
		}
		if types[i] == binaryType {
			v.Min, v.Max, v.Step = new(0.0), new(1.0), 1
		}
		if v.Min != nil && v.Max != nil && *v.Min > *v.Max {
			r.fail(r.place("LOWER_BOUND"), "%s has the lower bound %g, above its upper bound %g", describe(i), *v.Min, *v.Max)
		}
		variables[i] = v
	}
	frames, meshes := r.sizes("INITIAL_FRAME_SIZE", variables), r.sizes("INITIAL_MESH_SIZE", variables)
	for i := range variables {
		variables[i].Scale = cmp.Or(frames[i], meshes[i]*math.Sqrt(float64(r.n)))
	}
	return variables
}

// describe gives both names of a variable, since the file counts from 0 and results from 1.
func describe(i int) string { return fmt.Sprintf("variable %d (x%d)", i, i+1) }

func finiteOrNil(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// sizes reads lengths, which are 0 where not set. After an r, one is a share of the range.
func (r *reader) sizes(keyword string, variables []outer.Variable) []float64 {
	for k, s := range r.settings[keyword] {
		if len(s.values) == 1 && !strings.HasPrefix(s.values[0].text, "*") {
			r.settings[keyword][k].values = []word{{"*", s.values[0].at}, s.values[0]}
		}
	}
	sizes := r.vector(keyword, func(w word, i int) float64 {
		unit := 1.0
		if share, relative := strings.CutPrefix(strings.ToLower(w.text), "r"); relative {
			if v := variables[i]; v.Min != nil && v.Max != nil {
				w.text, unit = share, *v.Max-*v.Min
			} else {
				r.fail(w, "a relative size needs both bounds, which %s lacks", describe(i))
			}
		}
		size := unit * r.real(w)
		if size < 0 || size > 1e300 {
			r.fail(w, "%s must be finite and not negative", keyword)
		}
		return size
	})
	for i, size := range sizes {
		if math.IsNaN(size) {
			sizes[i] = 0
		}
	}
	return sizes
}

// readStarts returns the points of X0, by their numbers and then from its files.
func (r *reader) readStarts(open func(name string) (string, error)) (starts [][]float64) {
	numbered := map[int][]float64{}
	for _, s := range r.settings["X0"] {
		words, number := s.values, 0
		if len(words) == 1 && !strings.HasPrefix(words[0].text, "*") {
			starts = append(starts, r.readStartFile(words[0], open)...)
			continue
		}
		if k, err := strconv.Atoi(words[0].text); err == nil && (words[1].text == "(" || strings.HasPrefix(words[1].text, "*") || len(words) == 3) {
			words, number = words[1:], k
		} else if err == nil {
			r.fail(words[0], "a leading integer is the number of a start point; write X0 ( a b c ), or X0 0 2 a for variable 2")
		}
		if r.err == nil && numbered[number] == nil {
			numbered[number] = r.unset()
			r.spell(s.keyword, r.n)
		}
		r.fill(numbered[number], s.keyword, words, r.realAt)
	}
	var first [][]float64
	for _, number := range slices.Sorted(maps.Keys(numbered)) {
		first = append(first, numbered[number])
	}
	return append(first, starts...)
}

func (r *reader) readStartFile(name word, open func(name string) (string, error)) [][]float64 {
	if open == nil || r.err != nil {
		return nil
	}
	text, err := open(name.text)
	if err != nil {
		r.fail(name, "a single word after X0 names a file: %v", err)
		return nil
	}
	var numbers []float64
	for field := range strings.FieldsSeq(text) {
		numbers = append(numbers, r.real(word{field, name.at}))
	}
	if r.spell(name, len(numbers)); len(numbers) == 0 || len(numbers)%r.n != 0 {
		r.fail(name, "%s holds %d numbers, which do not make points of %d", name.text, len(numbers), r.n)
		return nil
	}
	return slices.Collect(slices.Chunk(numbers, r.n))
}

// settle gives the variables the first start, or else the middle of their ranges, and fixes those that are.
// It returns those whose value only the cache can tell.
func (r *reader) settle(variables []outer.Variable, starts [][]float64) (byCache []int) {
	atStart := math.Inf(1)
	for k, s := range r.settings["FIXED_VARIABLE"] {
		if w := s.values[0]; len(s.values) == 1 && (w.text == "*" || !strings.HasPrefix(w.text, "*")) {
			r.settings["FIXED_VARIABLE"][k].values = []word{w, {"inf", w.at}}
		}
	}
	for i, fixed := range r.reals("FIXED_VARIABLE") {
		v := &variables[i]
		switch v.Start = middle(*v); {
		case len(starts) > 0:
			v.Start = starts[0][i]
		case fixed == atStart && !r.has("X0") && r.has("CACHE_FILE"):
			byCache = append(byCache, i)
			continue
		case fixed == atStart && !r.has("X0"):
			r.fail(r.place("FIXED_VARIABLE"), "%s is fixed at its start, but there is no X0 or CACHE_FILE", describe(i))
		case finiteOrNil(fixed) != nil:
			v.Start = fixed
		}
		r.checkStart(*v, i, v.Start)
		if !math.IsNaN(fixed) {
			if fixed != atStart && fixed != v.Start {
				r.fail(r.place("FIXED_VARIABLE"), "%s is fixed at %g, but starts at %g", describe(i), fixed, v.Start)
			}
			if slices.ContainsFunc(starts, func(x []float64) bool { return finiteOrNil(x[i]) != nil && x[i] != v.Start }) {
				r.fail(r.place("X0"), "%s is fixed, but the starts differ in it", describe(i))
			}
			v.Min, v.Max = new(v.Start), new(v.Start)
		}
		for _, x := range starts {
			r.checkStart(*v, i, x[i])
		}
	}
	return byCache
}

func (r *reader) checkStart(v outer.Variable, i int, x float64) {
	if fault := whyNotAllowed(v, x); fault != "" {
		r.fail(r.place("X0"), "the start of %s %s", describe(i), fault)
	}
}

// whyNotAllowed is empty for a value that the variable may take. Its grid counts from zero.
func whyNotAllowed(v outer.Variable, x float64) string {
	switch {
	case finiteOrNil(x) == nil:
		return "is not set"
	case v.Min != nil && x < *v.Min || v.Max != nil && x > *v.Max:
		return fmt.Sprintf("is %g, outside its bounds", x)
	case v.Step > 0 && math.Abs(math.Remainder(x, v.Step)) > max(1e-9*v.Step, 1e-13*math.Abs(x)):
		return fmt.Sprintf("is %g, which is not a multiple of its granularity %g", x, v.Step)
	}
	return ""
}

func middle(v outer.Variable) float64 {
	if v.Min != nil && v.Max != nil {
		return snap(v, *v.Min/2+*v.Max/2)
	}
	return snap(v, 0)
}

// snap returns the allowed value nearest to x, with the bits that the search would give it.
func snap(v outer.Variable, x float64) float64 {
	lower, upper := *cmp.Or(v.Min, new(math.Inf(-1))), *cmp.Or(v.Max, new(math.Inf(1)))
	if x = min(max(x, lower), upper); v.Step > 0 {
		const slack = 1e-9
		k := min(max(math.Round((x-v.Start)/v.Step), math.Ceil((lower-v.Start)/v.Step-slack)), math.Floor((upper-v.Start)/v.Step+slack))
		x = steps.New(v.Start, v.Step).At(k)
	}
	return min(max(x, lower), upper)
}
