// Command peers times Plateau against other solvers, and prints Markdown tables.
// Run it in its own folder:
//
//	go run . [-time 1s] [-limit 5s] [-seed 0] [suite...]
//
// It is a module of its own because it needs cgo, Ipopt, NLopt, CBC and Clp, which Plateau does not.
// The build tag fatrop adds suites that need fatrop and BLASFEO.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// bench is what every suite needs.
type bench struct {
	out io.Writer
	// budget is the time for repeating one measurement.
	budget time.Duration
	// limit is the time that each solver has for one mixed-integer problem.
	limit time.Duration
	// seed is the first of those that generate these problems.
	seed uint64
}

type suite struct {
	name string
	run  func(bench) error
}

var suites = append([]suite{
	{"river", bench.river}, {"smooth", bench.smooth}, {"growth", bench.growth}, {"direct", bench.direct}, {"milp", bench.milp},
	{"year", bench.year}, {"code", bench.code}, {"noise", bench.noise},
}, taggedSuites...)

func main() {
	budget := flag.Duration("time", time.Second, "how long to repeat each measurement")
	limit := flag.Duration("limit", 5*time.Second, "how long each solver has for a problem of the suite milp")
	seed := flag.Uint64("seed", 0, "the first seed of the problems of the suites milp and noise")
	flag.Parse()
	if err := run(bench{os.Stdout, *budget, *limit, *seed}, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(b bench, names []string) error {
	var all []string
	for _, s := range suites {
		all = append(all, s.name)
	}
	if len(names) == 0 {
		names = all
	}
	b.printf("%s, %s/%s; Ipopt %s with MUMPS\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, ipoptVersion)
	for _, name := range names {
		i := slices.Index(all, name)
		if i < 0 {
			return fmt.Errorf("unknown suite %q; there are %v", name, all)
		}
		b.printf("\n## %s\n\n", name)
		if err := suites[i].run(b); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.out, format, args...) }

// load reads a model by its path from the root of the repository.
func load(path string) (ocp.Problem, error) {
	m, err := modelfile.Load(filepath.Join("..", "..", path), nil)
	if err != nil {
		return ocp.Problem{}, err
	}
	return m.Problem, nil
}
