"""What an agent gains from one lottery over another, upper set by upper set."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.evidence.verdicts import Basis
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.numbers import over_one_denominator, total_of
from ceri_verify.model.outcome import Lottery, Outcome
from ceri_verify.model.precision import sampling_margin
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.values import Values

_ZERO = Fraction(0)
# Lotteries are rough with fewer draws than this, or where rounding alone explains this much.
_FEWEST_DRAWS, _ROUGH_ROUNDING = 100, Fraction(1, 4)


class UpperSet(NamedTuple):
    """The bundles that she finds at least as good as `threshold`, and her chance of one under each report."""

    threshold: Bundle
    score: int
    truthful: Fraction
    misreport: Fraction

    @property
    def gain(self) -> Fraction:
        return self.misreport - self.truthful


def upper_sets(preferences: Preferences, truthful: Lottery, misreport: Lottery) -> list[UpperSet]:
    """The upper sets at which either chance changes, best first, down to "nothing or better"."""
    levels: dict[int, tuple[Bundle, list[list[Fraction]]]] = {0: (EMPTY, [[], []])}
    for side, lottery in enumerate((truthful, misreport)):
        for bundle, chance in lottery.items():
            if (score := preferences.judge(bundle)) >= 0:
                if score not in levels:
                    levels[score] = (preferences.usable(bundle), [[], []])
                levels[score][1][side].append(chance)
    result = []
    before = after = _ZERO
    for score in sorted(levels, reverse=True):
        threshold, (first, second) = levels[score]
        before, after = sum(first, before), sum(second, after)
        result.append(UpperSet(threshold, score, before, after))
    return result


def largest_gain(preferences: Preferences, truthful: Lottery, misreport: Lottery) -> Fraction:
    """The least η of Definition 9 for one misreport: 0 where the truthful lottery dominates."""
    return max([Fraction(0), *(each.gain for each in upper_sets(preferences, truthful, misreport))])


def best_score(preferences: Preferences) -> int:
    """The highest score that she gives to any bundle."""
    if isinstance(preferences, Values):
        return preferences.score(preferences.best_part(tuple(preferences.weights)))
    return max(preferences.listed().scores.values())


def entries(preferences: Preferences) -> int:
    """The bundles in her ranking, or the goods that she values."""
    return len(preferences.values if isinstance(preferences, Values) else preferences.listed().bundles)


def is_lottery(lottery: Lottery, tolerance: Fraction, terms: int) -> bool:
    weights, unit = over_one_denominator(lottery.values())
    slack = tolerance * (unit * (terms + len(lottery))) if tolerance else 0
    return min(weights) >= -slack and abs(sum(weights) - unit) <= slack


@dataclass(frozen=True)
class Uncertainty:
    """How far the numbers of two outcomes may be from the chances that they stand for.

    Attributes:
        tolerances: Of each number in the truthful outcome, and in the misreport's.
        terms: How many allocations' rounded probabilities are summed in one chance.
        samples: The draws behind each, or None where it is not sampled.
        false_alarm: The chance, at most, that any of `comparisons` such comparisons exceeds its margin by luck.
    """

    tolerances: tuple[Fraction, Fraction]
    terms: int
    samples: tuple[int | None, int | None]
    comparisons: int
    false_alarm: Fraction

    @classmethod
    def between(cls, truthful: Outcome, misreport: Outcome, comparisons: int, false_alarm: Fraction) -> "Uncertainty":
        tolerances, samples = (truthful.tolerance, misreport.tolerance), (truthful.samples, misreport.samples)
        terms = max(len(each.implementation or ()) if each.tolerance else 0 for each in (truthful, misreport))
        return cls(tolerances, terms, samples, comparisons, false_alarm)

    def joined(self, other: "Uncertainty") -> "Uncertainty":
        """The uncertainty that covers both, for two misreports against one truthful outcome."""
        if self == other:
            return self
        tolerance = max(self.tolerances[1], other.tolerances[1])
        samples = min(filter(None, (self.samples[1], other.samples[1])), default=None)
        terms = max(self.terms, other.terms)
        return replace(
            other, tolerances=(self.tolerances[0], tolerance), terms=terms, samples=(self.samples[0], samples)
        )

    @property
    def basis(self) -> Basis:
        return Basis.STATISTICAL if self.is_sampled else Basis.TOLERANCE if any(self.tolerances) else Basis.EXACT

    @property
    def is_sampled(self) -> bool:
        return any(self.samples)

    @property
    def sampling(self) -> Fraction:
        """The Dvoretzky-Kiefer-Wolfowitz margin, which covers all upper sets of both lotteries at once."""
        margins = [sampling_margin(n, 4 * self.comparisons, self.false_alarm) for n in filter(None, self.samples)]
        return total_of(margins) if margins else _ZERO

    @property
    def rounding(self) -> Fraction:
        """The margin for rounding on a single bundle."""
        return sum(self.tolerances, Fraction(0)) * max(self.terms, 1)

    def margin(self, preferences: Preferences, truthful: Lottery, misreport: Lottery, score: int) -> Fraction:
        """The largest gain on one upper set that noise alone could explain.

        Each number in either sum may be off by its tolerance. The truthful sum may also lack bundles whose chances
        were rounded to zero, but those hold no more than the other bundles leave over.
        """
        margin = self.sampling
        for tolerance, lottery in zip(self.tolerances, (truthful, misreport), strict=True):
            if tolerance:
                margin += tolerance * max(self.terms, _count_summed(preferences, lottery, score))
        if (tolerance := self.tolerances[0]) and score:
            left_over = abs(truthful.get(EMPTY, Fraction(0))) + tolerance * max(self.terms, len(truthful))
            margin += min(left_over, tolerance * _count_unlisted(preferences, truthful, score))
        return margin

    def hides(self, largest: Fraction) -> bool:
        """Whether a gain of `largest`, the most that is possible, would be put down to noise."""
        return is_too_rough(largest, self.rounding, self.sampling, self.samples)


def is_too_rough(largest: Fraction, rounding: Fraction, sampling: Fraction, samples: Iterable[int | None]) -> bool:
    """Whether a comparison could not have failed, when the largest possible difference is `largest`.

    Precise lotteries still pass where no large difference is possible, since they show that very fact.
    """
    rough = rounding >= _ROUGH_ROUNDING or any(draws < _FEWEST_DRAWS for draws in filter(None, samples))
    return rounding + sampling >= (largest if rough else 1)


def count_allocations(preferences: Preferences, member: str, score: int, *outcomes: Outcome) -> int:
    """The most allocations with rounded probabilities that put the member in an upper set, in any of the outcomes."""
    rounded = [each.implementation or () for each in outcomes if each.tolerance]
    if not rounded:
        return 0
    # The name of a count stands for its first member.
    shares = ((held.get(member) or held.get(f"{member}#1", EMPTY) for _, held in each) for each in rounded)
    return max(_count_summed(preferences, each, score) for each in shares)


def _count_summed(preferences: Preferences, bundles: Iterable[Bundle], score: int) -> int:
    """How many of these bundles' chances enter that of an upper set. The chance of nothing depends on all of them."""
    return sum(not score or preferences.judge(bundle) >= score for bundle in bundles)


def _count_unlisted(preferences: Preferences, lottery: Lottery, score: int) -> int:
    """The bundles of an upper set that a lottery omits. With values and a quota, one for each valued good."""
    if isinstance(preferences, Values):
        weights = preferences.accepted.items()
        return sum(preferences.quota > 1 or (weight >= score and (good,) not in lottery) for good, weight in weights)
    return sum(own >= score and bundle not in lottery for bundle, own in preferences.listed().scores.items())
