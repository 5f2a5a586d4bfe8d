package search

import "math"

// This file says what a search has proved.

// Gap is the most by which an answer that is proved may be above its bound, as a share of [Judge.Size].
const Gap = 1e-4

func (j *Judge) measureSize() {
	if j.task.Score.Smooth() {
		return
	}
	t := j.task.Inner.Transcription()
	if j.gauge == nil {
		j.gauge = j.task.Score.NewGauge(t)
	}
	j.size = j.gauge.Size(j.best.Instance.Transcription().Unpack(j.best.Point), j.best.X)
}

// Size is that of the terms of the best trial's cost that the unknowns can change.
func (j *Judge) Size() float64 { return j.size }

// Negligible is a difference in the cost that is too small to search for.
func (j *Judge) Negligible() float64 { return Gap/3*j.size + j.noise() }

// noise is what the tolerance of the solves, and their distance from the edges, make of a cost whose terms vanish.
func (j *Judge) noise() float64 { return 3e-8 * j.task.Inner.Transcription().CostScale() }

// Bound takes a proof that no cost is below a bound, and reports progress.
func (j *Judge) Bound(bound float64) {
	if bound < math.MaxFloat64/2 {
		j.bound = max(j.bound, bound)
	}
	j.progress(j.step())
}

// Least is a cost that no trajectory is below, or -Inf. A search keeps clear of the edges
// that belong to the other side, and so misses what is to be gained next to them.
func (j *Judge) Least() float64 { return min(j.bound, j.best.Cost) - Gap/30*j.size - j.noise() }

// Proved reports whether the search has its proof, with some room to spare.
func (j *Judge) Proved() bool { return j.BestCost()-j.Least() <= 0.9*Gap*j.size }

// Allowed is the gap within which the answer is proved. If all the terms vanish there, no share of them can be
// reached, and it is a share of what the smallest of them could have come to.
func (j *Judge) Allowed() float64 {
	if j.size > j.noise() {
		return Gap * j.size
	}
	least := j.task.Inner.Transcription().CostScale() / 30
	if j.gauge != nil {
		least = min(least, j.gauge.Least())
	}
	return Gap * max(j.size, least)
}

// Coarse reports whether the solves are scaled for a cost so much larger than the best that their tolerance leaves no room for a proof.
func (j *Judge) Coarse() bool { return j.size > j.noise() && Gap/2*j.size < j.noise() }

// Touched is the warning of a bound that rests on a plateau which no trajectory can stay on.
const Touched = "a better plateau can be touched but not entered: it has no width, or its edge belongs to the other side and the states can go no further"
