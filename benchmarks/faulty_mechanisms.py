"""Audit each faulty mechanism at default settings, and print what was caught, how fast and how small.

    python -m benchmarks.faulty_mechanisms [--seeds N] [--minimum] [NAME...]

Each audit gets only the options that say what the mechanism is (its domain, --sampled), and no property. With
--minimum, the stated least sizes are verified instead, by trying every smaller economy.
"""

import argparse
import os
import sys
import time
from fractions import Fraction
from itertools import combinations, permutations, product

import ceri_verify as cv
from benchmarks.faulty_mechanisms_catalogue import FAULTS
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.strategies.generation import bundles_of, good_name

SECONDS = 20
CAPACITIES = range(4)


def every_preference(goods, options):
    if options.get("domain") == "values":
        for values, quota in product(product([None, 1, 2], repeat=len(goods)), [1, 2]):
            yield Values(tuple((good, Fraction(v)) for good, v in zip(goods, values, strict=True) if v), quota)
        return
    bundles = bundles_of(goods, options.get("domain", "unit"), 3)
    for order in (order for length in range(len(bundles) + 1) for order in permutations(bundles, length)):
        gaps = range(1, len(order) if options.get("with_ties") else 0)
        for tied in (tied for number in range(len(gaps) + 1) for tied in combinations(gaps, number)):
            yield Ranking(order, frozenset(tied))


def smaller_economies(fault):
    """Every economy within the fault's size but for that size itself, with capacities up to 3."""
    for size, number in product(range(1, fault.agents + 1), range(1, fault.goods + 1)):
        if (size, number) != (fault.agents, fault.goods):
            goods = [good_name(k) for k in range(number)]
            profiles = product(every_preference(goods, fault.options), repeat=size)
            for profile, capacities in product(profiles, product(CAPACITIES, repeat=number)):
                agents = tuple(Agent(f"p{k}", each) for k, each in enumerate(profile, 1))
                yield Economy(dict(zip(goods, capacities, strict=True)), agents)


def cleared_below_minimum(fault):
    """How many smaller economies there are, or None if one of them shows the fault. All lotteries are exact."""
    economies = list(smaller_economies(fault))
    if not economies:
        return 0
    report = cv.audit(fault.mechanism, economies, properties=[fault.broken], against=fault.options.get("against"))
    results = [result for result in report.results if result.name == fault.broken]
    cleared = all(result.verdict in {"holds", "not-applicable"} for result in results)
    return len(economies) if cleared else None


def caught(fault, **options):
    """The size of the economy on which the audit shows the fault, or None."""
    report = cv.audit(fault.mechanism, **fault.options, **options)
    finding = next((result for result in report.violations if result.name == fault.broken), None)
    return finding and (finding.economy.size, len(finding.economy.goods))


def is_small(fault, size):
    return size is not None and size[0] <= fault.agents + 1 and size[1] <= fault.goods + 1


def verify_minimum(names):
    print("| mechanism | least agents × goods | smaller economies, all without the fault |\n| --- | --- | --- |")
    passed = True
    for name in names:
        fault = FAULTS[name]
        cleared = cleared_below_minimum(fault)
        passed &= cleared is not None
        print(f"| {name} | {fault.agents} × {fault.goods} | {'WRONG' if cleared is None else cleared} |", flush=True)
    return passed


def measure(names, seeds):
    print("| mechanism | breaks | caught | least size | largest found | slowest (s) | most CPU (s) |")
    print("| --- " * 7 + "|")
    passed = True
    for name in names:
        fault, sizes, walls, cpus = FAULTS[name], [], [], []
        for seed in range(seeds):
            start, cpu = time.perf_counter(), sum(os.times()[:4])
            sizes.append(caught(fault, seed=seed))
            walls.append(time.perf_counter() - start)
            cpus.append(sum(os.times()[:4]) - cpu)
        found = [size for size in sizes if size]
        largest = " × ".join(str(max(side)) for side in zip(*found, strict=True))
        passed &= all(is_small(fault, size) for size in sizes) and max(walls) <= SECONDS
        row = [name, fault.broken, f"{len(found)} of {seeds}", f"{fault.agents} × {fault.goods}", largest]
        print("|", " | ".join([*row, f"{max(walls):.1f}", f"{max(cpus):.1f}"]), "|", flush=True)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(FAULTS))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--minimum", action="store_true")
    given = parser.parse_args()
    passed = verify_minimum(given.names) if given.minimum else measure(given.names, given.seeds)
    print("\nAll targets are met." if passed else "\nSome target is missed.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
