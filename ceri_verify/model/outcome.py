"""Outcomes: a lottery for each agent, with whatever else a mechanism tells."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, islice
from typing import Any, NamedTuple

from ceri_verify.model.budgets import Budgets
from ceri_verify.model.bundles import EMPTY, Bundle, show_bundle
from ceri_verify.model.documents import Document, format_tag
from ceri_verify.model.economy import TIE_BREAKING_RULE, Economy, economy_size
from ceri_verify.model.numbers import over_one_denominator, show_number, total_of, write_number
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.text import Block, Heading, Printable, TextTable, counted, shortened

# Probability by bundle, with the empty bundle's share and with no zero entry.
Lottery = Mapping[Bundle, Fraction]
# Bundle by member. A member who is left out gets nothing.
Allocation = Mapping[str, Bundle]
Implementation = tuple[tuple[Fraction, Allocation], ...]

NOTHING: Lottery = {EMPTY: Fraction(1)}
DEFAULT_TOLERANCE = Fraction(1, 10**6)
# The key of `Outcome.details` that says why the ties were not honoured, and the words for that in a first line.
TIES_REASON, TIES_UNSOLVED = "ties_reason", "with ties broken, as the solver could not honour them"
_SHOWN_LINES, _SHOWN_WIDTH = 20, 200


def lottery_of(chances: Iterable[tuple[Bundle, Fraction]]) -> Lottery:
    """Add up repeated bundles, and give the missing probability to the empty bundle.

    Negative and excess probability stay as they are, for the feasibility checker to report.
    """
    lottery: dict[Bundle, Fraction] = {}
    for bundle, chance in chances:
        lottery[bundle] = lottery[bundle] + chance if bundle in lottery else chance
    total = total_of(lottery.values())
    if total < 1 and lottery.get(EMPTY, 0) >= 0:
        lottery[EMPTY] = lottery.get(EMPTY, 0) + 1 - total
    return {bundle: chance for bundle, chance in lottery.items() if chance}


def show_lottery(lottery: Lottery) -> str:
    return ", ".join(f"{show_number(chance)} of {show_bundle(bundle)}" for bundle, chance in lottery.items())


def _show_allocation(allocation: Allocation) -> str:
    return shortened(", ".join(f"{name} gets {show_bundle(got)}" for name, got in allocation.items()), _SHOWN_WIDTH)


def units_used(allocation: Allocation) -> Counter[str]:
    return Counter(chain.from_iterable(allocation.values()))


def marginals(economy: Economy, implementation: Implementation) -> dict[str, Lottery]:
    """The lotteries of an implementation, under the agent's name where all its members have the same."""
    lotteries: dict[str, Lottery] = {}
    weights, unit = over_one_denominator(chance for chance, _ in implementation)
    missing = unit - sum(weights)
    for agent in economy.explicit().agents:
        sums: dict[Bundle, int] = defaultdict(int)
        for weight, (_, allocation) in zip(weights, implementation, strict=True):
            sums[allocation.get(agent.name, EMPTY)] += weight
        if missing > 0 and sums.get(EMPTY, 0) >= 0:
            sums[EMPTY] += missing
        lotteries[agent.name] = {bundle: Fraction(weight, unit) for bundle, weight in sums.items() if weight}
    if economy.size == len(economy.agents):
        return lotteries
    merged: dict[str, Lottery] = {}
    for agent in economy.agents:
        members = {name: lotteries[name] for name in agent.members()}
        first = next(iter(members.values()))
        merged |= {agent.name: first} if all(each == first for each in members.values()) else members
    return merged


@dataclass(frozen=True)
class Draw:
    """One realised allocation, with the realised budgets where there are any."""

    allocation: Allocation
    budgets: Mapping[str, Fraction] | None = None


