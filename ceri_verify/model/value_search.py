"""Branch and bound over the bundles of an agent with additive values."""

from collections.abc import Iterator, Mapping
from typing import Any

from ceri_verify.model.bundles import EMPTY, Bundle, Money, bundle_of


def _positions(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Menu:
    """Goods in falling order of weight. A set of goods is a bit mask over that order."""

    def __init__(self, weights: Mapping[str, int], quota: int, rivals: Mapping[str, frozenset[str]]) -> None:
        self.goods = sorted(weights, key=lambda good: (-weights[good], good))
        self.weights = [weights[good] for good in self.goods]
        self.quota = quota
        bits = {good: 1 << position for position, good in enumerate(self.goods)}
        self.clashes = [sum(bits.get(rival, 0) for rival in rivals.get(good, ())) for good in self.goods]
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
        return self.best_affordable(dict.fromkeys(self.goods, 0), 0)

    def best_affordable(self, prices: Mapping[str, Money], budget: Money) -> Bundle:
        costs = [prices[good] for good in self.goods]
        best_score, best = 0, 0
        stack: list[tuple[int, int, int, Any]] = [(0, self.everything, 0, budget)]
        while stack:
            chosen, left, score, money = stack.pop()
            if score > best_score:
                best_score, best = score, chosen
            if score + self._ceiling(left, self.quota - chosen.bit_count()) <= best_score:
                continue
            k = next(_positions(left))
            left ^= 1 << k
            stack.append((chosen, left, score, money))
            if costs[k] <= money:
                stack.append((chosen | 1 << k, left & ~self.clashes[k], score + self.weights[k], money - costs[k]))
        return self._bundle(best)

    def cheapest(self, prices: Mapping[str, Money], min_score: int) -> Bundle | None:
        if min_score <= 0:
            return EMPTY
        costs = [prices[good] for good in self.goods]
        least: Any = None
        best = 0
        stack: list[tuple[int, int, int, Any]] = [(0, self.everything, 0, 0)]
        while stack:
            chosen, left, score, spent = stack.pop()
            if least is not None and spent >= least:
                continue
            if score >= min_score:
                least, best = spent, chosen
            elif score + self._ceiling(left, self.quota - chosen.bit_count()) >= min_score:
                k = next(_positions(left))
                left ^= 1 << k
                stack.append((chosen, left, score, spent))
                stack.append((chosen | 1 << k, left & ~self.clashes[k], score + self.weights[k], spent + costs[k]))
        return None if least is None else self._bundle(best)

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
