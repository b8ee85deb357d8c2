"""CERI with indifference: the tests and queries of Theorems 1 to 5 on weak orders, and two exhaustive searches."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ceri_verify.checks.criteria import Criteria
from ceri_verify.evidence.enumeration import bounds_in_words
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.records.scope import Enumerated, Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.ceri_s import default_epsilon
from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import cost
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.paper.falsification import equilibria
from ceri_verify.paper.falsification.base import fails, incentives, judged, refutation
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.paper.records import FailedCell
from ceri_verify.strategies.enumeration import count_economies, strata
from ceri_verify.strategies.generation import DOMAINS, Space
from ceri_verify.symbolic.core.bounds import Bounds

_TIED = replace(equilibria.ANY, domains=DOMAINS, ties=True)
_FEW_SETS = Space(("sets",), max_agents=2, max_goods=2, max_capacity=2, ties=True)
_FEW_UNITS = Space(("unit",), max_agents=3, max_goods=2, max_bundle=1, min_capacity=1, max_capacity=1, ties=True)
_MOST_ECONOMIES = 1_000_000
_MANIPULABLE = "ties/ceri-s/weak-strategyproofness"


def _exists(economy: Economy, dealt: Sequence[Budget]) -> None:
    """A wrong answer of the solver does not show that there is no equilibrium, so this never refutes."""
    outcome = equilibria.ceri(economy, dealt)
    if fails(judged(economy, outcome, "equilibrium")):
        raise Undecided("the solver's answer is not a CERI")
    assert outcome.prices is not None
    for agent in economy.agents:
        for bundle in outcome.lottery(agent.name):
            cheapest = agent.preferences.cheapest(outcome.prices, agent.preferences.score(bundle))
            if cheapest is None or cost(cheapest, outcome.prices) < cost(bundle, outcome.prices):
                raise Undecided(f"in the solver's answer, {agent.name} does not buy a cheapest of her best bundles")


def _exists_for_ceri_s(economy: Economy) -> None:
    _exists(economy, [Budget.uniform(1, 1 + default_epsilon(len(economy.capacities), economy.delta))])


def _manipulation(economy: Economy) -> Result | None:
    mechanism = MECHANISMS["ceri-s"]
    settings = mechanism.settle(economy, Settings(epsilon=default_epsilon(len(economy.capacities), 1)))
    verdict = incentives("weak-strategyproofness", economy, "ceri-s", settings, Criteria(ties="stated"))
    if verdict.basis is Basis.TESTED:
        raise Undecided("an agent has too many misreports to try them all")
    if not isinstance(lie := verdict.evidence, Misreport):
        return None
    evidence = FailedCell(misreport_outcome=mechanism.run(economy.with_report(lie.agent, lie.report), settings))
    return refutation(economy, verdict.outcome, evidence, parts=[verdict], name=_MANIPULABLE)


def _on_every_economy(
    test: Callable[[Economy], Result | None], found: str, space: Space, options: ClaimOptions
) -> Result:
    """Fewer agents come first, and then fewer goods, so a counterexample has as few as the bounds allow."""
    space = replace(space, **options.sizes)
    if (total := count_economies(space)) > _MOST_ECONOMIES:
        raise Undecided(f"these bounds hold over {_MOST_ECONOMIES:,} economies, which are too many to run")
    for stratum in strata(space):
        for index in range(stratum.count):
            if refuted := test(stratum.economy(stratum.profile(index))):
                return refuted
    bounds = Enumerated(**{name: value for name, value in vars(space).items() if name != "max_count"})
    summary = f"{found} in each of the {total:,} economies with {bounds_in_words(bounds)}."
    scope = Scope(economies=total, enumerated=bounds)
    return Result("", Verdict.HOLDS, Basis.BOUNDED, summary, scope=scope, is_claim=True)


def _with_ties(theorem: str, *hypotheses: str) -> ForAll:
    """The test and the query of a theorem, on weak orders. Any hypotheses replace those that Z3 can leave out."""
    test: ForAll = equilibria.TESTS[theorem]
    strict = test.encoding
    assert strict is not None
    encoding = replace(
        strict,
        pose=lambda query, size, drop: strict.pose(query, replace(size, ties=True), drop),
        hypotheses=hypotheses or strict.hypotheses,
        covers={**strict.covers, "equilibria": "all rankings with ties or without, and every CERI with indifference"},
        bounds=Bounds(max_goods=2),
    )
    return replace(test, space=_TIED, encoding=encoding)


_SOLVED = "With budgets uniform on [1, 1 + 1/(max(m, Δ) + 1)], the solver found one, and it was checked exactly,"
_TRUTHFUL = "The truth is undominated by all misreports (all strict ones, where nobody has a tie)"

TESTS = {
    "ties/existence": ForAll(_exists, _TIED, equilibria.BUDGETS),
    "ties/existence-ceri-s": partial(_on_every_economy, _exists_for_ceri_s, _SOLVED, _FEW_SETS),
    "ties/ordinal-efficiency": _with_ties("first-welfare", "cheapest"),
    "ties/ex-post-efficiency": _with_ties("ex-post-efficiency", "cheapest"),
    "ties/ordinal-envy-freeness": _with_ties("same-budgets-envy-free"),
    "ties/ef1": _with_ties("narrow-budgets-ef1"),
    _MANIPULABLE: partial(_on_every_economy, _manipulation, _TRUTHFUL, _FEW_UNITS),
}
