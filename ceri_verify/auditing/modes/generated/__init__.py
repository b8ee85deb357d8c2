"""An audit on generated economies.

The economies come in rounds, each cut into blocks for the workers. What a round holds depends only on the results of
earlier rounds. A property that a round finds violated is shrunk, and left out of later rounds. So the results never
depend on which worker is quickest.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

from ceri_verify.auditing.auditor import Auditor
from ceri_verify.auditing.configuration import DEFAULT_SPACE, Configuration, MechanismSpec
from ceri_verify.auditing.economy_audit import EconomyAudit
from ceri_verify.auditing.external.adapters import default_domains
from ceri_verify.auditing.external.declarations import notes_of
from ceri_verify.auditing.findings.minimisation import MOST_TRIES, minimise
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.findings.shrinking import complexity
from ceri_verify.auditing.modes.base import MOST_FAILURES, MOST_NOTES, in_report_order
from ceri_verify.auditing.modes.generated.acceptance import Acceptance
from ceri_verify.auditing.modes.generated.supply import BuiltInStrategy, OwnStrategy, Specimen, fingerprint
from ceri_verify.auditing.modes.tally import Tally, tally_entry
from ceri_verify.checks.base import Property
from ceri_verify.evidence.records.runs import Crash, Hang, Malformed
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.execution.campaign import INTERRUPTED, Runner, Unit
from ceri_verify.model.documents import Document
from ceri_verify.strategies.generation import Space
from ceri_verify.strategies.traits import Region

_DOMAIN_WORDS = {"unit": "unit demand", "sets": "sets of goods", "multi": "several units", "values": "additive values"}
# Where each round ends, and the economies in each of its blocks. A run that is cut short loses its unfinished blocks,
# so the first are small. Later ones are large, so that little time goes to passing them to the workers.
_ROUNDS = {10: 1, 30: 1, 80: 5, 200: 5, 600: 10}
_LONGEST_ROUND, _LARGEST_BLOCK = 2000, 20
# Declined economies are replaced until so many have been tried for each example, or so many in all without success.
_TRIES_EACH, _FEWEST_TRIES, _FRUITLESS_TRIES = 10, 100, 400
_OVERSIZE_SECONDS = 2
# The name of the entry that says whether an economy was judged, declined or set aside. No property has it.
_FATE = ""
_OUTSIDE = (
    "This economy was shrunk from one that your strategy gave, and may lie outside it; shrink=False keeps that one."
)


def audit_block(auditor: Auditor, specimens: Sequence[Specimen], start: int, names: Sequence[str]) -> Iterator[Result]:
    """For each economy its fate, and an entry for the tally of each property. A first violation comes in full."""
    found, usual = set[str](), auditor.limits
    for example, specimen in enumerate(specimens, start + 1):
        if auditor.has_given_up or not (left := [name for name in names if name not in found]):
            return
        limits = replace(usual, first_stage=2) if specimen.rivals else usual
        audit = EconomyAudit(auditor, specimen.economy, limits, tell_passes=False)
        with auditor.waiting(patiently=(patient := not auditor.hung)):
            results, set_aside = _run_oversize(auditor, audit, left) if specimen.oversize else (audit.run(left), False)
        declined = all(each.scope.outside_domain for each in results)
        fate = Scope(example=example, not_run=int(set_aside), outside_domain=declined)
        yield Result(_FATE, Verdict.INCONCLUSIVE, Basis.TESTED, scope=fate)
        failed = any(isinstance(each.evidence, Crash | Hang | Malformed) for each in results)
        for result in results:
            if isinstance(result.evidence, Hang) and not patient:
                # After one real hang the waits are short, and a short wait accuses nobody.
                result = replace(result, verdict=Verdict.INCONCLUSIVE)
            if result.verdict is not Verdict.VIOLATED:
                yield tally_entry(auditor.named(result.name), result, failed)
            elif result.name not in found:
                found.add(result.name)
                yield replace(result, scope=result.scope.replace(example=example))


def _run_oversize(auditor: Auditor, audit: EconomyAudit, names: Sequence[str]) -> tuple[list[Result], bool]:
    """The results, and whether the economy is set aside. Code that is too slow for it is not wrong."""
    external, hung = auditor.subject.external, auditor.hung
    timeout = external.timeout if external else 0
    try:
        if external:
            external.timeout = min(timeout, _OVERSIZE_SECONDS)
        results = audit.run(names)
    finally:
        auditor.hung = hung
        if external:
            external.timeout = timeout
    results = [each for each in results if not isinstance(each.evidence, Hang) and "MemoryError" not in each.summary]
    faults = [each for each in results if each.verdict is Verdict.VIOLATED]
    decided = {each.name for each in results if each.verdict is not Verdict.INCONCLUSIVE}
    if decided.issuperset(names) or any(isinstance(each.evidence, Crash | Malformed) for each in faults):
        return results, False
    return faults, True


def shrink_finding(auditor: Auditor, finding: Result, space: Space | None, region: Region | None) -> Iterator[Result]:
    result = minimise(auditor, finding, auditor.limits, space, region)
    yield replace(result, scope=result.scope.replace(example=finding.scope.example))


def _size(finding: Result) -> tuple[Fraction | int, ...]:
    return complexity(finding.economy) if finding.economy else ()


class GeneratedEconomies:
    """The `Mode` that gives one result for each property, over economies that Hypothesis draws."""

    title = "generated economies"

    def __init__(self, config: Configuration, mechanism: MechanismSpec) -> None:
        self.count, self.shrinks, self._seed = config.examples, config.shrink is not False, config.seed
        self._most_tries = max(_TRIES_EACH * self.count, _FEWEST_TRIES)
        # A declined economy is not tested. One that is set aside may be, and then no later round has such a one.
        self.most_audits = 2 * self.count + self.shrinks * MOST_TRIES
        self.settings: Document = {"examples": self.count}
        self._space: Space | None = None
        self._supply: OwnStrategy | BuiltInStrategy
        self._record, self._drawn, self._ran_dry = Acceptance(), 0, False
        if config.strategy is not None:
            self._supply, self._kinds = OwnStrategy(config.strategy, config.seed), ["from your strategy"]
            self.settings |= {} if all(each.is_strict for each in self._supply.economies) else {"with_ties": True}
        else:
            domains = default_domains(mechanism, config.against)
            self._space = space = config.space(replace(DEFAULT_SPACE, domains=domains))
            self._supply = BuiltInStrategy(space, config.seed, config.bounds, config.options, self._record)
            shapes = config.changed("complete", "square")
            self._kinds = [*(_DOMAIN_WORDS[each] for each in space.domains), *shapes]
            self.settings |= {name: getattr(space, name) for name in ("max_agents", "max_goods", "max_bundle")}
            self.settings |= {"domain": list(space.domains), "with_ties": space.ties, **shapes, **config.bounds}
            self.settings |= {"bounds_given": list(config.bounds)} if config.bounds else {}
        self.notes: list[str] = []
        self._tallies: dict[str, Tally] = defaultdict(Tally)
        self._violations: dict[str, Result] = {}
        self._outcome_notes: dict[str, None] = {}

    def run(self, properties: Sequence[Property], runner: Runner, folder: FindingFolder) -> Report:
        def save_drafts(_: Unit, results: Sequence[Result]) -> None:
            for result in results:
                if result.verdict is Verdict.VIOLATED and not folder.has(result.name):
                    folder.save(result.name, result, draft=True)

        names, record = [each.name for each in properties], self._record
        try:
            while (left := [name for name in names if name not in self._violations]) and not runner.stopped:
                end = next((end for end in _ROUNDS if end > self._drawn), self._drawn + _LONGEST_ROUND)
                number = min(end - self._drawn, self.count - record.judged, self._tries_left)
                if not number or self._ran_dry or self._keeps_failing(left[0]):
                    break
                runner.expect(self._drawn + min(self.count - record.judged, self._tries_left))
                specimens = dict[int, Specimen]()
                done = runner.run(self._units(number, _ROUNDS.get(end, _LARGEST_BLOCK), left, specimens), save_drafts)
                self._shrink(self._count(chain(*done.values()), specimens), runner, folder)
        except KeyboardInterrupt:
            runner.stopped = INTERRUPTED
        self.notes.append(
            f"Generated: {record}; {', '.join(self._kinds)}; seed {self._seed}. "
            + "No other economy turned up. " * self._ran_dry
            + "Testing can show a violation, but never that there is none."
        )
        return self._report(in_report_order(names, self._violations), runner.stopped or "the mechanism kept failing")

    @property
    def _tries_left(self) -> int:
        most = self._most_tries if self._record.judged else min(self._most_tries, _FRUITLESS_TRIES)
        return most - self._drawn

    def _keeps_failing(self, name: str) -> bool:
        """Whether most economies end in a failure, or the workers have stopped waiting for hangs."""
        tally, record = self._tallies[name], self._record
        unanswered = tally.verdicts.total() + record.set_aside < self._drawn
        return tally.failed > max(MOST_FAILURES, record.judged // 2) or unanswered

    def _units(self, number: int, width: int, names: list[str], drawn: dict[int, Specimen]) -> Iterator[Unit]:
        """The blocks of a round, drawn while the workers are busy. `drawn` gets the specimens, by their numbers."""
        specimens = iter(self._supply.take(number))
        while block := list(islice(specimens, width)):
            start = self._drawn
            self._drawn += len(block)
            drawn.update(enumerate(block, start + 1))
            # A run that resumes with another strategy, or another Hypothesis, must not take these for its own.
            key = f"economies {start + 1} to {self._drawn} ({fingerprint(each.economy for each in block)})"
            yield Unit(key, audit_block, (block, start, names), len(block))
        self._ran_dry = len(drawn) < number

    def _count(self, results: Iterable[Result], drawn: dict[int, Specimen]) -> list[Result]:
        """Add a round to the records, and return the smallest violation of each property that had none."""
        found = defaultdict[str, list[Result]](list)
        for result in results:
            if result.verdict is Verdict.VIOLATED:
                found[result.name].append(result)
            elif result.name != _FATE:
                self._tallies[result.name].add(result)
                self._outcome_notes |= dict.fromkeys(result.details)
            elif result.scope.not_run:
                self._record.set_aside += 1
            else:
                self._record.record(drawn[result.scope.example or 0].economy, bool(result.scope.outside_domain))
        new = {name: min(found[name], key=_size) for name in found if name not in self._violations}
        self._violations |= new
        return list(new.values())

    def _shrink(self, found: list[Result], runner: Runner, folder: FindingFolder) -> None:
        own = self._supply.economies if found and isinstance(self._supply, OwnStrategy) else []

        def keep(_: object, results: Sequence[Result]) -> None:
            for result in results:
                if own and result.economy not in own and self.shrinks:
                    result = replace(result, details=(*result.details, _OUTSIDE))
                self._violations[result.name] = result
                folder.save(result.name, result)

        if not self.shrinks:
            keep(None, found)
            return
        where = self._space, Region.around(own) if own else None
        keys = (f"shrinking {each.name} ({fingerprint(filter(None, [each.economy]))})" for each in found)
        units = [Unit(key, shrink_finding, (each, *where), 0) for key, each in zip(keys, found, strict=True)]
        done = runner.run(units, keep)
        for unit, each in zip(units, found, strict=True):
            if unit.key not in done:
                remark = f"The economy was not shrunk, as {runner.stopped}."
                self._violations[each.name] = replace(each, details=(*each.details, remark))
                folder.save(each.name, each, draft=True)

    def _tallied(self, name: str, why: str) -> Result:
        record, gave_up = self._record, self._tries_left <= 0
        planned = record.declined + (record.judged if gave_up or self._ran_dry else self.count)
        result = self._tallies[name].result(name, planned, why)
        advice = record.advice() if self._space and record.declined else "Narrow the strategy to what it accepts."
        if not record.judged and result.scope.outside_domain:
            return replace(result, summary=f"{result.summary} {advice}")
        if result.verdict is not Verdict.HOLDS or not gave_up or 2 * record.judged >= self.count:
            return result
        share = f"{record.judged:,} of {record.judged + record.declined:,}"
        summary = f"No violation was found, but the mechanism accepted only {share} generated economies. {advice}"
        return replace(result, verdict=Verdict.INCONCLUSIVE, summary=summary)

    def _report(self, names: Sequence[str], why: str) -> Report:
        results = [self._violations.get(name) or self._tallied(name, why) for name in names]
        # A fault that nobody asked about, and that the kernel rejected, must not vanish.
        results += (
            tally.result(name, tally.verdicts.total(), why)
            for name, tally in self._tallies.items()
            if name not in names and tally.verdicts[Verdict.INCONCLUSIVE]
        )
        notes = [note for each in self._violations.values() for note in notes_of(each.outcome)]
        return Report(tuple(results), notes=tuple(dict.fromkeys([*notes, *list(self._outcome_notes)[:MOST_NOTES]])))
