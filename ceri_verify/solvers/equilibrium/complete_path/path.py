"""Lemke's method on the linear pieces of demand, in whole numbers.

Every capacity is raised by the same surplus, so far that all goods are free. The equilibria of the markets with a
surplus of 0 or more form a piecewise-linear path, which stays bounded and so must end where the surplus is 0.

Where two members of an indifference class become equally cheap, the path keeps their costs equal while demand moves
from one to the other. The amount that has moved is then an unknown, beside the prices.

The market is perturbed, so that the path never meets two kinks at once. The last piece is solved again without that.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.complete_path.forms import CONSTANT, SURPLUS, Exit, Form, nearest_exit, solve_forms
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.market import GroupedMarket

# In an exit, these stand in place of the second node: a good becomes priced or free; a bundle in a mix runs out.
_GOOD, _MIX = -1, -2
# For counting work: how much an unknown lengthens a determinant, and the length that counts as one more operation.
_BITS_TO_AN_UNKNOWN, _BITS_TO_A_WORD = 48, 2000

# A value, and its slope along the path. Tuples compare as the values do just after the point.
_Moving = tuple[int, int]
# The chance of affording a node's cost: that node, and the height and density of the budget's curve there.
_Chance = tuple[int, int, int]


class Nudges(NamedTuple):
    """What is added to each capacity, and to each group's cost of each bundle, in parts of `scale`."""

    scale: int
    capacities: list[int]
    costs: Iterator[int]


@dataclass(slots=True)
class _Tie:
    """An indifference class of a group. `lead` is one of its cheapest nodes, and takes what its mixed nodes leave."""

    nodes: list[int]
    lead: int


# A class that some budgets pick: the size of its group, the chance of it or a better one, and that of a better one.
_Pick = tuple[int, _Chance, _Chance | None]


class _DemandPiece(NamedTuple):
    """Each good's unsold units, the picks by their leads, and the walls: pairs of nodes, the higher one first."""

    slacks: list[Form]
    picks: dict[int, _Pick]
    walls: list[tuple[int, int]]


