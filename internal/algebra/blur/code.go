package blur

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Code blurs the calls of Go code in a formula, which have one output each. It interpolates the code linearly on the simplices of
// a lattice, whose spacing follows the widths. Dither is a whole number that shifts the lattice, so the mean over many is smooth.
func (b *Blur) Code(root, dither expr.ID) expr.ID {
	g := b.Graph
	return g.Rewrite([]expr.ID{b.prepare(root)}, func(old, rebuilt expr.ID) expr.ID {
		if !g.IsCode(old) {
			return rebuilt
		}
		for f, args := range g.Calls(old) { // the arguments of such code are variables, so this is the only call
			inputs := append(slices.Clone(args), dither)
			for _, x := range args {
				if inputs = append(inputs, expr.Zero); g.Depends(b.Chosen, x) {
					inputs[len(inputs)-1] = b.argument(Ramp, x, false).Width
				}
			}
			rebuilt = g.Call(onLattice(f), inputs)[0]
		}
		return rebuilt
	})[0]
}

func onLattice(f *expr.Func) *expr.Func {
	n := 2*f.In + 1
	return &expr.Func{
		Name: f.Name, In: n, Out: 1,
		Lower: slices.Repeat([]float64{math.Inf(-1)}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n), Scale: slices.Repeat([]float64{1}, n),
		Eval:     func(dst, in []float64) { dst[0] = interpolate(f, in, nil) },
		Jacobian: func(dst [][]float64, in []float64) { interpolate(f, in, dst[0]) },
	}
}

// interpolate walks along the edges of the simplex that holds a point (Kuhn's), and writes the slopes unless that is nil.
func interpolate(f *expr.Func, in, slopes []float64) float64 {
	const spacing = 4.4 // in widths, for the variance of a logistic error
	x, dither, widths := in[:f.In], in[f.In], in[f.In+1:]
	work, order := make([]float64, 2*f.In+1), make([]int, 0, f.In)
	corner, shares, out := work[:f.In], work[f.In:2*f.In], work[2*f.In:]
	for i := range x {
		if place := x[i]/(spacing*widths[i]) + dither*math.Cbrt(math.Pi+float64(i)); widths[i] > 0 {
			order, shares[i] = append(order, i), place-math.Floor(place)
		}
		corner[i] = x[i] - shares[i]*spacing*widths[i]
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(shares[j], shares[i]) })
	f.Eval(out, corner)
	value := out[0]
	for _, i := range order {
		before := out[0]
		corner[i] += spacing * widths[i]
		f.Eval(out, corner)
		if value += shares[i] * (out[0] - before); slopes != nil {
			slopes[i] = (out[0] - before) / (spacing * widths[i])
		}
	}
	return value
}
