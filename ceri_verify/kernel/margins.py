"""The kernel's own bounds on the true numbers behind floats and samples, in one outcome or a pair of lotteries."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, repeat
from math import ceil, log, sqrt
from typing import NamedTuple

from ceri_verify.evidence.records.incentives import Noise
from ceri_verify.evidence.verdicts import Basis
from ceri_verify.kernel.base import present, require
from ceri_verify.kernel.preferences import worth
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Allocation, Holding, Lottery, Outcome, holdings
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values

_ZERO, _UNDER_ONE = Fraction(0), Fraction(99, 100)


def sampling_radius(economy: Economy, outcome: Outcome, false_alarm: Fraction) -> Fraction:
    """The Dvoretzky-Kiefer-Wolfowitz radius, for every pair of agents and every good at once."""
    if not outcome.samples:
        return Fraction(0)
    tails = 2 * (economy.size * economy.size + len(economy.capacities) + 1)
    exponent = log(tails * false_alarm.denominator) - log(false_alarm.numerator)
    return Fraction(ceil(10_000 * sqrt(exponent / (2 * outcome.samples))), 10_000)


class Margins:
    """Intervals for an outcome's true numbers, given its tolerance and its number of samples.

    A witness must stand out from the widest intervals. A wide interval would make a pass too easy, so those for a
    verdict that `holds` are capped: at a quarter for a probability, and below one unit for the use of a good.

    Attributes:
        holdings: Each agent, or each member of one, who has a lottery of her own.
        radius: How far sampling can move the chance of an upper set.
        listed: The outcome's lottery over allocations. `left` is the probability that it does not account for.
    """

    def __init__(self, economy: Economy, outcome: Outcome, false_alarm: Fraction, holds: bool) -> None:
        self.economy, self.outcome, self.holds = economy, outcome, holds
        self.holdings = {holding.name: holding for holding in holdings(economy, outcome)}
        self.radius = sampling_radius(economy, outcome, false_alarm)
        self._use_radius = _ZERO if holds and self.radius >= Fraction(1, 2) else self.radius
        self.listed = outcome.implementation or ()
        self.left = 1 - sum((chance for chance, _ in self.listed), _ZERO)

    def holding(self, name: str) -> Holding:
        """Return the holding that has this name, or this member."""
        holder = name if name in self.holdings else self.economy.named(name, "evidence").name
        return present(self.holdings.get(holder), f"one lottery for all of {name!r}")

    def cap(self, margin: Fraction, most: Fraction = Fraction(1, 4)) -> Fraction:
        return min(margin, most) if self.holds else margin

    def per_number(self, numbers: int) -> Fraction:
        return self.outcome.tolerance and self.cap(self.outcome.tolerance, Fraction(1, 4 * max(1, numbers)))

    def step(self, name: str) -> Fraction:
        """How far off one of her numbers may be."""
        return self.per_number(len(self.holdings[name].lottery) + len(self.listed))

    def written(self, name: str) -> Fraction:
        """How far off all of her written numbers may be together."""
        return self.step(name) * (len(self.holdings[name].lottery) + len(self.listed))

    def lost(self, name: str) -> Fraction:
        """The probability of allocations that may have been rounded out of the list."""
        return min(max(self.left, _ZERO), self.step(name) * len(self.listed))

    def omitted(self, name: str, score: int = 1) -> Fraction:
        """What her chances of bundles this good may add up to, where they were rounded to zero."""
        preferences = self.holdings[name].preferences
        unranked = isinstance(preferences, Values) and preferences.quota > 1
        numbers = sum(unranked or preferences.score(bundle) >= score for bundle in self._unmentioned(name))
        return self.cap(min(self.step(name) * numbers + self.lost(name), Fraction(1)))

    def _unmentioned(self, name: str) -> Iterator[Bundle]:
        if self.outcome.tolerance:
            yield from (bundle for bundle in wanted(self.holdings[name].preferences) if bundle not in self.errors[name])

    def overall(self, name: str) -> Fraction:
        return self.outcome.tolerance and self.written(name) + self.omitted(name)

    @cached_property
    def errors(self) -> Mapping[str, Mapping[Bundle, Fraction]]:
        """How far off the chance of each nonempty bundle that is mentioned may be."""
        tolerance = self.outcome.tolerance
        times = {name: {bundle: 1 for bundle in each.lottery if bundle} for name, each in self.holdings.items()}
        if not tolerance:
            return {name: dict.fromkeys(own, _ZERO) for name, own in times.items()}
        for (member, bundle), n in Counter(e for _, each in self.listed for e in each.items() if e[1]).items():
            own = times[self.holding(member).name]
            own[bundle] = max(n, own.get(bundle, 0))
        errors = {name: {b: n * self.step(name) for b, n in own.items()} for name, own in times.items()}
        entries = [(h, b, p) for h in self.holdings.values() for b, p in h.lottery.items() if b and p > 0]
        if self.holds and sum(h.members * p for h, _, p in entries if p <= tolerance) >= 1:
            for holding, bundle, chance in entries:
                if chance <= errors[holding.name][bundle]:
                    errors[holding.name][bundle] = chance / 2
        return errors

    @cached_property
    def floors(self) -> Mapping[str, Lottery]:
        """The least chance of each bundle that surely occurs."""
        floors = {}
        for name, holding in self.holdings.items():
            lows = ((b, p - (self.errors[name][b] if b else self.overall(name))) for b, p in holding.lottery.items())
            floors[name] = {bundle: low for bundle, low in lows if low > 0}
        return floors

    def ceiling(self, name: str, score: int) -> Fraction:
        """The most that her chance of a bundle with this positive score or more can be, sampling aside."""
        _, preferences, _, lottery = self.holdings[name]
        good = {bundle for bundle in self.errors[name] if preferences.score(bundle) >= score}
        chance = sum((lottery.get(bundle, 0) + self.errors[name][bundle] for bundle in good), _ZERO)
        if not self.outcome.tolerance:
            return chance
        rest = sum((low for bundle, low in self.floors[name].items() if bundle and bundle not in good), _ZERO)
        return min(chance + self.omitted(name, score), 1 - rest)

    @cached_property
    def use(self) -> Mapping[str, Fraction]:
        """The expected use of each good, as the lotteries are written."""
        return self._per_good(lambda holding: holding.lottery.items())

    def _per_good(self, shares: Callable[[Holding], Iterable[tuple[Bundle, Fraction]]]) -> dict[str, Fraction]:
        totals = dict.fromkeys(self.economy.capacities, _ZERO)
        for holding in self.holdings.values():
            for bundle, share in shares(holding):
                for good in set(bundle):
                    totals[good] += share * (holding.members * bundle.count(good))
        return totals

    @cached_property
    def _drift(self) -> Mapping[str, Fraction]:
        """The radius, times the most units that those who accept a good could take."""
        return self._per_good(lambda holding: _largest(holding, self._use_radius))

    @cached_property
    def least_use(self) -> Mapping[str, Fraction]:
        """The best of three lower bounds: from all agents pooled, from each alone, and from the allocations."""
        if not (self.outcome.tolerance or self.outcome.samples):
            return self.use
        radius = self._use_radius
        pooled = self._per_good(lambda h: self.floors[h.name].items())
        single = self._per_good(lambda h: ((b, max(p - 2 * radius, _ZERO)) for b, p in self.floors[h.name].items()))
        least = {good: max(pooled[good] - self._drift[good], single[good]) for good in pooled}
        tallies = [tally(each) for _, each in self.listed]
        complete = not radius and self.left <= min(self.outcome.tolerance, DEFAULT_TOLERANCE)
        for good, capacity in self.economy.capacities.items():
            if tallies and self.use[good] + self.outcome.reserved.get(good, 0) > capacity:
                mass: dict[int, Fraction] = defaultdict(Fraction)
                for (chance, _), units in zip(self.listed, tallies, strict=True):
                    mass[units[good]] += max(chance - self.outcome.tolerance, _ZERO)
                # A mean is the area under the tail, and the true tail is at most the radius below this one.
                levels = sorted(mass, reverse=True)
                tails = zip(accumulate(mass[units] for units in levels), levels, [*levels[1:], 0], strict=True)
                area = sum((max(tail - radius, _ZERO) * (high - low) for tail, high, low in tails), _ZERO)
                least[good] = max(least[good], area, Fraction(levels[-1] * complete))
        return {good: use - self.cap(max(use - least[good], _ZERO), _UNDER_ONE) for good, use in self.use.items()}

    @cached_property
    def most_use(self) -> Mapping[str, Fraction]:
        def shares(holding: Holding) -> Iterator[tuple[Bundle, Fraction]]:
            if self.outcome.tolerance:
                yield from self.errors[holding.name].items()
                yield from zip(self._unmentioned(holding.name), repeat(self.step(holding.name)))
                yield from _largest(holding, self.lost(holding.name))

        rounding = self._per_good(shares)
        return {g: use + self.cap(rounding[g] + self._drift[g], _UNDER_ONE) for g, use in self.use.items()}

    @cached_property
    def sure(self) -> Allocation | None:
        """The one allocation that the lotteries leave. A witness needs it to occur however they were rounded."""
        if self.economy.size > 50_000 or any(len(each) != 1 for each in self.floors.values()):
            return None
        doubt = sum(self.holdings[name].members * (1 - sum(each.values())) for name, each in self.floors.items())
        if doubt >= 1 and not self.holds:
            return None
        return {each.name: next(iter(self.floors[self.holding(each.name).name])) for each in self.economy.members()}

    @cached_property
    def allocations(self) -> list[Allocation]:
        """The distinct allocations that are known to occur."""
        step = self.per_number(len(self.listed))
        known = [allocation for chance, allocation in self.listed if chance > step]
        if self.outcome.implementation is None:
            known += [] if self.sure is None else [self.sure]
        elif self.left > step * len(self.listed):
            known.append({})
        known += [draw.allocation for draw in self.outcome.draws]
        return list({frozenset((name, b) for name, b in each.items() if b): each for each in known}.values())


def tally(allocation: Allocation) -> Counter[str]:
    return Counter(good for bundle in allocation.values() for good in bundle)


def wanted(order: Preferences) -> Iterable[Bundle]:
    """Her ranked bundles, or each good that she values and can hold."""
    return [(good,) for good in order.weights if order.quota] if isinstance(order, Values) else order.listed().bundles


def _largest(holding: Holding, share: Fraction) -> Iterator[tuple[Bundle, Fraction]]:
    """The most units of each good that she accepts, each with this share."""
    runs = {(good, each.count(good)) for each in wanted(holding.preferences) for good in each} if share else set()
    return (((good,) * units, share) for good, units in dict(sorted(runs)).items())


class PairMargins(NamedTuple):
    """The error bounds for comparing two lotteries. Each pair has an entry for the first and one for the second.

    `terms` counts the allocations whose probabilities are summed in one chance. `spread` is the sampling margin.
    """

    tolerances: tuple[Fraction, ...] = (Fraction(0), Fraction(0))
    terms: int = 0
    samples: tuple[int | None, ...] = (None, None)
    spread: Fraction = Fraction(0)

    @property
    def basis(self) -> Basis:
        return Basis.STATISTICAL if any(self.samples) else Basis.TOLERANCE if any(self.tolerances) else Basis.EXACT

    def margin(self, truth: Preferences, before: Lottery, after: Lottery, score: int) -> Fraction:
        """The rise in the chance of one upper set that noise can explain."""
        if not any(self.tolerances):
            return self.spread
        first, second = self.tolerances
        # Bundles that were rounded to zero can hold only what the listed ones leave over.
        left_over = abs(before.get(EMPTY, Fraction(0))) + first * max(self.terms, len(before))
        unranked = isinstance(truth, Values) and truth.quota > 1
        missing = sum(unranked or (bundle not in before and truth.score(bundle) >= score) for bundle in wanted(truth))
        omitted = min(left_over, first * missing) if score else 0
        terms_before, terms_after = (max(self.terms, _summed(truth, each, score)) for each in (before, after))
        return self.spread + first * terms_before + second * terms_after + omitted

    def require_power(self, largest: Fraction) -> None:
        """Reject a pass that could not have been a failure. `largest` is the largest difference that is possible."""
        rounding = sum(self.tolerances) * max(1, self.terms)
        rough = 4 * rounding >= 1 or any(draws and draws < 100 for draws in self.samples)
        margin = rounding + self.spread
        require(margin < (largest if rough else 1), f"no difference could show within a margin of {float(margin):.3g}")


def _summed(truth: Preferences, bundles: Iterable[Bundle], score: int) -> int:
    return sum(1 for bundle in bundles if score == 0 or worth(truth, bundle) >= score)


def allocations_summed(truth: Preferences, outcome: Outcome, member: str, score: int) -> int:
    """How many allocations with rounded probabilities put a member, or the first of a count, in an upper set."""
    entries = outcome.implementation if outcome.tolerance else None
    return _summed(truth, (held.get(member) or held.get(f"{member}#1", EMPTY) for _, held in entries or ()), score)


def checked_false_alarm(chance: Fraction) -> Fraction:
    require(0 < chance <= Fraction(1, 20), f"a chance of a false alarm of {show_number(chance)} supports no verdict")
    return chance


def stated_margins(noise: Noise | None) -> PairMargins:
    """The margins that follow from the noise that the evidence states."""
    if noise is None:
        return PairMargins()
    samples = noise.samples or (None, None)
    require(max(each or 0 for each in (noise.terms, *samples, noise.comparisons)) <= MAX_COUNT, "a count is too large")
    if not any(samples):
        return PairMargins(noise.tolerances, noise.terms)
    false_alarm = checked_false_alarm(present(noise.false_alarm, "false_alarm"))
    # Each of at most 2 * comparisons lotteries strays by t with chance at most 2 exp(-2 t^2 draws).
    exponent = log(4 * present(noise.comparisons, "comparisons") * false_alarm.denominator) - log(false_alarm.numerator)
    spread = Fraction(sum(sqrt(exponent / (2 * draws)) for draws in samples if draws))
    return PairMargins(noise.tolerances, noise.terms, samples, spread)
