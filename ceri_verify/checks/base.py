"""What a property is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from ceri_verify.checks.case import Measure, OutcomeCheck
from ceri_verify.checks.criteria import Criteria
from ceri_verify.evidence.records.base import Context, Fact, Wording
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.base import Rule
from ceri_verify.kernel.efficiency import recheck_ex_post_efficiency
from ceri_verify.kernel.fairness import recheck_ef1_per_draw, recheck_equal_treatment
from ceri_verify.kernel.incentives import recheck_strategyproofness, recheck_weak_strategyproofness
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy

# Judges a mechanism by running it on misreports. A `MechanismFailure` passes through.
IncentiveCheck = Callable[[Economy, Mechanism, Settings, Criteria], Result]

# A story may say only what the rule confirms, so its words follow the rule, whatever the property is called.
_FACTS: dict[Rule | None, Fact] = {
    recheck_strategyproofness: "no-gain",
    recheck_weak_strategyproofness: "dominance",
    recheck_equal_treatment: "same-order",
    recheck_ef1_per_draw: "same-allocation",
    recheck_ex_post_efficiency: "efficiency",
}


@dataclass(frozen=True, kw_only=True)
class Property:
    """All that generic code must know about a property.

    Each trait has the safe value by default, so a property that declares none gets the full sampled audit.

    Attributes:
        name: What commands and reports call it.
        definition: When it holds, exactly, with its usual name and its source.
        title: Its meaning in a few plain words, for readers who do not know the term.
        question: What it asks, in plain words.
        for_assignment: The title and the question for a single assignment, if the usual ones speak of chance.
        unavoidable: Why no single assignment of this economy can have the property, if that can be shown.
        passing: Gives the summary and the details of a pass whose certificate is `Recomputation`.
        check: Judges one outcome. Call it through `judge`, which first makes sure that the lotteries are valid.
        check_mechanism: Judges a mechanism, by running it again on other economies.
        measure: Given the witness of a violation that is to be reported, finds the worst one and the `Extent`.
        rule: Rechecks its evidence in the kernel. Without one, a verdict says that it was not rechecked.
        encoding: The formula for its failure, as "module:attribute" within `ceri_verify.symbolic`.
        between_pairs: It fails for some pair of agents, and `encoding` is the formula for one pair.
        value_encoding: The formula for the values at which an outcome lacks it, as "module:attribute" within
            `ceri_verify`. `audit --symbolic` needs it.
        misreport: Set if one misreport refutes it, to how the lottery of that misreport must compare with the truth's.
        sharpened_by_draws: More draws can reveal a violation, so an audit draws more where it suspects one.
        ex_ante: It is about odds, so a single draw can lack it although the mechanism's lottery has it.
        needs_frequencies: A pass is void on a sample so small that its margin covers every probability.
        limits: The use of goods that it compares with the capacities. A pass is void if rounding could hide a unit.
        needs_feasibility: It is defined only for lotteries that are within the capacities in expectation.
        depends_on_ties: Breaking ties can lose it, so it may be judged by the tie-breaking that the outcome records.
        promised_with_ties: A reference mechanism that promises it also passes the promise on where there are ties.
        by_default: It is checked when the user names no properties.
        fits_assignment: It is asked of a single assignment, when the user wants only what fits one.
        can_fail: False for an economy on which every feasible outcome has it, so that a pass there shows nothing.
    """

    name: str
    definition: str = ""
    title: str = ""
    question: str = ""
    for_assignment: tuple[str, str] | None = None
    unavoidable: Callable[[Economy], str | None] | None = None
    passing: Callable[[Context], Iterable[str]] = lambda _: ["The outcome meets the definition."]
    check: OutcomeCheck | None = None
    check_mechanism: IncentiveCheck | None = None
    measure: Measure | None = None
    rule: Rule | None = None
    encoding: str | None = None
    between_pairs: bool = False
    value_encoding: str | None = None
    misreport: Literal["gains-somewhere", "dominates"] | None = None
    sharpened_by_draws: bool = True
    ex_ante: bool = True
    needs_frequencies: bool = True
    limits: Literal["expected-use", "each-allocation"] | None = "expected-use"
    needs_feasibility: bool = False
    depends_on_ties: bool = False
    promised_with_ties: bool = True
    by_default: bool = True
    fits_assignment: bool = False
    can_fail: Callable[[Economy], bool] = lambda _: True

    def __post_init__(self) -> None:
        passing = self.passing.passing if isinstance(self.passing, Wording) else self.passing
        fact = next((fact for rule, fact in _FACTS.items() if rule == self.rule), None)
        object.__setattr__(self, "passing", Wording(fact, passing))


def definition_in(docstring: str | None) -> str:
    """The docstring of a property's module up to its example, as one paragraph."""
    return " ".join((docstring or "").partition(">>>")[0].split())


def somebody_wants_something(economy: Economy) -> bool:
    return any(agent.preferences.max_size for agent in economy.agents)


def somebody_could_envy(economy: Economy) -> bool:
    return economy.size > 1 and somebody_wants_something(economy)
