package nomad

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/outer"
)

// cacheFile holds the evaluations of earlier runs. Its lines are written back as
// they were, also those that this run has no use for.
type cacheFile struct {
	types, lines []string
	points       []outer.Point
	// held has the spelling of each point.
	held      map[string]bool
	surrogate bool
}

func (f *File) loadCache() (*cacheFile, error) {
	c := &cacheFile{types: f.types, held: map[string]bool{}, surrogate: f.surrogate}
	if f.cache == "" || f.open == nil {
		return c, nil
	}
	text, err := f.open(f.cache)
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	}
	number := 0
	for line := range strings.Lines(text) {
		if number++; err == nil {
			if err = f.readCacheLine(c, strings.TrimSpace(line)); err != nil {
				err = fmt.Errorf("%s:%d: %w", f.cache, number, err)
			}
		}
	}
	return c, err
}

// readCacheLine reads "( x ) STATUS ( outputs )", and whatever follows.
func (f *File) readCacheLine(c *cacheFile, line string) error {
	words := strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(line))
	n := len(f.Problem.Variables)
	switch {
	case len(words) == 0 || words[0] == "CACHE_HITS":
		return nil
	case words[0] == "BB_OUTPUT_TYPE":
		sameRole := func(a, b string) bool { return (a == "OBJ") == (b == "OBJ") }
		if !slices.EqualFunc(words[1:], f.types, sameRole) {
			return errors.New("the cache has other outputs than BB_OUTPUT_TYPE")
		}
		return nil
	case len(words) < n+5 || words[0] != "(" || words[n+1] != ")" || words[n+3] != "(" || !slices.Contains(words[n+4:], ")"):
		return fmt.Errorf("expected ( x ) STATUS ( outputs ), with %d values in x", n)
	}
	r, p := reader{}, outer.Point{}
	for _, text := range words[1 : n+1] {
		p.X = append(p.X, r.real(word{text: text}))
	}
	if r.err != nil {
		return errors.New(r.err.Cause)
	}
	c.lines = append(c.lines, line)
	outcome, kind := words[n+2:], "BB_EVAL_"
	if f.surrogate {
		outcome, kind = outcome[slices.Index(outcome, ")")+1:], "SURROGATE_EVAL_"
	}
	end := slices.Index(outcome, ")")
	if end < 2 {
		return nil
	}
	switch p.Err = f.read(&p, outcome[2:end]); outcome[0] {
	case kind + "OK":
	case kind + "ERROR", kind + "FAILED":
		p.Err = errors.New("it failed in an earlier run, says the cache file")
	default: // it was never evaluated
		return nil
	}
	c.points, c.held[spell(p.X)] = append(c.points, p), true
	return nil
}

// allowedBy returns the points that lie within the bounds and on the grids.
func allowedBy(variables []outer.Variable, points []outer.Point) []outer.Point {
	return slices.DeleteFunc(slices.Clone(points), func(at outer.Point) bool {
		for i, v := range variables {
			if whyNotAllowed(v, at.X[i]) != "" {
				return true
			}
		}
		return false
	})
}

// fixAtBest fixes the variables that wait for the cache, at the best of its points.
func (f *File) fixAtBest(variables []outer.Variable, points []outer.Point) error {
	if len(f.fixedByCache) == 0 {
		return nil
	}
	points = slices.DeleteFunc(slices.Clone(points), func(p outer.Point) bool {
		return p.Err != nil || math.IsNaN(p.Value) || math.IsNaN(squaredViolation(p))
	})
	if len(points) == 0 {
		return fmt.Errorf("%s is fixed at its start, but X0 is missing, and the cache file gives no point", describe(f.fixedByCache[0]))
	}
	best := slices.MinFunc(points, func(p, q outer.Point) int {
		return cmp.Or(cmp.Compare(squaredViolation(p), squaredViolation(q)), cmp.Compare(p.Value, q.Value))
	})
	for _, i := range f.fixedByCache {
		v, x := &variables[i], best.X[i]
		v.Start, v.Min, v.Max = x, &x, &x
	}
	return nil
}

func squaredViolation(p outer.Point) (sum float64) {
	for _, c := range p.Constraints {
		sum += max(c, 0) * max(c, 0)
	}
	return sum
}

func (c *cacheFile) add(p outer.Point) {
	if c.held[spell(p.X)] {
		return
	}
	actual, surrogate := "OK ( "+strings.NewReplacer("(", "[", ")", "]").Replace(p.Note)+" )", "NOT_STARTED ( )"
	if p.Err != nil {
		actual = "ERROR ( )"
	}
	if c.surrogate {
		actual, surrogate = surrogate, actual
	}
	c.lines = append(c.lines, "( "+spell(p.X)+" ) BB_EVAL_"+actual+" SURROGATE_EVAL_"+surrogate)
}

func (c *cacheFile) write(w io.Writer) error {
	_, err := fmt.Fprintf(w, "CACHE_HITS 0\nBB_OUTPUT_TYPE %s\n%s\n", strings.Join(c.types, " "), strings.Join(c.lines, "\n"))
	return err
}
