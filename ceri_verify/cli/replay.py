"""`ceri-verify replay`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from ceri_verify.cli.options import mechanism_options, output_options, set_option, tolerance_option
from ceri_verify.cli.output import Output, report_formats
from ceri_verify.evidence.kernel.recheck import Replay, recheck_document
from ceri_verify.evidence.stories import counted, verdict_label
from ceri_verify.formats.files import located, read_json
from ceri_verify.model.documents import Document, format_tag
from ceri_verify.model.errors import InputError
from ceri_verify.reports.terminal import say

_OTHER_KINDS = tuple(map(format_tag, ("economy", "outcome", "replay")))


@click.command()
@click.argument("sources", metavar="PATH...", nargs=-1, required=True)
@click.option("--mechanism", metavar="MECHANISM", help="Run this on the saved economies, and say what is fixed.")
@click.option("--against", metavar="MECHANISM", help="With --mechanism: the reference, if it is not built in.")
@click.option("--sampled", is_flag=True, help="With --mechanism: each reply is one draw.")
@click.option("--timeout", type=float, metavar="SECONDS", help="With --mechanism: how long one reply may take.")
@click.option("--seed", type=int, hidden=True, expose_value=False)
@tolerance_option
@output_options
@set_option
@mechanism_options
def replay(
    sources: tuple[str, ...],
    mechanism: str | None,
    against: str | None,
    sampled: bool,
    timeout: float | None,
    tolerance: Fraction | None,
    output: Output,
    parameters: dict[str, Any],
    options: dict[str, Any],
) -> int:
    """Recheck saved reports and counterexamples. A PATH is a file, or a folder of them.

    The status is 0 if all evidence is valid, evidence of violations included, and 1 if some is not. Nothing that a
    file names is ever run. -o FILE.html turns one valid report into a page.
    """
    paths, options = list(_files(sources)), options | parameters
    if mechanism is not None:
        from ceri_verify.auditing.regression import rerun

        terms: dict[str, Any] = {"sampled": sampled, "timeout": timeout, "tolerance": tolerance, "against": against}
        return output.report(rerun(paths, mechanism, options=options, **terms))
    if against or sampled or options or timeout is not None or tolerance is not None:
        raise InputError("these options are for running a mechanism: add --mechanism, or leave them out")
    replays = {path: _recheck(path) for path in paths}
    first, valid = replays[paths[0]], all(each.valid for each in replays.values())
    formats = report_formats(first.report)
    if formats.keys() & set(output.endings) and not (valid and len(replays) == 1):
        if valid:
            raise InputError("a page or a JUnit file is made from one report; name just one")
        output = Output(output.as_json)
    output.emit(lambda: _document(replays), lambda: _show(replays, output.paths), formats)
    return 0 if valid else 1


def _files(sources: Iterable[str]) -> Iterator[str]:
    for source in sources:
        if not Path(source).is_dir():
            yield source
            continue
        found = [str(path) for path in sorted(Path(source).rglob("*.json")) if path.is_file() and _is_report(path)]
        if not found:
            raise InputError(f"{source}: this folder holds no report")
        yield from found


def _is_report(path: Path) -> bool:
    """In a folder, economies and outcomes are passed over. Anything else has to be a report."""
    document = read_json(path)
    if not isinstance(document, Mapping) or "results" in document or "digest" in document:
        return True
    return not (document.get("format") in _OTHER_KINDS or document.keys() & {"agents", "lotteries", "allocation"})


def _recheck(path: str) -> Replay:
    document = read_json(path)
    with located(path):
        return recheck_document(document)


def _document(replays: Mapping[str, Replay]) -> Document:
    return {
        "format": format_tag("replay"),
        "valid": all(each.valid for each in replays.values()),
        "files": [{"path": path, "valid": each.valid, "intact": each.intact} for path, each in replays.items()],
        "results": [
            {
                "claim" if each.result.is_claim else "property": each.result.name,
                "verdict": each.result.verdict.value,
                "basis": each.result.basis.value,
                "path": path,
                "valid": each.valid,
                "message": each.message,
            }
            for path, replayed in replays.items()
            for each in replayed.rechecks
        ],
    }


def _show(replays: Mapping[str, Replay], saved: Sequence[str]) -> None:
    for path, replayed in replays.items():
        say(f"{path}: {'valid' if replayed.valid else 'REJECTED'}")
        if not replayed.intact:
            say("  It was altered after it was saved: its content does not match its digest.")
        if replayed.damage:
            say(f"  It can no longer be read: {replayed.damage}")
        for each in replayed.rechecks:
            outcome = each.message if each.valid else f"REJECTED: {each.message}"
            say(f"  {each.result.name}  {verdict_label(each.result)}: {outcome}")
    rejected = sum(not each.valid for each in replays.values())
    if len(replays) > 1:
        say(f"{counted(len(replays), 'report')}: {f'{rejected} rejected' if rejected else 'all evidence is valid'}.")
    say(*(f"Saved {path}" for path in saved))
