"""Reports as JUnit XML, for continuous integration."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from ceri_verify.evidence.rechecks import Recheck, RecheckedReport, Status
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.text import plain_lines, printable
from ceri_verify.reports.replays import NO_VERDICT, STATUS_WORDS, tell_recheck

# An inconclusive result is an error and not a skip, since most servers show a skip as a pass.
_TAGS = {Verdict.VIOLATED: "failure", Verdict.INCONCLUSIVE: "error", Verdict.NOT_APPLICABLE: "skipped"}
_TOTALS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


class _JunitCase(NamedTuple):
    """A case with no tag is a pass."""

    name: str
    tag: str | None
    message: str
    lines: Sequence[str]
    status: Status | None = None


def junit_xml(report: Report) -> str:
    return _suite(report.title, list(map(_case, report.results)))


def replay_xml(path: str, replay: RecheckedReport, strict: bool = False) -> str:
    """Of a retold replay. A pass that is taken on trust is skipped; if `strict`, it is an error."""
    unsure = "error" if strict else "skipped"
    cases = [_rechecked(each, unsure) for each in replay.rechecks]
    return _suite(f"Replay of {path}", cases or [_JunitCase("report", unsure, NO_VERDICT, [], Status.TRUSTED)])


def _case(result: Result) -> _JunitCase:
    return _JunitCase(result.name, _TAGS.get(result.verdict), result.summary + result.qualification, result.lines())


def _rechecked(recheck: Recheck, unsure: str) -> _JunitCase:
    name, tag, message, *_ = _case(recheck.result)
    if not recheck.valid:
        tag, message = "failure", recheck.message
    elif recheck.trusted and tag in (None, "skipped"):
        tag = unsure
    message = f"{STATUS_WORDS[recheck.status].capitalize()}: {message}"
    heading, story = tell_recheck(recheck)
    return _JunitCase(name, tag, message, list(plain_lines([heading, *story])), recheck.status)


def _suite(title: str, cases: Sequence[_JunitCase]) -> str:
    tags = [case.tag for case in cases]
    totals = {"tests": str(len(tags))} | {total: str(tags.count(tag)) for total, tag in _TOTALS.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=printable(title))
    for case in cases:
        element = ElementTree.SubElement(suite, "testcase", classname="ceri-verify", name=printable(case.name))
        if case.status:
            properties = ElementTree.SubElement(element, "properties")
            ElementTree.SubElement(properties, "property", name="status", value=case.status.value)
        attributes = {"message": printable(case.message)} if case.tag else {}
        text = "\n".join(map(printable, case.lines))
        ElementTree.SubElement(element, case.tag or "system-out", attributes).text = text
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
