//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/testkit/natstest"
	"github.com/plateau-opt/plateau/modelfile"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// preamble makes the commands of the manual run this binary, and ends the workers that a block leaves.
const preamble = `set -e
trap 'kill $jobs 2>/dev/null || :' EXIT
go() {
	case "$1 $2" in
	"run ./cmd/plateau") shift 2 && plateau "$@" ;;
	"run ./examples/"*) command go build -C "$root" -o "$PWD/example" "$2" && ./example ;;
	"test ./..." | "install ./cmd/plateau") ;; # .ci/run does these
	*) return 1 ;;
	esac
}
`

// page is one page of the manual, with a folder in which its blocks run in order.
type page struct {
	*testing.T
	root, dir, printed string
	server             string // the address of the one that the page has started
}

func TestTheManualRuns(t *testing.T) {
	t.Parallel()
	root, _ := filepath.Abs("../..")
	paths, _ := filepath.Glob(root + "/docs/*.md")
	blocks := regexp.MustCompile("(?ms)(?:^<!-- ([^\n]*) -->\n)?^```(\\w*)\n(.*?)^```$")
	for _, path := range append(paths, root+"/README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			p, text := &page{T: t, root: root, dir: t.TempDir()}, read(t, path)
			self, _ := os.Executable()
			if err := errors.Join(os.Symlink(root+"/examples", p.dir+"/examples"), os.Symlink(self, p.dir+"/plateau")); err != nil {
				t.Fatal(err)
			}
			for _, block := range blocks.FindAllStringSubmatch(text, -1) {
				p.run(block[1], block[2], block[3])
			}
			p.checkLinks(path, blocks.ReplaceAllString(text, ""))
		})
	}
}

func TestTheBatteryPageShowsItsExample(t *testing.T) {
	contains(t, read(t, "../../docs/battery.md"), read(t, "../../examples/battery.toml"))
}

func TestTheReadmeShowsTheModelOfItsPicture(t *testing.T) {
	_, model, _ := strings.Cut(read(t, "../../README.md"), "```toml\n")
	model, _, _ = strings.Cut(model, "```")
	contains(t, expect(t, exitFeasible, "solve", tempFile(t, "river.toml", model)).stdout, "cost        0.124143")
}

func (p *page) run(mark, language, code string) {
	switch {
	case mark == "run by .ci/run":
	case mark == "slow":
		p.checkNames(code)
	case mark == "output":
		// The last digits may differ between processors.
		rounded := replacing(`(\.\d{4})\d+`, "$1")
		contains(p.T, rounded(p.printed), rounded(code))
	case language == "sh":
		p.shell(code)
	case language == "go":
		source := tempFile(p, "main.go", code)
		p.shell(fmt.Sprintf(`command go build -C "$root" -o "$PWD/program" '%s' && ./program`, source))
	case language == "toml":
		p.load(mark, code)
	case language == "json":
		if _, err := modelfile.ParseResult("the manual", []byte(code)); err != nil {
			p.Error(err)
		}
	case language == "text" && strings.HasSuffix(mark, ".conf"):
		if err := os.WriteFile(filepath.Join(p.dir, mark), []byte(code), 0o666); err != nil {
			p.Error(err)
		}
	case language != "text":
		p.Errorf("nothing checks a block in %q", language)
	}
}

func (p *page) shell(code string) {
	if before, ok := strings.CutSuffix(code, "nats-server -c cluster.conf &\n"); ok { // the same server, on a port that is free
		p.shell(before)
		p.server = natstest.Start(p, natstest.Configured(p, p.dir+"/cluster.conf")).Addr().String()
		return
	}
	code = strings.ReplaceAll(code, "127.0.0.1:4222", p.server)
	command := exec.CommandContext(p.Context(), "sh", "-c", preamble+strings.ReplaceAll(code, " &\n", ` & jobs="$jobs $!"`+"\n"))
	command.Dir, command.Env = p.dir, append(os.Environ(), asCommand+"=1", "root="+p.root, "PATH="+p.dir+":"+os.Getenv("PATH"))
	output, err := command.CombinedOutput()
	if p.printed = string(output); err != nil {
		p.Errorf("%s\n%v\n%s", code, err, output)
	}
}

// load completes a fragment of a model, which has no name, with the tables that it lacks.
func (p *page) load(name, code string) {
	_, err := modelfile.ParseMinimization(p.dir+"/the manual", []byte(code), nil)
	if !strings.Contains(code, "[variables]") {
		text := code
		for table, keys := range map[string]string{"[time": "end = 3", "[states": "x.rate = 1\ny.rate = 1\nvx.rate = 1\nvy.rate = 1"} {
			if name == "" && !strings.Contains(code, table) {
				text += table + "]\n" + keys + "\n"
			}
		}
		_, err = modelfile.Parse(p.dir+"/the manual", []byte(text), nil)
	}
	if name != "" {
		err = errors.Join(err, os.WriteFile(filepath.Join(p.dir, name), []byte(code), 0o666))
	}
	if err != nil {
		p.Error(err)
	}
}

// checkNames makes sure that the flags, suites and tests of a slow block exist.
func (p *page) checkNames(code string) {
	for line := range strings.Lines(code) {
		switch words := strings.Fields(strings.Replace(line, "go run ./cmd/plateau", "plateau", 1)); {
		case words[0] == "plateau":
			expect(p.T, exitFeasible, append(words[1:], "--help")...)
		case strings.HasPrefix(line, "go run -C bench/peers ."):
			source, args := read(p.T, p.root+"/bench/peers/main.go"), words[5:]
			for ; len(args) > 1 && strings.HasPrefix(args[0], "-"); args = args[2:] { // each flag has a value
				contains(p.T, source, `("`+args[0][1:]+`", `)
			}
			for _, suite := range args {
				contains(p.T, source, `{"`+suite+`"`)
			}
		case strings.HasPrefix(line, "go test "):
			tests, _ := filepath.Glob(filepath.Join(p.root, words[2], "*_test.go"))
			defined := regexp.MustCompile(`\nfunc (Benchmark)?(` + strings.Trim(words[6], "'") + `)\(`)
			if !slices.ContainsFunc(tests, func(path string) bool { return defined.MatchString(read(p.T, path)) }) {
				p.Errorf("no test matches %s", line)
			}
		case !strings.HasPrefix(line, "sudo apt-get install "):
			p.Errorf("nothing checks %s", line)
		}
	}
}

func (p *page) checkLinks(path, prose string) {
	if strings.Contains(prose, "\n\n    ") {
		p.Error("a block is indented, so nothing checks it")
	}
	for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(prose, -1) {
		target := path
		if link[1] != "" {
			target = filepath.Join(filepath.Dir(path), link[1])
		}
		headings := regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(read(p.T, target), -1)
		if link[2] != "" && !slices.ContainsFunc(headings, func(h []string) bool {
			return strings.ReplaceAll(replacing(`[^\pL\d -]`, "")(strings.ToLower(h[1])), " ", "-") == link[2]
		}) {
			p.Errorf("%s leads to no heading", link[0])
		}
	}
}
