package modelfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
)

func addFiles(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(pattern)
		if len(paths) == 0 {
			f.Fatalf("no file matches %s", pattern)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				f.Fatal(err)
			}
			f.Add(data)
			for _, text := range damaged(string(data), 30) {
				f.Add([]byte(text))
			}
		}
	}
}

// readsBack checks that a problem which is accepted survives the trip through a result.
func readsBack(t *testing.T, data []byte) {
	p, err := modelfile.ParseMinimization("../testdata/nomad/p", data, nil)
	if err != nil {
		if _, ok := errors.AsType[*modelfile.Error](err); !ok {
			t.Errorf("an error without a file: %v", err)
		}
		return
	}
	stored := written(t, (&modelfile.Minimum{Problem: p, Status: "failed"}).WriteJSON)
	back, err := modelfile.ParseMinimum("r.json", []byte(stored))
	if err != nil || len(back.Problem.Problem.Variables) != len(p.Problem.Variables) {
		t.Errorf("its result reads back as %+v, %v", back, err)
	}
	for _, v := range p.Problem.Variables {
		if v.Min != nil && !(v.Start >= *v.Min) || v.Max != nil && !(v.Start <= *v.Max) {
			t.Errorf("%s starts at %v, outside its bounds", v.Name, v.Start)
		}
	}
}

func FuzzParseProblem(f *testing.F) {
	addFiles(f, "../examples/minimize/*.toml", "../examples/blackbox/*.toml")
	f.Fuzz(readsBack)
}

func FuzzParseNOMAD(f *testing.F) {
	addFiles(f, "../testdata/nomad/*.txt")
	f.Fuzz(readsBack)
}
