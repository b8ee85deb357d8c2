"""An outcome under examination, with the facts about it that several checkers need."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ceri_verify.checks.criteria import Criteria
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.extent import Extent, Harm
from ceri_verify.evidence.records.recomputation import Recomputation
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Allocation, Holding, Outcome
from ceri_verify.model.precision import Precision
from ceri_verify.model.text import counted

_EXACT, _RECOMPUTATION = Scope(), Recomputation()


def scoped(result: Result, **terms: Any) -> Result:
    """The result with further fields in its scope."""
    return replace(result, scope=result.scope.replace(**terms))


@dataclass(frozen=True)
class Case:
    """What a checker is given. It answers with `holds`, `violated` or `undecided`, and `judge` tells the story."""

    economy: Economy
    outcome: Outcome
    criteria: Criteria
    narrow: bool = False
    _found: dict["OutcomeCheck", Result] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def basis(self) -> Basis:
        outcome = self.outcome
        return Basis.STATISTICAL if outcome.samples else Basis.TOLERANCE if outcome.tolerance else Basis.EXACT

    @cached_property
    def _margins(self) -> Scope:
        tolerance, samples = self.outcome.tolerance or None, self.outcome.samples or None
        if samples:
            return Scope(tolerance=tolerance, samples=samples, confidence=1 - self.criteria.false_alarm)
        return Scope(tolerance=tolerance) if tolerance else _EXACT

    def holds(self, certificate: Record = _RECOMPUTATION) -> Result:
        """A pass. By default, the kernel is to confirm it from the definition."""
        return Result("", Verdict.HOLDS, self.basis, evidence=certificate, scope=self._margins)

    def violated(self, witness: Record, *, seen: bool = False) -> Result:
        """A violation. It is `seen` if it rests on realised bundles alone, which sampling cannot have made up."""
        basis = Basis.EXACT if seen and not self.outcome.tolerance else self.basis
        return Result("", Verdict.VIOLATED, basis, evidence=witness, scope=self._margins)

    def undecided(self, summary: str, *details: str) -> Result:
        return Result("", Verdict.INCONCLUSIVE, self.basis, summary, details)

    def not_applicable(self, summary: str) -> Result:
        return Result("", Verdict.NOT_APPLICABLE, self.basis, summary)

    def extent(self, harm: Harm, names: Collection[str], **rest: Any) -> Extent:
        """The extent of a harm to these agents or members. It lists them in the order of the economy."""
        found: dict[str, int] = {}
        for holding in self.holdings if names else ():
            if holding.name in names:
                found[holding.name] = holding.members
        for name in sorted(set(names) - found.keys()):
            if name.rpartition("#")[0] not in found or not self.economy.group_of(name):
                found[name] = 1
        return Extent(harm, sum(found.values()), tuple(found), **rest) if found else Extent(**rest)

    def once(self, check: "OutcomeCheck") -> Result:
        """A checker's result, computed the first time that it is asked for."""
        if check not in self._found:
            self._found[check] = check(self)
        return self._found[check]

    @cached_property
    def precision(self) -> Precision:
        return Precision(self.economy, self.outcome, self.criteria.false_alarm, self.narrow)

    @cached_property
    def narrowed(self) -> "Case":
        """The same case with the narrow margins that a pass must stay within."""
        return replace(self, narrow=True)

    @property
    def holdings(self) -> list[Holding]:
        return self.precision.holdings

    @cached_property
    def supports(self) -> list[tuple[Holding, list[Bundle]]]:
        """Each holding, with the bundles that it surely can give."""
        return [(holding, self.precision.bounds[holding.name].support) for holding in self.holdings]

    @property
    def use(self) -> Mapping[str, Fraction]:
        return self.precision.written_use

    @cached_property
    def offered(self) -> Mapping[str, int]:
        """The capacities less the seats that the outcome says were reserved."""
        return {good: units - self.outcome.reserved.get(good, 0) for good, units in self.economy.capacities.items()}

    @cached_property
    def possibilities(self) -> list[tuple[Holding, list[Bundle]]]:
        """Each holding, with its support and every other bundle that it is seen to give."""
        return [(holding, self.precision.possible(holding)) for holding in self.holdings]

    @property
    def realisations(self) -> list[Allocation]:
        return self.precision.realisations

    @property
    def lists_every_allocation(self) -> bool:
        return self.precision.lists_every_allocation

    @cached_property
    def tie_broken(self) -> "Case":
        return replace(self, economy=self.economy.tie_broken(self.outcome.tie_breaking or 0))

    @property
    def kappa(self) -> int:
        return self.economy.delta - 1 if self.criteria.kappa is None else self.criteria.kappa

    def at_offered_capacities(self, result: Result) -> Result:
        """Say that a result is about the offered seats, where some were reserved."""
        return scoped(result, reserved=dict(self.outcome.reserved)) if any(self.outcome.reserved.values()) else result

    def unless_too_few_draws(self, result: Result) -> Result:
        """A comparison of lotteries that found nothing is no pass if it could not have seen any difference."""
        if 2 * self.precision.sampling < 1:
            return result
        draws = counted(self.outcome.samples or 0, "draw")
        return self.undecided(f"{draws} could not show any difference; take more with --samples.")


OutcomeCheck = Callable[[Case], Result]
# Gives the worst witness of the same kind, and the extent; or None where that kind of witness has no extent.
Measure = Callable[[Case, Record], tuple[Record, Extent] | None]
