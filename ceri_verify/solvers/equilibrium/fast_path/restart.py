"""Pivoting in floating point from any prices, in the manner of the variable-dimension restart algorithms.

Prices are confined to a box around the start. A good at the top of the box is in excess demand, one at the bottom
is in excess supply, and one inside clears. As the box grows from a point, these prices form a piecewise-linear path,
and it can end only where the box no longer binds: at an equilibrium. The box may shrink on the way.

Costs and capacities get a slight seeded noise, so that the path meets one kink at a time.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.floats.table import DemandTable
from ceri_verify.solvers.equilibrium.floats.window import Floats, Indices, Window

_INSIDE, _TOP, _BOTTOM, _FREE = range(4)
# By place in the box: how a price moves as the box grows, and the sign of excess demand.
_PUSH = np.array([0.0, 1, -1, 0])
_SIGN = np.array([0.0, 1, -1, -1])
# Whether a good can get to a place (the row) from another (the column).
_OPEN = np.array([[0.0, 1, 1, 1], [1, 0, 0, 0], [1, 0, 0, 1], [1, 0, 1, 0]])
_NOISE, _LEAST_NOISE = 1e-7, 1e-11
# How far a cost is put beyond a wall that it crosses, and the allowance that keeps a gap to a wall from being 0.
_STEP_OVER = 1e-15
_ALLOWANCE = np.array([[0.5], [-0.5]]) * _STEP_OVER
_PIVOTS_TO_AN_INVERSION = 64


class End(NamedTuple):
    """Where a path stopped. `costs` are those of the table's rows with their noise, so they lie within one piece."""

    prices: Floats
    costs: Floats
    cleared: bool
    pivots: int


@np.errstate(all="ignore")
def walk(table: DemandTable, window: Window, start: Floats, pivots: int, radius: float, seed: int) -> End:
    """Follow the path until it ends, has made so many pivots, or has a box wider than `radius`."""
    random = np.random.RandomState(seed)
    goods = np.flatnonzero((start > 0) | (table.units.T @ table.members[table.owners] > table.capacities))
    capacities = table.capacities[goods] * (1 + _NOISE * random.uniform(1, 2, len(goods)))
    costs = table.units @ start + max(_NOISE * window.width, _LEAST_NOISE) * random.uniform(0, 1, len(table.owners))
    demand = _FloatDemand(replace(table, units=table.units[:, goods], capacities=capacities), window, costs)
    path = _RestartPath(demand, start[goods], random.uniform(0.5, 1, len(goods)))
    with Step("Pivoting", pivots) as step:
        while path.pivots < pivots and path.bound and path.size < radius and path.pivot():
            step.done = path.pivots
    prices = np.zeros(len(start))
    prices[goods] = np.maximum(path.prices, 0)
    return End(prices, demand.nodes[: len(costs)], not path.bound, path.pivots)


class _FloatDemand:
    """Demand on one linear piece. A node is the cost of a row or a knot, and each row lies between two nodes."""

    def __init__(self, table: DemandTable, window: Window, costs: Floats) -> None:
        self.table, self.window, self.count = table, window, len(costs)
        piece = table.piece(costs, window)
        self.excess, self.response = table.excess(piece), table.response(piece)
        self.nodes = np.concatenate([costs, window.ends, [-np.inf]])
        self.slopes = np.zeros(len(self.nodes))
        self.bounds = np.searchsorted(table.owners, np.arange(len(table.members) + 1)).tolist()
        self.neighbours = np.empty((2, self.count), np.intp)
        self.ends, self.densities = window.ends.tolist(), window.densities.tolist()
        self.moves = {owner: self._choose(owner) for owner in np.unique(table.owners).tolist()}

    def _choose(self, owner: int) -> set[tuple[int, int, float]]:
        """Set a group's walls. Returns who moves as a row's cost rises: that row, the row they leave, and the rate."""
        begin, end = self.bounds[owner : owner + 2]
        curve = self.window.curve_of[owner]
        first, last = self.window.starts[curve : curve + 2].tolist()
        ceiling, ceiling_cost, ceiling_segment = self.count + last - 2, self.ends[last - 2], last - 1
        # The last two nodes are infinite, and stand for no wall.
        below, above, moves = [-1] * (end - begin), [-2] * (end - begin), set()
        for place, cost in enumerate(self.nodes[begin:end].tolist()):
            if cost >= ceiling_cost:
                below[place] = ceiling
                continue
            row, segment = begin + place, bisect_left(self.ends, cost, first, last)
            above[place] = ceiling if segment == ceiling_segment else self.count + segment
            moves |= {(ceiling, row, -self.densities[ceiling_segment]), (row, row, self.densities[segment])}
            if segment == first:
                break
            below[place] = self.count + segment - 1
            ceiling, ceiling_cost, ceiling_segment = row, cost, segment
        self.neighbours[:, begin:end] = below, above
        return {move for move in moves if move[2]}

    def next_wall(self, direction: Floats) -> tuple[float, int]:
        """The length of the step to the first wall in this direction, and that wall."""
        if not self.count:
            return np.inf, 0
        self.slopes[: self.count] = slopes = self.table.units @ direction
        gaps = self.nodes[: self.count] - self.nodes.take(self.neighbours) + _ALLOWANCE
        return _first((self.slopes.take(self.neighbours) - slopes) / gaps)

    def cross(self, wall: int) -> tuple[Floats, Floats]:
        """Enter the piece beyond a wall. Returns a shift and the wall's normal: the response gains their product."""
        rising, row = divmod(wall, self.count)
        other, owner, sign = self.neighbours[rising, row], self.table.owners[row], 1 if rising else -1
        self.nodes[row] = self.nodes[other] + sign * _STEP_OVER
        normal, shift = np.zeros((2, len(self.excess)))
        for node, weight in (row, sign), (other, -sign):
            if node < self.count:
                goods, units = self._row(node)
                normal[goods] += weight * units
        before, self.moves[owner] = self.moves[owner], self._choose(owner)
        for moves, weight in (self.moves[owner] - before, 1), (before - self.moves[owner], -1):
            for limit, left, density in sorted(moves):
                (goods, units), (priced, times) = self._row(left), self._row(limit)
                shift[goods] += weight * density * (times @ normal[priced]) * units
        shift *= self.table.members[owner] / (normal @ normal)
        (moved,) = shift.nonzero()
        self.response[moved] += shift[moved, None] * normal
        return shift, normal

    def _row(self, row: int) -> tuple[Indices, Floats]:
        units = self.table.units
        span = slice(units.indptr[row], units.indptr[row + 1])
        return units.indices[span], units.data[span]


