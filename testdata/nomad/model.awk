# The simulator of these parameter files. The variable "problem" picks what it prints
# for each point of its input.
function show(a, b, c) {
	line = sprintf("%.17g", a)
	if (b != "") line = line sprintf(" %.17g", b)
	if (c != "") line = line sprintf(" %.17g", c)
	return line
}
function squares(shift,  i, sum) {
	for (i = 1; i <= NF; i++) sum += ($i - shift) ^ 2
	return sum + 0
}
problem == "crescent" { print show($NF, squares(1) - NF ^ 2, NF ^ 2 - squares(-1)) }
problem == "bowl"     { print show(squares(1.3)) }
problem == "wells"    { print show(($1 ^ 2 - 4) ^ 2 + ($2 - 1) ^ 2 + ($1 < 0 ? 0 : 3)) }
problem == "knapsack" { print show(5 * $1 + 4 * $2 + 6 * $3 + 3 * $4 - 10), "packed", show(-(10 * $1 + 40 * $2 + 30 * $3 + 50 * $4)) }
problem == "two"      { print show(squares(0), squares(2)) }
problem == "hidden"   { if ($1 + $2 > 2) exit 1; print show(squares(0.9)), ($1 < 0 ? 0 : 1) }
problem == "file"     { print "solving"; print show(squares(1.3)) > (FILENAME ".output") }
problem == "fortran"  { value = sprintf("%.16E", squares(1.3)); sub(/E/, "D", value); printf "STEP 1 OF 1\r\n\t%s\t\r\n", value }
