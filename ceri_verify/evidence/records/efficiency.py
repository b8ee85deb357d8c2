"""Evidence on ordinal and ex-post efficiency."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from ceri_verify.evidence.records.base import Certificate, Context, Witness
from ceri_verify.evidence.records.codec import Shape
from ceri_verify.evidence.records.feasibility import Implemented, ParetoProof, RoundingBound
from ceri_verify.evidence.records.fields import Allocation, Amount, Budgets, Bundle, Lottery, Name, Prices
from ceri_verify.evidence.text import abridged, called
from ceri_verify.model.bundles import EMPTY, show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.text import counted


def _gains(context: Context, name: str, old: Bundle, new: Bundle) -> bool:
    preferences = context.preferences(name)
    return preferences.score(new) > preferences.score(old)


def _members(context: Context, name: str) -> int:
    agent = context.economy.find(name)
    return agent.count if agent and agent.name == name else 1


def _promise(context: Context) -> str:
    pareto = context.scope.definition == "pareto"
    goods = "with the goods that exist" if pareto else "by passing the allocated goods around"
    return f"nobody can be helped {goods} unless somebody is hurt."


class SupportingPrices(Certificate):
    """The lotteries are an equilibrium at `prices` and `budgets`, so they are ordinally efficient.

    Confirm that the lotteries are feasible, that no price is negative, and that each good with a positive price is
    used up in expectation, less `scope.reserved`. For each bundle that an agent can get, confirm that every better
    one costs at least 1 more, and every equal one no less, and that her budget is distributed as that cost is.
    """

    kind = "supporting-prices"
    prices: Prices
    budgets: Budgets

    def story(self, context: Context) -> Iterator[str]:
        listed = ", ".join(f"{good} = {show_number(price)}" for good, price in self.prices.items())
        yield f"No trade{'' if context.is_assignment else ' of probabilities'} helps one agent without hurting another."
        yield f"Supporting prices: {listed}." if 0 < len(listed) <= 80 else "The report holds supporting prices."


class Move(Shape):
    agent: Name
    gives: Bundle
    gets: Bundle
    probability: Amount

    def tell(self, context: Context) -> str:
        members = _members(context, self.agent)
        who = called(self.agent) if members == 1 else f"each of the {members:,} {self.agent}"
        part = "" if self.probability == 1 else f"{show_number(self.probability)} of "
        if not self.gives:
            return f"{who} gets {part}{show_bundle(self.gets)} in place of nothing"
        equal = "" if _gains(context, self.agent, self.gives, self.gets) else ", which she likes as much"
        return f"{who} gives up {part}{show_bundle(self.gives)} for {show_bundle(self.gets)}{equal}"


class Trade(Witness):
    """Each move shifts a `probability` from one bundle to another, for each member of `agent`.

    Confirm that the `moves` turn the outcome's lotteries into `lotteries`, that these are valid and feasible beside
    everybody else's, that no move is to a worse bundle, and that one is to a better.
    """

    kind = "trade"
    moves: tuple[Move, ...]
    lotteries: Mapping[Name, Lottery]

    def story(self, context: Context) -> Iterator[str]:
        gainers = {move.agent for move in self.moves if _gains(context, move.agent, move.gives, move.gets)}
        better_off = counted(sum(_members(context, name) for name in gainers), "agent", spelled=True)
        yield f"A trade leaves {better_off} better off and nobody worse off:"
        yield from abridged([move.tell(context) for move in self.moves])
        net: dict[str, Fraction] = {}
        for move in self.moves:
            for good, sign in [*((good, 1) for good in move.gets), *((good, -1) for good in move.gives)]:
                net[good] = net.get(good, 0) + sign * move.probability * _members(context, move.agent)
        if spare := sorted(good for good, units in net.items() if units > 0):
            yield f"It uses spare units of {show_bundle(tuple(spare))}."


class ExPostPrices(Certificate):
    """One set of `prices` shows that no allocation can be improved.

    Confirm that no price is negative and that, for each bundle that an agent can get, every better one costs at least
    1 more, and every equal one no less. Where `scope.definition` is "pareto", the outcome must list every allocation,
    and each must use up every good that has a price. Confirm that each allocation is within `scope.kappa` of the
    capacities and, where the outcome does not list them all, that `feasibility` shows a way to draw them so.
    """

    kind = "supporting-prices"
    properties = ("ex-post-efficiency",)
    prices: Prices
    feasibility: RoundingBound | Implemented | None = None

    def story(self, context: Context) -> Iterator[str]:
        where = "However the lotteries are drawn" if self.feasibility else "In each allocation"
        yield f"{'In this assignment' if context.is_assignment else where}, {_promise(context)}"


class Proofs(Certificate):
    """The outcome lists every allocation, and `proofs` has an entry for each distinct one, in order.

    Confirm that each is within `scope.kappa` of the capacities. The goods at hand are those in it or, where
    `scope.definition` is "pareto", all that exist. Confirm that each `settled` agent has no ties, and holds her best
    bundle among what those before her leave. For the other agents and goods, confirm that `prices` support the bundles
    as in "supporting-prices", and are 0 for goods that are left over. Without prices, try every other way to share
    those goods out.
    """

    kind = "proofs"
    proofs: tuple[ParetoProof, ...]

    def story(self, context: Context) -> Iterator[str]:
        where = "this assignment" if context.is_assignment else f"each allocation ({len(self.proofs):,} in all)"
        yield f"In {where}, {_promise(context)}"


class Improvement(Witness):
    """Confirm that `allocation` occurs in the outcome, and that the new bundles in `changes` help one and hurt none.

    The result must fit into the goods in `allocation` or, where `scope.definition` is "pareto", the capacities.
    """

    kind = "improvement"
    allocation: Allocation
    changes: Allocation

    def story(self, context: Context) -> Iterator[str]:
        lines, gainers = [], 0
        for name, new in self.changes.items():
            gains = _gains(context, name, old := self.allocation.get(name, EMPTY), new)
            gainers += gains
            equal = "" if gains else ", which she likes as much"
            lines.append(f"{called(name)} gets {show_bundle(new)} in place of {show_bundle(old)}{equal}")
        better_off = counted(gainers, "agent", spelled=True)
        change = "A change" if context.is_assignment else "In one allocation, a change"
        yield f"{change} leaves {better_off} better off and nobody worse off:"
        yield from abridged(lines)
