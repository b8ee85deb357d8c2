"""Theorems 1 to 6: first the tests on generated economies, then the queries to Z3."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import cycle
from typing import Any

from hypothesis import strategies as st

from ceri_verify.evidence.records import Scope
from ceri_verify.evidence.records.efficiency import SupportingPrices
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.budgets import Budget, Budgets, Piece
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number, write_number
from ceri_verify.model.outcome import Outcome, sure_outcome
from ceri_verify.paper.falsification.base import (
    OutsideClaim,
    about,
    broken_promise,
    fails,
    judged,
    refutation,
    undecided,
)
from ceri_verify.paper.falsification.for_all import ForAll, falsify
from ceri_verify.paper.falsification.queries import ClaimEncoding, checked, encoded, judged_model, unnamed_economy
from ceri_verify.paper.falsification.welfare import STEPS, best_lotteries
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.paper.records import TightEconomies
from ceri_verify.solvers.equilibrium.solver import solve_ceri, solve_with_ties
from ceri_verify.solvers.rounding.implementation import implement
from ceri_verify.strategies import budgets
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import Bounds, Size
from ceri_verify.symbolic.core.economies import SymbolicEconomy, any_feasible_outcome, read_lottery
from ceri_verify.symbolic.core.logic import either, negate
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings import properties
from ceri_verify.symbolic.encodings.budgets import AnyBudget, AnyWindow, SymbolicBudget
from ceri_verify.symbolic.encodings.equilibria import any_ceri, any_prices, demands
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel, verdicts

# The paper's model, with bundles that can hold more units than there are goods.
ANY = Space(max_bundle=3, max_capacity=4)
COMMON_BUDGET = budgets().map(lambda each: each.default)
# One continuous budget after another, dealt to the agents in turn.
BUDGETS = st.lists(COMMON_BUDGET, min_size=1, max_size=4)

_FEW_GOODS = Space(("multi",), min_agents=2, max_agents=3, max_goods=2, max_bundle=4, min_capacity=1, max_capacity=4)
# ε as a share of its bound. The widest is the hardest test, and so it comes first.
_SHARES = st.sampled_from([Fraction(9, 10), Fraction(99, 100), Fraction(3, 4), Fraction(1, 2), Fraction(1, 10)])

# The bounds of Z3's proof about CERI-S, and the budgets that its other proofs cover.
_UNITS = Bounds(max_agents=3, max_goods=2, max_bundle=3, max_capacity=4, domain="multi")
_ANY_BUDGETS = {"budgets": "all budget distributions, and so every ε"}
_COMMON_BUDGETS = {"budgets": "every common budget distribution, and so every ε"}
_NARROW_BUDGETS = {"budgets": "all budget distributions within [b, bΔ/(Δ−1)], and so every ε up to 1/(Δ−1)"}


def ceri(economy: Economy, dealt: Sequence[Budget]) -> Outcome:
    solve = solve_ceri if economy.is_strict else solve_with_ties
    if len(set(dealt[: len(economy.agents)])) == 1:
        return solve(economy, Budgets(dealt[0]))
    names = (agent.name for agent in economy.agents)
    return solve(economy, Budgets(agents=dict(zip(names, cycle(dealt), strict=False))))


def _has(name: str, economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    return broken_promise(economy, ceri(economy, dealt), f"This CERI lacks {name}.", "equilibrium", name)


def _exists(economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    return broken_promise(economy, ceri(economy, dealt), "The solver's answer is not a CERI.", "equilibrium")


def _implemented(name: str, economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    outcome = ceri(economy, dealt)
    outcome = replace(outcome, implementation=implement(economy, outcome))
    return broken_promise(economy, outcome, f"The implementation lacks {name}.", "feasibility", "equilibrium", name)


def _supported(economy: Economy, steps: Sequence[int]) -> Result | None:
    outcome = best_lotteries(economy, steps)
    efficiency = judged(economy, outcome, "ordinal-efficiency")
    if fails(efficiency):
        return refutation(economy, outcome, "No prices support these lotteries.", parts=[efficiency])
    support = efficiency.evidence
    assert isinstance(support, SupportingPrices)
    priced = replace(outcome, prices=support.prices, budgets=support.budgets)
    return broken_promise(economy, priced, "The supporting prices and budgets are not a CERI.", "equilibrium")


def _narrow_is_ef1(economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    """The budgets are moved and scaled together, so that they just fill [1, Δ/(Δ−1)]."""
    dealt = dealt[: len(economy.agents)]
    low, high = min(each.low for each in dealt), max(each.high for each in dealt)
    scale = Fraction(1, max(economy.delta - 1, 1)) / (high - low)
    pieces = ([Piece(1 + (a - low) * scale, 1 + (b - low) * scale, p) for a, b, p in each.pieces] for each in dealt)
    return _has("ef1", economy, list(map(Budget.mixture, pieces)))


def _ceri_s_is_ef1(economy: Economy, share: Fraction, *, repaired: bool = False) -> Result | None:
    goods, delta = len(economy.capacities), economy.delta
    epsilon = min(share / goods, Fraction(1, delta - 1)) if repaired and delta > 1 else share / goods
    outcome = ceri(economy, [Budget.uniform(1, 1 + epsilon)])
    summary = f"With ε = {show_number(epsilon)}, which is below 1/m = {Fraction(1, goods)}, CERI-S is not EF1."
    return broken_promise(economy, outcome, summary, "equilibrium", "ef1")


def _does_with_less(delta: int, economy: Economy, _: None) -> Result | None:
    """The opposite of tightness, which a search can refute: Δ − 2 units of slack would do."""
    if economy.delta != delta:
        raise OutsideClaim
    outcome = ceri(economy, [Budget.uniform(1, 2)])
    return broken_promise(economy, outcome, "", "equilibrium", "near-feasibility", kappa=delta - 2)


def _tightness(options: ClaimOptions) -> Result:
    deltas = list(range(2, max(options.max_bundle or 4, 2) + 1))
    parts = []
    for delta in deltas:
        space = Space(("multi",), max_agents=3, max_goods=2, min_capacity=1, max_capacity=2)
        statement = ForAll(partial(_does_with_less, delta), space, examples=300)
        found = falsify(statement.within(replace(options, max_bundle=delta)), f"implementability-tight:{options.seed}")
        if not (found.economy and found.outcome):
            return undecided(f"For Δ = {delta}, no generated economy needs all {delta - 1} units of slack.")
        parts += [about(part, found.economy, found.outcome) for part in found.parts]
    result = Result("", Verdict.HOLDS, Basis.EXACT, evidence=TightEconomies(), scope=Scope(deltas=tuple(deltas)))
    return told(replace(result, parts=tuple(parts)), Economy({}, ()))


def _share_in(found: ReplayedModel) -> Fraction:
    """Z3's ε as a share of its bound, 1/m."""
    return Fraction(found.parameters["epsilon"]) * len(found.economy.capacities)


