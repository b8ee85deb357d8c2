"""Evidence on strategyproofness: plain, weak and uniform."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Literal

from ceri_verify.evidence.records.base import Certificate, Context, Record, Witness, cut, labelled, nested
from ceri_verify.evidence.records.codec import Shape
from ceri_verify.evidence.records.fields import (
    Amount,
    Bundle,
    Count,
    Lottery,
    Name,
    Number,
    Positive,
    Preferences,
    Prices,
    Seed,
    between,
)
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import show_lottery
from ceri_verify.model.text import counted

_FEW_TYPES = 12
_MISREPORT_SPACE = (
    r"the [\d,]+ (types? of the type space|orders of the [\d,]+ goods?"
    r"|(strict )?rankings of (goods|(sets|bundles) of up to \d+ goods)(, with ties or without)?)"
)


def chance_of(preferences: Preferences, lottery: Lottery, threshold: Bundle) -> Fraction:
    """Her chance of `threshold` or something as good."""
    floor = preferences.score(threshold)
    return sum((chance for bundle, chance in lottery.items() if preferences.judge(bundle) >= floor), Fraction(0))


class Noise(Shape):
    """How far the truthful lottery, and that of a misreport, may be from the chances that they stand for.

    Each number may be off by its side's tolerance, and one chance sums those of `terms` allocations. Any of
    `comparisons` comparisons of samples exceeds its margin by luck with a chance of at most `false_alarm`.
    """

    tolerances: tuple[Amount, Amount]
    terms: Count
    samples: tuple[Positive | None, Positive | None] | None = None
    comparisons: Positive | None = None
    false_alarm: Amount | None = None

    @property
    def cause(self) -> str:
        return "sampling" if any(self.samples or ()) else "rounding"


class Grid(Shape):
    """The grids of CERI-L over `types`, or with `offsets` one of them. `seed` breaks ties."""

    kind: Literal["paper", "repaired"]
    step: Positive
    seed: Seed
    types: tuple[Preferences, ...]
    offsets: tuple[Positive, ...] | None = None


class Misreport(Witness):
    """`agent` gets `truthful_lottery` by reporting `truth`, and `misreport_lottery` by reporting `report`.

    Confirm that `truth` is hers, that both lotteries are valid, and that the first is hers in the outcome. Confirm that
    her chance of `threshold` or better, which are the bundles in `upper_set`, rises by `gain`, and that `noise` cannot
    explain that. For weak strategyproofness, no upper set may lose. Parts, if any, show that both lotteries are demands
    in equilibria, with the phantom agents of `grid`. That the mechanism gives these lotteries is taken on trust.
    """

    kind = "misreport"
    agent: Name
    truth: Preferences
    report: Preferences
    truthful_lottery: Lottery
    misreport_lottery: Lottery
    threshold: Bundle
    gain: Number
    upper_set: tuple[Bundle, ...] | None = None
    noise: Noise | None = None
    grid: Grid | None = None

    def story(self, context: Context) -> Iterator[str]:
        target = f"{show_bundle(self.threshold)} or better" if self.threshold else "avoiding an unacceptable bundle"
        before = chance_of(self.truth, self.truthful_lottery, self.threshold)
        rise = f"from {show_number(before)} to {show_number(before + self.gain)}"
        if "~" in rise:
            rise = f"by {show_number(self.gain)}, {rise}"
        ending = ", and that of no upper set falls." if context.confirms("dominance") else "."
        yield f"{self.agent} gains by lying: her chance of {target} rises {rise}{ending}"
        yield from (f"truth:  {cut(str(self.truth))}", f"  gives {cut(show_lottery(self.truthful_lottery))}")
        yield from (f"report: {cut(str(self.report))}", f"  gives {cut(show_lottery(self.misreport_lottery))}")
        if self.noise:
            yield f"The gain of {show_number(self.gain)} is above what {self.noise.cause} could explain."
        if self.grid:
            offsets = self.grid.offsets or ()
            shown = f" and offsets {', '.join(map(str, offsets))}" if 0 < len(offsets) <= _FEW_TYPES else ""
            yield f"The grid has step {self.grid.step}{shown}."


class Tried(Shape):
    """How many misreports of one agent were tried, from which space, and each different lottery that they gave her."""

    agent: Name
    reports: Literal["type-space", "strict-rankings", "rankings", "unit-values", "values"]
    tried: Count
    lotteries: tuple[Lottery, ...]


class MisreportsTried(Certificate):
    """No misreport that was tried pays.

    Confirm that each agent's truthful lottery dominates all that are listed for her, within `noise`. For weak
    strategyproofness, none may dominate hers, with ties broken by the seed `tie_breaking` if that is given. Unless the
    basis is "tested", everybody who could do better must have tried her whole misreport space; if the mechanism is
    `anonymous`, one agent of each type is enough. That the mechanism gives these lotteries is taken on trust.
    """

    kind = "misreports-tried"
    anonymous: bool
    truthful_lotteries: Mapping[Name, Lottery]
    agents: tuple[Tried, ...]
    noise: Noise | None = None
    tie_breaking: Seed | None = None

    def story(self, context: Context) -> Iterator[str]:
        tried, weak = counted(sum(each.tried for each in self.agents), "misreport"), not context.confirms("no-gain")
        if context.basis is Basis.TESTED:
            summary = f"None of the {tried} that were tried pays. This is a search, not a proof."
        elif self.agents:
            does = "gets a lottery that dominates her truthful one" if weak else "gains on any upper set"
            sets = labelled(context.scope.reports or "", f"{_MISREPORT_SPACE}( or {_MISREPORT_SPACE})*")
            reports = f"one that the mechanism answered, out of {sets}" if context.scope.refused else f"any of {sets}"
            summary = f"No agent {does} by reporting {reports}."
        else:
            surely = "in every draw" if self.noise and self.noise.samples else "for certain"
            summary = f"Every agent gets a best bundle {surely}, so no lie can pay."
        refused = context.scope.refused
        yield f"{summary} The mechanism declined {refused:,} of the {tried}." if refused else summary
        if "phantoms" in context.outcome.details:
            yield "This is about one grid, that of this seed; uniform-strategyproofness is about all of them."
        if self.noise and self.agents:
            yield f"A small gain is put down to {self.noise.cause}, so it may be missed."
        if self.tie_breaking is not None:
            yield "With the ties as stated it does NOT hold."


class _Uniform(Record):
    risk: Amount

    def _against(self, context: Context) -> str:
        meets = "meets" if context.verdict is Verdict.HOLDS else "is below"
        return f"which {meets} the {show_number(1 - self.risk)} that ε = {show_number(self.risk)} asks for"


class GridPoint(Shape):
    counts: tuple[Count, ...]
    prices: Prices


class EveryGrid(_Uniform):
    """Under CERI-L, no agent gains by reporting another type on exactly the share `chance` of the grids.

    Confirm that the prices in `equilibria` clear the market at their counts of types. With them, try every misreport
    on each grid on which one agent can move the rounded counts. The property holds if `chance` is at least 1 - `risk`.
    """

    kind = "every-grid"
    grid: Grid
    chance: Amount
    equilibria: tuple[GridPoint, ...]

    def story(self, context: Context) -> Iterator[str]:
        step, types = self.grid.step, len(self.grid.types)
        yield f"Truth is dominant for all on {show_number(self.chance)} of the grids, {self._against(context)}."
        yield (
            f"A lie pays on {int((1 - self.chance) * step**types):,} of the {step**types:,} grids of step {step}, "
            f"over the {counted(types, 'type')} of the type space."
        )
        for part in context.parts:
            yield from nested(part, "On one of them:")


class ImmovableGrids(_Uniform):
    """Confirm that no agent can move CERI-L's rounded counts on `share` of the grids, which is at least 1 - `risk`."""

    kind = "immovable-grids"
    supports = (Verdict.HOLDS,)
    grid: Grid
    share: Amount

    def story(self, context: Context) -> Iterator[str]:
        yield f"Truth is dominant for all on at least {show_number(self.share)} of the grids, {self._against(context)}."
        yield f"On that share of the grids of step {self.grid.step:,}, no agent can move the prices."


