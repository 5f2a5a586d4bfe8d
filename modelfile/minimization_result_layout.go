package modelfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
)

// write indents the result, but gives one line to each of the records of the
// search, which may hold numbers for every evaluation.
func (s *storedMinimum) write(w io.Writer) error {
	var indented bytes.Buffer
	if err := newEncoder(&indented).Encode(s); err != nil {
		return err
	}
	var members object[json.RawMessage]
	if err := members.UnmarshalJSON(indented.Bytes()); err != nil {
		return err
	}
	var out bytes.Buffer
	separator := "{"
	for _, m := range members {
		fmt.Fprintf(&out, "%s\n  %q: ", separator, m.name)
		separator = ","
		if m.name != "history" && m.name != "visited" {
			out.Write(m.value)
		} else if err := json.Compact(&out, m.value); err != nil {
			return err
		}
	}
	out.WriteString("\n}\n")
	_, err := out.WriteTo(w)
	return err
}
