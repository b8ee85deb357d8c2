"""Evidence on whether lotteries are valid, and can be drawn within the capacities."""

from collections.abc import Iterator
from fractions import Fraction

from ceri_verify.evidence.records.base import Certificate, Context, Witness
from ceri_verify.evidence.records.codec import Shape
from ceri_verify.evidence.records.fields import (
    Allocation,
    Amount,
    Bundle,
    Count,
    Good,
    Implementation,
    Name,
    Number,
    Prices,
)
from ceri_verify.model.bundles import EMPTY, show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import lottery_of, units_used
from ceri_verify.model.precision import Precision
from ceri_verify.model.text import counted


def precision_of(context: Context) -> Precision:
    """What the numbers of the outcome can be trusted for, at the confidence of the verdict."""
    false_alarm = 1 - (context.scope.confidence or Fraction(999, 1000))
    return Precision(context.economy, context.outcome, false_alarm, narrow=True)


def within(kappa: int) -> str:
    return f"at most {counted(kappa, 'unit')} over any capacity" if kappa else "within every capacity"


def worst_excess(context: Context) -> str:
    capacities, kappa = context.economy.capacities, context.scope.kappa or 0
    uses = map(units_used, precision_of(context).realisations)
    worst = max([0, *(units - capacities[good] for use in uses for good, units in use.items())])
    return within(worst) + (f", where {kappa} over is allowed" if worst < kappa else "")


def _admissible(context: Context) -> str:
    """What each allocation must be."""
    if context.scope.definition is None:
        return within(context.scope.kappa or 0)
    return "Pareto efficient" if context.scope.definition == "pareto" else "ex-post efficient"


def _draws(context: Context) -> Iterator[str]:
    if context.scope.definition is None and context.outcome.draws:
        yield f"The outcome's {counted(len(context.outcome.draws), 'draw')} stayed {worst_excess(context)}."


def offered(context: Context, good: str) -> int:
    """The capacity that the verdict is about."""
    return context.economy.capacities[good] - (context.scope.reserved or {}).get(good, 0)


class OverCapacity(Witness):
    """The expected use of `good` is `use`. Confirm it, and that it exceeds the capacity.

    The capacity is lowered by `scope.reserved`, and raised by `scope.kappa`, where the scope has them.
    """

    kind = "over-capacity"
    good: Good
    use: Number

    def story(self, context: Context) -> Iterator[str]:
        capacity = offered(context, self.good)
        units = f"{show_number(self.use)} of {self.good}"
        use = f"The assignment hands out {units}" if context.is_assignment else f"On average {units} are handed out"
        yield f"{use}, and its capacity is {capacity}: that is {show_number(self.use - capacity)} too many."
        if context.scope.kappa is not None:
            yield f"So some allocation is not {within(context.scope.kappa)}."


class Invalidity(Witness):
    """The outcome is not a set of valid lotteries, whatever the capacities."""


class NegativeProbability(Invalidity):
    """Confirm that the lottery of `agent` gives `bundle` a probability below 0."""

    kind = "negative-probability"
    agent: Name
    bundle: Bundle

    def story(self, context: Context) -> Iterator[str]:
        chance = show_number(context.outcome.lottery(self.agent).get(self.bundle, 0))
        yield f"{self.agent} gets {show_bundle(self.bundle)} with a negative probability, {chance}."


class TotalProbability(Invalidity):
    """Confirm that the probabilities in the lottery of `agent` add up to `total`, which is not 1."""

    kind = "total-probability"
    agent: Name
    total: Number

    def story(self, context: Context) -> Iterator[str]:
        yield f"The probabilities of {self.agent} add up to {show_number(self.total)}."


class Unacceptable(Invalidity):
    """Confirm that `agent` can get `bundle`, and that she does not accept it."""

    kind = "unacceptable"
    agent: Name
    bundle: Bundle

    def story(self, context: Context) -> Iterator[str]:
        chance = show_number(context.outcome.lottery(self.agent).get(self.bundle, 0))
        how = "is assigned it" if context.is_assignment else f"gets it with chance {chance}"
        yield f"{self.agent} does not accept {show_bundle(self.bundle)}, but {how}."


class ImpossibleDraw(Invalidity):
    """Confirm that the draw at the place `draw`, from 0, gives `agent` a bundle that she cannot get.

    She cannot get one that she does not accept, nor one outside her lottery, unless that lottery is a sample.
    """

    kind = "impossible-draw"
    draw: Count
    agent: Name

    def story(self, context: Context) -> Iterator[str]:
        bundle = show_bundle(context.outcome.draws[self.draw].allocation.get(self.agent, EMPTY))
        yield f"Draw {self.draw + 1} gives {self.agent} {bundle}, which her lottery never gives."


