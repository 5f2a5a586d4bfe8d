package nomad

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/pareto"
	"github.com/plateau-opt/plateau/outer/simplex"
)

// mostAtOnce limits the points of a batch.
const mostAtOnce = 10_000

// readSearch maps the keywords that steer the search to a method and its settings.
func (f *File) readSearch(r *reader) {
	s := &f.Settings
	s.Workers = min(r.positiveCount("NB_THREADS_PARALLEL_EVAL", 1), mostAtOnce)
	s.Batch = min(s.Workers*f.Problem.BlockSize, mostAtOnce)
	if w, given := r.one("SEED"); w.text == "-1" || w.is("diff") {
		s.Seed = uint64(rand.Uint32())
	} else if given {
		s.Seed = uint64(r.countIn(w))
	}
	search := f.readDirectSearch(r)
	f.Method = search
	bounded := !slices.ContainsFunc(f.Problem.Variables, func(v outer.Variable) bool { return v.Min == nil || v.Max == nil })
	plain := len(f.constraints) == 0 && !slices.ContainsFunc(f.Problem.Variables, func(v outer.Variable) bool { return v.Step > 0 })
	switch nelderMead := r.yes("NM_OPTIMIZATION", false); {
	case r.count("LH_EVAL", 0) > 0:
		f.samples, f.Method = r.count("LH_EVAL", 0), onlyStarts{}
	case len(f.objectives) > 1 && bounded:
		f.Method = wholeFront{pareto.NSGA2{}}
	case len(f.objectives) > 1:
		f.Method = wholeFront{pareto.WeightedSums{}}
	case nelderMead && plain && !r.has("MAX_ITERATIONS"):
		f.Method = simplex.NelderMead{LeastStep: search.LeastStep}
	case nelderMead: // the simplex alone can keep neither a constraint nor a grid
		search.Searches = slices.DeleteFunc(search.Searches, isModelSearch)
		f.Method = search
	}
	if _, direct := f.Method.(outer.DirectSearch); !direct && r.has("MAX_ITERATIONS") {
		r.passOver("MAX_ITERATIONS")
	}
	r.yes("DMULTIMADS_OPTIMIZATION", false) // several objectives need no switch
	if keyword := cmp.Or(r.place("LH_EVAL").text, "LH_SEARCH"); f.samples > mostValues/r.n {
		r.fail(r.place(keyword), "the sample would have more than the limit of %d values", mostValues)
	}
}

func isModelSearch(s outer.Search) bool {
	return s == outer.QuadraticSearch{} || s == outer.QuasiNewtonSearch{}
}

func (f *File) readDirectSearch(r *reader) outer.DirectSearch {
	m := outer.Default()
	if r.yes("CS_OPTIMIZATION", false) {
		m = outer.CoordinateSearch()
	}
	models, simplexes := r.yes("QUAD_MODEL_SEARCH", true), r.yes("NM_SEARCH", true)
	m.Searches = slices.DeleteFunc(m.Searches, func(s outer.Search) bool {
		return !models && isModelSearch(s) || !simplexes && s == outer.NelderMeadSearch{}
	})
	if r.yes("SPECULATIVE_SEARCH", false) {
		m.Searches = append(m.Searches, outer.SpeculativeSearch{})
	}
	if r.yes("VNS_MADS_SEARCH", false) {
		m.Searches = append(m.Searches, outer.NeighbourhoodSearch{})
	}
	if later := f.readLatinHypercube(r); later > 0 {
		m.Searches = append(m.Searches, outer.LatinHypercubeSearch{First: later, Later: later})
	}
	if most := r.count("MAX_ITERATIONS", unlimited); most != unlimited {
		m.Searches = slices.Insert(m.Searches, 0, outer.Search(iterationLimit(most)))
	}
	if len(f.constraints) > 0 && !slices.ContainsFunc(f.constraints, func(i int) bool { return f.types[i] != "EB" }) {
		m.Barrier = outer.ExtremeBarrier
	}
	m.Opportunistic = r.yes("EVAL_OPPORTUNISTIC", false)
	if w, given := r.one("EVAL_QUEUE_SORT"); w.is("DIR_LAST_SUCCESS") {
		m.LastSuccess = r.yes("EVAL_OPPORTUNISTIC", true)
	} else if given {
		r.passOver("EVAL_QUEUE_SORT")
	}
	m.Poll, m.LeastStep = cmp.Or(readPoll(r), m.Poll), f.readLeastStep(r)
	return m
}

type iterationLimit int

func (most iterationLimit) NewSearch() outer.SearchFunc {
	return func(_ context.Context, _ *outer.Gate, it outer.Iteration) error {
		if it.Number >= int(most) {
			return halt.As(outer.ErrStop, fmt.Sprintf("all %d iterations of MAX_ITERATIONS are made", most))
		}
		return nil
	}
}

// readLatinHypercube keeps the size of the first sample, and returns that of the later ones.
func (f *File) readLatinHypercube(r *reader) (later int) {
	if !r.has("LH_SEARCH") {
		return 0
	}
	values := r.settings["LH_SEARCH"][0].values
	if len(values) != 2 {
		r.fail(values[0], "LH_SEARCH takes two counts: the points at the start, and in each iteration")
		return 0
	}
	if f.samples, later = r.countIn(values[0]), r.countIn(values[1]); later > mostAtOnce {
		r.fail(values[1], "an iteration takes at most %d points", mostAtOnce)
	}
	return later
}

func readPoll(r *reader) (poll outer.Poll) {
	for _, s := range r.settings["DIRECTION_TYPE"] {
		var words []string
		for _, w := range s.values {
			words = append(words, strings.ToUpper(w.text))
		}
		switch name := strings.Join(words, " "); name {
		case "ORTHO", "ORTHO 2N":
			poll = outer.OrthogonalPoll{}
		case "ORTHO N+1", "ORTHO N+1 QUAD", "ORTHO N+1 NEG", "N+1 UNI":
			poll = cmp.Or[outer.Poll](poll, outer.OrthogonalPoll{Minimal: true})
		default:
			r.passOver(fmt.Sprintf("DIRECTION_TYPE %.20s", name))
		}
	}
	return poll
}

// readLeastStep turns the least frame and mesh sizes into a step. A mesh shrinks as the square of its frame.
func (f *File) readLeastStep(r *reader) float64 {
	variables := f.Problem.Variables
	frames, meshes := r.sizes("MIN_FRAME_SIZE", variables), r.sizes("MIN_MESH_SIZE", variables)
	if !r.has("MIN_FRAME_SIZE") && !r.has("MIN_MESH_SIZE") {
		return 0
	}
	least := 1.0
	for i, v := range variables {
		if v.Scale == 0 { // the step is in units of the scale, which must then be known
			if v.Scale = max(math.Abs(v.Start)/10, 1); v.Min != nil && v.Max != nil && *v.Max-*v.Min < 1e7*v.Scale {
				v.Scale = *v.Max/10 - *v.Min/10
			}
			variables[i].Scale = max(v.Scale, v.Step)
		}
		if scale := variables[i].Scale; scale > 0 {
			least = min(least, max(frames[i]/scale, math.Sqrt(meshes[i]/scale), v.Step/scale/2))
		}
	}
	return least
}

// onlyStarts is the method of a file that asks for a sample and no search.
type onlyStarts struct{}

func (onlyStarts) Run(context.Context, *outer.Gate) error { return nil }
