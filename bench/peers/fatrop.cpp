//go:build fatrop

#include <algorithm>
#include <dlfcn.h>
#include <fatrop/fatrop.hpp>
#include <stdexcept>
#include <string>
#include <vector>

extern "C" {
#include "fatrop.h"

// fatrop reads the clock for its statistics, which should not count against it.
void blasfeo_tic(blasfeo_timer *) {}
double blasfeo_toc(blasfeo_timer *) { return 0; }
}

using namespace fatrop;

namespace {

using Numbers = const double *;

struct Point {
	Numbers u, x, p;
};

// A Column is a generated function. With places, its results are the nonzeros of a matrix.
class Column {
	void (*run)(Numbers u, Numbers x, Numbers p, Numbers y, double *out);
	const int *places;
	std::vector<double> nonzeros;

public:
	int count;

	Column(void *library, const std::string &name) {
		auto find = [&](const char *suffix) { return dlsym(library, (name + suffix).c_str()); };
		if (!find("_at")) throw std::runtime_error(name);
		run = reinterpret_cast<decltype(run)>(find("_at"));
		places = static_cast<const int *>(find("_places"));
		nonzeros.resize(count = *static_cast<const int *>(find("_count")));
	}

	Index write(double *dst, Point at) const {
		run(at.u, at.x, at.p, nullptr, dst);
		return 0;
	}

	void add(MAT *dst, Point at, Numbers y, bool mirrored) {
		run(at.u, at.x, at.p, y, nonzeros.data());
		for (int n = 0; n < count; n++) {
			unsigned i = places[2 * n], j = places[2 * n + 1];
			double sum = BLASFEO_DMATEL(dst, i, j) += nonzeros[n];
			if (mirrored) BLASFEO_DMATEL(dst, j, i) = sum;
		}
	}
};

void clear(MAT *m) { std::fill_n(m->pA, m->pm * m->cn, 0.0); }

struct Block {
	Column values, slopes, bends;

	Block(void *library, const std::string &name) : values(library, name), slopes(library, name + "_slopes"), bends(library, name + "_bends") {}

	Index linearize(MAT *dst, Point at) {
		if (values.count > 0) {
			clear(dst);
			slopes.add(dst, at, nullptr, false);
		}
		return 0;
	}
};

struct Stage {
	Block equal, unequal;
	Column lower, upper, cost, gradient;

	Stage(void *library, const std::string &kind, const std::string &costName)
		: equal(library, "equal" + kind), unequal(library, "unequal" + kind), lower(library, "lower" + kind),
		  upper(library, "upper" + kind), cost(library, costName), gradient(library, costName + "_slopes") {}
};

class Problem final : public OcpAbstract {
	int intervals, states, controls;
	double weight;
	std::vector<double> guess;
	Block step;
	mutable std::vector<double> p;
	mutable Stage stages[3];

	Stage &stage(Index k) const { return stages[k == 0 ? 0 : k < intervals ? 1 : 2]; }

	Point at(Numbers u, Numbers x, Index k, double factor = 1) const {
		p[0] = double(k) / intervals, p[1] = factor * weight;
		return {u, x, p.data()};
	}

public:
	Problem(void *library, int intervals, int states, int controls, Numbers numbers, Numbers start)
		: intervals(intervals), states(states), controls(controls), weight(numbers[0]),
		  guess(start, start + (intervals + 1) * (states + controls)), step(library, "step"), p(2),
		  stages{{library, "0", "cost"}, {library, "1", "cost"}, {library, "2", "mayer"}} {
		p.insert(p.end(), numbers + 1, numbers + 1 + 2 * (states + controls));
	}

	Index get_horizon_length() const override { return intervals + 1; }
	Index get_nx(Index) const override { return states; }
	Index get_nu(Index k) const override { return k == intervals ? 0 : controls; }
	Index get_ng(Index k) const override { return stage(k).equal.values.count; }
	Index get_ng_ineq(Index k) const override { return stage(k).unequal.values.count; }

	Index get_bounds(double *lower, double *upper, Index k) const override {
		stage(k).lower.write(lower, at(nullptr, nullptr, k));
		return stage(k).upper.write(upper, at(nullptr, nullptr, k));
	}

	Index get_initial_uk(double *dst, Index k) const override {
		std::copy_n(guess.begin() + k * (controls + states), get_nu(k), dst);
		return 0;
	}

	Index get_initial_xk(double *dst, Index k) const override {
		std::copy_n(guess.begin() + k * (controls + states) + controls, states, dst);
		return 0;
	}

	Index eval_L(Numbers factor, Numbers u, Numbers x, double *dst, Index k) override { return stage(k).cost.write(dst, at(u, x, k, *factor)); }
	Index eval_rq(Numbers factor, Numbers u, Numbers x, double *dst, Index k) override { return stage(k).gradient.write(dst, at(u, x, k, *factor)); }
	Index eval_g(Numbers u, Numbers x, double *dst, Index k) override { return stage(k).equal.values.write(dst, at(u, x, k)); }
	Index eval_gineq(Numbers u, Numbers x, double *dst, Index k) override { return stage(k).unequal.values.write(dst, at(u, x, k)); }
	Index eval_Ggt(Numbers u, Numbers x, MAT *dst, Index k) override { return stage(k).equal.linearize(dst, at(u, x, k)); }
	Index eval_Ggt_ineq(Numbers u, Numbers x, MAT *dst, Index k) override { return stage(k).unequal.linearize(dst, at(u, x, k)); }
	Index eval_BAbt(Numbers, Numbers u, Numbers x, MAT *dst, Index k) override { return step.linearize(dst, at(u, x, k)); }

	Index eval_b(Numbers next, Numbers u, Numbers x, double *dst, Index k) override {
		step.values.write(dst, at(u, x, k));
		std::transform(dst, dst + states, next, dst, std::minus<>());
		return 0;
	}

	Index eval_RSQrqt(Numbers factor, Numbers u, Numbers x, Numbers costates, Numbers equal, Numbers unequal, MAT *dst, Index k) override {
		Point point = at(u, x, k, *factor);
		clear(dst);
		if (k < intervals) step.bends.add(dst, point, costates, true);
		stage(k).equal.bends.add(dst, point, equal, true);
		stage(k).unequal.bends.add(dst, point, unequal, true);
		return 0;
	}
};

} // namespace

struct peer {
	OptionRegistry options;
	IpAlgBuilder<OcpType> builder;
	std::shared_ptr<IpAlgorithm<OcpType>> solver;

	explicit peer(std::shared_ptr<Problem> problem) : builder(std::make_shared<NlpOcp>(problem)) {
		solver = builder.with_options_registry(&options).build();
		options.set_option("tolerance", 1e-8);
		options.set_option("print_level", 0);
		options.set_option("suppress_banner", true);
	}
};

peer *new_peer(const char *path, int intervals, int states, int controls, Numbers numbers, Numbers guess) try {
	void *library = dlopen(path, RTLD_NOW); // it stays loaded
	return library ? new peer(std::make_shared<Problem>(library, intervals, states, controls, numbers, guess)) : nullptr;
} catch (const std::exception &) {
	return nullptr;
}

void free_peer(peer *p) { delete p; }

int run_peer(peer *p, double *cost, int *iterations) try {
	IpSolverReturnFlag flag = p->solver->optimize();
	auto data = p->builder.get_ipdata();
	*cost = data->current_iterate().obj_value(), *iterations = data->iteration_number();
	return flag == IpSolverReturnFlag::Success || flag == IpSolverReturnFlag::StopAtAcceptablePoint;
} catch (const std::exception &) {
	return 0;
}
