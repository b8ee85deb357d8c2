"""ceri-verify's own claims, about CERI with indifference. `docs/paper/ties.md` has the definition and the proofs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import lcm

from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.kernel.base import Confirmation, require
from ceri_verify.kernel.preferences import least_cost
from ceri_verify.model.bundles import show_bundle
from ceri_verify.paper.claim import Claim
from ceri_verify.paper.claims import equilibria
from ceri_verify.paper.claims.cells import require_both_runs
from ceri_verify.paper.rules.claim_evidence import ClaimEvidence

_THEOREMS = {claim.name: claim for claim in equilibria.CLAIMS}
_DEFINITION = "In a CERI with indifference, each agent buys a cheapest of the best bundles that she can afford."


def _require_cheapest(shown: ClaimEvidence) -> None:
    """What makes a CERI one with indifference."""
    scale = lcm(*(price.denominator for price in shown.prices.values()))
    whole = {good: int(price * scale) for good, price in shown.prices.items()}
    for member in shown.members:
        for bundle in shown.outcome.lottery(member.name):
            paid = sum(whole[good] for good in bundle)
            least = least_cost(member.preferences, whole, member.preferences.score(bundle), paid)
            require(least >= paid, f"{member.name} buys {show_bundle(bundle)}, but a cheaper bundle is as good")


def _with_cheapest(rule: Callable[[ClaimEvidence], Confirmation | str], shown: ClaimEvidence) -> Confirmation | str:
    confirmed = rule(shown)
    _require_cheapest(shown)
    return confirmed


def _extending(theorem: str, name: str, statement: str) -> Claim:
    """A theorem of the paper, for weak orders. It keeps that theorem's caveats, and the hypotheses in its rule."""
    claim = _THEOREMS[theorem]
    return replace(
        claim,
        name=f"ties/{name}",
        where=f"ceri-verify's own, extending {claim.where}",
        statement=statement,
        rule=claim.rule and partial(_with_cheapest, claim.rule),
        caveats=(_DEFINITION, *claim.caveats),
        own=True,
    )


def _manipulated(shown: ClaimEvidence) -> Confirmation:
    failure = shown.part("weak-strategyproofness", Verdict.VIOLATED)
    for each in require_both_runs(shown, "ceri-s", failure, ties=True):
        each.require_unit_demand()
        _require_cheapest(each)
    return Confirmation(
        "both outcomes are a CERI with indifference under unit demand, and the misreport's lottery dominates",
        "that ceri-s selects these equilibria, where a market has others",
        covers_parts=True,
    )


CLAIMS = (
    _extending("existence", "existence", "Continuous budgets always admit a CERI with indifference"),
    _extending("existence", "existence-ceri-s", "The budgets of ceri-s always admit a CERI with indifference"),
    _extending(
        "first-welfare", "ordinal-efficiency", "A CERI with indifference is ordinally efficient for the stated ties"
    ),
    _extending(
        "ex-post-efficiency",
        "ex-post-efficiency",
        "Each allocation of a (Δ−1)-near-feasible implementation of a CERI with indifference is (Δ−1)-ex-post "
        "efficient for the stated ties",
    ),
    _extending(
        "same-budgets-envy-free",
        "ordinal-envy-freeness",
        "With identical budgets, a CERI with indifference is ordinally envy-free",
    ),
    _extending("narrow-budgets-ef1", "ef1", "With budgets within [b, bΔ/(Δ−1)], a CERI with indifference is EF1"),
    Claim(
        "ties/ceri-s/weak-strategyproofness",
        "ceri-verify's own",
        "Under unit demand with ties, ceri-s is weakly strategyproof",
        rule=_manipulated,
        caveats=(
            "Without ties ceri-s is probabilistic serial here, which is weakly strategyproof. With ties, Katta and "
            "Sethuraman showed that no mechanism is ordinally efficient, envy-free and weakly strategyproof.",
        ),
        own=True,
    ),
)
