package auglag

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/plateau-opt/plateau/internal/stage"
)

// whitener holds the Cholesky factor U of an estimate of the Hessian, which is
// a band matrix. The white variables are U times the problem's.
type whitener struct {
	u        blas64.TriangularBand
	estimate []float64
	shift    float64

	d                    *stage.Derivatives
	centre, beside, near []float64
}

func newWhitener(s *stage.Shape) whitener {
	n, band := s.Variables(), s.NodeSize()-1
	if s.Stages > 0 {
		band += s.States
	}
	vector := func() []float64 { return make([]float64, n) }
	return whitener{
		u:        blas64.TriangularBand{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, K: band, Stride: band + 1, Data: make([]float64, n*(band+1))},
		estimate: make([]float64, n*(band+1)), d: stage.NewDerivatives(s), centre: vector(), beside: vector(), near: vector(),
	}
}

// toWhite turns a gradient into one in the white variables.
func (w *whitener) toWhite(x []float64) {
	blas64.Tbsv(blas.Trans, w.u, blas64.Vector{N: len(x), Inc: 1, Data: x})
}

// fromWhite turns a step in the white variables into one in the problem's.
func (w *whitener) fromWhite(x []float64) {
	blas64.Tbsv(blas.NoTrans, w.u, blas64.Vector{N: len(x), Inc: 1, Data: x})
}

// add changes element i, j of the estimate, where i <= j.
func (w *whitener) add(i, j int, v float64) { w.estimate[i*w.u.Stride+j-i] += v }

// factor estimates the Hessian at the point last valued, and shifts it until it
// is positive definite.
func (w *whitener) factor(l *lagrangian) bool {
	clear(w.estimate)
	w.addCurvature(l)
	w.addPenalties(l)
	for i, v := range l.z {
		if l.Lower[i] != l.Upper[i] {
			below, above := v-l.Lower[i], l.Upper[i]-v
			w.add(i, i, l.mu/(below*below)+l.mu/(above*above))
			continue
		}
		for j := max(0, i-w.u.K); j < i; j++ {
			w.estimate[j*w.u.Stride+i-j] = 0
		}
		clear(w.estimate[i*w.u.Stride:][:w.u.Stride])
		w.add(i, i, 1)
	}
	for w.shift = max(w.shift/16, l.mu/100); w.shift < 1e30; w.shift *= 4 {
		copy(w.u.Data, w.estimate)
		for i := range w.u.N {
			w.u.Data[i*w.u.Stride] += w.shift
		}
		if (gonum.Implementation{}).Dpbtf2(blas.Upper, w.u.N, w.u.K, w.u.Data, w.u.Stride) {
			return true
		}
	}
	return false
}

// addCurvature differences the Lagrangian's gradient. Its Hessian has one block
// for each node, so one difference serves the same variable of every node.
func (w *whitener) addCurvature(l *lagrangian) {
	const step = 1e-6
	size := l.NodeSize()
	l.Adjoint(w.centre, l.z, l.pull)
	for j := range size {
		copy(w.near, l.z)
		for i := j; i < len(l.z); i += size {
			if below, above := l.z[i]-l.Lower[i], l.Upper[i]-l.z[i]; above >= below {
				w.near[i] += min(step, above/2)
			} else {
				w.near[i] -= min(step, below/2)
			}
		}
		l.Adjoint(w.beside, w.near, l.pull)
		for i := j; i < len(l.z); i += size {
			for other := i; other < i-j+size; other++ {
				if v := (w.beside[other] - w.centre[other]) / (w.near[i] - l.z[i]); v-v == 0 {
					w.add(i, other, v)
				}
			}
		}
	}
}

// addPenalties adds the square of each row that its penalty holds.
func (w *whitener) addPenalties(l *lagrangian) {
	l.Linearize(w.d, l.z)
	size, width := l.NodeSize(), l.Width()
	square := func(r, node int, jacobian []float64, next int) {
		held := l.pull[r] != 0 || l.RowLower[r] == l.RowUpper[r]
		if !held || l.Penalty[r] > 0 && math.Abs(l.pull[r]) == l.Penalty[r] {
			return
		}
		rho, first, row := l.stiffness*l.weight[r], node*size, jacobian[1:][:size]
		for i, a := range row {
			if a == 0 || l.Lower[first+i] == l.Upper[first+i] {
				continue
			}
			for j, b := range row[i:] {
				w.add(first+i, first+i+j, rho*a*b)
			}
			if next > 0 {
				w.add(first+i, next, -rho*a)
			}
		}
		if next > 0 {
			w.add(next, next, rho)
		}
	}
	for r := range l.StageRows() {
		k, i, next := r/l.StageSize(), r%l.StageSize(), 0
		if i < l.States {
			next = (k+1)*size + i
		}
		square(r, k, w.d.Jacobian[r*width:], next)
	}
	r := l.StageRows()
	for _, block := range l.Blocks {
		for range block.Rows {
			square(r, block.Node, w.d.PointJacobian[(r-l.StageRows())*width:], 0)
			r++
		}
	}
}
