package ocp_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// plateauPiece is a smooth cost, and the constraints under which it stands for
// one term of a Mayer formula.
type plateauPiece struct {
	cost  string
	where []string
}

// plateauOf takes the cost and then the constraints, separated by semicolons.
func plateauOf(format string, args ...any) plateauPiece {
	parts := strings.Split(fmt.Sprintf(format, args...), ";")
	return plateauPiece{parts[0], parts[1:]}
}

func plateauSteps(from, to int, piece func(k int) plateauPiece) (pieces []plateauPiece) {
	for k := from; k <= to; k++ {
		pieces = append(pieces, piece(k))
	}
	return pieces
}

// plateauTerms takes apart the Mayer formulas by hand, term by term. A bonus
// that is forgone, or a fine that is accepted, needs no constraint.
func plateauTerms() map[string][][]plateauPiece {
	const peak = "(meter(9) - meter(5))"
	var depots []plateauPiece
	for _, s := range [][2]int{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
		a, b := fmt.Sprintf("%d * (x(tf) - 3)", s[0]), fmt.Sprintf("%d * (y(tf) - 1.5)", s[1])
		depots = append(depots, plateauOf("%s + %s + 0.3; %[1]s >= 0; %[2]s >= 0", a, b))
	}
	for _, s := range []int{1, -1} {
		const cone = "2 * %d * (%s); %[1]d * (%[2]s) >= %[3]s; %[1]d * (%[2]s) >= -(%[3]s)"
		depots = append(depots, plateauOf(cone, s, "x(tf) - 5", "y(tf) + 1"), plateauOf(cone, s, "y(tf) + 1", "x(tf) - 5"))
	}
	return map[string][][]plateauPiece{
		"pendulum_gates": {
			{plateauOf("0"), plateauOf("0.7; angle(2) >= 0.5"), plateauOf("0.7; angle(2) <= -0.6")},
			{plateauOf("0"), plateauOf("0.8; angle(4) <= -0.9")},
			{plateauOf("0"), plateauOf("0.6; angle(6) >= 0.4; angle(6) <= 0.6; spin(6) >= 0.5"), plateauOf("5; angle(6) >= 9")},
		},
		"heating_tariff": {
			{
				plateauOf("0.05 * %s; %[1]s <= 3", peak), plateauOf("0.15 * %s; %[1]s <= 6", peak),
				plateauOf("0.2 * %s; %[1]s <= 8", peak), plateauOf("0.4 * %s", peak),
			},
			plateauSteps(1, 12, func(k int) plateauPiece { return plateauOf("0.6 * %d; meter(12) <= 5 * %[1]d", k) }),
		},
		"crane_slots": {
			plateauSteps(-20, 280, func(k int) plateauPiece {
				return plateauOf("-0.01 * %d + 0.1 * cos(0.9 * %[1]d); 50 * x(tf) >= %[1]d - 0.5; 50 * x(tf) <= %[1]d + 0.5", k)
			}),
			{plateauOf("4 * sway(tf)^2 + 2 * swing(tf)^2")},
		},
		"glider_zones": {
			{plateauOf("2"), plateauOf("0; x(2) <= 1.2"), plateauOf("0; x(2) >= 2.4"), plateauOf("0; y(2) <= -0.3"), plateauOf("0; y(2) >= 1.1")},
			depots,
		},
		"reactor_grades": {
			plateauSteps(-6, 6, func(k int) plateauPiece {
				return plateauOf("product(tf) * (1 + 0.25 * %d); 20 * (product(tf) + feed(tf)) - 14 >= %[1]d", k)
			}),
			{plateauOf("0"), plateauOf("3; product(0.5) >= 0.8")},
		},
		"spring_stairs": {
			plateauSteps(0, 7, func(k int) plateauPiece {
				return plateauOf("0.2 * %d; 4 * (v(tf) - 1) - 0.2 <= %[1]d; 4 * (1 - v(tf)) - 0.2 <= %[1]d", k)
			}),
			plateauSteps(-6, 12, func(k int) plateauPiece { return plateauOf("-0.17 * %d; 4 * (x(3) - x(1)) >= %[1]d", k) }),
		},
	}
}

// plateauProduct returns every way to take one piece of each term.
func plateauProduct(terms [][]plateauPiece) []plateauPiece {
	all := terms[0]
	for _, term := range terms[1:] {
		var longer []plateauPiece
		for _, a := range all {
			for _, b := range term {
				longer = append(longer, plateauPiece{a.cost + " + " + b.cost, slices.Concat(a.where, b.where)})
			}
		}
		all = longer
	}
	return all
}

func TestReferenceOptimaFollowFromSolvingEachPlateau(t *testing.T) {
	optima := plateauOptima(t)
	for name, terms := range plateauTerms() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model, sign := plateauModel(t, name), 1.0
			if model.Maximize {
				sign = -1
			}
			best, winner := math.Inf(1), plateauPiece{}
			for _, piece := range plateauProduct(terms) {
				p := model
				p.Mayer = ocp.Mayer{Formula: piece.cost}
				for _, wall := range piece.where {
					p.Point = append(p.Point, ocp.PointConstraint{Formula: wall})
				}
				s := plateauSolve(t, p, nil)
				if s.Feasible && sign*s.Cost < best {
					best, winner = sign*s.Cost, piece
				}
			}
			if !(math.Abs(sign*best-optima[name]) <= 1e-6) {
				t.Errorf("the best plateau is %v with %.7f; the reference is %v", winner, sign*best, optima[name])
			}
		})
	}
}
