package riccati

// centre lengthens a step that a bound cuts short, by Gondzio's corrections (Comput. Optim. Appl. 6, 1996). Each looks a little beyond
// the bounds, and pulls back the products of slack and multiplier that stray far from mu there. It costs a solve with
// the factors at hand, so it pays only where a stage is so large that those are dear.
func (s *Solver) centre() {
	const (
		large, mostCorrections = 20, 2
		longEnough, spread     = 0.9, 10
	)
	n := &s.newton
	if n.Size < large || s.inertia.shift > 0 || s.p.Stages == 0 {
		return
	}
	lengths := func(d *direction) (primal, dual float64) {
		return s.longestStep(s.now.slack, d.slack), s.longestStep(s.dual, d.dual)
	}
	primal, dual := lengths(&n.step)
	for i := 0; i < mostCorrections && min(primal, dual) < longEnough; i++ {
		aimPrimal, aimDual := min(1, 1.5*primal+0.2), min(1, 1.5*dual+0.2)
		for b := range n.moves {
			product := (s.now.slack[b] + aimPrimal*n.step.slack[b]) * (s.dual[b] + aimDual*n.step.dual[b])
			n.moves[b] = max(min(max(product, s.mu/spread), spread*s.mu)-product, -spread*s.mu)
		}
		s.reaim(&n.correction, n.moves, 0)
		newPrimal, newDual := lengths(&n.correction)
		gain := newPrimal + newDual - primal - dual
		if gain < 0 || newPrimal < 0.8*primal {
			return
		}
		if n.step, n.correction = n.correction, n.step; gain < 0.1*(aimPrimal+aimDual-primal-dual) {
			return
		}
		primal, dual = newPrimal, newDual
	}
}
