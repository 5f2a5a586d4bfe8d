package staged

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/curvature"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// A choice among a few values becomes a weight for each but the lowest, which mixes the formulas at
// those values (Sager's outer convexification). Each weight on each interval is a mode, which a search makes 0 or 1.

// Choice is a discrete control, a jump in a running formula, or the branch of a concave kink.
type Choice struct {
	Name   string
	Values []float64
	// Control is its place among those of the model, or -1.
	Control int
	// Before is the place of the value before the start, and First the stay at that.
	Before int
	First  Stay
	// Weights holds their places among the program's controls. If the choice is Stepped, the one weight is the place of the value.
	Weights []int
	Stepped bool
	// Inexact marks a jump that can happen within an interval.
	Inexact bool
	// departs marks one that is departing.
	departs bool
	// Fees holds what the score charges for leaving the lowest value, and any other, as far as it does so by a constant.
	Fees [2]float64

	// node stands for it in the formulas until they are mixed. Unless it is a control, level is the value that it really has.
	node, level expr.ID
	// weights are controls, or functions of time once the choice is made.
	weights []expr.ID
	// allowed is nil, or holds the values that each phase allows. Forced is nil, or holds for each interval the one place that is possible, or -1.
	allowed [][]float64
	forced  []int
	// dwell and longest are those of its control.
	dwell   [][]float64
	longest []float64
	// whole is set if each value needs a weight of its own.
	whole bool
}

// Weight is what weight i must be for the value at a place.
func (ch *Choice) Weight(i, place int) float64 {
	switch {
	case ch.Stepped:
		return float64(place)
	case place == i+1:
		return 1
	}
	return 0
}

// Allows reports whether a choice may take the value at a place on interval k.
func (p *Program) Allows(ch *Choice, place, k int) bool {
	return (ch.forced == nil || ch.forced[k] < 0 || ch.forced[k] == place) && (ch.allowed == nil || slices.Contains(ch.allowed[p.phaseOf(k)], ch.Values[place]))
}

func (ch *Choice) force(k, place, intervals int) {
	if ch.forced == nil {
		ch.forced = slices.Repeat([]int{-1}, intervals)
	}
	ch.forced[k] = place
}

func (b *builder) makeChoices() error {
	b.chooseParameters()
	b.Unseen = b.Unseen || b.g.Depends(b.m.Literal, b.Running()...)
	for _, step := range []func() error{b.chooseControls, b.chooseJumps, b.chooseKinks} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, ch := range b.Choices {
		if err := b.weigh(ch); err != nil {
			return err
		}
	}
	for _, ch := range b.Choices {
		b.keepDwell(ch)
		b.keepLongest(ch)
	}
	b.countChanges()
	echoes, err := b.readPrevious()
	if err != nil {
		return err
	}
	all := slices.Concat(b.Choices, echoes)
	for _, ch := range all {
		b.mix(ch)
	}
	b.straightenProducts(all)
	return nil
}

func (b *builder) chooseParameters() {
	for i, q := range b.m.Parameters {
		switch own := &b.Parameters[i]; {
		case len(q.Values) < 2:
		case b.Options.Schedule != nil:
			own.Lower = q.Values[model.Nearest(q.Values, b.Options.Schedule.Parameters[i])]
			own.Upper = own.Lower
		default:
			own.Stepwise, b.slots = true, append(b.slots, slot{q.Node, 0, q.Values})
		}
	}
}

func (b *builder) chooseControls() error {
	for i, u := range b.m.OwnControls() {
		if u.Values == nil {
			continue
		} else if err := b.needGrid(); err != nil {
			return err
		}
		ch := &Choice{Name: u.Name, Values: u.Values, Control: i, node: u.Node, allowed: u.Allowed, dwell: u.Dwell, longest: u.Longest}
		if !math.IsNaN(u.Before) {
			ch.Before = model.Nearest(u.Values, u.Before)
		}
		ch.First = ch.stay(ch.Before, 0, u.Since, u.Counted)
		ch.whole = ch.dwell != nil || ch.longest != nil || ch.allowed != nil || slices.ContainsFunc(b.counts, func(c count) bool { return c.control == i })
		for k := 0; k < b.grid.Intervals() && b.grid[k].Fixed < ch.First.Free; k++ { // it changed shortly before the start
			ch.force(k, ch.Before, b.grid.Intervals())
		}
		b.Choices = append(b.Choices, ch)
	}
	return nil
}