@dataclass(frozen=True)
class Outcome(Printable):
    """What a mechanism gives.

    Attributes:
        lotteries: By the name of an agent (then it is each member's) or of a member.
        prices: One for every good.
        budgets: The distribution of each agent's budget, where the outcome is an equilibrium.
        implementation: A lottery over whole allocations that gives every agent her lottery.
        draws: Allocations that were drawn from the lotteries.
        tolerance: 0 for exact numbers; otherwise how far off a number may be.
        samples: If set, the lotteries are frequencies over that many independent draws.
        tie_breaking: If set, the mechanism ran on `economy.tie_broken` with this seed.
        reserved: Units that were held back from the capacities before the mechanism ran.
        details: The mechanism's parameters and figures, ready for JSON.
    """

    lotteries: Mapping[str, Lottery]
    prices: Mapping[str, Fraction] | None = None
    budgets: Budgets | None = None
    implementation: Implementation | None = None
    draws: tuple[Draw, ...] = ()
    tolerance: Fraction = Fraction(0)
    samples: int | None = None
    tie_breaking: int | None = None
    reserved: Mapping[str, int] = field(default_factory=dict)
    mechanism: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def lottery(self, name: str) -> Lottery:
        """The lottery of an agent or of a member."""
        return self.lotteries.get(name) or self.lotteries.get(name.rpartition("#")[0]) or NOTHING

    @property
    def is_assignment(self) -> bool:
        """Whether it leaves nothing to chance."""
        sure = (list(each.values()) == [1] for each in self.lotteries.values())
        return bool(self.lotteries) and not self.samples and all(sure)

    @property
    def stands_in(self) -> bool:
        """Whether the lotteries only stand in for chances of goods, which do not tell the chances of bundles."""
        return "marginals" in self.details

    def to_dict(self) -> dict[str, Any]:
        """The outcome document."""
        seed, implementation = self.tie_breaking, self.implementation
        document = {
            "format": format_tag("outcome"),
            "mechanism": self.mechanism,
            "lotteries": {name: write_lottery(lottery) for name, lottery in self.lotteries.items()},
            "prices": None if self.prices is None else write_amounts(self.prices),
            "budgets": self.budgets and self.budgets.to_dict(),
            "implementation": None if implementation is None else write_implementation(implementation),
            "draws": [_write_draw(draw) for draw in self.draws] or None,
            "tolerance": write_number(self.tolerance) if self.tolerance else None,
            "samples": self.samples,
            "tie_breaking": None if seed is None else {"rule": TIE_BREAKING_RULE, "seed": seed},
            "reserved": dict(self.reserved) or None,
            "details": dict(self.details) or None,
        }
        return {key: value for key, value in document.items() if value is not None}

    def blocks(self, economy: Economy | None = None) -> Iterator[Block]:
        """With the economy, it also shows how much of each good is used."""
        basis = f"estimated from {counted(self.samples, 'draw')}" if self.samples else "exact"
        if self.tolerance and not (self.samples or economy):
            basis = f"up to {show_number(self.tolerance)} in each number"
        title = f"{self.mechanism or 'Outcome'}{f' on {economy_size(economy)}' if economy else ''} ({basis})"
        yield Heading(f"{title} [{TIES_UNSOLVED}]" if gave_up_ties(self) else title)
        yield from (f"  {note}" for note in [*(economy.notes if economy else ()), *self._facts()])
        whole = "use -o FILE or --json for all" if economy else "to_dict() gives all"

        def section(title: str, shown: Iterable[Block], total: int) -> Iterator[Block]:
            yield from ("", Heading(title), *islice(shown, _SHOWN_LINES))
            if total > _SHOWN_LINES:
                yield f"  and {total - _SHOWN_LINES:,} more: {whole}"

        lotteries = (f"  {name}: {show_lottery(lottery)}" for name, lottery in self.lotteries.items())
        yield from section("Lotteries", lotteries, len(self.lotteries))
        if economy or self.prices:
            yield from section("Goods", [self._goods(economy)], len(economy.goods if economy else self.prices or ()))
        if self.implementation is not None and not self.samples:
            entries = (f"  {show_number(chance)}: {_show_allocation(each)}" for chance, each in self.implementation)
            yield from section("Allocations, with their probabilities", entries, len(self.implementation))
        if self.draws:
            draws = (f"  {number}: {_show_allocation(draw.allocation)}" for number, draw in enumerate(self.draws, 1))
            yield from section("Draws", draws, len(self.draws))

    def _goods(self, economy: Economy | None) -> TextTable:
        goods = list(economy.goods if economy else self.prices or ())[:_SHOWN_LINES]
        columns = {"good": goods}
        if economy:
            use = expected_use(economy, self)
            columns["capacity"] = [f"{economy.capacities[good]:,}" for good in goods]
            columns["expected use"] = [show_number(use[good]) for good in goods]
        if self.prices:
            columns["price"] = [show_number(self.prices[good]) for good in goods]
        return TextTable(list(columns), list(zip(*columns.values(), strict=True)))

    def _facts(self) -> Iterator[str]:
        if self.budgets and self.budgets.default and not self.budgets.agents:
            yield f"Each budget is {shortened(str(self.budgets.default), _SHOWN_WIDTH)}."
        if (seed := self.tie_breaking) is not None:
            yield f"Ties were broken: fewer units first, then an order of the goods drawn from seed {seed}."
        if reserved := ", ".join(f"{units} of {good}" for good, units in self.reserved.items() if units):
            yield f"Held back so that no draw exceeds a capacity: {shortened(reserved, _SHOWN_WIDTH)}."
        for name, value in self.details.items():
            if isinstance(value, str | int):
                yield f"{name.replace('_', ' ')}: {shortened(str(value), _SHOWN_WIDTH)}"


