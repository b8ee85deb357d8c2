"""Pivoting in floating point from any prices, after Talman and Van der Heyden.

Prices are confined to a box around the start. A good at the top of the box is in excess demand, one at the bottom
is in excess supply, and one inside clears. As the box grows from a point, these prices form a piecewise-linear path,
and it can end only where the box no longer binds: at an equilibrium. The box may shrink on the way.

Costs and capacities get a slight seeded noise, so that the path meets one kink at a time.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ceri_verify.equilibrium.table import Floats, Table, Window, violations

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


class End(NamedTuple):
    """Where a path stopped. `costs` are those of the table's rows with their noise, so they lie within one piece."""

    prices: Floats
    costs: Floats
    cleared: bool
    pivots: int


@np.errstate(all="ignore")
def walk(table: Table, window: Window, start: Floats, pivots: int, radius: float, seed: int) -> End:
    """Follow the path until it ends, has made so many pivots, or has moved a price by `radius`."""
    random = np.random.RandomState(seed)
    noisy = replace(table, capacities=table.capacities * (1 + _NOISE * random.uniform(1, 2, len(start))))
    costs = table.units @ start + max(_NOISE * window.width, _LEAST_NOISE) * random.uniform(0, 1, len(table.owners))
    path = _Path(_Demand(noisy, window, costs), start, random.uniform(0.5, 1, len(start)))
    made = 0
    while made < pivots and path.is_bound and path.size < radius and path.pivot():
        made += 1
    return End(np.maximum(path.prices, 0), path.demand.nodes[: len(costs)], not path.is_bound, made)


class _Demand:
    """Demand on one linear piece. A node is the cost of a row or a knot, and each row lies between two nodes."""

    def __init__(self, table: Table, window: Window, costs: Floats) -> None:
        self.table, self.window, self.count = table, window, len(costs)
        piece = table.piece(costs, window)
        self.excess, self.response = table.excess(piece), table.response(piece)
        self.nodes = np.concatenate([costs, window.ends, [-np.inf]])
        self.slopes = np.zeros(len(self.nodes))
        self.bounds = np.searchsorted(table.owners, np.arange(len(table.members) + 1)).tolist()
        self.neighbours = np.empty((2, self.count), np.intp)
        self.ends, self.densities = window.ends.tolist(), window.densities.tolist()
        self.moves = [self._choose(owner) for owner in range(len(table.members))]

    def _choose(self, owner: int) -> set[tuple[int, int, float]]:
        """Set a group's walls. Returns who moves as a row's cost rises: that row, the row concerned, and the rate."""
        begin, end = self.bounds[owner : owner + 2]
        curve = self.window.curve_of[owner]
        first, last = self.window.starts[curve : curve + 2].tolist()
        ceiling, ceiling_cost, ceiling_segment = self.count + last - 2, self.ends[last - 2], last - 1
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
        rates = (self.slopes.take(self.neighbours) - slopes) / gaps
        wall = int(rates.argmax())
        rate = rates.flat[wall]
        return (1 / rate if rate > 0 else np.inf), wall

    def cross(self, wall: int) -> Floats:
        """Enter the piece beyond a wall. Returns the direction of prices that leads into it."""
        rising, row = divmod(wall, self.count)
        other, owner, sign = self.neighbours[rising, row], self.table.owners[row], 1 if rising else -1
        self.nodes[row] = self.nodes[other] + sign * _STEP_OVER
        before, self.moves[owner] = self.moves[owner], self._choose(owner)
        for moves, weight in (self.moves[owner] - before, 1), (before - self.moves[owner], -1):
            for limit, bought, density in moves:
                (goods, units), (priced, times) = self._row(bought), self._row(limit)
                rate = weight * density * self.table.members[owner]
                self.response[goods[:, None], priced] += rate * units[:, None] * times
        normal = np.zeros(len(self.excess))
        for node, weight in (row, sign), (other, -sign):
            if node < self.count:
                goods, units = self._row(node)
                normal[goods] += weight * units
        return normal

    def _row(self, row: int) -> tuple[Floats, Floats]:
        units = self.table.units
        span = slice(units.indptr[row], units.indptr[row + 1])
        return units.indices[span], units.data[span]


class _Path:
    """`door` is a row over the prices and the box's size, along which the next step must rise."""

    def __init__(self, demand: _Demand, start: Floats, speeds: Floats) -> None:
        self.demand, self.start, self.speeds = demand, start, speeds
        self.prices, self.size = start.copy(), 0.0
        self.places = np.where(demand.excess > 0, _TOP, np.where(start > 0, _BOTTOM, _FREE))
        self.door = np.zeros(len(start)), 1.0

    @property
    def is_bound(self) -> bool:
        return bool(((self.places == _TOP) | (self.places == _BOTTOM)).any())

    def pivot(self) -> bool:
        """Go to the next kink and through it. False if rounding has made the path unclear."""
        demand = self.demand
        try:
            direction, growth = self._direction()
        except np.linalg.LinAlgError:
            return False
        change = -(demand.response @ direction)
        length, wall = demand.next_wall(direction)
        box_length, good, place = self._next_side(direction, growth, change)
        step = min(length, box_length)
        if not np.isfinite(step) or self.size + step * growth < 0:
            return False
        self.prices += step * direction
        self.size += step * growth
        demand.excess += step * change
        demand.nodes += step * demand.slopes
        if length <= box_length:
            self.door = demand.cross(wall), 0.0
        else:
            self._move(good, place)
        return True

    def _direction(self) -> tuple[Floats, float]:
        inside = np.flatnonzero(self.places == _INSIDE)
        sides = self.speeds * _PUSH[self.places]
        rows = np.vstack([self.demand.response[inside], self.door[0]])
        matrix = np.column_stack([rows[:, inside], rows @ sides])
        matrix[-1, -1] += self.door[1]
        last = np.zeros(len(matrix))
        last[-1] = 1
        solution = np.linalg.solve(matrix, last)
        solution /= np.abs(solution).max()
        direction = sides * solution[-1]
        direction[inside] = solution[:-1]
        return direction, float(solution[-1])

    def _next_side(self, direction: Floats, growth: float, change: Floats) -> tuple[float, int, int]:
        """The step after which a good first changes its place in the box, that good, and its new place."""
        top, bottom = self.start + self.size * self.speeds, self.start - self.size * self.speeds
        outward, sign = growth * self.speeds, _SIGN[self.places]
        gaps = np.array([sign * self.demand.excess, top - self.prices, self.prices - bottom, self.prices])
        closing = np.array([-sign * change, direction - outward, -outward - direction, -direction])
        rates = _OPEN[:, self.places] * closing / np.maximum(gaps, 1e-300)
        place, good = divmod(int(rates.argmax()), len(top))
        rate = rates[place, good]
        return (1 / rate if rate > 0 else np.inf), good, place

    def _move(self, good: int, place: int) -> None:
        left, self.places[good] = self.places[good], place
        axis = np.zeros(len(self.start))
        axis[good] = 1
        if place == _FREE:
            self.prices[good] = 0
        if left == _INSIDE:
            self.demand.excess[good] = 0
            self.door = -_SIGN[place] * self.demand.response[good], 0.0
        else:
            self.door = -_SIGN[left] * axis, (0.0 if left == _FREE else self.speeds[good])
