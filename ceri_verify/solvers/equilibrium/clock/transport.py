"""A maximum flow from demands to goods, in whole numbers of any size.

The flows of scipy are limited to 32 bits, and networkx takes longer to load than a small market takes to solve.
"""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeVar

Goods = tuple[str, ...]
_Key = TypeVar("_Key")


class Transport:
    """Each demand can be met from any of its goods.

    Attributes:
        overloaded: Empty if every demand is met. Otherwise, the demands for only these goods exceed their supply.
        work: The number of edges that were scanned.
    """

    def __init__(self, demands: Mapping[Goods, int], supplies: Mapping[str, int]) -> None:
        self.demands, self.supplies, self._spare = demands, supplies, dict(supplies)
        self._sent: dict[str, dict[Goods, int]] = {good: {} for good in supplies}
        self.overloaded: set[str] = set()
        self.work = len(supplies) + sum(map(len, demands))
        for goods in sorted(demands, key=lambda goods: (len(goods), goods)):
            need = demands[goods]
            while need and (moved := self._augment(goods, need)):
                need -= moved

    def _augment(self, goods: Goods, need: int) -> int:
        """Send flow along a shortest path. If there is none, no later path can pass through the goods that it saw."""
        queue = sorted((good for good in goods if good not in self.overloaded), key=lambda good: -self._spare[good])
        came: dict[str, tuple[Goods, str | None]] = dict.fromkeys(queue, (goods, None))
        if queue and self._spare[queue[0]]:
            return self._send(came, queue[0], need)
        for good in queue:
            for holder in self._sent[good]:
                self.work += len(holder)
                for other in holder:
                    if other not in came and other not in self.overloaded:
                        came[other] = holder, good
                        if self._spare[other]:
                            return self._send(came, other, need)
                        queue.append(other)
        self.overloaded.update(queue)
        return 0

    def _send(self, came: Mapping[str, tuple[Goods, str | None]], end: str, need: int) -> int:
        changes: list[tuple[str, Goods, int]] = []
        good: str | None = end
        while good is not None:
            holder, left = came[good]
            changes += [(good, holder, 1)] if left is None else [(good, holder, 1), (left, holder, -1)]
            good = left
        amount = min(need, self._spare[end], *(self._sent[good][holder] for good, holder, sign in changes if sign < 0))
        self._spare[end] -= amount
        for good, holder, sign in changes:
            if sent := self._sent[good].pop(holder, 0) + sign * amount:
                self._sent[good][holder] = sent
        return amount

    def bottleneck(self) -> set[str]:
        """The largest set of goods that is used up by the demands for only those goods."""
        makes_room: dict[str, set[str]] = {good: set() for good in self._spare}
        for good, holders in self._sent.items():
            for other in set().union(*holders):
                makes_room[other].add(good)
        loose = [good for good, spare in self._spare.items() if spare]
        tight = self._spare.keys() - loose
        for good in loose:
            freed = makes_room[good] & tight
            tight -= freed
            loose += freed
        return tight

    def shares(self, goods: Goods) -> dict[str, Fraction]:
        """The part of a demand that each good meets."""
        sent = {good: self._sent[good][goods] for good in goods if goods in self._sent[good]}
        return {good: Fraction(amount, sum(sent.values())) for good, amount in sent.items()}


def neutral_shares(demands: Mapping[Goods, int], supplies: Mapping[str, int]) -> dict[Goods, dict[str, Fraction]]:
    """The part of each demand that each good meets, whatever the goods are called. The demands must be feasible.

    Each good of one kind serves equally many demands of another, so a flow between kinds can be spread evenly.

    >>> neutral_shares({("a", "b"): 1}, {"a": 1, "b": 1})
    {('a', 'b'): {'a': Fraction(1, 2), 'b': Fraction(1, 2)}}
    """
    kinds = {good: str(kind) for good, kind in _kinds_of_goods(demands, supplies).items()}
    wanted = {goods: Counter(map(kinds.__getitem__, goods)) for goods in demands}
    joint_demands, joint_supplies = Counter[Goods](), Counter[str]()
    for goods, amount in demands.items():
        joint_demands[tuple(sorted(wanted[goods]))] += amount
    for good, amount in supplies.items():
        joint_supplies[kinds[good]] += amount
    flow, spread = Transport(joint_demands, joint_supplies), {}
    for goods, counts in wanted.items():
        shares = flow.shares(tuple(sorted(counts)))
        spread[goods] = {good: shares[kind] / counts[kind] for good in goods if (kind := kinds[good]) in shares}
    return spread


def _kinds_of_goods(demands: Mapping[Goods, int], supplies: Mapping[str, int]) -> dict[str, int]:
    """Colour refinement: tell goods apart by their supplies, then by the kinds of demand for them, and so on."""
    kinds, known = _ranks(supplies), 0
    while known < (known := len(set(kinds.values()))) < len(kinds):
        served: dict[str, list[int]] = {good: [] for good in supplies}
        needs = {goods: (amount, *sorted(map(kinds.__getitem__, goods))) for goods, amount in demands.items()}
        for goods, kind in _ranks(needs).items():
            for good in goods:
                served[good].append(kind)
        kinds = _ranks({good: (kind, *sorted(served[good])) for good, kind in kinds.items()})
    return kinds


def _ranks(marks: Mapping[_Key, Any]) -> dict[_Key, int]:
    ranks = {mark: rank for rank, mark in enumerate(sorted(set(marks.values())))}
    return {key: ranks[mark] for key, mark in marks.items()}
