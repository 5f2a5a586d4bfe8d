//go:build fatrop

struct peer;

// new_peer loads a compiled model, or returns null. The numbers are the weight of the cost, and each unit with its inverse.
struct peer *new_peer(const char *library, int intervals, int states, int controls, const double *numbers, const double *guess);
void free_peer(struct peer *p);
// run_peer solves from the guess, and returns whether that converged.
int run_peer(struct peer *p, double *cost, int *iterations);
