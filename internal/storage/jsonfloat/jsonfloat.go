// Package jsonfloat writes and reads structs as JSON, with the numbers that JSON lacks as strings.
// It serves structs whose exported fields are plain values, pointers, slices and other such structs.
package jsonfloat

import (
	"encoding/json"
	"math"
	"reflect"
)

// Marshal is [json.Marshal], with "Infinity", "-Infinity" and "NaN" for those numbers.
func Marshal[T any](v T) ([]byte, error) {
	twin := reflect.New(twinOf(reflect.TypeFor[T]()))
	assign(twin.Elem(), reflect.ValueOf(v))
	return json.Marshal(twin.Interface())
}

// Unmarshal is [json.Unmarshal], and also reads those strings.
func Unmarshal[T any](data []byte, v *T) error {
	twin := reflect.New(twinOf(reflect.TypeFor[T]()))
	assign(twin.Elem(), reflect.ValueOf(v).Elem())
	err := json.Unmarshal(data, twin.Interface())
	assign(reflect.ValueOf(v).Elem(), twin.Elem())
	return err
}

// number takes the place of float64.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	switch x := float64(n); {
	case math.IsNaN(x):
		return []byte(`"NaN"`), nil
	case math.IsInf(x, 1):
		return []byte(`"Infinity"`), nil
	case math.IsInf(x, -1):
		return []byte(`"-Infinity"`), nil
	default:
		return json.Marshal(x)
	}
}

func (n *number) UnmarshalJSON(data []byte) error {
	switch string(data) {
	case `"NaN"`:
		*n = number(math.NaN())
	case `"Infinity"`:
		*n = number(math.Inf(1))
	case `"-Infinity"`:
		*n = number(math.Inf(-1))
	default:
		return json.Unmarshal(data, (*float64)(n))
	}
	return nil
}

// twinOf returns a type with number in place of float64, and without the fields that are not exported.
func twinOf(t reflect.Type) reflect.Type {
	switch t.Kind() {
	case reflect.Float64:
		return reflect.TypeFor[number]()
	case reflect.Pointer:
		return reflect.PointerTo(twinOf(t.Elem()))
	case reflect.Slice:
		return reflect.SliceOf(twinOf(t.Elem()))
	case reflect.Struct:
		var fields []reflect.StructField
		for f := range t.Fields() {
			if f.IsExported() {
				fields = append(fields, reflect.StructField{Name: f.Name, Type: twinOf(f.Type), Tag: f.Tag})
			}
		}
		return reflect.StructOf(fields)
	default:
		return t
	}
}

// assign copies between a value and its twin, either way.
func assign(dst, src reflect.Value) {
	switch kind := src.Kind(); {
	case (kind == reflect.Pointer || kind == reflect.Slice) && src.IsNil():
		dst.SetZero()
	case kind == reflect.Pointer:
		dst.Set(reflect.New(dst.Type().Elem()))
		assign(dst.Elem(), src.Elem())
	case kind == reflect.Slice:
		dst.Set(reflect.MakeSlice(dst.Type(), src.Len(), src.Len()))
		for i := range src.Len() {
			assign(dst.Index(i), src.Index(i))
		}
	case kind == reflect.Struct:
		for f, value := range src.Fields() {
			if f.IsExported() {
				assign(dst.FieldByName(f.Name), value)
			}
		}
	default:
		dst.Set(src.Convert(dst.Type()))
	}
}
