"""What the falsification tests share: exact verdicts from the checkers, and the results that they return."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.records import Record
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.paper.records import FailedConclusion


class OutsideClaim(Exception):
    """A generated case does not meet the claim's hypotheses, so it tells nothing."""


def judged(economy: Economy, outcome: Outcome, name: str, **criteria: Any) -> Result:
    """A checker's exact verdict, which either holds or is violated."""
    if outcome.samples:
        raise OutsideClaim
    results = judge(economy, outcome, [name], Criteria(**criteria))
    # A property that does not apply to infeasible lotteries is followed by that violation.
    return _decided(next(filter(fails, results), results[0]))


def incentives(name: str, economy: Economy, mechanism: str, settings: Settings, criteria: Criteria) -> Result:
    """An incentive checker's verdict, which either holds or is violated."""
    check = PROPERTIES[name].check_mechanism
    assert check is not None
    return _decided(check(economy, MECHANISMS[mechanism], settings, criteria))


def _decided(result: Result) -> Result:
    if not result.asserts:
        raise Undecided(f"{result.name}: {result.summary.removesuffix('.')}")
    return result


def fails(result: Result) -> bool:
    return result.verdict is Verdict.VIOLATED


def refutation(
    economy: Economy,
    outcome: Outcome | None,
    evidence: Record | str,
    *advice: str,
    parts: Iterable[Result] = (),
    name: str = "",
) -> Result:
    """A counterexample, told by its evidence. Where the parts are all the evidence, give a sentence in its place."""
    record = FailedConclusion() if isinstance(evidence, str) else evidence
    found = Result(name, Verdict.VIOLATED, Basis.EXACT, evidence=record, parts=tuple(parts), is_claim=True)
    found = told(replace(found, economy=economy, outcome=outcome), economy, outcome, advice)
    return replace(found, summary=evidence) if isinstance(evidence, str) else found


def broken_promise(economy: Economy, outcome: Outcome, summary: str, *names: str, **criteria: Any) -> Result | None:
    """The refutation, if the outcome lacks one of the properties. Those before it become its hypotheses."""
    parts = []
    for name in names:
        parts.append(judged(economy, outcome, name, **criteria))
        if fails(parts[-1]):
            return refutation(economy, outcome, summary, parts=parts)
    return None


def about(result: Result, economy: Economy, outcome: Outcome) -> Result:
    """A checker's result that carries its own subject."""
    return replace(result, economy=economy, outcome=outcome)


def undecided(summary: str, *details: str) -> Result:
    return Result("", Verdict.INCONCLUSIVE, Basis.TESTED, summary, details, is_claim=True)
