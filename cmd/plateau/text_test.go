package main

import (
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string {
		text, _ = e.NewEncoder().String(text) // a failure leaves a text that gives another result
		return text
	}
}

func replacing(pattern, with string) func(string) string {
	return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	model := tempFile(t, "m.toml", cart)
	kinds := map[string]struct {
		text string
		args []string
	}{
		"model":   {"# café\n" + strings.Replace(cart, "end = 1", "end = 1.0", 1), []string{"solve"}},
		"problem": {"# café\n" + strings.Replace(stairs, "max = 5", "max = 5.0", 1), []string{"minimize", "--max-evals", "9"}},
		"NOMAD":   {"# café\nDIMENSION 1\nBB_EXE $cat\nX0 * 1.0\nLOWER_BOUND * -3\nMAX_BB_EVAL 3\n", []string{"minimize"}},
		"result": {
			"{\"format\": 1, \"status\": \"converged\", \"message\": \"café\",\n\"time\": [0, 1.0], \"controls\": {\"u\": [ -3 ]}}",
			[]string{"solve", model, "--max-evals", "1", "--guess"},
		},
	}
	ways := map[string]func(string) string{
		"byte-order mark":    func(text string) string { return "\uFEFF" + text },
		"UTF-16":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"Windows-1252":       encoded(charmap.Windows1252),
		"CRLF":               replacing("\n", "\r\n"),
		"Unicode minus":      replacing(`-(\d)`, "−$1"),
		"non-breaking space": replacing(` (-?\d)`, "\u00a0$1"),
		"quoted number":      replacing(` (-\d|\d\.0)`, ` "$1"`),
		"integer for a real": replacing(`\.0`, ""),
		"letter case": strings.NewReplacer(
			"[time]", "[Time]", "[objective]", "[OBJECTIVE]", "min =", "Min =", "LOWER_BOUND", "Lower_Bound", `"time"`, `"Time"`, "converged", "Converged",
		).Replace,
	}
	figures := replacing(`(?m)^(work|warning).*\n`, "")
	for kind, c := range kinds {
		run := func(text string) outcome { return plateau(t.Context(), append(c.args, tempFile(t, "file", text))...) }
		want := run(c.text)
		for way, save := range ways {
			got := run(save(c.text))
			if save(c.text) == c.text || got.status != exitFeasible || figures(got.stdout) != figures(want.stdout) {
				t.Errorf("%s, %s: got %+v, want %+v", kind, way, got, want)
			}
			if way == "Windows-1252" && kind != "result" {
				contains(t, got.stdout, "read as Windows-1252")
			}
		}
		if got := run(replacing(` (\d)\.0`, ` "$1,5"`)(c.text)); got.status != exitBadInput || !strings.Contains(got.stderr, "decimal point") {
			t.Errorf("%s with a decimal comma: got %+v", kind, got)
		}
	}
	contains(t, expect(t, exitFeasible, "minimize", tempFile(t, "p", replacing(`\ba\b`, "θ")(stairs))).stdout, "θ = 1.9999")
	contains(t, expect(t, exitBadInput, "minimize", tempFile(t, "p", strings.Replace(stairs, "floor(a)", "2a", 1))).stderr, "write * for a product")
}

func TestTitlesAndNamesStayText(t *testing.T) {
	const title = `=1+1 </text><script>alert(1)</script> & \u001b[2J\u0007\u202e`
	dir := t.TempDir()
	front := strings.Replace(problemFor("nsga2"), `["(a`, `["-1 + (a`, 1)
	for _, text := range []string{strings.Replace(cart, `title = "Cart"`, "", 1), stairs, front} {
		got := expect(t, exitFeasible, tempFile(t, "file", `title = "`+title+"\"\n"+text), "--out", dir, "--max-evals", "30")
		if contains(t, got.stdout, "<script>"); strings.ContainsAny(got.stdout, "\x1b\a\u202e") {
			t.Errorf("the summary steers the terminal: %q", got.stdout)
		}
		picture := filepath.Join(dir, "picture.svg")
		expect(t, exitFeasible, "plot", filepath.Join(dir, resultFile), "-o", picture)
		svg, _ := os.ReadFile(picture)
		for decoder := xml.NewDecoder(strings.NewReader(string(svg))); ; {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				break
			}
			if element, _ := token.(xml.StartElement); err != nil || element.Name.Local == "script" {
				t.Fatalf("the picture holds %v, %v", token, err)
			}
		}
	}
	tables, _ := filepath.Glob(filepath.Join(dir, "*.csv"))
	for _, path := range tables {
		data, _ := os.ReadFile(path)
		if header, _, _ := strings.Cut(string(data), "\n"); len(tables) != 3 || regexp.MustCompile(`(^|,)"?[-=+@]`).MatchString(header) {
			t.Errorf("of %d tables, one begins %q", len(tables), header)
		}
	}
	missing := tempFile(t, "p", "[variables]\na = {}\n[objective]\nminimize = 'f'\n[blackbox]\noutputs = 'f'\ncommand = [\"\\u001b[2J\"]")
	if got := expect(t, exitBadInput, "minimize", missing).stderr; strings.Contains(got, "\x1b") {
		t.Errorf("the error steers the terminal: %q", got)
	}
}

func TestAFolderThatCannotBeWrittenIsFoundFirst(t *testing.T) {
	blocked := filepath.Join(tempFile(t, "file", ""), "out")
	for _, text := range []string{cart, stairs} {
		got := expect(t, exitBadInput, tempFile(t, "problem", text), "--out", blocked)
		if contains(t, got.stderr, "cannot write to"); strings.Contains(got.stderr, "best") {
			t.Errorf("the search had begun: %s", got.stderr)
		}
	}
}
