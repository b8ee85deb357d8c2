"""The unknown economy and its outcomes, as a conjecture sees them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, TypeVar

from ceri_verify.checks.efficiency.equilibrium import EQUILIBRIUM
from ceri_verify.checks.feasibility.expected import FEASIBILITY
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.settings import read_settings
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.numbers import read_nonnegative
from ceri_verify.symbolic.conjectures.terms import Amount, Condition, formula_of
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, any_feasible_outcome
from ceri_verify.symbolic.core.logic import Formula, both, negate
from ceri_verify.symbolic.core.query import Model
from ceri_verify.symbolic.encodings.budgets import AnyBudget
from ceri_verify.symbolic.encodings.equilibria import any_ceri
from ceri_verify.symbolic.encodings.mechanisms import Encoding, check_options, encoding_of
from ceri_verify.symbolic.encodings.properties import gains_somewhere, infeasible, property_encodings
from ceri_verify.symbolic.searches.by_size import ReplayedModel, verdicts

BundleLike = str | Iterable[str]
Name = TypeVar("Name")


@dataclass(frozen=True)
class NamedOutcome:
    """One outcome that a conjecture speaks of. Where it has an encoding, `title` is the name of the mechanism.

    Attributes:
        asked: The formula of each property that the conjecture has asked about.
    """

    title: str
    economy: SymbolicEconomy
    outcome: SymbolicOutcome
    encoding: Encoding | None = None
    options: Mapping[str, Any] | None = None
    asked: dict[str, Formula] = field(default_factory=dict)

    def replay(self, model: Model) -> tuple[ReplayedModel, list[tuple[Formula, bool]]]:
        """The concrete outcome, and the truth that the checkers find for each formula in `asked`.

        It is confirmed if the mechanism gives it. With no mechanism, it must be feasible, and a CERI if it has prices.
        """
        economy, modelled = self.economy.read(model), self.outcome.read(model, self.economy)
        outcome = MECHANISMS[self.title].run(economy, self.encoding.settings_in(model)) if self.encoding else modelled
        basic = (FEASIBILITY if self.outcome.prices is None else EQUILIBRIUM).name
        results = verdicts(economy, outcome, list(dict.fromkeys([basic, *self.asked])))
        holds = {each.name: each.verdict is Verdict.HOLDS for each in results}
        same = all(outcome.lottery(name) == lottery for name, lottery in modelled.lotteries.items())
        decided = all(each.verdict is not Verdict.INCONCLUSIVE for each in results)
        replayed = ReplayedModel(economy, outcome, results, decided and (same if self.encoding else holds[basic]))
        return replayed, [(formula, holds[name]) for name, formula in self.asked.items()]


@dataclass(frozen=True)
class Ledger:
    """What a conjecture has said so far, kept so that a model can be replayed on the concrete code."""

    economy: SymbolicEconomy
    seed: int
    assumptions: list[Formula] = field(default_factory=list)
    records: list[NamedOutcome] = field(default_factory=list)


class Market:
    """Any economy of one size. A conjecture is called with one for each size within its bounds.

    Attributes:
        agents: The names "p1", "p2", ...
        goods: The names "a", "b", ...
        bundles: Every bundle that might be acceptable, as a sorted tuple of goods, but the empty one, `()`.
        delta: The size of the largest acceptable bundle.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._economy = ledger, ledger.economy
        self.agents = tuple(agent.name for agent in ledger.economy.agents)
        self.goods, self.bundles = tuple(ledger.economy.capacities), ledger.economy.bundles
        self.delta = ledger.economy.delta

    def capacity(self, good: str) -> Amount:
        """The number of units of a good."""
        return Amount(self._economy.capacities[_good(self._economy, good)])

    def accepts(self, agent: str, bundle: BundleLike) -> Condition:
        """The bundle is acceptable to her."""
        return Condition(self._economy.orders[_place(self._economy, agent)].accepts(_bundle(self._economy, bundle)))

    def prefers(self, agent: str, better: BundleLike, worse: BundleLike) -> Condition:
        """She accepts the first bundle, and ranks it above the second or does not accept that one."""
        order = self._economy.orders[_place(self._economy, agent)]
        is_above = order.above(_bundle(self._economy, better), _bundle(self._economy, worse))
        return self.accepts(agent, better) & Condition(is_above)

    def assume(self, *conditions: Condition | bool) -> None:
        """Confine the conjecture to the economies and outcomes that meet these conditions."""
        self._ledger.assumptions.extend(map(formula_of, conditions))

    def run(self, mechanism: str, **options: Any) -> "Lotteries":
        """The outcome of a built-in mechanism. A proof covers every equilibrium and every grid that it might take."""
        for record in self._ledger.records:
            if (record.title, record.options) == (mechanism, options):
                return Lotteries(record)
        encode = encoding_of(mechanism)
        if MECHANISMS[mechanism].unit_demand_only and self.delta > 1:
            raise InputError(f"{mechanism} needs unit demand: give the conjecture Bounds(max_bundle=1)")
        settings = read_settings(MECHANISMS[mechanism], None, self._ledger.seed, options)
        check_options(mechanism, settings)
        encoding = encode(self._economy, settings)
        outcome = replace(encoding.outcome(self._economy), prices=None)
        return self._enter(NamedOutcome(mechanism, self._economy, outcome, encoding, options))

    def any_ceri(
        self, *, same_budgets: bool = False, min_budget: Fraction | int = 0, max_budget: Fraction | int | None = None
    ) -> "Lotteries":
        """Any CERI, for any distributions of the budgets between these two amounts."""
        low = read_nonnegative(min_budget, "min_budget")
        high = None if max_budget is None else read_nonnegative(max_budget, "max_budget")
        if high is not None and high < low:
            raise InputError(f"max_budget={quote(max_budget)} is below min_budget={quote(min_budget)}")
        budgets = [AnyBudget(name, low, high) for name in self.agents]
        outcome = any_ceri(self._economy, budgets[:1] * len(budgets) if same_budgets else budgets)
        return self._enter(NamedOutcome("a CERI", self._economy, outcome))

    def any_outcome(self) -> "Lotteries":
        """Any feasible lotteries."""
        outcome = any_feasible_outcome(self._economy)
        return self._enter(NamedOutcome("a feasible outcome", self._economy, outcome))

    def _enter(self, record: NamedOutcome) -> "Lotteries":
        self._ledger.records.append(record)
        return Lotteries(record)