class ImplementationProbability(Invalidity):
    """Confirm that a probability in the outcome's implementation is negative, or that their sum is above 1."""

    kind = "implementation-probability"

    def story(self, context: Context) -> Iterator[str]:
        yield "The probabilities of the allocations are negative, or add up to more than 1."


class WrongMarginal(Invalidity):
    """Confirm that the outcome's implementation and its lottery give `agent` different chances of `bundle`."""

    kind = "wrong-marginal"
    agent: Name
    bundle: Bundle

    def story(self, context: Context) -> Iterator[str]:
        chances = ((each.get(self.agent, EMPTY), chance) for chance, each in context.outcome.implementation or ())
        got, said = (
            show_number(each.get(self.bundle, 0)) for each in (lottery_of(chances), context.outcome.lottery(self.agent))
        )
        yield (
            f"The allocations give {self.agent} {show_bundle(self.bundle)} with chance {got}, "
            f"but her lottery says {said}."
        )


class Overfull(Witness):
    """Confirm that `allocation` occurs in the outcome, and uses more of `good` than its capacity and `scope.kappa`."""

    kind = "overfull"
    good: Good
    allocation: Allocation

    def story(self, context: Context) -> Iterator[str]:
        kappa, subject = context.scope.kappa, "The assignment" if context.is_assignment else "One allocation"
        yield (
            f"{subject} hands out {units_used(self.allocation)[self.good]} of {self.good}, whose capacity is "
            f"{context.economy.capacities[self.good]}{f' (with {kappa} more allowed)' if kappa else ''}."
        )
        if len(takers := [name for name, bundle in self.allocation.items() if self.good in bundle]) <= 6:
            yield from (f"{name} gets {show_bundle(self.allocation[name])}" for name in takers)


class RoundingBound(Certificate):
    """By the paper's Theorem 2, the lotteries can be drawn within `scope.kappa` of the capacities.

    Confirm for each good that the capacity and kappa cover the lesser of two amounts: the most that the lotteries
    could hand out at once, and the expected use, rounded up, plus the size of the largest bundle in use, less 1.
    """

    kind = "rounding-bound"

    def story(self, context: Context) -> Iterator[str]:
        yield f"The lotteries can be drawn so that every allocation is {within(context.scope.kappa or 0)}."
        yield "This follows from the expected use by the paper's Theorem 2; the allocations are not listed."
        yield from _draws(context)


class ParetoProof(Shape):
    """One allocation cannot be improved. The record "proofs" says how to confirm it."""

    settled: tuple[Name, ...]
    prices: Prices | None = None


class Implemented(Certificate):
    """Confirm that `implementation` gives each agent her lottery, and stays within `scope.kappa` of the capacities.

    For ex-post efficiency, `proofs` is as in the record "proofs": first for the outcome's own distinct allocations,
    and then for each of these.
    """

    kind = "implementation"
    implementation: Implementation
    proofs: tuple[ParetoProof, ...] | None = None

    def story(self, context: Context) -> Iterator[str]:
        allocations = counted(len(self.implementation), "allocation")
        # A file could add a definition to the scope of a property whose rule does not confirm efficiency.
        each = _admissible(context) if context.confirms("efficiency") else within(context.scope.kappa or 0)
        yield f"A lottery over {allocations}, each {each}, gives every agent her lottery."
        yield from _draws(context)


class Weight(Shape):
    agent: Name
    bundle: Bundle
    weight: Amount


class NoImplementation(Witness):
    """No lottery over admissible allocations gives each agent her lottery.

    An allocation weighs the sum of the `weights` of its agents' bundles, where a pair that is not listed weighs 0.
    Confirm that the lotteries weigh less than 1 in expectation, and that each admissible allocation of bundles from
    them weighs at least 1. It is admissible if it is within `scope.kappa` of the capacities and, for ex-post
    efficiency, cannot be improved.
    """

    kind = "no-implementation"
    weights: tuple[Weight, ...]

    def story(self, context: Context) -> Iterator[str]:
        packed = sum(each.weight * context.outcome.lottery(each.agent).get(each.bundle, 0) for each in self.weights)
        yield f"No lottery over allocations that are each {_admissible(context)} gives every agent her lottery."
        yield f"Such allocations can carry at most {show_number(packed)} of the probability."
