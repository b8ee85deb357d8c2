"""Exact probabilistic serial against socialchoicekit's, in floats, on the same square profiles.

Run: python -m benchmarks.peer_probabilistic_serial
"""

import sys
import time
import warnings
from statistics import median

import numpy as np

import ceri_verify as cv

SIZE = 200
REPEATS = 5


def profiles():
    """Each row lists an agent's goods, best first."""
    rng = np.random.default_rng(0)
    for name, common in [("independent", 0), ("correlated", 1), ("nearly identical", 10)]:
        yield name, np.argsort(common * rng.normal(size=SIZE) + rng.normal(size=(SIZE, SIZE)), axis=1)


def timed(function, *arguments):
    """The result, and the median CPU time."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return result, median(times)


def main():
    try:
        from socialchoicekit.profile_utils import StrictCompleteProfile
        from socialchoicekit.randomized_allocation import ProbabilisticSerial
    except ImportError:
        print("Skipped: socialchoicekit is not installed.")
        return 0
    warnings.simplefilter("ignore", RuntimeWarning)
    print(f"| {SIZE} x {SIZE} rankings | ps, exact | socialchoicekit, floats | largest difference |")
    print("| --- | --- | --- | --- |")
    met = True
    for name, orders in profiles():
        goods = [f"g{good}" for good in range(SIZE)]
        agents = [{"name": f"p{k}", "ranking": [goods[good] for good in order]} for k, order in enumerate(orders)]
        economy = cv.load_economy({"goods": dict.fromkeys(goods, 1), "agents": agents})
        outcome, ours = timed(cv.solve, economy, "ps")
        profile = StrictCompleteProfile.of(np.argsort(orders, axis=1) + 1)
        matrix, theirs = timed(ProbabilisticSerial().bistochastic, profile)
        exact = [[float(outcome.lottery(agent["name"]).get((good,), 0)) for good in goods] for agent in agents]
        print(f"| {name} | {ours:.3f} s | {theirs:.3f} s | {abs(matrix - exact).max():.1e} |")
        met &= ours <= theirs
    print(f"\nMedian CPU time of {REPEATS} runs, with each library's input already built.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
