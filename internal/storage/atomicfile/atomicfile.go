// Package atomicfile writes files whole or not at all, so that a program that
// fails or is killed midway leaves the previous file in place.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what fill writes. If fill fails, its
// error is returned as it is and the file is left alone.
func Write(path string, fill func(io.Writer) error) error {
	file, err := createTemp(filepath.Dir(path))
	if err != nil {
		return cannotWrite(path, err)
	}
	defer os.Remove(file.Name())
	defer file.Close()

	buffer := bufio.NewWriter(named{file, path})
	if err := fill(buffer); err != nil {
		return err
	}
	if err := buffer.Flush(); err != nil {
		return err
	}
	// Without the sync, a power cut could leave the new name on an empty file.
	if err := cmp.Or(file.Sync(), file.Close()); err != nil {
		return cannotWrite(path, err)
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return cannotWrite(path, err)
	}
	return nil
}

// named gives the errors of a temporary file the name that it will have.
type named struct {
	file io.Writer
	path string
}

func (n named) Write(data []byte) (int, error) {
	count, err := n.file.Write(data)
	if err != nil {
		err = cannotWrite(n.path, err)
	}
	return count, err
}

// Prepare creates the folder dir and checks that [Write] can put the named
// files there. It lets a program fail before a long computation, not after.
func Prepare(dir string, names ...string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return cannotWrite(dir, err)
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		if info, err := os.Lstat(path); err == nil && info.IsDir() {
			return fmt.Errorf("cannot write to %s: it is a folder", path)
		}
	}
	// Only a trial tells: permission bits miss read-only mounts and access lists.
	file, err := createTemp(dir)
	if err != nil {
		return cannotWrite(dir, err)
	}
	if err := cmp.Or(file.Close(), os.Remove(file.Name())); err != nil {
		return cannotWrite(dir, err)
	}
	return nil
}

// createTemp differs from os.CreateTemp in that the umask decides who may read
// the file, as it does for any other file of the user's.
func createTemp(dir string) (*os.File, error) {
	name := filepath.Join(dir, "."+rand.Text()+".tmp")
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// cannotWrite names the user's path in place of the temporary one.
func cannotWrite(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write to %s: %w", path, err)
}
