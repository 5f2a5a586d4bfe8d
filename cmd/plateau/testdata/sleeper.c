// A simulator that takes 200 ms to print the first value of its point.
#include <stdio.h>
#include <unistd.h>

int main(int count, char **arguments) {
	double x;
	FILE *point = fopen(arguments[count - 1], "r");
	if (!point || fscanf(point, "%lf", &x) != 1) return 1;
	usleep(200000);
	printf("%.17g\n", x);
	return 0;
}
