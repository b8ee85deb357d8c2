"""What to tell somebody who has checked an outcome of her own, beyond the verdicts."""

from collections.abc import Iterator
from dataclasses import replace

from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.steps import Step


def advised(result: Result, economy: Economy, outcome: Outcome) -> Result:
    """A measured violation, with what may explain it."""
    if result.verdict is not Verdict.VIOLATED:
        return result
    with Step(f"Explaining the violation of {result.name}"):
        return replace(result, details=(*result.details, *_advice(result, economy, outcome)))


def _advice(result: Result, economy: Economy, outcome: Outcome) -> Iterator[str]:
    extent, prop = result.scope.extent, PROPERTIES.get(result.name)
    if extent and extent.harm == "off-list" and any("--unranked unacceptable" in note for note in economy.notes):
        yield "If a good that an agent left unranked is her last resort, read the preferences with --unranked last."
    if prop and prop.unavoidable and outcome.is_assignment:
        reason = prop.unavoidable(economy)
        yield (
            f"No single assignment can avoid this: {reason}."
            if reason
            else "A single assignment can seldom avoid this."
        )
        yield "To ask only what fits a single assignment, pass --single-assignment to check or compare."
