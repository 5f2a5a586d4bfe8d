"""Runs pycma with its noise handling for noise.go.

Each run begins with a line of the dimension and a seed. The script then prints "value" and a
point, and reads its value or "stop". After each generation it prints "mean" and that point.
"""
import sys

import cma


class Stopped(Exception):
    pass


def value(x):
    print("value", *map(float, x))
    answer = input()
    if answer == "stop":
        raise Stopped
    return float(answer)


def run(n, seed):
    n = max(n, 2)  # pycma needs two variables; a second one is ignored
    strategy = cma.CMAEvolutionStrategy(n * [0], 1, {"seed": seed, "verbose": -9})
    handler = cma.NoiseHandler(n, maxevals=[1, 1, 30])
    while True:
        points, values = strategy.ask_and_eval(value, evaluations=handler.evaluations)
        strategy.tell(points, values)
        print("mean", *map(float, strategy.mean))
        strategy.sigma *= handler(points, values, value, strategy.ask)


print(cma.__version__)
while line := sys.stdin.readline():
    try:
        run(*map(int, line.split()))
    except Stopped:
        pass
