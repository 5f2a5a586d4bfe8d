package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// The battery loses a twentieth each way.
const batteryCapacity, batteryPower, batteryEfficiency = 13.5, 5.0, 0.95

const batteryModel = `[time]
end = %[1]d
intervals = %[1]d
integrator = "euler"
[data]
price = { file = "prices.csv", at = "time", values = "price", unit = "h", between = "hold" }
[states]
charge = { rate = "%[2]v * buy - sell / %[2]v", initial = 0, min = 0, max = %[3]v }
[controls]
buy = { min = 0, max = %[4]v }
sell = { min = 0, max = %[4]v }
[cost]
lagrange = "price(t) * (buy - sell)"
`

// market is a kind of prices. Its next gives that of an hour from the one before.
type market struct {
	name string
	next func(hour, last float64, rng *rand.Rand) float64
}

var markets = []market{
	{"Seasons", func(hour, _ float64, rng *rand.Rand) float64 {
		return 0.25 + 0.08*math.Sin(2*math.Pi*hour/24) + 0.04*math.Cos(2*math.Pi*hour/8760) + 0.03*rng.NormFloat64()
	}},
	// A spot price that drifts, at times below zero, and spikes in one hour of a hundred.
	{"Spikes", func(_, last float64, rng *rand.Rand) float64 {
		if rng.IntN(100) == 0 {
			return last + 0.5*rng.ExpFloat64()
		}
		return 0.08 + 0.8*(last-0.08) + 0.03*rng.NormFloat64()
	}},
	// Two rates, whose ties leave the optimum far from unique.
	{"Tariff", func(hour, _ float64, _ *rand.Rand) float64 {
		if h := int(hour); h/24%7 < 5 && h%24 >= 7 && h%24 < 22 {
			return 0.32
		}
		return 0.18
	}},
}

// prices are rounded as a file would have them.
func (m market) prices(hours int) []float64 {
	rng := rand.New(rand.NewPCG(1, 0))
	prices, last := make([]float64, hours), 0.0
	for k := range prices {
		last = m.next(float64(k), last, rng)
		prices[k] = math.Round(last*1e5) / 1e5
	}
	return prices
}

// batteryProgram is batteryModel as a linear program.
func batteryProgram(prices []float64) *program {
	var p program
	charge := p.continuous(0, 0, 0)
	for _, price := range prices {
		buy, sell := p.continuous(price, 0, batteryPower), p.continuous(-price, 0, batteryPower)
		next := p.continuous(0, 0, batteryCapacity)
		p.constrain(terms{next: -1, charge: 1, buy: batteryEfficiency, sell: -1 / batteryEfficiency}, 0, 0)
		charge = next
	}
	return &p
}

// writeBattery writes the model and its dated prices to a folder, and returns the model's path.
func writeBattery(dir string, prices []float64) (string, error) {
	table, start := []byte("time,price\n"), time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)
	for k, price := range prices {
		table = fmt.Appendf(table, "%s,%.5f\n", start.Add(time.Duration(k)*time.Hour).Format(time.RFC3339), price)
	}
	if err := os.WriteFile(filepath.Join(dir, "prices.csv"), table, 0o600); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "battery.toml")
	return path, os.WriteFile(path, fmt.Appendf(nil, batteryModel, len(prices), batteryEfficiency, batteryCapacity, batteryPower), 0o600)
}

// solveFile times all from the reading of the files to the solution, on one worker.
func solveFile(path string) (measurement, error) {
	began := time.Now()
	model, err := modelfile.Load(path, nil)
	if err != nil {
		return measurement{}, err
	}
	s, err := ocp.Solve(context.Background(), model.Problem, &ocp.Settings{Workers: 1})
	if err != nil {
		return measurement{}, err
	}
	return measurement{elapsed: time.Since(began), iterations: s.Stats.InnerIterations, cost: s.Cost, converged: s.Status == ocp.Converged}, nil
}

// fastest keeps in best the least time of a budget's worth of measurements, and of those before.
func fastest(best *measurement, budget time.Duration, once func() (measurement, error)) error {
	_, err := repeat(budget, func() (measurement, error) {
		m, err := once()
		if best.elapsed == 0 || m.elapsed < best.elapsed {
			*best = m
		}
		return m, err
	})
	return err
}

// year times a linear program with a long file of prices against Clp.
func (b bench) year() error {
	dir, err := os.MkdirTemp("", "year")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b.printf("Clp %s\n\n", clpVersion())
	b.printf("| Prices | Hours | Plateau's cost | Iterations | ms | Growth | Clp's cost | ms | Clp / Plateau |\n|---|---|---|---|---|---|---|---|---|\n")
	for _, m := range markets {
		if err := b.trade(dir, m); err != nil {
			return err
		}
	}
	return nil
}

// trade prints the rows of one market. The lengths take turns, so that a slow spell
// of the machine does not pass for growth.
func (b bench) trade(dir string, m market) error {
	const rounds = 8
	lengths := []int{876, 8760, 87600}
	own := make([]measurement, len(lengths))
	for turn := range rounds * len(lengths) {
		i := turn % len(lengths)
		path, err := writeBattery(dir, m.prices(lengths[i]))
		if err != nil {
			return err
		}
		if err := fastest(&own[i], b.budget/rounds, func() (measurement, error) { return solveFile(path) }); err != nil {
			return err
		}
	}
	for i, hours := range lengths {
		var peer measurement
		lp := batteryProgram(m.prices(hours))
		if err := fastest(&peer, b.budget, func() (measurement, error) { return solveClp(lp), nil }); err != nil {
			return err
		}
		growth := ""
		if i > 0 {
			growth = fmt.Sprintf("%.1f", ratio(own[i].elapsed, own[i-1].elapsed))
		}
		b.printf("| %s | %d | %s | %d | %s | %s | %s | %s | %.2f |\n", m.name, hours, own[i].outcome(), own[i].iterations,
			milliseconds(own[i].elapsed), growth, peer.outcome(), milliseconds(peer.elapsed), ratio(peer.elapsed, own[i].elapsed))
	}
	return nil
}
