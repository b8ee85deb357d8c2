"""CERI-S against fairpyx's Course Match, on one market of 100 students with values for 20 courses.

Run: python -m benchmarks.peer_course_match [SECONDS]    (the time that Course Match is given; 20 by default)

The clearing error is the l2 norm of excess demand, in seats, where unsold seats count only if they have a price.
Ex post it is taken for each allocation, and ex ante for the mean excess demand. Course Match has no lottery of its
own, so its mean is over runs with the budgets in different orders.
"""

import math
import random
import sys
import time
from collections import Counter
from statistics import mean

import ceri_verify as cv

STUDENTS, COURSES, QUOTA, CAPACITY = 100, 20, 3, 12
# Course Match looks at the clock only between restarts, so one run takes minutes whatever time it is given.
RUNS, DRAWS = 2, 100


def market():
    rng = random.Random(0)
    popularity = {f"c{k}": rng.gauss(0, 1) for k in range(COURSES)}
    valuations = {
        f"s{k}": {good: round(100 * math.exp(0.5 * (shared + rng.gauss(0, 1)))) for good, shared in popularity.items()}
        for k in range(STUDENTS)
    }
    quotas, capacities = dict.fromkeys(valuations, QUOTA), dict.fromkeys(popularity, CAPACITY)
    return {"valuations": valuations, "agent_capacities": quotas, "item_capacities": capacities}


def excess(use, prices):
    return [use[good] - CAPACITY if price > 0 else max(0, use[good] - CAPACITY) for good, price in prices.items()]


def seats(allocation):
    return Counter(good for bundle in allocation.values() for good in bundle)


def ceri_s(arguments):
    start = time.perf_counter()
    outcome = cv.solve(arguments)
    seconds = time.perf_counter() - start
    use = Counter()
    for lottery in outcome.lotteries.values():
        for bundle, chance in lottery.items():
            use.update(dict.fromkeys(bundle, chance))
    draws = cv.solve(arguments, draws=DRAWS).draws
    return seconds, excess(use, outcome.prices), [excess(seats(draw.allocation), outcome.prices) for draw in draws]


def course_match(fairpyx, arguments, given):
    """The three stages of `course_match_algorithm`, called one by one so that its prices can be seen."""
    from fairpyx.algorithms.course_match import A_CEEI, reduce_undersubscription, remove_oversubscription

    times, errors = [], []
    for run in range(RUNS):
        names = random.Random(run).sample(list(arguments["valuations"]), STUDENTS)
        budgets = {name: 1 + place / (10 * STUDENTS) for place, name in enumerate(names)}
        builder = fairpyx.AllocationBuilder(fairpyx.Instance(**arguments))
        start = time.perf_counter()
        prices = remove_oversubscription.remove_oversubscription(
            builder, A_CEEI.A_CEEI(builder, budgets, given), budgets
        )
        reduce_undersubscription.reduce_undersubscription(builder, prices, budgets, [])
        times.append(time.perf_counter() - start)
        errors.append(excess(seats(builder.sorted()), prices))
    return mean(times), [mean(column) for column in zip(*errors, strict=True)], errors


def main(given):
    try:
        import fairpyx
    except ImportError:
        print("Skipped: fairpyx is not installed.")
        return 0
    ours, theirs = ceri_s(market()), course_match(fairpyx, market(), given)
    print("| tool | seconds | ex-ante error | ex-post error, mean | worst | most seats over a capacity |")
    print("| --- " * 6 + "|")
    for name, (seconds, ex_ante, ex_post) in {"ceri-s": ours, f"Course Match, given {given} s": theirs}.items():
        norms = [math.hypot(*each) for each in ex_post]
        over = max(0, *map(max, ex_post))
        print(
            f"| {name} | {seconds:.2f} | {math.hypot(*ex_ante):.3g} | {mean(norms):.2f} | {max(norms):.2f} | {over} |"
        )
    return int(any(ours[1]) or ours[0] >= given / 10)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 20))
