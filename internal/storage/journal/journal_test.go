package journal

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func reopen(t *testing.T, content string) (*File, string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "journal")
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	j, err := Open(path, "test")
	if err == nil {
		t.Cleanup(func() { j.Close() })
	}
	return j, path, err
}

func threeRecords(t *testing.T) string {
	j, path, err := reopen(t, "")
	if err != nil {
		t.Fatal(err)
	}
	for _, word := range []string{"a", "b", "c"} {
		j.Append([]byte(word), []byte(word+word), costly)
	}
	data, _ := os.ReadFile(path)
	return string(data)
}

func TestACutAtAnyByteLosesOnlyTheLastRecord(t *testing.T) {
	whole := threeRecords(t)
	for end := range len(whole) + 1 {
		j, path, err := reopen(t, whole[:end])
		if want := max(0, strings.Count(whole[:min(end+1, len(whole))], "\n")-1); err != nil || j.Len() != want {
			t.Fatalf("cut at %d: got %v, want %d records", end, err, want)
		}
		for _, word := range []string{"a", "b", "c"}[j.Len():] {
			j.Append([]byte(word), []byte(word+word), 0)
		}
		if data, _ := os.ReadFile(path); strings.TrimSpace(string(data)) != strings.TrimSpace(whole) || string(j.Lookup([]byte("b"))) != "bb" || j.Warnings() != nil {
			t.Fatalf("cut at %d: it goes on as %q", end, data)
		}
	}
}

func TestDamageIsPassedOverAndReported(t *testing.T) {
	j, _, err := reopen(t, strings.ReplaceAll(strings.Replace(threeRecords(t), "\tbb", "\tbx", 1), "\n", "\r\n"))
	if err != nil || j.Lookup([]byte("b")) != nil || string(j.Lookup([]byte("c"))) != "cc" || len(j.Warnings()) != 1 {
		t.Errorf("got %v, and the warnings %q", err, j.Warnings())
	}
}

func TestRefusals(t *testing.T) {
	for content, cause := range map[string]string{
		"x = 1": "not a journal", strings.Repeat("x", 9000): "not a journal", header("other"): "another problem", "plateau-journal 2 x\n": "newer version",
	} {
		_, path, err := reopen(t, content)
		if data, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), cause) || string(data) != content {
			t.Errorf("%.30q: got %v, want %q", content, err, cause)
		}
	}
	j, _, _ := reopen(t, "")
	first := j.Bind([]byte("one"))
	if first != nil || j.Bind([]byte("one")) != nil || j.Bind([]byte("two")) == nil || j.Len() != 0 {
		t.Error("a journal takes two shapes")
	}
}

func FuzzLoad(f *testing.F) {
	f.Add([]byte(header("test") + "8d2d3a5c a\taa\n00000000 b\tbb\r\n\x00\x00"))
	f.Add([]byte(header("test") + record("point 1 2", "ok 3 0 0 \"\"") + record("shape", "points 1 0 0")))
	f.Fuzz(func(t *testing.T, data []byte) {
		j := &File{header: header("test"), places: map[digest]place{}}
		if j.load(bytes.NewReader(data)) != nil {
			return
		}
		for _, at := range j.places {
			if end := at.offset + int64(at.length); end > j.end || j.end > int64(len(data)) || data[at.offset-1] != '\t' || data[j.end-1] != '\n' && j.owed == "" {
				t.Errorf("an answer lies at %+v, and the journal ends at %d", at, j.end)
			}
		}
	})
}
