"""The checks that all properties of one outcome share, and the view that their rules get. A new rule is one function:

@outcome_rule()
def recheck_nobody_is_left_out(view: OutcomeView) -> str:
    ...  # Call `require` on `view.evidence`, and say what was confirmed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from ceri_verify.evidence.records import feasibility as kinds
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.recomputation import Recomputation
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Rejected, evidence_of, present, require, require_basis, require_stated
from ceri_verify.kernel.margins import Margins
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import quote
from ceri_verify.model.outcome import Allocation, Implementation, Outcome

_MOST_KAPPA = 10**18


class OutcomeView(Margins):
    """One result with its economy and outcome, at the confidence that the result states.

    Attributes:
        support: The bundles that each holder surely gets with a positive chance.
    """

    def __init__(self, result: Result, economy: Economy, outcome: Outcome) -> None:
        stated = "confidence" in result.scope
        false_alarm = 1 - present(result.scope.confidence, "scope.confidence") if stated else Fraction(1, 1000)
        require(0 < false_alarm <= 1, "the confidence must be at least 0 and below 1")
        self.result, self.scope, self.evidence = result, result.scope, result.evidence
        super().__init__(economy, outcome, false_alarm, result.verdict is Verdict.HOLDS)
        self.support = {name: list(floors) for name, floors in self.floors.items()}

    def require_enough_draws(self, lotteries: int) -> None:
        """A pass that compares so many sampled lotteries needs margins that add up to less than 1."""
        require(lotteries * self.radius < 1, "with so few draws the check could not have failed")

    def offered(self, good: str) -> int:
        return self.economy.capacities[good] - self.outcome.reserved.get(good, 0)

    def excesses(self, limits: Mapping[str, int]) -> Iterator[Record]:
        for good, use in self.use.items():
            if use > limits[good] and self.least_use[good] > limits[good]:
                yield kinds.OverCapacity(good, use)

    @cached_property
    def possible(self) -> dict[str, list[Bundle]]:
        """Each support, with the bundles that an allocation shows although rounding or sampling missed them."""
        if not (self.outcome.tolerance or self.outcome.samples) or not self.allocations:
            return self.support
        seen = {name: set(bundles) for name, bundles in self.support.items()}
        for member in self.economy.members():
            seen[self.holding(member.name).name].update(each.get(member.name, ()) for each in self.allocations)
        return {name: sorted(bundles) for name, bundles in seen.items()}

    @property
    def complete(self) -> bool:
        """Whether `allocations` has every allocation that can occur."""
        return self.outcome.implementation is not None or self.sure is not None

    @property
    def kappa(self) -> int:
        kappa = present(self.scope.kappa, "scope.kappa")
        require(kappa <= _MOST_KAPPA, "scope.kappa is too large")
        return kappa

    def require_occurs(self, allocation: Allocation) -> None:
        filled = [{name: bundle for name, bundle in each.items() if bundle} for each in [allocation, *self.allocations]]
        require(filled[0] in filled[1:], "the allocation in the evidence is not one of the outcome's")


@dataclass(frozen=True)
class OutcomeRule:
    """A `Rule` that confirms the basis, the stated margins and the validity of the lotteries, and then calls `confirm`.

    Attributes:
        confirm: Rejects the evidence unless it proves the verdict, and says what it confirmed.
        applies: Whether the property is defined for these valid lotteries.
        lotteries_compared: How many sampling margins add up in one comparison. A pass is void if they reach 1.
        observed: The witnesses that rest only on what was seen, and so stay exact on a sample.
        sampled: The certificates that cover only some draws, and so are statistical on any outcome.
        may_break_ties: A pass may be about the outcome's tie-breaking, instead of the stated preferences.
        uses_reserve: It is judged at the capacities less the reserved units, which the scope must then state.
        judges_validity: It judges the validity of the lotteries itself, so invalid ones may reach `confirm`.
    """

    confirm: Callable[[OutcomeView], str]
    applies: Callable[[OutcomeView], object] = lambda _: True
    lotteries_compared: int = 1
    observed: tuple[type[Record], ...] = ()
    sampled: tuple[type[Record], ...] = ()
    may_break_ties: bool = False
    uses_reserve: bool = False
    judges_validity: bool = False

    def __call__(self, result: Result, economy: Economy, outcome: Outcome | None) -> str:
        outcome, holds = present(outcome, "the outcome"), result.verdict is Verdict.HOLDS
        if result.scope.order == "tie-broken":
            require(holds and self.may_break_ties, "only efficiency that holds may be about the tie-broken order")
            if outcome.tie_breaking is None:
                raise Rejected("it is about a tie-breaking that the outcome does not record")
            economy = economy.tie_broken(outcome.tie_breaking)
        view = OutcomeView(result, economy, outcome)
        if holds:
            require(outcome.tolerance < Fraction(1, 2), "with so wide a tolerance the check could not have failed")
            view.require_enough_draws(self.lotteries_compared)
        require_basis(result, self._basis(view))
        require_stated(result, samples=outcome.samples, tolerance=outcome.tolerance or None)
        if self.uses_reserve:
            require_stated(result, reserved=outcome.reserved if any(outcome.reserved.values()) else None)
        if not self.judges_validity:
            refuse(invalidities(view))
        return self.confirm(view)

    def _basis(self, view: OutcomeView) -> Basis:
        estimated = view.holds or view.outcome.tolerance or not isinstance(view.evidence, self.observed)
        if isinstance(view.evidence, self.sampled) or (view.outcome.samples and estimated):
            return Basis.STATISTICAL
        return Basis.TOLERANCE if view.outcome.tolerance else Basis.EXACT

    def confirm_not_applicable(self, result: Result, economy: Economy, outcome: Outcome) -> str:
        view = OutcomeView(replace(result, scope=Scope()), economy, outcome)
        applies = self.applies(view) and (self.judges_validity or not any(invalidities(view)))
        require(not applies, "claimed that the property does not apply, but it does")
        return "it does not apply to this outcome"


def outcome_rule(**traits: Any) -> Callable[[Callable[[OutcomeView], str]], OutcomeRule]:
    """A decorator that makes an `OutcomeRule`, with these attributes, of a function."""
    return partial(OutcomeRule, **traits)


def compare(view: OutcomeView, faults: Iterable[Record]) -> str:
    """Recheck a property that is a direct computation: it holds if there is no fault, and a witness must be one."""
    if view.holds:
        evidence_of(view.result, Recomputation)
        refuse(faults)
        return "computed again"
    derived = "no such fault"
    for fault in (each for each in faults if type(each) is type(view.evidence)):
        if fault == view.evidence:
            return "the witness is confirmed"
        derived = quote(dict(fault), 200)
    raise Rejected(f"claimed {quote(dict(view.evidence), 200)}, derived {derived}")


def refuse(faults: Iterable[Record]) -> None:
    for fault in faults:
        raise Rejected(f"claimed no fault, derived {quote(dict(fault), 200)}")


def invalidities(view: OutcomeView) -> Iterator[Record]:
    outcome = view.outcome
    for name, (_, preferences, _, lottery) in view.holdings.items():
        total = sum(lottery.values(), Fraction(0))
        if total - 1 > view.written(name) or (total < 1 and 1 - total > view.overall(name)):
            yield kinds.TotalProbability(name, total)
        for bundle, chance in lottery.items():
            if chance < 0 and chance + (view.errors[name][bundle] if bundle else view.written(name)) < 0:
                yield kinds.NegativeProbability(name, bundle)
            if bundle in view.possible[name] and preferences.score(bundle) < 0:
                yield kinds.Unacceptable(name, bundle)
    if outcome.implementation is not None:
        yield from mismatches(view, outcome.implementation)
    for number, draw in enumerate(outcome.draws):
        for member in view.economy.members():
            bundle = draw.allocation.get(member.name, ())
            possible = outcome.samples or (outcome.tolerance and not bundle) or bundle in outcome.lottery(member.name)
            if member.preferences.score(bundle) < 0 or not possible:
                yield kinds.ImpossibleDraw(number, member.name)


def mismatches(view: OutcomeView, implementation: Implementation, doubt: Fraction | None = None) -> Iterator[Record]:
    """The ways in which a lottery over allocations fails to have the outcome's marginals.

    A certificate, unlike the outcome's own allocations, may fall short by the `doubt` in all lotteries together.
    """
    tolerance = view.per_number(len(implementation))
    left = 1 - sum((chance for chance, _ in implementation), Fraction(0))
    if left < -tolerance * len(implementation) or any(chance < -tolerance for chance, _ in implementation):
        yield kinds.ImplementationProbability()
    given: dict[str, dict[Bundle, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for chance, allocation in implementation:
        for name, bundle in allocation.items():
            given[name][bundle] += chance
    for member in view.economy.members():
        gaps: dict[Bundle, Fraction] = defaultdict(Fraction, view.outcome.lottery(member.name))
        gaps[()] -= max(1 - left, Fraction(1)) - sum(given[member.name].values())
        for bundle, chance in given[member.name].items():
            gaps[bundle] -= chance
        name = view.holding(member.name).name
        for bundle, gap in (entry for entry in gaps.items() if entry[1]):
            if bundle and doubt is None:
                allowed = view.errors[name].get(bundle, 0) + view.step(name) + view.lost(name)
            else:
                allowed = 2 * view.overall(name) + (doubt or 0)
            if abs(gap) > allowed:
                yield kinds.WrongMarginal(member.name, bundle)
