package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/plateau-opt/plateau/internal/testkit/apirecord"
	"github.com/plateau-opt/plateau/modelfile"
)

func TestCommandsFlagsAndMethodsAreKept(t *testing.T) {
	var lines []string
	var visit func(command *cobra.Command)
	visit = func(command *cobra.Command) {
		if lines = append(lines, command.CommandPath()); command.Example == "" {
			t.Errorf("the help of %s has no example", command.CommandPath())
		}
		command.Flags().VisitAll(func(f *pflag.Flag) {
			lines = append(lines, strings.TrimSpace(command.CommandPath()+" --"+f.Name+" "+f.Value.Type()+" "+f.Shorthand))
		})
		for _, sub := range command.Commands() {
			visit(sub)
		}
	}
	visit(new(app).rootCommand())
	for line := range strings.Lines(expect(t, exitFeasible, "minimize", "--list-methods").stdout) {
		lines = append(lines, "method "+strings.Fields(line)[0])
	}
	apirecord.Check(t, "../../testdata/flags.txt", lines)
}

// The files in this folder are as a release wrote them, and must never change.
const released = "../../testdata/format1/"

// holds reports whether a JSON value has all that an older one has.
func holds(now, old any) bool {
	object, isObject := old.(map[string]any)
	if !isObject {
		return reflect.DeepEqual(now, old)
	}
	for key, value := range object {
		if newer, ok := now.(map[string]any); !ok || !holds(newer[key], value) {
			return false
		}
	}
	return true
}

func TestReleasedResultsOpenWhole(t *testing.T) {
	for _, name := range []string{
		"solve", "bound", "partition", "front", "program", "nomad",
		"phases", "algebraic", "choices", "simulated", "category", "inputs", "noisy",
	} {
		path := released + name + ".json"
		solution, minimum, err := modelfile.LoadAnyResult(path)
		if err != nil {
			t.Fatal(err)
		}
		var again strings.Builder
		if solution != nil {
			err = solution.WriteJSON(&again)
		} else {
			err = minimum.WriteJSON(&again)
		}
		var now, old any
		stored, _ := os.ReadFile(path)
		if err != nil || json.Unmarshal(stored, &old) != nil || json.Unmarshal([]byte(again.String()), &now) != nil || !holds(now, old) {
			t.Errorf("%s reads back as\n%s (%v)", name, &again, err)
		}
		expect(t, exitFeasible, "plot", path, "-o", filepath.Join(t.TempDir(), "picture.svg"))
	}
}

// The problem of each journal is the one embedded in the result of the same name.
func TestReleasedJournalsResume(t *testing.T) {
	for _, name := range []string{"solve", "bound", "partition", "program", "nomad", "simulated", "category", "inputs", "noisy"} {
		var result struct{ Model, Problem struct{ Text string } }
		stored, _ := os.ReadFile(released + name + ".json")
		old, _ := os.ReadFile(released + name + ".journal")
		if err := json.Unmarshal(stored, &result); err != nil {
			t.Fatal(err)
		}
		journal := tempFile(t, "journal", string(old))
		got := plateau(t.Context(), tempFile(t, "problem", result.Model.Text+result.Problem.Text), "--journal", journal, "--max-evals", "1")
		contains(t, got.stderr, "resuming from "+counted(strings.Count(string(old), "\n")-2, "record"))
		// An inner solve is known by its bits, which may differ between processors.
		if now, _ := os.ReadFile(journal); got.status > exitNotFeasible || result.Model.Text == "" && string(now) != string(old) {
			t.Errorf("%s: the start was evaluated again: %+v", name, got)
		}
	}
}

func TestExamplesAndCompletion(t *testing.T) {
	dir := t.TempDir()
	for _, name := range exampleNames() { // some read the CSV files among them
		if err := os.WriteFile(filepath.Join(dir, name), []byte(expect(t, exitFeasible, "example", name).stdout), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for line := range strings.Lines(expect(t, exitFeasible, "example").stdout) {
		words := strings.Fields(line)
		text := expect(t, exitFeasible, "example", words[0]).stdout
		if words[1] == "solve" || words[1] == "minimize" && !strings.Contains(text, "beam") {
			if got := plateau(t.Context(), words[1], filepath.Join(dir, words[0]), "--max-evals", "2"); got.status > exitNotFeasible {
				t.Errorf("%s: %+v", words[0], got)
			}
		}
	}
	contains(t, expect(t, exitBadInput, "example", "tarif").stderr, `did you mean "tariff"`)
	contains(t, expect(t, exitFeasible, "completion", "bash").stdout, "__start_plateau")
	contains(t, expect(t, exitFeasible, "__complete", "minimize", "--method", "").stdout, "direct-l\t", "uzawa\t")
	contains(t, expect(t, exitFeasible, "__complete", "example", "").stdout, "tariff")
}
