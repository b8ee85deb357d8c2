"""The search for a misreport that pays, which both strengths of strategyproofness share."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from random import Random

from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.gains import best_score, entries
from ceri_verify.checks.incentives.misreport_space import MisreportSpace, MisreportSpaces
from ceri_verify.checks.incentives.misreports import (
    MisreportRun,
    Trial,
    noise_record,
    property_name,
    violation,
    wording,
)
from ceri_verify.evidence.records.base import cut
from ceri_verify.evidence.records.incentives import MisreportsTried, Tried
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Lottery, gave_up_ties, holdings
from ceri_verify.model.preferences import Preferences
from ceri_verify.model.steps import Step

# While the mechanism has declined all of an agent's misreports, so many are tried outside the search's limits.
_FREE_REFUSALS = 50


@dataclass
class Manipulator:
    """A member who could gain by a misreport, and what her misreports have given so far."""

    member: str
    truth: Preferences
    space: MisreportSpace
    tried: int = 0
    refused: int = 0
    exhausted: bool = False
    lotteries: dict[frozenset[object], Lottery] = field(default_factory=dict)

    @property
    def is_untested(self) -> bool:
        return self.refused == self.tried > 0


class MisreportSearch:
    """Tries one misreport of each agent in turn, so that everybody's most promising ones come first."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self._spaces = trial, MisreportSpaces(trial)
        self._budget = trial.budget(max(trial.criteria.max_reports, Criteria.max_reports))
        manipulators = list(islice(self._manipulators(), self._budget + 1))
        if (most := trial.criteria.max_runs) and most < min(self._budget, len(manipulators)):
            # The lot differs between economies, but not by their names.
            sizes = [entries(each.preferences) for each in trial.economy.agents]
            Random(str([*sizes, *trial.economy.capacities.values()])).shuffle(manipulators)
            self._budget = most
        self.manipulators, self._covers_agents = manipulators[: self._budget], len(manipulators) <= self._budget
        self.failures: list[str] = []
        self.noise = trial.noise(trial.truthful, 1)
        self.margin, self.ties_unsolved = Fraction(0), 0

    def _manipulators(self) -> Iterator[Manipulator]:
        """Whoever gets a best bundle for certain has nothing to gain, whatever she reports."""
        trial = self.trial
        seen: set[Preferences] = set()
        for name, truth, _, lottery in holdings(trial.economy, trial.truthful):
            best = best_score(truth)
            content = all(truth.judge(each) == best for each in lottery) and sum(lottery.values()) == 1
            if content or (trial.mechanism.anonymous and truth in seen):
                continue
            seen.add(truth)
            agent = trial.economy.find(name)
            members = agent.members() if agent and agent.name == name else iter([name])
            for member in islice(members, 1 if trial.mechanism.anonymous else None):
                yield Manipulator(member, truth, self._spaces.space_of(truth))

    def runs(self) -> Iterator[MisreportRun]:
        """Run the misreports within the limits, and keep the tally of each manipulator."""
        most = self.trial.criteria.max_reports
        whole = [each.space.size is not None and each.space.size <= most for each in self.manipulators]
        sizes = [(each.space.size or 0) if fits else most for each, fits in zip(self.manipulators, whole, strict=True)]
        comparisons = min(self._budget, sum(sizes))
        turns = deque((e, self._spaces.misreports(e.truth, w)) for e, w in zip(self.manipulators, whole, strict=True))
        runs, free, step = 0, _FREE_REFUSALS, Step("Trying misreports", comparisons)
        while turns:
            manipulator, reports = turns.popleft()
            report = next(reports, None)
            if report is None:
                size = manipulator.space.size
                manipulator.exhausted = size is not None and (size <= most or manipulator.space.kind == "type-space")
            elif (retry := manipulator.is_untested and manipulator.tried < free) or (
                manipulator.tried < most and runs < self._budget
            ):
                runs, manipulator.tried = runs + (not retry), manipulator.tried + 1
                turns.append((manipulator, reports))
                try:
                    with step:
                        step.done = runs
                        run = self.trial.misreport(manipulator.member, report, comparisons)
                except NotApplicable:
                    manipulator.refused += 1
                    if manipulator.is_untested and manipulator.tried == free:
                        free = 0  # The search can no longer pass.
                except Undecided as error:
                    self.failures.append(f"{manipulator.member} reports {report}: {error}")
                else:
                    manipulator.lotteries.setdefault(frozenset(run.misreported.items()), run.misreported)
                    self.noise = self.noise.joined(run.noise)
                    self.margin = max(self.margin, *run.margins.values())
                    self.ties_unsolved += gave_up_ties(run.outcome)
                    yield run

    @property
    def tried(self) -> int:
        return sum(each.tried for each in self.manipulators)

    @property
    def refused(self) -> int:
        return sum(each.refused for each in self.manipulators)

    @property
    def untested(self) -> Manipulator | None:
        """The first agent all of whose misreports were declined."""
        return next((each for each in self.manipulators if each.is_untested), None)

    @property
    def largest_possible_gain(self) -> Fraction:
        def room(manipulator: Manipulator) -> Fraction:
            best, lottery = best_score(manipulator.truth), self.trial.truthful.lottery(manipulator.member)
            return Fraction(1) - sum(
                chance for bundle, chance in lottery.items() if manipulator.truth.judge(bundle) == best
            )

        return max((room(each) for each in self.manipulators if each.tried), default=Fraction(0))

    @property
    def is_exhaustive(self) -> bool:
        return self._covers_agents and not self.failures and all(each.exhausted for each in self.manipulators)


