"""What every mechanism offers, built in or not, and the settings that it runs with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from random import Random
from typing import Any, Literal, NamedTuple, TypeVar

from ceri_verify.model.budgets import Budgets
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.options import Options, keywords_of, naming_the_nearest
from ceri_verify.model.outcome import Draw, Implementation, Outcome
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.steps import Step

_Declared = TypeVar("_Declared", bound=Options)


@dataclass(frozen=True)
class Settings:
    """All that a mechanism may depend on besides the reports.

    Attributes:
        seed: The outside randomness: tie-breaking, grids, samples.
        epsilon: The width of the budget interval.
        budgets: The budgets of `ceri`.
        options: A mechanism's own options, ready for JSON, under the names in `Mechanism.options`.
        delta: Δ of the truthful economy.
        type_space: The types of the truthful economy, as stated, before any tie is broken.
        least_epsilon: Where a mechanism chooses ε itself, it need not try a narrower one than this.
        ties_reason: If set, why a mechanism could not honour the ties of the truthful economy. It need not try again.
        settled: The run on the truthful economy that `Mechanism.settle` made, so that it is not made twice.
    """

    seed: int = 0
    epsilon: Fraction | None = None
    budgets: Budgets | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    delta: int | None = None
    type_space: tuple[Preferences, ...] | None = None
    least_epsilon: Fraction = Fraction(0)
    ties_reason: str | None = field(default=None, kw_only=True)
    settled: "_SettledRun | None" = field(default=None, compare=False, repr=False)

    def read(self, declaration: type[_Declared]) -> _Declared:
        """The options that a class declares, validated, and with its defaults for those that were not given."""
        return declaration.take(dict(self.options))

    def fixed_from(self, truthful: Economy) -> "Settings":
        """Fix Δ and the type space, and with Δ the default ε, so that no misreport can move them."""
        if self.delta and self.type_space:
            return self
        types = self.type_space or truthful.type_space
        return replace(
            self,
            delta=self.delta or truthful.delta,
            type_space=types or tuple(dict.fromkeys(agent.preferences for agent in truthful.agents)),
        )


class _SettledRun(NamedTuple):
    rule: object
    economy: Economy
    settings: Settings
    answer: Outcome | Undecided
    unpinned: Settings


@naming_the_nearest
@dataclass(frozen=True)
class Traits:
    """Facts about a rule that make checks quicker or stronger. They are trusted, and the defaults assume nothing.

    Attributes:
        pure: The rule is a quick function of its arguments alone, and reads a count's preferences once.
        ordinal: It takes any preferences, whatever the economy's type space, and reads only their order.
        seed_only_breaks_ties: Its exact lotteries on a strict economy are the same for every seed.
        uses_names: Whether the agents' names may matter under the given settings.
        uses_positions: The order in which the agents are listed may matter.
        selects_equilibrium: It returns one of the equilibria at its budgets, and any other would be as right.
        needs_budgets: It cannot run without budgets, so an audit generates them if none are given.
        grid: It prices the counts of types on a random grid (Definition 11), so agents can report only types.
            Prices are "shared" as in CERI-L, or "personal" as in CERI-SP.
        opts_out_of_ties: Whether the given settings make the rule itself break all ties first, by the seed.
    """

    pure: bool = False
    ordinal: bool = False
    seed_only_breaks_ties: bool = False
    uses_names: Callable[[Settings], bool] = lambda _: True
    uses_positions: bool = True
    selects_equilibrium: bool = False
    needs_budgets: bool = False
    grid: Literal["shared", "personal"] | None = None
    opts_out_of_ties: Callable[[Settings], bool] = lambda _: False


@naming_the_nearest
@dataclass(frozen=True)
class Mechanism:
    """A rule from economies to outcomes, with all that the rest of the toolkit must know about it.

    Only the first three fields are required, and the defaults of the others are safe for any rule.

    Attributes:
        name: What commands and reports call it.
        summary: How it works, in words for the reader of a report.
        rule: Gets fixed settings, and a strict economy if `breaks_ties` is set. Call `run`, not this.
        promises: The properties that it has on every economy of its domain.
        options: The names of the options that it takes. Those of `own_options` are added.
        own_options: Declares options that `MechanismOptions` lacks. The rule gets them from `Settings.read`.
        anonymous: Lotteries depend only on the multiset of reports, so only one agent of each type is tested.
        seedless: It is an external function that is never told the seed.
        close: Releases the processes that an external mechanism holds.
        drawer: For a rule with allocations of its own, which rounding its lotteries would not give. Takes what `rule`
            takes, and returns a function that plays the rule once.
        implementer: Lists all of those allocations where the outcome does not, or raises `Undecided`.
        pin: For a rule that chooses a setting from the reports. Takes the truthful economy, the settings and the
            outcome if there is one, and returns settings that leave the rule no choice.
        title: Its full name, such as "probabilistic serial".
        encoding: Its Z3 encoding, if it has one, as "module:attribute". It is imported only for a search.
        traits: What checks may assume about `rule`. A copy that is given another rule loses them.
    """

    name: str
    summary: str
    rule: Callable[[Economy, Settings], Outcome]
    promises: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    unit_demand_only: bool = False
    breaks_ties: bool = True
    anonymous: bool = False
    seedless: bool = False
    close: Callable[[], None] = lambda: None
    drawer: Callable[[Economy, Settings], Callable[[Random], Draw]] | None = None
    implementer: Callable[[Economy, Settings], Implementation] | None = None
    pin: Callable[[Economy, Settings, Outcome | None], Settings] | None = None
    own_options: type[Options] | None = None
    title: str = ""
    encoding: str | None = None
    traits: Traits = field(default_factory=Traits)
    _traits_of: object = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self._traits_of not in (None, self.rule):
            object.__setattr__(self, "traits", Traits())
        object.__setattr__(self, "_traits_of", self.rule)
        if self.own_options:
            object.__setattr__(self, "options", tuple(dict.fromkeys([*self.options, *keywords_of(self.own_options)])))

    @property
    def is_feasible(self) -> bool:
        """Whether it promises to stay within the capacities."""
        return "feasibility" in self.promises

    def is_anonymous(self, settings: Settings) -> bool:
        """Whether the lotteries depend only on the multiset of reports, under these settings."""
        return self.anonymous or not (self.traits.uses_positions or self.traits.uses_names(settings))

    def honours_ties(self, settings: Settings) -> bool:
        """Whether it goes by the preferences as stated, and does not break their ties first."""
        return not (self.breaks_ties or self.traits.opts_out_of_ties(settings))

    def settle(self, truthful: Economy, settings: Settings) -> Settings:
        """Fix all that depends on the truthful economy, so that no misreport can move it.

        This may run the mechanism. `run` then gives that outcome, or raises that `Undecided`, at no further cost.
        """
        settings = settings.fixed_from(truthful)
        if self.pin is None or self.pin(truthful, settings, None) == settings:
            return settings
        answer: Outcome | Undecided
        try:
            answer = self.run(truthful, settings)
        except Undecided as error:
            answer = error
        pinned = self.pin(truthful, settings, answer if isinstance(answer, Outcome) else None)
        return replace(pinned, settled=_SettledRun(self.rule, truthful, pinned, answer, settings))

    def run(self, economy: Economy, settings: Settings) -> Outcome:
        """The outcome on an economy. For a misreport, give settings that were settled on the truthful one."""
        if self.unit_demand_only and economy.delta > 1:
            raise NotApplicable(
                f"{self.name} needs unit demand, but an agent here accepts a bundle of {economy.delta} units"
            )
        settings = settings.fixed_from(economy)
        if settings.settled and settings.settled[:3] == (self.rule, economy, settings):
            if isinstance(settings.settled.answer, Undecided):
                raise settings.settled.answer
            return replace(settings.settled.answer, mechanism=self.name)
        with Step(self.name):
            if self.breaks_ties and not economy.is_strict:
                outcome = replace(self.rule(economy.tie_broken(settings.seed), settings), tie_breaking=settings.seed)
            else:
                outcome = self.rule(economy, settings)
        return replace(outcome, mechanism=self.name)


class MechanismFailure(Exception):
    """The mechanism under test crashed, hung or gave no valid reply. This is a finding about it.

    `kind` is one of "crash", "hang", "malformed", "changed-input" and "nondeterministic".
    """

    def __init__(self, kind: str, message: str, economy: Economy) -> None:
        super().__init__(kind, message, economy)
        self.kind, self.message, self.economy = kind, message, economy

    def __str__(self) -> str:
        return self.message
