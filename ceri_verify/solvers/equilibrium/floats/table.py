"""Demand in floating point, for all agents at once. Prices count in units of the highest budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from ceri_verify.model.bundles import Bundle
from ceri_verify.solvers.equilibrium.floats.window import Floats, Indices, Window, ordered_pairs
from ceri_verify.solvers.equilibrium.market import GroupedMarket

# The tables of responses are square and dense.
MAX_GOODS = 5_000


class LinearPiece(NamedTuple):
    """The rows that somebody picks at some budget, each with its chance of being affordable and the density there."""

    rows: Indices
    chances: Floats
    densities: Floats


@dataclass(frozen=True)
class DemandTable:
    """One row of `units` for each group and bundle, in the order of the groups and their rankings."""

    units: Any
    owners: Indices
    members: Floats
    capacities: Floats

    @classmethod
    def of(cls, market: GroupedMarket, lists: Sequence[Sequence[Bundle]]) -> "DemandTable":
        index = {good: place for place, good in enumerate(market.goods)}
        bundles = list(chain.from_iterable(lists))
        ends = np.cumsum(np.fromiter(chain([0], map(len, bundles)), np.intp, len(bundles) + 1))
        goods = np.fromiter(map(index.__getitem__, chain.from_iterable(bundles)), np.int32, ends[-1])
        units = csr_matrix((np.ones(len(goods)), goods, ends), shape=(len(bundles), len(index)))
        units.sum_duplicates()
        return cls(
            units,
            np.repeat(np.arange(len(lists)), list(map(len, lists))),
            np.array(list(map(market.contenders, market.groups)), float),
            np.array([market.capacities[good] for good in index], float),
        )

    @cached_property
    def _firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def ceilings(self, costs: Floats) -> Floats:
        """For each row, the least cost among the rows that its group prefers."""
        pairs = ordered_pairs(-self.owners, costs)
        ceilings = np.empty(len(costs))
        ceilings[1:] = np.minimum.accumulate(pairs, out=pairs).imag[:-1]
        ceilings[self._firsts] = np.inf
        return ceilings

    def near(self, prices: Floats, window: Window, margin: float) -> "DemandTable":
        """The rows that can be picked while no cost, and no difference of costs, moves by more than `margin`."""
        costs = self.units @ prices
        ceilings, curves = self.ceilings(costs), window.curve_of[self.owners]
        close = costs < np.minimum(ceilings, window.highs[curves]) + margin
        return self.cut(close & (ceilings > window.lows[curves] - margin))

    def sample(self, rows: int) -> "DemandTable":
        """About so many rows, from evenly spaced groups that stand for all. Groups with a large count are kept."""
        stride = min(len(self.owners) // rows, len(self.members) // (2 * len(self.capacities) + 1))
        if stride < 2:
            return self
        large = self.members > 2 * self.members.mean()
        members = self.members * np.where(large, 1, stride * (np.arange(len(large)) % stride == 0))
        return replace(self.cut(members[self.owners] > 0), members=members)

    def cut(self, kept: NDArray[np.bool_]) -> "DemandTable":
        rows = np.flatnonzero(kept)
        return replace(self, units=self.units[rows], owners=self.owners[rows])

    def piece(self, costs: Floats, window: Window) -> LinearPiece:
        ceilings = self.ceilings(costs)
        rows = np.flatnonzero(costs < ceilings)
        curves = window.curve_of[self.owners[rows]]
        rows = rows[(costs[rows] < window.highs[curves]) & (ceilings[rows] > window.lows[curves])]
        segments = window.segments(self.owners[rows], costs[rows])
        densities = window.densities[segments]
        return LinearPiece(rows, window.heights[segments] - densities * costs[rows], densities)

    def chances(self, piece: LinearPiece, weights: Floats | None = None) -> Floats:
        """The chance that each row is picked, times its group's weight."""
        owners = self.owners[piece.rows]
        shares = piece.chances.copy()
        shares[1:] -= piece.chances[:-1] * (owners[1:] == owners[:-1])
        chances = np.zeros(len(self.owners))
        chances[piece.rows] = shares if weights is None else shares * weights[owners]
        return chances

    def excess(self, piece: LinearPiece) -> Floats:
        """Expected demand less capacity."""
        excess: Floats = self._columns @ self.chances(piece, self.members) - self.capacities
        return excess

    @cached_property
    def _columns(self) -> Any:
        return self.units.T

    def response(self, piece: LinearPiece) -> Floats:
        """How fast the demand for each good (a row) falls as each price (a column) rises.

        As a picked bundle gets dearer, those who can just afford it move to the next one that they pick.
        """
        owners = self.owners[piece.rows]
        moving = np.flatnonzero(piece.densities)
        onward = moving[np.append(owners[1:] == owners[:-1], False)[moving]]
        weights = piece.densities * self.members[owners]
        left = self.units[piece.rows[np.concatenate([moving, onward + 1])]]
        right = self.units[piece.rows[np.concatenate([moving, onward])]]
        left.data *= np.repeat(np.concatenate([weights[moving], -weights[onward]]), np.diff(left.indptr))
        response: Floats = (left.T @ right).toarray()
        return response


def violations(prices: Floats, excess: Floats) -> Floats:
    """Excess demand, and the unsold units of goods that have a price."""
    return np.where(prices > 0, excess, np.maximum(excess, 0))