# The last search in which no misreport gained at all. If the weak property is checked next on the same trial, and the
# rule is pure, those runs need not be made again.
_last_clean: deque[MisreportSearch] = deque(maxlen=1)


def check_misreports(
    economy: Economy, mechanism: Mechanism, settings: Settings, criteria: Criteria, *, weak: bool
) -> Result:
    """Search for a misreport that pays. With `weak`, only a lottery that dominates the truthful one pays."""
    trial = Trial.of(economy, mechanism, settings, criteria)
    if weak and (clean := next((each for each in tuple(_last_clean) if each.trial == trial), None)):
        return _no_violation(clean, weak, None)
    try:
        search = MisreportSearch(trial)
    except NotApplicable as error:
        return Result(property_name(weak), Verdict.NOT_APPLICABLE, Basis.EXACT, f"{error}.")
    except Undecided as error:
        return Result(property_name(weak), Verdict.INCONCLUSIVE, Basis.TESTED, f"No truthful outcome: {error}.")
    doubt = excused = None
    for run in search.runs():
        if run.pays(weak):
            found = violation(run, weak)
            return replace(found, scope=found.scope.replace(misreports=search.tried))
        if run.gains:  # Its lottery does not dominate, because of a loss that may be only noise.
            margin = max(run.margins.values())
            if run.loss <= margin:
                doubt = doubt or run
            elif run.loss_by(run.truth) <= margin:
                excused = excused or run
    if reason := _why_undecided(search, doubt):
        scope = Scope(all_declined=True) if search.untested and not (search.failures or doubt) else Scope()
        return Result(property_name(weak), Verdict.INCONCLUSIVE, Basis.TESTED, reason, scope=scope)
    if not weak and mechanism.traits.pure:
        _last_clean.append(search)
    return _no_violation(search, weak, excused)


def _why_undecided(search: MisreportSearch, doubt: MisreportRun | None) -> str | None:
    if search.failures:
        return (
            f"No misreport was seen to pay, but {len(search.failures):,} of {search.tried:,} gave no lottery to "
            f"judge. The first: {search.failures[0][:400]}."
        )
    if doubt:
        return (
            f"{doubt.member} gains by reporting {str(doubt.report)[:300]}, and was not seen to lose on any upper "
            f"set; but {'draws' if doubt.noise.is_sampled else 'rounded chances'} cannot show that she never does."
        )
    if untested := search.untested:
        return (
            f"The mechanism declined every misreport by {untested.member} ({untested.tried:,} tried), "
            "so no gain of hers could have been seen."
        )
    if not search.tried and not search.is_exhaustive:
        return "No misreport was tried."
    (tolerance, other_tolerance), (draws, other_draws) = search.noise.tolerances, search.noise.samples
    if other_tolerance > max(tolerance, DEFAULT_TOLERANCE) or (draws and other_draws and other_draws < draws):
        return "The lotteries of the misreports are less precise than the truthful ones, which could hide a gain."
    if search.margin >= 1 or search.noise.hides(search.largest_possible_gain):
        return "The lotteries are too rough to show any gain: take more draws, or a smaller tolerance."
    return None


def _no_violation(search: MisreportSearch, weak: bool, excused: MisreportRun | None) -> Result:
    """`excused` is a misreport that dominates by the preferences as stated, but not once their ties are broken."""
    trial, truthful = search.trial, search.trial.truthful
    tried = tuple(
        Tried(each.member, each.space.kind, each.tried, tuple(each.lotteries.values()))
        for each in search.manipulators
        if each.tried or each.exhausted
    )
    noise, tie_breaking = noise_record(search.noise), truthful.tie_breaking if excused else None
    certificate = MisreportsTried(trial.mechanism.anonymous, truthful.lotteries, tried, noise, tie_breaking)
    scope = Scope(
        order="tie-broken" if excused else "stated",
        seed=trial.settings.seed,
        reports=" or ".join(dict.fromkeys(each.space.words for each in search.manipulators)),
        exhaustive=search.is_exhaustive,
        misreports=search.tried,
        refused=search.refused,
        ties_unsolved=search.ties_unsolved or None,
    )
    advice = [f"Noise could hide a gain of up to {float(search.margin):.3g}."] if search.margin else []
    if excused:
        gain = show_number(excused.best.gain)
        advice.append(f"As stated, {excused.member} gains {gain} by reporting {cut(str(excused.report))}.")
    basis = search.noise.basis if search.is_exhaustive else Basis.TESTED
    result = Result(property_name(weak), Verdict.HOLDS, basis, evidence=certificate, scope=scope, outcome=truthful)
    return told(result, trial.economy, truthful, advice, wording(weak))
