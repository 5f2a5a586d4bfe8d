package journal

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"strings"
)

const (
	magic = "plateau-journal"
	// version rises only when an older reader would misread a record.
	version = 1
)

func header(identity string) string {
	return fmt.Sprintf("%s %d %s\n", magic, version, fingerprint(identity))
}

// load checks the header, and notes the place of each whole record.
func (j *File) load(file io.Reader) error {
	reader := bufio.NewReader(file)
	first, err := reader.ReadSlice('\n')
	if errors.Is(err, io.EOF) && strings.HasPrefix(j.header, string(first)) {
		return nil // it is new, or its header was torn
	}
	if err := j.checkHeader(string(first)); err != nil {
		return err
	}
	j.end = int64(len(first))
	for {
		line, err := reader.ReadBytes('\n')
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return cause(err)
		}
		question, answer, ok := parse(withoutEnd(line))
		switch {
		case ok:
			j.places[sha256.Sum256(question)] = place{j.end + int64(len(withoutEnd(line))-len(answer)), len(answer)}
		case last && (len(line) == 0 || j.isTorn(line)):
			return nil
		case len(withoutEnd(line)) > 0:
			j.damaged++
		}
		if j.end += int64(len(line)); last {
			j.owed = "\n"
			return nil
		}
	}
}

// isTorn reports whether a last line without an end is what a write that was cut short leaves.
// Nothing else is ever removed from a journal.
func (j *File) isTorn(line []byte) bool {
	return j.damaged == 0 && bytes.Count(line, []byte("\t")) <= 1
}

// checkDamage refuses a journal of which nothing can be read, before all its work is paid for again.
func (j *File) checkDamage() error {
	if j.damaged == 0 || len(j.places) > 0 {
		return nil
	}
	return fmt.Errorf("all its records are damaged (%d), as when an editor turns tabs into spaces; restore it, or name another file", j.damaged)
}

// withoutEnd accepts CRLF, which a journal may gain on its way between machines.
func withoutEnd(line []byte) []byte { return bytes.TrimRight(line, "\r\n") }

func (j *File) checkHeader(line string) error {
	words := strings.Fields(line)
	if len(words) < 2 || words[0] != magic || !strings.HasSuffix(line, "\n") {
		return errors.New("it is not a journal of Plateau; name a file that does not exist yet")
	}
	if words[1] != strconv.Itoa(version) {
		return fmt.Errorf("it has format %.10q, and this version of Plateau reads format %d; use a newer version", words[1], version)
	}
	j.begunAs = strings.Join(words[2:], " ")
	return nil
}

func record(question, answer string) string {
	body := question + "\t" + answer
	return fmt.Sprintf("%08x %s\n", crc32.ChecksumIEEE([]byte(body)), body)
}

func parse(line []byte) (question, answer []byte, ok bool) {
	sum, body, _ := bytes.Cut(line, []byte(" "))
	question, answer, ok = bytes.Cut(body, []byte("\t"))
	return question, answer, ok && string(sum) == fmt.Sprintf("%08x", crc32.ChecksumIEEE(body))
}

var errInUse = errors.New("another run is using it")