def _first(rates: Floats) -> tuple[float, int]:
    """From the share of each gap that a step of length 1 closes: the step that closes the first, and its number."""
    number = int(rates.argmax())
    rate = float(rates.flat[number])
    return (1 / rate if rate > 0 else np.inf), number


class _RestartPath:
    """The unknowns are the prices and the box's size.

    Each good has one row of the matrix, which holds it in its place. The last row is the kink just passed, which the
    path must leave behind. So the last column of the inverse is the direction, and a pivot changes it by rank one.
    """

    def __init__(self, demand: _FloatDemand, start: Floats, speeds: Floats) -> None:
        self.demand, self.start, self.speeds = demand, start, speeds
        self.prices, self.size, self.pivots = start.copy(), 0.0, 0
        self.places = np.where(demand.excess > 0, _TOP, np.where(start > 0, _BOTTOM, _FREE))
        self.bound = int(np.count_nonzero(_PUSH[self.places]))
        self.door = np.append(np.zeros(len(start)), 1)
        self.inverse = np.empty((0, 0))

    def pivot(self) -> bool:
        """Go to the next kink and through it. False if rounding has made the path unclear."""
        demand = self.demand
        if self.pivots % _PIVOTS_TO_AN_INVERSION == 0:
            try:
                self.inverse = np.linalg.inv([*map(self._row, range(len(self.start))), self.door])
            except np.linalg.LinAlgError:
                return False
        column = self.inverse[:, -1] / np.abs(self.inverse[:, -1]).max()
        outward = column[-1] * self.speeds
        direction = np.where(self.places == _INSIDE, column[:-1], outward * _PUSH[self.places])
        fall = demand.response @ direction
        (length, wall), (box_length, side) = demand.next_wall(direction), self._next_side(direction, outward, fall)
        step = min(length, box_length)
        if not (step < np.inf and self.size + step * column[-1] >= 0):
            return False
        self.prices += step * direction
        self.size += step * column[-1]
        demand.excess -= step * fall
        demand.nodes += step * demand.slopes
        if length <= box_length:
            shift, normal = demand.cross(wall)
            self._replace_door(np.append(normal, 0))
            self.inverse[:, -1] -= self.inverse[:, :-1] @ (shift * (self.places == _INSIDE))
        else:
            self._move(*divmod(side, len(self.start)))
        self.pivots += 1
        return True

    def _row(self, good: int) -> Floats:
        row = np.zeros(len(self.start) + 1)
        if self.places[good] == _INSIDE:
            row[:-1] = self.demand.response[good]
        else:
            row[good], row[-1] = 1, -_PUSH[self.places[good]] * self.speeds[good]
        return row

    def _next_side(self, direction: Floats, outward: Floats, fall: Floats) -> tuple[float, int]:
        """The step after which a good first changes its place in the box, with its new place and the good."""
        span, moved, sign = self.size * self.speeds, self.prices - self.start, _SIGN[self.places]
        gaps = np.array([sign * self.demand.excess, span - moved, span + moved, self.prices])
        closing = np.array([sign * fall, direction - outward, -outward - direction, -direction])
        return _first(_OPEN.take(self.places, axis=1) * closing / np.maximum(gaps, 1e-200))

    def _replace_door(self, row: Floats) -> None:
        weights = row @ self.inverse
        column = self.inverse[:, -1] / weights[-1]
        self.inverse -= column[:, None] * weights
        self.inverse[:, -1], self.door = column, row

    def _move(self, place: int, good: int) -> None:
        """The row of the good's new place comes in, and that of its old place becomes the kink to leave behind."""
        left, old_row = self.places[good], self._row(good)
        self.places[good] = place
        self.bound += int(abs(_PUSH[place]) - abs(_PUSH[left]))
        if place == _FREE:
            self.prices[good] = 0
        if _INSIDE in (left, place):
            self.demand.excess[good] = 0
        self._replace_door(self._row(good))
        sign = -_SIGN[place if left == _INSIDE else left]
        self.inverse[:, [good, -1]] = self.inverse[:, [-1, good]] * [1, sign]
        self.door = sign * old_row
