package modelfile_test

import (
	"encoding/json"
	"math"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// storedData is as plateau solve wrote it, and must never change. Its CSV files are gone.
const storedData = "testdata/format1_data.json"

// keeps reports whether a JSON value has all that an older one has.
func keeps(now, old any) bool {
	switch old := old.(type) {
	case map[string]any:
		object, ok := now.(map[string]any)
		for key, value := range old {
			ok = ok && keeps(object[key], value)
		}
		return ok
	case []any:
		list, ok := now.([]any)
		ok = ok && len(list) == len(old)
		for i, value := range old {
			ok = ok && keeps(list[i], value)
		}
		return ok
	}
	return now == old
}

// openWhole loads a stored result, and checks that writing it again keeps all that it holds.
func openWhole(t *testing.T, path string) *modelfile.Result {
	t.Helper()
	result, err := modelfile.LoadResult(path)
	if err != nil {
		t.Fatal(err)
	}
	stored, err := os.ReadFile(path)
	again := written(t, result.WriteJSON)
	var now, old any
	if err != nil || json.Unmarshal(stored, &old) != nil || json.Unmarshal([]byte(again), &now) != nil || !keeps(now, old) {
		t.Errorf("it reads back as\n%s (%v)", again, err)
	}
	return result
}

func TestStoredResultWithDataOpensWhole(t *testing.T) {
	result := openWhole(t, storedData)

	p := result.Model.Problem
	want := []ocp.Table{
		{Name: "price", At: [][]float64{{0, 1, 2, 3}}, Values: []float64{0.25, -0.5, 0.75, 0.125}, Between: ocp.Hold, Unit: time.Hour, Date: p.Data[0].Date},
		{Name: "loss", At: [][]float64{{0, 2}, {-1, 1}}, Values: []float64{0, 0.01, 0.02, 0.03}, Between: ocp.Linear},
	}
	if !reflect.DeepEqual(p.Data, want) || p.Data[0].Date.Format(time.RFC3339) != "2026-03-29T00:00:00+01:00" {
		t.Errorf("the tables are %+v", p.Data)
	}
	if !reflect.DeepEqual(p.Lists, []ocp.Series{{Name: "reserve", Values: []float64{0, 0.25, 0.5, 1}}}) {
		t.Errorf("the lists are %+v", p.Lists)
	}
	s, err := ocp.Solve(t.Context(), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !(math.Abs(s.Cost-result.Solution.Cost) < 1e-6) {
		t.Errorf("the embedded model solves to %v, not %v", s.Cost, result.Solution.Cost)
	}
}