def _budgets_in(found: ReplayedModel) -> list[Budget]:
    """The budgets of Z3's counterexample, made continuous for the solver."""
    assert found.outcome and found.outcome.budgets
    return [found.outcome.budgets.of(agent.name).smoothed(Fraction(1, 1000)) for agent in found.economy.agents]


def _own_budgets(economy: SymbolicEconomy, low: int = 0, high: Fraction | None = None) -> list[SymbolicBudget]:
    return [AnyBudget(agent.name, Fraction(low), high) for agent in economy.agents]


@encoded("priced-goods-sell-out", covers=_ANY_BUDGETS, choice=_budgets_in)
def first_welfare(query: Query, size: Size, drop: str | None) -> Problem:
    economy = unnamed_economy(query, size)
    if unsold := drop == "priced-goods-sell-out":
        outcome = demands(economy, _own_budgets(economy), any_prices(economy))
        query.require(negate(properties.infeasible(economy, outcome)))
    else:
        outcome = any_ceri(economy, _own_budgets(economy), cheapest=drop != "cheapest")
    query.require(properties.inefficient(economy, outcome))
    return checked(economy, outcome, ["feasibility" if unsold else "equilibrium"], "ordinal-efficiency")


@encoded("efficiency")
def second_welfare(query: Query, size: Size, drop: str | None) -> Problem:
    """The checker's proof that no prices exist is a trade, so it can confirm only an inefficient outcome."""
    economy = unnamed_economy(query, size)
    outcome = any_feasible_outcome(economy)
    query.require(bool(drop) or negate(properties.inefficient(economy, outcome)))
    query.require(properties.unsupportable(economy, outcome))
    return checked(economy, outcome, ["feasibility" if drop else "ordinal-efficiency"], "ordinal-efficiency")


