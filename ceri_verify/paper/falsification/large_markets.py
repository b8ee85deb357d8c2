"""Theorem 7 and the unprinted appendix: first the tests on generated economies, then the queries to Z3."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import cycle
from math import isqrt
from random import Random
from typing import NamedTuple

from hypothesis import strategies as st

from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.efficiency.approximate import ex_post_epsilon, ordinal_epsilon
from ceri_verify.checks.incentives.grids import Grids
from ceri_verify.evidence.records.incentives import Grid
from ceri_verify.evidence.results import Result
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.grid import GridMarket
from ceri_verify.model.budgets import Budget
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome
from ceri_verify.paper.falsification.base import (
    OutsideClaim,
    about,
    broken_promise,
    fails,
    incentives,
    judged,
    refutation,
)
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.falsification.queries import checked, encoded, replayed, unnamed_economy
from ceri_verify.paper.records import NoWholeCapacities, TooFewGrids
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import Size
from ceri_verify.symbolic.core.logic import either
from ceri_verify.symbolic.core.query import Query
from ceri_verify.symbolic.encodings import properties
from ceri_verify.symbolic.encodings.mechanisms import CeriL
from ceri_verify.symbolic.searches.by_size import Problem
from ceri_verify.symbolic.searches.manipulation import Manipulation

SEEDS = st.integers(0, 99)

_TWO_TYPES = Space(min_agents=2, max_agents=2, max_goods=2, min_capacity=1, max_capacity=2)
_COUNTED = Space(max_agents=3, max_bundle=3, max_count=9)
_SIZES = (100, 10_000, 1_000_000)
_GRIDS_SAMPLED = 8
_EVERY_GRID = CeriL.covers(Settings())


class Population(NamedTuple):
    """How a small economy grows: its first type stays at `few` agents or is half of all, and which capacities grow."""

    few: int | None
    growing: Sequence[bool]


_GROWING = st.lists(st.booleans(), min_size=1, max_size=3)
_POPULATIONS = st.builds(Population, st.sampled_from([1, 2, 5, None]), _GROWING)


def _with_capacities(economy: Economy, growing: Sequence[bool], factor: int) -> Economy:
    pairs = zip(economy.capacities.items(), cycle(growing), strict=False)
    return replace(economy, capacities={good: units * factor if grows else units for (good, units), grows in pairs})


def _populated(economy: Economy, population: Population, size: int) -> Economy:
    if len(economy.agents) != 2 or len({agent.preferences for agent in economy.agents}) != 2:
        raise OutsideClaim
    first, second = economy.agents
    count = population.few or size // 2
    agents = (replace(first, count=count), replace(second, count=size - count))
    return _with_capacities(replace(economy, agents=agents), population.growing, size)


def _manipulable_grids(economy: Economy, grids: int) -> int:
    """On how many of so many random grids somebody gains by a misreport."""
    every, random = Grids(economy, Settings()), Random(0)
    offsets = [(random.randint(1, every.step), random.randint(1, every.step)) for _ in range(grids)]
    return every.survey(offsets).manipulable


def _stays_manipulable(economy: Economy, population: Population) -> bool:
    markets = (_populated(economy, population, size) for size in _SIZES)
    return all(_manipulable_grids(market, _GRIDS_SAMPLED) >= _GRIDS_SAMPLED - 1 for market in markets)


def _uniform_on_papers_grid(economy: Economy, population: Population) -> Result | None:
    market, risk = _populated(economy, population, _SIZES[0]), Fraction(6, isqrt(_SIZES[0]))
    verdict = incentives("uniform-strategyproofness", market, "ceri-l", Settings(), Criteria(risk=risk))
    if not fails(verdict):
        return None
    larger = (f"{_manipulable_grids(_populated(economy, population, n), 100)} at n = {n:,}" for n in _SIZES[1:])
    counts = " and on ".join(larger)
    trend = f"The share does not fall as the market grows: of 100 sampled grids, misreports pay on {counts}."
    return refutation(market, verdict.outcome, TooFewGrids(), trend, parts=[verdict])


def _uniform_without_zero(economy: Economy, population: Population) -> Result | None:
    for size in _SIZES:
        market, settings = _populated(economy, population, size), Settings(options={"grid": "repaired"})
        criteria = Criteria(risk=Fraction(3, isqrt(size)), max_reports=100)
        verdict = incentives("uniform-strategyproofness", market, "ceri-l", settings, criteria)
        if fails(verdict):
            return refutation(
                market, verdict.outcome, "Misreports pay on more than 3/√n of the grids.", parts=[verdict]
            )
    return None


def ceri_l_run(economy: Economy, seed: int) -> Outcome:
    return MECHANISMS["ceri-l"].run(economy, Settings(seed))


def rounded_market(economy: Economy, outcome: Outcome, seed: int) -> tuple[Grid, Result]:
    """The grid of a run of CERI-L, and the verdict that its prices clear the market with the phantom agents in it."""
    market = GridMarket(economy, Settings(seed))
    assert outcome.prices is not None
    padded = market.equilibrium_at(market.grid.round_up(market.counts), outcome.prices)
    return market.evidence().replace(offsets=tuple(market.grid.offsets)), about(judged(*padded, "equilibrium"), *padded)


def _nearly_efficient(economy: Economy, choice: tuple[int, Sequence[bool]]) -> Result | None:
    seed, growing = choice
    for replicas in _SIZES:
        agents = tuple(replace(agent, count=agent.count * replicas) for agent in economy.agents)
        market = _with_capacities(replace(economy, agents=agents), growing, replicas)
        outcome = ceri_l_run(market, seed)
        step, rarest = outcome.details["step"], min(GridMarket(market, Settings(seed)).counts)
        bound = Fraction(step, rarest + step)
        for figure in (ordinal_epsilon(market, outcome), ex_post_epsilon(market, outcome)):
            if figure.value is None or figure.value > bound:
                return refutation(market, outcome, f"CERI-L is not shown ε-efficient at ε = {show_number(bound)}.")
    return None


def _efficient_at_whole_capacities(economy: Economy, seed: int) -> Result | None:
    """One type makes the profile certain. Below ε = 1/capacity, no other whole capacity is within reach."""
    if len(economy.agents) != 1:
        raise OutsideClaim
    epsilon = Fraction(1, max(economy.capacities.values()) + 1)
    size = (10 * epsilon.denominator) ** 2
    market = replace(economy, agents=(replace(economy.agents[0], count=size),))
    outcome = ceri_l_run(market, seed)
    if not fails(verdict := judged(market, outcome, "ordinal-efficiency")):
        return None
    grid, padded = rounded_market(market, outcome, seed)
    waste = f"The shares of {outcome.details['phantoms']} phantom agents are wasted."
    return refutation(market, outcome, NoWholeCapacities(epsilon, grid), waste, parts=[padded, verdict])


def _fair(economy: Economy, seed: int) -> Result | None:
    return broken_promise(economy, ceri_l_run(economy, seed), "CERI-L is not fair.", "ordinal-envy-freeness", "ef1")


def _ceri_sp_is_truthful(economy: Economy, seed: int) -> Result | None:
    verdict = incentives("strategyproofness", economy, "ceri-sp", Settings(seed), Criteria())
    if not fails(verdict):
        return None
    return refutation(economy, verdict.outcome, "A misreport pays under CERI-SP.", parts=[verdict])


@encoded("narrow-budgets", covers=_EVERY_GRID)
def ceri_l_fairness(query: Query, size: Size, drop: str | None) -> Problem:
    economy = unnamed_economy(query, size, fixed_agents=2)
    encoding = CeriL(economy, Settings(), Budget.uniform(0, 1) if drop else None)
    outcome, names = encoding.outcome(economy), ["ordinal-envy-freeness", "ef1"]
    kinds = (properties.envies, properties.envies_beyond_one_good)
    query.require(either(*(properties.first_pair(kind, economy, outcome) for kind in kinds)))
    return checked(economy, outcome, ["feasibility"], *names) if drop else replayed(economy, "ceri-l", encoding, names)


@encoded("own-report-left-out", covers=_EVERY_GRID)
def ceri_sp_strategyproof(query: Query, size: Size, drop: str | None) -> Problem:
    """If her own report counts toward her prices, the mechanism is CERI-L."""
    return Manipulation("ceri-l" if drop else "ceri-sp", Settings(), "strategyproofness").at_size(query, size)


TESTS = {
    "ceri-l-uniform-sp": ForAll(
        _uniform_on_papers_grid, _TWO_TYPES, _POPULATIONS, examples=300, suspect=_stays_manipulable
    ),
    "ceri-l-uniform-sp-repaired": ForAll(_uniform_without_zero, _TWO_TYPES, _POPULATIONS, examples=150),
    "ceri-l-efficiency": ForAll(
        _nearly_efficient, replace(_COUNTED, max_count=3), st.tuples(SEEDS, _GROWING), examples=200
    ),
    "ceri-l-efficiency-whole-capacities": ForAll(
        _efficient_at_whole_capacities, Space(max_agents=1, max_capacity=2), SEEDS
    ),
    "ceri-l-fairness": ForAll(_fair, _COUNTED, SEEDS, encoding=ceri_l_fairness),
    "ceri-sp-strategyproof": ForAll(
        _ceri_sp_is_truthful, replace(_COUNTED, min_agents=2), SEEDS, examples=300, encoding=ceri_sp_strategyproof
    ),
}
