package nomad

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/plateau-opt/plateau/internal/storage/atomicfile"
	"github.com/plateau-opt/plateau/outer"
)

// records are the paths of the files that a run writes, or empty, and their options.
type records struct {
	history, solution, stats, cache string
	seeded, onlyFinal, everyPoint   bool
	fields                          []field
	// rerun says that the cache answers in place of the program, and is counted as the program is.
	rerun bool
}

// field is a column of the statistics. A name that is not known stands for itself.
type field struct{ format, name string }

// absentFields are NOMAD's statistics that have no counterpart.
const absentFields = `H_MAX MESH_INDEX MESH_SIZE DELTA_M FRAME_SIZE DELTA_F POLL_SIZE DELTA_P FRAME_CENTER DIRECTION ITER_NUM LAP
	BLK_SIZE CACHE_HITS CACHE_SIZE MODEL_EVAL TOTAL_MODEL_EVAL SURROGATE_EVAL REL_SUCC PHASE_ONE_SUCC SUCCESS_TYPE GEN_STEP
	THREAD_ALGO THREAD_NUM`

func (f *File) readRecords(r *reader, dir string) {
	path := func(keyword string) string {
		if w, given := r.one(keyword); given {
			return within(dir, w.text)
		}
		return ""
	}
	f.records = records{
		history: path("HISTORY_FILE"), solution: path("SOLUTION_FILE"), cache: path("CACHE_FILE"),
		seeded: r.yes("ADD_SEED_TO_FILE_NAMES", true), onlyFinal: r.yes("SOLUTION_FILE_FINAL", false), everyPoint: r.yes("DISPLAY_ALL_EVAL", false),
		rerun: r.yes("USE_CACHE_FILE_FOR_RERUN", false),
	}
	if w, given := r.one("SOLUTION_FILE"); given && f.history == "" { // as NOMAD does, and scripts expect
		f.solution = w.text
	}
	if !r.has("STATS_FILE") {
		return
	}
	values := r.settings["STATS_FILE"][0].values
	if f.stats = within(dir, values[0].text); len(values) == 1 {
		f.fields = []field{{"", "BBE"}, {"", "OBJ"}}
	}
	format := regexp.MustCompile(`^%[-+0]?\d{0,2}(\.\d{1,2})?[eEfgGd]`)
	for _, w := range values[1:] {
		c := field{format: format.FindString(w.text)}
		c.name = w.text[len(c.format):]
		if among(absentFields, strings.ToUpper(c.name)) {
			r.passOver("the field " + strings.ToUpper(c.name))
			c.name = "-"
		}
		f.fields = append(f.fields, c)
	}
}

// files are the records of one run. A failure to write does not end it.
type files struct {
	*run
	solutionPath           string
	historyFile, statsFile *os.File
	cacheFile              *cacheFile
	err                    error
}

// openFiles finds out before the first evaluation whether each file can be written.
func (r *run) openFiles(seed uint64, cache *cacheFile) (*files, error) {
	named := func(path string) string {
		if extension := filepath.Ext(path); r.seeded && path != "" {
			return fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, extension), seed, extension)
		}
		return path
	}
	w := &files{run: r, solutionPath: r.solution, cacheFile: cache}
	if r.history != "" {
		w.solutionPath = named(r.solution)
	}
	for _, path := range []string{w.solutionPath, r.cache, named(r.history), named(r.stats)} {
		if path != "" && w.err == nil {
			w.err = atomicfile.Prepare(filepath.Dir(path), filepath.Base(path))
		}
	}
	if r.history != "" && w.err == nil {
		w.historyFile, w.err = os.Create(named(r.history))
	}
	if r.stats != "" && w.err == nil {
		w.statsFile, w.err = os.Create(named(r.stats))
	}
	if w.err != nil {
		return nil, w.close(nil)
	}
	return w, nil
}

func spell(x []float64) string {
	words := make([]string, len(x))
	for i, v := range x {
		words[i] = strconv.FormatFloat(v+0, 'g', -1, 64)
	}
	return strings.Join(words, " ")
}

func line(p outer.Point) string { return strings.TrimSpace(spell(p.X)+" "+p.Note) + "\n" }

func (w *files) write(file *os.File, text string) {
	_, err := file.WriteString(text)
	w.err = cmp.Or(w.err, err)
}

// note records an evaluation that the program made.
func (w *files) note(at outer.Progress) {
	if w.cache != "" {
		w.cacheFile.add(at.Last)
	}
	if w.historyFile != nil {
		w.write(w.historyFile, line(at.Last))
	}
	if w.statsFile != nil && at.Last.Err == nil && (at.Improved || w.everyPoint) {
		var columns []string
		for _, c := range w.fields {
			columns = append(columns, w.column(c, at))
		}
		w.write(w.statsFile, strings.Join(columns, "\t")+"\n")
	}
}

func (w *files) column(c field, at outer.Progress) string {
	p := at.Last
	values, known := map[string][]float64{
		"BBE": {float64(w.charges)}, "EVAL": {float64(at.Evaluations)}, "BLK_EVA": {float64(w.blocks + min(w.block, 1))},
		"ALGO_BBE": {float64(w.charges)}, "FEAS_BBE": {float64(w.feasible)}, "INF_BBE": {float64(w.infeasible)},
		"OBJ": append([]float64{p.Value}, p.Extras...), "SOL": p.X, "CONS_H": {p.Violation * p.Violation},
		"TIME": {time.Since(w.began).Truncate(time.Second).Seconds()},
	}[strings.ToUpper(c.name)]
	if strings.EqualFold(c.name, "BBO") {
		return p.Note
	} else if !known {
		return c.name
	}
	words := make([]string, len(values))
	for i, v := range values {
		if strings.HasSuffix(c.format, "d") {
			words[i] = fmt.Sprintf(c.format, int64(v))
		} else {
			words[i] = fmt.Sprintf(cmp.Or(c.format, "%v"), v)
		}
	}
	return strings.Join(words, " ")
}

func (w *files) noteBest(at outer.Progress) {
	if at.Improved && !w.onlyFinal {
		w.writeSolution(at.Best)
	}
}

func (w *files) writeSolution(points ...outer.Point) {
	if w.solutionPath == "" || !points[0].Feasible() {
		return
	}
	w.err = cmp.Or(w.err, atomicfile.Write(w.solutionPath, func(out io.Writer) (err error) {
		for _, p := range points {
			_, err = io.WriteString(out, line(p))
		}
		return err
	}))
}

// close writes what is left for the end, unless the result is nil.
func (w *files) close(result *outer.Result) error {
	if result != nil && len(result.Front) > 0 {
		w.writeSolution(result.Front...)
	} else if result != nil {
		w.writeSolution(result.Point)
	}
	if result != nil && w.cache != "" {
		w.err = cmp.Or(w.err, atomicfile.Write(w.cache, w.cacheFile.write))
	}
	for _, file := range []*os.File{w.historyFile, w.statsFile} {
		if file != nil {
			w.err = errors.Join(w.err, file.Close())
		}
	}
	return w.err
}
