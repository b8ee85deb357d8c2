"""Running the checkers on one outcome."""

from collections.abc import Iterable
from dataclasses import replace

from ceri_verify.checks.base import Property
from ceri_verify.checks.case import Case, scoped
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.feasibility.expected import FEASIBILITY, invalidity, overuse
from ceri_verify.checks.margins import within_margins
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.steps import Step


def judge(
    economy: Economy,
    outcome: Outcome,
    properties: Iterable[Property | str],
    criteria: Criteria,
    *,
    tell_passes: bool = True,
) -> tuple[Result, ...]:
    """One result for each property, in order.

    Where a property cannot be judged because the outcome is not feasible, that violation follows as a further
    result, so that such an outcome never passes. A caller that only counts the passes can turn off `tell_passes`,
    which leaves them without a summary and saves the time of writing it.
    """
    chosen = [PROPERTIES.named(each) if isinstance(each, str) else each for each in properties]
    case, results = Case(economy, outcome, criteria), {}
    with Step("Checking that the lotteries are valid"):
        invalid = invalidity(case)
    with Step("", noun="properties") as step:
        for each in step.over(chosen):
            with Step(f"Checking {each.name}"):
                result = _decide(case, each, invalid)
                is_told = tell_passes or result.verdict is not Verdict.HOLDS
                results[each.name] = _told(case, each, result) if is_told else replace(result, name=each.name)
    unjudged = [each for each in chosen if results[each.name].verdict is Verdict.NOT_APPLICABLE]
    if unjudged and FEASIBILITY.name not in results:
        fault = invalid or (any(each.needs_feasibility for each in unjudged) and overuse(case))
        if fault:
            results[FEASIBILITY.name] = _told(case, FEASIBILITY, fault)
    return tuple(results.values())


def _decide(case: Case, prop: Property, invalid: Result | None) -> Result:
    """The verdict by the stated preferences, or by the recorded tie-breaking where only that gives a pass."""
    if invalid:
        subject = "The assignment is" if case.outcome.is_assignment else "The lotteries are"
        return invalid if prop is FEASIBILITY else case.not_applicable(f"{subject} not valid: see feasibility.")
    stated = _attempt(case, prop)
    if not prop.depends_on_ties or stated.verdict is Verdict.NOT_APPLICABLE or case.economy.is_strict:
        return stated
    stated = scoped(stated, order="stated")
    if stated.verdict is Verdict.HOLDS or case.outcome.tie_breaking is None or invalidity(case.tie_broken):
        return stated
    broken = _attempt(case.tie_broken, prop)
    if broken.verdict is Verdict.INCONCLUSIVE:
        note = "With the ties broken as the outcome records, it could not be decided."
    elif broken.verdict is not Verdict.HOLDS:
        return stated
    elif case.criteria.ties == "stated":
        note = "It does hold once ties are broken as the outcome records."
    else:
        return replace(scoped(broken, order="tie-broken"), parts=(_told(case, prop, stated),))
    return replace(stated, details=(*stated.details, note))


def _attempt(case: Case, prop: Property) -> Result:
    try:
        return within_margins(case, prop)
    except Undecided as error:
        return case.undecided(f"Not decided: {error}.")


def _told(case: Case, prop: Property, result: Result) -> Result:
    """A checker's result with its name and its story. The checker's own details follow as advice."""
    result, advice = replace(result, name=prop.name), result.details
    if not result.asserts:
        return result
    if result.verdict is Verdict.VIOLATED and result.basis is Basis.EXACT and _looks_rounded(case):
        advice += ("Numbers in strings are taken as exact. If these are rounded decimals, pass --tolerance.",)
    return told(result, case.economy, case.outcome, advice, prop.passing)


def _looks_rounded(case: Case) -> bool:
    denominators = {chance.denominator for each in case.holdings for chance in each.lottery.values()}
    return max(denominators, default=1) > 10**4 and all(10**20 % each == 0 for each in denominators)