// addChoice makes a control of a choice that the model does not declare, until the formulas are mixed.
func (b *builder) addChoice(name string, values []float64, level expr.ID) *Choice {
	node := b.addControl(b.helper(name, interval.Interval{Lo: values[0], Hi: values[len(values)-1]}, expr.One))
	b.Choices = append(b.Choices, &Choice{Name: name, Values: values, Control: -1, First: Stay{math.Inf(-1), math.Inf(1)}, node: node, level: level})
	return b.Choices[len(b.Choices)-1]
}

// weigh gives a choice its weights.
func (b *builder) weigh(ch *Choice) error {
	n := len(ch.Values)
	spacing := (ch.Values[n-1] - ch.Values[0]) / float64(n-1)
	even := !slices.ContainsFunc(ch.Values, func(v float64) bool { return math.Abs(math.Remainder(v-ch.Values[0], spacing)) > 1e-9*spacing })
	count, values, nodes := n-1, []float64{0, 1}, []expr.ID{ch.node}
	if hidden := b.m.PreviousOf(ch.Control); hidden >= 0 {
		nodes = append(nodes, b.m.Controls[hidden].Node)
	}
	mixes := func(node expr.ID) bool {
		return rewrite.MustMix(b.g, node, b.Running()...) || n <= rewrite.MostMixed && (b.isRooted(node) || b.isBent(node))
	}
	if ch.Stepped = n > 3 && even && !ch.whole && !slices.ContainsFunc(nodes, mixes); ch.Stepped {
		for count = 1; len(values) < n; {
			values = append(values, float64(len(values)))
		}
	} else if n > rewrite.MostMixed {
		return model.Field("Controls", ch.Control).Errorf("%s has %d values; with a dwell, a longest stay, a count of switches, Go code or a jump that reads it, the limit is %d", ch.Name, n, rewrite.MostMixed)
	}
	for i := range count {
		if s := b.Options.Schedule; s != nil {
			ch.weights = append(ch.weights, b.Stepwise(b.grid, s.on(b.grid).Weights(slices.Index(b.Choices, ch), ch, i)))
		} else {
			ch.weights = append(ch.weights, b.addWeight(ch, i, count, values))
		}
	}
	if count > 1 && b.Options.Schedule == nil {
		b.limitWeights(ch)
	}
	return nil
}

// isRooted reports whether a running formula takes a root that reads a control and can be zero, where it has no derivative.
func (b *builder) isRooted(control expr.ID) bool {
	reads := b.g.Varying([]expr.ID{control}, b.Running()...)
	return slices.ContainsFunc(b.g.Reach(b.Running()...), func(id expr.ID) bool {
		n := b.g.Node(id)
		return reads[id] && (n.Op == expr.Sqrt || n.Op == expr.Pow && !(b.g.Current(n.B) >= 2)) && b.rangeOf(n.A).Has(0)
	})
}

// isBent reports whether a term that reads no other unknown is not convex in a control, if it is a cost, or not affine, if it is in a rate. Mixing makes it so.
func (b *builder) isBent(control expr.ID) bool {
	g, own := b.g, []expr.ID{control}
	inputs, box := b.domain()
	others := slices.DeleteFunc(b.unknowns(), func(id expr.ID) bool { return id == control })
	bent := func(root expr.ID, want curvature.Shape) bool {
		return slices.ContainsFunc(g.Terms(root), func(term expr.ID) bool {
			return g.Depends(own, term) && !g.Depends(others, term) && !curvature.Of(g, own, interval.Over(g, inputs, box, term), term)[0].Is(want)
		})
	}
	return bent(b.Lagrange, curvature.Convex) || slices.ContainsFunc(b.Rates, func(rate expr.ID) bool { return bent(rate, curvature.Affine) })
}

// addWeight adds weight i of so many, which is a mode on each interval where it can have more than one value.
func (b *builder) addWeight(ch *Choice, i, count int, values []float64) expr.ID {
	upper := values[len(values)-1]
	v := b.helper(fmt.Sprintf("weight %d of %s", i+1, ch.Name), interval.Interval{Hi: upper}, b.g.Const(upper))
	guess := b.Controls[slices.Index(shooting.Nodes(b.Controls), ch.node)].Guess
	v.Guess = func(t, tf float64) float64 {
		if guess != nil && finite(guess(t, tf)) {
			return ch.Weight(i, model.Nearest(ch.Values, guess(t, tf)))
		}
		return upper / float64(count+1)
	}
	for _, allowed := range ch.allowed {
		var r interval.Interval
		if slices.Contains(allowed, ch.Values[i+1]) {
			if r.Hi = 1; len(allowed) == 1 {
				r.Lo = 1
			}
		}
		v.Within = append(v.Within, r)
	}
	for k := range b.grid.Intervals() {
		switch {
		case b.grid.IsGate(k) || v.Within != nil && v.Within[b.phaseOf(k)].Lo == v.Within[b.phaseOf(k)].Hi:
		case ch.forced != nil && ch.forced[k] >= 0:
			b.pins = append(b.pins, slot{v.Node, k, values[int(ch.Weight(i, ch.forced[k])):][:1]})
		default:
			b.slots = append(b.slots, slot{v.Node, k, values})
		}
	}
	return b.addControl(v)
}

