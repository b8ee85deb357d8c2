"""Proposition 1: the tests on generated economies."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, product
from math import prod

from ceri_verify.evidence.records import Record
from ceri_verify.evidence.records.feasibility import Weight
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.text import abridged
from ceri_verify.mechanisms.aceei.from_ceri import squared_error
from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import Bundle, show_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome
from ceri_verify.paper.falsification.base import OutsideClaim, judged, refutation
from ceri_verify.paper.falsification.equilibria import ANY, BUDGETS, ceri
from ceri_verify.paper.falsification.for_all import ForAll
from ceri_verify.paper.records import NoCloseImplementation, NoRealisation
from ceri_verify.solvers.lp.programs import maximize
from ceri_verify.strategies.generation import Space

_LARGE_BUNDLES = Space(("multi",), max_agents=2, max_goods=1, max_bundle=6, min_capacity=1, max_capacity=4)
_MOST_REALISATIONS = 5000

# The squared clearing error of each way to take one bundle from every agent's lottery.
Errors = dict[tuple[Bundle, ...], int]


def _errors(economy: Economy, outcome: Outcome) -> Errors:
    lotteries = [outcome.lottery(agent.name) for agent in economy.agents]
    if prod(map(len, lotteries)) > _MOST_REALISATIONS or outcome.prices is None:
        raise OutsideClaim
    return {bundles: squared_error(economy.capacities, outcome.prices, bundles) for bundles in product(*lotteries)}


def _printed_bound(economy: Economy) -> Fraction:
    return Fraction(economy.delta * len(economy.capacities), 2)


def _too_far(economy: Economy, outcome: Outcome, evidence: Record | str, bound: Fraction) -> Result:
    lines = []
    for bundles, error in _errors(economy, outcome).items():
        shares = (f"{agent.name} gets {show_bundle(each)}" for agent, each in zip(economy.agents, bundles, strict=True))
        lines.append(f"  {', '.join(shares)}: {error}")
    heading = f"The square of the bound is {show_number(bound)}. The squared excess demand of each realisation:"
    parts = [judged(economy, outcome, "equilibrium")]
    return refutation(economy, outcome, evidence, heading, *abridged(lines), parts=parts)


def _close_implementation(economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    """Pack all the close allocations that fit into the lotteries. If that is less than 1, the duals show it."""
    outcome, bound = ceri(economy, dealt), _printed_bound(economy)
    close = [bundles for bundles, error in _errors(economy, outcome).items() if error <= bound]
    entries = [(k, a.name, *entry) for k, a in enumerate(economy.agents) for entry in outcome.lottery(a.name).items()]
    rows = [{column: 1 for column, each in enumerate(close) if each[k] == bundle} for k, _, bundle, _ in entries]
    solution = maximize(dict.fromkeys(range(len(close)), 1), rows, [chance for *_, chance in entries])
    if solution.value == 1:
        return None
    weighed = zip(entries, solution.duals, strict=True)
    weights = tuple(Weight(name, bundle, weight) for (_, name, bundle, _), weight in weighed if weight)
    return _too_far(economy, outcome, NoCloseImplementation(weights), bound)


def _close_realisation(economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    outcome, bound = ceri(economy, dealt), _printed_bound(economy)
    if min(_errors(economy, outcome).values()) <= bound:
        return None
    return _too_far(economy, outcome, NoRealisation(), bound)


def _close_for_its_diameter(economy: Economy, dealt: Sequence[Budget]) -> Result | None:
    outcome = ceri(economy, dealt)
    pairs = (pair for lottery in outcome.lotteries.values() for pair in combinations(map(Counter, lottery), 2))
    diameter = max((sum((x[good] - y[good]) ** 2 for good in x | y) for x, y in pairs), default=0)
    bound = Fraction(diameter * len(economy.capacities), 4)
    if min(_errors(economy, outcome).values()) <= bound:
        return None
    return _too_far(economy, outcome, "Every realisation misses by more than D√m/2.", bound)


TESTS = {
    "l2-bound": ForAll(_close_implementation, ANY, BUDGETS, examples=400),
    "l2-bound-one-allocation": ForAll(_close_realisation, _LARGE_BUNDLES, BUDGETS, examples=2000),
    "l2-bound-repaired": ForAll(_close_for_its_diameter, ANY, BUDGETS, examples=400),
}
