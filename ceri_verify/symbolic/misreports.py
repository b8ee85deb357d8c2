"""A profitable misreport as a query: two runs of a mechanism that differ in one agent's report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ceri_verify.checks.misreports import compare_reports
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.symbolic.bounds import Bounds, Size, bundles_over
from ceri_verify.symbolic.economies import SymbolicEconomy, any_economy, break_symmetries, given_economy
from ceri_verify.symbolic.logic import Formula, any_of, both, negate
from ceri_verify.symbolic.mechanisms import CeriL, Encoding, encoding_of
from ceri_verify.symbolic.preferences import Chances, GivenOrder, UnknownOrder
from ceri_verify.symbolic.properties import gains_somewhere, strictly_dominates
from ceri_verify.symbolic.query import Model, Query
from ceri_verify.symbolic.searching import Finding, Problem

# For each property, whether only a misreport whose lottery dominates breaks it.
STRENGTHS = {"strategyproofness": False, "weak-strategyproofness": True}

# Whether a lottery gains on the truthful one, which is the second argument.
_Pays = Callable[[Chances, Chances], Formula]


@dataclass(frozen=True)
class Manipulation:
    """The question whether somebody gains by lying to a mechanism. With `weak`, her lottery must dominate."""

    mechanism: str
    settings: Settings
    weak: bool = False

    @property
    def encoding(self) -> type[Encoding]:
        return encoding_of(self.mechanism)

    def at_size(self, query: Query, size: Size) -> Problem:
        """In any economy of one size. Where names play no part, the first agent can be taken to be the one who lies."""
        economy = any_economy(query, size)
        anonymous = self.encoding.is_anonymous(self.settings)
        break_symmetries(economy, 1 if anonymous else size.agents)
        liars = range(1 if anonymous else size.agents)
        pays = strictly_dominates if self.weak else gains_somewhere
        report = UnknownOrder(query, "report", economy.bundles)
        return self._pose(economy, report, {at: partial(pays, economy.orders[at]) for at in liars}, economy.read)

    def in_economy(self, query: Query, economy: Economy, member: str) -> Problem:
        """By one member of a given economy. Her gain is judged by her own preferences, ties included."""
        settings = self.settings.fixed_from(economy)
        if self.encoding.one_by_one or not self.encoding.is_anonymous(settings):
            economy = economy.explicit()
        stated = economy.singled_out(member)
        symbolic = given_economy(query, stated, settings)
        index = [agent.name for agent in stated.agents].index(member)
        truth = GivenOrder(stated.agents[index].preferences)
        refined = GivenOrder(stated.tie_broken(settings.seed).agents[index].preferences)

        def pays(lie: Chances, honest: Chances) -> Formula:
            if not self.weak:
                return gains_somewhere(truth, lie, honest)
            return both(strictly_dominates(truth, lie, honest), negate(gains_somewhere(refined, honest, lie)))

        universe = (economy.goods, economy.delta, domain_of(economy))
        bundles = symbolic.bundles if issubclass(self.encoding, CeriL) else bundles_over(*universe)
        return self._pose(symbolic, UnknownOrder(query, "report", bundles), {index: pays}, lambda _: economy)

    def _pose(
        self,
        economy: SymbolicEconomy,
        report: UnknownOrder,
        liars: dict[int, _Pays],
        concrete: Callable[[Model], Economy],
    ) -> Problem:
        encoding = self.encoding(economy, self.settings)
        gains = {}
        for index, pays in liars.items():
            honest, lie = encoding.lottery(economy, index), encoding.lottery(economy.with_report(index, report), index)
            gains[index] = both(negate(report.same_as(economy.orders[index])), pays(lie, honest))
        economy.query.require(encoding.admits(report), any_of(gains.values()))

        def confirm(model: Model) -> Finding:
            member = next(economy.agents[index].name for index, gain in gains.items() if model.holds(gain))
            return self._replay(concrete(model), encoding.settings_in(model), member, report.read(model))

        def case(model: Model) -> Formula:
            return both(economy.as_in(model), report.as_in(model), encoding.as_in(model))

        return Problem(confirm, case, [*economy.simplifications(), *report.simplifications()])

    def _replay(self, economy: Economy, settings: Settings, member: str, report: Preferences) -> Finding:
        parameters = {**settings.options, "agent": member, "report": str(report)}
        try:
            result = compare_reports(economy, MECHANISMS[self.mechanism], settings, member, report, weak=self.weak)
        except Undecided:
            result = None
        if result is None:
            return Finding(economy, None, (), False, parameters)
        return Finding(economy, result.outcome, (replace(result, economy=economy),), True, parameters)


def domain_of(economy: Economy) -> str:
    """A report may repeat a unit only if some agent does."""
    rankings = (agent.preferences for agent in economy.agents if isinstance(agent.preferences, Ranking))
    return "multi" if any(len(set(bundle)) < len(bundle) for each in rankings for bundle in each.bundles) else "sets"


def within_domain(mechanism: str, settings: Settings, bounds: Bounds) -> Bounds:
    """The bounds, cut to the economies that the mechanism takes. Options that go by names need a given economy."""
    for option in ("priority", "speeds", "offsets"):
        if option in settings.options:
            raise InputError(f"{option} is about the agents of one economy: give that economy, or leave it out")
    return replace(bounds, max_bundle=1) if MECHANISMS[mechanism].unit_demand_only else bounds
