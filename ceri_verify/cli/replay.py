"""`ceri-verify replay`."""

from typing import Any

import click

from ceri_verify import replaying
from ceri_verify.cli.commands import command
from ceri_verify.cli.flags import SET, Flag
from ceri_verify.cli.output import Output
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.errors import InputError
from ceri_verify.reports import terminal
from ceri_verify.reports.junit import replay_xml


@command(
    Flag(["--strict"], is_flag=True, help="Exit with 3 if any verdict was taken on trust."),
    Flag(["--mechanism"], metavar="MECHANISM", help="Run this on the saved economies, and say what is fixed."),
    Flag(["--seed"], type=int, hidden=True, expose_value=False),
    replaying.RerunOptions,
    MechanismOptions,
    SET,
)
@click.argument("sources", metavar="PATH...", nargs=-1, required=True)
def replay(sources: tuple[str, ...], output: Output, **given: Any) -> int:
    """Recheck saved reports and counterexamples. A PATH is a file, or a folder of them.

    Each result is rechecked, taken on trust, or not valid. The exit status is 1 if any is not valid, and otherwise 0,
    for violations too. Nothing that a file names is ever run. -o FILE.html turns one report into a page.

    The options of audits and mechanisms need --mechanism.
    """
    found = replaying.replay(sources, **given)
    return _emit(found, output) if isinstance(found, replaying.ReplayReport) else output.report(found)


def _emit(found: replaying.ReplayReport, output: Output) -> int:
    path, first = next(iter(found.files.items()))

    def page() -> str:
        from ceri_verify.reports.page import replay_page

        return replay_page(path, first)

    def show() -> None:
        terminal.show([*found.blocks(), *(f"Saved {each}" for each in output.paths)])

    formats = {".html": page, ".htm": page, ".xml": lambda: replay_xml(path, first, found.strict)}
    if formats.keys() & set(output.endings) and not (first.intact and len(found.files) == 1):
        if found.valid:
            raise InputError("a page or a JUnit file is made from one report; name just one")
        terminal.say("Nothing was saved: a page or a JUnit file is made from one unaltered report.", err=True)
        output = Output(output.as_json)
    output.emit(found.to_dict, show, formats)
    return found.exit_status
