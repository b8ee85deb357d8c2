"""What an outcome's numbers can be trusted for, where they are floats or sampled frequencies."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.outcome import Allocation, Holding, Lottery, Outcome, holdings
from ceri_verify.model.preferences import Preferences, Ranking

_MOST_SPELLED_OUT = 50_000


@dataclass(frozen=True)
class Precision:
    """Margins within which the true outcome lies. All are 0 for an exact outcome.

    Each float may be off by `tolerance`. For sampled frequencies, all margins hold at once except with the chance
    `false_alarm`: by the Dvoretzky-Kiefer-Wolfowitz inequality for each agent's view of each lottery, and by
    Hoeffding's for each good.
    """

    economy: Economy
    outcome: Outcome
    false_alarm: Fraction

    @property
    def sampling(self) -> Fraction:
        if self.outcome.samples is None:
            return Fraction(0)
        events = 2 * (self.economy.size**2 + len(self.economy.capacities) + 1)
        surprise = math.log(events * self.false_alarm.denominator) - math.log(self.false_alarm.numerator)
        return Fraction(math.ceil(10**4 * math.sqrt(surprise / (2 * self.outcome.samples))), 10**4)

    def rounding(self, lottery: Lottery) -> Fraction:
        """How far rounding can move a sum of probabilities, counting entries that were rounded to zero."""
        entries = max(len(lottery), len(self.economy.capacities), len(self.outcome.implementation or ()))
        return self.outcome.tolerance and self.outcome.tolerance * entries

    def chance(self, lottery: Lottery) -> Fraction:
        """The margin on the chance of a bundle or a better one."""
        return self.rounding(lottery) + self.sampling

    def support(self, lottery: Lottery) -> list[Bundle]:
        """The bundles that surely can occur."""
        tolerance, rounding = self.outcome.tolerance, self.rounding(lottery)
        if not tolerance:
            return [bundle for bundle, chance in lottery.items() if chance.numerator > 0]
        # The empty bundle takes up the others' errors, and an implementation's errors add up in every entry.
        floor = rounding if self.outcome.implementation else tolerance
        return [bundle for bundle, chance in lottery.items() if chance > (rounding if bundle == EMPTY else floor)]

    def use(self) -> dict[str, Fraction]:
        """The margin on the expected use of each good."""
        margins = dict.fromkeys(self.economy.capacities, Fraction(0))
        if tolerance := self.outcome.tolerance:
            units = Counter(dict.fromkeys(margins, self.economy.size * len(self.outcome.implementation or [()])))
            for holding in holdings(self.economy, self.outcome):
                for good, held in Counter(good for bundle in holding.lottery for good in bundle).items():
                    units[good] += holding.members * (held - 1)
            margins = {good: tolerance * units[good] for good in margins}
        if sampling := self.sampling:
            for agent in self.economy.agents:
                for good, most in _most_units(agent.preferences, self.economy).items():
                    margins[good] += sampling * (agent.count * most)
        return margins

    @cached_property
    def is_sure(self) -> bool:
        """Whether the lotteries leave one allocation, and it is small enough to spell out."""
        small = self.economy.size <= _MOST_SPELLED_OUT
        return small and all(len(self.support(each.lottery)) == 1 for each in holdings(self.economy, self.outcome))

    @property
    def lists_every_allocation(self) -> bool:
        """Whether `realisations` is the mechanism's own lottery, or a sample of it, and not just a few draws."""
        return self.outcome.implementation is not None or self.is_sure

    @cached_property
    def realisations(self) -> list[Allocation]:
        """The distinct allocations that are known to occur: the implementation's or the sure one, then the draws."""
        outcome, entries = self.outcome, self.outcome.implementation
        allocations = [allocation for chance, allocation in entries or () if chance > outcome.tolerance]
        if entries is not None and 1 - sum(chance for chance, _ in entries) > outcome.tolerance * len(entries):
            allocations.append({})
        if entries is None and self.is_sure:
            allocations.append(
                {each.name: self.support(outcome.lottery(each.name))[0] for each in self.economy.members()}
            )
        allocations += (draw.allocation for draw in outcome.draws)
        return list({frozenset(entry for entry in each.items() if entry[1]): each for each in allocations}.values())

    def possible(self, holding: Holding) -> list[Bundle]:
        """Her support, and what she got in any realisation: floats and samples can miss a bundle that does occur."""
        bundles = self.support(holding.lottery)
        if not (self.outcome.tolerance or self.outcome.samples) or not self.realisations:
            return bundles
        names = Agent(holding.name, holding.preferences, holding.members).members()
        return list(dict.fromkeys([*bundles, *(each.get(name, EMPTY) for name in names for each in self.realisations)]))


def _most_units(preferences: Preferences, economy: Economy) -> Counter[str]:
    if not isinstance(preferences, Ranking):
        return Counter(good for good in economy.capacities if preferences.accepts((good,)))
    most: Counter[str] = Counter()
    for bundle in preferences.bundles:
        most |= Counter(bundle)
    return most
