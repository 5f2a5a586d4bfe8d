package linear

import (
	"encoding/binary"
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/piecewise"
	"github.com/plateau-opt/plateau/internal/engines/lp"
)

// form is a constant plus multiples of some columns, in rising order. Forms share their terms, and never change them.
type form struct {
	terms    []lp.Term
	constant float64
	// truth is set if it is 0 or 1 on every trajectory.
	truth bool
}

func number(v float64) form { return form{constant: v, truth: v == 0 || v == 1} }

func column(j int32) form { return form{terms: []lp.Term{{Column: j, Factor: 1}}} }

func bit(j int32) form { return form{terms: column(j).terms, truth: true} }

func (f form) fixed() bool { return len(f.terms) == 0 }

// not is 1 - f.
func (f form) not() form {
	g := number(1).plus(-1, f)
	g.truth = f.truth
	return g
}

func (f form) times(factor float64) form {
	if factor == 1 {
		return f
	}
	return form{}.plus(factor, f)
}

func (f form) shifted(by float64) form { return form{terms: f.terms, constant: f.constant + by} }

// plus is f + factor * g. What is left of two terms that cancel but for rounding is dropped.
func (f form) plus(factor float64, g form) form {
	sum := form{terms: f.terms, constant: f.constant + factor*g.constant}
	if g.fixed() || factor == 0 {
		return sum
	} else if sum.terms = g.terms; f.fixed() && factor == 1 {
		return sum
	}
	sum.terms = make([]lp.Term, 0, len(f.terms)+len(g.terms))
	own := f.terms
	for _, t := range g.terms {
		n := 0
		for n < len(own) && own[n].Column < t.Column {
			n++
		}
		sum.terms, own = append(sum.terms, own[:n]...), own[n:]
		if t.Factor *= factor; len(own) > 0 && own[0].Column == t.Column {
			t.Factor, own = piecewise.Sum(own[0].Factor, t.Factor), own[1:]
		}
		if t.Factor != 0 {
			sum.terms = append(sum.terms, t)
		}
	}
	sum.terms = append(sum.terms, own...)
	return sum
}

// total adds up some forms, by halves so that a long sum takes little more time than its terms.
func total(forms []form) form {
	switch len(forms) {
	case 0:
		return form{}
	case 1:
		return forms[0]
	}
	return total(forms[:len(forms)/2]).plus(1, total(forms[len(forms)/2:]))
}

func (f form) at(x []float64) float64 {
	sum := f.constant
	for _, t := range f.terms {
		sum += t.Factor * x[t.Column]
	}
	return sum
}

// noise is by how much a solver's tolerance may have moved the value at a point.
func (f form) noise(x []float64) float64 {
	size := math.Abs(f.constant)
	for _, t := range f.terms {
		size += math.Abs(t.Factor * x[t.Column])
	}
	return 1e-12 * size
}

func (f form) over(ranges []interval.Interval) interval.Interval {
	lo, hi := f.constant, f.constant
	for _, t := range f.terms {
		if r := ranges[t.Column]; t.Factor > 0 {
			lo, hi = lo+t.Factor*r.Lo, hi+t.Factor*r.Hi
		} else {
			lo, hi = lo+t.Factor*r.Hi, hi+t.Factor*r.Lo
		}
	}
	return interval.Interval{Lo: lo, Hi: hi}
}

// normal writes a form that is not fixed as scale * (base - edge), where the first factor of the base is 1.
func (f form) normal() (base form, scale, edge float64) {
	scale, base.terms = f.terms[0].Factor, f.terms
	if scale != 1 {
		base.terms = make([]lp.Term, len(f.terms))
		for i, t := range f.terms {
			base.terms[i] = lp.Term{Column: t.Column, Factor: t.Factor / scale}
		}
	}
	return base, scale, -f.constant/scale + 0
}

// key appends bytes that tell a form from others, but for the last bits of its numbers.
func (f form) key(dst []byte) []byte {
	rounded := func(x float64) uint64 { return (math.Float64bits(x+0) + 1<<7) >> 8 }
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(len(f.terms))), rounded(f.constant))
	for _, t := range f.terms {
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(t.Column)), rounded(t.Factor))
	}
	return dst
}

// alike reports whether two forms are the same, as far as their keys tell.
func alike(f, g form) bool { return string(f.key(nil)) == string(g.key(nil)) }