class Lotteries:
    """An outcome on the unknown economy."""

    def __init__(self, record: NamedOutcome) -> None:
        self._record, self._economy, self._outcome = record, record.economy, record.outcome

    def exists(self) -> Condition:
        """The economy has such an outcome. Only a CERI under budgets with atoms can fail to exist."""
        return Condition(self._outcome.exists)

    def chance(self, agent: str, bundle: BundleLike) -> Amount:
        return Amount(self._outcome.lotteries[_place(self._economy, agent)][_bundle(self._economy, bundle)])

    def use(self, good: str) -> Amount:
        """The expected number of units that are handed out."""
        return Amount(self._economy.use(self._outcome.lotteries)[_good(self._economy, good)])

    def price(self, good: str) -> Amount:
        if self._outcome.prices is None:
            raise InputError(f"the economy does not fix prices for {self._record.title}: use market.any_ceri()")
        return Amount(self._outcome.prices[_good(self._economy, good)])

    def has(self, name: str) -> Condition:
        """The outcome has the named property, such as "ef1". Only a feasible outcome is efficient."""
        encodings = {key: each for key, each in property_encodings().items() if each.negatable}
        if not isinstance(name, str) or name not in encodings:
            raise InputError(unknown("encoded property", name, encodings))
        if name not in self._record.asked:
            feasible = not encodings[name].needs_feasibility or negate(infeasible(self._economy, self._outcome))
            self._record.asked[name] = both(feasible, negate(encodings[name].fails(self._economy, self._outcome)))
        return Condition(self._record.asked[name])

    def dominates(self, other: "Lotteries", agent: str) -> Condition:
        """Her lottery here stochastically dominates her lottery there, or equals it."""
        index = _place(self._economy, agent)
        here, there = self._outcome.lotteries[index], other._outcome.lotteries[index]
        return ~Condition(gains_somewhere(self._economy.orders[index], there, here))


def _place(economy: SymbolicEconomy, agent: str) -> int:
    names = tuple(each.name for each in economy.agents)
    return names.index(_known("agent", agent, names))


def _good(economy: SymbolicEconomy, good: str) -> str:
    return _known("good", good, tuple(economy.capacities))


def _bundle(economy: SymbolicEconomy, goods: BundleLike) -> Bundle:
    bundle = bundle_of(_good(economy, each) for each in ([goods] if isinstance(goods, str) else goods))
    return bundle and _known("bundle", bundle, economy.bundles)


def _known(kind: str, name: Name, names: tuple[Name, ...]) -> Name:
    if name not in names:
        raise InputError(
            f"there is no {kind} {quote(name)} at this size, which has {quote(names)}; "
            f"a conjecture must suit every size, so take its names from market.{kind}s"
        )
    return name
