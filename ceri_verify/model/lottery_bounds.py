"""Bounds on the true probabilities behind one agent's rounded lottery."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.outcome import Holding, Lottery
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values

_ZERO = Fraction(0)


@dataclass(frozen=True)
class LotteryBounds:
    """A written number may be too high or too low. A number that is left out can only be too low.

    Attributes:
        tolerance: How far off one number may be.
        errors: How far off the chance of each nonempty bundle may be, for those that the outcome mentions.
        terms: How many written numbers can enter the sum of all her chances.
        lost: The chance of the allocations that may have been rounded to zero and left out.
        most_omitted: A limit on what the numbers that are left out may add up to.
    """

    holding: Holding
    tolerance: Fraction
    errors: Mapping[Bundle, Fraction]
    terms: int
    lost: Fraction
    most_omitted: Fraction

    @cached_property
    def lows(self) -> Lottery:
        """The least that each nonempty bundle's chance can be, where that is positive."""
        lottery, errors = self.holding.lottery, self.errors
        if not self.tolerance:
            return {bundle: chance for bundle, chance in lottery.items() if bundle and chance.numerator > 0}
        return {bundle: p - errors[bundle] for bundle, p in lottery.items() if bundle and p > errors[bundle]}

    @property
    def written(self) -> Fraction:
        """The margin on a sum over all that is written."""
        return self.tolerance * self.terms

    @cached_property
    def total(self) -> Fraction:
        """The margin on a sum over all bundles, and so on the chance of getting nothing."""
        return self.tolerance and self.written + self._omitted(1)

    def low(self, bundle: Bundle) -> Fraction:
        return self.lows.get(bundle, _ZERO) if bundle else self.holding.lottery.get(EMPTY, _ZERO) - self.total

    @cached_property
    def support(self) -> list[Bundle]:
        """The bundles that surely can occur."""
        return [bundle for bundle in self.holding.lottery if bundle in self.lows or self.low(bundle) > 0]

    def at_most(self, score: int) -> Fraction:
        """The most that her chance of a bundle with this positive score, or a higher one, can be."""
        lottery = self.holding.lottery
        chance = sum((lottery.get(bundle, _ZERO) for bundle, own in self._scores.items() if own >= score), _ZERO)
        if not self.tolerance:
            return chance
        chance += sum(error for bundle, error in self.errors.items() if self._scores[bundle] >= score)
        worse = sum(low for bundle, low in self.lows.items() if self._scores[bundle] < score)
        return min(chance + self._omitted(score), Fraction(1) - worse)

    @cached_property
    def _scores(self) -> Mapping[Bundle, int]:
        return {bundle: self.holding.preferences.score(bundle) for bundle in (*self.holding.lottery, *self.errors)}

    def _omitted(self, score: int) -> Fraction:
        """What the bundles of at least this score can add, whose chances were rounded to zero."""
        preferences = self.holding.preferences
        if isinstance(preferences, Values):
            floor = score if preferences.quota == 1 else 0
            numbers = sum(w >= floor and (good,) not in self.errors for good, w in preferences.accepted.items())
        else:
            numbers = bisect_right(self._candidates, -score, key=lambda bundle: -preferences.score(bundle))
        return min(self.tolerance * numbers + self.lost, self.most_omitted)

    @cached_property
    def _candidates(self) -> Sequence[Bundle]:
        """The bundles that may have been rounded to zero. With values, one number is allowed for each good."""
        preferences = self.holding.preferences
        if isinstance(preferences, Values):
            return [(good,) for good in preferences.accepted if (good,) not in self.errors]
        assert isinstance(preferences, Ranking)
        return [bundle for bundle in preferences.bundles if bundle not in self.errors]

    def omitted_units(self) -> Counter[str]:
        """For each good, its units in the bundles that may have been rounded to zero."""
        return Counter(good for bundle in self._candidates for good in bundle)
