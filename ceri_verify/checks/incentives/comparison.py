"""Whether the lottery of a misreport pays, compared with the truthful lottery."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ceri_verify.checks.gains import Uncertainty, UpperSet, best_score, upper_sets
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.preferences import Preferences

_EXACT = Uncertainty((Fraction(0), Fraction(0)), 0, (None, None), 1, Fraction(0))


@dataclass(frozen=True)
class LotteryComparison:
    """Two lotteries, as an agent with the preferences `truth` sees them. It needs no economy and no mechanism.

    >>> from ceri_verify.model.preferences import Ranking
    >>> half = Fraction(1, 2)
    >>> gamble = LotteryComparison(Ranking((("a",), ("b",))), {("b",): Fraction(1)}, {("a",): half, (): half})
    >>> gamble.pays(weak=False), gamble.pays(weak=True)
    (True, False)
    """

    truth: Preferences
    truthful: Lottery
    misreported: Lottery
    noise: Uncertainty = _EXACT

    def pays(self, weak: bool) -> bool:
        """With `weak`, the misreport's lottery must dominate. Otherwise a gain on one upper set is enough."""
        return self._dominates if weak else self.gains

    def noise_at(self, score: int) -> Uncertainty:
        """The noise in the chance of one upper set."""
        return self.noise

    @property
    def is_harmless(self) -> bool:
        """Whether the misreport is known never to give her an unacceptable bundle."""
        return self.truth.free_disposal

    @cached_property
    def loss(self) -> Fraction:
        """Her largest loss on an upper set."""
        return self.loss_by(self.truth)

    def loss_by(self, order: Preferences) -> Fraction:
        sets = self.upper_sets if order is self.truth else upper_sets(order, self.truthful, self.misreported)
        return -min(each.gain for each in sets)

    @cached_property
    def upper_sets(self) -> list[UpperSet]:
        return upper_sets(self.truth, self.truthful, self.misreported)

    @cached_property
    def margins(self) -> dict[int, Fraction]:
        """The gain that noise could explain, by the score of each upper set."""
        scores = (each.score for each in self.upper_sets)
        if not (self.noise.is_sampled or any(self.noise.tolerances)):
            return dict.fromkeys(scores, Fraction(0))
        return {each: self.noise_at(each).margin(self.truth, self.truthful, self.misreported, each) for each in scores}

    def _is_clear(self, upper_set: UpperSet) -> bool:
        return upper_set.gain > self.margins[upper_set.score]

    @cached_property
    def best(self) -> UpperSet:
        return max(self.upper_sets, key=lambda each: (self._is_clear(each), each.gain))

    @cached_property
    def gains(self) -> bool:
        """Whether the truthful lottery fails to dominate."""
        return any(each.misreport > each.truthful and self._is_clear(each) for each in self.upper_sets)

    @property
    def _dominates(self) -> bool:
        """Frequencies cannot show that two chances are equal, so with them every upper set must clearly gain."""
        if not self.gains or self.loss > max(self.noise.tolerances):
            return False
        if not self.noise.is_sampled:
            return True
        *better, bottom = self.upper_sets
        return (
            bool(better)
            and better[0].score == best_score(self.truth)
            and all(map(self._is_clear, better))
            and (self._is_clear(bottom) or (self.is_harmless and bottom.misreport == 1))
        )
