"""Economies and outcomes whose parts may be unknown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from string import ascii_lowercase

from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.outcome import Lottery, Outcome, lottery_of
from ceri_verify.model.preferences import Ranking
from ceri_verify.symbolic.core.bounds import Size, bundles_over
from ceri_verify.symbolic.core.logic import Formula, Number, any_of, both, implies, times, total
from ceri_verify.symbolic.core.preferences import Chances, GivenOrder, Order, UnknownOrder, UnknownWeakOrder, label
from ceri_verify.symbolic.core.query import Model, Query


@dataclass(frozen=True)
class SymbolicAgent:
    name: str
    order: Order
    count: int = 1


@dataclass(frozen=True)
class SymbolicEconomy:
    """Capacities and reports. `delta` and `types` are the truthful economy's, and no misreport moves them.

    `types` may hold a ranking more than once.
    """

    query: Query
    capacities: Mapping[str, Number]
    agents: tuple[SymbolicAgent, ...]
    delta: int
    types: tuple[Order, ...]

    @property
    def orders(self) -> list[Order]:
        return [agent.order for agent in self.agents]

    @property
    def bundles(self) -> tuple[Bundle, ...]:
        """Every bundle that somebody might accept."""
        return tuple(dict.fromkeys(bundle for order in (*self.orders, *self.types) for bundle in order.bundles))

    def with_report(self, index: int, report: Order) -> "SymbolicEconomy":
        agents = (replace(agent, order=report) if at == index else agent for at, agent in enumerate(self.agents))
        return replace(self, agents=tuple(agents))

    def use(self, lotteries: Sequence[Chances]) -> dict[str, Number]:
        """The expected number of units of each good that are handed out."""
        held = list(zip(self.agents, lotteries, strict=True))
        return {good: total(times(a.count, units(lottery, good)) for a, lottery in held) for good in self.capacities}

    def read(self, model: Model) -> Economy:
        return Economy(
            {good: int(model.value(capacity)) for good, capacity in self.capacities.items()},
            tuple(Agent(agent.name, agent.order.read(model), agent.count) for agent in self.agents),
        )

    def as_in(self, model: Model) -> Formula:
        """The economy is the one in the model."""
        same_capacities = (capacity == model.value(capacity) for capacity in self.capacities.values())
        return both(*same_capacities, *(o.as_in(model) for o in self.orders if isinstance(o, UnknownOrder)))

    def simplifications(self) -> list[Formula]:
        """Wishes that make a counterexample easier to read: short rankings, and one unit of each good."""
        unknown = [order for order in self.orders if isinstance(order, UnknownOrder)]
        wishes = [capacity == 1 for capacity in self.capacities.values() if not isinstance(capacity, int)]
        return wishes + [wish for order in unknown for wish in order.simplifications()]


@dataclass(frozen=True)
class SymbolicOutcome:
    """A lottery for each agent, in the economy's order.

    Attributes:
        allocations: Each allocation that the mechanism draws, where it tells them, as lotteries of zeros and ones.
        describe: Adds to the concrete outcome what else the model tells, such as prices and budgets.
        exists: The economy has such an outcome. Where it has none, the rest means nothing.
    """

    lotteries: Sequence[Chances]
    prices: Mapping[str, Number] | None = None
    allocations: Sequence[Sequence[Chances]] | None = None
    describe: Callable[[Model, Outcome], Outcome] = lambda _, outcome: outcome
    exists: Formula = True

    def read(self, model: Model, economy: SymbolicEconomy) -> Outcome:
        pairs = zip(economy.agents, self.lotteries, strict=True)
        return self.describe(model, Outcome({agent.name: read_lottery(model, lottery) for agent, lottery in pairs}))


def units(lottery: Chances, good: str) -> Number:
    return total(times(bundle.count(good), chance) for bundle, chance in lottery.items())


def average(lotteries: Sequence[Chances]) -> Chances:
    share = Fraction(1, len(lotteries))
    return {bundle: times(share, total(each[bundle] for each in lotteries)) for bundle in lotteries[0]}


def read_lottery(model: Model, lottery: Chances) -> Lottery:
    return lottery_of((bundle, model.value(chance)) for bundle, chance in lottery.items())


def any_economy(query: Query, size: Size) -> SymbolicEconomy:
    """Every economy of one size."""
    capacities = {good: query.real(f"capacity.{good}") for good in ascii_lowercase[: size.goods]}
    for capacity in capacities.values():
        query.require(capacity >= 0, any_of(capacity == number for number in range(size.max_capacity + 1)))
    bundles = bundles_over(list(capacities), size.delta, size.domain)
    names = [f"p{number + 1}" for number in range(size.agents)]
    orders = tuple((UnknownWeakOrder if size.ties else UnknownOrder)(query, name, bundles) for name in names)
    if size.delta > 1:
        query.require(any_of(order.accepts(b) for order in orders for b in bundles if len(b) == size.delta))
    return SymbolicEconomy(query, capacities, tuple(map(SymbolicAgent, names, orders)), size.delta, orders)


def given_economy(query: Query, economy: Economy, settings: Settings, with_ties: bool = False) -> SymbolicEconomy:
    """One economy as a mechanism sees it: each agent's list alone, with any ties kept or broken by the seed."""
    settings = settings.fixed_from(economy)
    assert settings.type_space is not None and settings.delta is not None
    stated = dict.fromkeys([*settings.type_space, *(agent.preferences for agent in economy.agents)])
    holders = Economy(economy.capacities, tuple(Agent("", each) for each in stated))
    rankings = (
        each.preferences.listed() for each in (holders if with_ties else holders.tie_broken(settings.seed)).agents
    )
    lists = (GivenOrder(Ranking(each.bundles, each.tied)) for each in rankings)
    orders = dict(zip(stated, lists, strict=True))
    agents = tuple(SymbolicAgent(agent.name, orders[agent.preferences], agent.count) for agent in economy.agents)
    types = tuple(orders[each] for each in settings.type_space)
    return SymbolicEconomy(query, dict(economy.capacities), agents, settings.delta, types)


