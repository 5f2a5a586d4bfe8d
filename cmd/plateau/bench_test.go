package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBenchTabulatesThePeers(t *testing.T) {
	got := expect(t, exitFeasible, "bench", "more-wild", "--variant", "nondiff", "--method", "")
	contains(t, strings.Join(strings.Fields(got.stdout), " "), "nomad 25% (13) 72% (38) 17% (9) 53% (28)")
}

func TestBenchSavesRunsAndReadsThemBack(t *testing.T) {
	dir := t.TempDir()
	got := expect(t, exitFeasible, "bench", "more-wild", "--method", "cdsm", "--csv", "--out", dir)
	contains(t, got.stdout, "variant,index,solver,best_5,", "\nsmooth,53,cdsm,")
	for _, name := range []string{"data-1e-3.csv", "data-1e-5.png", "performance-1e-3.png", "robustness-mean.png"} {
		if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
			t.Error(err)
		}
	}
	runs := filepath.Join(dir, runsFile)
	got = expect(t, exitFeasible, "bench", "more-wild", "--method", "", "--with", runs)
	contains(t, got.stdout, "\ncdsm ", "\nnomad ")
	got = expect(t, exitBadInput, "bench", "more-wild", "--variant", "wild3", "--with", runs)
	contains(t, got.stderr, "no runs of the variant wild3")
}

func TestBenchOverhead(t *testing.T) {
	got := expect(t, exitFeasible, "bench", "overhead", "--max-evals", "50,120")
	contains(t, strings.Join(strings.Fields(got.stdout), " "), "default 50 ", "default 120 ")
}

func TestBenchRefusesBadInput(t *testing.T) {
	for args, want := range map[string]string{
		"more-wold":                    "unknown command",
		"more-wild --variant rough":    "unknown variant",
		"more-wild --method guess":     "unknown method",
		"more-wild --method cdsm,cdsm": "given twice",
		"more-wild --seeds 0":          "--seeds must be at least 1",
		"more-wild --radius 0":         "--radius",
		"more-wild --with absent.csv":  "absent.csv",
		"overhead --max-evals 0":       "--max-evals must be at least 1",
	} {
		contains(t, expect(t, exitBadInput, strings.Fields("bench "+args)...).stderr, want)
	}
}

func TestBenchEndsAtAnInterrupt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got := plateau(ctx, "bench", "more-wild", "--csv"); got.status != exitInterrupted || got.stdout != "" {
		t.Errorf("got %+v", got)
	}
}
