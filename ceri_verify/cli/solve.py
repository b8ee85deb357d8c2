"""`ceri-verify solve`."""

from typing import Any

import click

from ceri_verify import api
from ceri_verify.cli.commands import command
from ceri_verify.cli.flags import Flag, taken
from ceri_verify.cli.output import Output
from ceri_verify.evidence.statistics import statistics_of
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.results.writing import assignments_text
from ceri_verify.listing import list_mechanisms
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.reports.terminal import say, show

_TABLES = (".csv", ".tsv")
_MECHANISM = Flag(["--mechanism"], metavar="NAME", help=f"One of those below.  [default: {api.DEFAULT_MECHANISM}]")


@command(_MECHANISM, api.SolveOptions, MechanismOptions, ReadOptions, writes=_TABLES, mechanisms=list_mechanisms)
@click.argument("source", metavar="ECONOMY")
def solve(source: str, output: Output, **given: Any) -> int:
    """Compute an outcome: a lottery for each agent, in exact arithmetic.

    ECONOMY is an economy file, a table of preferences (CSV, TSV, xlsx), a PrefLib file or a fairpyx instance.

    -o FILE.json saves the outcome. -o FILE.csv saves drawn assignments: one draw, unless --draws asks for more.
    """
    economy = api.load_economy(source, **taken(given, ReadOptions))
    if not given.get("draws") and any(ending in _TABLES for ending in output.endings):
        given["draws"] = 1
    outcome = api.solve(economy, **given)

    def tell() -> None:
        show(outcome.blocks(economy))
        if figures := statistics_of(economy, outcome):
            say("", *figures.lines())
        say(*(f"Saved {path}" for path in output.paths))

    tables = {
        ".csv": lambda: assignments_text(economy, outcome.draws),
        ".tsv": lambda: assignments_text(economy, outcome.draws, "\t"),
    }
    output.emit(outcome.to_dict, tell, tables)
    return 0
