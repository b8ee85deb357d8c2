"""Branch and bound over the bundles of an agent with additive values. No price may be negative."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ceri_verify.model.bundles import EMPTY, Bundle, Money, bundle_of
from ceri_verify.model.errors import Undecided
from ceri_verify.model.numbers import over_one_denominator

MAX_BRANCHES = 5_000_000
_RATE_ROUNDS = 6


def _positions(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _whole(amounts: list[Any]) -> list[int]:
    """The amounts over their common denominator."""
    if set(map(type, amounts)) <= {int}:
        return amounts
    return over_one_denominator(each if isinstance(each, int | float) else Fraction(each) for each in amounts)[0]


def _can_gain(gains: Sequence[tuple[int, int]], left: int, room: int, wanted: int) -> bool:
    """Whether `room` goods from `left` can have so much surplus, conflicts aside."""
    for bit, gain in gains:
        if bit & left:
            wanted -= gain
            room -= 1
            if wanted <= 0 or not room:
                break
    return wanted <= 0


def _most_affordable(by_cost: Sequence[tuple[int, int]], left: int, room: int, money: int) -> int:
    """The most goods from `left`, up to `room`, that the money can buy."""
    bought = 0
    for bit, cost in by_cost:
        if bit & left:
            money -= cost
            if money < 0 or (bought := bought + 1) == room:
                break
    return bought


class _Choice(NamedTuple):
    goods: int
    score: int
    cost: int


class _Rate(NamedTuple):
    """A rate of exchange: a set's surplus is `per_score * score - per_cost * cost`.

    `gains` has the bit and the surplus of each good whose surplus is above 0, the largest first.
    """

    per_score: int
    per_cost: int
    gains: Sequence[tuple[int, int]]


class Menu:
    """Goods in falling order of weight. A set of goods is a bit mask over that order."""

    def __init__(self, weights: Mapping[str, int], quota: int, rivals: Mapping[str, frozenset[str]]) -> None:
        self.goods = sorted(weights, key=lambda good: (-weights[good], good))
        self.weights = [weights[good] for good in self.goods]
        self.quota = quota
        bits = {good: 1 << position for position, good in enumerate(self.goods)}
        own, bit = set(bits), bits.__getitem__
        self.clashes = [sum(map(bit, own.intersection(rivals.get(good, ())))) for good in self.goods]
        self.everything = (1 << len(self.goods)) - 1

    def every_bundle(self) -> Iterator[tuple[int, Bundle]]:
        """Each acceptable bundle, the empty one included, with its score."""
        stack = [(0, self.everything, 0)]
        while stack:
            chosen, left, score = stack.pop()
            yield score, self._bundle(chosen)
            if chosen.bit_count() < self.quota:
                for k in _positions(left):
                    left ^= 1 << k
                    stack.append((chosen | 1 << k, left & ~self.clashes[k], score + self.weights[k]))

    def best(self) -> Bundle:
        return self._bundle(self._best.goods)

    def best_affordable(self, prices: Mapping[str, Money], budget: Money) -> Bundle:
        amounts: list[Any] = [prices[good] for good in self.goods]
        if sum(amounts[k] for k in _positions(self._best.goods)) <= budget:
            return self.best()
        costs: list[int] = _whole([*amounts, budget])
        limit: int = costs.pop()
        rate, cheap, _ = self._rate(costs, limit=limit)
        return self._bundle(self._search(costs, rate, cheap, cheap.score + 1, limit, saving=False).goods)

    def cheapest(self, prices: Mapping[str, Money], min_score: int) -> Bundle | None:
        if min_score <= 0:
            return EMPTY
        if min_score > self._best.score:
            return None
        costs = _whole([prices[good] for good in self.goods])
        rate, _, dear = self._rate(costs, need=min_score)
        return self._bundle(self._search(costs, rate, dear, min_score, dear.cost - 1, saving=True).goods)

    @cached_property
    def _best(self) -> _Choice:
        first = self._greedy(
            [(1 << k, weight) for k, weight in enumerate(self.weights) if weight], [0] * len(self.goods)
        )
        if not any(self.clashes) or self._ceiling(self.everything, self.quota) == first.score:
            return first
        return self._search([0] * len(self.goods), _Rate(0, 0, ()), first, first.score + 1, 0, saving=False)

    @cached_property
    def _replaceable(self) -> list[int]:
        """For each good, those whose place it can take in any set without causing a conflict."""
        masks = [self.everything] * len(self.goods)
        for k, clashes in enumerate(self.clashes):
            for rival in _positions(clashes):
                masks[k] &= self.clashes[rival] | 1 << rival
        return masks

    def _dominated(self, costs: list[int]) -> list[int]:
        """For each good, those that it can replace at no extra cost. A set that skips it need hold no later one."""
        masks, dearer = [0] * len(costs), 0
        for k in sorted(range(len(costs)), key=costs.__getitem__)[::-1]:
            dearer |= 1 << k
            masks[k] = dearer & self._replaceable[k]
        return masks

    def _rate(self, costs: list[int], limit: int | None = None, need: int = 0) -> tuple[_Rate, _Choice, _Choice]:
        """A rate that makes a tight bound, with a set on either side of the limit on cost or the needed score."""
        best = self._best
        cheap, dear = _Choice(0, 0, 0), _Choice(best.goods, best.score, sum(costs[k] for k in _positions(best.goods)))
        for _ in range(_RATE_ROUNDS):
            per_score, per_cost = max(dear.cost - cheap.cost, 0), dear.score - cheap.score
            surpluses = [per_score * weight - per_cost * cost for weight, cost in zip(self.weights, costs, strict=True)]
            order = sorted(range(len(costs)), key=surpluses.__getitem__, reverse=True)
            rate = _Rate(per_score, per_cost, [(1 << k, surpluses[k]) for k in order if surpluses[k] > 0])
            between = self._greedy(rate.gains, costs)
            if not cheap.score < between.score < dear.score:
                break
            if between.score < need or (limit is not None and between.cost <= limit):
                cheap = between
            else:
                dear = between
        return rate, cheap, dear

    def _greedy(self, gains: Sequence[tuple[int, int]], costs: list[int]) -> _Choice:
        goods = blocked = score = cost = 0
        room = self.quota
        for bit, _ in gains:
            if not room:
                break
            if not bit & blocked:
                k = bit.bit_length() - 1
                goods, blocked, room = goods | bit, blocked | self.clashes[k], room - 1
                score, cost = score + self.weights[k], cost + costs[k]
        return _Choice(goods, score, cost)

    def _search(self, costs: list[int], rate: _Rate, found: _Choice, need: int, limit: int, saving: bool) -> _Choice:
        """Improve on `found` with sets that score at least `need` and cost at most `limit`.

        After each success the limit falls if `saving` is set, and otherwise the need rises.
        """
        weights, clashes, dominated = self.weights, self.clashes, self._dominated(costs)
        per_score, per_cost, gains = rate
        by_cost = [(1 << k, costs[k]) for k in sorted(range(len(costs)), key=costs.__getitem__)]
        stack = [(0, self.everything, 0, 0, self.quota)]
        for _ in range(MAX_BRANCHES):
            if not stack:
                return found
            chosen, left, score, spent, room = stack.pop()
            if spent > limit:
                continue
            if score >= need:
                found = _Choice(chosen, score, spent)
                if saving:
                    limit = spent - 1
                    continue
                need = score + 1
            while left and room and spent + costs[k := (left & -left).bit_length() - 1] > limit:
                left &= ~dominated[k]
            if not (left and room):
                continue
            if not _can_gain(gains, left, room, per_score * (need - score) - per_cost * (limit - spent)):
                continue
            room = _most_affordable(by_cost, left, room, limit - spent)
            if score + self._ceiling(left, room) >= need:
                stack.append((chosen, left & ~dominated[k], score, spent, room))
                left = (left ^ 1 << k) & ~clashes[k]
                stack.append((chosen | 1 << k, left, score + weights[k], spent + costs[k], room - 1))
        raise Undecided(
            f"the search among the bundles of an agent with {len(weights)} valued goods and a quota of {self.quota} "
            f"reached its limit of {MAX_BRANCHES:,} branches"
        )

    def _ceiling(self, left: int, room: int) -> int:
        """A bound on what `room` more goods from `left` can add: at most one from each clique of conflicts."""
        total = 0
        while left and room:
            k = (left & -left).bit_length() - 1
            total += self.weights[k]
            room -= 1
            left ^= 1 << k
            clique = left & self.clashes[k]
            while clique:
                lowest = clique & -clique
                left ^= lowest
                clique &= self.clashes[lowest.bit_length() - 1]
        return total

    def _bundle(self, chosen: int) -> Bundle:
        return bundle_of(self.goods[k] for k in _positions(chosen))
