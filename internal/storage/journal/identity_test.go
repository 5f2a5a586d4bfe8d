package journal

import (
	"os"
	"strings"
	"testing"
)

func TestAJournalOfAFormerIdentityTakesOnTheCurrentOne(t *testing.T) {
	j, path, _ := reopen(t, "")
	j.Close()
	old := header("my old v1") + record("a", "aa")
	if err := os.WriteFile(path, []byte(old), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		current, former, version string
		records                  int // 0 if it is refused
	}{
		{"new", "reordered", "v1", 0}, {"new", "old", "v2", 0}, {"new", "old", "v1", 1},
		{"new", "reordered", "v1", 2}, {"changed", "old", "v1", 0}, {"new", "old", "v2", 0}, {"new", "old", "v1", 3},
	} {
		j, err := Open(path, "my "+Renamed(step.current, step.former)+" "+step.version)
		if (err == nil) != (step.records > 0) || err == nil && j.Len() != step.records {
			t.Fatalf("%v: got %v", step, err)
		} else if err == nil {
			j.Append([]byte(strings.Repeat("b", step.records)), []byte("bb"), 0)
			j.Close()
		}
	}
	if data, _ := os.ReadFile(path); !strings.HasPrefix(string(data), old) || strings.Count(string(data), problemQuestion) != 1 {
		t.Errorf("it has become %q", data)
	}
}
