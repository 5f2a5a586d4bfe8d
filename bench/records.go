package bench

import (
	_ "embed" // for the recorded runs
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

//go:embed testdata/more-wild-peers.csv
var recordedPeers string

const recordHeader = "variant,index,solver,best_5,best_10,best_25,best_50,best_100,evals,wall_s,stop"

// recordedGradients are the budgets of the best_ columns.
var recordedGradients = [...]int{5, 10, 25, 50, budgetGradients}

// Peers returns recorded runs of NOMAD, NEWUOA, UOBYQA, Sbplx and Nelder-Mead on
// problems from [MoreWild]. There are some only for [Smooth], [Nondiff] and [Wild3].
func Peers(set []Problem) ([]Run, error) {
	return ReadRuns(strings.NewReader(recordedPeers), set)
}

// WriteRuns writes CSV with a header and one row for each run. The columns are
// variant, index, solver; best_5, best_10, best_25, best_50 and best_100, the
// least value within that many simplex gradients; evals; wall_s, in seconds;
// and stop, which is "budget" or "solver".
func WriteRuns(w io.Writer, runs []Run) error {
	rows := [][]string{strings.Split(recordHeader, ",")}
	for _, r := range runs {
		row := []string{string(r.Variant), strconv.Itoa(r.Index), r.Solver}
		for _, gradients := range recordedGradients {
			row = append(row, strconv.FormatFloat(r.bestWithin(gradients), 'g', 17, 64))
		}
		stop := "solver"
		if r.OutOfBudget {
			stop = "budget"
		}
		rows = append(rows, append(row, strconv.Itoa(r.Evaluations), fmt.Sprintf("%.4f", r.Elapsed.Seconds()), stop))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// ReadRuns reads what [WriteRuns] writes, and returns the runs on problems of the set.
func ReadRuns(r io.Reader, set []Problem) ([]Run, error) {
	reader := csv.NewReader(r)
	header, err := reader.Read()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("bench: %w", err)
	}
	// Spreadsheets begin a file with a byte order mark.
	if strings.TrimPrefix(strings.Join(header, ","), "\ufeff") != recordHeader {
		return nil, fmt.Errorf("bench: the first line must be %s", recordHeader)
	}
	var runs []Run
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return runs, nil
		}
		if err != nil {
			return nil, fmt.Errorf("bench: %w", err)
		}
		run, err := parseRun(row)
		if err != nil {
			line, _ := reader.FieldPos(0)
			return nil, fmt.Errorf("bench: line %d: %w", line, err)
		}
		if p := slices.IndexFunc(set, run.isOn); p >= 0 {
			run.Dim = len(set[p].Problem.Variables)
			for i, gradients := range recordedGradients {
				run.History[i].Evaluations = gradients * (run.Dim + 1)
			}
			runs = append(runs, run)
		}
	}
}

func (r Run) isOn(p Problem) bool { return r.Variant == p.Variant && r.Index == p.Index }

// parseRun leaves out what depends on the size of the problem.
func parseRun(row []string) (Run, error) {
	fault := func(column int, rule string) (Run, error) {
		return Run{}, fmt.Errorf("%s must be %s, not %q", strings.Split(recordHeader, ",")[column], rule, row[column])
	}
	run := Run{Variant: Variant(row[0]), Solver: row[2], Coarse: true, OutOfBudget: row[10] == "budget"}
	var err error
	if run.Index, err = strconv.Atoi(row[1]); err != nil || run.Index < 1 {
		return fault(1, "a whole number from 1")
	}
	if run.Solver == "" {
		return fault(2, "a name")
	}
	for i := range recordedGradients {
		value, err := strconv.ParseFloat(row[3+i], 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, -1) {
			return fault(3+i, "a number or +Inf")
		}
		if i > 0 && value > run.History[i-1].Value {
			return fault(3+i, "at most the value before it")
		}
		run.History = append(run.History, Improvement{Value: value})
	}
	if run.Evaluations, err = strconv.Atoi(row[8]); err != nil || run.Evaluations < 0 {
		return fault(8, "a count")
	}
	seconds, err := strconv.ParseFloat(row[9], 64)
	if valid := seconds >= 0 && seconds < 1e9; err != nil || !valid {
		return fault(9, "a number of seconds")
	}
	run.Elapsed = time.Duration(math.Round(seconds * float64(time.Second)))
	if !run.OutOfBudget && row[10] != "solver" {
		return fault(10, "budget or solver")
	}
	return run, nil
}
