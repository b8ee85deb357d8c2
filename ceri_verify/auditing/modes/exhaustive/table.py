"""The table of lotteries. Each misreport leads to another economy of the stratum, so its lottery is a look-up."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ceri_verify.checks.gains import Uncertainty, is_lottery, upper_sets
from ceri_verify.checks.incentives.comparison import LotteryComparison
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.outcome import Outcome
from ceri_verify.strategies.enumeration import Size, Stratum

# In place of an entry's number: the mechanism declined the economy, or gave no lottery that can be compared.
DECLINED, UNKNOWN = -1, -2

_NO_GAIN, _GAINS, _DOMINATES = range(3)
_ROUGH = Fraction(1, 8)


class Entry(NamedTuple):
    """One agent's lottery. Each chance is a sum of up to `terms` numbers, each within the tolerance."""

    chances: tuple[tuple[Bundle, Fraction], ...]
    tolerance: Fraction
    terms: int

    @classmethod
    def of(cls, outcome: Outcome, name: str) -> "Entry":
        terms = len(outcome.implementation or ()) if outcome.tolerance else 0
        return cls(tuple(sorted(outcome.lottery(name).items())), outcome.tolerance, max(terms, 1))

    def flaw(self, goods: int) -> str | None:
        """Why it cannot be compared with others, if it cannot."""
        terms = max(self.terms, goods)
        if not is_lottery(dict(self.chances), self.tolerance, terms):
            return "An agent's chances are negative, or sum to more than 1."
        if self.tolerance * (terms + len(self.chances)) >= _ROUGH:
            return "The lotteries are too rough to show a gain: give a smaller tolerance."
        return None

    def to_list(self) -> list[Any]:
        return [[[list(bundle), str(chance)] for bundle, chance in self.chances], str(self.tolerance), self.terms]


class Suspect(NamedTuple):
    """In the economy at `place`, an agent seems to gain by the ranking at the place `report`."""

    size: Size
    place: int
    agent: int
    report: int


class LotteryTable:
    """The number of each agent's entry in each economy of a stratum.

    Attributes:
        missing: How many economies are still to come.
    """

    def __init__(self, stratum: Stratum) -> None:
        self.stratum, self.missing = stratum, stratum.count
        self._cells = array("i", [UNKNOWN]) * (stratum.count * stratum.agents)
        self._entries: list[Entry] = []
        self._numbers: dict[str, int] = {}
        self._gain, self._paying = lru_cache(1 << 20)(self._compare), lru_cache(1 << 15)(self._lies_that_pay)

    def fill(self, block: range, entries: Sequence[Sequence[Any]], cells: Sequence[int]) -> None:
        """Take in a block, whose cells number its own entries."""
        own = [*map(self._number, entries), UNKNOWN, DECLINED]
        start = block.start * self.stratum.agents
        self._cells[start : start + len(cells)] = array("i", map(own.__getitem__, cells))
        self.missing -= len(block)

    def _number(self, entry: Sequence[Any]) -> int:
        if (number := self._numbers.setdefault(str(entry), len(self._entries))) == len(self._entries):
            chances = tuple((tuple(bundle), Fraction(chance)) for bundle, chance in entry[0])
            self._entries.append(Entry(chances, Fraction(entry[1]), entry[2]))
        return number

    def _lines(self) -> Iterator[tuple[int, range, tuple[int, ...]]]:
        """For each agent and each profile of the others: the economies of her rankings, and her entries in them."""
        agents, width, count = self.stratum.agents, len(self.stratum.rankings), self.stratum.count
        for agent in range(agents):
            step = width ** (agents - 1 - agent)
            for start in (high + low for high in range(0, count, step * width) for low in range(step)):
                stop = start + step * width
                line = self._cells[start * agents + agent : stop * agents : step * agents]
                yield agent, range(start, stop, step), tuple(line)

    def count_misreports(self) -> tuple[int, int]:
        """Those that can be compared with the truth, and those that the mechanism declined."""
        compared = declined = 0
        for _, _, line in self._lines():
            refusals = line.count(DECLINED)
            known = len(line) - refusals - line.count(UNKNOWN)
            compared, declined = compared + known * (known - 1), declined + known * refusals
        return compared, declined

    def suspects(self, weak: bool) -> Iterator[Suspect]:
        """Every agent in every economy who may gain by a misreport, with the shortest such one."""
        for agent, places, line in self._lines():
            for truth, report in self._paying(line, _DOMINATES if weak else _GAINS):
                yield Suspect(self.stratum.size(self.stratum.profile(places[truth])), places[truth], agent, report)

    def _lies_that_pay(self, line: tuple[int, ...], least: int) -> list[tuple[int, int]]:
        menu: dict[int, int] = {}
        for report, entry in enumerate(line):
            if entry >= 0:
                menu.setdefault(entry, report)
        found = []
        for truth, own in enumerate(line):
            paying = (menu[other] for other in menu if other != own and self._gain(truth, own, other) >= least)
            if own >= 0 and (lie := next(paying, None)) is not None:
                found.append((truth, lie))
        return found

    def _compare(self, truth: int, own: int, other: int) -> int:
        """With floats it errs toward suspicion, which an ordinary run then confirms or leaves undecided."""
        first, second = self._entries[own], self._entries[other]
        compared = self.stratum.rankings[truth], dict(first.chances), dict(second.chances)
        if not (first.tolerance or second.tolerance):
            levels = upper_sets(*compared)
            if not any(each.misreport > each.truthful for each in levels):
                return _NO_GAIN
            return _GAINS if any(each.misreport < each.truthful for each in levels) else _DOMINATES
        noise = Uncertainty((first.tolerance, second.tolerance), 0, (None, None), 1, Fraction(0))
        if not LotteryComparison(*compared, noise).gains:
            return _NO_GAIN
        widest = LotteryComparison(*compared, replace(noise, terms=max(first.terms, second.terms)))
        return _GAINS if widest.loss > max(*widest.margins.values(), *noise.tolerances) else _DOMINATES
