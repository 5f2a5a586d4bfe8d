package modelfile_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
)

func TestANoisyFileKeepsItsEstimate(t *testing.T) {
	for name, text := range map[string]string{
		"plain":       "[define]\ns = 'a + b'\nh = '43758.5453*sin(1e9*s)'\n",
		"partitioned": "[partition]\ns = 'a + b'\n[define]\nh = '43758.5453*sin(1e9*s)'\n",
	} {
		text += "[variables]\na = { start = -2 }\nb = { start = -1 }\n[objective]\nnoisy = true\nmaximize = '-a^2 - b^2 - (s - 3)^2 + h - floor(h) - 0.5'\n"
		problem, err := modelfile.ParseMinimization(name, []byte(text), nil)
		if err != nil {
			t.Fatal(err)
		}
		found, err := problem.Minimize(t.Context(), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		var stored bytes.Buffer
		if err := found.WriteJSON(&stored); err != nil {
			t.Fatal(err)
		}
		read, err := modelfile.ParseMinimum(name, stored.Bytes())
		if err != nil || read.Estimate == nil {
			t.Fatalf("%s: %+v, %v", name, read, err)
		}
		if e := read.Estimate; math.Abs(read.Value+3) > 0.2 || math.Abs(e.StandardError*math.Sqrt(float64(e.Samples))-0.29) > 0.08 {
			t.Errorf("%s: the maximum is -3, not %g with %+v", name, read.Value, e)
		}
	}
}
