package modelfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// The limits turn a wrong file, such as a disk image, into a message and not
// into exhausted memory.
const (
	maxModelBytes  = 2 << 20
	maxResultBytes = 1 << 30
	maxVariables   = 10_000
)

const byteOrderMark = "\uFEFF"

// readFile reads a file or a pipe, and stops one byte past limit.
func readFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, cannotRead(path, err)
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > int64(limit) {
		return nil, tooLarge(path, limit)
	}
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return nil, cannotRead(path, err)
	}
	return data, nil
}

func readSource(path string, limit int) (source, error) {
	data, err := readFile(path, limit)
	if err != nil {
		return source{}, err
	}
	return decode(path, data, limit)
}

func cannotRead(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}

func tooLarge(name string, limit int) error {
	return &Error{File: name, Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", limit>>20)}
}

// decode is the one place where bytes become text: UTF-8, with "\n" for line
// ends and no byte-order mark. It refuses a legacy code page, because nothing
// in such a file tells which one it is.
func decode(name string, data []byte, limit int) (source, error) {
	if len(data) > limit {
		return source{}, tooLarge(name, limit)
	}
	wide := wideEncoding(data)
	if wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return source{}, &Error{File: name, Cause: "the file cannot be decoded: " + err.Error()}
		}
	}
	text := strings.TrimLeft(string(data), byteOrderMark)
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	src := source{name: name, text: text}

	if strings.Contains(text, "\x00") {
		return source{}, src.errorAt(nowhere, "this is not a text file: it holds zero bytes")
	}
	for i, r := range text {
		switch {
		case r != utf8.RuneError:
		case wide != nil:
			return source{}, src.errorAt(i, "this character is damaged; type it again and save the file as UTF-8")
		case !strings.HasPrefix(text[i:], string(utf8.RuneError)):
			return source{}, src.errorAt(i, fmt.Sprintf(
				"byte 0x%02X is not UTF-8, and its meaning depends on the code page; save the file as UTF-8", text[i]))
		}
	}
	return src, nil
}

// wideEncoding recognizes UTF-32 and UTF-16 by their byte-order mark, or else
// by the zero bytes of a first character that is ASCII. It is nil for UTF-8.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xFF\xFE\x00\x00"), bytes.HasPrefix(data[1:], []byte("\x00\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\xFE\xFF"), data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\xFF\xFE"), data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}
