"""Saving a report in the format that the ending of the file's name asks for."""

from collections.abc import Callable, Collection
from pathlib import Path

from ceri_verify.evidence.results import Report
from ceri_verify.formats.files import PathLike, check_writable, json_text, write_text
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.options import naming_the_nearest
from ceri_verify.reports.comparison import SideBySide

PAGE_ENDINGS = (".html", ".htm")
REPORT_ENDINGS = (*PAGE_ENDINGS, ".xml")
# A file with any other ending gets JSON. With one of these, JSON would be a surprise.
_OTHER_FORMATS = (*REPORT_ENDINGS, ".csv", ".tsv", ".xlsx", ".pdf")


def ending_of(path: PathLike) -> str:
    return Path(path).suffix.lower()


def check_destination(path: PathLike, endings: Collection[str]) -> None:
    """Refuse a path that cannot be written, or that asks for a format other than JSON and those of `endings`."""
    check_writable(path)
    if (ending := ending_of(path)) in _OTHER_FORMATS and ending not in endings:
        raise InputError(f"{path}: cannot write {ending} here; use {', '.join(['.json', *endings])}")


def report_formats(report: Report) -> dict[str, Callable[[], str]]:
    """For each of `REPORT_ENDINGS`, a function that gives the text of the file."""

    def page() -> str:
        from ceri_verify.reports.page import report_page

        return report_page(report)

    def junit() -> str:
        from ceri_verify.reports.junit import junit_xml

        return junit_xml(report)

    return {".html": page, ".htm": page, ".xml": junit}


def comparison_formats(comparison: SideBySide) -> dict[str, Callable[[], str]]:
    def page() -> str:
        from ceri_verify.reports.comparison_page import comparison_page

        return comparison_page(comparison)

    return dict.fromkeys(PAGE_ENDINGS, page)


@naming_the_nearest
def save_report(report: Report | SideBySide, path: PathLike) -> None:
    """Save a report, as `-o` does. The file is written whole or not at all.

    Args:
        report: What `audit`, `check` or `compare` returned. A comparison is saved as a page or as JSON.
        path: The ending .html gives a page, and .xml gives JUnit XML. Otherwise it is JSON, which `replay` rechecks.
    """
    if not isinstance(report, Report | SideBySide):
        raise InputError(f"report={quote(report)} must be a Report")
    formats = report_formats(report) if isinstance(report, Report) else comparison_formats(report)
    check_destination(path, formats)
    write = formats.get(ending_of(path))
    write_text(path, write() if write else json_text(report.to_dict()))
