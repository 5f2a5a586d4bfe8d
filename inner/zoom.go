package inner

import (
	"context"
	"math"
	"slices"
)

// zoom solves again in smaller units, for as long as a result is so near the origin
// that the tolerance, in the units that were guessed, is a large share of its value.
func (r *run) zoom(ctx context.Context, result *Result) *Result {
	const mostZooms, near, coarse = 4, 1.0 / 32, 1e-7
	given := r.user
	for range mostZooms {
		if result.Status != Converged || r.iterations >= r.most || r.tolerance*r.size[0] <= coarse*math.Abs(result.Value) {
			break
		}
		share := 0.0
		for i, v := range given.Variables {
			if v.Scale == 0 && r.Lower[i] < r.Upper[i] {
				share = max(share, math.Abs(result.X[i])/r.unit[i])
			}
		}
		if share == 0 || share > near {
			break
		}
		closer := *given
		closer.Variables = slices.Clone(given.Variables)
		for i, v := range given.Variables {
			if v.Scale == 0 {
				closer.Variables[i].Scale = share * r.unit[i]
			}
		}
		next := run{scaled: newScaled(&closer, r.tolerance), method: r.method, most: r.most - r.iterations}
		next.done = r.done
		again := next.minimize(ctx, &Result{X: result.X})
		r.scaled, r.iterations = next.scaled, r.iterations+next.iterations
		if again.Status != Converged && ctx.Err() == nil { // at a minimum of zero, rounding ends it
			break
		}
		result = again
	}
	return result
}
