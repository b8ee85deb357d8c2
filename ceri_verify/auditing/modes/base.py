"""What every mode of auditing offers. To add one, implement `Mode` and choose it in `api.audit`."""

from collections.abc import Collection, Sequence
from typing import Protocol

from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.properties import WELL_BEHAVED
from ceri_verify.checks.base import Property
from ceri_verify.evidence.results import Report
from ceri_verify.execution.campaign import Runner
from ceri_verify.model.documents import Document

# The failures of a mechanism after which an audit may stop, and the most notes of its outcomes that a report shows.
MOST_FAILURES, MOST_NOTES = 25, 6


class Mode(Protocol):
    """A way to choose economies, and to combine the verdicts on them.

    Attributes:
        count: The number of economies, for the progress line.
        shrinks: Whether findings are shrunk.
        most_audits: The most economies that one property is tested on, shrinking included. The chance of a false
            alarm is shared out among them.
        title: What the economies are, to follow "Audit of rsd on".
        settings: What the report must record for the same economies to be chosen again.
        notes: What the reader of the report should know about the economies.
    """

    count: int
    shrinks: bool
    most_audits: int
    title: str
    settings: Document
    notes: list[str]

    def run(self, properties: Sequence[Property], runner: Runner, folder: FindingFolder) -> Report:
        """Audit the properties. The work of each unit gets the `Auditor` as its first argument."""


def in_report_order(asked: Sequence[str], found: Collection[str]) -> list[str]:
    """The names of a report's results: the mechanism's behaviour, then what was asked, then what else was found."""
    return list(dict.fromkeys([*[WELL_BEHAVED.name] * (WELL_BEHAVED.name in found), *asked, *found]))