class NoRandomness(_Uniform):
    """Confirm that an exact part has the same verdict on strategyproofness, for the same economy.

    That the mechanism draws nothing is taken on trust.
    """

    kind = "no-randomness"

    def story(self, context: Context) -> Iterator[str]:
        name = next((part.outcome for part in context.parts if part.outcome), context.outcome).mechanism
        opening = f"{labelled(name) if name else 'The mechanism'} has no outside randomness here"
        if context.verdict is Verdict.HOLDS:
            yield f"{opening}, and truth is dominant: the chance is 1."
            yield from (part.summary for part in context.parts)
        else:
            yield f"{opening}, and a lie pays: truth is dominant with chance 0."
            yield from (line for part in context.parts for line in nested(part, "The lie:"))


class SampledSeeds(_Uniform):
    """Of `seeds` independent seeds, truth was dominant with `good`, and a lie paid with `bad`.

    For a pass, confirm that so many good seeds have a binomial chance of at most `error` if each is good with chance
    1 - `risk`. For a violation, confirm the same of bad seeds and `risk`, and that a part shows one lie. `error` must
    be within `scope.confidence`. The tally is taken on trust.
    """

    kind = "sampled-seeds"
    seeds: Annotated[int, between(1, 10_000)]
    good: Count
    bad: Count
    error: Amount

    def tell_estimate(self, scope: Scope, conclusion: str) -> Iterator[str]:
        """The interval and the tally, which are also told when they settle nothing."""
        low, high = map(float, scope.interval or (0, 1))
        yield f"Truth is dominant for all with a chance between {low:.4g} and {high:.4g}, {conclusion}."
        left = self.seeds - self.good - self.bad
        ending = f"; with {left:,}, a search found none but could not rule one out." if left else "."
        yield f"Of {self.seeds:,} seeds, a lie pays with {self.bad:,} and none does with {self.good:,}{ending}"
        yield f"The chance that this interval is wrong is at most {float(1 - (scope.confidence or 0)):.2g}."

    def story(self, context: Context) -> Iterator[str]:
        yield from self.tell_estimate(context.scope, self._against(context))
        for part in context.parts:
            seed = part.scope.seed
            yield from nested(part, "With one seed:" if seed is None else f"With seed {seed}:")
