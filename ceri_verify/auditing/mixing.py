"""One outcome from the replies of a random mechanism."""

import json
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import lcm
from typing import Any

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError
from ceri_verify.model.outcome import Allocation, Implementation, Lottery, Outcome, lottery_of
from ceri_verify.model.outcome_document import read_allocation, read_outcome


def mixed_outcome(
    economy: Economy, replies: Sequence[tuple[Fraction, Any]], samples: int | None, tolerance: Fraction | None
) -> Outcome:
    """The outcome of replies that come with the given chances, which are frequencies if `samples` is set."""
    if samples is None and len(replies) == 1:
        return _saveable(read_outcome(replies[0][1], economy, tolerance))
    members = [agent.name for agent in economy.members()]
    parts = [(chance, _draw_or_outcome(document, economy, members, tolerance)) for chance, document in replies]
    draws = [(chance, part) for chance, part in parts if not isinstance(part, Outcome)]
    if len(draws) == len(parts):
        implementation = _merged(draws, members)
        return Outcome(_frequencies(implementation, members), implementation=implementation, samples=samples)
    if samples is not None:
        raise InputError("a sampled mechanism must give one allocation each time, and this gave lotteries")
    outcomes = [(chance, read_outcome(document, economy, tolerance)) for chance, document in replies]
    lotteries = {
        name: lottery_of((bundle, chance * p) for chance, each in outcomes for bundle, p in each.lottery(name).items())
        for name in members
    }
    implementation = tuple((chance * p, draw) for chance, each in outcomes for p, draw in each.implementation or ())
    complete = all(each.implementation for _, each in outcomes)
    tolerance = max(each.tolerance for _, each in outcomes)
    return Outcome(lotteries, implementation=implementation if complete else None, tolerance=tolerance)


def _saveable(outcome: Outcome) -> Outcome:
    """A mechanism's own details may hold what no report can, such as NaN."""
    if not outcome.details:
        return outcome
    text = json.dumps(outcome.details, default=float)
    return replace(outcome, details=json.loads(text, parse_constant=str))


def _draw_or_outcome(
    document: Any, economy: Economy, members: Sequence[str], tolerance: Fraction | None
) -> Allocation | Outcome:
    if isinstance(document, dict) and document.keys() == {"allocation"}:
        return read_allocation(document["allocation"], "allocation", economy)
    outcome = read_outcome(document, economy, tolerance)
    allocation = {}
    for name in members:
        likely = [item for item in outcome.lottery(name).items() if abs(item[1]) > outcome.tolerance]
        if len(likely) != 1 or abs(likely[0][1] - 1) > outcome.tolerance:
            return outcome
        allocation[name] = likely[0][0]
    return allocation


def _merged(draws: Sequence[tuple[Fraction, Allocation]], members: Sequence[str]) -> Implementation:
    chances: dict[tuple[Bundle, ...], Fraction] = {}
    for chance, allocation in draws:
        key = tuple(allocation.get(name, EMPTY) for name in members)
        chances[key] = chances[key] + chance if key in chances else chance
    return tuple((chance, dict(zip(members, key, strict=True))) for key, chance in sorted(chances.items()))


def _frequencies(implementation: Implementation, members: Sequence[str]) -> dict[str, Lottery]:
    """Each member's own lottery, summed in whole numbers because there may be thousands of allocations."""
    scale = lcm(*(chance.denominator for chance, _ in implementation))
    counts: dict[str, dict[Bundle, int]] = {name: {} for name in members}
    for chance, allocation in implementation:
        count = chance.numerator * (scale // chance.denominator)
        for name, bundle in allocation.items():
            counts[name][bundle] = counts[name].get(bundle, 0) + count
    return {name: {bundle: Fraction(n, scale) for bundle, n in own.items()} for name, own in counts.items()}
