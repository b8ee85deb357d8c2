"""The criteria that every checker is given."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ceri_verify.evidence.results import Result
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, unknown

ORDERS = ["recorded", "stated"]


@dataclass(frozen=True)
class Criteria:
    """The options by which properties are judged.

    Attributes:
        kappa: By how much an allocation may pass a capacity; by default Δ - 1.
        order: "stated" judges by the preferences as given. "recorded" lets efficiency and equilibrium fall back on
            the tie-breaking that the outcome records, and the result then says so.
        pareto: Ex-post efficiency means plain Pareto efficiency at the true capacities, not Definition 6.
        risk: The ε of uniform strategyproofness.
        false_alarm: The chance, at most, that this one call gives a wrong statistical verdict.
        max_reports: The most reports to try for one agent.
    """

    seed: int = 0
    kappa: int | None = None
    order: Literal["recorded", "stated"] = "recorded"
    pareto: bool = False
    risk: Fraction = Fraction(1, 10)
    false_alarm: Fraction = Fraction(1, 1000)
    max_reports: int = 2000

    def __post_init__(self) -> None:
        if self.order not in ORDERS:
            raise InputError(f"ties: {unknown('value', self.order, ORDERS)}")


# Judges a mechanism by running it on misreports. A `MechanismFailure` passes through.
IncentiveCheck = Callable[[Economy, Mechanism, Settings, Criteria], Result]
