package modelfile_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
)

// repeated joins n copies of a pattern, in which # is the number of the copy and @ the next.
func repeated(n int, pattern, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.NewReplacer("#", fmt.Sprint(i), "@", fmt.Sprint(i+1)).Replace(pattern)
	}
	return strings.Join(parts, separator)
}

// cart has a place for more keys in each of its tables.
type cart struct{ time, states, lagrange, mayer, tables string }

func (c cart) String() string {
	return fmt.Sprintf("[time]\nend = 1\n%s\n[states]\nx = { rate = 'u', initial = 0 }\n%s\n[controls]\nu = {}\n"+
		"[cost]\nlagrange = 'u^2 %s'\nmayer = '(x(tf) - 1)^2 %s'\n%s", c.time, c.states, c.lagrange, c.mayer, c.tables)
}

// sized writes problems that grow in one way each.
var sized = map[string]func(n int) string{
	"intervals": func(n int) string { return cart{time: fmt.Sprint("intervals = ", n)}.String() },
	"terms":     func(n int) string { return cart{lagrange: repeated(n, "+ sin(x + #) / 1e4", "")}.String() },
	"states": func(n int) string {
		return cart{states: repeated(n, "y# = { rate = 'sin(x + #)', initial = 0 }", "\n")}.String()
	},
	"times": func(n int) string { return cart{mayer: repeated(n, fmt.Sprintf("+ x(@ / %d)^2", n), "")}.String() },
	"jumps": func(n int) string {
		return cart{mayer: repeated(n, fmt.Sprintf("+ floor(x(tf) + # / %d) / 1e5", n), "")}.String()
	},
	"constraints": func(n int) string {
		return cart{tables: "[constraints]\npath = [" + repeated(n, "'x + u <= 2 + #'", ",") + "]"}.String()
	},
	"definitions": func(n int) string {
		return cart{lagrange: fmt.Sprint("+ d", n), tables: "[define]\nd0 = 'x'\n" + repeated(n, "d@ = '(d# + sin(d#)) / 2'", "\n")}.String()
	},
	"constants": func(n int) string {
		return cart{tables: "[constants]\nc0 = 1\n" + repeated(n, "c@ = 'c# + 1 / c#'", "\n")}.String()
	},
	"variables": func(n int) string {
		return "[variables]\n" + repeated(n, "x# = {}", "\n") + "\n[objective]\nminimize = '" + repeated(n, "abs(x# - 1)", "+") + "'"
	},
	"depth": func(n int) string {
		return cart{lagrange: "+" + strings.Repeat("sin(", n) + "x" + strings.Repeat(")", n)}.String()
	},
	"tied": func(n int) string {
		return cart{mayer: "+ (" + repeated(n, fmt.Sprintf("x(@ / %d)", n), "+") + ")^2"}.String()
	},
	"substeps": func(n int) string {
		return cart{time: fmt.Sprint("integrator = 'radau5'\nsubsteps = ", n), states: repeated(30, "y# = { rate = 'x' }", "\n")}.String()
	},
	"cells": func(n int) string {
		return cart{time: fmt.Sprint("intervals = ", n), states: repeated(30, "y# = { rate = 'x' }", "\n")}.String()
	},
	"dimension": func(n int) string { return fmt.Sprintf("DIMENSION %d\nBB_EXE sim\nX0 * 0", n) },
	"starts":    func(n int) string { return "DIMENSION 2000\nBB_EXE sim\n" + repeated(n, "X0 # * 0", "\n") },
}

// solveText reads a file of either kind. It makes 300 evaluations of a minimization.
func solveText(ctx context.Context, text string) error {
	if !strings.HasPrefix(text, "[time]") {
		p, err := modelfile.ParseMinimization("p.toml", []byte(text), nil)
		if err == nil {
			_, err = p.Minimize(ctx, nil, &outer.Settings{MaxEvaluations: 300})
		}
		return err
	}
	m, err := modelfile.Parse("m.toml", []byte(text), nil)
	if err == nil {
		_, err = ocp.Solve(ctx, m.Problem, &ocp.Settings{Workers: 1, MaxSolves: 3})
	}
	return err
}

func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

var beyondLimits = map[string]int{
	"intervals": 1_000_001, "cells": 200_000, "substeps": 100, "states": 40_000, "times": 1001, "tied": 500, "jumps": 5001, "constraints": 1001,
	"terms": 60_000, "constants": 100_000, "depth": 201, "variables": 2001, "dimension": 2001, "starts": 100_000,
}

func TestPastALimitLittleIsAllocated(t *testing.T) {
	for kind, n := range beyondLimits {
		var err error
		text := sized[kind](n)
		if bytes := allocated(func() { err = solveText(t.Context(), text) }); err == nil || bytes > 200<<20 ||
			!strings.Contains(err.Error(), "limit") && !strings.Contains(err.Error(), "must be from") && !strings.Contains(err.Error(), "more than") {
			t.Errorf("%d %s: got %.200v after %d MB", n, kind, err, bytes>>20)
		}
	}
	vast := filepath.Join(t.TempDir(), "vast.json")
	if err := os.WriteFile(vast, nil, 0o666); err != nil || os.Truncate(vast, 1<<30+1) != nil {
		t.Skip("cannot make a sparse file")
	}
	for _, path := range []string{vast, "/dev/zero"} {
		var err error
		if bytes := allocated(func() { _, _, err = modelfile.LoadAnyResult(path) }); err == nil || bytes > 200<<20 {
			t.Errorf("%s: got %v after %d MB", path, err, bytes>>20)
		}
	}
}

// Each link reads the one before twice, so that any walk which forgets where it has been would never end.
func TestChainsOfDefinitionsDoNotBlowUp(t *testing.T) {
	for _, link := range []string{"hypot(d#, d#) / 1", "max(d# + 1e-9, 0.9 * d#)", "d# + d#", "if(d# > 0.5, d# / 2, d#)", "sqrt(d# * d# + d#)"} {
		for _, mayer := range []string{"+ d60", "+ floor(d60)", "+ if(d60 <= 0, 0, 1)"} {
			text := cart{mayer: mayer, tables: "[parameters]\np = { min = 0.1, max = 1 }\n[define]\nd0 = 'p'\n" + repeated(60, "d@ = '"+link+"'", "\n")}.String()
			if err := solveText(t.Context(), text); err != nil {
				t.Errorf("%s under %s: %v", link, mayer, err)
			}
		}
	}
	if err := solveText(t.Context(), cart{tables: "[define]\na = 'b'\nb = 'a'"}.String()); err == nil || !strings.Contains(err.Error(), "only earlier ones") {
		t.Errorf("a cycle gives %v", err)
	}
}

func benchmarkText(b *testing.B, name, text string) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			_ = solveText(b.Context(), text) // the tests see to the outcome
		}
	})
}

func BenchmarkGrowth(b *testing.B) {
	for kind, usual := range map[string]int{
		"intervals": 1000, "terms": 200, "definitions": 200, "constants": 1000, "constraints": 20, "times": 20, "jumps": 20, "states": 10, "variables": 100,
	} {
		benchmarkText(b, fmt.Sprint(kind, "/", usual), sized[kind](usual))
		benchmarkText(b, fmt.Sprint(kind, "/", 10*usual), sized[kind](10*usual))
	}
}

func BenchmarkRefusal(b *testing.B) {
	for kind, n := range beyondLimits {
		benchmarkText(b, kind, sized[kind](n))
	}
}