// limitWeights keeps their sum at most 1, and at 1 in a phase that does not allow the lowest value.
func (b *builder) limitWeights(ch *Choice) {
	lowest := b.takes(ch.weights, 0)
	allowed := func(k int) []float64 {
		if ch.allowed == nil || !b.starts(k) {
			return ch.Values
		}
		return ch.allowed[b.phaseOf(k)]
	}
	row := shooting.Constraint{Name: "the values of " + ch.Name, Node: b.g.Neg(lowest), Like: ch.weights[0]}
	row.Off = b.off(func(k int) bool { return allowed(k)[0] == ch.Values[0] })
	b.require(row)
	if row.Off = b.off(func(k int) bool { return allowed(k)[0] != ch.Values[0] && len(allowed(k)) > 1 }); slices.Contains(row.Off, false) {
		b.Path = append(b.Path, row)
	}
}

// takes is 1 where some weights choose the value at a place.
func (b *builder) takes(weights []expr.ID, place int) expr.ID {
	if place > 0 {
		return weights[place-1]
	}
	rest := expr.One
	for _, w := range weights {
		rest = b.g.Sub(rest, w)
	}
	return rest
}

// mix puts the weights in place of a choice, term by term. Where mixing would only hide a convex
// term's form, the term reads the mixed value instead.
func (b *builder) mix(ch *Choice) {
	g, value, node := b.g, b.g.Const(ch.Values[0]), []expr.ID{ch.node}
	for i, w := range ch.weights {
		value = g.Add(value, g.Scale(ch.Values[i+1]-ch.Values[0], w))
	}
	with := func(id, v expr.ID) expr.ID { return g.Replace(id, node, []expr.ID{v}) }
	b.drop(ch.node)
	others := b.unknowns()
	mixed := func(term expr.ID) expr.ID {
		lowest := with(term, g.Const(ch.Values[0]))
		sum := lowest
		for i, w := range ch.weights {
			if own := with(term, g.Const(ch.Values[i+1])); b.Options.Schedule != nil { // a value that is not taken may have no formula there
				sum = g.If(g.Binary(expr.Less, g.Const(0.5), w), own, sum)
			} else {
				sum = g.Add(sum, g.Mul(w, g.Sub(own, lowest)))
			}
		}
		return sum
	}
	for i, row := range b.Path {
		if !ch.Stepped && rewrite.MustMix(g, ch.node, row.Offset) {
			b.Path[i].Offset = mixed(row.Offset)
		}
	}
	b.rewriteAside(func(id expr.ID) expr.ID { return with(id, value) })
	b.rewriteRunning(func(root expr.ID, isRate bool) (sum expr.ID) {
		if !g.Depends(node, root) {
			return root
		}
		for _, term := range g.Terms(root) {
			plain := ch.Stepped || !g.Depends(node, term)
			if !plain && !rewrite.MustMix(g, ch.node, term) {
				plain = polynomial.Degree(g, node, term) == 1 || !isRate && g.Depends(others, term)
			}
			if plain {
				sum = g.Add(sum, with(term, value))
			} else {
				sum = g.Add(sum, mixed(term))
			}
		}
		return sum
	})
}

// placeSlots gives the weights, the holds and the modes their places, once all controls are there.
func (b *builder) placeSlots(controls []expr.ID) {
	for _, ch := range b.Choices {
		for i := 0; i < len(ch.weights) && b.Options.Schedule == nil; i++ {
			ch.Weights = append(ch.Weights, slices.Index(controls, ch.weights[i]))
		}
	}
	if len(b.pins)+len(b.slots) == 0 {
		return
	}
	vars := b.Inputs()[1:]
	for _, s := range b.pins {
		b.Holds = append(b.Holds, shooting.Hold{Slot: shooting.Slot{Variable: slices.Index(vars, s.node), Stage: s.stage}, Lower: s.values[0], Upper: s.values[0]})
	}
	for _, s := range b.slots {
		b.Modes = append(b.Modes, shooting.Mode{Slot: shooting.Slot{Variable: slices.Index(vars, s.node), Stage: s.stage}, Values: s.values})
	}
}
