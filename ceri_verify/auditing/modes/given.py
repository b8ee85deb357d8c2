"""An audit on the user's own economies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from ceri_verify.auditing.auditor import Auditor
from ceri_verify.auditing.configuration import Configuration
from ceri_verify.auditing.economy_audit import EconomyAudit
from ceri_verify.auditing.external.declarations import notes_of
from ceri_verify.auditing.findings.minimisation import MOST_TRIES, minimise
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.modes.base import in_report_order
from ceri_verify.auditing.sampling import WorkLimits
from ceri_verify.checks.base import Property
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.execution.campaign import Runner, Unit
from ceri_verify.model.documents import Document
from ceri_verify.model.economy import Economy, economy_size
from ceri_verify.model.text import counted


def audit_given(auditor: Auditor, economy: Economy, names: Sequence[str], shrink: bool) -> list[Result]:
    limits = WorkLimits.thorough(economy).with_samples(auditor.samples)
    results = EconomyAudit(auditor, economy, limits).run(names)
    return [
        minimise(auditor, each, limits, None) if shrink and each.verdict is Verdict.VIOLATED else each
        for each in results
    ]


class GivenEconomies:
    """The `Mode` that gives the results on each economy in turn. The keys of `economies` are their labels."""

    def __init__(self, config: Configuration, economies: Mapping[str, Economy]) -> None:
        config.refuse_generation("economies are given")
        self._economies, self.shrinks, self.count = economies, bool(config.shrink), len(economies)
        self.most_audits = self.count * (1 + self.shrinks * MOST_TRIES)
        self.title = (
            economy_size(*economies.values()) if self.count == 1 else counted(self.count, "economy", "economies")
        )
        # A finding that is not shrunk tells the figures of its economy.
        self.settings: Document = {"shrink": self.shrinks} if self.count > 1 else {}
        self.notes = list(dict.fromkeys(note for economy in economies.values() for note in economy.notes))

    def run(self, properties: Sequence[Property], runner: Runner, folder: FindingFolder) -> Report:
        # Misreports take longest, so they come last. A run that is cut short during them keeps its other verdicts.
        names, slow = [each.name for each in properties], [each.name for each in properties if each.check_mechanism]
        parts = [part for part in ([name for name in names if name not in slow], slow) if part]
        units, labels = [], {}
        for (label, economy), part in product(self._economies.items(), parts):
            key = f"{label}: {part[0]}"
            labels[key] = label
            units.append(Unit(key, audit_given, (economy, part, self.shrinks), int(part is parts[-1])))

        def save(unit: Unit, results: Sequence[Result]) -> None:
            for result in results:
                if result.verdict is Verdict.VIOLATED and not folder.has(key := f"{labels[unit.key]}: {result.name}"):
                    folder.save(key, result)

        found: dict[str, dict[str, Result]] = {label: {} for label in self._economies}
        for key, done in runner.run(units, save).items():
            own = found[labels[key]]
            own |= {r.name: r for r in done if r.name not in own or own[r.name].verdict is not Verdict.VIOLATED}
        results = [
            (label, own.get(name) or runner.unfinished(name))
            for label, own in found.items()
            for name in in_report_order(names, own)
        ]
        notes = (f"{label}: " * (self.count > 1) + note for label, each in results for note in notes_of(each.outcome))
        if self.count == 1:
            (economy,) = self._economies.values()
            report = _about_one(economy, [each for _, each in results])
        else:
            report = Report(tuple(labelled(each, label) for label, each in results))
        return replace(report, notes=tuple(dict.fromkeys(notes)))


def labelled(result: Result, label: str) -> Result:
    """The result as it stands among those on several economies."""
    result = replace(result, summary=f"{label}: {result.summary}", scope=result.scope.replace(source=label))
    return result if result.asserts else replace(result, economy=None, outcome=None)


def _about_one(economy: Economy, results: Sequence[Result]) -> Report:
    """The economy and its outcome stand once, at the top, and again only in each violation."""
    outcome = next((each.outcome for each in results if each.outcome and each.economy == economy), None)

    def inheriting(result: Result) -> Result:
        # What does not apply to chances of goods is not about the lotteries that stand in for them.
        if result.verdict is Verdict.VIOLATED or result.scope.marginals:
            return result
        return replace(result, economy=None, outcome=None if result.outcome == outcome else result.outcome)

    return Report(tuple(map(inheriting, results)), economy=economy, outcome=outcome)
