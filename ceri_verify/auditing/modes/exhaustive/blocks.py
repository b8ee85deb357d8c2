"""A worker's part of an exhaustive audit: a block of economies, or the confirmation of a misreport."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ceri_verify.auditing.auditor import Auditor
from ceri_verify.auditing.economy_audit import EconomyAudit, vetted
from ceri_verify.auditing.external.declarations import MARGINALS, notes_of
from ceri_verify.auditing.external.marginals import NEEDS_LOTTERIES
from ceri_verify.auditing.external.mechanism import Surveyed
from ceri_verify.auditing.findings.minimisation import FaultSearch, tried_afresh
from ceri_verify.auditing.modes.base import MOST_FAILURES, MOST_NOTES
from ceri_verify.auditing.modes.exhaustive.counts import (
    FLOATS,
    PASSED,
    REFUSED,
    SAMPLED,
    UNDECIDED,
    Marks,
    is_sample,
    marks_of,
)
from ceri_verify.auditing.modes.exhaustive.patterns import Patterns
from ceri_verify.auditing.modes.exhaustive.table import DECLINED, UNKNOWN, Suspect
from ceri_verify.auditing.properties import WELL_BEHAVED
from ceri_verify.auditing.sampling import WorkLimits
from ceri_verify.auditing.subject import Runs
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.records.runs import ChangedInput
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms.base import MechanismFailure
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.preferences import Preferences
from ceri_verify.strategies.enumeration import Profile, Size, Stratum

_LIMITS = WorkLimits(paths=50_000, misreports=10**9)
# An economy on which the survey failed is asked about so often.
_REPEATS_IN_DOUBT = 16
# In a larger stratum only one economy in `_SPACING` is asked about twice, unless that is the property under audit.
_ALL_TWICE, _SPACING = 50_000, 7
_MOST_PATTERNS = 1_000_000
_BEHAVIOUR = WELL_BEHAVED.name


class Ceilings(dict[str, Size]):
    """The size of each property's smallest violation so far. Only a smaller economy is still of interest for it."""

    def admit(self, name: str, size: Size) -> bool:
        return name not in self or size < self[name]


class Task(NamedTuple):
    """What is still asked of a stratum.

    Attributes:
        judged: The properties that are judged on each economy.
        looked_up: Those that are decided by the table of lotteries.
    """

    judged: tuple[str, ...]
    looked_up: tuple[str, ...]
    ceilings: Ceilings


class BlockSummary(NamedTuple):
    """What became of a block. It is plain JSON, so that the journal can hold it.

    Attributes:
        counts: For each property, how many economies got each mark.
        reasons: For each property, the reason for the first economy that got each fate.
        sizes: The size of each violation that was found.
        transient_fault: A failure of the mechanism that did not come back when it was asked again.
        cells: The block's part of the table of lotteries, as places in `entries`.
    """

    counts: dict[str, dict[str, int]]
    reasons: dict[str, dict[str, str]]
    notes: list[str]
    sizes: dict[str, list[int]]
    failures: int
    varies_with_seed: bool
    transient_fault: str | None
    entries: list[list[Any]]
    cells: list[int]


def sweep(auditor: Auditor, stratum: Stratum, block: range, task: Task) -> Iterator[Result]:
    """A result whose scope carries the `BlockSummary`, and then the smallest violations."""
    work = _BlockAudit(auditor, stratum, task)
    work.run(block)
    yield Result("block", Verdict.INCONCLUSIVE, Basis.TESTED, scope=Scope(extra=work.summary()._asdict()))
    yield from work.found.values()


def confirm_misreport(auditor: Auditor, stratum: Stratum, name: str, suspects: Sequence[Suspect]) -> Iterator[Result]:
    """The first suspicion that fresh runs of the mechanism bear out, and that the kernel confirms."""
    for suspect in suspects:
        economy, lie = stratum.economy(stratum.profile(suspect.place)), stratum.rankings[suspect.report]
        found = _try_misreport(auditor, economy, name, stratum.names[suspect.agent], lie)
        if found and (found := vetted(replace(found, economy=economy))).verdict is Verdict.VIOLATED:
            yield found
            return


