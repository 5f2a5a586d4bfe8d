package main

import (
	"context"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBenchPartitioned(t *testing.T) {
	got := expect(t, exitFeasible, "bench", "partitioned", "--method", "cdsm", "--max-evals", "400")
	contains(t, strings.Join(strings.Fields(got.stdout), " "), "step 2 1 8/8 ", "large-radial 101 1 6/6 ", "ten-indices 100 10 0/6 400 ")
}

func TestBenchPartitionedDraws(t *testing.T) {
	dir := t.TempDir()
	expect(t, exitFeasible, "bench", "partitioned", "--method", "cdsm", "--max-evals", "3", "--out", dir)
	file, err := os.Open(filepath.Join(dir, partitionedFile))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := png.DecodeConfig(file); err != nil {
		t.Error(err)
	}
}

func TestBenchPartitionedStops(t *testing.T) {
	contains(t, expect(t, exitBadInput, "bench", "partitioned", "--method", "guess").stderr, "unknown method")
	contains(t, expect(t, exitBadInput, "bench", "partitioned", "--max-evals", "0").stderr, "at least 1")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got := plateau(ctx, "bench", "partitioned"); got.status != exitInterrupted || got.stdout != "" {
		t.Errorf("got %+v", got)
	}
}
