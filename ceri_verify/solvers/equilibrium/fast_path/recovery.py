"""Exact prices from approximate ones: read off the linear piece that they lie on, and solve it in whole numbers."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpz_mat

from ceri_verify.solvers.equilibrium.curves import Curve
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.floats.table import DemandTable, LinearPiece
from ceri_verify.solvers.equilibrium.floats.window import Floats
from ceri_verify.solvers.equilibrium.market import GroupedMarket

# A price that the piece leaves open may move by one such part of a budget's width, to a simpler number.
_GRAINS = (1, 10, 1000, 10**6)


def recovered_prices(
    market: GroupedMarket, table: DemandTable, piece: LinearPiece, prices: Floats
) -> Iterator[ScaledPrices]:
    """Prices that would clear the market if demand kept to this piece. They may lie off it, and need a test."""
    priced = np.flatnonzero(prices > 0).tolist()
    goods = [market.goods[good] for good in priced]
    if not priced:
        yield market.priced({}, 1)
        return
    echelon, _, rank = fmpz_mat(_equations(market, table, piece, priced)).rref()
    rows = [list(map(int, row)) for row in echelon.tolist()[:rank]]
    leads = [next(column for column, entry in enumerate(row) if entry) for row in rows]
    if len(priced) in leads:
        return
    unit = Fraction(market.richest, market.money)
    open_ = {place: Fraction(prices[good]) * unit for place, good in enumerate(priced) if place not in leads}
    for grain in _GRAINS if open_ else _GRAINS[:1]:
        margin = market.narrowest * unit / grain
        exact = {place: _simplest(max(price - margin, price / 2), price + margin) for place, price in open_.items()}
        for lead, row in zip(leads, rows, strict=True):
            rest = Fraction(row[-1], market.money) - sum(row[place] * exact[place] for place in open_)
            exact[lead] = rest / row[lead]
        yield market.priced(*ScaledPrices.of({goods[place]: price for place, price in exact.items()}))


def rounded_prices(market: GroupedMarket, prices: Floats) -> ScaledPrices:
    """The float prices as they stand, in the market's money."""
    unit = Fraction(market.richest, market.money)
    return market.priced(
        *ScaledPrices.of({good: Fraction(p) * unit for good, p in zip(market.goods, prices, strict=True)})
    )


def _equations(market: GroupedMarket, table: DemandTable, piece: LinearPiece, priced: list[int]) -> list[list[int]]:
    """For each priced good, demand equals capacity: a coefficient for each price, and then the right-hand side."""
    units = table.units[piece.rows][:, priced]
    entries, ends = list(zip(units.indices.tolist(), map(int, units.data), strict=True)), units.indptr.tolist()
    equations = [[0] * len(priced) + [-market.capacities[market.goods[good]] * market.whole] for good in priced]
    previous: dict[int, tuple[list[tuple[int, int]], tuple[int, int]]] = {}
    picks = zip(table.owners[piece.rows].tolist(), piece.chances.tolist(), piece.densities.tolist(), strict=True)
    for place, (owner, chance, slope) in enumerate(picks):
        _, curve, members = market.groups[owner]
        bundle = entries[ends[place] : ends[place + 1]]
        line = _line(curve, chance * table.members[owner] / members, sloped=slope != 0)
        terms = [(members, bundle, line)] + ([(-members, *previous[owner])] if owner in previous else [])
        previous[owner] = bundle, line
        for weight, limit, (height, density) in terms:
            for good, number in bundle:
                equations[good][-1] += weight * number * height
                for other, times in limit if density else ():
                    equations[good][other] += weight * number * density * times
    return equations


def _line(curve: Curve, chance: float, sloped: bool) -> tuple[int, int]:
    """The line of a curve that has this chance. Chances still tell the line where the floats had a wider window."""
    if not sloped:
        levels = (curve.chance(knot, curve.money) // curve.money for knot in curve.knots)
        return min(levels, key=lambda level: abs(level / curve.whole - chance)), 0
    lines = [(line, knot) for line, knot in zip(curve.lines, curve.knots, strict=False) if line[1]]
    return next((line for line, knot in lines if (line[0] - line[1] * knot) / curve.whole <= chance), lines[-1][0])


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The number with the least denominator in an interval above 0.

    >>> _simplest(Fraction(31, 100), Fraction(36, 100))
    Fraction(1, 3)
    """
    whole = low.numerator // low.denominator
    if whole == low or whole + 1 <= high:
        return low if whole == low else Fraction(whole + 1)
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))
