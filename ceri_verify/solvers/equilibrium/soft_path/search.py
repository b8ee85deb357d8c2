"""Floats narrow the budgets and cool a soft minimum, and a linear program ends the search."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ceri_verify.model.bundles import EMPTY
from ceri_verify.model.steps import Step
from ceri_verify.solvers.equilibrium.clearing import Proposal
from ceri_verify.solvers.equilibrium.floats.table import MAX_GOODS
from ceri_verify.solvers.equilibrium.floats.tatonnement import adjust, chase
from ceri_verify.solvers.equilibrium.floats.window import Floats, Window, halved_widths
from ceri_verify.solvers.equilibrium.market import GroupedMarket
from ceri_verify.solvers.equilibrium.soft_path.recovery import recovered_proposal
from ceri_verify.solvers.equilibrium.soft_path.shortlists import TiedLists
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit

# Floats cannot tell the costs in a narrower window apart.
_FLOOR = 1e-6
# Temperatures, as shares of the width of the budgets: while they narrow, and the highest that shows the ties.
_WARM, _COLD = 1 / 20, 1e-4
_COOLING, _COOLINGS = 3, 10
_STEPS, _CHASE, _ROUNDS = 100, 200, 6
# Margins, in temperatures: for the neighbours of a pick, and for the prices of the linear program.
# The second widens at each attempt, since prices can stay many temperatures from their limit.
_MARGIN, _RADIUS, _WIDENING = 3, 30, 10
# Units of work: in all, and for a round that settles the prices. Those for a round that does not, and for an attempt
# at exact prices, grow with the market.
_WORK, _SETTLED, _UNSETTLED, _ATTEMPT = 40_000, 50, 400, 500


def cooled_proposals(market: GroupedMarket, limit: WorkLimit) -> Iterator[Proposal]:
    """Proposals for continuous budgets, within a counted effort."""
    if len(market.goods) > MAX_GOODS:
        return
    known = TiedLists(market)
    if not known.bundles:
        yield Proposal(market.priced({}, 1), [{EMPTY: Fraction(1)} for _ in market.groups])
    elif (window := Window(market, _FLOOR)).width > _FLOOR:
        yield from _Cooling(market, known, window, limit).proposals()


class _Cooling:
    """The soft minimum sharpens as its temperature falls. `warmth` is that temperature over the budgets' width."""

    def __init__(self, market: GroupedMarket, known: TiedLists, window: Window, limit: WorkLimit) -> None:
        self.market, self.known, self.limit, self.work = market, known, limit, _WORK
        self.window = window
        self.prices: Floats = np.zeros(len(market.goods))

    def proposals(self) -> Iterator[Proposal]:
        with Step("Narrowing the budgets", noun="widths") as step:
            for width in step.over(halved_widths(self.window.width)):
                self._settle(Window(self.market, width), _WARM)
        warmer, radius = self.prices, _RADIUS
        for warmth in (_WARM / _COOLING**times for times in range(1, _COOLINGS + 1)):
            # Prices near their limit are linear in the temperature.
            warmer, self.prices = self.prices, np.maximum(self.prices + (self.prices - warmer) / _COOLING, 0)
            with Step("Telling the ties apart"):
                cleared = self._settle(self.window, warmth)
            if cleared and warmth < _COLD:
                yield from self._recovered(warmth * self.window.width, radius)
                radius *= _WIDENING

    def _settle(self, window: Window, warmth: float) -> bool:
        """Adjust the prices and look for better bundles in turn. Tells whether the known bundles then clear."""
        temperature, tolerance = warmth * window.width, warmth / 50
        for _ in range(_ROUNDS):
            if self.work <= 0:
                return False
            self.limit.require()
            table = self.known.soft_table(temperature)
            self.prices, _, cleared = adjust(table, window, self.prices, _STEPS, tolerance)
            if not cleared:
                self.prices = chase(table, window, self.prices, _CHASE, tolerance)
            self._spend(_SETTLED if cleared else self._scaled(_UNSETTLED))
            saving = self.known.extend(self.prices, window, _MARGIN * temperature)
            if cleared and saving < temperature:
                break
        return cleared

    def _recovered(self, temperature: float, margin: float) -> Iterator[Proposal]:
        self.limit.require()
        table, radius = self.known.soft_table(temperature), margin * temperature
        with Step("Solving for exact prices"):
            proposal = recovered_proposal(self.market, self.known.bundles, table, self.window, self.prices, radius)
        self._spend(self._scaled(_ATTEMPT))
        if proposal:
            yield proposal
            exact, unit = proposal.prices.fractions(), self.market.richest / self.market.money
            self.known.extend(np.array([exact[good] / unit for good in self.market.goods]), self.window, radius)

    def _scaled(self, work: int) -> int:
        return int(work * (1 + len(self.known.bundles) / 50_000 + (np.count_nonzero(self.prices) / 120) ** 2))

    def _spend(self, work: int) -> None:
        self.work -= work
        self.limit.spend(work)
