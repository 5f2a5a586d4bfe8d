# The simulator of beam and param.txt
# It reads the width and the height of a steel beam from the file that is its last
# argument, and prints its mass (kg) and its stress (MPa).
{
	print "meshing..."
	mass = 7850 * 2 * $1 * $2
	stress = 6 * 5000 * 2 / ($1 * $2 ^ 2) / 1e6
	if (nomad) printf "%.17g %.17g %.17g\n", mass, stress - 150, $2 - 4 * $1
	else printf "%.17g %.17g\n", mass, stress
}