def break_symmetries(economy: SymbolicEconomy, fixed_agents: int) -> None:
    """Keep at least one of each set of economies that differ only in names.

    The goods are named in the order in which the first agent ranks them one by one. The agents after the first
    `fixed_agents`, which is at least 1, are then sorted by ranking. This is sound for a question that treats all goods
    alike, and those agents alike.
    """
    first, rest = economy.orders[0], economy.orders[fixed_agents:]
    economy.query.require(*(first.at_least((x,), (y,)) for x, y in pairwise(economy.capacities)))
    unknown = [order for order in rest if isinstance(order, UnknownOrder)]
    economy.query.require(*(one.no_later_than(other) for one, other in pairwise(unknown)))


def any_lottery(query: Query, name: str, order: Order) -> dict[Bundle, Number]:
    """Every lottery over her acceptable bundles."""
    lottery = {bundle: query.real(f"{name}.gets.{label(bundle)}") for bundle in order.options}
    for bundle, chance in lottery.items():
        query.require(chance >= 0, implies(chance > 0, order.accepts(bundle)))
    query.require(total(lottery.values()) == 1)
    return lottery


def any_allocation(economy: SymbolicEconomy) -> list[Chances]:
    """Every way to give each agent one acceptable bundle, within the capacities or not."""
    allocation: list[Chances] = [any_lottery(economy.query, agent.name, agent.order) for agent in economy.agents]
    economy.query.require(*(implies(share > 0, share >= 1) for held in allocation for share in held.values()))
    return allocation


def any_feasible_outcome(economy: SymbolicEconomy) -> SymbolicOutcome:
    lotteries = [any_lottery(economy.query, agent.name, agent.order) for agent in economy.agents]
    economy.query.require(*(used <= economy.capacities[good] for good, used in economy.use(lotteries).items()))
    return SymbolicOutcome(lotteries)
