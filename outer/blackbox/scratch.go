package blackbox

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

func (p Program) makeScratch() (string, error) {
	scratch, err := os.MkdirTemp(p.Scratch, "plateau-")
	if err != nil {
		return "", p.scratchError("make a scratch folder", err)
	}
	return filepath.Abs(scratch)
}

// checkRoom finds out whether a program could still write beside its scratch folder.
// If not, nothing that it has just said can be trusted.
func (p Program) checkRoom(scratch string) error {
	const block = 4096
	probe := scratch + ".probe"
	defer os.Remove(probe)
	if err := os.WriteFile(probe, make([]byte, block), 0o600); err != nil {
		return p.scratchError("write", err)
	}
	return nil
}

// scratchError names the folder that the user knows, and not the temporary one in it.
func (p Program) scratchError(action string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot %s in %s: %w", action, cmp.Or(p.Scratch, os.TempDir()), err)
}
