"""A report as one self-contained HTML page, with no script and nothing to fetch."""

from collections.abc import Iterator
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from ceri_verify.evidence.rechecks import Recheck, RecheckedReport, Status
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.text import tell_economy
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.model.economy import Economy, economy_size
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.text import counted, printable
from ceri_verify.reports import glossary, replays
from ceri_verify.reports.overview import overview_of
from ceri_verify.reports.witness_pictures import Picture, chart_of, picture_of
from ceri_verify.version import __version__


@dataclass(frozen=True)
class _Story:
    anchor: str
    result: Result
    pictures: list[Picture]
    economy: list[str]
    trusted: bool


def report_page(report: Report) -> str:
    return _page(report, report.title, None)


def replay_page(path: str, replay: RecheckedReport) -> str:
    """Of a retold replay. The file's title, notes and tables are set apart as its own words."""
    return _page(replay.report, f"Replay of {path}", replay)


def template(name: str) -> Template:
    """A template in which users' text stays text."""
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    return environment.get_template(name)


def _page(report: Report, title: str, replay: RecheckedReport | None) -> str:
    economy, outcome = report.economy, report.outcome
    rechecks = replay.rechecks if replay else [None] * len(report.results)
    rows = list(zip(report.results, rechecks, strict=True))
    sound = {index: result for index, (result, recheck) in enumerate(rows) if recheck is None or recheck.valid}
    return template("report.html").render(
        report=report,
        title=title,
        replay=replay,
        replays=replays,
        rows=rows,
        trust=replay and _trust(replay),
        headline=_headline(report) if len(sound) == len(rows) else "",
        mechanism="" if replay else _how_it_works(report.settings.get("mechanism")),
        glossary=glossary,
        stories=[_story(k, each, report, rechecks[k]) for k, each in sound.items() if each.verdict is Verdict.VIOLATED],
        tie_broken=[result for result in report.results if result.rests_on_tie_breaking],
        cost_of_ties=[
            _story(-1, part, report)
            for result in report.results
            for part in result.parts
            if result.rests_on_tie_breaking and part.verdict is Verdict.VIOLATED
        ],
        size=economy and economy_size(economy),
        economy=economy.listing() if economy else [],
        overview=overview_of(economy, outcome, report.figures) if economy and outcome and report.figures else None,
        single=bool(outcome and outcome.is_assignment),
        tables=[(table, chart_of(table)) for table in report.tables],
        version=__version__,
    )


def _headline(report: Report) -> str:
    judged = [result for result in report.results if result.verdict is not Verdict.NOT_APPLICABLE]
    failed, undecided = len(report.violations), sum(result.verdict is Verdict.INCONCLUSIVE for result in judged)
    checks = counted(len(judged), "check")
    if not judged:
        return "None of the checks applies." if report.results else ""
    if not failed and not undecided:
        return f"No violation was found in {checks}."
    found = f"{failed} of {checks} found a violation." if failed else f"None of {checks} found a violation."
    return found + (f" {undecided} could not be decided." if undecided else "")


def _trust(replay: RecheckedReport) -> str:
    if not replay.rechecks:
        return replays.NO_VERDICT
    if replay.status is Status.RECHECKED:
        return "Each verdict below was rechecked, and its evidence is valid."
    fault = "is not valid" if replay.status is Status.INVALID else "cannot be rechecked in full"
    return f"This report {fault}: {replays.tally(replay)}."


def _how_it_works(name: object) -> str:
    return f"How {name} works: {MECHANISMS[name].summary}" if isinstance(name, str) and name in MECHANISMS else ""


def _story(index: int, result: Result, report: Report, recheck: Recheck | None = None) -> _Story:
    own = result.economy is not None and result.economy != report.economy
    economy = tell_economy(result.economy, result.outcome) if own and result.economy else []
    pictures = list(_pictures(result, report.economy, report.outcome))
    return _Story(f"violation-{index}", result, pictures, economy, bool(recheck and recheck.trusted))


def _pictures(result: Result, economy: Economy | None, outcome: Outcome | None) -> Iterator[Picture]:
    economy, outcome = result.subject(economy, outcome)
    if result.verdict is Verdict.VIOLATED and (
        picture := picture_of(result.evidence, result.context(economy, outcome))
    ):
        yield picture
    for part in result.parts:
        yield from _pictures(part, economy, outcome)
