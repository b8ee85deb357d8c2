"""The checkers, one property to a module."""

from ceri_verify.checks.base import IncentiveCheck
from ceri_verify.checks.case import OutcomeCheck
from ceri_verify.model.registry import Registry

# Call these through `judge.judge`, which first makes sure that the lotteries are valid.
OUTCOME_CHECKS: Registry[OutcomeCheck] = Registry(
    "property",
    __name__,
    {
        "feasibility": "feasibility:check",
        "equilibrium": "equilibrium:check",
        "ordinal-efficiency": "ordinal_efficiency:check",
        "ordinal-envy-freeness": "ordinal_envy_freeness:check",
        "ef1": "ef1:check",
        "ef1-per-draw": "ef1_per_draw:check",
        "near-feasibility": "near_feasibility:check",
        "ex-post-efficiency": "ex_post_efficiency:check",
        "equal-treatment": "equal_treatment:check",
    },
)

INCENTIVE_CHECKS: Registry[IncentiveCheck] = Registry(
    "property",
    __name__,
    {
        "strategyproofness": "strategyproofness:check",
        "weak-strategyproofness": "weak_strategyproofness:check",
        "uniform-strategyproofness": "uniform_strategyproofness:check",
    },
)

PROPERTIES = (*OUTCOME_CHECKS, *INCENTIVE_CHECKS)
