#include <nlopt.h>
#include "_cgo_export.h"

static double objective(unsigned n, const double *x, double *gradient, void *handle) {
	return directValue((uintptr_t)handle, (double *)x, n);
}

// runDirect minimizes until the value is at most the goal, and returns the evaluations made.
int runDirect(int biased, int n, double *lower, double *upper, double *x, double goal, int budget, uintptr_t handle) {
	nlopt_opt opt = nlopt_create(biased ? NLOPT_GN_DIRECT_L : NLOPT_GN_DIRECT, n);
	nlopt_set_lower_bounds(opt, lower);
	nlopt_set_upper_bounds(opt, upper);
	nlopt_set_min_objective(opt, objective, (void *)handle);
	nlopt_set_stopval(opt, goal);
	nlopt_set_maxeval(opt, budget);
	double value;
	nlopt_optimize(opt, x, &value);
	int evaluations = nlopt_get_numevals(opt);
	nlopt_destroy(opt);
	return evaluations;
}

// crossOver makes calls into Go and nothing else, to time them.
void crossOver(int calls, int n, double *x, uintptr_t handle) {
	while (calls--) directValue(handle, x, n);
}
