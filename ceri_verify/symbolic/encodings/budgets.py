"""Random budgets as formulas. All that demand needs of a budget is the chance that it covers each bundle."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, permutations

from ceri_verify.model.budgets import Budget
from ceri_verify.model.bundles import Bundle
from ceri_verify.symbolic.core.logic import Number, choose, clamp, implies, times, total
from ceri_verify.symbolic.core.preferences import label
from ceri_verify.symbolic.core.query import Model, Query

Costs = Mapping[Bundle, Number]


class SymbolicBudget(ABC):
    @property
    def forces_atoms(self) -> bool:
        """Whether every budget that it stands for has an atom. If no agent's does, Theorem 1 gives a CERI."""
        return False

    @abstractmethod
    def covers(self, query: Query, costs: Costs) -> dict[Bundle, Number]:
        """For each bundle, the chance that the budget is at least its cost."""

    @abstractmethod
    def read(self, model: Model) -> Budget: ...

    def unit(self, model: Model) -> Fraction:
        """What a price of 1 in the formulas is worth."""
        return Fraction(1)


@dataclass(frozen=True)
class GivenBudget(SymbolicBudget):
    """Equal budgets compare equal, and so share their formulas."""

    budget: Budget

    @property
    def forces_atoms(self) -> bool:
        return not self.budget.is_continuous

    def covers(self, query: Query, costs: Costs) -> dict[Bundle, Number]:
        return {bundle: query.named(f"covers.{label(bundle)}", self._at_least(cost)) for bundle, cost in costs.items()}

    def _at_least(self, cost: Number) -> Number:
        return total(
            choose(cost <= low, chance) if low == high else times(chance, clamp((high - cost) / (high - low), 0, 1))
            for low, high, chance in self.budget.pieces
        )

    def read(self, model: Model) -> Budget:
        return self.budget


class AnyWindow(SymbolicBudget):
    """Uniform on [1, 1 + ε] for every ε > 0 at once.

    Money is counted in units of ε. The window is then [1/ε, 1/ε + 1], and demand is linear in the unknown 1/ε.
    """

    def __init__(self, query: Query) -> None:
        self.inverse = query.real("inverse-of-epsilon")
        query.require(self.inverse > 0)

    def covers(self, query: Query, costs: Costs) -> dict[Bundle, Number]:
        return {b: query.named(f"covers.{label(b)}", clamp(self.inverse + 1 - cost, 0, 1)) for b, cost in costs.items()}

    def unit(self, model: Model) -> Fraction:
        return 1 / model.value(self.inverse)

    def read(self, model: Model) -> Budget:
        return Budget.uniform(1, 1 + self.unit(model))


class AnyBudget(SymbolicBudget):
    """Every distribution on [low, high], with or without atoms. It serves one vector of prices.

    The chances of covering finitely many costs come from some distribution just when they fall as the cost rises.
    """

    def __init__(self, name: str, low: Fraction = Fraction(0), high: Fraction | None = None) -> None:
        self.name, self.low, self.high = name, low, high
        self._points: list[tuple[Number, Number]] = []

    @property
    def forces_atoms(self) -> bool:
        return self.low == self.high

    def covers(self, query: Query, costs: Costs) -> dict[Bundle, Number]:
        chances = {bundle: query.real(f"{self.name}.covers.{label(bundle)}") for bundle in costs}
        self._points = [(costs[bundle], chance) for bundle, chance in chances.items()]
        for cost, chance in self._points:
            query.require(chance >= 0, chance <= 1, implies(cost <= self.low, chance >= 1))
            if self.high is not None:
                query.require(implies(cost > self.high, chance <= 0))
        for (cost, chance), (other_cost, other_chance) in permutations(self._points, 2):
            query.require(implies(cost <= other_cost, chance >= other_chance))
        return chances

    def read(self, model: Model) -> Budget:
        """The distribution whose atoms lie on the costs."""
        points = {model.value(cost): model.value(chance) for cost, chance in self._points}
        steps = [(self.low, Fraction(1)), *sorted(point for point in points.items() if point[0] > self.low)]
        atoms = [(cost, chance - following) for (cost, chance), (_, following) in pairwise(steps)]
        return Budget.discrete([*atoms, steps[-1]])
