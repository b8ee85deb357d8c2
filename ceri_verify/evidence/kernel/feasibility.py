"""Rechecks feasibility, by deriving every fault anew."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from ceri_verify.evidence.kernel.base import require
from ceri_verify.evidence.kernel.market import Market
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.errors import quote
from ceri_verify.model.numbers import write_number
from ceri_verify.model.outcome import Implementation

Fault = Mapping[str, Any]


def recheck(market: Market) -> str:
    return compare(market, [*invalidities(market), *excesses(market, market.economy.capacities)])


def compare(market: Market, faults: Iterable[Fault]) -> str:
    """For a property that is a direct computation: it holds if there is no fault, and a witness must be one."""
    if market.holds:
        market.kind("recomputation")
        refuse(faults)
        return "computed again"
    derived = [fault for fault in faults if fault["kind"] == market.evidence.get("kind")]
    claim = (
        f"claimed {quote(dict(market.evidence), 200)}, derived {quote(derived[0], 200) if derived else 'no such fault'}"
    )
    require(market.evidence in derived, claim)
    return "the witness is confirmed"


def refuse(faults: Iterable[Fault]) -> None:
    fault = next(iter(faults), None)
    require(fault is None, f"claimed no fault, derived {quote(fault, 200)}")


def excesses(market: Market, limits: Mapping[str, int]) -> Iterator[Fault]:
    for good, use in market.use.items():
        if use - market.margin[good] > limits[good]:
            yield {"kind": "over-capacity", "good": good, "use": write_number(use)}


def invalidities(market: Market) -> Iterator[Fault]:
    outcome = market.outcome
    for name, (_, preferences, _, lottery) in market.holdings.items():
        rounding = market.precision.rounding(lottery)
        total = sum(lottery.values(), Fraction(0))
        if not 1 - rounding <= total <= 1 + rounding:
            yield {"kind": "total-probability", "agent": name, "total": write_number(total)}
        for bundle, chance in lottery.items():
            if chance + (outcome.tolerance if bundle else rounding) < 0:
                yield {"kind": "negative-probability", "agent": name, "bundle": list(bundle)}
            if bundle in market.possible[name] and preferences.score(bundle) < 0:
                yield {"kind": "unacceptable", "agent": name, "bundle": list(bundle)}
    if outcome.implementation is not None:
        yield from mismatches(market, outcome.implementation, 2)
    for number, draw in enumerate(outcome.draws):
        for member in market.economy.members():
            bundle = draw.allocation.get(member.name, ())
            possible = outcome.samples or (outcome.tolerance and not bundle) or bundle in outcome.lottery(member.name)
            if member.preferences.score(bundle) < 0 or not possible:
                yield {"kind": "impossible-draw", "draw": number, "agent": member.name}


def mismatches(market: Market, implementation: Implementation, roundings: int) -> Iterator[Fault]:
    """The ways in which a lottery over allocations fails to have the outcome's marginals."""
    tolerance = market.outcome.tolerance
    left = 1 - sum((chance for chance, _ in implementation), Fraction(0))
    if left < -tolerance * len(implementation) or any(chance < -tolerance for chance, _ in implementation):
        yield {"kind": "implementation-probability"}
    for member in market.economy.members():
        lottery = market.outcome.lottery(member.name)
        gaps: dict[Bundle, Fraction] = defaultdict(Fraction, lottery)
        gaps[()] -= max(left, Fraction(0))
        for chance, allocation in implementation:
            gaps[allocation.get(member.name, ())] -= chance
        for bundle, gap in gaps.items():
            if abs(gap) > roundings * market.precision.rounding(lottery):
                yield {"kind": "wrong-marginal", "agent": member.name, "bundle": list(bundle)}
