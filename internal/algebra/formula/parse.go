package formula

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
)

// parser descends through one method for each level of precedence.
type parser struct {
	Scope
	text  string
	token token
	last  token
	next  int
	depth int

	// ranges is what [findRanges] returns.
	ranges map[int]int
	// bound holds the names of the ranges around the token, the innermost last. They are
	// kept out of the scope, which a [Function] may swap.
	bound []binding
	// spent counts the bytes read, each as often as a range repeats it.
	spent int
	// skipping is set in text whose value is not needed.
	skipping bool
	// folds, varying and partials remember [parser.folded], [parser.varies] and [parser.partial].
	folds             map[expr.ID]expr.ID
	varying, partials map[expr.ID]bool
}

// begin reads the first token.
func (p *parser) begin() {
	if len(p.text) > limit.FormulaBytes {
		fail(0, "the formula has %d bytes; the limit is %d", len(p.text), limit.FormulaBytes)
	}
	p.ranges, p.folds, p.varying = findRanges(p.text), map[expr.ID]expr.ID{}, map[expr.ID]bool{}
	p.partials = map[expr.ID]bool{}
	if p.advance(); p.token.kind == end {
		fail(0, "the formula is empty")
	}
}

func (p *parser) advance() {
	from := p.next
	p.last = p.token
	p.token, p.next = scan(p.text, from)
	p.spend(p.next - from)
}

func (p *parser) at(text string) bool { return p.token.kind != number && p.token.text == text }

func (p *parser) accept(text string) bool {
	if !p.at(text) {
		return false
	}
	p.advance()
	return true
}

func (p *parser) finish() {
	if p.token.kind != end {
		p.expected("an operator")
	}
}

// expected reports what should follow a complete operand, or the likely slip.
func (p *parser) expected(what string) {
	t := p.token
	switch {
	case p.atRange():
		fail(t.offset, "expected %s, found %v", what, t)
	case p.at("for"):
		fail(t.offset, "expected a range, such as for i in 1..5")
	case t.kind == number || t.kind == name && !isKeyword(t.text) || p.at("("):
		fail(t.offset, "an operator is missing before %v; write * for a product", t)
	case p.at(",") && p.last.kind == number && isDigit(p.text, p.next):
		fail(t.offset, "unexpected comma; write a decimal point instead")
	case p.at("["):
		fail(t.offset, "unexpected character '['; use round brackets")
	case p.at("=="):
		fail(t.offset, "== stands only between the two sides of a constraint, or compares a constant or a discrete control with a constant")
	}
	fail(t.offset, "expected %s, found %v", what, t)
}

func (p *parser) descend() {
	if p.depth++; p.depth > limit.Depth {
		fail(p.token.offset, "the formula is nested more than %d deep", limit.Depth)
	}
}

func (p *parser) disjunction() expr.ID { return p.logic("or", expr.Or, p.conjunction) }
func (p *parser) conjunction() expr.ID { return p.logic("and", expr.And, p.negation) }

func (p *parser) logic(word string, op expr.Op, operand func() expr.ID) expr.ID {
	start := p.token.offset
	left := operand()
	for p.accept(word) {
		p.checkCondition(left, start)
		left = p.join(op, left, operand)
	}
	return left
}

func (p *parser) negation() expr.ID {
	if !p.accept("not") {
		return p.comparison()
	}
	p.descend()
	start := p.token.offset
	id := p.Graph.Unary(expr.Not, p.checkCondition(p.negation(), start))
	p.depth--
	return id
}

func (p *parser) checkCondition(id expr.ID, offset int) expr.ID {
	// A comparison of constants is already 0, 1 or, outside their domain, NaN.
	v, constant := p.Graph.Value(id)
	if !p.skipping && !(constant && (v == 0 || v == 1 || math.IsNaN(v))) && !p.Graph.Node(id).Op.IsCondition() {
		fail(offset, "expected a condition, such as x > 0")
	}
	return id
}

