"""Audit correct mechanisms in exact, float and sampled form under many seeds, and count the alarms.

    python -m benchmarks.false_alarms [--seeds 100] [--examples 200] [--jobs 1] [FORM...]

Each is held to all the promises of the built-in mechanism that it implements, and must agree with it.
"""

import argparse
import random
import sys
import time

import ceri_verify as cv
from benchmarks.faulty_mechanisms_catalogue import eat
from examples.mechanisms import probabilistic_serial, random_priority


def eating_in_floats(economy):
    return eat(economy, float, dust=1e-12)


def eating_to_seven_places(economy):
    return [[round(chance, 7) + 1e-17 for chance in row] for row in eating_in_floats(economy)]


def one_seeded_draw(economy, seed):
    return random_priority(economy, random.Random(seed))


FORMS = {
    "exact": (probabilistic_serial, {"against": "ps"}),
    "float": (eating_in_floats, {"against": "ps"}),
    "rounded": (eating_to_seven_places, {"against": "ps"}),
    "walked": (random_priority, {"against": "rsd"}),
    "sampled": (one_seeded_draw, {"against": "rsd", "sampled": True}),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("forms", nargs="*", metavar="FORM", default=list(FORMS))
    for name, default in {"seeds": 100, "examples": 200, "jobs": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    print("| form | seeds | economies each | audits with an alarm | inconclusive | seconds |\n" + "| --- " * 6 + "|")
    clean = True
    for form in given.forms:
        (mechanism, options), start = FORMS[form], time.perf_counter()
        reports = [
            cv.audit(mechanism, seed=seed, examples=given.examples, jobs=given.jobs, **options)
            for seed in range(given.seeds)
        ]
        statuses = [report.exit_status for report in reports]
        row = [form, given.seeds, given.examples, statuses.count(1), statuses.count(3)]
        print("|", " | ".join(map(str, row)), f"| {time.perf_counter() - start:.0f} |", flush=True)
        for seed, report in enumerate(reports):
            for result in report.results:
                if result.verdict in {"violated", "inconclusive"}:
                    clean = False
                    print(f"{form}, seed {seed}, {result.name}: {result.summary}", *result.details, file=sys.stderr)
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
