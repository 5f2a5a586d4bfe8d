package main

import (
	"bufio"
	"context"
	_ "embed"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	problems "github.com/plateau-opt/plateau/bench"
	"github.com/plateau-opt/plateau/outer"
)

//go:embed noise.py
var pycmaDriver string

// noise runs the problems with jumps of `plateau bench noise`, over five seeds.
func (b bench) noise() error {
	peer, version, err := startPycma()
	if err != nil {
		b.printf("Skipped: python3 cannot import cma (%v)\n", err)
		return nil
	}
	defer peer.close()
	b.printf("pycma %s\n\n| Function | Default at 1%% | at 10%% | `robust-mads` at 1%% | at 10%% | pycma at 1%% | at 10%% |\n|---|--:|--:|--:|--:|--:|--:|\n", version)
	var names []string
	errors := map[string]*[6][]float64{"all": {}}
	for seed := b.seed; seed < b.seed+5; seed++ {
		for _, p := range slices.DeleteFunc(problems.Noisy(seed), func(p problems.NoisyProblem) bool { return p.Set != "jumps" }) {
			if errors[p.Name] == nil {
				names, errors[p.Name] = append(names, p.Name), new([6][]float64)
			}
			for m, method := range []outer.Method{nil, outer.RobustMads{}, peer} {
				for i, level := range []float64{0.01, 0.1} {
					run, err := p.Run(context.Background(), method, level, seed<<1+uint64(i))
					if err != nil {
						return err
					}
					for _, name := range []string{p.Name, "all"} {
						errors[name][2*m+i] = append(errors[name][2*m+i], run.Error)
					}
				}
			}
		}
	}
	for _, name := range append(names, "all") {
		b.printf("| %s |", name)
		for _, column := range errors[name] {
			slices.Sort(column)
			b.printf(" %.2g |", (column[(len(column)-1)/2]+column[len(column)/2])/2)
		}
		b.printf("\n")
	}
	return peer.failure
}

// pycma is a method that runs in another process, which noise.py describes.
type pycma struct {
	process *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Scanner
	failure error
}

func startPycma() (p *pycma, version string, err error) {
	p = &pycma{process: exec.Command("python3", "-u", "-W", "ignore", "-c", pycmaDriver)}
	if p.in, err = p.process.StdinPipe(); err != nil {
		return nil, "", err
	}
	out, err := p.process.StdoutPipe()
	if err != nil {
		return nil, "", err
	}
	if err := p.process.Start(); err != nil {
		return nil, "", err
	}
	if p.out = bufio.NewScanner(out); !p.out.Scan() {
		return nil, "", fmt.Errorf("it ended with %w", p.process.Wait())
	}
	return p, p.out.Text(), nil
}

func (p *pycma) close() {
	_ = p.in.Close()
	_ = p.process.Wait()
}

// Run gives pycma offsets in the variables' scales, and chooses the last mean of its distribution.
func (p *pycma) Run(_ context.Context, g *outer.Gate) error {
	start, err := g.Start()
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintln(p.in, g.Dim(), 1+g.Rand().Uint32N(1<<30))
	mean := start.X
	for p.out.Scan() {
		words := strings.Fields(p.out.Text())
		d, x := make([]float64, g.Dim()), make([]float64, len(start.X))
		for j := range d {
			d[j], _ = strconv.ParseFloat(words[1+j], 64)
		}
		switch g.Move(x, start.X, d); {
		case words[0] == "mean":
			mean = x
		case g.Budget() > 1:
			points, err := g.Sample([][]float64{x})
			if err != nil {
				return err
			}
			_, _ = fmt.Fprintln(p.in, points[0].Value)
		default:
			_, _ = fmt.Fprintln(p.in, "stop")
			last, err := g.Evaluate(mean)
			g.Choose(last)
			return err
		}
	}
	p.failure = fmt.Errorf("pycma ended early: %w", io.ErrUnexpectedEOF)
	return p.failure
}