def _try_misreport(auditor: Auditor, economy: Economy, name: str, agent: str, lie: Preferences) -> Result | None:
    with suppress(MechanismFailure):
        return EconomyAudit(auditor, economy, _LIMITS).retry_misreport(auditor.named(name), agent, lie, [_LIMITS.draws])
    return None


class _Rerun(FaultSearch):
    """An ordinary audit of the economy might not try the misreport that was found."""

    def finding_on(self, economy: Economy) -> Result | None:
        if isinstance(witness := self.best.evidence, Misreport):
            return _try_misreport(self._auditor, economy, self.best.name, witness.agent, witness.report)
        return super().finding_on(economy)


def find_again(auditor: Auditor, finding: Result) -> Iterator[Result]:
    """The finding, with a remark if a fresh process does not come to it."""
    auditor.close()
    yield finding if is_sample(finding.outcome) else tried_afresh(auditor, _Rerun(auditor, finding, _LIMITS))


class _BlockAudit:
    def __init__(self, auditor: Auditor, stratum: Stratum, task: Task) -> None:
        if auditor.memory is None or auditor.memory.stratum != stratum or len(auditor.memory.passes) > _MOST_PATTERNS:
            external = auditor.subject.external
            auditor.memory = Patterns(stratum, external.tolerance if external else None)
        self._patterns: Patterns = auditor.memory
        self._auditor, self._stratum, self._task = auditor, self._patterns.stratum, task
        self._ceilings = Ceilings(task.ceilings)
        self._limits = _LIMITS.with_samples(auditor.samples)
        # A user's property may look at names, and so may a reference. Draws are made by position.
        ours = (name for name in task.judged if name in PROPERTIES and auditor.named(name) is PROPERTIES[name])
        ours = (name for name in ours if auditor.named(name).check or name == _BEHAVIOUR)
        self._symmetric = frozenset(() if auditor.subject.draws else ours)
        self._flaw = cache(lambda number: self._patterns.entries[number].flaw(len(stratum.goods)))
        self._marks = Counter[tuple[str, Marks]]()
        self._reasons: dict[str, dict[str, str]] = defaultdict(dict)
        self._notes: dict[str, None] = {}
        self._cells: list[int] = []
        self._failures, self._varies = 0, False
        self._transient_fault: str | None = None
        self.found: dict[str, Result] = {}

    def _open(self, profile: Profile) -> tuple[str, ...]:
        if not self._ceilings:
            return self._task.judged
        size = self._stratum.size(profile)
        return tuple(name for name in self._task.judged if self._ceilings.admit(name, size))

    def run(self, block: range) -> None:
        auditor, stratum = self._auditor, self._stratum
        profiles = [each for each in map(stratum.profile, block) if self._task.looked_up or self._open(each)]
        answers: Sequence[Surveyed] = [()] * len(profiles)
        if (external := auditor.subject.external) and profiles and not (external.sampled or auditor.hung):
            spacing = 1 if stratum.count <= _ALL_TWICE or _BEHAVIOUR in self._task.judged else _SPACING
            settings = auditor.subject.settings(stratum.economy(profiles[0]))
            answers = external.survey(list(map(stratum.text, profiles)), settings, self._limits.paths, spacing)
        for profile, answer in zip(profiles, answers, strict=True):
            if auditor.hung or self._failures > MOST_FAILURES:
                return
            if (names := self._open(profile)) or self._task.looked_up:
                self._visit(profile, names, answer)
        if not self._failures:
            self._transient_fault = next((each for each in answers if isinstance(each, str)), None)
        if external and profiles and block.stop == stratum.count and not (self._failures or auditor.hung):
            # In the last economy everybody has the same longest ranking, so a lottery is most needed there.
            with suppress(MechanismFailure, NotApplicable, Undecided):
                self._varies = Runs(auditor.subject, stratum.economy(profiles[-1]), self._limits).varies_with_seed()

    def _visit(self, profile: Profile, names: tuple[str, ...], answer: Surveyed) -> None:
        patterns = self._patterns
        if isinstance(answer, str) or len(answer) != 1 or (plain := patterns.read(answer[0])) is None:
            self._audit(profile, names, answer)
            return
        form, numbers = plain
        key = names, form, patterns.pattern(profile, numbers)
        if (passes := patterns.passes.get(key)) is None:
            marks = self._audit(profile, names, answer)
            shared = [(name, marks.get(name, ())) for name in names if name in self._symmetric]
            if marks.keys() == set(names) and all(UNDECIDED not in each for _, each in shared):
                patterns.passes[key] = shared
            return
        self._marks.update(passes)
        if len(passes) < len(names):
            self._audit(profile, tuple(name for name in names if name not in self._symmetric), answer)
        else:
            self._enter(numbers)

    def _audit(self, profile: Profile, names: Sequence[str], answer: Surveyed) -> dict[str, Marks]:
        """The ordinary audit of one economy. It returns the marks of the properties that are not violated."""
        economy, vouched = self._stratum.economy(profile), () if isinstance(answer, str) else answer
        limits = replace(self._limits, repeats=0 if vouched else _REPEATS_IN_DOUBT if answer else 1)
        audit = EconomyAudit(self._auditor, economy, limits, vouched)
        results = {each.name: each for each in audit.run(list(dict.fromkeys([*names, _BEHAVIOUR])))}
        behaviour, outcome, marks = results[_BEHAVIOUR], audit.outcome, {}
        failed = behaviour.verdict is Verdict.VIOLATED and not isinstance(behaviour.evidence, ChangedInput)
        self._failures += failed
        # A mechanism that failed gets no credit for what it did at another time.
        if failed or behaviour.verdict is Verdict.INCONCLUSIVE:
            doubt = Result(_BEHAVIOUR, Verdict.INCONCLUSIVE, Basis.TESTED, behaviour.summary)
            results = {name: each if each.verdict is Verdict.VIOLATED else doubt for name, each in results.items()}
            behaviour, outcome = doubt, None
        self._notes |= dict.fromkeys(notes_of(outcome))
        for name, result in results.items():
            if result.verdict is Verdict.VIOLATED:
                if self._ceilings.admit(name, size := self._stratum.size(profile)):
                    self.found[name], self._ceilings[name] = result, size
            elif name in names:
                marks[name] = marks_of(self._auditor.named(name), result, outcome)
                self._mark([name], marks[name], result.summary)
        self._enter_outcome(outcome, behaviour)
        return marks

    def _mark(self, names: Sequence[str], marks: Marks, reason: str = "") -> None:
        for name in names:
            self._marks[name, marks] += 1
            if marks[0] != PASSED:
                self._reasons[name].setdefault(marks[0], reason)

    def _enter_outcome(self, outcome: Outcome | None, behaviour: Result) -> None:
        if outcome is None:
            self._leave_out(REFUSED if behaviour.scope.outside_domain else UNDECIDED, behaviour.summary)
        elif MARGINALS in outcome.details:
            self._leave_out(UNDECIDED, f"{NEEDS_LOTTERIES}.")
        elif is_sample(outcome):
            self._leave_out(SAMPLED, "")
        elif self._task.looked_up:
            self._enter(self._patterns.numbers(outcome))

    def _enter(self, numbers: list[int]) -> None:
        if flaw := next(filter(None, map(self._flaw, numbers)), None):
            self._leave_out(UNDECIDED, flaw)
            return
        self._cells += numbers
        rounded = bool(self._patterns.entries[numbers[0]].tolerance)
        self._mark(self._task.looked_up, (PASSED, *FLOATS * rounded))

    def _leave_out(self, fate: str, reason: str) -> None:
        self._cells += [DECLINED if fate == REFUSED else UNKNOWN] * self._stratum.agents
        self._mark(self._task.looked_up, (fate,), reason)

    def summary(self) -> BlockSummary:
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for (name, marks), number in self._marks.items():
            counts[name].update(dict.fromkeys(marks, number))
        cells = self._cells if self._task.looked_up else []
        own = {number: place for place, number in enumerate(dict.fromkeys(each for each in cells if each >= 0))}
        return BlockSummary(
            counts={name: dict(each) for name, each in counts.items()},
            reasons=dict(self._reasons),
            notes=list(self._notes)[:MOST_NOTES],
            sizes={name: list(self._ceilings[name]) for name in self.found},
            failures=self._failures + MOST_FAILURES * bool(self._auditor.hung),
            varies_with_seed=self._varies,
            transient_fault=self._transient_fault,
            entries=[self._patterns.entries[number].to_list() for number in own],
            cells=[own.get(each, each) for each in cells],
        )
