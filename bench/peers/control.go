package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

// winningPlateau is the river problem for someone who already knows that both
// innermost rings are the answer.
func winningPlateau() (whole, plateau ocp.Problem, err error) {
	whole, err = load("examples/zermelo_targets.toml")
	plateau = whole
	plateau.Mayer = ocp.Mayer{}
	plateau.Point = []ocp.PointConstraint{
		{Formula: "((x1(20) + 175) / 20)^2 + ((x2(20) - 6) / 2)^2 <= 1"},
		{Formula: "((x1(40) + 325) / 10)^2 + (x2(40) * 3 / 4)^2 <= 1"},
	}
	return whole, plateau, err
}

// river compares the whole search with Ipopt on one plateau.
func (b bench) river() error {
	whole, plateau, err := winningPlateau()
	if err != nil {
		return err
	}
	search, err := measurePlateau(whole, b.budget)
	if err != nil {
		return err
	}
	own, err := measurePlateau(plateau, b.budget)
	if err != nil {
		return err
	}
	peer, err := measureIpopt(plateau, own.cost, b.budget)
	if err != nil {
		return err
	}
	b.printf("| Solve | Cost | Iterations | ms | Times faster | ms an iteration | Times faster |\n|---|--:|--:|--:|--:|--:|--:|\n")
	row := func(name string, m measurement) {
		b.printf("| %s | %s | %d | %s | %.0f | %s | %.0f |\n", name, m.outcome(), m.iterations,
			milliseconds(m.elapsed), ratio(peer.elapsed, m.elapsed),
			milliseconds(m.perIteration()), ratio(peer.perIteration(), m.perIteration()))
	}
	row("Ipopt, the winning plateau alone, "+peer.units+" scaling", peer)
	row("Plateau, the winning plateau alone", own)
	row("Plateau, the whole problem", search)
	return b.opaque(whole, peer)
}

// opaque times the search that only calls the score, once for each of 20 seeds.
func (b bench) opaque(p ocp.Problem, peer measurement) error {
	const seeds, thesis = 20, 0.138
	var times []time.Duration
	good, both := 0, 0
	for seed := range uint64(seeds) {
		s, err := ocp.Solve(context.Background(), p, &ocp.Settings{Method: ocp.Opaque, Seed: seed})
		if err != nil {
			return err
		}
		if times = append(times, s.Stats.Elapsed); s.Feasible && s.Cost <= thesis {
			if good++; s.Stats.Elapsed <= peer.elapsed {
				both++
			}
		}
	}
	slices.Sort(times)
	b.printf("\nWith the method `opaque` on all cores, %d of %d seeds end at or below %v, and %d of them within Ipopt's time. The median\ntakes %s ms and the slowest %s ms.\n",
		good, seeds, thesis, both, milliseconds(times[seeds/2]), milliseconds(times[seeds-1]))
	return nil
}

// smooth compares whole solves of the classic problems.
func (b bench) smooth() error {
	paths, err := filepath.Glob("../../testdata/smooth/*.toml")
	if err != nil {
		return err
	}
	b.printf("| Model | Cost | Iterations | ms | Ipopt's cost | Iterations | ms | Scaling | Times faster |\n|---|--:|--:|--:|--:|--:|--:|---|--:|\n")
	logs := 0.0
	for _, path := range paths {
		p, err := load(strings.TrimPrefix(filepath.ToSlash(path), "../../"))
		if err != nil {
			return err
		}
		own, err := measurePlateau(p, b.budget/2)
		if err != nil {
			return err
		}
		peer, err := measureIpopt(p, own.cost, b.budget)
		if err != nil {
			return err
		}
		times := ratio(peer.elapsed, own.elapsed)
		logs += math.Log(times)
		b.printf("| %s | %s | %d | %s | %s | %d | %s | %s | %.1f |\n", strings.TrimSuffix(filepath.Base(path), ".toml"),
			own.outcome(), own.iterations, milliseconds(own.elapsed),
			peer.outcome(), peer.iterations, milliseconds(peer.elapsed), peer.units, times)
	}
	b.printf("| geometric mean | | | | | | | | %.1f |\n", math.Exp(logs/float64(len(paths))))
	return nil
}

// growth shows how time and memory follow the number of intervals.
func (b bench) growth() error {
	_, river, err := winningPlateau()
	if err != nil {
		return err
	}
	b.printf("| Problem | Intervals | Cost | Iterations | ms an iteration | Growth | MB allocated | Growth |\n|---|--:|--:|--:|--:|--:|--:|--:|\n")
	robot, err := load("testdata/smooth/free_flying_robot.toml")
	return cmp.Or(err,
		b.grow("the river's winning plateau", river, 400, 4000),
		b.grow("free_flying_robot", robot, 1000, 10000, 100000),
		b.grow("15 masses on springs, 10 controls", chain(15, 10), 200, 2000))
}

// chain brings a row of masses, joined by springs that stiffen, to rest.
func chain(masses, controls int) ocp.Problem {
	p := ocp.Problem{End: 10, LagrangeFormula: "0"}
	position := func(i int) string {
		if i < 0 || i == masses {
			return "0"
		}
		return fmt.Sprint("x", i)
	}
	for i := range masses {
		x, v := position(i), fmt.Sprint("v", i)
		force := fmt.Sprintf("sinh(%s - %s) + sinh(%s - %[2]s)", position(i-1), x, position(i+1))
		if i*controls/masses != (i+1)*controls/masses {
			u := fmt.Sprint("u", i)
			p.Controls = append(p.Controls, ocp.Control{Name: u, Min: new(-0.5), Max: new(0.5)})
			force, p.LagrangeFormula = force+" + "+u, p.LagrangeFormula+" + "+u+"^2"
		}
		p.States = append(p.States, ocp.State{Name: x, Rate: v, Initial: new(math.Sin(float64(i)))}, ocp.State{Name: v, Rate: force, Initial: new(0.0)})
		p.LagrangeFormula += " + " + x + "^2 + " + v + "^2"
	}
	return p
}

func (b bench) grow(name string, p ocp.Problem, intervals ...int) error {
	var last measurement
	for i, n := range intervals {
		p.Intervals = n
		m, err := measurePlateau(p, b.budget)
		if err != nil {
			return err
		}
		if i == 0 {
			last = m
		}
		b.printf("| %s | %d | %s | %d | %s | %.1f | %.1f | %.1f |\n", name, n, m.outcome(), m.iterations,
			milliseconds(m.perIteration()), ratio(m.perIteration(), last.perIteration()),
			float64(m.bytes)/1e6, float64(m.bytes)/float64(last.bytes))
		last = m
	}
	return nil
}