// comparison reads a < b < c as a < b and b < c.
func (p *parser) comparison() expr.ID {
	g := p.Graph
	left := p.sum()
	if p.at("==") && (p.skipping || g.Fixed(left) || slices.Contains(p.Discrete, left)) { // nothing else is ever exactly equal
		p.advance()
		right := g.Const(p.constant("what == compares in a condition"))
		left = p.folded(left)
		return g.Binary(expr.And, g.Binary(expr.LessEq, left, right), g.Binary(expr.LessEq, right, left))
	} else if !p.atComparison() {
		return left
	}
	all := expr.One
	for p.atComparison() {
		sign := p.token.text
		p.advance()
		right := p.sum()
		op, small, large := expr.Less, left, right
		if len(sign) == 2 {
			op = expr.LessEq
		}
		if sign[0] == '>' {
			small, large = right, left
		}
		all, left = g.Binary(expr.And, all, g.Binary(op, small, large)), right
	}
	return all
}

func (p *parser) atComparison() bool { return p.at("<") || p.at("<=") || p.at(">") || p.at(">=") }

func (p *parser) sum() expr.ID {
	id := p.product()
	for {
		switch {
		case p.accept("+"):
			id = p.Graph.Add(id, p.product())
		case p.accept("-"):
			id = p.binary(expr.Sub, id, p.product())
		default:
			return id
		}
	}
}

func (p *parser) product() expr.ID {
	id := p.signed()
	for {
		switch {
		case p.accept("*"):
			id = p.binary(expr.Mul, id, p.signed())
		case p.accept("/"):
			start := p.token.offset
			divisor := p.signed()
			if p.isZero(divisor) && !p.skipping {
				fail(start, "division by zero")
			}
			id = p.binary(expr.Div, id, divisor)
		default:
			return id
		}
	}
}

// isZero reports whether a node is zero while the knobs keep their values.
func (p *parser) isZero(id expr.ID) bool {
	if id == expr.Zero || len(p.Graph.Knobs()) == 0 || p.varies(id) {
		return id == expr.Zero
	}
	return p.Graph.Current(id) == 0
}

// signed reads signs and powers: -x^2 is -(x^2), and a^b^c is a^(b^c).
func (p *parser) signed() (id expr.ID) {
	p.descend()
	switch {
	case p.accept("-"):
		id = p.Graph.Neg(p.signed())
	case p.accept("+"):
		id = p.signed()
	default:
		if id = p.operand(); p.accept("^") {
			id = p.binary(expr.Pow, id, p.signed())
		}
	}
	p.depth--
	return id
}

func (p *parser) operand() expr.ID {
	t := p.token
	switch {
	case t.kind == number:
		p.advance()
		return p.Graph.Const(t.value)
	case p.accept("("):
		p.checkNoRange(t)
		id := p.disjunction()
		p.closeBracket(t, `")"`)
		return id
	case p.at("["):
		fail(t.offset, "unexpected character '['; use round brackets")
	case p.atRange():
		fail(t.offset, "expected a number, a name or a bracket, found the end of the formula")
	case t.kind != name || isKeyword(t.text):
		fail(t.offset, "expected a number, a name or a bracket, found %v", t)
	}
	if p.advance(); p.at("[") {
		return p.indexed(t)
	}
	return p.named(t)
}

// named returns what a name stands for, with any arguments that follow it.
func (p *parser) named(t token) expr.ID {
	if p.at("(") {
		return p.call(t)
	}
	if v, ok := p.boundValue(t.text); ok {
		return p.Graph.Const(v)
	}
	if id, ok := p.Names[t.text]; ok {
		return id
	}
	if _, ok := p.Series[t.text]; ok {
		fail(t.offset, "%s needs a time here, as in %[1]s(tf)", t.text)
	}
	if _, ok := functions[t.text]; ok {
		fail(t.offset, "%s is a function; write %[1]s(...)", t.text)
	}
	if t.text != "pi" && t.text != "π" {
		p.unknown(t, "name", append(slices.Collect(maps.Keys(p.Names)), "pi"))
	}
	return p.Graph.Const(math.Pi)
}

func (p *parser) checkNoRange(open token) {
	if rangeAt, found := p.ranges[open.offset]; found {
		fail(rangeAt, "a range stands only in sum, min, max, any or all, or at the end of a constraint")
	}
}

func (p *parser) closeBracket(open token, what string) {
	if p.token.kind == end {
		fail(open.offset, "this bracket is never closed")
	}
	if !p.accept(")") {
		p.expected(what)
	}
}

func (p *parser) checkBarred(name string, offset int) {
	if p.Barred != nil {
		if reason := p.Barred(name); reason != "" {
			fail(offset, "%s", reason)
		}
	}
}

