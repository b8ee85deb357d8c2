"""The built-in mechanisms as formulas. `Mechanism.encoding` names one of these classes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.ceri_s import default_epsilon
from ceri_verify.mechanisms.eating.speeds import STEADY, SpeedSchedule, read_speeds
from ceri_verify.mechanisms.priority import in_priority
from ceri_verify.model.budgets import Budget
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.numbers import read_number, show_number
from ceri_verify.model.preferences import Ranking
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome
from ceri_verify.symbolic.core.logic import Formula, Number, any_of, clamp, times, total
from ceri_verify.symbolic.core.preferences import Chances, Order
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings.budgets import GivenBudget
from ceri_verify.symbolic.encodings.dictatorships import random_serial_dictatorship, serial_dictatorship
from ceri_verify.symbolic.encodings.eating import eat
from ceri_verify.symbolic.encodings.equilibria import any_ceri
from ceri_verify.symbolic.encodings.grids import AnyGrid


class Encoding(ABC):
    """A mechanism, with all that it fixes from the truthful economy.

    Attributes:
        selects: The encoding admits every equilibrium, of which the real mechanism selects one.
        one_by_one: It needs each member of a count as an agent of her own, and lists the allocations that it draws.
        feasible: Its lotteries are always within the capacities.
        equilibria: Each outcome so far that is a CERI of its economy.
    """

    selects = False
    one_by_one = False
    feasible = True

    def __init__(self, truthful: SymbolicEconomy, settings: Settings) -> None:
        self.truthful, self.settings = truthful, settings
        self.equilibria: list[tuple[SymbolicEconomy, SymbolicOutcome]] = []

    @abstractmethod
    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        """The outcome on the truthful economy, or on one with a misreport."""

    def scenarios(self, economy: SymbolicEconomy, index: int) -> list[Chances]:
        """One agent's lottery, as equally likely parts whose order no report changes."""
        outcome = self.outcome(economy)
        return [each[index] for each in outcome.allocations or [outcome.lotteries]]

    def admits(self, report: Order) -> Formula:
        return True

    def settings_in(self, model: Model) -> Settings:
        """The settings with which the real mechanism makes the choices that Z3 made."""
        return self.settings

    def as_in(self, model: Model) -> Formula:
        """Those choices are the ones in the model."""
        return True

    @classmethod
    def covers(cls, settings: Settings, economy: Economy | None = None) -> dict[str, str]:
        """The parameters that a proof holds for, in words, by name."""
        return {}


class Sd(Encoding):
    one_by_one = True

    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        names = [agent.name for agent in economy.agents]
        queue = Economy({}, tuple(Agent(name, Ranking(())) for name in names))
        turns = in_priority(queue, self.settings.options.get("priority"))
        return serial_dictatorship(economy, [names.index(agent.name) for agent in turns])


class Rsd(Encoding):
    one_by_one = True

    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        return random_serial_dictatorship(economy)


class Eating(Encoding):
    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        given = read_speeds(self.settings.options.get("speeds", {}))
        schedules = [given.get(a.name) or given.get(a.name.rpartition("#")[0]) or STEADY for a in economy.agents]
        horizon = max(each.stretches[-1].end for each in schedules)
        return eat(economy, [partial(_eaten_at, each, horizon) for each in schedules]).outcome


def _eaten_at(schedule: SpeedSchedule, horizon: Number, _: Query, clock: Sequence[Number]) -> Sequence[Number]:
    """The clock reads 1 at the horizon, when the last agent is full."""
    if schedule is STEADY and horizon == 1:
        return clock
    return [
        total(times(speed, clamp(times(horizon, time), start, end) - start) for start, end, speed in schedule.stretches)
        for time in clock
    ]


class Ceri(Encoding):
    selects = True

    def budget(self, name: str) -> Budget:
        assert self.settings.budgets is not None
        budget, width = self.settings.budgets.of(name), self.settings.options.get("smooth")
        return budget if width is None else budget.smoothed(read_number(width, "smooth"))

    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        outcome = any_ceri(economy, [GivenBudget(self.budget(agent.name)) for agent in economy.agents])
        self.equilibria.append((economy, outcome))
        return outcome

    @classmethod
    def covers(cls, settings: Settings, economy: Economy | None = None) -> dict[str, str]:
        return {"budgets": "the given budgets", "equilibria": "any choice among equilibria"}