class CompletePath:
    """Kinks are where two nodes meet. A node is a knot of a budget, or a bundle, which stands for its cost.

    The unknowns of a form are the price of each good, and then the amount of each node in `mixed`.
    """

    def __init__(self, market: GroupedMarket, bits: int, perturb: Callable[[int, int], Nudges], work: int) -> None:
        self.market, self.work = market, work
        self.step = Step("Following the complete path", noun="pivots")
        classes = list(map(market.classes, market.groups))
        self.goods = sorted({good for ties in classes for tie in ties for bundle in tie for good in bundle})
        self.scale, extras, nudges = perturb(len(self.goods), bits)
        self.supplies = [
            market.capacities[good] * market.whole * self.scale + extra
            for good, extra in zip(self.goods, extras, strict=True)
        ]
        # A node is a bundle and a constant. Groups share it if they have the same nudge.
        nodes: dict[tuple[Bundle, int], int] = {}
        self.groups = []
        for own, (_, curve, members) in zip(classes, market.groups, strict=True):
            numbers = ([nodes.setdefault((bundle, next(nudges)), len(nodes)) for bundle in tie] for tie in own)
            ties = [_Tie(each, each[0]) for each in numbers]
            knots = [nodes.setdefault((EMPTY, knot * self.scale), len(nodes)) for knot in curve.knots]
            lines = [(height * self.scale, density) for height, density in curve.lines]
            self.groups.append((ties, knots, lines, members))
        self.bundles, self.constants = zip(*nodes, strict=True)
        index = {good: place for place, good in enumerate(self.goods)}
        self.units = [[(index[good], each.count(good)) for good in dict.fromkeys(each)] for each in self.bundles]
        every_tie = [tie for ties, _, _, _ in self.groups for tie in ties]
        self.tie_of = {node: tie for tie in every_tie if len(tie.nodes) > 1 for node in tie.nodes}
        self.priced: list[int] = []
        self.mixed: list[int] = []
        listed = sum(len(tie.nodes) for tie in every_tie)
        self.size = listed + 2 * sum(map(len, self.units)) + len(self.goods) ** 2 + 1
        self.piece = self._piece(self._costs(self._axis(CONSTANT), self._axis(SURPLUS)))

    def follow(self) -> Form | None:
        """The end of the path, or None if the work ran out or the perturbation was too large.

        `door` is the form that is 0 at the kink just passed, and rises along the next step.
        """
        unsold = [slack[CONSTANT] for slack in self.piece.slacks]
        if min(unsold, default=0) >= 0:
            self.work -= self.size
            return self._end()
        door = self._turn(unsold.index(min(unsold)), self._axis(CONSTANT))
        while self.work > 0:
            self.step.done += 1
            unknowns = self._unknowns()
            self.work -= self._pivot_work(len(unknowns))
            if (solved := solve_forms([*self._equations(), door], unknowns)) is None:
                return None
            point, direction = solved
            costs = self._costs(point, direction)
            gap, speed, upper, lower = nearest_exit(self._exits(point, direction, costs))
            if upper < 0:
                return self._end() if speed > 0 else None
            if lower == _GOOD:
                door = self._turn(upper, [a * speed + b * gap for a, b in zip(point, direction, strict=True)])
            else:
                door = self._cross(upper, lower, [(value * speed + slope * gap, slope) for value, slope in costs])
        return None

    def prices(self, end: Form) -> ScaledPrices:
        return self.market.priced(dict(zip(self.goods, end, strict=False)), end[CONSTANT] * self.market.money)

    def lotteries(self, end: Form) -> list[Lottery]:
        lotteries: list[Lottery] = []
        for ties, _, _, members in self.groups:
            certainty = members * self.market.whole * end[CONSTANT]
            held = {
                self.bundles[node]: sum(map(mul, self._unperturbed(self._amount(node, tie)), end))
                for tie in ties
                for node in tie.nodes
                if tie.lead in self.piece.picks and (node == tie.lead or node in self.mixed)
            }
            held[EMPTY] = certainty - sum(held.values())
            lotteries.append({bundle: Fraction(amount, certainty) for bundle, amount in held.items() if amount})
        return lotteries

    def _pivot_work(self, unknowns: int) -> int:
        """It grows with the market, and with the length of the numbers: that of the scale, or of a determinant."""
        bits = max(self.scale.bit_length() - 1, _BITS_TO_AN_UNKNOWN * unknowns)
        return (self.size + unknowns**3) * (1 + bits // _BITS_TO_A_WORD)

    def _exits(self, point: Form, direction: Form, costs: list[_Moving]) -> list[Exit]:
        """Where the surplus ends, two nodes meet, a priced good becomes free, a free one runs out, or a mix ends."""
        exits = [(point[SURPLUS], -direction[SURPLUS], -1, -1)]
        exits += [(costs[a][0] - costs[b][0], costs[b][1] - costs[a][1], a, b) for a, b in self.piece.walls]
        for good, slack in enumerate(self.piece.slacks):
            if good in self.priced:
                exits.append((point[good], -direction[good], good, _GOOD))
            else:
                exits.append((sum(map(mul, slack, point)), -sum(map(mul, slack, direction)), good, _GOOD))
        for node in dict.fromkeys([*self.mixed, *(self.tie_of[node].lead for node in self.mixed)]):
            if (tie := self.tie_of[node]).lead in self.piece.picks:
                amount = self._amount(node, tie)
                exits.append((sum(map(mul, amount, point)), -sum(map(mul, amount, direction)), node, _MIX))
        return exits

    def _turn(self, good: int, point: Form) -> Form:
        """Give a free good a price, or make a priced one free. Returns the door of the new piece."""
        if good in self.priced:
            self.priced.remove(good)
            self.piece = self._piece(self._costs(point, self._axis(SURPLUS)))
            return self.piece.slacks[good]
        self.priced.append(good)
        self.piece = self._piece(self._costs(point, self._axis(good)))
        return self._axis(good)

    def _cross(self, upper: int, lower: int, costs: list[_Moving]) -> Form:
        """Go through a wall, or end a mix. Returns the door of the new piece."""
        tie = self.tie_of.get(upper)
        if tie and lower == _MIX:
            if upper == tie.lead:
                tie.lead = next(node for node in self.mixed if node in tie.nodes)
            self.mixed.remove(upper if upper in self.mixed else tie.lead)
            door = self._difference(upper, tie.lead)
        elif tie and lower in tie.nodes:
            self.mixed.append(upper)
            door = self._axis(self._column(upper))
        else:
            door = self._difference(lower, upper)
        self.piece = self._piece(costs)
        return door

    def _costs(self, point: Form, direction: Form) -> list[_Moving]:
        costs, denominator = [], point[CONSTANT]
        for units, constant in zip(self.units, self.constants, strict=True):
            value, slope = constant * denominator, 0
            for good, number in units:
                value += number * point[good]
                slope += number * direction[good]
            costs.append((value, slope))
        return costs

    def _piece(self, costs: list[_Moving]) -> _DemandPiece:
        """The piece that lies ahead. `ceiling` is the cheapest node that a group prefers, or its highest budget."""
        zeros = [0] * (len(self.goods) + len(self.mixed))
        _, picks, walls = piece = _DemandPiece([[*zeros, 1, supply] for supply in self.supplies], {}, [])
        for ties, knots, lines, members in self.groups:
            ceiling, better = knots[-1], None
            for tie in ties:
                if is_tied := len(tie.nodes) > 1:
                    cheapest = min(tie.nodes, key=costs.__getitem__)
                    tie.lead = cheapest if costs[cheapest][0] < costs[tie.lead][0] else tie.lead
                if costs[lead := tie.lead] >= costs[ceiling]:
                    for node in tie.nodes:
                        walls.append((node, ceiling))
                    continue
                segment = bisect_left(knots, costs[lead], key=costs.__getitem__)
                walls += [(ceiling, lead), (knots[segment], lead)]
                chance = (lead, *lines[segment])
                picks[lead] = members, chance, better
                for good, number in self.units[lead]:
                    self._add_demand(piece.slacks[good], -number, members, chance, better)
                if is_tied:
                    self._share(piece, tie)
                if not segment:
                    break
                walls.append((lead, knots[segment - 1]))
                ceiling, better = lead, chance
        return piece

    def _add_demand(self, form: Form, times: int, members: int, chance: _Chance, better: _Chance | None) -> None:
        """Add a multiple of the number of members who pick a class."""
        for weight, term in (times * members, chance), (-times * members, better):
            if term:
                node, height, density = term
                form[CONSTANT] += weight * (height - density * self.constants[node])
                for good, number in self.units[node]:
                    form[good] -= weight * density * number

    def _share(self, piece: _DemandPiece, tie: _Tie) -> None:
        """A mixed node takes its amount from the lead. Each other node must cost no less than the lead."""
        for node in tie.nodes:
            if node in self.mixed:
                for bought, sign in (node, -1), (tie.lead, 1):
                    for good, number in self.units[bought]:
                        piece.slacks[good][self._column(node)] += sign * number
            elif node != tie.lead:
                piece.walls.append((node, tie.lead))

    def _amount(self, node: int, tie: _Tie) -> Form:
        """How much a group buys of a mixed node or a lead."""
        if node != tie.lead:
            return self._axis(self._column(node))
        form = self._zero()
        self._add_demand(form, 1, *self.piece.picks[node])
        for other in filter(self.mixed.__contains__, tie.nodes):
            form[self._column(other)] = -1
        return form

    def _column(self, mixed: int) -> int:
        return len(self.goods) + self.mixed.index(mixed)

    def _zero(self) -> Form:
        return [0] * (len(self.goods) + len(self.mixed) + 2)

    def _axis(self, column: int) -> Form:
        form = self._zero()
        form[column] = 1
        return form

    def _difference(self, first: int, second: int) -> Form:
        form = self._zero()
        for node, sign in (first, 1), (second, -1):
            form[CONSTANT] += sign * self.constants[node]
            for good, number in self.units[node]:
                form[good] += sign * number
        return form

    def _unknowns(self) -> list[int]:
        return [*self.priced, *range(len(self.goods), len(self.goods) + len(self.mixed))]

    def _equations(self) -> list[Form]:
        """Priced goods are sold out, and a mixed bundle costs as much as its lead."""
        equal = [self._difference(node, self.tie_of[node].lead) for node in self.mixed]
        return [self.piece.slacks[good] for good in self.priced] + equal

    def _unperturbed(self, form: Form) -> Form:
        return [*form[:CONSTANT], (2 * form[CONSTANT] + self.scale) // (2 * self.scale)]

    def _end(self) -> Form | None:
        solved = solve_forms([*map(self._unperturbed, self._equations()), self._axis(SURPLUS)], self._unknowns())
        return solved and solved[0]
