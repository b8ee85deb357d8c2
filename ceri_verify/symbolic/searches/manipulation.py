"""A profitable misreport as a query: two runs of a mechanism that differ in one agent's report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ceri_verify.checks.efficiency.equilibrium import EQUILIBRIUM
from ceri_verify.checks.incentives.misreports import compare_reports
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Preferences
from ceri_verify.symbolic.core.bounds import Size, bundles_over, domain_of
from ceri_verify.symbolic.core.economies import SymbolicEconomy, any_economy, average, break_symmetries, given_economy
from ceri_verify.symbolic.core.logic import Formula, any_of, both, either, negate
from ceri_verify.symbolic.core.preferences import Chances, GivenOrder, Order, UnknownOrder, UnknownWeakOrder
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings.mechanisms import Encoding, encoding_of
from ceri_verify.symbolic.encodings.properties import differ, gains_somewhere
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel, verdicts


class _Misreporter(NamedTuple):
    """An agent, by her place in the economy, with her true preferences and those that the mechanism sees."""

    place: int
    truth: Order
    refined: Order


@dataclass(frozen=True)
class Manipulation:
    """The question whether a mechanism lacks the property `name`, which one profitable misreport refutes."""

    mechanism: str
    settings: Settings
    name: str

    @property
    def weak(self) -> bool:
        """Whether a misreport pays only if its lottery dominates the truthful one."""
        return PROPERTIES[self.name].misreport == "dominates"

    @property
    def anonymous(self) -> bool:
        return MECHANISMS[self.mechanism].is_anonymous(self.settings)

    @property
    def by_type(self) -> bool:
        """Whether a report must be a type of the type space."""
        return MECHANISMS[self.mechanism].traits.grid is not None

    @property
    def encoding(self) -> type[Encoding]:
        return encoding_of(self.mechanism)

    @property
    def one_by_one(self) -> bool:
        return self.encoding.one_by_one or not self.anonymous

    def reads_ties(self, economy: Economy) -> bool:
        """Whether the economy has ties that the mechanism honours. A report may then have ties too."""
        return MECHANISMS[self.mechanism].honours_ties(self.settings) and not economy.is_strict

    def at_size(self, query: Query, size: Size) -> Problem:
        """In any economy of one size. If the mechanism is anonymous, only the first agent's misreports are searched."""
        economy = any_economy(query, size)
        break_symmetries(economy, 1 if self.anonymous else size.agents)
        orders = economy.orders[:1] if self.anonymous else economy.orders
        misreporters = [_Misreporter(place, order, order) for place, order in enumerate(orders)]
        return self._pose(economy, UnknownOrder(query, "report", economy.bundles), misreporters, economy.read)

    def in_economy(self, query: Query, economy: Economy, member: str) -> Problem:
        """By one member of a given economy. Her gain is judged by her own preferences, ties included.

        A report may repeat a unit only if some agent does.
        """
        settings = self.settings.fixed_from(economy)
        universe = () if self.by_type else bundles_over(economy.goods, economy.delta, domain_of(economy))
        economy = economy.explicit() if self.one_by_one else economy
        stated = economy.singled_out(member)
        with_ties = self.reads_ties(economy)
        symbolic = given_economy(query, stated, settings, with_ties)
        index = [agent.name for agent in stated.agents].index(member)
        truth = GivenOrder(stated.agents[index].preferences)
        refined = truth if with_ties else GivenOrder(stated.tie_broken(settings.seed).agents[index].preferences)
        unknown = UnknownWeakOrder if with_ties else UnknownOrder
        report = unknown(query, "report", symbolic.bundles if self.by_type else universe)
        return self._pose(symbolic, report, [_Misreporter(index, truth, refined)], lambda _: economy)

    def _pays(self, misreporter: _Misreporter, honest: list[Chances], other: list[Chances]) -> Formula:
        """An average over orders of the agents can gain only if it gains in one of them, which Z3 is slow to see."""
        before, after = average(honest), average(other)
        judges = dict.fromkeys([misreporter.truth, misreporter.refined] if self.weak else [])
        return both(
            any_of(gains_somewhere(misreporter.truth, *pair) for pair in zip(other, honest, strict=True)),
            len(honest) == 1 or gains_somewhere(misreporter.truth, after, before),
            *(negate(gains_somewhere(order, before, after)) for order in judges),
        )

    def _pose(
        self,
        economy: SymbolicEconomy,
        report: UnknownOrder,
        misreporters: list[_Misreporter],
        concrete: Callable[[Model], Economy],
    ) -> Problem:
        encoding = self.encoding(economy, self.settings)
        honest, gains = {}, {}
        for misreporter in misreporters:
            agent = economy.agents[misreporter.place]
            honest[agent.name] = encoding.scenarios(economy, misreporter.place)
            other = encoding.scenarios(economy.with_report(misreporter.place, report), misreporter.place)
            gains[agent.name] = both(
                negate(report.same_as(agent.order)), self._pays(misreporter, honest[agent.name], other)
            )
        economy.query.require(encoding.admits(report), any_of(gains.values()))

        def confirm(model: Model) -> ReplayedModel:
            member = next(name for name, gain in gains.items() if model.holds(gain))
            replayed = self._replay(concrete(model), encoding.settings_in(model), member, report.read(model))
            if replayed.confirmed:
                return replayed
            runs = [(market.read(model), outcome.read(model, market)) for market, outcome in encoding.equilibria]
            return replace(replayed, results=tuple(verdicts(*run, [EQUILIBRIUM.name])[0] for run in runs))

        def case(model: Model) -> Formula:
            """On this economy, neither that report nor a truthful lottery other than the real one is worth a replay."""
            real = MECHANISMS[self.mechanism].run(concrete(model), encoding.settings_in(model))
            unreal = (differ(average(lottery), real.lottery(name)) for name, lottery in honest.items())
            return both(economy.as_in(model), encoding.as_in(model), either(report.as_in(model), *unreal))

        return Problem(confirm, case, [*economy.simplifications(), *report.simplifications()])

    def _replay(self, economy: Economy, settings: Settings, member: str, report: Preferences) -> ReplayedModel:
        parameters = {**settings.options, "agent": member, "report": str(report)}
        try:
            result = compare_reports(economy, MECHANISMS[self.mechanism], settings, member, report, weak=self.weak)
        except Undecided:
            result = None
        if result is None:
            return ReplayedModel(economy, None, (), False, parameters)
        return ReplayedModel(economy, result.outcome, (replace(result, economy=economy),), True, parameters)
