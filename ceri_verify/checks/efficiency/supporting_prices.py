"""The alternative behind Theorem 3: either prices support the bundles that agents hold, or a trade improves them."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.model.bundles import Bundle, cost
from ceri_verify.model.errors import Undecided
from ceri_verify.model.numbers import whole_numbers
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values

_MAX_ROUNDS = 300
# Of equally cheap bundles, the first rounds take any, which is quickest. Later ones take one with fewest units: else
# the prices might have to rule out every subset of the free goods, one in each round.
_QUICK_ROUNDS = 5
_MOVES_PER_GOOD = 10
_MANY_BUNDLES = 8


class Holder(NamedTuple):
    name: str
    preferences: Preferences
    bundles: Sequence[Bundle]


class Exchange(NamedTuple):
    """An agent gives up some of a bundle for one that she likes at least as much, and more if `gains` is set."""

    name: str
    gives: Bundle
    gets: Bundle
    gains: bool

    def change(self) -> dict[str, int]:
        """The further units of each good that it takes."""
        change = dict.fromkeys(self.gets + self.gives, 0)
        for good in self.gets:
            change[good] += 1
        for good in self.gives:
            change[good] -= 1
        return {good: units for good, units in change.items() if units}


@dataclass(frozen=True)
class TradeRates:
    """Moves at these rates need no more of any scarce good. `candidates` are all the moves that were considered."""

    rates: Mapping[Exchange, Fraction]
    candidates: Sequence[Exchange]


def prices_or_trade(
    holders: Sequence[Holder],
    goods: Sequence[str],
    scarce: Sequence[str],
    hint: Mapping[str, Fraction] | None = None,
    content: Container[str] = (),
) -> dict[str, int] | TradeRates:
    """Find whole prices, zero outside `scarce`, at which each held bundle costs at least 1 less than every better
    bundle and no more than an equally good one. Where there are none, a trade proves it. `hint` is tried first.

    The agents in `content` must not lose, but their gains do not count.
    """
    prices = dict.fromkeys(goods, 0)
    if hint is not None:
        hinted = prices | whole_numbers({good: max(hint[good], Fraction(0)) for good in scarce})[0]
        for candidate in _coarse_to_fine(hinted):
            if next(_bargains(holders, candidate, content), None) is None:
                return candidate
    from ceri_verify.solvers.lp.programs import maximize

    moves: list[Exchange] = []
    for done in range(_MAX_ROUNDS):
        bargains = _bargains(holders, prices, content, fewest_units=done >= _QUICK_ROUNDS)
        found = _distinct(sorted(bargains, key=lambda entry: entry[0]), scarce)
        if not found:
            return prices
        moves += found[: _MOVES_PER_GOOD * (len(scarce) + 1)]
        rows: dict[str, dict[int, int]] = {good: {} for good in scarce}
        for index, move in enumerate(moves):
            for good, units in move.change().items():
                rows.get(good, {})[index] = units
        gains = {index: 1 for index, move in enumerate(moves) if move.gains}
        solution = maximize(gains, [*rows.values(), gains], [0] * len(rows) + [1])
        if solution.value > 0:
            return TradeRates({moves[index]: rate for index, rate in sorted(solution.values.items())}, moves)
        prices |= whole_numbers(dict(zip(scarce, solution.duals, strict=False)))[0]
    raise Undecided(f"neither supporting prices nor a trade turned up in {_MAX_ROUNDS} rounds")


def _coarse_to_fine(prices: dict[str, int]) -> Iterator[dict[str, int]]:
    """Short prices make a certificate that is quicker to read and to recheck."""
    surplus = max(prices.values(), default=0).bit_length() - 48
    if surplus > 0:
        yield {good: price >> surplus for good, price in prices.items()}
    yield prices


def _bargains(
    holders: Sequence[Holder], prices: Mapping[str, int], content: Container[str], fewest_units: bool = False
) -> Iterator[tuple[int, Exchange]]:
    """The moves that these prices fail to deter, each with what it costs."""
    scale = 1 + max((each.preferences.max_size for each in holders), default=0) if fewest_units else 1
    guide = {good: scale * price + fewest_units for good, price in prices.items()}
    for name, preferences, bundles in holders:
        cheapest: dict[int, Bundle | None] = {}
        steps = (0,) if name in content else (1,) if preferences.is_strict else (1, 0)
        for bundle in _in_doubt(preferences, bundles, prices):
            score = preferences.score(bundle)
            for step in steps:
                if score + step not in cheapest:
                    cheapest[score + step] = preferences.cheapest(guide, score + step)
                other = cheapest[score + step]
                if other is not None and (extra := cost(other, prices) - cost(bundle, prices)) < step:
                    yield extra, Exchange(name, bundle, other, name not in content and preferences.score(other) > score)


def _in_doubt(preferences: Preferences, bundles: Sequence[Bundle], prices: Mapping[str, int]) -> Sequence[Bundle]:
    """The bundles, less those that one pass over the goods shows to cost less than every better one."""
    if len(bundles) < _MANY_BUNDLES or not isinstance(preferences, Values):
        return bundles
    if not preferences.is_strict or any(preferences.menu.clashes):
        return bundles
    from ceri_verify.solvers.equilibrium.frontier import frontier

    most, least = max(cost(bundle, prices) for bundle in bundles), min(map(preferences.score, bundles))
    deterring = dict(frontier(preferences, prices, most, least) or ())
    return [bundle for bundle in bundles if bundle not in deterring]


def _distinct(bargains: Sequence[tuple[int, Exchange]], scarce: Sequence[str]) -> list[Exchange]:
    """One move for each effect on the scarce goods."""
    limited = set(scarce)
    first: dict[tuple[bool, frozenset[tuple[str, int]]], Exchange] = {}
    for _, move in bargains:
        first.setdefault((move.gains, frozenset(each for each in move.change().items() if each[0] in limited)), move)
    return list(first.values())
