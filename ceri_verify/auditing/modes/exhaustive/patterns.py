"""What a worker remembers about one stratum, so that it reads each lottery once and judges each pattern once.

The mechanism is run on every economy, since it may look at names and positions. Our own checkers do not, so their
passes carry over to any economy and outcome that differ only in the names of agents and goods.
"""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from functools import cache
from itertools import islice, permutations
from operator import add
from typing import Any

from ceri_verify.auditing.external.aggregation import Replies, reply_document
from ceri_verify.auditing.external.declarations import MARGINALS, read_reply
from ceri_verify.auditing.modes.exhaustive.table import Entry
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.errors import InputError
from ceri_verify.model.outcome import Outcome
from ceri_verify.strategies.enumeration import Profile, Stratum

# Fewer renamings than there are only make more patterns.
_MOST_RENAMINGS = 120
_ENTRY_BITS = 40


class Patterns:
    """An `Entry` goes by its number, which is its place in `entries`.

    Attributes:
        passes: What became of some properties on each pattern, by their names and the pattern.
    """

    def __init__(self, stratum: Stratum, tolerance: Fraction | None) -> None:
        self.stratum, self._tolerance = stratum, tolerance
        self.entries: list[Entry] = []
        self.passes: dict[Hashable, Any] = {}
        self._numbers: dict[Entry, int] = {}
        self._shares: dict[tuple[str, str], int] = {}
        self._names, self._any = frozenset(stratum.names), stratum.economy((0,) * stratum.agents)
        # Chances of goods are lotteries only if nobody accepts two goods.
        self._harmless = {"format", "mechanism", *[MARGINALS] * (len(stratum.bundles) == len(stratum.goods))}
        units = dict(zip(stratum.goods, stratum.capacities, strict=True))
        orders = islice(permutations(units), _MOST_RENAMINGS)
        renamings = (dict(zip(units, order, strict=True)) for order in orders)
        self._renamings = [each for each in renamings if all(units[good] == units[each[good]] for good in units)]
        self._orders: dict[Hashable, int] = {}
        self._ranking_images, self._entry_images = cache(self._rename_ranking), cache(self._rename_entry)
        self._rounded = cache(self._with_tolerance_of)

    def number(self, entry: Entry) -> int:
        if (number := self._numbers.setdefault(entry, len(self.entries))) == len(self.entries):
            self.entries.append(entry)
        return number

    def numbers(self, outcome: Outcome) -> list[int]:
        return [self.number(Entry.of(outcome, name)) for name in self.stratum.names]

    def read(self, replies: Replies) -> tuple[str, list[int]] | None:
        """The form of a reply and each agent's entry, if it holds one allocation or lotteries, and nothing else."""
        try:
            document = reply_document(replies[0][1]) if len(replies) == 1 else None
            if type(document) is not dict:
                return None
            key = "lotteries" if "lotteries" in document else "allocation"
            shares = document.pop(key, None)
            if type(shares) is not dict or not (shares.keys() <= self._names and document.keys() <= self._harmless):
                return None
            form, numbers = f"{key} {document}", []
            for name in self.stratum.names:
                text = form, repr(shares[name]) if name in shares else ""
                if text not in self._shares:
                    alone = {**document, key: {name: shares[name]} if name in shares else {}}
                    outcome = read_reply(alone, self._any, self._tolerance, False)
                    self._shares[text] = self.number(Entry.of(outcome, name))
                numbers.append(self._shares[text])
        except (InputError, RecursionError):
            return None
        # One float in a reply puts all of its numbers under the tolerance.
        rough = next((number for number in numbers if self.entries[number].tolerance), None)
        return key, numbers if rough is None else [self._rounded(number, rough) for number in numbers]

    def _with_tolerance_of(self, number: int, other: int) -> int:
        return self.number(self.entries[number]._replace(tolerance=self.entries[other].tolerance))

    def pattern(self, profile: Profile, numbers: list[int]) -> tuple[int, ...]:
        """Two economies with their lotteries have the same pattern only if new names turn one into the other."""
        pairs = zip(map(self._ranking_images, profile), map(self._entry_images, numbers), strict=True)
        return tuple(min(map(sorted, zip(*[map(add, *pair) for pair in pairs], strict=True))))

    def _rename_ranking(self, place: int) -> list[int]:
        scores = self.stratum.rankings[place].scores.items()
        images = (frozenset((_renamed(bundle, new), score) for bundle, score in scores) for new in self._renamings)
        return [self._orders.setdefault(each, len(self._orders)) << _ENTRY_BITS for each in images]

    def _rename_entry(self, number: int) -> list[int]:
        entry = self.entries[number]
        images = (sorted((_renamed(bundle, new), p) for bundle, p in entry.chances) for new in self._renamings)
        return [self.number(entry._replace(chances=tuple(each))) for each in images]


def _renamed(bundle: Bundle, names: Mapping[str, str]) -> Bundle:
    return bundle_of(names[good] for good in bundle)
