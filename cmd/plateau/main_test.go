package main

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// cart earns a bonus of 2 by reaching x = 1, which costs 1 in effort.
const cart = `title = "Cart"
[time]
end = 1
intervals = 10
[constants]
bonus = 2
[states]
x = { rate = "u", initial = 0 }
[controls]
u = { min = -3, max = 3 }
[cost]
lagrange = "u^2"
mayer = "if(x(tf) >= 1, -bonus, 0)"
`

type outcome struct {
	status         int
	stdout, stderr string
}

func plateau(ctx context.Context, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := run(ctx, args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// expect runs a command line, and checks its exit status.
func expect(t *testing.T, status int, args ...string) outcome {
	t.Helper()
	got := plateau(t.Context(), args...)
	if got.status != status {
		t.Fatalf("plateau %q: exit status %d, want %d\n%s%s", args, got.status, status, got.stdout, got.stderr)
	}
	return got
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func tempFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func Example() {
	run(context.Background(), []string{"solve", "../../examples/zermelo_parking.toml", "--set", "H=5"}, os.Stdout, os.Stdout)
	// Output:
	// plateau: ../../examples/zermelo_parking.toml: cannot set "H": it is not in [constants]; expected h; did you mean "h"?
}

func TestVersionAndHelp(t *testing.T) {
	if got := expect(t, 0, "--version").stdout; got != "plateau "+version()+"\n" {
		t.Errorf("the version is %q", got)
	}
	for _, args := range [][]string{nil, {"--help"}, {"solve", "--help"}, {"help", "plot"}} {
		contains(t, expect(t, 0, args...).stdout, "Usage:", "Examples:\n  plateau ")
	}
}

func TestBadInput(t *testing.T) {
	model := tempFile(t, "cart.toml", cart)
	misspelt := tempFile(t, "bad.toml", strings.Replace(cart, "-bonus", "-bonsu", 1))
	empty := tempFile(t, "empty.json", `{"format": 1, "status": "failed", "time": []}`)
	other := tempFile(t, "other.json", `{"format": 1, "status": "converged", "time": [0, 1], "states": {"y": [0, 1]}}`)
	for want, args := range map[string][]string{
		"Did you mean this?\n solve":      {"slove"},
		"solve needs one model file":      {"solve"},
		"Run 'plateau solve --help'":      {"solve", model, model},
		"did you mean --intervals?":       {"solve", model, "--interval", "5"},
		"--intervals must be at least 1":  {"solve", model, "--intervals", "0"},
		"--workers must be at least 1":    {"solve", model, "--workers", "-1"},
		"--max-evals must be at least 1":  {"solve", model, "--max-evals", "0"},
		"--timeout must be positive":      {"solve", model, "--timeout", "-1s"},
		"expected riccati or gonum":       {"solve", model, "--inner", "ipopt"},
		"--refine must be positive":       {"solve", model, "--refine", "0"},
		"and finite, not NaN":             {"solve", model, "--refine", "nan"},
		"--guess needs the name":          {"solve", model, "--guess", ""},
		"cannot read none.json":           {"solve", model, "--guess", "none.json"},
		"holds no trajectory":             {"solve", model, "--guess", empty},
		"the guess has none of":           {"solve", model, "--guess", other},
		"missing unit":                    {"solve", model, "--timeout", "5"},
		"--seed":                          {"solve", model, "--seed", "-1"},
		"--set needs NAME=VALUE":          {"solve", model, "--set", "bonus"},
		"--out needs the name":            {"solve", model, "--out", ""},
		"cannot write to " + model:        {"solve", model, "--out", filepath.Join(model, "out")},
		"cannot read none.toml":           {"solve", "none.toml"},
		misspelt + ":13:26: unknown name": {"solve", misspelt, "--json"},
		"plot needs -o":                   {"plot", "result.json"},
		`unknown --kind "pie"`:            {"plot", "result.json", "-o", "a.png", "--kind", "pie"},
		"expected a result":               {"plot", model, "-o", "a.png"},
	} {
		got := expect(t, exitBadInput, args...)
		contains(t, got.stderr, want)
		if got.stdout != "" || strings.Contains(got.stderr, "inner solve") {
			t.Errorf("plateau %q did some work first:\n%s%s", args, got.stdout, got.stderr)
		}
	}
}
