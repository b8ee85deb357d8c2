"""`ceri-verify solve`."""

from functools import partial
from typing import Any

import click

from ceri_verify import api
from ceri_verify.cli.options import mechanism_options, output_group, reading_options, seed_option, whole
from ceri_verify.cli.output import Output
from ceri_verify.formats.assignments import assignments_text
from ceri_verify.formats.economies import economy_from_file
from ceri_verify.formats.options import ReadOptions
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.reports.terminal import print_outcome, say

_TABLES = (".csv", ".tsv")


@click.command()
@click.argument("source", metavar="ECONOMY")
@click.option("--mechanism", default="ceri-s", metavar="NAME", help=f"{', '.join(MECHANISMS)}.  [default: ceri-s]")
@whole("--draws", 0, "Draw this many allocations.")
@click.option("--implementation", is_flag=True, help="Add an explicit lottery over allocations.")
@click.option("--reserve", is_flag=True, help="Hold seats back, so that no draw passes a capacity.")
@seed_option
@output_group(".json, or its draws as .csv or .tsv", partial(Output, writes=_TABLES))
@mechanism_options
@reading_options
def solve(
    source: str,
    mechanism: str,
    draws: int | None,
    implementation: bool,
    reserve: bool,
    seed: int,
    output: Output,
    options: dict[str, Any],
    reading: ReadOptions,
) -> int:
    """Compute an outcome: a lottery for each agent, in exact arithmetic.

    -o FILE.json saves the outcome. -o FILE.csv saves drawn assignments: one draw, unless --draws asks for more.
    """
    MECHANISMS.named(mechanism)
    economy = economy_from_file(source, reading)
    draws = draws or int(any(ending in _TABLES for ending in output.endings))
    outcome = api.solve(
        economy, mechanism, seed=seed, draws=draws, implementation=implementation, reserve=reserve, **options
    )

    def show() -> None:
        print_outcome(economy, outcome)
        say(*(f"Saved {path}" for path in output.paths))

    tables = {
        ".csv": lambda: assignments_text(economy, outcome.draws),
        ".tsv": lambda: assignments_text(economy, outcome.draws, "\t"),
    }
    output.emit(outcome.to_dict, show, tables)
    return 0
