"""Every claim by its id, and the verdict on one, confirmed by the kernel."""

from collections.abc import Mapping
from dataclasses import replace

from ceri_verify.claims import cells, clearing, equilibria, large_markets, mappings, worked_examples
from ceri_verify.claims.base import Claim, Effort, undecided
from ceri_verify.evidence.kernel.base import Rejected
from ceri_verify.evidence.kernel.recheck import recheck_result
from ceri_verify.evidence.results import Basis, Result, Verdict
from ceri_verify.model.errors import Undecided

CLAIMS: Mapping[str, Claim] = {
    claim.name: claim
    for module in (equilibria, large_markets, mappings, clearing, worked_examples, cells)
    for claim in module.CLAIMS
}


def decide(name: str, effort: Effort) -> Result:
    """Attack a claim afresh. Evidence that the kernel rejects gives no verdict."""
    claim = CLAIMS[name]
    try:
        result = replace(claim.decide(name, effort), name=name, is_claim=True)
    except Undecided as error:
        result = replace(undecided(f"Not decided: {error}."), name=name)
    try:
        recheck_result(result)
    except Rejected as error:
        summary = f"The kernel rejects what the search found, so suspect a fault in ceri-verify: {error}."
        result = replace(
            result,
            verdict=Verdict.INCONCLUSIVE,
            basis=Basis.TESTED,
            summary=summary,
            details=(result.summary, *result.details),
            evidence={},
            scope={},
            parts=(),
        )
    return replace(
        result,
        details=(*result.details, f"Claim ({claim.where}): {claim.statement}.", *claim.caveats),
        scope={"where": claim.where, "statement": claim.statement, "seed": effort.seed, **result.scope},
    )
