package cholesky

// Factorize replaces the Values by the factors, one supernode after the other (Ng and Peyton, 1993).
// A node whose pivot is lost to rounding depends on the others, and its part of a solution is zero.
func (f *Factor) Factorize() {
	for i := range f.waiting {
		f.waiting[i] = -1
	}
	for i := range f.supernodes {
		s := &f.supernodes[i]
		for j := range s.width {
			f.relative[s.first+j], f.pivots[s.first+j] = j*s.width, f.Values[s.start+int(j*s.width+j)]
		}
		for j, row := range s.rows {
			f.relative[row] = (s.width + int32(j)) * s.width
		}
		for k := f.waiting[i]; k >= 0; {
			next := f.supernodes[k].next
			f.update(s, &f.supernodes[k])
			f.wait(k)
			k = next
		}
		f.finish(s)
		s.done = 0
		f.wait(int32(i))
	}
}

// wait queues a supernode for the next one that it updates.
func (f *Factor) wait(k int32) {
	if s := &f.supernodes[k]; int(s.done) < len(s.rows) {
		target := f.owner[s.rows[s.done]]
		s.next, f.waiting[target] = f.waiting[target], k
	}
}

// update subtracts from a supernode what an earlier one contributes. It may write above the diagonal, which nothing reads.
func (f *Factor) update(s, from *supernode) {
	w, rows, n := int(from.width), from.rows[from.done:], 1
	for n < len(rows) && rows[n] < s.first+s.width {
		n++
	}
	l, target, columns := f.Values[from.start+(w+int(from.done))*w:], f.Values[s.start:], rows[:n]
	from.done += int32(n)
	if w == 1 {
		f.updateByColumn(target, s.first, rows, n, l, f.pivots[from.first])
		return
	}
	scaled := f.scaled[:n*w]
	for j := range n {
		for k, pivot := range f.pivots[from.first:][:w] {
			scaled[j*w+k] = pivot * l[j*w+k]
		}
	}
	for i := 0; i < len(rows); i += 2 {
		other, reach, j := min(i+1, len(rows)-1), min(i+2, n), 0
		a, b := l[i*w:][:w], l[other*w:][:w]
		upper, lower := int(f.relative[rows[i]]-s.first), int(f.relative[rows[other]]-s.first)
		for ; j+4 <= reach && other > i; j += 4 {
			var sums [8]float64
			eightDots(&sums, a, b, scaled[j*w:])
			for c, column := range columns[j : j+4] {
				target[upper+int(column)] -= sums[c]
				target[lower+int(column)] -= sums[4+c]
			}
		}
		for ; j < reach; j++ {
			if target[upper+int(columns[j])] -= dot(a, scaled[j*w:]); other > i {
				target[lower+int(columns[j])] -= dot(b, scaled[j*w:])
			}
		}
	}
}

// updateByColumn is that for a single column, of whose rows the first n are columns of the target.
func (f *Factor) updateByColumn(target []float64, first int32, rows []int32, n int, l []float64, pivot float64) {
	i := 0
	for ; i+4 <= len(rows); i += 4 {
		a, b, c, d := pivot*l[i], pivot*l[i+1], pivot*l[i+2], pivot*l[i+3]
		p, q, r, s := target[f.relative[rows[i]]:], target[f.relative[rows[i+1]]:], target[f.relative[rows[i+2]]:], target[f.relative[rows[i+3]]:]
		for j, column := range rows[:min(i+4, n)] {
			at, v := column-first, l[j]
			p[at], q[at], r[at], s[at] = p[at]-a*v, q[at]-b*v, r[at]-c*v, s[at]-d*v
		}
	}
	for ; i < len(rows); i++ {
		a, p := pivot*l[i], target[f.relative[rows[i]]:]
		for j, column := range rows[:min(i+1, n)] {
			p[column-first] -= a * l[j]
		}
	}
}

// eightDots multiplies two rows with each of four that follow one another.
func eightDots(sums *[8]float64, a, b, four []float64) {
	w := len(a)
	b = b[:w]
	p, q, r, s := four[:w], four[w:][:w], four[2*w:][:w], four[3*w:][:w]
	var ap, aq, ar, as, bp, bq, br, bs float64
	for k, x := range a {
		y := b[k]
		ap, bp = ap+x*p[k], bp+y*p[k]
		aq, bq = aq+x*q[k], bq+y*q[k]
		ar, br = ar+x*r[k], br+y*r[k]
		as, bs = as+x*s[k], bs+y*s[k]
	}
	*sums = [8]float64{ap, aq, ar, as, bp, bq, br, bs}
}

// finish factors a supernode that has had all its updates.
func (f *Factor) finish(s *supernode) {
	const lost = 1e-15
	w, l := int(s.width), f.Values[s.start:]
	pivots, inverses := f.pivots[s.first:][:w], f.inverses[s.first:][:w]
	for i := range w + len(s.rows) {
		row := l[i*w:][:min(i, w)]
		for j := 1; j < len(row); j++ {
			row[j] -= dot(row[:j], l[j*w:])
		}
		fall := 0.0
		for j, v := range row {
			row[j] *= inverses[j]
			fall += v * row[j]
		}
		if i >= w {
			continue
		}
		pivot := l[i*w+i] - fall
		if pivot > lost*pivots[i] {
			pivots[i], inverses[i] = pivot, 1/pivot
		} else {
			pivots[i], inverses[i] = 0, 0
		}
	}
}
