"""Demand with ties in floating point: a class costs the soft minimum of its members, who share it by the softmax."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from ceri_verify.solvers.equilibrium.floats.table import DemandTable, LinearPiece
from ceri_verify.solvers.equilibrium.floats.window import Floats, Indices, Window

# A member with a smaller share of its class does not count in the response to prices.
_SLIGHT = 1e-7


class SoftPiece(NamedTuple):
    """Each row's share of its class, the classes that are picked, and each row's chance."""

    shares: Floats
    picks: LinearPiece
    chances: Floats


@dataclass(frozen=True)
class SoftTable:
    """Rows as in a `DemandTable`. Those of one indifference class stand together, and have the same `ties` number."""

    rows: DemandTable
    ties: Indices
    temperature: float

    @property
    def units(self) -> Any:
        return self.rows.units

    @property
    def owners(self) -> Indices:
        return self.rows.owners

    @property
    def capacities(self) -> Floats:
        return self.rows.capacities

    @cached_property
    def class_of(self) -> Indices:
        return np.repeat(np.arange(len(self.firsts)), np.diff(self.firsts, append=len(self.ties)))

    @cached_property
    def firsts(self) -> Indices:
        """The first row of each class."""
        return np.flatnonzero(np.diff(self.ties, prepend=-1))

    @cached_property
    def _classes(self) -> DemandTable:
        """A row for each class. Its units depend on the prices."""
        return replace(self.rows, units=None, owners=self.owners[self.firsts])

    def near(self, prices: Floats, window: Window, margin: float) -> "SoftTable":
        """The rows that can be picked while no cost, and no difference of costs, moves by more than `margin`."""
        costs = self.units @ prices
        return self.cut(costs < self.limits(costs, window, margin))

    def limits(self, costs: Floats, window: Window, margin: float) -> Floats:
        """For each row, the cost below which it would be picked, plus a margin."""
        least = np.minimum.reduceat(costs, self.firsts)
        ceilings, curves = self._classes.ceilings(least), window.curve_of[self._classes.owners]
        limits: Floats = np.minimum(np.minimum(ceilings, least), window.highs[curves]) + margin
        limits[ceilings <= window.lows[curves] - margin] = -np.inf
        return limits[self.class_of]

    def cut(self, kept: NDArray[np.bool_]) -> "SoftTable":
        return replace(self, rows=self.rows.cut(kept), ties=self.ties[kept])

    def piece(self, costs: Floats, window: Window) -> SoftPiece:
        least = np.minimum.reduceat(costs, self.firsts)
        weights = np.exp(np.maximum((least[self.class_of] - costs) / self.temperature, -60))
        totals = np.add.reduceat(weights, self.firsts)
        soft = least - self.temperature * np.log(totals)
        picks, shares = self._classes.piece(soft, window), weights / totals[self.class_of]
        return SoftPiece(shares, picks, shares * self._classes.chances(picks)[self.class_of])

    def excess(self, piece: SoftPiece) -> Floats:
        """Expected demand less capacity."""
        excess: Floats = self.units.T @ (piece.chances * self.rows.members[self.owners]) - self.capacities
        return excess

    def response(self, piece: SoftPiece) -> Floats:
        """How fast demand falls as prices rise: buyers move to the next class, and to the other members of theirs."""
        picked = np.zeros(len(self.firsts), bool)
        picked[piece.picks.rows] = True
        rows = np.flatnonzero(picked[self.class_of] & (piece.shares > _SLIGHT))
        classes, units = self.class_of[rows], self.units[rows]
        shares = piece.shares[rows] / np.bincount(classes, piece.shares[rows])[classes]
        means = csr_matrix((shares, (classes, np.arange(len(rows)))), shape=(len(picked), len(rows))) @ units
        mixed = np.bincount(classes, minlength=len(picked)) > 1
        buyers = np.where(mixed, self._classes.chances(piece.picks, self.rows.members), 0.0)
        spread = _moments(units, buyers[classes] * shares) - _moments(means, buyers)
        return spread / self.temperature + replace(self._classes, units=means).response(piece.picks)


def _moments(units: Any, weights: Floats) -> Floats:
    """The weighted sum of each row's product with itself."""
    rows = units[weights > 0]
    weighted = rows.copy()
    weighted.data *= np.repeat(weights[weights > 0], np.diff(rows.indptr))
    moments: Floats = (rows.T @ weighted).toarray()
    return moments
