// Package journal keeps the answers to costly questions in a file that only
// grows, so that a run which asks them again gets them for nothing. The format is
// described in docs/journal.md.
package journal

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// costly is how much work may be written and not yet synced to the disk.
const costly = 50 * time.Millisecond

// File is an open journal. It is safe for concurrent use, and a nil one keeps nothing.
type File struct {
	file   *os.File
	header string
	// begunAs is the fingerprint in the header that the file came with.
	begunAs string

	mu sync.Mutex
	// places finds each answer by the digest of its question. The answers stay on
	// the disk, since those of inner solves are large.
	places map[digest]place
	// end is where the file ends, but for a torn record. Nothing is changed there before the
	// first new record, so that a journal which is refused stays as it was.
	end      int64
	owed     string // what must be written before that record
	trimmed  bool
	damaged  int
	unsynced time.Duration
	err      error
}

type digest [sha256.Size]byte

type place struct {
	offset int64
	length int
}

// Open opens or creates the journal of the problem with the given identity, and locks it.
func Open(path, identity string) (*File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot open the journal %s: %w", path, cause(err))
	}
	j := &File{file: file, header: header(Current(identity)), places: map[digest]place{}}
	if info, statErr := file.Stat(); statErr != nil || !info.Mode().IsRegular() {
		err = errors.New("it is not a regular file")
	} else if err = lockPatiently(file); err == nil {
		if err = j.load(file); err == nil {
			err = cmp.Or(j.checkProblem(identity), j.checkDamage())
		}
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("cannot use the journal %s: %w", path, err)
	}
	return j, nil
}

// lockPatiently waits a moment, because a process that a killed run was just starting
// holds the lock until it has loaded its program.
func lockPatiently(file *os.File) (err error) {
	for range 50 {
		if err = lock(file); !errors.Is(err, errInUse) {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	return err
}

func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// Bind makes sure that the journal serves one shape of problem, whatever identity the user gave.
func (j *File) Bind(shape []byte) error {
	if j == nil {
		return nil
	}
	question := []byte(shapeQuestion)
	if known := j.Lookup(question); known == nil {
		j.Append(question, shape, costly)
	} else if string(known) != string(shape) {
		return fmt.Errorf("the journal %s belongs to another problem: it holds %.60q, not %.60q", j.file.Name(), known, shape)
	}
	return j.Err()
}

const shapeQuestion = "shape"

// EstimatesQuestion files the estimates with which the runs of a noisy problem ended.
const EstimatesQuestion = "estimates"

// Lookup returns the answer to a question, or nil.
func (j *File) Lookup(question []byte) []byte {
	if j == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	at, ok := j.places[sha256.Sum256(question)]
	if !ok {
		return nil
	}
	answer := make([]byte, at.length)
	if _, err := j.file.ReadAt(answer, at.offset); err != nil {
		j.fail("read", err)
		return nil
	}
	return answer
}

// Append records an answer that took the given time. Neither it nor the question
// may hold a tab or a line end. A failure is left for [File.Err].
func (j *File) Append(question, answer []byte, took time.Duration) {
	if j == nil {
		return
	}
	line := []byte(record(string(question), string(answer)))
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err != nil || !j.trim() || !j.write(line) {
		return
	}
	j.places[sha256.Sum256(question)] = place{j.end - 1 - int64(len(answer)), len(answer)}
	if j.unsynced += took; j.unsynced >= costly {
		j.unsynced = 0
		j.fail("write", j.file.Sync())
	}
}

// trim drops a torn last record, and gives a new journal its header.
func (j *File) trim() bool {
	if j.trimmed {
		return true
	}
	j.trimmed = true
	if j.fail("write", j.file.Truncate(j.end)); j.end == 0 && j.err == nil && j.write([]byte(j.header)) {
		// Not every system can sync a folder, and none needs it for anything but a power cut.
		if folder, err := os.Open(filepath.Dir(j.file.Name())); err == nil {
			_ = folder.Sync()
			folder.Close()
		}
	}
	return j.err == nil && j.write([]byte(j.owed))
}

func (j *File) write(data []byte) bool {
	if _, err := j.file.WriteAt(data, j.end); err != nil {
		j.fail("write", err)
		return false
	}
	j.end += int64(len(data))
	return true
}

func (j *File) fail(verb string, err error) {
	if err != nil && j.err == nil {
		j.err = fmt.Errorf("cannot %s the journal %s: %w", verb, j.file.Name(), cause(err))
	}
}

// Err returns the first failure to read or write. No more work should be paid for after it.
func (j *File) Err() error {
	if j == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.err
}

// Warnings says what a result should say of its journal.
func (j *File) Warnings() (warnings []string) {
	if j != nil && j.damaged > 0 {
		warnings = append(warnings, fmt.Sprintf("the journal has damaged records (%d), which were passed over", j.damaged))
	}
	if err := j.Err(); err != nil {
		warnings = append(warnings, err.Error())
	}
	return warnings
}

// Len returns the number of answers.
func (j *File) Len() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	n := len(j.places)
	for _, question := range []string{shapeQuestion, problemQuestion, EstimatesQuestion} {
		if _, ok := j.places[sha256.Sum256([]byte(question))]; ok {
			n--
		}
	}
	return n
}

// Close syncs and unlocks the journal, and returns its first failure.
func (j *File) Close() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.trimmed {
		j.fail("write", j.file.Sync())
	}
	j.fail("close", j.file.Close())
	return j.err
}
