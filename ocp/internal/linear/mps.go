package linear

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// This file writes free MPS, with only the parts that all solvers read alike.

// Clearance is the share of its range by which a file keeps a form from an edge that does not belong to its side.
// It is above the tolerances of the solvers.
const Clearance = 1e-5

// Names returns those of the columns. They are all different, and have no spaces.
func (p *Program) Names() []string { return p.names(p.ColumnLabels, "constant") }

func (p *Program) names(labels []Label, reserved string) []string {
	const longest = 60
	stems, seen, names := make([]string, len(p.Families)), map[string]int{reserved: 1}, make([]string, len(labels))
	for i, f := range p.Families {
		stem := strings.Map(func(r rune) rune {
			if r <= ' ' || r > '~' || strings.ContainsRune(`"'$#`, r) {
				return '_'
			}
			return r
		}, strings.NewReplacer(" or ", "_or_", " and ", "_and_", " for ", "_for_", "the final value of ", "final_", " ", "").Replace(f.Name))
		if stem == "" || !unicode.IsLetter(rune(stem[0])) {
			stem = "_" + stem
		}
		stems[i] = stem[:min(len(stem), longest)]
	}
	for i, l := range labels {
		name := stems[l.Family]
		if l.Stage >= 0 {
			name += "@" + strconv.Itoa(int(l.Stage))
		}
		if seen[name]++; seen[name] > 1 {
			name += "#" + strconv.Itoa(seen[name])
		}
		names[i] = name
	}
	return names
}

// WriteMPS writes a problem without squares that has the columns and the rows of the program, perhaps with other numbers.
// Solvers differ on the sign of a constant in the cost, so a column that is fixed at 1 carries that.
func (p *Program) WriteMPS(to io.Writer, problem *lp.Problem) error {
	rows := problem.Rows
	w, columnNames, rowNames := bufio.NewWriter(to), p.Names(), p.names(p.RowLabels, "cost")
	fmt.Fprint(w, "* Written by Plateau. x@k is a state on node k, or anything else on interval k, counted from 0.\n")
	if p.Frame.Sign < 0 {
		fmt.Fprint(w, "* The model maximizes, so this cost is the negative of its score.\n")
	}
	fmt.Fprint(w, "NAME plateau FREE\nROWS\n N cost\n")
	entries := make([][]lp.Term, len(p.Columns))
	for i, r := range rows {
		fmt.Fprintf(w, " %c %s\n", senseOf(r), rowNames[i])
		for _, t := range r.Terms {
			entries[t.Column] = append(entries[t.Column], lp.Term{Column: int32(i), Factor: t.Factor})
		}
	}
	fmt.Fprint(w, "COLUMNS\n")
	whole := false
	for j, c := range append(slices.Clip(problem.Columns), lp.Column{}) {
		if c.Whole != whole {
			whole = c.Whole
			fmt.Fprintf(w, " marker 'MARKER' '%s'\n", map[bool]string{true: "INTORG", false: "INTEND"}[whole])
		}
		if j == len(p.Columns) {
			break
		} else if c.Cost != 0 || entries[j] == nil {
			fmt.Fprintf(w, " %s cost %.15g\n", columnNames[j], c.Cost)
		}
		for _, t := range entries[j] {
			fmt.Fprintf(w, " %s %s %.15g\n", columnNames[j], rowNames[t.Column], t.Factor)
		}
	}
	if problem.Constant != 0 {
		fmt.Fprintf(w, " constant cost %v\n", problem.Constant)
	}
	writeSides(w, rows, rowNames)
	fmt.Fprint(w, "BOUNDS\n")
	for j, c := range problem.Columns {
		writeBounds(w, c, columnNames[j])
	}
	if problem.Constant != 0 {
		fmt.Fprint(w, " FX bound constant 1\n")
	}
	fmt.Fprint(w, "ENDATA\n")
	return w.Flush()
}

func senseOf(r lp.Row) byte {
	switch {
	case r.Lower == r.Upper:
		return 'E'
	case finite(r.Upper):
		return 'L'
	case finite(r.Lower):
		return 'G'
	}
	return 'N'
}

func writeSides(w io.Writer, rows []lp.Row, names []string) {
	fmt.Fprint(w, "RHS\n")
	for i, r := range rows {
		side := r.Upper
		if !finite(side) {
			side = r.Lower
		}
		if side != 0 && finite(side) {
			fmt.Fprintf(w, " side %s %v\n", names[i], side)
		}
	}
	heading := "RANGES\n"
	for i, r := range rows {
		if width := r.Upper - r.Lower; width > 0 && finite(width) {
			fmt.Fprintf(w, "%s range %s %v\n", heading, names[i], width)
			heading = ""
		}
	}
}

// writeBounds gives both ends of a whole column, since readers differ on what they are by default.
func writeBounds(w io.Writer, c lp.Column, name string) {
	switch {
	case c.Lower == c.Upper:
		fmt.Fprintf(w, " FX bound %s %v\n", name, c.Lower)
		return
	case math.IsInf(c.Lower, -1) && math.IsInf(c.Upper, 1):
		fmt.Fprintf(w, " FR bound %s\n", name)
		return
	case math.IsInf(c.Lower, -1):
		fmt.Fprintf(w, " MI bound %s\n", name)
	case c.Lower != 0:
		fmt.Fprintf(w, " LO bound %s %v\n", name, c.Lower)
	}
	if finite(c.Upper) {
		fmt.Fprintf(w, " UP bound %s %v\n", name, c.Upper)
	} else if c.Whole {
		fmt.Fprintf(w, " PL bound %s\n", name)
	}
}
