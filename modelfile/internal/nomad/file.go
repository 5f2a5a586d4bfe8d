package nomad

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/blackbox"
)

// File is a parameter file.
type File struct {
	Problem outer.Problem
	// Objectives names the outputs that are minimized.
	Objectives []string
	// Method and Settings are those that the file asks for.
	Method   outer.Method
	Settings outer.Settings
	Program  blackbox.Program
	// Identity spells out the problem, but nothing of how it is searched.
	Identity string
	Warnings []string

	outputs
	limits
	records
	// samples is the size of the first Latin hypercube, and hasStart says that X0 gave a point.
	samples  int
	hasStart bool
	// fixedByCache lists the variables that keep their value in the best cached point.
	fixedByCache []int
	// surrogate says that the program stands in for the real one.
	surrogate bool
	open      func(name string) (string, error)
}

// Parse reads the text of a file that lies in the folder dir. The function open reads the
// other files that it names. If that is nil, none is read, and the File serves only to
// describe a stored result.
func Parse(text, dir string, open func(path string) (string, error)) (*File, error) {
	settings, err := split(text)
	if err != nil {
		return nil, err
	}
	r := &reader{settings: map[string][]setting{}}
	r.sortOut(settings)
	if r.n = r.positiveCount("DIMENSION", 1); !r.has("DIMENSION") {
		r.fail(nowhere, "the keyword DIMENSION is missing")
	} else if r.n > limit.Variables {
		r.fail(r.place("DIMENSION"), "the DIMENSION is above the limit of %d", limit.Variables)
	}
	if r.err != nil {
		return nil, r.err
	}
	f := &File{}
	if open != nil {
		f.open = func(name string) (string, error) { return open(within(dir, name)) }
	}
	f.readProblem(r, dir)
	f.readLimits(r)
	f.readRecords(r, dir)
	if r.err == nil {
		f.readSearch(r)
	}
	if r.err != nil {
		return nil, r.err
	}
	if len(r.passedOver) > 0 {
		f.Warnings = []string{"these settings have no counterpart in Plateau, and were passed over: " + strings.Join(r.passedOver, ", ")}
	}
	return f, nil
}

func within(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

func (f *File) readProblem(r *reader, dir string) {
	p := &f.Problem
	p.Variables = r.readVariables()
	starts := r.readStarts(f.open)
	if r.err != nil {
		return
	}
	f.fixedByCache = r.settle(p.Variables, starts)
	if f.hasStart = len(starts) > 0; f.hasStart {
		p.Starts = starts[1:]
	} else if !r.has("X0") && !r.has("LH_SEARCH") && !r.has("LH_EVAL") && !r.has("CACHE_FILE") {
		r.fail(nowhere, "there is no start: give X0, LH_SEARCH, LH_EVAL or a CACHE_FILE")
	}
	f.readOutputs(r)
	command := f.readProgram(r, dir)
	p.Block, p.BlockSize = f.evaluate, min(r.positiveCount("BB_MAX_BLOCK_SIZE", 1), mostAtOnce)

	identity := fmt.Appendf(nil, "NOMAD %q %q %v", command, f.types, f.epsilon)
	for _, v := range p.Variables {
		identity = fmt.Appendf(identity, " %s %s %v", bound(v.Min), bound(v.Max), v.Step)
	}
	f.Identity = string(identity)
}

func bound(v *float64) string {
	if v == nil {
		return "-"
	}
	return fmt.Sprint(*v)
}
