package bench

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"sort"
	"strconv"
)

// Profile is a rising staircase for each solver: the share of the problems on
// which some cost is at most X. Higher is better.
type Profile struct {
	Solvers []string
	// X rises, and holds both ends of the range and every step between them.
	X []float64
	// Shares[s][i], from 0 to 1, is that of solver s from X[i] up to X[i+1].
	Shares [][]float64
}

// At returns the share of each solver at x.
func (p *Profile) At(x float64) []float64 {
	shares := make([]float64, len(p.Solvers))
	if i := countUpTo(p.X, x); i > 0 {
		for s := range shares {
			shares[s] = p.Shares[s][i-1]
		}
	}
	return shares
}

// WriteCSV writes the profile as a table, with a column for X under the given
// name and one for each solver.
func (p *Profile) WriteCSV(w io.Writer, xName string) error {
	rows := [][]string{append([]string{xName}, p.Solvers...)}
	for i, x := range p.X {
		row := []string{strconv.FormatFloat(x, 'g', -1, 64)}
		for _, shares := range p.Shares {
			row = append(row, strconv.FormatFloat(shares[i], 'f', 4, 64))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// scores holds a cost for each round, problem and solver. +Inf is a failure.
type scores [][][]float64

func newScores(rounds, problems, solvers int) scores {
	t := make(scores, rounds)
	for round := range t {
		for range problems {
			t[round] = append(t[round], make([]float64, solvers))
		}
	}
	return t
}

// relate replaces each finite cost by its relation to the least on its problem.
func (t scores) relate(relation func(cost, least float64) float64) {
	for _, round := range t {
		for _, costs := range round {
			least := slices.Min(costs)
			for s, cost := range costs {
				if !math.IsInf(cost, 1) {
					costs[s] = relation(cost, least)
				}
			}
		}
	}
}

// profile gives the distribution of each solver's costs between lo and hi.
func (t scores) profile(solvers []string, lo, hi float64) *Profile {
	p := &Profile{Solvers: slices.Clone(solvers), X: []float64{lo, hi}}
	for _, round := range t {
		p.X = append(p.X, slices.Concat(round...)...)
	}
	p.X = slices.DeleteFunc(p.X, func(x float64) bool { return x < lo || x > hi })
	slices.Sort(p.X)
	p.X = slices.Compact(p.X)
	for s := range solvers {
		p.Shares = append(p.Shares, t.medianShares(s, p.X))
	}
	return p
}

func (t scores) medianShares(solver int, xs []float64) []float64 {
	sorted := make([][]float64, len(t))
	for round := range t {
		for _, costs := range t[round] {
			sorted[round] = append(sorted[round], costs[solver])
		}
		slices.Sort(sorted[round])
	}
	shares, counts := make([]float64, len(xs)), make([]int, len(t))
	for i, x := range xs {
		for round, costs := range sorted {
			counts[round] = countUpTo(costs, x)
		}
		slices.Sort(counts)
		shares[i] = float64(counts[(len(t)-1)/2]+counts[len(t)/2]) / float64(2*len(t[0]))
	}
	return shares
}

func countUpTo(sorted []float64, x float64) int {
	return sort.Search(len(sorted), func(i int) bool { return sorted[i] > x })
}
