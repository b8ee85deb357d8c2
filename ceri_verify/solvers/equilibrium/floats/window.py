"""The budgets in floating point, widened to make a search easier. Money counts in units of the highest budget."""

from collections import defaultdict
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from ceri_verify.solvers.equilibrium.curves import Curve
from ceri_verify.solvers.equilibrium.market import GroupedMarket

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def ordered_pairs(first: Indices, second: Floats) -> NDArray[np.complex128]:
    """numpy orders complex numbers as it would order pairs, which gives searches and minima by group."""
    pairs = np.empty(len(first), complex)
    pairs.real, pairs.imag = first, second
    return pairs


class Window:
    """The budgets, with each uniform piece widened downward to at least `width`. A group stands for its contenders.

    The arrays list the segments of one curve after another. On a segment, which ends at `ends`, the chance of
    affording a cost is `heights - densities * cost`.
    """

    def __init__(self, market: GroupedMarket, width: float) -> None:
        numbers: dict[tuple[Curve, float], int] = {}
        kinds = ((group.curve, market.contenders(group) / group.members) for group in market.groups)
        self.curve_of = np.array([numbers.setdefault(kind, len(numbers)) for kind in kinds], np.intp)
        budgets = [_richest_part(curve, share, market.richest) for curve, share in numbers]
        segments = [_segments(pieces, width) for pieces in budgets]
        self.ends, self.heights, self.densities = np.array(list(chain.from_iterable(segments))).T.copy()
        self.starts = np.cumsum([0, *map(len, segments)])
        self.lows, self.highs = self.ends[self.starts[:-1]], self.ends[self.starts[1:] - 2]
        self._keys = ordered_pairs(np.repeat(np.arange(len(segments)), np.diff(self.starts)), self.ends)
        self.width = max(width, min(high - low for pieces in budgets for low, high, _ in pieces))

    def segments(self, owners: Indices, costs: Floats) -> Indices:
        return np.searchsorted(self._keys, ordered_pairs(self.curve_of[owners], costs))


def _richest_part(curve: Curve, share: float, unit: int) -> list[tuple[float, float, float]]:
    """The uniform pieces of a budget, given that it lies in its top `share`: two ends and a probability for each."""
    pieces, left = [], share
    for (low, high), (_, density) in reversed(list(zip(pairwise(curve.knots), curve.lines[1:], strict=False))):
        if (mass := density * (high - low) / curve.whole) and left > 0:
            start = low / unit if mass <= left + share * 1e-12 else (high / unit) - (high - low) / unit * left / mass
            pieces.append((start, high / unit, min(mass, left) / share))
            left -= mass
    return pieces


def _segments(pieces: list[tuple[float, float, float]], width: float) -> list[tuple[float, float, float]]:
    changes: dict[float, list[float]] = defaultdict(list)
    for low, high, probability in pieces:
        start = high - width if high - low < width else low
        changes[start].append(probability / (high - start))
        changes[high].append(-probability / (high - start))
    segments, height, slope, open_pieces = [], 1.0, 0.0, 0
    for knot in sorted(changes):
        segments.append((knot, height, slope))
        open_pieces += sum(1 if change > 0 else -1 for change in changes[knot])
        change = sum(changes[knot]) if open_pieces else -slope
        height, slope = height + change * knot, slope + change
    return [*segments, (np.inf, 0.0, 0.0)]


def halved_widths(target: float) -> list[float]:
    """The widths through which a search narrows the budgets.

    >>> halved_widths(0.2)
    [1.0, 0.5, 0.25, 0.2]
    """
    widths = [1.0]
    while widths[-1] > target:
        widths.append(max(widths[-1] / 2, target))
    return widths
