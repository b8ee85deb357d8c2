"""The options by which properties are judged."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ceri_verify.model.options import FLAG, Options, choice, number, option, whole
from ceri_verify.model.outcome_document import MAX_SEED


@dataclass(frozen=True)
class Criteria(Options):
    """What every checker is given.

    Attributes:
        false_alarm: The chance, at most, that one call of a checker gives a wrong statistical verdict.
        max_runs: If set, the most misreports over all agents. Where agents are more, some are chosen by lot.
        tied_reports: A misreport may have ties, even where the economy has none.
        complete_reports: A misreport must list everything.
    """

    GROUP = "How properties are judged"

    seed: int = option(0, whole(-MAX_SEED, MAX_SEED), "Seed of all randomness.", group="Options")
    kappa: int | None = option(
        None, whole(0), "Units by which an allocation may exceed a capacity.", shown="largest bundle - 1"
    )
    ties: Literal["recorded", "stated"] = option(
        "recorded",
        choice("recorded", "stated"),
        "Let efficiency fall back on the tie-breaking that the outcome records, or judge by the stated ties alone.",
    )
    pareto: bool = option(False, FLAG, "Judge ex-post efficiency as Pareto efficiency at the true capacities.")
    risk: Fraction = option(Fraction(1, 10), number(), "The ε of uniform-strategyproofness.", group="Incentives")
    false_alarm: Fraction = Fraction(1, 1000)
    max_reports: int = option(2000, whole(1), "Most misreports to try for one agent.", group="Incentives")
    max_runs: int | None = None
    tied_reports: bool = False
    complete_reports: bool = False
