"""What an outcome's numbers can be trusted for, where they are floats or sampled frequencies."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.lottery_bounds import LotteryBounds
from ceri_verify.model.numbers import total_of
from ceri_verify.model.outcome import (
    DEFAULT_TOLERANCE,
    Allocation,
    Holding,
    Outcome,
    expected_use,
    holdings,
    units_used,
)
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values

_MOST_SPELLED_OUT = 50_000
_ZERO = Fraction(0)
# The widest that narrow margins get: on a sum of probabilities, on a good's use, and as a share of the largest price.
NARROW_CHANCE = Fraction(1, 4)
_NARROW_USE = Fraction(99, 100)
_NARROW_MONEY = Fraction(1, 20)


def sampling_margin(draws: int, events: int, false_alarm: Fraction) -> Fraction:
    """The Dvoretzky-Kiefer-Wolfowitz margin for so many one-sided events at once, rounded up to four places."""
    surprise = math.log(events * false_alarm.denominator) - math.log(false_alarm.numerator)
    return Fraction(math.ceil(10**4 * math.sqrt(surprise / (2 * draws))), 10**4)


@dataclass(frozen=True)
class Precision:
    """Bounds within which the true outcome lies. They have no width for an exact outcome.

    Each float may be off by `tolerance`. For sampled frequencies, all bounds hold at once except with the chance
    `false_alarm`, by the Dvoretzky-Kiefer-Wolfowitz inequality for each agent's view of each lottery and for the
    use of each good.

    A violation must clear these bounds. A pass must stay within the `narrow` ones, which are cut down so that no
    whole unit fits into them.
    """

    economy: Economy
    outcome: Outcome
    false_alarm: Fraction
    narrow: bool = False

    @cached_property
    def sampling(self) -> Fraction:
        if self.outcome.samples is None:
            return _ZERO
        events = 2 * (self.economy.size**2 + len(self.economy.capacities) + 1)
        return sampling_margin(self.outcome.samples, events, self.false_alarm)

    def capped(self, margin: Fraction) -> Fraction:
        """A margin on a sum of probabilities, cut down if the bounds are narrow."""
        return min(margin, NARROW_CHANCE) if self.narrow else margin

    def each_of(self, terms: int) -> Fraction:
        """How far off each of so many probabilities may be."""
        return self.outcome.tolerance and self.capped(self.outcome.tolerance * max(terms, 1)) / max(terms, 1)

    @cached_property
    def money(self) -> Fraction:
        """How far off a price or a budget may be."""
        outcome = self.outcome
        if not (self.narrow and outcome.tolerance and outcome.prices and outcome.budgets):
            return outcome.tolerance
        amounts = [_ZERO, *outcome.prices.values(), *(outcome.budgets.of(each.name).high for each in self.holdings)]
        return min(outcome.tolerance, max(amounts) * _NARROW_MONEY)

    @cached_property
    def holdings(self) -> list[Holding]:
        return holdings(self.economy, self.outcome)

    @cached_property
    def bounds(self) -> Mapping[str, LotteryBounds]:
        """By the name of the holding."""
        if not self.outcome.tolerance:
            return {each.name: LotteryBounds(each, _ZERO, {}, 0, _ZERO, _ZERO) for each in self.holdings}
        mentions, allocations = self._mentions(), len(self.outcome.implementation or ())
        bounds = {}
        for holding in self.holdings:
            terms = len(holding.lottery) + allocations
            tolerance = self.each_of(terms)
            errors = {bundle: tolerance for bundle in holding.lottery if bundle}
            errors |= {bundle: tolerance * times for bundle, times in mentions[holding.name].items()}
            if self.narrow and self.dust >= 1:
                errors |= {b: p / 2 for b, p in holding.lottery.items() if b and 0 < p <= errors[b]}
            lost = min(max(self._missing, _ZERO), tolerance * allocations)
            bounds[holding.name] = LotteryBounds(holding, tolerance, errors, terms, lost, self.capped(Fraction(1)))
        return bounds

    def bounds_of(self, member: str) -> LotteryBounds:
        return self.bounds.get(member) or self.bounds[member.rpartition("#")[0]]

    def _mentions(self) -> Mapping[str, Counter[Bundle]]:
        """For each holding and nonempty bundle, the most allocations that give it to one member."""
        names = {holding.name for holding in self.holdings}
        entries = Counter(entry for _, allocation in self.outcome.implementation or () for entry in allocation.items())
        mentions: dict[str, Counter[Bundle]] = defaultdict(Counter)
        for (member, bundle), times in entries.items():
            if bundle:
                own = mentions[member if member in names else member.rpartition("#")[0]]
                own[bundle] = max(own[bundle], times)
        return mentions

    @cached_property
    def _missing(self) -> Fraction:
        """The chance that the implementation leaves to the empty allocation."""
        return 1 - total_of([chance for chance, _ in self.outcome.implementation or ()])

    @cached_property
    def dust(self) -> Fraction:
        """The expected number of bundles that are handed out with chances that could each be 0."""
        tolerance = self.outcome.tolerance
        small = (h.members * p for h in self.holdings for b, p in h.lottery.items() if b and 0 < p <= tolerance)
        return sum(small, _ZERO)

    @cached_property
    def written_use(self) -> Mapping[str, Fraction]:
        return expected_use(self.economy, self.outcome)

    @cached_property
    def least_use(self) -> Mapping[str, Fraction]:
        """The least that each good's expected use can be. Only those who are written to get it count."""
        use, radius = self.written_use, self._use_radius
        if not (self.outcome.tolerance or radius):
            return use
        together, apart = dict.fromkeys(use, _ZERO), dict.fromkeys(use, _ZERO)
        for bounds in self.bounds.values():
            for bundle, low in bounds.lows.items():
                for good in bundle:
                    together[good] += bounds.holding.members * low
                    if radius and low > 2 * radius:
                        apart[good] += bounds.holding.members * (low - 2 * radius)
        least = {}
        for good, written in use.items():
            lows = [apart[good], together[good] - radius * self._demand[good] if radius else together[good]]
            offered = self.economy.capacities[good] - self.outcome.reserved.get(good, 0)
            if self.outcome.implementation and written > offered:
                lows.append(self._least_in_allocations(good))
            least[good] = min(written, max([*lows, written - _NARROW_USE] if self.narrow else lows))
        return least

    def _least_in_allocations(self, good: str) -> Fraction:
        """Anderson's bound: the heaviest allocations, up to the sampling margin, may be accidents of the sample."""
        uses = sorted(((use[good], chance) for chance, use in self.allocation_uses), reverse=True)
        tolerance, doubt, least = self.outcome.tolerance, self._use_radius, _ZERO
        for units, chance in uses:
            sure = max(chance - tolerance, _ZERO)
            least += units * max(sure - doubt, _ZERO)
            doubt = max(doubt - sure, _ZERO)
        complete = not self._use_radius and self._missing <= min(tolerance, DEFAULT_TOLERANCE)
        return max(least, Fraction(uses[-1][0])) if complete else least

    @cached_property
    def allocation_uses(self) -> list[tuple[Fraction, Counter[str]]]:
        return [(chance, units_used(allocation)) for chance, allocation in self.outcome.implementation or ()]

    @cached_property
    def most_use(self) -> Mapping[str, Fraction]:
        """The most that each good's expected use can be. Only those who accept it count."""
        use, radius = self.written_use, self._use_radius
        margins = {good: radius and radius * self._demand[good] for good in use}
        for bounds in self.bounds.values() if self.outcome.tolerance else ():
            members = bounds.holding.members
            for bundle, error in bounds.errors.items():
                for good in bundle:
                    margins[good] += members * error
            for good, units in bounds.omitted_units().items():
                margins[good] += bounds.tolerance * (members * units)
            for good, units in _most_units(bounds.holding.preferences).items() if bounds.lost else ():
                margins[good] += bounds.lost * (members * units)
        return {good: use[good] + (min(each, _NARROW_USE) if self.narrow else each) for good, each in margins.items()}

    @property
    def _use_radius(self) -> Fraction:
        """A sample that could not tell any two lotteries apart excuses nothing in a pass."""
        return _ZERO if self.narrow and 2 * self.sampling >= 1 else self.sampling

    @cached_property
    def _demand(self) -> Counter[str]:
        """The most units of each good that one allocation of acceptable bundles can hand out."""
        demand: Counter[str] = Counter()
        for agent in self.economy.agents:
            demand.update({good: agent.count * units for good, units in _most_units(agent.preferences).items()})
        return demand

    @cached_property
    def is_sure(self) -> bool:
        """Whether the lotteries leave one allocation, and it is small enough to spell out.

        To be held against the outcome it must surely occur, so the agents' doubts must add up to less than 1.
        """
        every = self.bounds.values()
        if self.economy.size > _MOST_SPELLED_OUT or any(len(each.support) != 1 for each in every):
            return False
        return self.narrow or sum(each.holding.members * (1 - each.low(each.support[0])) for each in every) < 1

    @property
    def lists_every_allocation(self) -> bool:
        """Whether `realisations` is the mechanism's own lottery, or a sample of it, and not just a few draws."""
        return self.outcome.implementation is not None or self.is_sure

    @cached_property
    def realisations(self) -> list[Allocation]:
        """The distinct allocations that are known to occur: the implementation's or the sure one, then the draws."""
        entries = self.outcome.implementation
        tolerance = self.each_of(len(entries or ()))
        allocations = [allocation for chance, allocation in entries or () if chance > tolerance]
        if entries is not None and self._missing > tolerance * len(entries):
            allocations.append({})
        if entries is None and self.is_sure:
            allocations.append({each.name: self.bounds_of(each.name).support[0] for each in self.economy.members()})
        allocations += (draw.allocation for draw in self.outcome.draws)
        return list({frozenset(entry for entry in each.items() if entry[1]): each for each in allocations}.values())

    def possible(self, holding: Holding) -> list[Bundle]:
        """Her support, and what she got in any realisation: floats and samples can miss a bundle that does occur."""
        bundles = self.bounds[holding.name].support
        if not (self.outcome.tolerance or self.outcome.samples) or not self.realisations:
            return bundles
        names = Agent(holding.name, holding.preferences, holding.members).members()
        return list(dict.fromkeys([*bundles, *(each.get(name, EMPTY) for name in names for each in self.realisations)]))


def _most_units(preferences: Preferences) -> Counter[str]:
    if isinstance(preferences, Values):
        return Counter(preferences.accepted.keys())
    most: Counter[str] = Counter()
    for bundle in preferences.listed().bundles:
        for good in bundle:
            most[good] = max(most[good], bundle.count(good))
    return most
