package nomad

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/internal/storage/fortran"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/blackbox"
)

// outputs says what each word of a program's line is.
type outputs struct {
	// types are as the file spells them, in capitals.
	types []string
	// These hold places in the line.
	objectives, constraints, counts []int
	// epsilon is by how much NOMAD lets a constraint exceed zero.
	epsilon float64
}

func (f *File) readOutputs(r *reader) {
	types := []word{{"OBJ", -1}}
	if r.has("BB_OUTPUT_TYPE") {
		types = slices.DeleteFunc(slices.Clone(r.settings["BB_OUTPUT_TYPE"][0].values), func(w word) bool { return w.text == "(" || w.text == ")" })
	}
	for i, w := range types {
		name := strings.ToUpper(w.text)
		switch f.types = append(f.types, name); name {
		case "OBJ":
			f.objectives, f.Objectives = append(f.objectives, i), append(f.Objectives, fmt.Sprint("output ", i+1))
		case "PB", "CSTR", "EB", "F", "PEB":
			f.constraints, f.Problem.Constraints = append(f.constraints, i), append(f.Problem.Constraints, fmt.Sprintf("output %d (%s)", i+1, name))
		case "CNT_EVAL":
			f.counts = append(f.counts, i)
		case "NOTHING", "EXTRA_O", "-", "BBO_UNDEFINED", "STAT_AVG", "STAT_SUM":
		default:
			r.fail(w, "unknown output type %.40q; expected OBJ, PB, CSTR, EB, CNT_EVAL or EXTRA_O", w.text)
		}
	}
	if len(f.objectives) > limit.Indices || len(f.constraints) > limit.Constraints {
		r.fail(r.place("BB_OUTPUT_TYPE"), "the limit is %d objectives and %d constraints", limit.Indices, limit.Constraints)
	}
	if len(f.objectives) == 0 {
		r.fail(r.place("BB_OUTPUT_TYPE"), "BB_OUTPUT_TYPE needs an OBJ")
		return
	}
	f.Problem.Extras, f.epsilon = f.Objectives[1:], 1e-13
	if w, given := r.one("EPSILON"); given {
		if f.epsilon = r.real(w); !(f.epsilon >= 0 && f.epsilon < 1) {
			r.fail(w, "EPSILON must be at least 0 and less than 1")
		}
	}
}

// readProgram returns the words of the command as the file gives them.
func (f *File) readProgram(r *reader, dir string) (words []string) {
	keyword := "BB_EXE"
	if f.surrogate = r.yes("EVAL_SURROGATE_OPTIMIZATION", false); f.surrogate {
		keyword = "SURROGATE_EXE"
	} else if r.has("SURROGATE_EXE") {
		r.passOver("SURROGATE_EXE")
	}
	command, _ := r.one(keyword)
	if words = strings.Fields(command.text); len(words) == 0 {
		r.fail(command, "the keyword %s is missing, or names no program", keyword)
	}
	// The program runs in the current folder, as under NOMAD.
	f.Program = blackbox.Program{Dir: ".", Scratch: ".", OutputFile: !r.yes("BB_REDIRECTION", true)}
	if w, given := r.one("TMP_DIR"); given {
		f.Program.Scratch = within(dir, w.text)
	}
	line := make([]string, len(words))
	for i, w := range words {
		kept, isKept := strings.CutPrefix(w, "$")
		if line[i] = kept; !isKept {
			kept = within(dir, w)
			line[i] = "'" + strings.ReplaceAll(kept, "'", `'\''`) + "'"
		}
		f.Program.Command = append(f.Program.Command, kept)
		// NOMAD hands the line to a shell, and a word that it keeps may count on that.
		f.Program.Shell = f.Program.Shell || isKept && filepath.Separator == '/' && (strings.ContainsAny(kept, "$~*?<>|&;`\"'") || i == 0 && strings.Contains(kept, "="))
	}
	if f.Program.Shell {
		f.Program.Command = []string{strings.Join(line, " ")}
	}
	return words
}

// evaluate runs the program once for a block of points.
func (f *File) evaluate(ctx context.Context, points []outer.Point) {
	xs := make([][]float64, len(points))
	for i, p := range points {
		xs[i] = p.X
	}
	printed, err := blackbox.Printed{}, errors.New("the problem of a stored result does not run its program")
	if f.open != nil {
		printed, err = f.Program.Run(ctx, xs...)
	}
	lines := f.answers(printed.Lines(), len(points))
	if err == nil && len(points) > 1 && len(lines) > 1 && f.read(&outer.Point{}, lines[0]) != nil {
		// The first line is the failure of the first point, or a log that has moved every answer.
		if f.evaluate(ctx, points[:1]); points[0].Err == nil {
			for i := range points[1:] {
				points[i+1].Err = printed.Blame(errors.New("the program printed a log, and fewer answers than the block has points"))
			}
			return
		} else if errors.Is(points[0].Err, outer.ErrAbort) {
			err = points[0].Err
		}
	}
	for i := range points {
		switch p := &points[i]; {
		case err != nil:
			p.Err = err
		case i >= len(lines):
			p.Err = printed.Blame(fmt.Errorf("the program printed %d lines, and none is the answer to point %d of %d", len(printed.Lines()), i+1, len(points)))
		default:
			p.Err = printed.Blame(f.read(p, lines[i]))
		}
	}
}

// answers picks the lines that hold outputs. NOMAD reads the first ones. If those
// will not do, the program may have printed a log before them.
func (f *File) answers(lines [][]string, count int) [][]string {
	fits := func(words []string) bool { return f.read(&outer.Point{}, words) == nil }
	allFit := func(lines [][]string) bool {
		return !slices.ContainsFunc(lines, func(words []string) bool { return !fits(words) })
	}
	first, extra := slices.IndexFunc(lines, fits), len(lines)-count
	switch {
	case extra <= 0 || allFit(lines[:count]):
		return lines
	case allFit(lines[extra:]):
		return lines[extra:]
	case 0 <= first && first <= extra && allFit(lines[first:][:count]):
		return lines[first:]
	case count == 1 && fits(slices.Concat(lines...)):
		return [][]string{slices.Concat(lines...)}
	case count == 1:
		return lines[extra:]
	}
	return nil // with a log and a bad line, an answer could go to the wrong point
}

// read sets the outputs of a point from the words of its line.
func (f *File) read(p *outer.Point, words []string) (err error) {
	if p.Note = strings.Join(words, " "); len(words) != len(f.types) {
		return fmt.Errorf("the program's line %.80q has %d words, and BB_OUTPUT_TYPE has %d", p.Note, len(words), len(f.types))
	}
	numbers := func(places []int) []float64 {
		values := make([]float64, len(places))
		for k, i := range places {
			v, bad := fortran.ParseFloat(words[i])
			if values[k] = min(max(v, -math.MaxFloat64), math.MaxFloat64); bad != nil {
				err = fmt.Errorf("in the program's line %.80q, %w", p.Note, bad)
			}
		}
		return values
	}
	objectives := numbers(f.objectives)
	p.Value, p.Extras, p.Constraints = objectives[0], objectives[1:], numbers(f.constraints)
	for i, c := range p.Constraints {
		if 0 < c && c <= f.epsilon {
			p.Constraints[i] = 0
		}
	}
	return err
}

// charged reports whether an evaluation counts against MAX_BB_EVAL.
func (f *File) charged(p outer.Point) bool {
	words := strings.Fields(p.Note)
	return len(words) != len(f.types) || !slices.ContainsFunc(f.counts, func(i int) bool {
		v, err := fortran.ParseFloat(words[i])
		return err == nil && v == 0
	})
}
