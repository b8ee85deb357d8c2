"""The public functions that load a saved report and recheck it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.checks.registry import recheck_document, rule_for
from ceri_verify.evidence.rechecks import RecheckedReport
from ceri_verify.evidence.report_document import read_report
from ceri_verify.evidence.results import Report
from ceri_verify.formats.files import PathLike, located, read_json
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.options import (
    NAMES,
    Options,
    documenting,
    keywords_of,
    naming_the_nearest,
    option,
    require_known,
    same_as,
)
from ceri_verify.model.steps import Step
from ceri_verify.paper.claims import with_reading
from ceri_verify.reports.replays import ReplayReport as ReplayReport
from ceri_verify.reports.replays import retold
from ceri_verify.reports.report_files import report_files

ReportSource = Report | Mapping[str, Any] | PathLike
ReportSources = ReportSource | Iterable[ReportSource]


@dataclass(frozen=True)
class RerunOptions(Options):
    """What `replay` takes with a mechanism. The saved report supplies the other options of an audit."""

    against: MechanismSpec | None = same_as(Configuration, "against")
    properties: Sequence[Any] = option(
        (), NAMES, "Your own property as file.py:function, for the findings that it made.", flag="--property"
    )
    sampled: bool = same_as(Configuration, "sampled")
    timeout: float | None = same_as(Configuration, "timeout")
    tolerance: Fraction | None = same_as(Configuration, "tolerance")


@naming_the_nearest
def load_report(source: Mapping[str, Any] | PathLike) -> Report:
    """Read a saved report, or its document. It says what the file says: use `replay` to recheck that.

    >>> from ceri_verify import check
    >>> economy = {"goods": {"a": 1}, "agents": [{"name": "Ann", "ranking": ["a"]}]}
    >>> document = check(economy, {"allocation": {"Ann": ["a"]}}, "feasibility").to_dict()
    >>> [(result.name, result.verdict.value) for result in load_report(document).results]
    [('feasibility', 'holds')]
    """
    if isinstance(source, Mapping):
        return read_report(source, rule_for)
    document = read_json(_path(source))
    with located(source):
        return read_report(document, rule_for)


@overload
def replay(source: ReportSources, *, strict: bool = False) -> ReplayReport: ...
@overload
def replay(source: ReportSources, *, mechanism: MechanismSpec, **options: Any) -> Report: ...
@documenting(RerunOptions)
def replay(
    source: ReportSources, *, strict: bool = False, mechanism: MechanismSpec | None = None, **options: Any
) -> ReplayReport | Report:
    """Recheck the evidence in reports. Nothing that a report names is ever run.

    >>> from ceri_verify import check
    >>> economy = {"goods": {"a": 1}, "agents": [{"name": name, "ranking": ["a"]} for name in ("Ann", "Bo")]}
    >>> replayed = replay(check(economy, {"allocation": {"Ann": ["a"]}}, "equal-treatment"))
    >>> replayed.valid, [(each.result.verdict.value, each.status.value) for each in replayed.results]
    (True, [('violated', 'rechecked')])

    Args:
        source: A file, a folder of them, a report's document or a `Report`; or a list of these.
        strict: The exit status is 3 if any verdict was taken on trust.
        mechanism: Run this on the economies of the saved files instead, and return a `Report` of what is fixed. The
            keywords below need it. Any others are the mechanism's own, which `mechanism_options` may also hold.
    """
    single = isinstance(source, str | Mapping) or not isinstance(source, Iterable)
    sources: list[Any] = [source] if single else list(source)  # type: ignore[arg-type]
    if not sources:
        raise InputError("there is no report to replay")
    if mechanism is not None:
        return _rerun(sources, mechanism, strict, options)
    require_known(options, ["strict", "mechanism", "mechanism_options", *keywords_of(RerunOptions, MechanismOptions)])
    if RerunOptions.take(options) != RerunOptions() or options:
        raise InputError("these options are for running a mechanism: add --mechanism, or leave them out")
    files = {}
    for number, each in enumerate(sources, 1):
        if isinstance(each, Report | Mapping):
            name = "report" if single else f"report {number}"
            files[name] = _recheck(name, each.to_dict() if isinstance(each, Report) else each)
        else:
            for path in report_files([_path(each)]):
                with Step(f"Replaying {path}"):
                    files[path] = _recheck(path, read_json(path))
    return ReplayReport(files, strict)


def _path(source: object) -> str:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the path of a saved report, got {quote(source)}")
    return os.fspath(source)


def _rerun(sources: list[Any], mechanism: MechanismSpec, strict: bool, keywords: dict[str, Any]) -> Report:
    from ceri_verify.auditing.regression import rerun

    if strict:
        raise InputError("--strict is about saved evidence, and --mechanism finds new verdicts: give one of them")
    running, own = RerunOptions.take(keywords), keywords.pop("mechanism_options", {})
    return rerun(list(report_files(map(_path, sources))), mechanism, options={**keywords, **own}, **vars(running))


def _recheck(name: str, document: Mapping[str, Any]) -> RecheckedReport:
    with located(name):
        return retold(recheck_document(document), with_reading)
