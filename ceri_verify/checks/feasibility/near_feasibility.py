"""Near-feasibility (Definition 4).

No allocation that can occur exceeds a capacity by more than κ, which is by default the size of the largest bundle less
1. An outcome that does not list its allocations passes if its lotteries can be drawn in such a way.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": ["a"]}, {"name": "bob", "ranking": ["a"]}]
>>> outcome = {"allocation": {"ann": "a", "bob": "a"}}
>>> cv.check({"goods": {"a": 1}, "agents": agents}, outcome, "near-feasibility").results[0].summary
'The assignment hands out 2 of a, whose capacity is 1.'
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from math import ceil

from ceri_verify.checks.base import Property, definition_in
from ceri_verify.checks.case import Case, scoped
from ceri_verify.checks.feasibility.decomposition import decompose
from ceri_verify.checks.feasibility.expected import measure_overuse, overuse
from ceri_verify.evidence.records.base import Context, Record
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.records.feasibility import (
    Implemented,
    OverCapacity,
    Overfull,
    RoundingBound,
    precision_of,
    within,
    worst_excess,
)
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.feasibility import recheck_near_feasibility
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Allocation, Implementation, Outcome, units_used

# An explicit lottery has up to one allocation for each fractional probability, and each names every agent.
_MAX_CELLS = 300_000


def check(case: Case) -> Result:
    return scoped(find(case, case.kappa), kappa=case.kappa)


def find(case: Case, kappa: int) -> Result:
    """Judge the outcome's own allocations. Where it lists none, or only draws, ask whether any would do."""
    if overfull := first_overfull(case, kappa):
        return overfull
    if case.lists_every_allocation:
        return case.holds()
    if excess := overuse(case, kappa):
        return excess
    built = build_implementation(case)
    if built is not None and not any(excess_in(case, allocation, kappa) for _, allocation in built):
        return case.holds(Implemented(built))
    return case.holds(RoundingBound()) if rounding_suffices(case, kappa) else decompose(case, kappa, within(kappa))


def measure(case: Case, witness: Record) -> tuple[Record, Extent] | None:
    """Each good counts with the largest excess that it has in any allocation."""
    kappa = 0 if case.criteria.pareto else case.kappa
    if isinstance(witness, OverCapacity):
        worst, extent = measure_overuse(case, kappa)
        # These are averages, and a single allocation can exceed more.
        return worst, extent.replace(at_least=True)
    if not isinstance(witness, Overfull):
        return None
    found = [
        (excess, good, allocation)
        for allocation in case.realisations
        for good, units in units_used(allocation).items()
        if (excess := units - case.economy.capacities[good]) > kappa
    ]
    found.sort(key=lambda entry: -entry[0])
    overfull: dict[str, Fraction] = {}
    for excess, good, _ in found:
        overfull.setdefault(good, Fraction(excess))
    return Overfull(*found[0][1:]), Extent(overfull=overfull, at_least=not case.lists_every_allocation)


def excess_in(case: Case, allocation: Allocation, kappa: int) -> str | None:
    """A good that the allocation uses beyond its capacity and kappa."""
    capacities = case.economy.capacities
    return next((good for good, units in units_used(allocation).items() if units > capacities[good] + kappa), None)


def first_overfull(case: Case, kappa: int) -> Result | None:
    for allocation in case.realisations:
        if good := excess_in(case, allocation, kappa):
            return case.violated(Overfull(good, allocation), seen=True)
    return None


def rounding_suffices(case: Case, kappa: int) -> bool:
    """Whether Theorem 2, at the least capacities that hold the expected use, promises enough."""
    largest = max([1, *(len(bundle) for _, bundles in case.supports for bundle in bundles)])
    most: Counter[str] = Counter()
    for holding, bundles in case.supports:
        for good in {good for bundle in bundles for good in bundle}:
            most[good] += holding.members * max(bundle.count(good) for bundle in bundles)
    return all(
        min(most[good], ceil(case.precision.least_use[good]) + largest - 1) <= capacity + kappa
        for good, capacity in case.economy.capacities.items()
    )


def build_implementation(case: Case) -> Implementation | None:
    """Theorem 2's explicit lottery, where the numbers are exact and it is small enough to list."""
    from ceri_verify.solvers.rounding.implementation import implement

    fractional = sum(holding.members * (len(bundles) - 1) for holding, bundles in case.supports)
    if case.outcome.tolerance or (fractional + 1) * case.economy.size > _MAX_CELLS:
        return None
    tight = replace(case.economy, capacities={good: ceil(use) for good, use in case.use.items()})
    try:
        return implement(tight, Outcome(case.outcome.lotteries))
    except Undecided:
        return None


def _passing(context: Context) -> list[str]:
    if context.is_assignment:
        return [f"The assignment is {worst_excess(context)}."]
    return [f"Each allocation ({len(precision_of(context).realisations):,} in all) is {worst_excess(context)}."]


NEAR_FEASIBILITY = Property(
    name="near-feasibility",
    definition=definition_in(__doc__),
    title="Each draw fits",
    question="Does each allocation that can be drawn stay within the capacities, or within the stated allowance above "
    "them?",
    for_assignment=(
        "The assignment fits",
        "Does it stay within the capacities, or within the stated allowance above them?",
    ),
    passing=_passing,
    check=check,
    measure=measure,
    rule=recheck_near_feasibility,
    value_encoding="auditing.concolic.formulas:never",
    sharpened_by_draws=False,
    ex_ante=False,
    needs_frequencies=False,
    limits="each-allocation",
)
