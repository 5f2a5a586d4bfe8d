package modelfile

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/ocp"
)

// WriteCSV writes the trajectory, with a row for each node of the grid. The
// columns are t, the states, the controls, the algebraic variables, and costate(x) for
// each state x; no variable can have the name of the first or of the last ones.
//
// A constant control holds from its row to the next, and the last row repeats
// it; a linear one has its own value in every row. A number that is not finite
// is an empty cell.
func (r Result) WriteCSV(w io.Writer) error {
	s := r.Solution
	if err := checkShape(s); err != nil {
		return fmt.Errorf("modelfile: %w", err)
	}
	columns := []ocp.Series{{Name: "t", Values: s.Time}}
	columns = slices.Concat(columns, s.States, s.Controls, s.Algebraic)
	for _, costate := range s.Costates {
		columns = append(columns, ocp.Series{Name: "costate(" + costate.Name + ")", Values: costate.Values})
	}

	out := csv.NewWriter(w)
	row := each(columns, func(c ocp.Series) string { return inert(c.Name) })
	if err := out.Write(row); err != nil {
		return err
	}
	var cell []byte
	for k := range s.Time {
		for i, c := range columns {
			cell = cell[:0]
			if len(c.Values) > 0 {
				cell = appendNumber(cell, c.Values[min(k, len(c.Values)-1)], "")
			}
			row[i] = string(cell)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// inert keeps a spreadsheet from running a name as a formula.
func inert(name string) string {
	if strings.IndexAny(name, "=+-@\t\r") == 0 {
		return "'" + name
	}
	return name
}
