"""Implicit tâtonnement: damped Newton steps that need not lower the error, and so get past its local minima."""

from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ceri_verify.solvers.equilibrium.floats.table import violations
from ceri_verify.solvers.equilibrium.floats.window import Floats, Indices, Window

_PROJECTIONS = 4
_SLIGHT_DAMPING = 1e-4

P = TypeVar("P")


class Demand(Protocol[P]):
    """A table of bundles, as `DemandTable` describes it, whose pieces have the type `P`."""

    @property
    def units(self) -> Any: ...
    @property
    def owners(self) -> Indices: ...
    @property
    def capacities(self) -> Floats: ...
    def near(self, prices: Floats, window: Window, margin: float) -> Self: ...
    def piece(self, costs: Floats, window: Window) -> P: ...
    def excess(self, piece: P) -> Floats: ...
    def response(self, piece: P) -> Floats: ...


class Attempt(NamedTuple):
    """The prices with the least error that a search met, that error, and whether it is within the tolerance."""

    prices: Floats
    error: float
    cleared: bool


def reach(window: Window) -> float:
    """How far a cost may move before the rows near the prices have to be picked again."""
    return 1.5 * max(window.width, 0.01)


@np.errstate(all="ignore")
def adjust(table: Demand[P], window: Window, prices: Floats, steps: int, tolerance: float) -> Attempt:
    """Move prices toward clearing, until no good is off by more than `tolerance` times its capacity."""
    best = Attempt(prices, np.inf, False)
    damping, anchor, response = 1.0, None, None
    for _ in range(steps):
        if anchor is None:
            near, anchor, response = table.near(prices, window, reach(window)), prices, None
            piece = near.piece(near.units @ prices, window)
            excess = near.excess(piece)
        errors = violations(prices, excess)
        error = float(np.linalg.norm(errors))
        if (np.abs(errors) <= tolerance * table.capacities).all():
            if anchor is prices or len(near.owners) == len(table.owners):
                return Attempt(prices, error, True)
            anchor = None
            continue
        best = min(best, Attempt(prices, error, False), key=lambda attempt: attempt.error)
        response = near.response(piece) if response is None else response
        trial = _step(prices, excess, response, damping, window.width)
        trial_piece = near.piece(near.units @ trial, window)
        found, predicted = near.excess(trial_piece), excess - response @ (trial - prices)
        miss = _miss(prices, trial, found, predicted) / error
        damping = max(damping * (0.4 if miss < 0.25 else 1 if miss < 0.6 else 1.5 if miss < 0.9 else 3), 1e-10)
        if miss < 0.9:
            prices, piece, excess, response = trial, trial_piece, found, None
            anchor = anchor if np.abs(prices - anchor).max() < reach(window) / 3 else None
    return best


@np.errstate(all="ignore")
def chase(table: Demand[P], window: Window, prices: Floats, steps: int, tolerance: float) -> Floats:
    """Smale's global Newton method, which can reach an equilibrium that tâtonnement only circles.

    Short steps shrink all errors alike, and let them grow where the response has a negative determinant.
    """
    near = table.near(prices, window, 2 * reach(window))
    piece = near.piece(near.units @ prices, window)
    excess, length, response = near.excess(piece), 0.3, None
    for _ in range(steps):
        errors = violations(prices, excess)
        if (np.abs(errors) <= tolerance * table.capacities).all():
            break
        if response is None:
            response = near.response(piece)
            moving, diagonal = _damped(prices, excess, response, _SLIGHT_DAMPING, window.width)
            sign = np.linalg.slogdet(response[np.ix_(moving, moving)] + np.diag(diagonal[moving]))[0] or 1
        trial = _step(prices, sign * length * errors, response, _SLIGHT_DAMPING, window.width)
        trial_piece = near.piece(near.units @ trial, window)
        found = near.excess(trial_piece)
        miss = _miss(prices, trial, found, excess - response @ (trial - prices)) / np.linalg.norm(errors)
        length = min(length * (2 if miss < 0.1 else 1 if miss < 0.3 else 0.4), 1)
        if miss < 0.3:
            prices, piece, excess, response = trial, trial_piece, found, None
    return prices


def _miss(prices: Floats, trial: Floats, found: Floats, predicted: Floats) -> float:
    return float(np.linalg.norm(violations(prices + trial, found) - violations(prices + trial, predicted)))


def _damped(prices: Floats, excess: Floats, response: Floats, damping: float, width: float) -> tuple[Indices, Floats]:
    """The goods whose prices may move, and what damping adds to the diagonal of the response."""
    moving = np.flatnonzero((prices > 0) | (excess > 0))
    diagonal = np.maximum(response.diagonal(), 0)
    return moving, damping * (diagonal + max(diagonal[moving].mean(), 1 / width)) / 2


def _step(prices: Floats, excess: Floats, response: Floats, damping: float, width: float) -> Floats:
    """Solve `(response + damping * diagonal) @ step = excess`, holding at 0 the prices that would fall below it."""
    moving, diagonal = _damped(prices, excess, response, damping, width)
    step = np.zeros(len(prices))
    for _ in range(_PROJECTIONS):
        step[moving] = 0
        rows = response[moving]
        try:
            step[moving] = np.linalg.solve(rows[:, moving] + np.diag(diagonal[moving]), excess[moving] - rows @ step)
        except np.linalg.LinAlgError:
            step[moving] = excess[moving] / diagonal[moving]
        falling = prices[moving] + step[moving] < 0
        step[moving[falling]] = -prices[moving[falling]]
        moving = moving[~falling]
        if not falling.any():
            break
    return prices + step
