#include "_cgo_export.h"

// newProblem connects Ipopt to the callbacks that ipopt.go exports.
IpoptProblem newProblem(int n, double *lower, double *upper, int m, double *rowLower, double *rowUpper,
                        int jacobian, int hessian) {
	IpoptProblem p = CreateIpoptProblem(n, lower, upper, m, rowLower, rowUpper, jacobian, hessian, 0,
	                                    evalCost, evalRows, evalGradient, evalJacobian, evalHessian);
	if (p) SetIntermediateCallback(p, countIteration);
	return p;
}

int solveProblem(IpoptProblem p, double *x, double *multipliers, uintptr_t handle) {
	return IpoptSolve(p, x, NULL, NULL, multipliers, NULL, NULL, (void *)handle);
}
