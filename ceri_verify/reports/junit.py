"""Reports as JUnit XML, for continuous integration."""

from xml.etree import ElementTree

from ceri_verify.evidence.results import Report, Verdict
from ceri_verify.evidence.stories import printable, tell

# An inconclusive result is an error and not a skip, since most servers show a skip as a pass.
_TAGS = {Verdict.VIOLATED: "failure", Verdict.INCONCLUSIVE: "error", Verdict.NOT_APPLICABLE: "skipped"}
_TOTALS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_xml(report: Report) -> str:
    tags = [_TAGS.get(result.verdict) for result in report.results]
    totals = {"tests": str(len(tags))} | {total: str(tags.count(tag)) for total, tag in _TOTALS.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=printable(report.title))
    for result, tag in zip(report.results, tags, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname="ceri-verify", name=printable(result.name))
        attributes = {"message": printable(result.summary)} if tag else {}
        ElementTree.SubElement(case, tag or "system-out", attributes).text = "\n".join(tell(result))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
