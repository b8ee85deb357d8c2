"""The attempts to falsify each claim, in a module with the same name as the one that declares it in `claims`."""

from dataclasses import replace
from typing import Any

from ceri_verify.checks.registry import confirmed
from ceri_verify.evidence.results import Result
from ceri_verify.model.errors import Undecided
from ceri_verify.paper.claims import CLAIMS, with_reading
from ceri_verify.paper.falsification import (
    cells,
    clearing,
    common_budgets,
    equilibria,
    large_markets,
    mappings,
    ties,
    worked_examples,
)
from ceri_verify.paper.falsification.base import fails, undecided
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.options import ClaimOptions

# Every claim has a test: a `ForAll`, or a function from `ClaimOptions` to a result.
TESTS: dict[str, Any] = {
    name: test
    for module in (equilibria, large_markets, common_budgets, mappings, clearing, worked_examples, cells, ties)
    for name, test in module.TESTS.items()
}
ENCODINGS = {name: test.encoding for name, test in TESTS.items() if isinstance(test, ForAll) and test.encoding}


def decide(name: str, options: ClaimOptions) -> Result:
    """Test a claim afresh. Evidence that the kernel rejects gives no verdict."""
    claim, test = CLAIMS[name], TESTS[name]
    try:
        found = test.decide(name, options) if isinstance(test, ForAll) else test(options)
    except Undecided as error:
        found = undecided(f"Not decided: {error}.")
    result = confirmed(replace(found, name=name, is_claim=True))
    details = (*result.details, f"Claim ({claim.where}): {claim.statement}.", *claim.caveats)
    scope = result.scope.replace(where=claim.where, statement=claim.statement, seed=options.seed)
    summary = f"{result.summary} This claim is ceri-verify's own, not the paper's." if claim.own else result.summary
    result = replace(result, summary=summary, details=details, scope=scope)
    return with_reading(result) if fails(result) else result
