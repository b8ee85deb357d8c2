"""Every property by its name. To add one, write its module and add a line to `PROPERTIES`."""

from collections.abc import Callable, Mapping
from typing import Any

from ceri_verify.checks.base import Property
from ceri_verify.evidence.rechecks import RecheckedReport
from ceri_verify.evidence.records.base import CLAIM
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.base import Rule
from ceri_verify.kernel.recheck import confirm, recheck, recheck_report
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.registry import Registry
from ceri_verify.model.steps import Step

PROPERTIES: Registry[Property] = Registry(
    "property",
    "ceri_verify",
    {
        "feasibility": "checks.feasibility.expected:FEASIBILITY",
        "equilibrium": "checks.efficiency.equilibrium:EQUILIBRIUM",
        "ordinal-efficiency": "checks.efficiency.ordinal:ORDINAL_EFFICIENCY",
        "ordinal-envy-freeness": "checks.fairness.envy_freeness:ORDINAL_ENVY_FREENESS",
        "ef1": "checks.fairness.ef1:EF1",
        "ef1-per-draw": "checks.fairness.ef1_per_draw:EF1_PER_DRAW",
        "near-feasibility": "checks.feasibility.near_feasibility:NEAR_FEASIBILITY",
        "ex-post-efficiency": "checks.efficiency.ex_post:EX_POST_EFFICIENCY",
        "equal-treatment": "checks.fairness.equal_treatment:EQUAL_TREATMENT",
        "strategyproofness": "checks.incentives.strategyproofness:STRATEGYPROOFNESS",
        "weak-strategyproofness": "checks.incentives.strategyproofness:WEAK_STRATEGYPROOFNESS",
        "uniform-strategyproofness": "checks.incentives.uniform_strategyproofness:UNIFORM_STRATEGYPROOFNESS",
        # These have no checker: an audit or a symbolic search reaches their verdicts.
        "well-behaved": "auditing.properties:WELL_BEHAVED",
        "agreement": "auditing.properties:AGREEMENT",
        "unique-equilibrium": "symbolic.properties:UNIQUE_EQUILIBRIUM",
        "conjecture": "symbolic.properties:CONJECTURE",
        "mechanism-exists": "symbolic.properties:MECHANISM_EXISTS",
    },
    {
        "stab[il]|blocking|justified|priorit": "stability and justified envy are defined by the goods' priorities "
        "over agents, and in an economy here only the agents have preferences. The nearest properties are "
        "'ordinal-envy-freeness' and 'ex-post-efficiency'"
    },
)

_CLAIM_RULE: Registry[Rule] = Registry("claim", "ceri_verify", {CLAIM: "paper.claims:recheck"})
_EXTENSIONS: Registry[Callable[[Rule], Rule]] = Registry(
    "rule", "ceri_verify", {"grids": "paper.rules.grids:with_grids"}
)


def outcome_properties() -> list[Property]:
    """Those that one outcome can show."""
    return [each for each in PROPERTIES.values() if each.check]


def checked_properties() -> list[Property]:
    """Those with a checker, of one outcome or of a mechanism."""
    return [each for each in PROPERTIES.values() if each.check or each.check_mechanism]


def rule_for(name: str) -> Rule | None:
    """The kernel's rule for a property, or for `CLAIM`, if there is one."""
    if name == CLAIM:
        return _CLAIM_RULE[name]
    if name not in PROPERTIES or (rule := PROPERTIES[name].rule) is None:
        return None
    # Evidence on a mechanism may be about the grids of CERI-L, whose rules stand with the paper's.
    return _EXTENSIONS["grids"](rule) if PROPERTIES[name].check_mechanism else rule


def recheck_result(result: Result, economy: Economy | None = None, outcome: Outcome | None = None) -> str:
    """Say what the kernel confirmed, or raise `Rejected`. The result inherits the economy and the outcome."""
    return str(recheck(result, economy, outcome, rule_for))


def confirmed(result: Result, economy: Economy | None = None, outcome: Outcome | None = None) -> Result:
    """The result as it is if the kernel accepts it, and otherwise an inconclusive one."""
    with Step(f"Rechecking {result.name}"):
        return confirm(result, economy, outcome, rule_for)


def recheck_document(document: Mapping[str, Any]) -> RecheckedReport:
    """Recheck a saved report. Raises `InputError` if the document cannot be read as one."""
    return recheck_report(document, rule_for)
