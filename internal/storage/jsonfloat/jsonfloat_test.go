package jsonfloat

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"testing"
)

type record struct {
	Name   string
	Bound  *float64
	Series []struct{ Values []float64 }
}

func TestFiniteNumbersAreWrittenAsPackageJSONWould(t *testing.T) {
	r := record{"a", new(1e-7), []struct{ Values []float64 }{{[]float64{1, 2.5}}, {}}}
	got, err := Marshal(r)
	if want, _ := json.Marshal(r); err != nil || !bytes.Equal(got, want) {
		t.Errorf("it wrote %s with error %v, want %s", got, err, want)
	}
}

func TestOtherNumbersComeBack(t *testing.T) {
	data, err := Marshal(record{Bound: new(math.Inf(-1)), Series: []struct{ Values []float64 }{{[]float64{math.NaN(), math.Inf(1)}}}})
	var r record
	if err := errors.Join(err, Unmarshal(data, &r)); err != nil {
		t.Fatal(err)
	}
	if values := r.Series[0].Values; !math.IsInf(*r.Bound, -1) || !math.IsNaN(values[0]) || !math.IsInf(values[1], 1) {
		t.Errorf("%s was read as %v and %v", data, *r.Bound, values)
	}
}
