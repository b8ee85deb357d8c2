"""Whether every CERI of an economy gives the same lotteries."""

from dataclasses import dataclass, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.checks.efficiency.equilibrium import EQUILIBRIUM
from ceri_verify.evidence.records import Scope
from ceri_verify.evidence.records.searches import OneEquilibrium, TwoEquilibria, tell_equilibria
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.formats.economies import economy_from
from ceri_verify.formats.options import ReadOptions
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.ceri_s import default_epsilon
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.budgets import Budget, Budgets, read_budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.model.numbers import show_number
from ceri_verify.model.options import documenting, split
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, given_economy
from ceri_verify.symbolic.core.logic import any_of
from ceri_verify.symbolic.core.query import Model, Query, asking
from ceri_verify.symbolic.encodings.budgets import GivenBudget
from ceri_verify.symbolic.encodings.equilibria import any_ceri
from ceri_verify.symbolic.encodings.properties import differ
from ceri_verify.symbolic.properties import UNIQUE_EQUILIBRIUM
from ceri_verify.symbolic.searches.by_size import export, verdicts
from ceri_verify.symbolic.searches.options import EquilibriaOptions

NAME = UNIQUE_EQUILIBRIUM.name


@documenting(EquilibriaOptions, ReadOptions)
def search_equilibria(economy: object, **keywords: Any) -> Report:
    """Decide whether all equilibria of a small economy, or of the one in a file, give the same lotteries."""
    options, reading = split(keywords, EquilibriaOptions, ReadOptions, also=["economy"])
    given, settings = economy_from(economy, reading), {"seed": options.seed}
    question = Uniqueness.read(given, options.epsilon, options.budgets, options.seed)
    findings = FindingFolder(options.save, "ceri", settings)
    written = options.write_queries({NAME: question.smtlib(options.timeout)} if options.smtlib else {})
    result = question.decide(options.timeout)
    if result.verdict is Verdict.VIOLATED:
        result = replace(result, economy=given)
        findings.save(NAME, result)
    where = Path(economy).name if isinstance(economy, str | PathLike) else "this economy"
    title = f"Search for two equilibria of {where}, {question.budgets_in_words}"
    return Report((result,), title, given, notes=(*given.notes, *written, *findings.notes), settings=settings)


@dataclass(frozen=True)
class Uniqueness:
    """The question for one economy and one profile of budgets. The seed breaks any ties, as in `ceri --break-ties`."""

    economy: Economy
    budgets: Budgets
    seed: int = 0

    @classmethod
    def read(cls, economy: Economy, epsilon: object, budgets: object, seed: int) -> "Uniqueness":
        """From what a user gives. With no budgets, they are those of CERI-S at the paper's ε."""
        if epsilon is not None and budgets is not None:
            raise InputError("give either epsilon or budgets: epsilon stands for budgets uniform on [1, 1 + ε]")
        if budgets is not None:
            return cls(economy, read_budgets(budgets, economy), seed)
        given = MechanismOptions.take({"epsilon": epsilon}).epsilon
        width = given or default_epsilon(len(economy.capacities), economy.delta)
        return cls(economy, Budgets(Budget.uniform(1, 1 + width)), seed)

    @property
    def budgets_in_words(self) -> str:
        common = self.budgets.default
        if common and not self.budgets.agents and len(common.pieces) == 1 and common.is_continuous:
            return f"with budgets uniform on [{show_number(common.low)}, {show_number(common.high)}]"
        return "with the given budgets"

    @property
    def _tie_breaking(self) -> int | None:
        return None if self.economy.is_strict else self.seed

    def _market(self, query: Query) -> SymbolicEconomy:
        """Members of a count demand alike at any prices, unless their budgets tell them apart."""
        apart = any(map(self.economy.group_of, self.budgets.agents))
        return given_economy(query, self.economy.explicit() if apart else self.economy, Settings(self.seed))

    def _any_ceri(self, market: SymbolicEconomy) -> SymbolicOutcome:
        return any_ceri(market, [GivenBudget(self.budgets.of(agent.name)) for agent in market.agents])

    def smtlib(self, seconds: float) -> str:
        def pose(query: Query) -> None:
            market = self._market(query)
            query.require(any_of(map(differ, self._any_ceri(market).lotteries, self._any_ceri(market).lotteries)))

        return export(pose, seconds, f"{NAME}: sat means that two equilibria give different lotteries")

    def decide(self, seconds: float) -> Result:
        """Find one equilibrium, and then ask for one whose lotteries differ from it."""
        found: list[Result] = []
        with asking(seconds, self.seed) as query:
            try:
                market = self._market(query)
                outcome = self._any_ceri(market)
                while len(found) < 2 and (model := query.solve()):
                    found.append(self._confirmed(market, outcome, model))
                    same = [{b: model.value(chance) for b, chance in each.items()} for each in outcome.lotteries]
                    query.require(any_of(map(differ, outcome.lotteries, same)))
            except Undecided as error:
                return self._unjudged(Verdict.INCONCLUSIVE, f"Not decided: {error}.", found)
        if not found:
            summary = "Z3 proved that these budgets admit no CERI at all. Budgets without atoms always admit one."
            return self._unjudged(Verdict.NOT_APPLICABLE, summary, found)
        if len(found) == 1:
            return told(replace(self._result(Verdict.HOLDS, found), evidence=OneEquilibrium()), self.economy)
        return self._two(found)

    def _confirmed(self, market: SymbolicEconomy, symbolic: SymbolicOutcome, model: Model) -> Result:
        outcome = replace(symbolic.read(model, market), budgets=self.budgets, tie_breaking=self._tie_breaking)
        result = verdicts(self.economy, outcome, [EQUILIBRIUM.name])[0]
        if result.verdict is not Verdict.HOLDS:
            raise Undecided(f"the checker does not confirm Z3's equilibrium ({result.summary})")
        return replace(result, economy=None)

    def _two(self, found: list[Result]) -> Result:
        first, second = (each.outcome for each in found)
        assert first and second
        name, bundle = next(
            (name, bundle)
            for name, lottery in first.lotteries.items()
            for bundle in {**lottery, **second.lottery(name)}
            if lottery.get(bundle) != second.lottery(name).get(bundle)
        )
        one, other = (each.lottery(name).get(bundle, Fraction(0)) for each in (first, second))
        result = replace(self._result(Verdict.VIOLATED, found), basis=Basis.EXACT, outcome=first)
        return told(replace(result, evidence=TwoEquilibria(name, bundle, (one, other))), self.economy, first)

    def _result(self, verdict: Verdict, found: list[Result]) -> Result:
        scope = Scope(method="z3", budgets=self.budgets, order=None if self.economy.is_strict else "tie-broken")
        return Result(NAME, verdict, Basis.BOUNDED, scope=scope, parts=tuple(found))

    def _unjudged(self, verdict: Verdict, reason: str, found: list[Result]) -> Result:
        summary, *details = tell_equilibria(reason, found, self._tie_breaking)
        return replace(self._result(verdict, found), summary=summary, details=tuple(details))
