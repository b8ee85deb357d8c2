"""Simultaneous eating at any piecewise-constant speeds, with the prices and budgets of Section 5.2."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from ceri_verify.mechanisms.base import Mechanism, Settings, Traits
from ceri_verify.mechanisms.eating.simultaneous import Eater, EatingRun, eat
from ceri_verify.mechanisms.eating.speeds import STEADY, SpeedSchedule, read_speeds
from ceri_verify.model.budgets import Budget, Budgets, Piece
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, unknown
from ceri_verify.model.outcome import Outcome

EATING_PROMISES = ("feasibility", "equilibrium", "ordinal-efficiency", "near-feasibility", "ex-post-efficiency")

_ZERO = Fraction(0)
_UNIFORM = Budget.uniform(0, 1)


def steady_eaters(economy: Economy) -> list[Eater]:
    return [Eater(agent.name, agent.preferences, agent.count, STEADY) for agent in economy.agents]


def _scheduled_eaters(economy: Economy, schedules: Mapping[str, SpeedSchedule]) -> list[Eater]:
    """A member has her own schedule, else that of her count, else speed 1."""
    known = {name: None for agent in economy.agents for name in (agent.name, agent.name.rpartition("#")[0]) if name}
    for name in schedules:
        if name not in known and economy.find(name) is None:
            raise InputError(f"speeds: {unknown('agent', name, known)}")
    agents = economy.split_for(schedules)
    return [
        Eater(
            a.name, a.preferences, a.count, schedules.get(a.name) or schedules.get(a.name.rpartition("#")[0]) or STEADY
        )
        for a in agents
    ]


def clock_outcome(economy: Economy, eaters: Sequence[Eater]) -> Outcome:
    """The outcome under unit demand.

    A clock falls from 1 to 0. A good's price is its reading when the good runs out, and an agent's speed is the
    density of her budget.
    """
    eating = eat(economy.capacities, eaters)
    prices = dict.fromkeys(economy.capacities, _ZERO)
    for time, goods in eating.finished:
        prices.update(dict.fromkeys(goods, 1 - time / eating.end))

    def budget(schedule: SpeedSchedule) -> Budget:
        if schedule is STEADY and eating.end == 1:
            return _UNIFORM
        return Budget.mixture(
            Piece(1 - end / eating.end, 1 - start / eating.end, (end - start) * speed)
            for start, end, speed in schedule.stretches
        )

    return Outcome(eating.lotteries, prices, _budgets(eaters, budget))


def ranked_prices(economy: Economy, eating: EatingRun, base: Fraction | int) -> dict[str, Fraction]:
    """The r-th goods to run out cost 1 / base**r, and those that are left cost nothing."""
    prices = dict.fromkeys(economy.capacities, _ZERO)
    for rank, (_, goods) in enumerate(eating.finished, 1):
        prices.update(dict.fromkeys(goods, Fraction(1, base**rank)))
    return prices


def bundled_outcome(economy: Economy, eaters: Sequence[Eater]) -> Outcome:
    """The outcome with bundles.

    Prices fall by a factor of Δ + 1, so a budget of Δ times the dearest remaining good buys just the remaining bundles.
    """
    eating, delta = eat(economy.capacities, eaters), economy.delta
    phases = list(pairwise([_ZERO, *(time for time, _ in eating.finished), eating.end]))
    amounts = [Fraction(delta, (delta + 1) ** rank) for rank in range(1, len(phases) + 1)]

    def budget(schedule: SpeedSchedule) -> Budget:
        atoms = (Piece(amount, amount, schedule.eaten(*phase)) for amount, phase in zip(amounts, phases, strict=True))
        return Budget(tuple(atom for atom in atoms if atom.probability)[::-1])

    return Outcome(eating.lotteries, ranked_prices(economy, eating, delta + 1), _budgets(eaters, budget))


def _budgets(eaters: Sequence[Eater], budget: Callable[[SpeedSchedule], Budget]) -> Budgets:
    own = {eater.name: budget(eater.schedule) for eater in eaters if eater.schedule is not STEADY}
    return Budgets(budget(STEADY) if len(own) < len(eaters) or not eaters else None, own)


def _rule(economy: Economy, settings: Settings) -> Outcome:
    eaters = _scheduled_eaters(economy, read_speeds(settings.options.get("speeds", {})))
    return (clock_outcome if economy.delta == 1 else bundled_outcome)(economy, eaters)


EATING = Mechanism(
    "eating",
    "Agents gather chances of their favourite bundle at given speeds, and move on when a good runs out.",
    _rule,
    promises=EATING_PROMISES,
    options=("speeds",),
    title="simultaneous eating",
    encoding="ceri_verify.symbolic.encodings.mechanisms:Eating",
    traits=Traits(
        pure=True,
        ordinal=True,
        seed_only_breaks_ties=True,
        uses_names=lambda settings: "speeds" in settings.options,
        uses_positions=False,
    ),
)
