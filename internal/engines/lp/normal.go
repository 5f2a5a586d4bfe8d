package lp

import (
	"context"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/cholesky"
)

// normal solves the equations of a step: A W A' y = b, for a diagonal W.
type normal struct {
	*standard
	*cholesky.Factor
	// places holds where each product of two entries of a column goes, and diagonal where that of each row is.
	places, diagonal []int32
}

func newNormal(ctx context.Context, s *standard) (n *normal, err error) {
	const mostWork = 2e10
	n = &normal{standard: s, diagonal: make([]int32, len(s.right))}
	cliques, count := make([][]int32, 0, len(s.columns)), 0
	for j := range s.columns {
		rows := s.rowsOf(j)
		if count += len(rows) * (len(rows) + 1) / 2; len(rows) > 1 {
			cliques = append(cliques, rows)
		}
	}
	if n.Factor, err = cholesky.Analyze(ctx, len(s.right), cliques, mostWork); err != nil {
		return nil, err
	}
	for i := range n.diagonal {
		n.diagonal[i] = int32(n.Place(int32(i), int32(i)))
	}
	n.places = make([]int32, 0, count)
	for j := range s.columns {
		rows := s.rowsOf(j)
		for k, a := range rows {
			for _, b := range rows[:k] {
				n.places = append(n.places, int32(n.Place(a, b)))
			}
			n.places = append(n.places, n.diagonal[a])
		}
	}
	return n, nil
}

// factorize takes the weights of the columns, and a little more on the diagonal.
func (n *normal) factorize(weights []float64, shift float64) {
	values, next := n.Values, 0
	clear(values)
	for _, place := range n.diagonal {
		values[place] = shift
	}
	for j, weight := range weights {
		entries := n.entry[n.start[j]:n.start[j+1]]
		for k, a := range entries {
			for _, b := range entries[:k+1] {
				values[n.places[next]] += weight * a * b
				next++
			}
		}
	}
	n.Factorize()
}

// split replaces each long column, which would fill that matrix, by a chain of short ones that are equal (Vanderbei, 1991).
// The new columns and rows follow the others.
func split(p *Problem) *Problem {
	const long, short = 40, 4
	counts := make([]int, len(p.Columns))
	for _, r := range p.Rows {
		for _, t := range r.Terms {
			counts[t.Column]++
		}
	}
	if !slices.ContainsFunc(counts, func(count int) bool { return count > long }) {
		return p
	}
	type link struct {
		column int32
		rows   int
	}
	q, links := &Problem{Columns: slices.Clone(p.Columns), Rows: slices.Clone(p.Rows), Constant: p.Constant}, map[int32]link{}
	for i, r := range p.Rows {
		for k, t := range r.Terms {
			if counts[t.Column] <= long {
				continue
			} else if &q.Rows[i].Terms[0] == &r.Terms[0] {
				q.Rows[i].Terms = slices.Clone(r.Terms)
			}
			l, known := links[t.Column]
			if c, next := p.Columns[t.Column], int32(len(q.Columns)); !known {
				l.column = t.Column
			} else if l.rows == short {
				q.Columns, q.Rows = append(q.Columns, Column{Lower: c.Lower, Upper: c.Upper}), append(q.Rows, Row{Terms: []Term{{l.column, 1}, {next, -1}}})
				l = link{column: next}
			}
			q.Rows[i].Terms[k].Column, links[t.Column] = l.column, link{l.column, l.rows + 1}
		}
	}
	return q
}
