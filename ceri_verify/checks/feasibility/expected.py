"""Feasibility (Section 3 of the paper).

Each agent has a lottery over bundles that she accepts, and the expected use of each good is within its capacity.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": ["a"]}, {"name": "bob", "ranking": ["a"]}]
>>> outcome = {"allocation": {"ann": "a", "bob": "a"}}
>>> cv.check({"goods": {"a": 1}, "agents": agents}, outcome, "feasibility").results[0].summary
'The assignment hands out 2 of a, and its capacity is 1: that is 1 too many.'
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from ceri_verify.checks.base import Property, definition_in
from ceri_verify.checks.case import Case
from ceri_verify.evidence.records.base import Context, Record, Witness
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.records.feasibility import (
    ImplementationProbability,
    ImpossibleDraw,
    NegativeProbability,
    OverCapacity,
    TotalProbability,
    Unacceptable,
    WrongMarginal,
)
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.feasibility import recheck_feasibility
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.numbers import total_of
from ceri_verify.model.outcome import Implementation, Outcome, holdings, marginals


def check(case: Case) -> Result:
    """The lotteries are known to be valid by now, so only the capacities are left."""
    return overuse(case) or case.holds()


def overuse(case: Case, allowance: int = 0, capacities: Mapping[str, int] | None = None) -> Result | None:
    """The good whose expected use exceeds its capacity by more than the allowance, if there is one."""
    for good, capacity in (capacities or case.economy.capacities).items():
        if case.use[good] > capacity + allowance and case.precision.least_use[good] > capacity + allowance:
            return case.violated(OverCapacity(good, case.use[good]))
    return None


def measure(case: Case, witness: Record) -> tuple[Record, Extent]:
    """The worst case is the largest chance of an unacceptable bundle, or else the good with the largest excess."""
    if isinstance(witness, OverCapacity):
        return measure_overuse(case)
    overfull, faults = excesses(case) or None, list(_lottery_faults(case))
    off_list = [each for each in faults if isinstance(each, Unacceptable)]
    if off_list and isinstance(witness, Unacceptable):
        worst = max(off_list, key=lambda each: case.outcome.lottery(each.agent)[each.bundle])
        return worst, case.extent("off-list", {each.agent for each in off_list}, overfull=overfull)
    faults = [each for each in (*faults, *_allocation_faults(case)) if not isinstance(each, Unacceptable)]
    names = {each["agent"] for each in faults if "agent" in each}
    return witness, case.extent("invalid", names, overfull=overfull)


def measure_overuse(case: Case, allowance: int = 0) -> tuple[Record, Extent]:
    overfull = excesses(case, allowance)
    worst = next(iter(overfull))
    return OverCapacity(worst, case.use[worst]), Extent(overfull=overfull)


def excesses(case: Case, allowance: int = 0, capacities: Mapping[str, int] | None = None) -> dict[str, Fraction]:
    """How far the expected use exceeds the capacity, largest first, for each good that is beyond the allowance."""
    over = {
        good: case.use[good] - capacity
        for good, capacity in (capacities or case.economy.capacities).items()
        if case.precision.least_use[good] > capacity + allowance
    }
    return dict(sorted(over.items(), key=lambda entry: -entry[1]))


def invalidity(case: Case) -> Result | None:
    """The first reason why the outcome is not a lottery over acceptable bundles for each agent."""
    fault = next(_lottery_faults(case), None) or next(_allocation_faults(case), None)
    return case.violated(fault, seen=True) if fault else None


def _lottery_faults(case: Case) -> Iterator[Witness]:
    for (name, preferences, _, lottery), support in case.possibilities:
        bounds = case.precision.bounds[name]
        for bundle, chance in lottery.items():
            if chance.numerator < 0 and -chance > bounds.errors.get(bundle, bounds.written):
                yield NegativeProbability(name, bundle)
        total = total_of(lottery.values())
        if total != 1 and not 1 - bounds.total <= total <= 1 + bounds.written:
            yield TotalProbability(name, total)
        for bundle in support:
            if bundle in lottery and not preferences.accepts(bundle):
                yield Unacceptable(name, bundle)


def _allocation_faults(case: Case) -> Iterator[Witness]:
    outcome = case.outcome
    if outcome.implementation is not None:
        yield from _implementation_faults(case, outcome.implementation)
    members = case.economy.members() if outcome.draws else []
    for number, draw in enumerate(outcome.draws):
        for member in members:
            bundle = draw.allocation.get(member.name, EMPTY)
            if not member.preferences.accepts(bundle) or _is_ruled_out(outcome, member.name, bundle):
                yield ImpossibleDraw(number, member.name)


def _is_ruled_out(outcome: Outcome, member: str, bundle: Bundle) -> bool:
    """A sample can miss a bundle. Among floats, the empty one has only what the others' rounding leaves it."""
    unlisted = bundle not in outcome.lottery(member)
    return unlisted and not outcome.samples and bool(bundle or not outcome.tolerance)


def _implementation_faults(case: Case, implementation: Implementation) -> Iterator[Witness]:
    tolerance = case.precision.each_of(len(implementation))
    chances = [chance for chance, _ in implementation]
    if any(chance < -tolerance for chance in chances) or total_of(chances) > 1 + tolerance * len(chances):
        yield ImplementationProbability()
    implied = Outcome(marginals(case.economy, implementation))
    for member in holdings(case.economy.explicit(), implied):
        stated, bounds = case.outcome.lottery(member.name), case.precision.bounds_of(member.name)
        for bundle in () if stated == member.lottery else {**stated, **member.lottery}:
            said, got = stated.get(bundle, Fraction(0)), member.lottery.get(bundle, Fraction(0))
            margin = bounds.errors.get(bundle, 0) + bounds.tolerance + bounds.lost if bundle else 2 * bounds.total
            if abs(said - got) > margin:
                yield WrongMarginal(member.name, bundle)


def _passing(context: Context) -> list[str]:
    if context.is_assignment:
        return ["Everybody gets something that she accepts, or nothing, and no good exceeds its capacity."]
    return ["The lotteries are valid, and no good exceeds its capacity in expectation."]


FEASIBILITY = Property(
    name="feasibility",
    definition=definition_in(__doc__),
    title="Within capacity on average",
    question="Does everybody get only what she accepts, and is there enough of each good on average?",
    for_assignment=("Within capacity", "Does everybody get only what she accepts, and is there enough of each good?"),
    passing=_passing,
    check=check,
    measure=measure,
    rule=recheck_feasibility,
    encoding="encodings.properties:infeasible",
    value_encoding="auditing.concolic.formulas:never",
    ex_ante=False,
    fits_assignment=True,
)
