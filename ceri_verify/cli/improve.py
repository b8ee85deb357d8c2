"""`ceri-verify improve`."""

from functools import partial
from typing import Any

import click

from ceri_verify.cli.commands import command
from ceri_verify.cli.output import Output
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.outcomes import outcome_from_file
from ceri_verify.formats.tables.results.writing import assignments_text
from ceri_verify.improving import api
from ceri_verify.improving.improved import Improved
from ceri_verify.model.errors import InputError
from ceri_verify.model.outcome import Draw
from ceri_verify.reports.terminal import say, show

_TABLES = {".csv": ",", ".tsv": "\t"}


@command(api.ImproveOptions, ReadOptions, writes=tuple(_TABLES))
@click.argument("economy")
@click.argument("outcome")
def improve(economy: str, outcome: str, output: Output, **given: Any) -> int:
    """Find an efficient outcome that nobody likes less, and list who moves.

    A single assignment stays a single assignment, and -o FILE.csv saves it as a table. Lotteries become lotteries that
    stochastically dominate them, and -o FILE.json saves either kind.

    The exit status is 3 if the result is only the best that was found, and is not proved efficient.
    """
    result = api.improve(economy, outcome, **given)
    tables = [path for path, ending in zip(output.paths, output.endings, strict=True) if ending in _TABLES]
    if tables and not result.original.is_assignment:
        raise InputError(
            f"{tables[0]}: a table holds one assignment, but {outcome} holds lotteries; save them as .json"
        )

    def table(delimiter: str) -> str:
        allocation = {each.name: next(iter(result.lottery(each.name))) for each in result.economy.members()}
        return assignments_text(result.economy, [Draw(allocation)], delimiter)

    def tell() -> None:
        show(result.blocks())
        say(*(f"Saved {path}" for path in output.paths))

    output.emit(result.to_dict, tell, {ending: partial(table, mark) for ending, mark in _TABLES.items()})
    for path in (path for path in tables if not _reads_back(path, result)):
        say(f"warning: check would misread {path}, since a table cannot hold one of the names; use .json", err=True)
    return result.exit_status


def _reads_back(path: str, result: Improved) -> bool:
    """A table loses the spaces and invisible characters around a name, and `#REF!` in it is a spreadsheet's error."""
    try:
        read = outcome_from_file(path, result.economy, ReadOptions(), None)
    except InputError:
        return False
    return all(read.lottery(each.name) == result.lottery(each.name) for each in result.economy.members())
