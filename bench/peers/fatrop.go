//go:build fatrop

package main

/*
#cgo CXXFLAGS: -std=c++17 -DNDEBUG
#cgo LDFLAGS: -lfatrop -lblasfeo -ldl
#include <stdlib.h>
#include "fatrop.h"
*/
import "C"

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/plateau-opt/plateau/internal/engines/riccati"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

var (
	cflags = flag.String("cflags", "-O2 -march=native -fno-math-errno", "how to compile the models for fatrop")
	models = flag.String("models", "*", "a pattern for the names of the models of the suites fatrop and large")
)

var taggedSuites = []suite{
	{"sweep", bench.sweep},
	{"fatrop", func(b bench) error { return b.fatrop("../../testdata/smooth") }},
	{"large", func(b bench) error { return b.fatrop("testdata") }},
}

// fatrop compares whole solves of the models in a folder with fatrop's iterations alone.
func (b bench) fatrop(folder string) error {
	paths, err := filepath.Glob(filepath.Join(folder, *models+".toml"))
	if err != nil || paths == nil {
		return err
	}
	b.printf("| Model | Cost | Iterations | ms | fatrop's cost | Iterations | ms | Scaling | Times faster |\n|---|--:|--:|--:|--:|--:|--:|---|--:|\n")
	logs, count := 0.0, 0.0
	for _, path := range paths {
		m, err := modelfile.Load(path, nil)
		if err != nil {
			return err
		}
		own, peer, err := b.besideFatrop(m.Problem)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		faster := "-"
		if times := ratio(peer.elapsed, own.elapsed); own.converged && peer.reaches(own.cost) {
			logs, count, faster = logs+math.Log(times), count+1, fmt.Sprintf("%.2f", times)
		}
		b.printf("| %s | %s | %d | %s | %s | %d | %s | %s | %s |\n", strings.TrimSuffix(filepath.Base(path), ".toml"),
			own.outcome(), own.iterations, milliseconds(own.elapsed), peer.outcome(), peer.iterations, milliseconds(peer.elapsed), peer.units, faster)
	}
	b.printf("| geometric mean of %v | | | | | | | | %.2f |\n", count, math.Exp(logs/count))
	return nil
}

func (m measurement) reaches(cost float64) bool {
	return m.converged && math.Abs(m.cost-cost) <= 1e-4*math.Abs(cost)
}

// besideFatrop times Plateau, and fatrop with each scaling. The fastest that reaches Plateau's cost counts.
func (b bench) besideFatrop(p ocp.Problem) (own, best measurement, err error) {
	f, err := newForm(p)
	if err != nil {
		return own, best, err
	}
	library, err := compileC(f.source())
	if err != nil {
		return own, best, err
	}
	var start recorder
	solution, err := ocp.Solve(stage.WithEngine(context.Background(), &start), p, &ocp.Settings{Workers: 1})
	if err != nil {
		return own, best, err
	}
	jobs := []func(){solving(p, &own, &err)}
	var rivals []*measurement
	for i, units := range []string{"none", "variables", "cost", "both"} {
		numbers, guess := start.numbers(f, i&1 != 0, i&2 != 0)
		path := C.CString(library)
		peer := C.new_peer(path, C.int(f.p.Intervals), C.int(len(f.states)), C.int(len(f.controls)), first(numbers), first(guess))
		if C.free(unsafe.Pointer(path)); peer == nil {
			return own, best, errors.New("fatrop cannot load " + library)
		}
		defer C.free_peer(peer)
		m := &measurement{units: units}
		job := func() {
			var cost C.double
			var iterations C.int
			m.converged = C.run_peer(peer, &cost, &iterations) != 0
			m.cost, m.iterations = f.sign()*float64(cost)/numbers[0], int(iterations)
		}
		before := time.Now()
		job()
		if m.elapsed = time.Since(before); m.reaches(solution.Cost) {
			jobs, rivals = append(jobs, job), append(rivals, m)
		} else if !best.converged {
			best = *m
		}
	}
	times := leastTimes(b.budget, jobs...)
	own.elapsed = times[0]
	for i, m := range rivals {
		if m.elapsed = times[1+i]; i == 0 || m.elapsed < best.elapsed {
			best = *m
		}
	}
	return own, best, err
}

// recorder is an engine that notes the guess and the units of its first problem.
type recorder struct {
	z, units []float64
	costUnit float64
	size     int
}

func (r *recorder) Solve(ctx context.Context, p *stage.Problem, start stage.Point, settings stage.Settings) stage.Result {
	if r.z == nil {
		r.z, r.size = slices.Clone(start.Z), p.NodeSize()
		r.units, _, r.costUnit = p.Units()
	}
	return riccati.Pooled{}.Solve(ctx, p, start, settings)
}

// numbers returns what new_peer takes, with or without Plateau's scaling of the variables and of the cost.
func (r *recorder) numbers(f *form, variables, cost bool) (numbers, guess []float64) {
	if numbers = []float64{1}; cost {
		numbers[0] = 1 / r.costUnit
	}
	for k := range f.p.Intervals + 1 {
		for _, x := range slices.Concat(f.controls, f.states) {
			j, node, unit := (x.source+r.size)%r.size, k, 1.0
			if variables {
				unit = r.units[j]
			}
			if k == 0 {
				numbers = append(numbers, unit, 1/unit)
			}
			if x.isCopy {
				node = 0
			}
			guess = append(guess, r.z[node*r.size+j]*r.units[j]/unit)
		}
	}
	return numbers, guess
}

// compileC returns the path of a shared library. It keeps that, since a large model takes minutes to compile.
func compileC(text string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	library := filepath.Join(cache, "plateau-peers", fmt.Sprintf("%x.so", sha256.Sum256([]byte(*cflags+text))))
	if _, err := os.Stat(library); err == nil {
		return library, nil
	}
	if err := os.MkdirAll(filepath.Dir(library), 0o750); err != nil {
		return "", err
	}
	args := append(strings.Fields(*cflags), "-fPIC", "-shared", "-o", library+".part", "-x", "c", "-", "-lm")
	compiler := exec.CommandContext(context.Background(), cmp.Or(os.Getenv("CC"), "cc"), args...)
	compiler.Stdin, compiler.Stderr = strings.NewReader(text), os.Stderr
	if err := compiler.Run(); err != nil {
		return "", fmt.Errorf("compiling the model: %w", err)
	}
	return library, os.Rename(library+".part", library)
}
