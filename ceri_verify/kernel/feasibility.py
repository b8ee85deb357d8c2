"""The rules for feasibility in expectation, and for near-feasibility of each allocation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil

from ceri_verify.evidence.records import feasibility as kinds
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.recomputation import Recomputation
from ceri_verify.kernel.base import evidence_of, require, unsupported
from ceri_verify.kernel.margins import tally
from ceri_verify.kernel.outcome_rules import OutcomeView, compare, invalidities, mismatches, outcome_rule, refuse
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Allocation


@outcome_rule(judges_validity=True, observed=(kinds.Invalidity,))
def recheck_feasibility(view: OutcomeView) -> str:
    return compare(view, [*invalidities(view), *view.excesses(view.economy.capacities)])


@outcome_rule(lotteries_compared=0, observed=(kinds.Overfull,))
def recheck_near_feasibility(view: OutcomeView) -> str:
    if not view.holds:
        return confirm_failure(view, lambda _: True)
    confirm_near_feasible(view, view.evidence)
    return "it follows from Theorem 2" if isinstance(view.evidence, kinds.RoundingBound) else "every allocation fits"


def _limits(view: OutcomeView) -> dict[str, int]:
    return {good: capacity + view.kappa for good, capacity in view.economy.capacities.items()}


def _doubt(view: OutcomeView) -> Fraction:
    """How much probability rounding can keep out of a lottery over allocations."""
    return view.cap(sum((h.members * view.overall(name) for name, h in view.holdings.items()), Fraction(0)))


def confirm_near_feasible(view: OutcomeView, certificate: Record) -> list[Allocation]:
    """Confirm a certificate of near-feasibility, and return the allocations that it and the outcome list."""
    allocations = list(view.allocations)
    match certificate:
        case kinds.Implemented(implementation=implementation):
            refuse(mismatches(view, implementation, _doubt(view)))
            left = 1 - sum(chance for chance, _ in implementation)
            require(view.outcome.tolerance or not left, "the probabilities of the allocations do not add up to 1")
            allocations += (allocation for _, allocation in implementation)
        case kinds.RoundingBound():
            _confirm_rounding_bound(view)
        case Recomputation():
            require(view.complete, "the outcome does not list its allocations")
        case _:
            raise unsupported(certificate)
    most = _limits(view)
    for allocation in allocations:
        for good, units in tally(allocation).items():
            require(units <= most[good], f"claimed at most {most[good]} of {good}, but an allocation has {units}")
    return allocations


def _confirm_rounding_bound(view: OutcomeView) -> None:
    """Some rounding exceeds the expected use, rounded up, by less than the size of the largest bundle (Theorem 2)."""
    delta = max((len(bundle) for bundles in view.support.values() for bundle in bundles), default=0)
    for good, limit in _limits(view).items():
        bound = ceil(view.least_use[good]) + max(delta - 1, 0)
        if bound > limit:
            most = (max((b.count(good) for b in view.support[name]), default=0) for name in view.holdings)
            possible = sum(units * each.members for units, each in zip(most, view.holdings.values(), strict=True))
            require(possible <= limit, f"claimed at most {limit} of {good}, but Theorem 2 only gives {bound}")


def confirm_failure(view: OutcomeView, admissible: Callable[[Allocation], bool]) -> str:
    """Confirm that the lotteries are not drawn, or cannot be drawn, as admissible allocations within the limits."""
    if isinstance(view.evidence, kinds.OverCapacity):
        return compare(view, view.excesses(_limits(view)))
    if isinstance(view.evidence, kinds.NoImplementation):
        return _confirm_weights(view, view.evidence.weights, admissible)
    witness = evidence_of(view.result, kinds.Overfull)
    good, allocation = witness.good, witness.allocation
    units, limit = tally(allocation)[good], _limits(view)[good]
    require(units > limit, f"claimed more than {limit} of {good}, derived {units}")
    if view.outcome.tolerance and not view.allocations and view.least_use[good] > limit:
        written = all(view.support[view.holding(name).name] == [bundle] for name, bundle in allocation.items())
        require(written, "the allocation in the evidence is not the outcome's")
        return "rounding leaves the allocation in doubt, but the expected use alone shows the excess"
    view.require_occurs(allocation)
    return "the excess is confirmed"


def _confirm_weights(
    view: OutcomeView, weighed: Sequence[kinds.Weight], admissible: Callable[[Allocation], bool]
) -> str:
    """Every admissible allocation weighs at least 1, so no lottery over them can weigh less, as the outcome does."""
    lotteries = {member.name: view.outcome.lottery(member.name) for member in view.economy.members()}
    weights = {(entry.agent, entry.bundle): entry.weight for entry in weighed}
    total = sum((weight * max(0, lotteries[name].get(b, 0)) for (name, b), weight in weights.items()), Fraction(0))
    require(total + _doubt(view) < 1, f"the lotteries weigh {show_number(total)}, which is not less than 1")
    choices = [[bundle for bundle, chance in lottery.items() if chance > 0] for lottery in lotteries.values()]
    for bundles in packings(choices, _limits(view)):
        allocation = dict(zip(lotteries, bundles, strict=True))
        light = sum(weights.get(entry, 0) for entry in allocation.items()) < 1
        require(not (light and admissible(allocation)), "an admissible allocation weighs less than 1")
    return "every admissible allocation was weighed"


def packings(choices: Sequence[Sequence[Bundle]], room: Mapping[str, int]) -> Iterator[list[Bundle]]:
    """Every way to take one bundle from each list so that together they fit."""
    pending: list[tuple[list[Bundle], dict[str, int]]] = [([], dict(room))]
    while pending:
        taken, left = pending.pop()
        if len(taken) == len(choices):
            yield taken
            continue
        for bundle in reversed(choices[len(taken)]):
            if all(left.get(good, 0) >= bundle.count(good) for good in bundle):
                pending.append(([*taken, bundle], left | {good: left[good] - bundle.count(good) for good in bundle}))
