//go:build fatrop

#include <blasfeo.h>
#include <stdlib.h>

// A recursion holds a Riccati recursion in BLASFEO's matrices: controls, then states, then the constant term.
struct recursion {
	int states, controls, stages;
	struct blasfeo_dmat *dynamics, *cost, *law, *factor, *product, *sum;
};

static struct blasfeo_dmat *matrices(int count, int rows, int cols) {
	struct blasfeo_dmat *m = calloc(count, sizeof *m);
	for (int k = 0; k < count; k++) {
		blasfeo_allocate_dmat(rows, cols, &m[k]);
		blasfeo_dgese(rows, cols, 0, &m[k], 0, 0);
	}
	return m;
}

// new_recursion copies matrices that are stored by columns. The last cost to go is half the squared norm.
struct recursion *new_recursion(int n, int m, int stages, double *dynamics, double *cost) {
	struct recursion *r = malloc(sizeof *r);
	int rows = m + n + 1;
	*r = (struct recursion){n, m, stages, matrices(stages, rows, n), matrices(stages, rows, m + n),
		matrices(stages, n + 1, m), matrices(stages + 1, n + 1, n), matrices(1, rows, n), matrices(1, rows, m + n)};
	for (int k = 0; k < stages; k++) {
		blasfeo_pack_dmat(rows, n, dynamics + k * rows * n, rows, &r->dynamics[k], 0, 0);
		blasfeo_pack_dmat(rows, m + n, cost + k * rows * (m + n), rows, &r->cost[k], 0, 0);
	}
	blasfeo_ddiare(n, 1, &r->factor[stages], 0, 0);
	return r;
}

static void release(struct blasfeo_dmat *m, int count) {
	for (int k = 0; k < count; k++) blasfeo_free_dmat(&m[k]);
	free(m);
}

void free_recursion(struct recursion *r) {
	release(r->dynamics, r->stages), release(r->cost, r->stages), release(r->law, r->stages);
	release(r->factor, r->stages + 1), release(r->product, 1), release(r->sum, 1);
	free(r);
}

// backward returns the slope of the first cost to go in the first state.
double backward(struct recursion *r) {
	int n = r->states, m = r->controls, size = m + n;
	struct blasfeo_dmat *product = r->product;
	for (int k = r->stages - 1; k >= 0; k--) {
		struct blasfeo_dmat *next = &r->factor[k + 1], *f = &r->factor[k], *a = &r->dynamics[k];
		blasfeo_dgemm_nt(size + 1, n, n, 1, a, 0, 0, next, 0, 0, 0, product, 0, 0, product, 0, 0);
		blasfeo_dgead(1, n, 1, next, n, 0, product, size, 0);
		blasfeo_dsyrk_ln_mn(size + 1, size, n, 1, product, 0, 0, a, 0, 0, 1, &r->cost[k], 0, 0, r->sum, 0, 0);
		blasfeo_dpotrf_l_mn(size + 1, m, r->sum, 0, 0, r->sum, 0, 0);
		// BLASFEO is fast only on blocks that start at the top of a panel.
		blasfeo_dgecp(n + 1, m, r->sum, m, 0, &r->law[k], 0, 0);
		blasfeo_dgecp(n + 1, n, r->sum, m, m, f, 0, 0);
		blasfeo_dsyrk_ln_mn(n + 1, n, m, -1, &r->law[k], 0, 0, &r->law[k], 0, 0, 1, f, 0, 0, f, 0, 0);
		blasfeo_dtrtr_l(n, f, 0, 0, f, 0, 0);
	}
	return BLASFEO_DMATEL(&r->factor[0], n, 0);
}