def gave_up_ties(outcome: Outcome) -> bool:
    """Whether a mechanism that honours ties had to break them."""
    return outcome.tie_breaking is not None and TIES_REASON in outcome.details


def sure_outcome(economy: Economy, allocation: Allocation) -> Outcome:
    """The outcome that gives one allocation for certain."""
    implementation = ((Fraction(1), allocation),)
    return Outcome(marginals(economy, implementation), implementation=implementation)


class Holding(NamedTuple):
    """`members` agents who share preferences, a lottery and a budget. `name` is an agent's or a member's."""

    name: str
    preferences: Preferences
    members: int
    lottery: Lottery


def holdings(economy: Economy, outcome: Outcome) -> list[Holding]:
    """Who holds which lottery. A count is spelled out only where the outcome tells its members apart."""
    names = [*outcome.lotteries, *(outcome.budgets.agents if outcome.budgets else ())]
    split = {group.name for name in names if (group := economy.group_of(name))}
    result: list[Holding] = []
    for agent in economy.agents:
        if agent.name in split:
            members = Economy(economy.capacities, (agent,)).members()
            result += (Holding(each.name, agent.preferences, 1, outcome.lottery(each.name)) for each in members)
        else:
            result.append(Holding(agent.name, agent.preferences, agent.count, outcome.lottery(agent.name)))
    return result


def expected_use(economy: Economy, outcome: Outcome) -> dict[str, Fraction]:
    """The expected number of units of each good that are handed out."""
    shares: dict[str, list[Fraction]] = {good: [] for good in economy.capacities}
    for holding in holdings(economy, outcome):
        for bundle, chance in holding.lottery.items():
            share = chance if holding.members == 1 else holding.members * chance
            for good in bundle:
                shares[good].append(share)
    return {good: total_of(each) for good, each in shares.items()}


def write_amounts(amounts: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: write_number(amount) for name, amount in amounts.items()}


def write_lottery(lottery: Lottery) -> list[Document]:
    return [{"bundle": list(bundle), "probability": write_number(chance)} for bundle, chance in lottery.items()]


def write_allocation(allocation: Allocation) -> dict[str, list[str]]:
    return {name: list(bundle) for name, bundle in allocation.items()}


def write_implementation(implementation: Implementation) -> list[Document]:
    return [{"probability": write_number(p), "allocation": write_allocation(each)} for p, each in implementation]


def _write_draw(draw: Draw) -> Document:
    budgets = {} if draw.budgets is None else {"budgets": write_amounts(draw.budgets)}
    return {"allocation": write_allocation(draw.allocation), **budgets}
