package journal

import (
	"os"
	"strings"
	"testing"
)

func TestAJournalWithoutAWholeRecordIsRefused(t *testing.T) {
	spaced := strings.ReplaceAll(threeRecords(t), "\t", "    ")
	for _, content := range []string{spaced, strings.TrimSpace(spaced)} {
		_, path, err := reopen(t, content)
		if data, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "records are damaged (3)") || string(data) != content {
			t.Errorf("got %v, and the file %q", err, data)
		}
	}
}

func TestDamagedLastRecordsAreKeptAndReported(t *testing.T) {
	spaced := strings.NewReplacer("\tb", " b", "\tc", " c").Replace(threeRecords(t))
	joined := strings.NewReplacer("bb\n", "bb ", "cc\n", "cc").Replace(threeRecords(t))
	for _, content := range []string{spaced, strings.TrimSpace(spaced), joined} {
		j, path, err := reopen(t, content)
		if err != nil || j.Len() != 1 || len(j.Warnings()) != 1 {
			t.Fatalf("%q: got %v, and the warnings %q", content, err, j.Warnings())
		}
		j.Append([]byte("d"), []byte("dd"), 0)
		if data, _ := os.ReadFile(path); string(data) != strings.TrimSpace(content)+"\n"+record("d", "dd") {
			t.Errorf("%q goes on as %q", content, data)
		}
	}
}
