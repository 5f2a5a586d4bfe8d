package formula_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

func TestValuesAndPrecedence(t *testing.T) {
	x, y := 3.0, 0.5
	for text, want := range map[string]float64{
		"1 + x * 2": 7, "(1 + x) * 2": 8, "10 - x - 2": 5, "12 / x / 2": 2, "12 / x * 2": 8,
		"-x^2": -9, "(-x)^2": 9, "2^x^2": 512, "2**x": 8, "2^-x": 0.125, "2^-x * 4": 0.5, "x - -y": 3.5, "+x * -2": -6,
		"1.5e1 + .5 + 2. + 1E-1": 17.6, "2 × x − 1": 5, "pi + π": 2 * math.Pi, "x\n\t+ y": 3.5,
		"x + 1 > 2 * y": 1, "x < 3": 0, "x <= 3": 1, "x > 3": 0, "x ≥ 3": 1, "0 < y < 1": 1, "0 < x < 2": 0,
		"x > 0 or x < 0 and y > 1": 1, "not x > 0 and y > 1": 0, "not x > 0 or y > 0": 1, "not not x > 0": 1,
		"if(x > y, 1, 2)": 1, "if(x < 0 and log(-x) > 0, 1, 2)": 2, "if(x < 0, sqrt(-x), 4)": 4,
		"floor(-y)": -1, "ceil(y)": 1, "round(y)": 1, "round(-y)": -1, "sign(-x)": -1, "sign(x - 3)": 0,
		"abs(-x)": 3, "min(x, y, 2)": y, "max(x, y, 4)": 4, "hypot(x, 4, 12)": 13, "atan2(y, x)": math.Atan2(y, x),
		"sin(x)": math.Sin(x), "cos(x)": math.Cos(x), "tan(x)": math.Tan(x),
		"asin(y)": math.Pi / 6, "acos(y)": math.Pi / 3, "atan(x)": math.Atan(x),
		"sinh(x)": math.Sinh(x), "cosh(x)": math.Cosh(x), "tanh(x)": math.Tanh(x),
		"exp(x)": math.Exp(x), "log(x)": math.Log(x), "sqrt(x)": math.Sqrt(x),
	} {
		f, err := formula.Func(text, nil, "x", "y")
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		folded, err := formula.Constant(text, map[string]float64{"x": x, "y": y})
		if got := f.At(x, y); err != nil || got != folded || !(math.Abs(got-want) <= 1e-15*math.Abs(want)) {
			t.Errorf("%q is %v, and as a constant %v (%v); want %v", text, got, folded, err, want)
		}
	}
}

func testScope() formula.Scope {
	g := expr.New()
	return formula.Scope{
		Graph: g, Names: map[string]expr.ID{"x": g.Var(), "speed": g.Var(), "θ": g.Var()},
		Series: map[string]func(expr.ID) (expr.ID, error){"h": func(time expr.ID) (expr.ID, error) {
			if time != expr.One {
				return 0, errors.New("no such time")
			}
			return g.Var(), nil
		}},
	}
}

// checkError expects an error at the place that @ marks in the text.
func checkError(t *testing.T, marked, cause string, parse func(string) error) {
	t.Helper()
	offset := strings.Index(marked, "@")
	err := parse(strings.Replace(marked, "@", "", 1))
	if e, ok := errors.AsType[*formula.Error](err); !ok || e.Offset != offset || !strings.Contains(e.Cause, cause) {
		t.Errorf("%.40q: got %v, want %q at offset %d", marked, err, cause, offset)
	}
}

func TestErrorsPointAtTheirCause(t *testing.T) {
	for marked, cause := range map[string]string{
		"@  ": "empty", "x + @": "the end of the formula", "x + @* 2": `found "*"`, "2 @x": "operator is missing",
		"1 + @(x": "never closed", "sin@(x": "never closed", "x@)": "expected an operator", "1@,5": "decimal point",
		"θ + @sped": `did you mean "speed"`, "@ln(x)": `did you mean "log"`, "@X": "unknown name",
		"@sin + 1": "is a function", "@x(1)": "takes no argument", "@h": "needs a time", "h(@2)": "no such time",
		"1 + @sin(x, x)": "takes 1 argument, not 2", "@min(x)": "2 arguments or more", "@if(x > 0, 1)": "3 arguments",
		"if(@x, 1, 2)": "condition", "x > 0 and @x": "condition", "@x or x > 0": "condition", "not @x": "condition",
		"x @== 1": "constraint", "x @& 1": "write and", "x@²": "write ^2", "x / @(1 - 1)": "division by zero", "@1e999": "too large",
		strings.Repeat("(", 200) + "@" + strings.Repeat("(", 1e5): "nested",
	} {
		checkError(t, marked, cause, func(text string) error {
			_, err := testScope().Parse(text)
			return err
		})
	}
}

func TestRelations(t *testing.T) {
	s := testScope()
	for sign, want := range map[string][2]float64{"<=": {math.Inf(-1), 0}, ">=": {0, math.Inf(1)}, "==": {0, 0}} {
		r, err := s.ParseRelation("x " + sign + " speed")
		if err != nil || r != (formula.Relation{Left: s.Names["x"], Right: s.Names["speed"], Lower: want[0], Upper: want[1], RightOffset: 5}) {
			t.Errorf("%s gives %+v, %v", sign, r, err)
		}
	}
	for marked, cause := range map[string]string{"x @< 1": "strict", "x + 1@": "expected <=", "0 <= x @<= 1": "two constraints", "x @= 1": "write =="} {
		checkError(t, marked, cause, func(text string) error {
			_, err := s.ParseRelation(text)
			return err
		})
	}
}

func TestCheckName(t *testing.T) {
	for name, valid := range map[string]bool{"x": true, "_a1": true, "θ₁": true, "": false, "1x": false, "a b": false, "sin": false, "or": false, "pi": false} {
		if err := formula.CheckName(name); (err == nil) != valid {
			t.Errorf("CheckName(%q) = %v", name, err)
		}
	}
}

func TestAnyTextParsesOrFailsWithinItself(t *testing.T) {
	words := strings.Fields("x speed h 1 0 2.5 1e . + - * / ^ ( ( ) ) , < >= == and or not if( min( sin( θ \xff $")
	rng, scope := rand.New(rand.NewPCG(1, 1)), testScope()
	for range 20000 {
		var text strings.Builder
		for range rng.IntN(10) {
			text.WriteString(words[rng.IntN(len(words))] + " "[:rng.IntN(2)])
		}
		_, err := scope.Parse(text.String())
		if e, ok := errors.AsType[*formula.Error](err); err != nil && (!ok || e.Offset < 0 || e.Offset > text.Len()) {
			t.Fatalf("%q: %v", text.String(), err)
		}
	}
}
