"""From the replies of a mechanism to one outcome."""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ceri_verify.formats.files import parse_json
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, NotApplicable, quote
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Outcome, lottery_of
from ceri_verify.model.outcome_document import read_allocation, read_outcome

# An allocation: each member's bundle, in order.
Row = tuple[Bundle, ...]
# The text of each different reply, with a whole number that is in proportion to its chance.
Replies = Sequence[tuple[int, bytes | str]]

_KEPT_BUNDLES = 200_000


class Reader:
    """Remembers the allocations that it has read, since a random mechanism gives the same ones again and again."""

    def __init__(self) -> None:
        self._names: tuple[list[str], tuple[str, ...]] = [], ()
        self._rows: dict[bytes | str, Row] = {}
        self._bundles: dict[tuple[str, ...], Bundle] = {}

    def outcome(self, economy: Economy, replies: Replies, sampled: bool, tolerance: Fraction | None) -> Outcome:
        """Raises `NotApplicable` if the mechanism declines, and any other `InputError` for a malformed reply."""
        if not sampled and len(replies) == 1:
            return _read(_document(replies[0][1]), economy, tolerance)
        members, total = [agent.name for agent in economy.members()], sum(weight for weight, _ in replies)
        if self._names != (members, economy.goods) or len(self._rows) * len(members) > _KEPT_BUNDLES:
            self._names, self._rows, self._bundles = (members, economy.goods), {}, {}
        weights: Counter[Row] = Counter()
        for weight, text in replies:
            row = self._rows.get(text) or self._row(_document(text), economy, members, tolerance)
            if row is None:
                parts = [(Fraction(w, total), _read(_document(t), economy, tolerance)) for w, t in replies]
                return replace(_mixture(parts, members), samples=total if sampled else None)
            self._rows[text] = row
            weights[row] += weight
        return replace(_over_allocations(weights, members), samples=total if sampled else None)

    def _row(self, document: Any, economy: Economy, members: Sequence[str], tolerance: Fraction | None) -> Row | None:
        """An allocation of bundles that were all read before needs no checking."""
        with suppress(LookupError, TypeError, AttributeError):
            shares = document["allocation"]
            if len(document) == 1 and shares.keys() <= set(members) and set(map(type, shares.values())) == {list}:
                return tuple(self._bundles[tuple(shares.get(name, EMPTY))] for name in members)
        row = _sure_row(document, economy, members, tolerance)
        self._bundles.update((bundle, bundle) for bundle in row or ())
        return row


def _document(text: bytes | str) -> Any:
    try:
        document = parse_json(text if isinstance(text, str) else text.decode("utf-8-sig"))
    except (InputError, UnicodeDecodeError) as error:
        shown = text if isinstance(text, str) else text[:200].decode(errors="replace")
        raise InputError(f"{quote(shown)}: {error}") from None
    if isinstance(document, dict) and document.keys() == {"not_applicable"}:
        raise NotApplicable(str(document["not_applicable"])[:200])
    return document


def _read(document: Any, economy: Economy, tolerance: Fraction | None) -> Outcome:
    """A mechanism may not widen the tolerance by which it is judged, nor put NaN into a report through its details."""
    outcome = read_outcome(document, economy, tolerance)
    if tolerance is None and "tolerance" in document:
        outcome = replace(outcome, tolerance=min(outcome.tolerance, DEFAULT_TOLERANCE))
    if not outcome.details:
        return outcome
    return replace(outcome, details=json.loads(json.dumps(outcome.details, default=float), parse_constant=str))


def _sure_row(document: Any, economy: Economy, members: Sequence[str], tolerance: Fraction | None) -> Row | None:
    if isinstance(document, dict) and document.keys() == {"allocation"}:
        allocation = read_allocation(document["allocation"], "allocation", economy)
        return tuple(allocation.get(name, EMPTY) for name in members)
    outcome, row = _read(document, economy, tolerance), []
    for name in members:
        likely = [item for item in outcome.lottery(name).items() if abs(item[1]) > outcome.tolerance]
        if len(likely) != 1 or abs(likely[0][1] - 1) > outcome.tolerance:
            return None
        row.append(likely[0][0])
    return tuple(row)


def _over_allocations(weights: Counter[Row], members: Sequence[str]) -> Outcome:
    rows, total = sorted(weights.items()), weights.total()
    chances = {weight: Fraction(weight, total) for weight in set(weights.values())}
    lotteries = {}
    for place, name in enumerate(members):
        own: dict[Bundle, int] = {}
        for row, weight in rows:
            own[row[place]] = own.get(row[place], 0) + weight
        lotteries[name] = {bundle: Fraction(own[bundle], total) for bundle in sorted(own, key=lambda b: (not b, b))}
    implementation = tuple((chances[weight], dict(zip(members, row, strict=True))) for row, weight in rows)
    return Outcome(lotteries, implementation=implementation)


def _mixture(parts: Sequence[tuple[Fraction, Outcome]], members: Sequence[str]) -> Outcome:
    lotteries = {
        name: lottery_of((bundle, chance * p) for chance, each in parts for bundle, p in each.lottery(name).items())
        for name in members
    }
    implementation = tuple((chance * p, draw) for chance, each in parts for p, draw in each.implementation or ())
    complete, tolerance = all(each.implementation for _, each in parts), max(each.tolerance for _, each in parts)
    return Outcome(lotteries, implementation=implementation if complete else None, tolerance=tolerance)
