"""Passes that prove too little, because the margins for floats or samples are too wide."""

from dataclasses import replace
from fractions import Fraction

from ceri_verify.checks.base import Property
from ceri_verify.checks.case import Case, scoped
from ceri_verify.checks.feasibility.expected import invalidity
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.numbers import show_number
from ceri_verify.model.precision import NARROW_CHANCE
from ceri_verify.model.text import counted


def within_margins(case: Case, prop: Property) -> Result:
    """A pass must stay within the narrow margins, and a violation must clear the full ones.

    What lies between the two is inconclusive.
    """
    check = prop.check
    assert check is not None
    if not (case.outcome.tolerance or case.outcome.samples):
        return case.once(check)
    written = _hidden_invalidity(case) or case.narrowed.once(check)
    if written.verdict is Verdict.INCONCLUSIVE:
        return written
    if written.verdict is Verdict.HOLDS:
        return _blindness(case, prop) or _hidden_excess(case, prop, written) or written
    result = case.once(check)
    if result.verdict is not Verdict.HOLDS:
        return result
    if written.asserts:
        # The story leaves out the margins, which could explain this failure.
        written = told(
            scoped(replace(written, name=prop.name), tolerance=None, samples=None), case.economy, case.outcome
        )
    reason = "the numbers as written fail, but within a margin so wide that it could hide a whole unit"
    return _inconclusive(case, reason, f"As written: {written.summary}", *written.details)


def _inconclusive(case: Case, reason: str, *details: str) -> Result:
    outcome, causes, remedies = case.outcome, [], []
    if outcome.samples:
        causes.append(counted(outcome.samples, "draw"))
        remedies.append("take more draws (--samples)")
    if outcome.tolerance:
        causes.append(f"a tolerance of {show_number(outcome.tolerance)}")
        remedies.append("give exact fractions, or more digits and a smaller --tolerance")
    summary = f"With {' and '.join(causes)}, {reason}."
    return case.undecided(summary, *details, f"To decide it, {' and '.join(remedies)}.")


def _hidden_invalidity(case: Case) -> Result | None:
    """The lotteries are valid within the full margins by now, and the narrow ones seldom differ."""
    precision = case.precision
    if case.outcome.tolerance and (
        precision.dust >= 1 or any(b.total > NARROW_CHANCE for b in precision.bounds.values())
    ):
        return invalidity(case.narrowed)
    return None


def _blindness(case: Case, prop: Property) -> Result | None:
    if 2 * case.outcome.tolerance >= 1 or (prop.needs_frequencies and case.precision.sampling >= 1):
        return _inconclusive(case, "the margin covers every probability, so the check could not have failed")
    return None


def _hidden_excess(case: Case, prop: Property, result: Result) -> Result | None:
    """A good that is within its limit as written, but a whole unit over it if each of its numbers was rounded down."""
    drawn = prop.limits == "each-allocation" and not case.narrowed.lists_every_allocation
    if not (case.outcome.tolerance and (drawn or prop.limits == "expected-use")):
        return None
    most = dict.fromkeys(case.economy.capacities, Fraction(0))
    for bounds in case.precision.bounds.values():
        for bundle, error in bounds.errors.items():
            share = bounds.holding.members * min(bounds.holding.lottery.get(bundle, 0) + error, Fraction(1))
            for good in bundle:
                most[good] += share
    for good, capacity in case.economy.capacities.items():
        limit = capacity + (result.scope.kappa or 0)
        uses = case.precision.allocation_uses
        if most[good] >= limit + 1 and (not uses or any(use[good] > limit for _, use in uses)):
            return _inconclusive(
                case,
                f"rounding could hide a whole unit of {good}",
                f"As written, {show_number(case.use[good])} of {good} are handed out on average, and its capacity is "
                f"{capacity}. The true number could be as high as {show_number(most[good])}.",
            )
    return None