@encoded("equilibrium", "near-feasibility", covers=_ANY_BUDGETS, choice=_budgets_in)
def ex_post_efficiency(query: Query, size: Size, drop: str | None) -> Problem:
    economy = unnamed_economy(query, size)
    is_ceri, cheapest = drop != "equilibrium", drop != "cheapest"
    outcome = any_ceri(economy, _own_budgets(economy), cheapest) if is_ceri else any_feasible_outcome(economy)
    allocation = properties.any_realisation(economy, outcome)
    overfull = properties.overfull(economy, allocation)
    query.require(drop == "near-feasibility" or negate(overfull))
    query.require(either(overfull, properties.improvable(economy, allocation)))

    def confirm(model: Model) -> ReplayedModel:
        concrete, lotteries = economy.read(model), outcome.read(model, economy)
        drawn = {
            a.name: next(iter(read_lottery(model, held))) for a, held in zip(economy.agents, allocation, strict=True)
        }
        (assumed,) = verdicts(concrete, lotteries, ["equilibrium" if is_ceri else "feasibility"])
        found = judged_model(concrete, sure_outcome(concrete, drawn), [], ["ex-post-efficiency"])
        confirmed = found.confirmed and assumed.verdict is Verdict.HOLDS
        return ReplayedModel(concrete, lotteries, (assumed, *found.results), confirmed)

    return Problem.about(economy, confirm)


@encoded("same-budgets", covers=_COMMON_BUDGETS, choice=_budgets_in)
def same_budgets_envy_free(query: Query, size: Size, drop: str | None) -> Problem:
    economy = unnamed_economy(query, size, fixed_agents=2)
    outcome = any_ceri(economy, _own_budgets(economy) if drop else [AnyBudget("budget")] * size.agents)
    query.require(properties.first_pair(properties.envies, economy, outcome))
    return checked(economy, outcome, ["equilibrium"], "ordinal-envy-freeness")


@encoded("narrow-budgets", covers=_NARROW_BUDGETS, choice=_budgets_in)
def narrow_budgets_ef1(query: Query, size: Size, drop: str | None) -> Problem:
    """Prices and budgets can be scaled together, so b = 1 stands for every b."""
    economy = unnamed_economy(query, size, fixed_agents=2)
    high = None if drop or size.delta == 1 else Fraction(size.delta, size.delta - 1)
    outcome = any_ceri(economy, _own_budgets(economy, 1, high))
    query.require(properties.first_pair(properties.envies_beyond_one_good, economy, outcome))
    return checked(economy, outcome, ["equilibrium"], "ef1")


def _ceri_s_loses_ef1(query: Query, size: Size, drop: str | None, *, repaired: bool = False) -> Problem:
    economy, window = unnamed_economy(query, size, fixed_agents=2), AnyWindow(query)
    query.require(drop == "epsilon-below-one-over-goods" or window.inverse > size.goods)
    query.require(not repaired or bool(drop) or window.inverse >= size.delta - 1)
    outcome = any_ceri(economy, [window] * size.agents)
    query.require(properties.first_pair(properties.envies_beyond_one_good, economy, outcome))

    def confirm(model: Model) -> ReplayedModel:
        concrete, epsilon = economy.read(model), write_number(window.unit(model))
        return judged_model(concrete, outcome.read(model, economy), ["equilibrium"], ["ef1"], epsilon=epsilon)

    return Problem.about(economy, confirm)


ceri_s_ef1 = ClaimEncoding(
    _ceri_s_loses_ef1, ("epsilon-below-one-over-goods",), {"epsilon": "every ε below 1/m"}, _share_in, _UNITS
)
ceri_s_ef1_repaired = replace(
    ceri_s_ef1,
    pose=partial(_ceri_s_loses_ef1, repaired=True),
    hypotheses=("epsilon-small-for-delta",),
    covers={"epsilon": "every ε below 1/m and at most 1/(Δ−1)"},
)

TESTS: dict[str, Any] = {
    "existence": ForAll(_exists, ANY, BUDGETS),
    "implementability": ForAll(partial(_implemented, "near-feasibility"), ANY, BUDGETS),
    "implementability-tight": _tightness,
    "first-welfare": ForAll(partial(_has, "ordinal-efficiency"), ANY, BUDGETS, encoding=first_welfare),
    "second-welfare": ForAll(_supported, ANY, STEPS, encoding=second_welfare),
    "ex-post-efficiency": ForAll(
        partial(_implemented, "ex-post-efficiency"), ANY, BUDGETS, encoding=ex_post_efficiency
    ),
    "same-budgets-envy-free": ForAll(
        partial(_has, "ordinal-envy-freeness"), ANY, st.tuples(COMMON_BUDGET), encoding=same_budgets_envy_free
    ),
    "narrow-budgets-ef1": ForAll(_narrow_is_ef1, ANY, BUDGETS, encoding=narrow_budgets_ef1),
    "ceri-s-ef1": ForAll(_ceri_s_is_ef1, _FEW_GOODS, _SHARES, examples=2000, encoding=ceri_s_ef1),
    "ceri-s-ef1-repaired": ForAll(
        partial(_ceri_s_is_ef1, repaired=True), _FEW_GOODS, _SHARES, examples=800, encoding=ceri_s_ef1_repaired
    ),
}
