"""The public Hypothesis strategies."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ceri_verify.model.budgets import Budgets
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.options import naming_the_nearest
from ceri_verify.model.outcome import Allocation, Outcome, marginals
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values
from ceri_verify.strategies.batches import strategy_of
from ceri_verify.strategies.building import Offer, build_economy
from ceri_verify.strategies.generation import (
    RANKED_DOMAINS,
    Pick,
    Space,
    build_budget,
    build_chances,
    bundles_of,
    domains_of,
    one_in,
    one_of,
    require_whole,
    some_of,
)
from ceri_verify.strategies.traits import NO_QUOTA

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

_BUDGET_KINDS = ("uniform", "piecewise", "discrete")


@naming_the_nearest
def economies(
    *,
    domain: str | Sequence[str] = RANKED_DOMAINS,
    min_agents: int = Space.min_agents,
    max_agents: int = Space.max_agents,
    min_goods: int = Space.min_goods,
    max_goods: int = Space.max_goods,
    max_bundle: int | None = None,
    min_capacity: int = Space.min_capacity,
    max_capacity: int = Space.max_capacity,
    max_count: int = Space.max_count,
    ties: bool = Space.ties,
    complete: bool = Space.complete,
    square: bool = Space.square,
) -> "SearchStrategy[Economy]":
    """Economies that favour contention, twins, goods that run out together, zero capacities and short lists.

    Args:
        domain: "unit" (one good), "sets" (different goods), "multi" (several units of a good) or "values" (additive,
            with quotas and conflicts); or a list of these.
        max_bundle: The most units in a bundle, and the highest quota. It is 2 by default, except that
            complete values then have no quota.
        max_count: Above 1, an agent may stand for up to so many replicas.
        ties: Whether an agent may be indifferent between bundles.
        complete: Whether everybody accepts every bundle of the domain. With values there is then no conflict.
        square: Whether there are as many agents as goods, and one unit of each.
    """
    units = Space.max_bundle if max_bundle is None else max_bundle
    sizes = (min_agents, max_agents, min_goods, max_goods, units, min_capacity, max_capacity, max_count)
    space = Space(domains_of(domain), *sizes, ties, complete, square)
    if square:
        if max(min_agents, min_goods) > min(max_agents, max_goods) or not min_capacity <= 1 <= max_capacity:
            raise InputError("no economy within these bounds has as many agents as goods, and one unit of each")
        space = replace(space, min_capacity=1, max_capacity=1, max_count=1)
    traits = frozenset([NO_QUOTA] * (complete and max_bundle is None))
    return strategy_of(lambda pick: build_economy(pick, space, traits))


@naming_the_nearest
def rankings(
    goods: Sequence[str], *, domain: str = "unit", max_bundle: int = 2, ties: bool = False, complete: bool = False
) -> "SearchStrategy[Ranking]":
    """Rankings of bundles of the given goods. The options are those of `economies`."""
    if domain not in RANKED_DOMAINS:
        raise InputError(unknown("ranked domain", domain, RANKED_DOMAINS))
    if len(set(goods)) < len(goods):
        raise InputError(f"goods={quote(goods)} names a good twice")
    require_whole("max_bundle", max_bundle, 1, 6)
    offer = Offer(bundles_of(goods, domain, max_bundle), {good: good for good in goods}, ties, complete)
    return strategy_of(lambda pick: offer.ranking(offer.taste(pick)))


@naming_the_nearest
def budgets(
    economy: Economy | None = None, *, kind: str | Sequence[str] = _BUDGET_KINDS[:2]
) -> "SearchStrategy[Budgets]":
    """Random budgets: the same for all, or, given an economy, also one for each agent.

    `kind` is "uniform", "piecewise" or "discrete", or a list of these. The default kinds are continuous.
    """
    kinds = domains_of(kind)
    for each in kinds or [kinds]:
        if each not in _BUDGET_KINDS:
            raise InputError(unknown("kind", each, _BUDGET_KINDS))

    def build(pick: Pick) -> Budgets:
        if economy is None or not economy.agents or not pick(0, 2):
            return Budgets(build_budget(pick, kinds))
        return Budgets(agents={agent.name: build_budget(pick, kinds) for agent in economy.agents})

    return strategy_of(build)


@naming_the_nearest
def lottery_allocations(economy: Economy, *, max_allocations: int = 3) -> "SearchStrategy[Outcome]":
    """Feasible outcomes, efficient and not: each is a lottery over allocations that keep to the capacities."""
    require_whole("max_allocations", max_allocations, 1)

    def build(pick: Pick) -> Outcome:
        chances = build_chances(pick, pick(1, max_allocations))
        implementation = tuple((chance, _build_allocation(pick, economy)) for chance in chances)
        return Outcome(marginals(economy, implementation), implementation=implementation)

    return strategy_of(build)


def _build_allocation(pick: Pick, economy: Economy) -> Allocation:
    """Agents take turns, and mostly take the best bundle that is left."""
    members, left = economy.members(), dict(economy.capacities)
    allocation: dict[str, Bundle] = {agent.name: EMPTY for agent in members}
    for agent in some_of(pick, members, len(members)):
        ranked = (*agent.preferences.listed().bundles, EMPTY)
        available = [bundle for bundle in ranked if all(bundle.count(good) <= left[good] for good in bundle)]
        allocation[agent.name] = one_of(pick, available) if one_in(pick, 3) else available[0]
        for good in allocation[agent.name]:
            left[good] -= 1
    return allocation


@naming_the_nearest
def misreports(economy: Economy) -> "SearchStrategy[tuple[str, Preferences]]":
    """Pairs of a member's name and a false report of hers, ready for `Economy.with_report`.

    A report is a truncation, a swap, another agent's report, or any other. It never enlarges the economy's Δ.
    """
    if not economy.agents or not economy.goods:
        raise InputError("a misreport needs an economy with an agent and a good")

    def build(pick: Pick) -> tuple[str, Preferences]:
        agent = one_of(pick, economy.agents)
        report = _build_report(pick, economy, agent.preferences)
        return next(agent.members()), _other_than(report, economy) if report == agent.preferences else report

    return strategy_of(build)


def _build_report(pick: Pick, economy: Economy, truth: Preferences) -> Preferences:
    style = one_of(pick, ["truncation", "swap", "copy", "any"])
    if style == "copy":
        return one_of(pick, economy.agents).preferences
    offer = Offer(bundles_of(economy.goods, "unit", 1), {good: good for good in economy.goods})
    if isinstance(truth, Values):
        report = replace(truth, values=replace(offer, ties=True).values(offer.taste(pick), "few"), known_strict=False)
        # A quota above Δ does not bind the truth, but would let a report that values more goods enlarge Δ.
        return replace(report, quota=economy.delta) if report.max_size > economy.delta else report
    classes = list(truth.listed().classes)
    if style == "truncation" and classes:
        return Ranking.from_classes(classes[: pick(0, len(classes) - 1)], truth.free_disposal)
    if style == "swap" and len(classes) > 1:
        first, second = some_of(pick, range(len(classes)), 2)
        classes[first], classes[second] = classes[second], classes[first]
        return Ranking.from_classes(classes, truth.free_disposal)
    known = [bundle for agent in economy.agents for bundle in agent.preferences.listed().bundles]
    offer = replace(offer, items=list(dict.fromkeys([*offer.items, *known])))
    return replace(offer.ranking(offer.taste(pick)), free_disposal=truth.free_disposal)


def _other_than(truth: Preferences, economy: Economy) -> Preferences:
    """A report that accepts nothing, or the first good if that would be the truth."""
    if isinstance(truth, Values):
        return replace(truth, values=() if truth.values else ((economy.goods[0], Fraction(1)),))
    return Ranking(() if truth.max_size else ((economy.goods[0],),), free_disposal=truth.free_disposal)
