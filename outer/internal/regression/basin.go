package regression

import "math"

// Level is the mean of some samples, with its standard error. That is infinite if they are too few.
type Level struct{ Mean, Error float64 }

// Basin is what the samples say of the objective by their distance from the centre. It rests on no quadratic.
type Basin struct {
	// Within is the level of the whole region, and Near that of its inner half.
	Within, Near Level
	// These leave the jumps out.
	bottom, side, inner, rim Level
}

// Basin takes the surface of the objective, and the deviation of its noise.
func (d *Data) Basin(s *Surface, noise float64) Basin {
	const bottom, side, rim = 0.15, 0.6, 1.5 // where each ends, in radii
	level := func(from, to, jumps float64) Level {
		var weight, sum, squares float64
		for i, root := range d.roots {
			if d.squares[i] >= from*from && d.squares[i] < to*to {
				v := d.outputs[0][i] - jumps*s.jumps[i]
				weight, sum, squares = weight+root*root, sum+root*v, squares+v*v
			}
		}
		if weight < 4 {
			return Level{Error: math.Inf(1)}
		}
		mean := sum / weight
		return Level{mean + d.levels[0], math.Sqrt(max(squares/weight-mean*mean, noise*noise) / weight)}
	}
	return Basin{
		Within: level(0, 1.1, 0), Near: level(0, side, 0),
		bottom: level(0, bottom, 1), side: level(bottom, side, 1), inner: level(0, side, 1), rim: level(side, rim, 1),
	}
}

// LevelsOff reports whether the centre is surely lower than the rim, and nearly all of
// that rise comes early. Even a sharp cusp has half of it in the outer part.
func (b Basin) LevelsOff() bool {
	const sure, late = 3, 0.35
	depth := b.rim.Mean - b.bottom.Mean
	return depth > sure*math.Hypot(b.rim.Error, b.bottom.Error) && b.side.Error < depth && b.rim.Mean-b.side.Mean < late*depth
}

// Faint reports whether the rim seems higher than the inner half, but not yet beyond doubt.
func (b Basin) Faint() bool {
	const seeming, plain = 0.8, 6 // in standard errors
	rise, doubt := b.rise()
	return rise > seeming*doubt && rise < plain*doubt
}

// Depth is about the least by which the rim lies above the very bottom.
func (b Basin) Depth() float64 {
	const whole = 1.8 // times the rise from the inner half, as in a cone
	rise, doubt := b.rise()
	return whole * (rise - doubt)
}

func (b Basin) rise() (rise, doubt float64) {
	return b.rim.Mean - b.inner.Mean, math.Hypot(b.rim.Error, b.inner.Error)
}