func (p *parser) unknown(t token, what string, valid []string) {
	p.checkNeedsIndex(t)
	p.checkBarred(t.text, t.offset)
	if _, ok := p.Functions[t.text]; ok {
		fail(t.offset, "%s is a function; write %[1]s(...)", t.text)
	}
	valid = slices.AppendSeq(slices.AppendSeq(valid, maps.Keys(p.Series)), maps.Keys(p.Functions))
	slices.Sort(valid)
	near, ok := Nearest(t.text, valid)
	if ours := synonyms[t.text]; slices.Contains(valid, ours) {
		near, ok = ours, true
	}
	if ok {
		fail(t.offset, "unknown %s %v; did you mean %q?", what, t, near)
	}
	fail(t.offset, "unknown %s %v", what, t)
}

func (p *parser) call(callee token) expr.ID {
	reduction, reduces := reductions[callee.text]
	if rangeAt, found := p.ranges[p.token.offset]; found && reduces {
		return p.reduce(callee, reduction, rangeAt)
	} else if found {
		fail(rangeAt, "%s takes no range; only sum, min, max, any and all do", callee.text)
	}
	sample, isSeries := p.Series[callee.text]
	op, isFunction := functions[callee.text]
	if _, isName := p.Names[callee.text]; isName && !isSeries {
		if when, _ := scan(p.text, p.next); p.has("t") && (when.text == "t" || when.text == "tf") {
			fail(callee.offset, "%s takes no argument here: alone, it is the value at t; only mayer and point read a value at a given time; write * for a product", callee.text)
		}
		fail(callee.offset, "%s takes no argument here; write * for a product", callee.text)
	}
	if f, ok := p.Functions[callee.text]; ok && !isSeries {
		return p.callAdded(callee, f)
	}
	table, isTable := map[string]func() expr.ID{"step": p.step, "inside": p.inside, "len": p.length}[callee.text]
	if !isSeries && !isFunction && !isTable {
		if reduces {
			p.checkBarred(callee.text, callee.offset)
			fail(callee.offset, "%s needs a range, as in %[1]s(... for i in 1..5)", callee.text)
		}
		p.unknown(callee, "function", slices.AppendSeq([]string{"step", "inside"}, maps.Keys(functions)))
	}
	open := p.token
	p.advance()
	if isTable && !isSeries {
		id := table()
		p.closeBracket(open, `")"`)
		return id
	}
	start := p.token.offset
	args := p.arguments(op == expr.If && !isSeries)
	p.closeBracket(open, `"," or ")"`)

	if isSeries {
		if checkCount(callee, len(args), 1, false); p.skipping {
			return p.nothing()
		}
		if p.tellSite(callee.offset); p.Site != nil { // a fault is in the time
			p.Site.Offset = start
		}
		id, err := sample(args[0])
		if err != nil {
			fail(start, "%v", err)
		}
		return id
	}
	checkCount(callee, len(args), op.Arity(), op == expr.Min || op == expr.Max || op == expr.Hypot)
	switch op.Arity() {
	case 1:
		return p.Graph.Unary(op, args[0])
	case 3:
		return p.Graph.If(p.checkCondition(args[0], start), args[1], args[2])
	}
	id := args[0]
	for _, a := range args[1:] {
		id = p.Graph.Binary(op, id, a)
	}
	return id
}

func (p *parser) callAdded(callee token, f Function) expr.ID {
	open, own := p.token, p.Scope
	if p.advance(); f.First != nil {
		p.Scope = *f.First
	}
	args := []expr.ID{p.disjunction()}
	for p.Scope = own; p.accept(","); {
		args = append(args, p.disjunction())
	}
	p.closeBracket(open, `"," or ")"`)
	if p.skipping {
		return p.nothing()
	}
	p.tellSite(callee.offset)
	id, err := f.Call(args)
	if err != nil {
		fail(callee.offset, "%v", err)
	}
	return id
}

func checkCount(callee token, got, want int, orMore bool) {
	if got == want || orMore && got > want {
		return
	}
	count := strconv.Itoa(want) + " arguments"
	if want == 1 {
		count = "1 argument"
	}
	if orMore {
		count += " or more"
	}
	fail(callee.offset, "%s takes %s, not %d", callee.text, count, got)
}

// IsFunction reports whether a name is that of a function that every formula has.
func IsFunction(name string) bool {
	_, isFunction := functions[name]
	_, reduces := reductions[name]
	return isFunction || reduces || name == "step" || name == "inside" || name == "len"
}