class CeriS(Ceri):
    """The real mechanism is given the encoded ε, so that it cannot fall back on a wider one."""

    def __init__(self, truthful: SymbolicEconomy, settings: Settings) -> None:
        self._epsilon = settings.epsilon or default_epsilon(len(truthful.capacities), truthful.delta)
        super().__init__(truthful, settings)

    def budget(self, name: str) -> Budget:
        return Budget.uniform(1, 1 + self._epsilon)

    def settings_in(self, model: Model) -> Settings:
        return replace(self.settings, epsilon=self._epsilon)

    @classmethod
    def covers(cls, settings: Settings, economy: Economy | None = None) -> dict[str, str]:
        known = settings.epsilon or (economy and default_epsilon(len(economy.capacities), economy.delta))
        epsilon = show_number(known) if known else "1/(max(m, Δ) + 1) for m goods"
        return {"epsilon": f"ε = {epsilon}", "equilibria": "any choice among equilibria"}


class CeriL(Encoding):
    selects = True

    def __init__(self, truthful: SymbolicEconomy, settings: Settings, budget: Budget | None = None) -> None:
        super().__init__(truthful, settings)
        self.grid = AnyGrid(truthful, settings.options, budget)

    def outcome(self, economy: SymbolicEconomy) -> SymbolicOutcome:
        return SymbolicOutcome([self.lottery(economy, index) for index in range(len(economy.agents))])

    def scenarios(self, economy: SymbolicEconomy, index: int) -> list[Chances]:
        return [self.lottery(economy, index)]

    def lottery(self, economy: SymbolicEconomy, index: int) -> Chances:
        return self.grid.equilibrium(economy.agents).demand(economy.agents[index].order)

    def admits(self, report: Order) -> Formula:
        return any_of(map(report.same_as, self.truthful.types))

    def settings_in(self, model: Model) -> Settings:
        return replace(self.settings, options={**self.settings.options, "offsets": self.grid.offsets(model)})

    def as_in(self, model: Model) -> Formula:
        return self.grid.as_in(model)

    @classmethod
    def covers(cls, settings: Settings, economy: Economy | None = None) -> dict[str, str]:
        options = settings.options
        offsets = "the given offsets" if "offsets" in options else "every offset"
        kind = "repaired" if options.get("grid") == "repaired" else "paper's"
        step = options.get("step", "⌊τ√n⌋ for τ types and n agents")
        return {
            "grid": f"{offsets} of the {kind} grid, with step {step}",
            "equilibria": "any choice among equilibria at each point of the grid",
        }


class CeriSp(CeriL):
    feasible = False

    def lottery(self, economy: SymbolicEconomy, index: int) -> Chances:
        others = [replace(agent, count=agent.count - (at == index)) for at, agent in enumerate(economy.agents)]
        return self.grid.equilibrium([agent for agent in others if agent.count]).demand(economy.agents[index].order)


def encoding_of(name: str) -> type[Encoding]:
    if name in MECHANISMS and (reference := MECHANISMS[name].encoding):
        encoding: type[Encoding] = resolve_name(reference)
        return encoding
    encoded = [each for each in MECHANISMS if MECHANISMS[each].encoding]
    if name not in MECHANISMS and ":" not in name:
        raise InputError(unknown("mechanism", name, encoded))
    raise InputError(
        f"Z3 can search only {', '.join(encoded)}, and {quote(name)} has no encoding; to try misreports on it, "
        "use `ceri-verify audit MECHANISM --property strategyproofness`"
    )


def check_options(name: str, settings: Settings) -> None:
    """Refuse options that make no sense for an unknown economy, or that the real mechanism would refuse."""
    for option in ("priority", "speeds", "offsets"):
        if option in settings.options:
            raise InputError(f"{option} is about the agents of one economy: give that economy, or leave it out")
    MECHANISMS[name].run(Economy({"a": 1}, (Agent("p1", Ranking(())),)), settings)
