"""Rechecked reports as they are shown: each result with its status, in words that come from its evidence."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.rechecks import Recheck, RecheckedReport, Status, least_sure
from ceri_verify.evidence.records.base import Passing
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.telling import retell
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.documents import Document, format_tag
from ceri_verify.model.text import Block, Heading, Printable, counted

STATUS_WORDS = {Status.RECHECKED: "rechecked", Status.TRUSTED: "taken on trust", Status.INVALID: "not valid"}
_COLOURS = {Status.RECHECKED: "green", Status.TRUSTED: "yellow", Status.INVALID: "red"}
NO_VERDICT = "It holds no verdict, so nothing was rechecked."


def retold(replay: RecheckedReport, with_reading: Callable[[Result], Result]) -> RecheckedReport:
    """The replay with each result told from its evidence.

    The file's own words remain in its title, tables and notes. Remarks that no evidence holds join the notes.
    `with_reading` tells what the refutation of a claim means for the paper, since a file could say anything.
    """
    remarks = (f"{each.name}: {line}" for each in replay.report.results for line in _remarks(each) if line)
    notes = (*replay.report.notes, *remarks)
    rechecks = tuple(replace(each, result=_retold(each, replay.report, with_reading)) for each in replay.rechecks)
    report = replace(replay.report, results=tuple(each.result for each in rechecks), notes=notes)
    return replace(replay, report=report, rechecks=rechecks)


def _remarks(result: Result) -> tuple[str, ...]:
    """Why there is no verdict, or the caveats of a test on many economies."""
    if not result.asserts:
        return (result.summary,)
    return result.details if result.basis is Basis.TESTED and not result.evidence else ()


def _retold(recheck: Recheck, report: Report, with_reading: Callable[[Result], Result]) -> Result:
    result = recheck.result
    if not recheck.valid:
        summary = "The evidence does not support this verdict."
        return Result(result.name, result.verdict, result.basis, summary, is_claim=result.is_claim, qualifiers={})
    silent = result if result.asserts else replace(result, summary="", details=())
    told = retell(silent, report.economy, report.outcome, _passing_of)
    told = replace(told, qualifiers=result.derived_qualifiers(report.economy, report.outcome))
    return with_reading(told) if told.is_claim and told.verdict is Verdict.VIOLATED else told


def _passing_of(name: str) -> Passing | None:
    return PROPERTIES[name].passing if name in PROPERTIES else None


def tally(replay: RecheckedReport) -> str:
    counts = Counter(each.status for each in replay.rechecks)
    return ", ".join(f"{counts[status]} {words}" for status, words in STATUS_WORDS.items() if counts[status])


def tell_recheck(recheck: Recheck, with_story: bool = True) -> tuple[Heading, list[str]]:
    """A heading with the status, and under it the story and what the kernel found."""
    result, words = recheck.result, STATUS_WORDS[recheck.status]
    name, label, colour = result.heading
    if not recheck.valid:
        return Heading(name, f"NOT VALID: it claims {label}", "red"), [f"  REJECTED: {recheck.message}"]
    lines = [*(result.story(with_economy=False) if with_story else ()), *findings(recheck, "  ")]
    if recheck.trusted:
        words, colour = words.upper(), "yellow"
    return Heading(name, f"{label}: {words}", colour), lines


def findings(recheck: Recheck, indent: str = "") -> list[str]:
    """What the kernel confirmed of a valid result, and what it could not."""
    labelled = {"Confirmed": recheck.confirmed, "Not rechecked": recheck.trusted}
    return [f"{indent}{label}: {words}." for label, words in labelled.items() if words]


@dataclass(frozen=True, repr=False)
class ReplayReport(Printable):
    """What `replay` found. It prints as the command's output does."""

    files: Mapping[str, RecheckedReport]
    strict: bool = False

    @property
    def status(self) -> Status:
        return least_sure(each.status for each in self.files.values())

    @property
    def valid(self) -> bool:
        """No report was altered, and no evidence was rejected. A violation with sound evidence is valid."""
        return self.status is not Status.INVALID

    @property
    def exit_status(self) -> int:
        """1 if anything is not valid, otherwise 3 if `strict` and anything was taken on trust, otherwise 0."""
        if not self.valid:
            return 1
        return 3 if self.strict and self.status is Status.TRUSTED else 0

    @property
    def results(self) -> tuple[Recheck, ...]:
        """For each saved result, its `result`, its `status` ("rechecked", "trusted" or "invalid") and a `message`."""
        return tuple(each for file in self.files.values() for each in file.rechecks)

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> Document:
        """The document that `replay --json` prints."""
        return {
            "format": format_tag("replay"),
            "valid": self.valid,
            "status": self.status.value,
            "files": [
                {"path": path, "valid": each.valid, "status": each.status.value, "intact": each.intact}
                | ({"figures": each.report.figures.to_dict()} if each.report.figures else {})
                for path, each in self.files.items()
            ],
            "results": [_entry(path, each) for path, replay in self.files.items() for each in replay.rechecks],
        }

    def blocks(self) -> Iterator[Block]:
        """Of several files, the stories are left out."""
        for path, replay in self.files.items():
            counts = f" ({tally(replay)})" if replay.rechecks and replay.intact else ""
            yield Heading(f"{path}: ", ("valid" if replay.valid else "REJECTED") + counts, _COLOURS[replay.status])
            if not replay.intact:
                yield "  It was altered after it was saved: its content does not match its digest."
            if replay.damage:
                yield f"  It can no longer be read: {replay.damage}"
            elif not replay.rechecks:
                yield f"  {NO_VERDICT}"
            for each in replay.rechecks:
                heading, story = tell_recheck(each, with_story=len(self.files) == 1)
                yield heading._replace(text=f"  {heading.text}")
                yield from (f"  {line}" for line in story)
            if len(self.files) == 1 and replay.report.figures:
                yield from (f"  {line}" for line in replay.report.figures.lines())
        if len(self.files) > 1:
            counts_of = Counter(each.status for each in self.files.values())
            rejected, trusted = counts_of[Status.INVALID], counts_of[Status.TRUSTED]
            verdict = f"{rejected} rejected" if rejected else "all evidence is valid"
            remark = f" Something is taken on trust in {trusted} of them." if trusted else ""
            yield f"{counted(len(self.files), 'report')}: {verdict}.{remark}"


def _entry(path: str, recheck: Recheck) -> Document:
    result = recheck.result
    return {
        "claim" if result.is_claim else "property": result.name,
        "verdict": result.verdict.value,
        "basis": result.basis.value,
        "qualifiers": dict(result.qualifiers or {}),
        "path": path,
        "valid": recheck.valid,
        "status": recheck.status.value,
        "message": recheck.message,
        "summary": result.summary + result.qualification,
        "details": list(result.details),
    }
