"""The search for a misreport, cut into one query for each size or each agent, and told as results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.records import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.text import abridged
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.mechanisms.ceri.grid import GridMarket
from ceri_verify.mechanisms.settings import read_settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import gave_up_ties, show_lottery
from ceri_verify.symbolic.core.bounds import Bounds, Size, domain_of, show_bundles
from ceri_verify.symbolic.core.query import Query
from ceri_verify.symbolic.encodings.mechanisms import check_options, encoding_of
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel, export, settle, z3_scope
from ceri_verify.symbolic.searches.manipulation import Manipulation

# A search in a given economy has a query for each agent, and each query holds them all.
MAX_AGENTS = 500

# A size, or the member of a given economy who might misreport.
Step = Size | str


@dataclass(frozen=True)
class MisreportQueries:
    """One question, about a given economy or about all within some bounds. `steps` can be examined in any order."""

    question: Manipulation
    subject: Economy | Bounds

    @property
    def name(self) -> str:
        return self.question.name

    def steps(self) -> Sequence[Step]:
        """If the mechanism is anonymous, only one agent of each type is searched."""
        economy = self.subject
        if isinstance(economy, Bounds):
            return economy.sizes()
        if (economy.size if self.question.one_by_one else len(economy.agents)) > MAX_AGENTS:
            raise Undecided(
                f"Z3 searches economies of at most {MAX_AGENTS} agents; "
                "use `ceri-verify audit MECHANISM ECONOMY --property strategyproofness`"
            )
        if not self.question.anonymous:
            return [member.name for member in economy.members()]
        firsts = {agent.preferences: next(agent.members()) for agent in reversed(economy.agents)}
        return [firsts[each] for each in dict.fromkeys(agent.preferences for agent in economy.agents)]

    def _pose(self, step: Step, query: Query) -> Problem:
        if isinstance(step, Size):
            return self.question.at_size(query, step)
        assert isinstance(self.subject, Economy)
        return self.question.in_economy(query, self.subject, step)

    def smtlib(self, step: Step, seconds: float) -> str:
        comment = f"{self.question.mechanism}, {self.name}, {_where(step)}: sat means that a misreport pays"
        return export(partial(self._pose, step), seconds, comment)

    def examine(self, step: Step, seconds: float) -> Result:
        """The verdict of one query."""
        selects = self.question.encoding.selects
        answer = settle(partial(self._pose, step), seconds, self.question.settings.seed)
        if answer.status == "none":
            return Result(self.name, Verdict.HOLDS, Basis.BOUNDED, f"No misreport pays {_where(step)}.")
        if answer.status == "counterexample" and answer.replayed:
            (result,) = answer.replayed.results
            assert result.economy is not None
            scope = result.scope.replace(method="z3", under_equilibrium="this-solver" if selects else None)
            passing = PROPERTIES[result.name].passing
            return told(replace(result, scope=scope), result.economy, result.outcome, passing=passing)
        scope = Scope(timed_out=answer.status == "timeout")
        if answer.replayed is None or not selects:
            return self._undecided(f"Not decided {_where(step)}: {answer.reason}.", scope=scope)
        return self._undecided(
            f"A misreport pays {_where(step)} under some choice of equilibria, but none that was replayed pays "
            f"under this solver's choice{', and the time ran out' if answer.status == 'timeout' else ''}.",
            details=_tell_unreplayed(answer.replayed),
            scope=scope.replace(under_equilibrium="some"),
            economy=answer.replayed.economy,
            parts=answer.replayed.results,
        )

    def _undecided(self, summary: str, **fields: Any) -> Result:
        return Result(self.name, Verdict.INCONCLUSIVE, Basis.BOUNDED, summary, **fields)

    def conclude(self, done: Mapping[Step, Result], stopped: str) -> Result:
        """One verdict from those of the steps that were examined. `stopped` says why any others were not."""
        steps = self.steps()
        examined = [(step, done[step]) for step in steps if step in done]
        for at, (step, result) in enumerate(examined):
            if result.verdict is Verdict.VIOLATED:
                return self._with_reach(step, result, [earlier for _, earlier in examined[:at]])
        proved = [str(step) for step, result in examined if result.verdict is Verdict.HOLDS]
        if len(proved) == len(steps):
            return self._proof()
        left_open = [result for _, result in examined if result.verdict is not Verdict.HOLDS]
        headline = next((each for each in left_open if each.economy), None) or next(iter(left_open), None)
        headline = headline or self._undecided(f"Not decided: {stopped}.")
        details = [*headline.details, *abridged([each.summary for each in left_open if each is not headline], 4)]
        noun = "sizes" if isinstance(self.subject, Bounds) else "agents"
        details.append(f"Z3 proved that no misreport pays for {len(proved)} of the {len(steps)} {noun} to be searched.")
        return replace(
            headline, details=tuple(details), scope=self._scope(headline.scope.replace(proved=tuple(proved)))
        )

    def _with_reach(self, step: Step, violation: Result, earlier: Sequence[Result]) -> Result:
        if not isinstance(step, Size):
            return violation
        doubts = [each.summary for each in earlier if each.verdict is not Verdict.HOLDS]
        if len(earlier) < self.steps().index(step):
            doubts.append("The search stopped before it had covered every earlier size.")
        reach = abridged(doubts, 4) or ["Z3 proved that no misreport pays at any earlier size of the search."]
        return replace(violation, details=(*violation.details, *reach))

    def _scope(self, scope: Scope | None = None) -> Scope:
        bounds = self.subject if isinstance(self.subject, Bounds) else self.subject.delta
        return z3_scope(bounds, {"reports": self._reports(), **self._covers()}, scope)

    def _covers(self) -> dict[str, str]:
        given = self.subject if isinstance(self.subject, Economy) else None
        covers = self.question.encoding.covers(self.question.settings, given)
        if given and self.question.reads_ties(given):
            covers["equilibria"] += " in which everybody buys a cheapest of equal bundles"
        return covers

    def _reports(self) -> str:
        if self.question.by_type:
            return "any type of the type space"
        if isinstance(self.subject, Bounds):
            return "any strict ranking of bundles up to the economy's Δ"
        ranking = "ranking, with ties or without," if self.question.reads_ties(self.subject) else "strict ranking"
        return f"any {ranking} of {show_bundles(self.subject.delta, domain_of(self.subject))}"

    def _proof(self) -> Result:
        covers = self._covers()
        where = f"any economy with {self.subject}" if isinstance(self.subject, Bounds) else "this economy"
        gain = "a lottery that dominates the truthful one" if self.question.weak else "anything"
        epsilon = f", at {covers.pop('epsilon')}" if "epsilon" in covers else ""
        summary = f"Z3 proved that no misreport gains {gain} in {where}{epsilon}."
        details = (f"A report is {self._reports()}.", *(f"The proof holds for {each}." for each in covers.values()))
        return Result(self.name, Verdict.HOLDS, Basis.BOUNDED, summary, details, scope=self._scope())


def prepare(
    mechanism: str, subject: Economy | Bounds, names: Sequence[str], seed: int, options: Mapping[str, Any]
) -> list[MisreportQueries]:
    """One search for each property, from what a user gives. The real mechanism is the judge of its own options."""
    encoding_of(mechanism)
    real = MECHANISMS[mechanism]
    settings = read_settings(real, subject if isinstance(subject, Economy) else None, seed, options)
    if isinstance(subject, Bounds):
        check_options(mechanism, settings)
        subject = replace(subject, max_bundle=1) if real.unit_demand_only else subject
    elif MisreportQueries(Manipulation(mechanism, settings, names[0]), subject).steps():
        settled = real.settle(subject, settings)
        _require_encoded(real, subject, settled)
        # The mechanism may have chosen its ε, and every misreport is tried at that one.
        settings = replace(settings, epsilon=settled.epsilon)
    return [MisreportQueries(Manipulation(mechanism, settings, name), subject) for name in names]


def _require_encoded(real: Mechanism, economy: Economy, settings: Settings) -> None:
    """Run the mechanism, and refuse an economy on which it departs from its encoding."""
    if gave_up_ties(real.run(economy, settings)):
        raise Undecided(f"{real.name} cannot honour the ties of this economy; search it with --break-ties")
    types = GridMarket(economy, settings).types if real.traits.grid else ()
    if len({each.listed().bundles for each in types}) < len(types):
        raise Undecided(
            f"{real.name} tells two types apart by their values here, and Z3 sees only their common order; "
            "use `ceri-verify audit MECHANISM ECONOMY --property strategyproofness`"
        )


def _where(step: Step) -> str:
    return f"at {step}" if isinstance(step, Size) else f"for {step}"


def _tell_unreplayed(replayed: ReplayedModel) -> tuple[str, ...]:
    member = replayed.parameters["agent"]
    lines = [f"{member} would report {replayed.parameters['report']}"]
    for name, result in zip(("the truth", "that report"), replayed.results, strict=False):
        if result.outcome:
            lines.append(f"under {name}, one equilibrium gives her {show_lottery(result.outcome.lottery(member))}")
    if "offsets" in replayed.parameters:
        lines.append(f"the grid has the offsets {', '.join(map(str, replayed.parameters['offsets']))}")
    return (*lines, "This is no violation by the mechanism, and no proof for it.")
