package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAFailedWriteNamesTheTarget(t *testing.T) {
	dir := t.TempDir()
	file, err := createTemp(dir)
	if err != nil {
		t.Fatal(err)
	}
	file.Close()
	path := filepath.Join(dir, "result.json")
	_, err = named{file, path}.Write([]byte("a"))
	if !errors.Is(err, os.ErrClosed) || err.Error() != "cannot write to "+path+": "+os.ErrClosed.Error() {
		t.Errorf("got %v", err)
	}
}
